"""Vector primitives for kernels. This is the only file that touches LLVM.

A vector holds one value for each of 16 scenarios; a wide one, for 64, which LLVM keeps in four
registers. LLVM lowers them to whatever the processor has, and nothing here is reassociated or
fused, so every processor gives the same answers. Vectors take `+`, `-`, `*` and `/`, and a scalar
may stand for the second operand. A mask is a uint64 with a bit a lane.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
WIDE = 64

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)


def lane_matrix(rows: int, columns: int, dtype: Any = np.float32) -> np.ndarray:
    """Zeros whose rows are padded to whole vectors and aligned to cache lines."""
    width = -(-columns // LANES) * LANES
    size = rows * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(dtype).reshape(rows, width)


class _Vector(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def _is_matrix(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 2 and array.layout == "C"


def _shuffle(builder: Any, vector: Any, lanes: Any) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(picks))(picks))


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    """The value itself if it is a vector, or else the scalar in every lane."""
    if given == vector:
        return value
    scalar = context.cast(builder, value, given, vector.dtype)
    one = builder.insert_element(context.get_value_type(vector)(None), scalar, _INT32(0))
    return _shuffle(builder, one, [0] * vector.width)


def _fits(vector: Any, other: Any) -> bool:
    return isinstance(vector, _Vector) and (other == vector or isinstance(other, types.Number))


def _address(context: Any, builder: Any, kind: Any, place: Any, vector: _Vector) -> Any:
    array, row, column = place
    matrix = context.make_array(kind)(context, builder, array)
    rows, columns = cgutils.unpack_tuple(builder, matrix.shape)
    if context.enable_boundscheck:
        last = builder.add(column, column.type(vector.width - 1))
        for index, size in ((row, rows), (column, columns), (last, columns)):
            cgutils.do_boundscheck(context, builder, index, size)
    element = builder.gep(matrix.data, [builder.add(builder.mul(row, columns), column)])
    return builder.bitcast(element, context.get_value_type(vector).as_pointer())


def _zeros(width: int) -> Any:
    def zeros(_: Any, array: Any) -> Any:
        vector = _Vector(array.dtype, width)
        return vector(array), lambda context, *_: context.get_value_type(vector)(None)

    return intrinsic(zeros)


zeros = _zeros(LANES)  # zeros(array): a vector of zeros of the array's type.
wide_zeros = _zeros(WIDE)


@intrinsic
def single(_: Any, value: Any) -> Any:
    """A number as a vector of one lane, so that a step for vectors also serves one scenario."""
    vector = _Vector(types.float64, 1)
    return vector(value), lambda c, builder, _, given: _spread(c, builder, given[0], value, vector)


@intrinsic
def cast_like(_: Any, like: Any, vector: Any) -> Any:
    """The same numbers in the precision of `like`, which is an array, a vector or a number."""
    wanted = _Vector(getattr(like, "dtype", like), vector.width)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        change = builder.fpext if wanted.dtype.bitwidth > vector.dtype.bitwidth else builder.fptrunc
        same = wanted == vector
        return arguments[1] if same else change(arguments[1], context.get_value_type(wanted))

    return wanted(like, vector), build


@intrinsic
def fill(_: Any, like: Any, value: Any) -> Any:
    """A vector of the same type as `like`, with `value` in every lane."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[1], value, like)

    return (like(like, value), build) if _fits(like, value) else None


def _loader(array: Any, vector: _Vector) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments[-3:], vector), align=4)

    return build


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The 16 values from `array[row, column]` on."""
    if not _is_matrix(array):
        return None
    vector = _Vector(array.dtype, LANES)
    return vector(array, types.intp, types.intp), _loader(array, vector)


@intrinsic
def load_like(_: Any, like: Any, array: Any, row: Any, column: Any) -> Any:
    """Like `load`, with the width of `like`, so that one body serves both widths."""
    if not (_is_matrix(array) and array.dtype == like.dtype):
        return None
    return like(like, array, types.intp, types.intp), _loader(array, like)


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    """Write a vector from `array[row, column]` on."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[:3], vector)
        builder.store(arguments[3], address, align=4)
        return context.get_dummy_value()

    if not (_is_matrix(array) and array.dtype == vector.dtype):
        return None
    return types.none(array, types.intp, types.intp, vector), build


def _lanewise(combine: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    def lanewise(_: Any, first: Any, second: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            other = _spread(context, builder, arguments[1], second, first)
            return combine(builder, arguments[0], other)

        return ((result or first)(first, second), build) if _fits(first, second) else None

    return intrinsic(lanewise)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), _INT64)


def _as_flags(builder: Any, mask: Any, like: Any) -> Any:
    bits = builder.trunc(mask, ir.IntType(like.type.count))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), like.type.count))


def _comparison(relation: str) -> Any:
    def compare(builder: Any, first: Any, second: Any) -> Any:
        return _as_mask(builder, builder.fcmp_ordered(relation, first, second))

    return _lanewise(compare, types.uint64)


maximum = _lanewise(_larger)
minimum = _lanewise(_smaller)
less = _comparison("<")  # less(a, b): the mask of the lanes in which a < b.
at_most = _comparison("<=")


