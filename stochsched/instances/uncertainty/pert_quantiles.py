"""Quantiles of many PERT laws at once, from polynomials instead of root finding.

A PERT law's shape depends only on where its mode lies. In each octave of levels, a polynomial of
degree 7 fits its quantile function. Each coefficient of that polynomial is in turn a Chebyshev
series in the place of the mode.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from stochsched.instances.uncertainty.laws import Pert
from stochsched.instances.uncertainty.octaves import (
    POWERS,
    fill_with_levels,
    fitting_levels,
    split_levels,
    value_at,
)
from stochsched.jit.kernels import kernel

# No quantile is further than this share of its law's range from the exact one.
PERT_TOLERANCE = 1e-6

_TERMS = 16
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
    """Pieces × powers × terms."""
    (levels, to_powers), peaks = fitting_levels(), chebyshev.chebpts1(_TERMS)
    lower = special.betaincinv(3 + 2 * peaks, 3 - 2 * peaks, levels[:, :, None])
    values = np.stack([lower, 1 - lower[:, :, ::-1]], axis=1).reshape(-1, POWERS, _TERMS)
    to_terms = np.linalg.inv(chebyshev.chebvander(peaks, _TERMS - 1))
    return np.ascontiguousarray(to_powers @ values @ to_terms.T)


def levels_to_durations(laws: PertLaws, matrix: np.ndarray) -> None:
    """In each law's row of the matrix, replace the levels by their quantiles."""
    _quantiles(laws, np.empty(0, np.uint64), matrix, np.empty(matrix.shape[1], np.uint64))


def draw_durations(laws: PertLaws, generator: np.random.Generator, matrix: np.ndarray) -> None:
    """Fill each law's row of the matrix with independent durations."""
    keys = generator.integers(2**64, size=len(laws.job), dtype=np.uint64)
    _quantiles(laws, keys, matrix, np.empty(matrix.shape[1], np.uint64))


@kernel
def _quantiles(laws: PertLaws, keys: np.ndarray, matrix: np.ndarray, pieces: np.ndarray) -> None:
    for k in range(len(laws.job)):
        row, common, terms = matrix[laws.job[k]], laws.common[laws.shape[k]], laws.terms
        low, high = laws.low[k], laws.high[k]
        if len(keys):
            fill_with_levels(row, keys[k])
        split_levels(row, pieces)
        for column in range(len(row)):
            piece, place = pieces[column], row[column]
            if piece < np.uint64(2 * _COMMON):
                share = value_at(common[piece], place)
            else:
                share = 0.0
                for power in range(POWERS - 1, -1, -1):
                    coefficient = 0.0
                    for term in range(_TERMS):
                        coefficient += laws.series[piece, power, term] * terms[laws.shape[k], term]
                    share = share * place + coefficient
            row[column] = share
        for column in range(len(row)):
            row[column] = min(max(low + (high - low) * row[column], low), high)
