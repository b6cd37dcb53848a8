"""Which jobs the finish waits for, traced back through links, rules and resources.

A job is critical in a scenario if the project would finish later were the job a little longer.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, routine, step
from stochsched.policies.policy import Policy, Schedules
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    calendar_tables,
    job_closed,
    job_opens,
    main_work,
    real_time,
)
from stochsched.simulation.capacities import dated_resources
from stochsched.simulation.holds import HoldTable, hold_end, hold_table, holds_by_job, hours_of

_BATCH = 2**18
_BY_WAIT, _BY_LINK = 1, 2


class Criticality(NamedTuple):
    """For each job, the `criticality`, `through_waits` and `wait` of `JobRisk`."""

    share: np.ndarray
    through_waits: np.ndarray
    wait: np.ndarray


class _Causes(NamedTuple):
    """The event simulator's `holds`, the jobs that `may_wait` for more than their links, and the
    events that were traced in one scenario.

    `way` says how each event was reached, and `queue` lists those that were. Under calendars an
    event's time is made real when it is first needed, and is then right to within `precision`.
    """

    holds: HoldTable
    demands: np.ndarray
    may_wait: np.ndarray
    calendars: CalendarTables | None
    precision: float
    way: np.ndarray
    queue: np.ndarray
    is_real: np.ndarray


class Tracer:
    """Finds each job's part in the finish. Threads may share it."""

    def __init__(self, project: Project, policy: Policy) -> None:
        by_job, demands = holds_by_job(project, policy.holds(project).holds), project.resources[0]
        tables, precision = None, 0.0
        if project.has_calendars:
            demands, precision = dated_resources(project).demands, 1 / 30
            tables = calendar_tables(project, hours_of(project, by_job))
        is_held = np.array([any(hold.by_policy for hold in own) for own in by_job], dtype=bool)
        self.may_wait = np.flatnonzero(is_held | demands.any(axis=1))
        self._fixed = hold_table(by_job), demands, self.may_wait, tables, precision

    def trace(self, schedules: Schedules) -> tuple[Criticality, np.ndarray]:
        """The sums over the scenarios, and who is critical in each: scenarios × jobs."""
        jobs, count = schedules.starts.shape
        causes = _Causes(*self._fixed, *np.zeros((3, 2 * jobs), dtype=np.int32))
        sums, each = Criticality(*np.zeros((3, jobs))), np.zeros((count, jobs), dtype=bool)
        size = max(1, _BATCH // max(1, jobs + len(causes.holds.event)))
        for first in range(0, count if jobs else 0, size):
            batch = slice(first, first + size)
            events = np.hstack([schedules.completions[:, batch].T, schedules.starts[:, batch].T])
            orders = events[:, : jobs * bool(causes.demands.size)].argsort(axis=1)
            _trace(causes, np.ascontiguousarray(events), orders, sums, each[batch])
        return sums, each


@step
def _real(tables: CalendarTables | None, is_real: np.ndarray, times: Any, event: int) -> float:
    if tables is None:
        return times[event]
    if not is_real[event]:
        times[event], is_real[event] = real_time(tables, times[event]), True
    return times[event]


@step
def _time(causes: _Causes, times: np.ndarray, event: int) -> float:
    return _real(causes.calendars, causes.is_real, times, event)


@routine
def _end(causes: _Causes, hold: int, times: np.ndarray) -> float:
    for k in range(causes.holds.first_event[hold], causes.holds.first_event[hold + 1]):
        _time(causes, times, causes.holds.event[k])
    return hold_end(causes.holds, hold, times, causes.calendars)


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
    start, low, high = times[len(times) // 2 + job], 0, len(by_finish)
    since = job_closed(causes.calendars, job, start)
    while low < high:
        middle = (low + high) // 2
        if _time(causes, times, by_finish[middle]) < since - slack:
            low = middle + 1
        else:
            high = middle
    while low < len(by_finish) and _time(causes, times, by_finish[low]) <= start + slack:
        for resource in range(causes.demands.shape[1]):
            if causes.demands[job, resource] and causes.demands[by_finish[low], resource]:
                size = _reach(causes, size, by_finish[low], _BY_WAIT)
        low += 1
    return size


@step
def _reach_causes(causes: _Causes, job: int, run: Any, size: int) -> int:
    """Reach the events that let the job start. If no hold did, a resource must have."""
    times, _, slack = run
    holds, explained = causes.holds, False
    # Whatever ends while the job's calendar rests lets it start at the same time. The last counts.
    latest = job_closed(causes.calendars, job, times[len(times) // 2 + job])
    for hold in range(holds.first[job], holds.first[job + 1]):
        latest = max(latest, _end(causes, hold, times))
    for hold in range(holds.first[job], holds.first[job + 1]):
        if _end(causes, hold, times) >= latest - slack:
            explained, way = True, _BY_WAIT if holds.by_policy[hold] else _BY_LINK
            first = np.inf
            for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
                first = min(first, times[holds.event[k]])
            for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
                cause = holds.event[k]
                if times[cause] <= first + slack:
                    size = _reach(causes, size, cause, way)
    return size if explained else _reach_releases(causes, job, run, size)


@step
def _reach_last(causes: _Causes, times: np.ndarray) -> tuple[int, float]:
    """Reach the finishes that end the project. Also return within what times count as equal."""
    last, size = 0, 0
    for job in range(len(times) // 2):
        last = job if times[job] > times[last] else last
    # Times that are close in real time are close in project time, whose unit is a minute or more.
    nearly = times[last] * (1 - 1e-6) - 61 * causes.precision
    makespan = _time(causes, times, last)
    slack = 1e-10 * makespan + causes.precision
    for job in range(len(times) // 2):
        if (job == last or times[job] >= nearly) and _time(causes, times, job) >= makespan - slack:
            size = _reach(causes, size, job, _BY_LINK)
    return size, slack


@step
def _wait(causes: _Causes, job: int, times: np.ndarray) -> float:
    holds, ready, start = causes.holds, 0.0, _time(causes, times, len(times) // 2 + job)
    for hold in range(holds.first[job], holds.first[job + 1]):
        if not holds.by_policy[hold]:
            ready = max(ready, _end(causes, hold, times))
    return main_work(causes.calendars, min(job_opens(causes.calendars, job, ready), start), start)


@kernel
def _trace(
    causes: _Causes, events: np.ndarray, orders: np.ndarray, sums: Criticality, each: np.ndarray
) -> None:
    jobs = each.shape[1]
    for scenario in range(len(events)):
        times, place = events[scenario], 0
        for event in range(2 * jobs):
            causes.is_real[event] = False
        size, slack = _reach_last(causes, times)
        for job in causes.may_wait:
            sums.wait[job] += _wait(causes, job, times)
        while place < size:
            event, place = causes.queue[place], place + 1
            if event < jobs:
                size = _reach(causes, size, jobs + event, _BY_LINK)
            elif _time(causes, times, event) > 0:
                size = _reach_causes(causes, event - jobs, (times, orders[scenario], slack), size)
        for place in range(size):
            event = causes.queue[place]
            if event < jobs:
                sums.share[event] += 1
                sums.through_waits[event] += causes.way[event] == _BY_WAIT
                each[scenario, event] = True
            causes.way[event] = 0
