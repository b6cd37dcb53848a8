"""The instability of planned starts, and its slope in each of them.

In one scenario, each job starts on its own date or is held up by another job, and so on back to one
that did start on its date: its *root*. A later date for the root delays all those jobs alike.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.analysis.causes import (
    Causes,
    causes_of,
    in_batches,
    reach_causes,
    reach_last,
    time_of_event,
    with_scratch,
)
from stochsched.analysis.planned_starts import weights_of
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step
from stochsched.policies.policy import Policy, Schedules
from stochsched.simulation.calendar_tables import job_opens, real_times

_UNKNOWN, _ON_THE_PATH, _NONE = -1, -2, -3


class _Roots(NamedTuple):
    """`dates` are real times, and −1 for a job without one. `late` is by scenario."""

    dates: np.ndarray
    weights: np.ndarray
    chances: np.ndarray
    late: np.ndarray
    slopes: np.ndarray
    root: np.ndarray
    path: np.ndarray


class Instability:
    """The mean of Σ w · (start − planned start) + W · max(0, finish − deadline), as a function of
    the planned starts of the jobs in `rows`.
    """

    def __init__(
        self,
        project: Project,
        policy: Policy,
        rows: np.ndarray,
        deadline: float,
        late_weight: float,
    ) -> None:
        self.project, self.policy, self.rows = project, policy, rows
        self.deadline, self.late_weight = deadline, late_weight
        self.ids = [project.ids[row] for row in rows.tolist()]
        self.weights = weights_of(project) * np.isin(np.arange(len(project.jobs)), rows)
        self._causes = with_scratch(causes_of(project, policy))

    def run(self, starts: np.ndarray, durations: np.ndarray) -> Schedules:
        dated = self.policy.with_starts(dict(zip(self.ids, starts.tolist(), strict=True)))
        return dated.runner(self.project)(durations)

    def value(self, starts: np.ndarray, schedules: Schedules, chances: np.ndarray | None) -> float:
        slips = np.einsum(
            "j,js->s", self.weights[self.rows], schedules.starts[self.rows] - starts[:, None]
        )
        late = self.late_weight * np.maximum(schedules.makespans - self.deadline, 0.0)
        return max(0.0, float(np.average(slips + late, weights=chances)))

    def slopes(
        self, starts: np.ndarray, schedules: Schedules, chances: np.ndarray | None
    ) -> np.ndarray:
        """A subgradient, under an earliest-start policy on one calendar. Otherwise it leaves out
        the jumps where jobs change places or meet a break.
        """
        (jobs, count), causes = schedules.starts.shape, self._causes
        dates, slopes = np.full(jobs, -1.0), np.zeros(jobs)
        dates[self.rows] = real_times(causes.calendars, starts)
        chances = np.full(count, 1 / count) if chances is None else chances / chances.sum()
        late = self.late_weight * (schedules.makespans > self.deadline)
        scratch = np.zeros((2, jobs), dtype=np.int32)
        for batch, events, orders in in_batches(causes, schedules):
            roots = _Roots(dates, self.weights, chances[batch], late[batch], slopes, *scratch)
            _add_slopes(causes, events, orders, roots)
        return (slopes - self.weights)[self.rows]


@step
def _first_cause(causes: Causes, size: int) -> int:
    """The job of the first event that was reached. The marks are cleared."""
    for place in range(size):
        causes.way[causes.queue[place]] = 0
    return causes.queue[0] % (len(causes.way) // 2) if size else _NONE


@step
def _find_root(causes: Causes, roots: _Roots, job: int, run: Any) -> None:
    times, _, slack = run
    length, found = 0, roots.root[job]
    while found == _UNKNOWN:
        roots.root[job], roots.path[length] = _ON_THE_PATH, job
        length += 1
        start = time_of_event(causes, times, len(roots.root) + job)
        date = roots.dates[job]
        if date >= 0 and start <= job_opens(causes.calendars, job, date) + slack:
            found = job
        else:
            job = _first_cause(causes, reach_causes(causes, job, run, 0))
            found = _NONE if job == _NONE else roots.root[job]
    for place in range(length):
        # Jobs that take no time may seem to hold each other up.
        roots.root[roots.path[place]] = _NONE if found == _ON_THE_PATH else found


@kernel
def _add_slopes(causes: Causes, events: np.ndarray, orders: np.ndarray, roots: _Roots) -> None:
    jobs = len(roots.root)
    for scenario in range(len(events)):
        times, chance = events[scenario], roots.chances[scenario]
        for job in range(jobs):
            roots.root[job] = _UNKNOWN
            causes.is_real[job] = causes.is_real[jobs + job] = False
        size, slack = reach_last(causes, times, np.int64(-1))
        last = _first_cause(causes, size)
        for job in range(jobs):
            _find_root(causes, roots, np.int64(job), (times, orders[scenario], slack))
            root = roots.root[job]
            if root >= 0:
                roots.slopes[root] += chance * (
                    roots.weights[job] + roots.late[scenario] * (job == last)
                )
