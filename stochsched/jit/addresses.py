"""Calling one kernel from another by its address, so that each is compiled and cached alone."""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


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
