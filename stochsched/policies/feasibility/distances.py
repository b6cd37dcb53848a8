"""Precedences and time lags as least distances between starts, and whether all can be kept."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step

# Times this close, as a share of the horizon, are the same.
ROUNDING = 1e-12


class Distances(NamedTuple):
    """Constraints `start[head] ≥ start[tail] + delay + stretch · duration[owner]`.

    `stretch` is 1 for a minimum from a finish, −1 for a maximum from a finish, and otherwise 0.
    """

    tail: np.ndarray
    head: np.ndarray
    delay: np.ndarray
    stretch: np.ndarray
    owner: np.ndarray

    def lengths(self, durations: np.ndarray) -> np.ndarray:
        """Each least distance, for one duration a job."""
        return self.delay + self.stretch * durations[self.owner]

    def horizon(self, durations: np.ndarray) -> float:
        """A time by which some schedule ends, if there is any."""
        reach = np.array(durations, dtype=float)
        np.maximum.at(reach, self.tail, self.lengths(durations))
        return float(reach.sum())

    def picked(self, rows: np.ndarray) -> "Distances":
        return Distances(*(column[rows] for column in self))

    def breakable(self) -> "Distances":
        """Those that waiting does not keep."""
        return self.picked((self.delay < 0) | (self.stretch < 0))


def distances_of(project: Project, arcs: Iterable[tuple[int, int]] = ()) -> Distances:
    """The project's precedences and lags, and further `arcs` from a finish to a start."""
    own = [(before, job) for job, earlier in enumerate(project.predecessors) for before in earlier]
    rows = [(before, job, 0.0, 1, before) for before, job in (*own, *arcs)]
    for lag in project.lags:
        before, after = project.index[lag.before], project.index[lag.after]
        stretch = int(lag.anchor == "finish")
        rows.append((before, after, lag.minimum, stretch, before))
        if lag.maximum is not None:
            rows.append((after, before, -lag.maximum, -stretch, before))
    kinds = (np.int32, np.int32, float, float, np.int32)
    return Distances(*(np.array([row[k] for row in rows], kind) for k, kind in enumerate(kinds)))


def contradictions(distances: Distances, order: Iterable[int], durations: np.ndarray) -> np.ndarray:
    """For each scenario, whether no start times at all keep every distance.

    The check is quickest if most distances lead forward in `order`.
    """
    return _check(distances, order, durations)[0] >= 0


def contradicting_jobs(project: Project, durations: np.ndarray) -> list[int]:
    """The jobs of a cycle whose distances add up to more than zero; empty if there is none."""
    found, pusher = _check(distances_of(project), project.order(), durations[:, None])
    if found[0] < 0:
        return []
    cycle = [int(found[0])]
    while pusher[cycle[-1]] != cycle[0]:
        cycle.append(int(pusher[cycle[-1]]))
    return cycle[::-1]


def _check(
    distances: Distances, order: Iterable[int], durations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    jobs, count = durations.shape
    place = np.argsort(np.array(list(order), dtype=int))
    forward = distances.picked(np.argsort(place[distances.head], kind="stable"))
    found, (pusher, mark) = np.empty(count, np.int32), np.empty((2, jobs), np.int32)
    slack = ROUNDING * distances.horizon(durations.max(axis=1, initial=0.0))
    rows = np.array(durations.T, dtype=float, order="C")
    _find_positive_cycles(forward, rows, slack, np.empty(jobs), pusher, mark, found)
    return found, pusher


@step
def _job_on_a_cycle(pusher: np.ndarray, mark: np.ndarray) -> int:
    for job in range(len(mark)):
        mark[job] = -1
    for first in range(len(mark)):
        job = first
        while job >= 0 and mark[job] < 0:
            mark[job] = first
            job = pusher[job]
        if job >= 0 and mark[job] == first:
            return job
    return -1


@kernel
def _find_positive_cycles(
    distances: Distances,
    durations: np.ndarray,
    slack: float,
    starts: np.ndarray,
    pusher: np.ndarray,
    mark: np.ndarray,
    found: np.ndarray,
) -> None:
    """Bellman and Ford's method, which ends once the jobs that pushed each other form a cycle."""
    for scenario in range(len(durations)):
        for job in range(len(starts)):
            starts[job], pusher[job] = 0.0, -1
        found[scenario], moved = -1, True
        while moved and found[scenario] < 0:
            moved = False
            for k in range(len(distances.tail)):
                tail, head = distances.tail[k], distances.head[k]
                stretched = distances.stretch[k] * durations[scenario, distances.owner[k]]
                earliest = starts[tail] + distances.delay[k] + stretched
                if earliest > starts[head] + slack:
                    starts[head], pusher[head], moved = earliest, tail, True
            found[scenario] = _job_on_a_cycle(pusher, mark)
