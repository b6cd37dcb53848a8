"""The steps that the lane kernels share. Each works on the scenarios from `column` on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import step
from stochsched.jit.lanes import LANES, fill, lane_matrix, load, load_like, maximum, minimum, store
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    calendar_tables,
    to_project_time,
    work,
)
from stochsched.simulation.fast_paths.network import Arcs


class LaneTimes(NamedTuple):
    """Lane matrices with a row a job, in float32 or float64. `makespans` has one row.

    `starts` may have no rows if nothing waits for a start and the waits form no cycle.
    """

    durations: np.ndarray
    starts: np.ndarray
    completions: np.ndarray
    makespans: np.ndarray


LaneKernel = Callable[[LaneTimes], None]


def in_project_times(project: Project, simulate: LaneKernel, all_times: bool) -> LaneKernel:
    """For a kernel that counts in real time where the project has calendars."""
    if not (tables := calendar_tables(project)):
        return simulate

    def converted(times: LaneTimes) -> None:
        simulate(times)
        for matrix in times[1:] if all_times else [times.makespans]:
            to_project_time(tables, matrix)

    return converted


def times_for(durations: np.ndarray) -> LaneTimes:
    """Room for the times that come of a lane matrix of durations."""
    jobs, width = durations.shape
    return LaneTimes(durations, *(lane_matrix(n, width, durations.dtype) for n in (jobs, jobs, 1)))


class TimesPool:
    """Memory for one run after another, in double precision, with any number of scenarios."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._width, self._memory = jobs, -1, list[np.ndarray]()

    def times_for(self, durations: np.ndarray) -> LaneTimes:
        """The makespans are new. The rest is good until the next call."""
        count = durations.shape[1]
        makespans = lane_matrix(1, count, np.float64)
        width = makespans.shape[1]
        if width > self._width:
            self._width = width
            self._memory = [lane_matrix(self._jobs, width, np.float64).ravel() for _ in range(3)]
        own, *times = (m[: self._jobs * width].reshape(self._jobs, width) for m in self._memory)
        # For a read-only array, kernels would be compiled anew.
        if durations.dtype == np.float64 and durations.flags.carray and count == width:
            own = durations
        else:
            own[:, :count], own[:, count:] = durations, durations[:, -1:]
        return LaneTimes(own, times[0], times[1], makespans)


@step
def span(first: np.ndarray, row: int) -> tuple[np.uint32, np.uint32]:
    """Where a row begins and ends. Unsigned numbers spare numba's test for negative indices."""
    return np.uint32(first[np.uint32(row)]), np.uint32(first[np.uint32(row + 1)])


@step
def _after(tables: CalendarTables | None, lag: int, anchor: Any, delay: float) -> Any:
    if tables is None:
        return anchor + delay
    if delay <= 0:
        return anchor
    return work(tables, np.uint32(tables.of_delay[lag]), anchor, fill(anchor, delay))[1]


@step
def at_work(tables: CalendarTables | None, job: int, ready: Any, duration: Any) -> tuple:
    """The start and the completion of a job that is ready then."""
    if tables is None:
        return ready, ready + duration
    start, end = work(tables, np.uint32(tables.of_job[job]), ready, duration)
    return ready if tables.under_way[job] else start, end


@step
def ready_time(zero: Any, arcs: Arcs, job: int, column: int, times: Any) -> Any:
    """When a job's arcs and release time let it start, in as many scenarios as `zero` has."""
    start = fill(zero, arcs.release[np.uint32(job)])
    for arc in range(*span(arcs.first, job)):
        start = maximum(start, load_like(zero, times.completions, arcs.before[arc], column))
    for lag in range(*span(arcs.first_lag, job)):
        anchors = times.starts if arcs.lag_from_start[lag] else times.completions
        anchor = load_like(zero, anchors, arcs.lag_before[lag], column)
        start = maximum(start, _after(arcs.calendars, lag, anchor, arcs.lag_delay[lag]))
    return start


@step
def first_completion(
    zero: Any, completions: np.ndarray, members: np.ndarray, rows: tuple, column: int
) -> Any:
    """When the first of the jobs `members[rows[0] : rows[1]]` finishes."""
    first = fill(zero, np.inf)
    for k in range(rows[0], rows[1]):
        first = minimum(first, load_like(zero, completions, members[k], column))
    return first


@step
def run_job(arcs: Arcs, times: LaneTimes, job: int, column: int, ready: Any) -> Any:
    """Note a job's start and completion, and return the latter."""
    duration = load_like(ready, times.durations, job, column)
    start, completion = at_work(arcs.calendars, job, ready, duration)
    if len(times.starts):
        store(times.starts, job, column, start)
    store(times.completions, job, column, completion)
    return completion


@step
def copy_row(target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    for column in range(0, target.shape[1], LANES):
        store(target, row, column, load(source, other, column))
