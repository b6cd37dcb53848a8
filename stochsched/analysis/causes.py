"""Why a job started when it did: the link, rule or resource that let it, by the times alone."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import routine, step
from stochsched.policies.policy import Policy, Schedules
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    calendar_tables,
    job_closed,
    real_time,
)
from stochsched.simulation.capacities import dated_resources
from stochsched.simulation.holds import HoldTable, hold_end, hold_table, holds_by_job, hours_of

_BATCH = 2**18
BY_WAIT, BY_LINK = 1, 2


class Causes(NamedTuple):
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


def causes_of(project: Project, policy: Policy) -> Causes:
    """Without scratch, so that threads may share it."""
    by_job, demands = holds_by_job(project, policy.holds(project).holds), project.resources[0]
    tables, precision = None, 0.0
    if project.has_calendars:
        demands, precision = dated_resources(project).demands, 1 / 30
        tables = calendar_tables(project, hours_of(project, by_job))
    is_held = np.array([any(hold.by_policy for hold in own) for own in by_job], dtype=bool)
    may_wait = np.flatnonzero(is_held | demands.any(axis=1))
    return Causes(hold_table(by_job), demands, may_wait, tables, precision, *np.zeros((3, 0)))


def with_scratch(causes: Causes) -> Causes:
    way, queue, is_real = np.zeros((3, 2 * len(causes.demands)), dtype=np.int32)
    return causes._replace(way=way, queue=queue, is_real=is_real)


def in_batches(
    causes: Causes, schedules: Schedules
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Some scenarios, with a row each: the events' times, and the jobs in the order of finishes."""
    jobs, count = schedules.starts.shape
    size = max(1, _BATCH // max(1, jobs + len(causes.holds.event)))
    for first in range(0, count if jobs else 0, size):
        batch = slice(first, first + size)
        events = np.hstack([schedules.completions[:, batch].T, schedules.starts[:, batch].T])
        orders = events[:, : jobs * bool(causes.demands.size)].argsort(axis=1)
        yield batch, np.ascontiguousarray(events), orders


@step
def _real(tables: CalendarTables | None, is_real: np.ndarray, times: Any, event: int) -> float:
    if tables is None:
        return times[event]
    if not is_real[event]:
        times[event], is_real[event] = real_time(tables, times[event]), True
    return times[event]


@step
def time_of_event(causes: Causes, times: np.ndarray, event: int) -> float:
    return _real(causes.calendars, causes.is_real, times, event)


@routine
def end_of_hold(causes: Causes, hold: int, times: np.ndarray) -> float:
    for k in range(causes.holds.first_event[hold], causes.holds.first_event[hold + 1]):
        time_of_event(causes, times, causes.holds.event[k])
    return hold_end(causes.holds, hold, times, causes.calendars)


@step
def reach(causes: Causes, size: int, event: int, way: int) -> int:
    if not causes.way[event]:
        causes.queue[size] = event
        size += 1
    causes.way[event] = max(causes.way[event], way)
    return size


@step
def _reach_releases(causes: Causes, job: int, run: Any, size: int) -> int:
    """Reach the finishes, at the job's start, of jobs that held one of its resources."""
    times, by_finish, slack = run
    start, low, high = times[len(times) // 2 + job], 0, len(by_finish)
    since = job_closed(causes.calendars, job, start)
    while low < high:
        middle = (low + high) // 2
        if time_of_event(causes, times, by_finish[middle]) < since - slack:
            low = middle + 1
        else:
            high = middle
    while low < len(by_finish) and time_of_event(causes, times, by_finish[low]) <= start + slack:
        for resource in range(causes.demands.shape[1]):
            if causes.demands[job, resource] and causes.demands[by_finish[low], resource]:
                size = reach(causes, size, by_finish[low], BY_WAIT)
        low += 1
    return size


@step
def reach_causes(causes: Causes, job: int, run: Any, size: int) -> int:
    """Reach the events that let the job start. If no hold did, a resource must have."""
    times, _, slack = run
    holds, explained = causes.holds, False
    # Whatever ends while the job's calendar rests lets it start at the same time. The last counts.
    latest = job_closed(causes.calendars, job, times[len(times) // 2 + job])
    for hold in range(holds.first[job], holds.first[job + 1]):
        latest = max(latest, end_of_hold(causes, hold, times))
    for hold in range(holds.first[job], holds.first[job + 1]):
        if end_of_hold(causes, hold, times) >= latest - slack:
            explained, way = True, BY_WAIT if holds.by_policy[hold] else BY_LINK
            first = np.inf
            for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
                first = min(first, times[holds.event[k]])
            for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
                cause = holds.event[k]
                if times[cause] <= first + slack:
                    size = reach(causes, size, cause, way)
    return size if explained else _reach_releases(causes, job, run, size)


@step
def reach_last(causes: Causes, times: np.ndarray, driven: int) -> tuple[int, float]:
    """Reach the finishes that end the project, or else that of the `driven` job, if it is not −1.

    Also return within what times count as equal.
    """
    last, size = 0, 0
    if driven >= 0:
        slack = 1e-10 * time_of_event(causes, times, driven) + causes.precision
        return reach(causes, size, driven, BY_LINK), slack
    for job in range(len(times) // 2):
        last = job if times[job] > times[last] else last
    # Times that are close in real time are close in project time, whose unit is a minute or more.
    nearly = times[last] * (1 - 1e-6) - 61 * causes.precision
    makespan = time_of_event(causes, times, last)
    slack = 1e-10 * makespan + causes.precision
    for job in range(len(times) // 2):
        if (job == last or times[job] >= nearly) and time_of_event(
            causes, times, job
        ) >= makespan - slack:
            size = reach(causes, size, job, BY_LINK)
    return size, slack
