from typing import NamedTuple

import numba
import numpy as np
import pytest

from stochsched.jit.addresses import address_of, holds
from stochsched.jit.structs import Struct


class Pair(NamedTuple):
    count: int
    row: np.ndarray


class Inner(Struct):
    scale: float
    matrix: np.ndarray


class Outer(Struct):
    nothing: None
    pair: Pair
    inner: Inner
    is_on: bool
    out: np.ndarray


def outer(matrix):
    pair = Pair(-7, np.arange(3, dtype=np.int32))
    return Outer(None, pair, Inner(0.25, matrix), True, np.zeros(5))


@numba.njit(_nrt=False)
def copy_out(given):
    given.out[0], given.out[1] = given.pair.count, given.pair.row[-1]
    given.out[2], given.out[3] = given.inner.scale * given.inner.matrix[1, 2], given.is_on
    given.out[4] = given.inner.matrix.size + len(given.inner.matrix[0])


@numba.njit(_nrt=False)
def is_above(inner, limit):
    if limit < 0:
        raise ValueError("negative")
    return inner.matrix[0, 1] > limit


@numba.njit(_nrt=False)
def ask(address, inner, limit):
    return holds(address, (inner, limit))


@pytest.mark.parametrize("dtype", [np.float32, np.int64])
def test_a_kernel_reads_every_kind_of_field_and_writes_into_arrays(dtype):
    given = outer(np.arange(8, dtype=dtype).reshape(2, 4))
    copy_out(given)
    assert given.out.tolist() == [-7, 2, 1.5, 1, 12]


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        copy_out(outer(np.zeros((4, 8), np.float32)[:, ::2]))


def test_a_call_by_address_gives_the_answer_or_the_exception():
    inner = Inner(1.0, np.array([[0.0, 3.0]]))
    address = address_of(is_above, inner, 0.0)
    assert ask(address, inner, 2.0) and not ask(address, inner, 3.0)
    with pytest.raises(ValueError, match="negative"):
        ask(address, inner, -1.0)


def test_only_a_kernel_that_answers_yes_or_no_has_an_address():
    with pytest.raises(TypeError, match="Boolean"):
        address_of(copy_out, outer(np.zeros((2, 4))))
