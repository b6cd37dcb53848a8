"""Quantiles of many PERT laws at once, from polynomials instead of root finding.

A PERT law's shape depends only on where its mode lies. Its quantile function is singular at the
levels 0 and 1, but smooth between two powers of two, where a polynomial of degree 7 fits it. Each
coefficient of that polynomial is in turn a Chebyshev series in the place of the mode.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from stochsched.instances.uncertainty.laws import Pert
from stochsched.jit.kernels import kernel, step

# No quantile is further than this share of its law's range from the exact one.
PERT_TOLERANCE = 1e-6

_OCTAVES, _POWERS, _TERMS = 52, 8, 16
# Each shape keeps its own polynomials for these octaves, in which all but 1 in 256 levels lie.
_COMMON = 8


class PertLaws(NamedTuple):
    """The k-th law belongs to row `job[k]`, and has shape number `shape[k]`."""

    job: np.ndarray
    low: np.ndarray
    high: np.ndarray
    shape: np.ndarray
    terms: np.ndarray
    common: np.ndarray
    series: np.ndarray


def pert_laws(laws: Mapping[int, Pert]) -> PertLaws:
    """Prepare laws, given by job number, whose ranges are not single points."""
    low, mode, high = np.array([(law.low, law.mode, law.high) for law in laws.values()]).T.copy()
    # Shapes are numbered as they come, so that the kernel reads their polynomials in order.
    numbers: dict[float, int] = {}
    places = ((mode - low) / (high - low)).tolist()
    shape = np.array([numbers.setdefault(place, len(numbers)) for place in places])
    peaks = np.array(list(numbers))
    terms = np.ascontiguousarray(chebyshev.chebvander(2 * peaks - 1, _TERMS - 1))
    common = np.einsum("st,pct->spc", terms, _series()[: 2 * _COMMON], order="C")
    return PertLaws(np.array(list(laws)), low, high, shape, terms, common, _series())


@cache
def _series() -> np.ndarray:
    """Pieces × powers × terms. Piece 2k is the k-th octave from the median down, and 2k + 1 up."""
    places, peaks = chebyshev.chebpts1(_POWERS), chebyshev.chebpts1(_TERMS)
    levels = 2.0 ** -np.arange(3, _OCTAVES + 3)[:, None, None] * (places[:, None] + 3)
    lower = special.betaincinv(3 + 2 * peaks, 3 - 2 * peaks, levels)
    values = np.stack([lower, 1 - lower[:, :, ::-1]], axis=1).reshape(-1, _POWERS, _TERMS)
    to_powers = np.linalg.inv(polynomial.polyvander(places, _POWERS - 1))
    to_terms = np.linalg.inv(chebyshev.chebvander(peaks, _TERMS - 1))
    return np.ascontiguousarray(to_powers @ values @ to_terms.T)


def levels_to_durations(laws: PertLaws, matrix: np.ndarray) -> None:
    """In each law's row of the matrix, replace the levels by their quantiles."""
    _quantiles(laws, np.empty(0, np.uint64), matrix, np.empty(matrix.shape[1], np.uint64))


def draw_durations(laws: PertLaws, generator: np.random.Generator, matrix: np.ndarray) -> None:
    """Fill each law's row of the matrix with independent durations."""
    keys = generator.integers(2**64, size=len(laws.job), dtype=np.uint64)
    _quantiles(laws, keys, matrix, np.empty(matrix.shape[1], np.uint64))


@step
def _fill_with_levels(row: np.ndarray, key: np.uint64) -> None:
    """SplitMix64 (Steele, Lea and Flood, 2014), which unlike NumPy's generators is vectorised."""
    for column in range(len(row)):
        bits = key + np.uint64(column) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits = (bits ^ (bits >> np.uint64(31))) >> np.uint64(12)
        row[column] = np.uint64(bits | np.uint64(1023 << 52)).view(np.float64) - 1


@kernel
def _quantiles(laws: PertLaws, keys: np.ndarray, matrix: np.ndarray, pieces: np.ndarray) -> None:
    for k in range(len(laws.job)):
        row, common, terms = matrix[laws.job[k]], laws.common[laws.shape[k]], laws.terms
        low, high = laws.low[k], laws.high[k]
        if len(keys):
            _fill_with_levels(row, keys[k])
        # On its own this loop is vectorised, and the side of the median costs no branch.
        for column in range(len(row)):
            level = row[column]
            tail = min(max(min(level, 1 - level), 2.0**-53), 0.5 - 2.0**-54)
            # The exponent of a double is its octave, and the rest is its place there.
            bits = np.float64(tail).view(np.int64)
            pieces[column] = 2 * (1021 - (bits >> 52)) + (level > 0.5)
            row[column] = np.int64(bits & (2**52 - 1) | 1024 << 52).view(np.float64) - 3
        for column in range(len(row)):
            piece, place = pieces[column], row[column]
            if piece < np.uint64(2 * _COMMON):
                c, square = common[piece], place * place
                first = c[0] + c[1] * place + (c[2] + c[3] * place) * square
                second = c[4] + c[5] * place + (c[6] + c[7] * place) * square
                share = first + second * (square * square)
            else:
                share = 0.0
                for power in range(_POWERS - 1, -1, -1):
                    coefficient = 0.0
                    for term in range(_TERMS):
                        coefficient += laws.series[piece, power, term] * terms[laws.shape[k], term]
                    share = share * place + coefficient
            row[column] = share
        for column in range(len(row)):
            row[column] = min(max(low + (high - low) * row[column], low), high)
