"""Workspaces that kernels take by their address.

numba hands a named tuple on as all the numbers that describe its arrays, which are hundreds for a
search's workspace. Most of the time for compiling such a kernel goes into moving them about.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from stochsched.jit.kernels import fingerprint

_WORD = ir.IntType(64)


@dataclass_transform(eq_default=False)
class Struct:
    """A frozen dataclass whose fields a kernel reads by name.

    They are contiguous arrays, numbers, None, named tuples of those, or further structs.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    @cached_property
    def _numba_type_(self) -> "_StructType":
        members = tuple((name, numba.typeof(value)) for name, value in _items(self))
        return _StructType(type(self).__name__, members)

    @property
    def _address(self) -> int:
        # Two threads may each make a table, and both must then use the one that is kept.
        if "_table" not in self.__dict__:
            table = np.array(list(_words(self)), dtype=np.int64)
            self.__dict__.setdefault("_table", (table.ctypes.data, table))
        return self.__dict__["_table"][0]


def table_of(struct: Struct) -> int:
    """The address by which compiled code is given it. It is valid while the struct lives."""
    return struct._address  # noqa: SLF001


def _items(struct: Any) -> list[tuple[str, Any]]:
    return [(field.name, getattr(struct, field.name)) for field in fields(struct)]


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, Struct):
        value = tuple(member for _, member in _items(value))
    if isinstance(value, tuple):
        for member in value:
            yield from _words(member)
    elif isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a struct's arrays must be contiguous.")
        yield from (value.ctypes.data, *value.shape)
    elif isinstance(value, float):
        yield int(np.float64(value).view(np.int64))
    elif value is not None:
        yield int(value)


class _StructType(types.Type):
    def __init__(self, title: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members: dict[str, tuple[int, Any]] = {}
        self.size = 0
        for name, kind in members:
            self.members[name] = self.size, kind
            self.size += _size(kind)
        # The name tells types apart, in the cache of kernels too.
        layout = f"{fingerprint(__name__)} {members}"
        super().__init__(f"{title}_{hashlib.sha256(layout.encode()).hexdigest()[:12]}")


def _size(kind: Any) -> int:
    if isinstance(kind, _StructType):
        return kind.size
    if isinstance(kind, types.BaseTuple):
        return sum(map(_size, kind))
    return 1 + kind.ndim if isinstance(kind, types.Array) else int(kind != types.none)


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructType)
def _unbox(_: Any, struct: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(struct, "_address")
    with c.builder.if_then(c.builder.icmp_unsigned("==", address, address.type(None))):
        c.builder.ret(address)
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table)


@infer_getattr
class _Members(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.members[name][1] if name in kind.members else None


@lower_getattr_generic(_StructType)
def _member(context: Any, builder: Any, kind: _StructType, table: Any, name: str) -> Any:
    return _read(context, builder, table, *kind.members[name])


def _read(context: Any, builder: Any, table: Any, place: int, kind: Any) -> Any:
    def word(offset: int = 0) -> Any:
        loaded = builder.load(builder.gep(table, [_WORD(place + offset)], inbounds=True))
        # Nothing writes to the table, so these loads can leave the loops that store times.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(kind, _StructType):
        return builder.gep(table, [_WORD(place)], inbounds=True)
    if isinstance(kind, types.BaseTuple):
        places = np.cumsum([place, *map(_size, kind)]).tolist()
        members = [_read(context, builder, table, *one) for one in zip(places, kind, strict=False)]
        return context.make_tuple(builder, kind, members)
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, word(), [word(1 + k) for k in range(kind.ndim)])
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        return builder.bitcast(word(), ir.DoubleType())
    return context.cast(builder, word(), types.int64, kind)


def _array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    model, element = context.data_model_manager[kind], context.get_data_type(kind.dtype)
    array = model.get_value_type()(None)

    def put(value: Any, field: str, *within: int) -> None:
        nonlocal array
        array = builder.insert_value(array, value, [model.get_field_position(field), *within])

    item, count = _WORD(context.get_abi_sizeof(element)), _WORD(1)
    put(builder.inttoptr(address, element.as_pointer()), "data")
    put(item, "itemsize")
    for axis in reversed(range(kind.ndim)):
        put(shape[axis], "shape", axis)
        put(builder.mul(count, item), "strides", axis)
        count = builder.mul(count, shape[axis])
    put(count, "nitems")
    return array
