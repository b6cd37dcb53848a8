"""Which jobs the finish waits for, traced back through links, rules and resources.

A job is critical in a scenario if the project would finish later were the job a little longer.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.kernels import kernel, step
from stochsched.policies.policy import Policy, Schedules
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    calendar_tables,
    job_closed,
    job_opens,
    main_work,
    to_real_time,
)
from stochsched.simulation.capacities import dated_resources
from stochsched.simulation.holds import HoldTable, hold_end, hold_table, holds_by_job, hours_of

_BATCH = 2**16
_BY_WAIT, _BY_LINK = 1, 2


class Criticality(NamedTuple):
    """For each job, the `criticality`, `through_waits` and `wait` of `JobRisk`."""

    share: np.ndarray
    through_waits: np.ndarray
    wait: np.ndarray


class _Causes(NamedTuple):
    """The event simulator's `holds`, and the events that were traced in one scenario.

    `way` says how each event was reached, and `queue` lists those that were. Times are right to
    within `precision`.
    """

    holds: HoldTable
    demands: np.ndarray
    way: np.ndarray
    queue: np.ndarray
    calendars: CalendarTables | None = None
    precision: float = 0.0


class Tracer:
    """Adds up, over the scenarios that it is shown, each job's part in the finish."""

    def __init__(self, project: Project, policy: Policy) -> None:
        by_job, jobs = holds_by_job(project, policy.holds(project).holds), len(project.jobs)
        scratch = np.zeros((2, 2 * jobs), dtype=np.int64)
        self._causes = _Causes(hold_table(by_job), project.resources.demands, *scratch)
        if project.has_calendars:
            self._causes = self._causes._replace(
                demands=dated_resources(project).demands,
                calendars=calendar_tables(project, hours_of(project, by_job)),
                precision=1 / 30,
            )
        self._sums, self._count = Criticality(*np.zeros((3, jobs))), 0

    def trace(self, schedules: Schedules, each: np.ndarray | None = None) -> None:
        """`each`, jobs × scenarios, is told who is critical."""
        causes, sums, (jobs, count) = self._causes, self._sums, schedules.starts.shape
        size = max(1, _BATCH // max(1, jobs + len(causes.holds.event)))
        self._count += count
        for first in range(0, count if jobs else 0, size):
            batch = slice(first, first + size)
            events = np.vstack([schedules.completions[:, batch], schedules.starts[:, batch]])
            if causes.calendars:
                to_real_time(causes.calendars, lanes := padded(events, np.float64))
                events = lanes[:, : events.shape[1]]
            events = events.T.copy()
            orders = events[:, :jobs].argsort(axis=1)
            if each is None:
                _trace(causes, events, orders, sums)
                continue
            for row in range(len(events)):
                before = sums.share.copy()
                _trace(causes, events[row : row + 1], orders[row : row + 1], sums)
                each[:, first + row] = sums.share > before

    @property
    def means(self) -> Criticality:
        """Over equally likely scenarios."""
        return Criticality(*(total / self._count for total in self._sums))


@step
def _reach(causes: _Causes, size: int, event: int, way: int) -> int:
    if not causes.way[event]:
        causes.queue[size] = event
        size += 1
    causes.way[event] = max(causes.way[event], way)
    return size


@step
def _reach_releases(causes: _Causes, job: int, run: Any, size: int) -> int:
    """Reach the finishes, at the job's start, of jobs that held one of its resources."""
    times, by_finish, slack = run
    start, low, high = times[len(by_finish) + job], 0, len(by_finish)
    since = job_closed(causes.calendars, job, start)
    while low < high:
        middle = (low + high) // 2
        if times[by_finish[middle]] < since - slack:
            low = middle + 1
        else:
            high = middle
    while low < len(by_finish) and times[by_finish[low]] <= start + slack:
        for resource in range(causes.demands.shape[1]):
            if causes.demands[job, resource] and causes.demands[by_finish[low], resource]:
                size = _reach(causes, size, by_finish[low], _BY_WAIT)
        low += 1
    return size


@step
def _reach_causes(causes: _Causes, job: int, run: Any, size: int) -> int:
    """Reach the events that let the job start. If no hold did, a resource must have."""
    times, by_finish, slack = run
    holds, jobs, explained = causes.holds, len(by_finish), False
    # Whatever ends while the job's calendar rests lets it start at the same time. The last counts.
    latest = job_closed(causes.calendars, job, times[jobs + job])
    for hold in range(holds.first[job], holds.first[job + 1]):
        latest = max(latest, hold_end(holds, hold, times, causes.calendars))
    for hold in range(holds.first[job], holds.first[job + 1]):
        if hold_end(holds, hold, times, causes.calendars) >= latest - slack:
            explained, way = True, _BY_WAIT if holds.by_policy[hold] else _BY_LINK
            first = np.inf
            for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
                first = min(first, times[holds.event[k]])
            for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
                cause = holds.event[k]
                if times[cause] <= first + slack:
                    size = _reach(causes, size, cause, way)
    return size if explained else _reach_releases(causes, job, run, size)


@kernel
def _trace(causes: _Causes, events: np.ndarray, orders: np.ndarray, sums: Criticality) -> None:
    holds, jobs = causes.holds, orders.shape[1]
    for scenario in range(len(events)):
        times, by_finish = events[scenario], orders[scenario]
        makespan = times[by_finish[jobs - 1]]
        slack = 1e-10 * makespan + causes.precision
        for job in range(jobs):
            ready = 0.0
            for hold in range(holds.first[job], holds.first[job + 1]):
                if not holds.by_policy[hold]:
                    ready = max(ready, hold_end(holds, hold, times, causes.calendars))
            ready = min(job_opens(causes.calendars, job, ready), times[jobs + job])
            sums.wait[job] += main_work(causes.calendars, ready, times[jobs + job])
        size = place = 0
        for job in range(jobs):
            if times[job] >= makespan - slack:
                size = _reach(causes, size, job, _BY_LINK)
        while place < size:
            event, place = causes.queue[place], place + 1
            if event < jobs:
                size = _reach(causes, size, jobs + event, _BY_LINK)
            elif times[event] > 0:
                size = _reach_causes(causes, event - jobs, (times, by_finish, slack), size)
        for place in range(size):
            event = causes.queue[place]
            if event < jobs:
                sums.share[event] += 1
                sums.through_waits[event] += causes.way[event] == _BY_WAIT
            causes.way[event] = 0
