"""Calling one kernel from another by its address, so that each is compiled and cached alone."""

import ctypes
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# What `call` calls: a function of a struct's address.
CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


def address_of(kernel: Any, *examples: Any) -> int:
    """For `holds`, which must be given arguments of the very same types as these."""
    kinds = tuple(map(numba.typeof, examples))
    kernel.compile(kinds)
    compiled = kernel.overloads[kinds]
    if compiled.signature.return_type != types.boolean:
        raise TypeError(f"{kernel.py_func.__name__} must return a Boolean.")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def holds(_: Any, address: Any, arguments: Any) -> Any:
    """What the kernel at that address returns for a tuple of arguments."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, list(arguments)
        shape = convention.get_function_type(types.boolean, kinds)
        function = builder.inttoptr(values[0], shape.as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        status, answer = convention.call_function(builder, function, types.boolean, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return answer

    return types.boolean(address, arguments), build


def callback_address(callback: Any, example: Any) -> int:
    """For `call`, which must be given a struct of the very same type."""
    kinds = (numba.typeof(example),)
    callback.compile(kinds)
    compiled = callback.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)


@intrinsic
def call(_: Any, address: Any, struct: Any) -> Any:
    """Call a C function with a struct, or with its address as a number."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        table = ir.IntType(64).as_pointer()
        given = builder.inttoptr(values[1], table) if struct == types.int64 else values[1]
        shape = ir.FunctionType(ir.VoidType(), [table])
        builder.call(builder.inttoptr(values[0], shape.as_pointer()), [given])
        return context.get_dummy_value()

    return types.void(address, struct), build
