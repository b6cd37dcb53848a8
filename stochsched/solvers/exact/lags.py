"""Minimum lags and release times, as the exact searches take them."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.lanes import lane_matrix
from stochsched.policies.chaining.conversions import undated_arcs


class Lags(NamedTuple):
    """Job j's lags are numbered from `first[j]`. No job starts before its `release` time.

    In each scenario, a lag lets its job start `after_end` later than the job `before` finishes.
    That is negative for a short lag from a start.
    """

    first: np.ndarray
    before: np.ndarray
    after_end: np.ndarray
    release: np.ndarray

    @property
    def after(self) -> np.ndarray:
        """The job that each lag holds back."""
        return np.repeat(np.arange(len(self.release)), np.diff(self.first))


def lags_of(project: Project, durations: np.ndarray) -> Lags:
    """`durations` is a lane matrix."""
    arcs = undated_arcs(project)
    after_end = lane_matrix(len(arcs.lag_before), durations.shape[1], durations.dtype)
    lengths = durations[arcs.lag_before] * arcs.lag_from_start[:, None]
    after_end[:] = arcs.lag_delay[:, None] - lengths
    return Lags(arcs.first_lag, arcs.lag_before, after_end, arcs.release)


def lags_from_starts(project: Project, durations: np.ndarray) -> np.ndarray:
    """For each lag and scenario, how long after the start of its job `before` it ends."""
    arcs = undated_arcs(project)
    return arcs.lag_delay[:, None] + durations[arcs.lag_before] * ~arcs.lag_from_start[:, None]


def finishing_first(project: Project) -> list[list[int]]:
    """For each job, those whose finish one of its arcs awaits."""
    return [sorted({arc.before for arc in arcs if not arc.from_start}) for arcs in project.arcs]