def _define(sign: Any, on_floats: Any, on_integers: Any = None) -> None:
    def combine(builder: Any, first: Any, second: Any) -> Any:
        is_whole = isinstance(first.type.element, ir.IntType)
        return (on_integers if is_whole else on_floats)(builder, first, second)

    primitive = _lanewise(combine)

    @overload(sign, jit_options={"forceinline": True, "no_cfunc_wrapper": True})
    def apply(first: Any, second: Any) -> Any:
        def implementation(first: Any, second: Any) -> Any:
            return primitive(first, second)

        return implementation if _fits(first, second) else None


_define(operator.add, ir.IRBuilder.fadd, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.fsub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


def _has_bits(builder: Any, words: Any, bits: Any) -> Any:
    return _as_mask(builder, builder.icmp_unsigned("==", builder.and_(words, bits), bits))


has_bits = _lanewise(_has_bits, types.uint64)  # The mask of the lanes in which all these are set.


@cache
def has_mask_registers() -> bool:
    """Whether kernels are compiled for AVX-512."""
    return "+avx512bw" in cpu_target.target_context.codegen().magic_tuple()[2]


@intrinsic
def only_in(_: Any, mask: Any, vector: Any) -> Any:
    """The vector in the lanes of the mask, and zeros in the rest.

    Without AVX-512, `select` takes a mask apart bit by bit, unless it has just been computed.
    """

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        bits, width = vector.dtype.bitwidth, vector.width
        if has_mask_registers():
            return builder.select(
                _as_flags(builder, *arguments), arguments[1], arguments[1].type(None)
            )
        parts = builder.bitcast(arguments[0], ir.VectorType(ir.IntType(bits), 64 // bits))
        spread = _shuffle(builder, parts, [lane // bits for lane in range(width)])
        own = spread.type([1 << lane % bits for lane in range(width)])
        flags = builder.icmp_unsigned("==", builder.and_(spread, own), own)
        return builder.select(flags, arguments[1], arguments[1].type(None))

    return vector(types.uint64, vector), build


@intrinsic
def floor(_: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.floor.v{vector.width}f{vector.dtype.bitwidth}"
        rounding = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(rounding, arguments)

    return vector(vector), build


@intrinsic
def look_up(_: Any, index: Any, places: Any, skipped: Any, table: Any) -> Any:
    """Each lane's row `index[place] + skipped` of a table of four columns, as a vector a column.

    `places` is a vector, whose fractions are dropped. So is `skipped`, unless it is None.
    """
    width, found = places.width, types.UniTuple(_Vector(table.dtype, places.width), 4)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        listing, matrix = (
            context.make_array(kind)(context, builder, arguments[k])
            for k, kind in ((0, index), (3, table))
        )
        first = builder.bitcast(
            matrix.data, ir.VectorType(matrix.data.type.pointee, 4).as_pointer()
        )

        def whole(vector: Any, lane: int) -> Any:
            numbers = builder.fptosi(vector, ir.VectorType(_INT32, width))
            return builder.zext(builder.extract_element(numbers, _INT32(lane)), _INT64)

        rows = []
        for lane in range(width):
            entry = whole(arguments[1], lane)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, entry, listing.nitems)
            row = builder.zext(builder.load(builder.gep(listing.data, [entry])), _INT64)
            row = row if skipped == types.none else builder.add(row, whole(arguments[2], lane))
            if context.enable_boundscheck:
                cgutils.do_boundscheck(
                    context, builder, row, builder.extract_value(matrix.shape, 0)
                )
            rows.append(builder.load(builder.gep(first, [row]), align=8))
        while len(rows) > 1:
            picks = ir.VectorType(_INT32, 2 * (n := rows[0].type.count))(list(range(2 * n)))
            rows = [builder.shuffle_vector(*rows[k : k + 2], picks) for k in range(0, len(rows), 2)]
        columns = [_shuffle(builder, rows[0], range(k, 4 * width, 4)) for k in range(4)]
        return context.make_tuple(builder, found, columns)

    return found(index, places, skipped, table), build


@intrinsic
def select(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """The vector `chosen` in the lanes of the mask, and `otherwise` in the rest."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        flags = _as_flags(builder, *arguments[:2])
        other = _spread(context, builder, arguments[2], otherwise, chosen)
        return builder.select(flags, arguments[1], other)

    return (chosen(types.uint64, chosen, otherwise), build) if _fits(chosen, otherwise) else None


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def reduction(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            value = arguments[0]
            while (half := value.type.count // 2) > 0:
                low = _shuffle(builder, value, range(half))
                value = combine(builder, low, _shuffle(builder, value, range(half, 2 * half)))
            return builder.extract_element(value, _INT32(0))

        return vector.dtype(vector), build

    return intrinsic(reduction)


total = _reduction(ir.IRBuilder.fadd)
greatest = _reduction(_larger)
least = _reduction(_smaller)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.uint64), build


@intrinsic
def bit_count(_: Any, word: Any) -> Any:
    """The number of set bits."""
    return types.int64(types.uint64), lambda context, builder, _, words: builder.ctpop(words[0])
