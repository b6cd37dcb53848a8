"""The fast path for waiting conditions under calendars: one pass over the jobs.

Most jobs are on the main calendar. Their times are kept in its working time, where durations simply
add up. Those of other jobs are real times, and only a link between the two kinds is converted.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.calendars.arithmetic import NOISE
from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import LANES, at_most, fill, floor, load, maximum, minimum, store, zeros
from stochsched.simulation.calendar_tables import (
    MAIN_NUMBER,
    CalendarTables,
    begin_work,
    project_time,
    reached,
    work,
)
from stochsched.simulation.fast_paths.network import Network
from stochsched.simulation.fast_paths.steps import LaneTimes, span

# What a row of times holds. In working time, a break is one moment: a start is at its end, and a
# finish at its beginning.
_REAL, _FINISH, _START = range(3)


class DatedNetwork(NamedTuple):
    """A network without cycles. In each run, `is_real` says whose times are real, and `is_mixed`
    who also waits for such a finish. Without `all_times`, only the makespans are of use afterwards.
    """

    network: Network
    tables: CalendarTables
    all_times: bool
    is_real: np.ndarray
    is_mixed: np.ndarray


@step
def _kind(dated: DatedNetwork, job: int, from_start: bool) -> int:
    return _REAL if dated.is_real[job] else _START if from_start else _FINISH


@step
def _needs_real_time(tables: CalendarTables, durations: np.ndarray, job: int) -> bool:
    """So does a job that takes no time in some scenario: it finishes at the end of a break."""
    shortest = fill(zeros(durations), np.inf)
    for column in range(0, durations.shape[1], LANES):
        shortest = minimum(shortest, load(durations, job, column))
    is_instant = at_most(shortest * tables.calendars[MAIN_NUMBER].unit, NOISE) != 0
    return is_instant or tables.of_job[job] != MAIN_NUMBER or tables.under_way[job]


@routine
def _convert(tables: CalendarTables, kind: int, source: np.ndarray, row: int, target: Any) -> None:
    """From real time to working time or back, into the first row of `target`."""
    main = tables.calendars[MAIN_NUMBER]
    for column in range(0, source.shape[1], LANES):
        time = load(source, row, column)
        if kind != _REAL:
            time = maximum(reached(tables, main, time * main.unit + main.zero), 0)
        if kind != _FINISH:
            opens, worked = begin_work(tables, MAIN_NUMBER, time)
            time = opens if kind == _START else (worked - main.zero) / main.unit
        store(target, 0, column, time)


@routine
def _work(
    tables: CalendarTables, number: int, ready: Any, amounts: Any, delay: float, ends: Any
) -> None:
    """Each is one row. Without `amounts`, all take the `delay`. Else `ready` becomes the starts."""
    for column in range(0, ready.shape[1], LANES):
        time = load(ready, 0, column)
        start, end = work(
            tables, number, time, load(amounts, 0, column) if len(amounts) else fill(time, delay)
        )
        if len(amounts):
            store(ready, 0, column, start)
        store(ends, 0, column, end)


@routine
def _to_project_time(tables: CalendarTables, times: np.ndarray, row: int, kind: int) -> None:
    """A start in working time can be at a break only on a whole minute, which is rare."""
    main = tables.calendars[MAIN_NUMBER]
    for column in range(0, times.shape[1], LANES):
        time = given = load(times, row, column)
        if kind == _START:
            minutes = (time * main.unit + main.zero) * 60 + 1e-3
            if not at_most(minutes - floor(minutes), 2e-3):
                continue
            time = maximum(reached(tables, main, time * main.unit + main.zero), 0)
            time = begin_work(tables, MAIN_NUMBER, time)[0]
        found = project_time(tables, time)
        store(times, row, column, maximum(found, given) if kind == _START else found)


@step
def _event(dated: DatedNetwork, times: LaneTimes, job: int, from_start: bool, real: bool) -> Any:
    """The matrix and the row of an event's times, real or not. The makespans' row is scratch."""
    source, kind = times.starts if from_start else times.completions, _kind(dated, job, from_start)
    if (kind == _REAL) == real:
        return source, np.int64(job)
    _convert(dated.tables, kind, source, np.int64(job), times.makespans)
    return times.makespans, np.int64(0)


@step
def _wait_for(starts: np.ndarray, job: int, event: tuple, delay: float) -> None:
    for column in range(0, starts.shape[1], LANES):
        time = load(event[0], event[1], column) + delay
        store(starts, job, column, maximum(load(starts, job, column), time))


@step
def _wait_for_lag(dated: DatedNetwork, times: LaneTimes, job: int, lag: int) -> None:
    arcs, tables = dated.network.arcs, dated.tables
    scratch, is_real = times.makespans, dated.is_real[job]
    delay, number = arcs.lag_delay[lag], np.int64(tables.of_delay[lag])
    in_real_time = number != MAIN_NUMBER if delay > 0 else is_real
    source, row = _event(dated, times, arcs.lag_before[lag], arcs.lag_from_start[lag], in_real_time)
    if in_real_time == is_real and not (in_real_time and delay > 0):
        _wait_for(times.starts, job, (source, row), delay)
        return
    if in_real_time:
        _work(tables, number, source[row : row + 1], scratch[:0], delay, scratch)
    for column in range(0, 0 if in_real_time else scratch.shape[1], LANES):
        store(scratch, 0, column, load(source, row, column) + delay)
    if in_real_time != is_real:
        _convert(tables, _REAL if in_real_time else _FINISH, scratch, np.int64(0), scratch)
    _wait_for(times.starts, job, (scratch, 0), 0.0)


@routine
def _wait_for_finishes(dated: DatedNetwork, times: LaneTimes, job: int, scratch: Any) -> bool:
    """Return whether one of those finishes is in real time."""
    network, is_real, meets_real = dated.network, dated.is_real[job], False
    for arc in range(*span(network.arcs.first, job)):
        before = network.arcs.before[arc]
        _wait_for(times.starts, job, _event(dated, times, before, False, is_real), 0.0)
        meets_real |= dated.is_real[before]
    for choice in range(*span(network.first_choice, job)):
        for k in range(*span(network.first_member, choice)):
            source, row = _event(dated, times, network.member[k], False, is_real)
            is_first = k == network.first_member[choice]
            for column in range(0, scratch.shape[1], LANES):
                soonest = fill(zeros(scratch), np.inf) if is_first else load(scratch, 0, column)
                store(scratch, 0, column, minimum(soonest, load(source, row, column)))
            meets_real |= dated.is_real[network.member[k]]
        _wait_for(times.starts, job, (scratch, 0), 0.0)
    return meets_real


@step
def _leave_project_times(dated: DatedNetwork, times: LaneTimes) -> None:
    """Converting there and back rounds, which must not put a start before a finish it waits for."""
    _, starts, completions, makespans = times
    for job in dated.network.order[: len(starts) * dated.all_times]:
        kind, dated.is_real[job] = _kind(dated, job, True), False
        _to_project_time(dated.tables, starts, np.int64(job), kind)
        if dated.is_mixed[job]:
            _wait_for_finishes(dated, times, np.int64(job), makespans)
        if kind == _REAL:
            _to_project_time(dated.tables, completions, np.int64(job), kind)
            _wait_for(completions, job, (starts, job), 0.0)
    for column in range(0, makespans.shape[1], LANES):
        store(makespans, 0, column, zeros(makespans))
    for is_real in (True, False):
        for job in range(len(completions)):
            if dated.is_real[job] == is_real:
                _wait_for(makespans, 0, (completions, job), 0.0)
        if is_real:
            _to_project_time(dated.tables, makespans, np.int64(0), np.int64(_REAL))


@kernel
def simulate_in_order(dated: DatedNetwork, times: LaneTimes) -> None:
    """In double precision. It leaves project times."""
    arcs, tables = dated.network.arcs, dated.tables
    durations, starts, completions, makespans = times
    zero, width = zeros(durations), durations.shape[1]
    for job in dated.network.order:
        dated.is_real[job] = is_real = _needs_real_time(tables, durations, job)
        for column in range(0, width, LANES):
            store(starts, job, column, fill(zero, arcs.release[job]))
        if arcs.release[job] > 0 and not is_real:
            _convert(tables, _REAL, starts, np.int64(job), starts[job:])
        meets_real = _wait_for_finishes(dated, times, np.int64(job), completions[job:])
        dated.is_mixed[job] = is_real or meets_real
        for lag in range(*span(arcs.first_lag, job)):
            _wait_for_lag(dated, times, job, lag)
        if is_real:
            # A job that is under way has started, even if its calendar rests.
            for column in range(0, width if tables.under_way[job] else 0, LANES):
                store(makespans, 0, column, load(starts, job, column))
            ready = makespans if tables.under_way[job] else starts[job:]
            number = np.int64(tables.of_job[job])
            _work(tables, number, ready, durations[job:], 0.0, completions[job:])
        for column in range(0, 0 if is_real else width, LANES):
            store(
                completions, job, column, load(starts, job, column) + load(durations, job, column)
            )
    _leave_project_times(dated, times)
