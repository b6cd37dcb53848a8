"""Dependence between durations, as the correlations of a Gaussian copula."""

from collections.abc import Mapping, Set
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from stochsched.errors import InputError, quoted
from stochsched.read_only import ReadOnlyDict


class Group(NamedTuple):
    """Jobs that share one factor, which gives any two of them this `correlation`."""

    ids: tuple[str, ...]
    correlation: float


Correlation = float | Mapping[tuple[str, str], float] | tuple[Group, ...]

MAX_CORRELATED_JOBS = 3000


def checked_correlation(given: Any, index: Mapping[str, int]) -> Correlation:
    """A number, groups, or else pairs in the jobs' order, which may be given as a matrix."""
    if isinstance(given, Real):
        if not 0 <= float(given) <= 1:
            raise InputError(f"a correlation between all jobs must lie in [0, 1], not {given}.")
        return float(given)
    if isinstance(given, list | tuple) and all(map(_is_group, given)):
        return _checked_groups(given, index)
    if not isinstance(given, Mapping):
        given = _pairs_of_matrix(given, list(index))
    pairs: dict[tuple[str, str], float] = {}
    for pair, value in given.items():
        if not isinstance(pair, tuple | frozenset) or len(pair) != 2:
            raise InputError(f"a correlation belongs to a pair of ids, not to {quoted(pair)}.")
        first, second = map(str, pair)
        names = f"the correlation of {quoted(first)} and {quoted(second)}"
        if first not in index or second not in index or first == second:
            raise InputError(f"{names} must name two different jobs of the project.")
        if not isinstance(value, Real) or not -1 <= float(value) <= 1:
            raise InputError(f"{names} must be a number from -1 to 1.")
        key = (first, second) if index[first] < index[second] else (second, first)
        if pairs.setdefault(key, float(value)) != value:
            raise InputError(f"{names} is given twice, with different values.")
    pairs = {pair: value for pair, value in pairs.items() if value}
    if pairs:
        mixing_matrix(pairs, index)
    return ReadOnlyDict(pairs) or 0.0


def _is_group(entry: Any) -> bool:
    return (
        isinstance(entry, list | tuple)
        and len(entry) == 2
        and isinstance(entry[0], list | tuple | Set)
    )


def _checked_groups(given: Any, index: Mapping[str, int]) -> Correlation:
    groups, seen = [], set[str]()
    for members, value in given:
        ids = set(map(str, members))
        for id in sorted(ids - index.keys()):
            raise InputError(f"a correlated group names {quoted(id)}, which is not in the project.")
        for id in sorted(ids & seen):
            raise InputError(f"job {quoted(id)} is in two correlated groups.")
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise InputError(
                f"a correlation within a group must lie in [0, 1], not {quoted(value)}."
            )
        seen |= ids
        if value and len(ids) > 1:
            groups.append(Group(tuple(sorted(ids, key=index.__getitem__)), float(value)))
    return tuple(groups) or 0.0


def among(correlation: Correlation, ids: Set[str]) -> Any:
    """For a project of just these jobs."""
    if isinstance(correlation, Mapping):
        return {pair: value for pair, value in correlation.items() if set(pair) <= ids}
    if isinstance(correlation, tuple):
        return [([id for id in members if id in ids], value) for members, value in correlation]
    return correlation


def _pairs_of_matrix(given: Any, ids: list[str]) -> dict[tuple[str, str], float]:
    wrong = InputError(
        f"a correlation matrix must be symmetric and {len(ids)} × {len(ids)}, "
        "with ones on its diagonal."
    )
    try:
        matrix = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise wrong from None
    if matrix.shape != (len(ids), len(ids)):
        raise wrong
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise wrong
    return {(ids[i], ids[j]): float(matrix[i, j]) for i, j in np.argwhere(np.triu(matrix, 1))}


def mixing_matrix(
    pairs: Mapping[tuple[str, str], float], index: Mapping[str, int]
) -> tuple[list[int], np.ndarray]:
    """The correlated jobs, and the matrix that correlates their independent normal scores."""
    jobs = sorted({index[job] for pair in pairs for job in pair})
    if len(jobs) > MAX_CORRELATED_JOBS:
        raise InputError(
            f"pairwise correlations are limited to {MAX_CORRELATED_JOBS} jobs. "
            "One correlation between all jobs works at any size."
        )
    row = {job: k for k, job in enumerate(jobs)}
    cells = tuple((row[index[a]], row[index[b]], value) for (a, b), value in pairs.items())
    return jobs, _square_root(len(jobs), cells)


# It takes seconds for thousands of jobs, which every sample would otherwise spend again.
@lru_cache(maxsize=1)
def _square_root(size: int, cells: tuple[tuple[int, int, float], ...]) -> np.ndarray:
    matrix = np.eye(size)
    for i, j, value in cells:
        matrix[i, j] = matrix[j, i] = value
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-8:
        raise InputError(
            "the correlations contradict each other: their matrix is not positive semidefinite."
        )
    # The symmetric root is unique, so a seed gives the same scenarios on every machine.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    root.flags.writeable = False
    return root
