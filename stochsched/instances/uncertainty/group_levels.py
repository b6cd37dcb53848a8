"""Random levels that are correlated within groups of jobs, by a normal factor for each group.

NumPy's normal scores and SciPy's distribution function would take most of a large forecast's
time. Both come from tables of polynomials here.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from stochsched.instances.uncertainty.octaves import (
    POWERS,
    fill_with_levels,
    fitting_levels,
    split_levels,
    value_at,
)
from stochsched.jit.kernels import kernel

# Beyond this score, a level is within 2**-53 of 0 or 1.
_REACH, _PIECES_A_UNIT = 8.25, 8


def group_levels(
    jobs: int,
    groups: Sequence[tuple[np.ndarray, float]],
    generator: np.random.Generator,
    count: int,
) -> np.ndarray:
    """Jobs × scenarios, strictly between 0 and 1. A group is its rows and their correlation."""
    keys = generator.integers(2**64, size=jobs, dtype=np.uint64)
    factors = generator.standard_normal((len(groups), count))
    group, weights = np.full(jobs, -1), np.empty(len(groups))
    for number, (rows, correlation) in enumerate(groups):
        group[rows], weights[number] = number, math.sqrt(1 - correlation)
        factors[number] *= math.sqrt(correlation)
    levels = np.empty((jobs, count))
    _fill(levels, keys, group, weights, factors, *_tables(), np.empty(count, np.uint64))
    return levels


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """Pieces × powers: from a level to its score, and back."""
    levels, to_powers = fitting_levels()
    lower = special.ndtri(levels) @ to_powers.T
    places = chebyshev.chebpts1(POWERS)
    pieces = np.arange(2 * _REACH * _PIECES_A_UNIT + 1)
    scores = (pieces + (places[:, None] + 1) / 2) / _PIECES_A_UNIT - _REACH
    back = polynomial.polyfit(places, special.ndtr(scores), POWERS - 1)
    return np.stack([lower, -lower], axis=1).reshape(-1, POWERS), np.ascontiguousarray(back.T)


@kernel
def _fill(
    levels: np.ndarray,
    keys: np.ndarray,
    group: np.ndarray,
    weights: np.ndarray,
    factors: np.ndarray,
    to_scores: np.ndarray,
    to_levels: np.ndarray,
    pieces: np.ndarray,
) -> None:
    for job in range(len(levels)):
        row = levels[job]
        fill_with_levels(row, keys[job])
        if group[job] >= 0:
            weight, factor = weights[group[job]], factors[group[job]]
            split_levels(row, pieces)
            for column in range(len(row)):
                row[column] = value_at(to_scores[pieces[column]], row[column])
            for column in range(len(row)):
                score = min(max(weight * row[column] + factor[column], -_REACH), _REACH)
                place = (score + _REACH) * _PIECES_A_UNIT
                pieces[column] = np.int32(place)
                row[column] = 2 * (place - np.int32(place)) - 1
            for column in range(len(row)):
                row[column] = value_at(to_levels[pieces[column]], row[column])
        for column in range(len(row)):
            row[column] = min(max(row[column], 2.0**-53), 1 - 2.0**-53)
