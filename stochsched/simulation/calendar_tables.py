"""CalendarTables and changing capacities as tables for kernels, which then count in real time.

The steps take `None` for the tables of a project that has one calendar. The compiler then leaves
plain addition.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.calendars.arithmetic import NOISE, WEEK, Hours
from stochsched.instances.calendars.timeline import SLIVER
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, routine, step

# Both indices have an entry for every so many hours.
_STRIDE = 4.0

_CALENDAR = np.dtype(
    [(name, "f8") for name in ("unit", "weekly", "last_end", "total", "low")]
    + [(name, "i8") for name in ("last", "by_time", "by_work")],
    align=True,
)
_PERIOD = np.dtype([(name, "f8") for name in ("begin", "end", "before", "after")])
_CHANGE = np.dtype([("time", "f8"), ("resource", "i8"), ("units", "i8")])


class CalendarTables(NamedTuple):
    """Each of the `calendars` is an `Hours`, with its `periods` up to `last`. The first is main.

    From `by_time` and `by_work` on, `lookup` gives the period to look from for a real time and for
    the hours worked. `of_job` and `of_hold` give calendars. `changes` add units, in order of time.
    A job that is `under_way` has started already, so nothing keeps it from starting.
    """

    calendars: np.ndarray
    periods: np.ndarray
    lookup: np.ndarray
    of_job: np.ndarray
    of_hold: np.ndarray
    changes: np.ndarray
    under_way: np.ndarray


def calendar_tables(
    project: Project, of_holds: Sequence[Hours], changes: Sequence[tuple[float, int, int]] = ()
) -> CalendarTables:
    timeline = project.timeline
    used = list(dict.fromkeys([timeline.main, *timeline.jobs, *of_holds]))
    arrays = project.memo.get("calendar tables", lambda: _flattened(used), used)
    number = {hours: place for place, hours in enumerate(used)}
    of_job, of_hold = (
        np.array([number[hours] for hours in own], dtype=np.int32)
        for own in (timeline.jobs, of_holds)
    )
    dated = np.array(sorted(changes), _CHANGE)
    under_way = np.zeros(len(of_job), dtype=bool)
    under_way[[project.index[id] for id in timeline.calendars.under_way]] = True
    return CalendarTables._make([*arrays, of_job, of_hold, dated, under_way])


def _flattened(used: list[Hours]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    calendars, periods, indices, first, entries = [], [], [], 0, 0
    for hours in used:
        own = np.zeros(len(hours.ends), _PERIOD)
        own["begin"], own["end"] = hours.begins, hours.ends
        own["before"], own["after"] = hours.before[:-1], hours.before[1:]
        times = np.arange(hours.low, hours.high + _STRIDE, _STRIDE)
        work = np.arange(0, hours.before[-1] + _STRIDE, _STRIDE)
        for found in (own["end"].searchsorted(times), own["after"].searchsorted(work)):
            indices.append(first + found.clip(max=len(own) - 1))
        first += len(own)
        extent = hours.ends[-1], hours.before[-1], hours.low
        calendars.append(
            (hours.unit, hours.weekly, *extent, first - 1, entries, entries + len(times))
        )
        periods.append(own)
        entries += len(times) + len(work)
    index = np.concatenate(indices).astype(np.int32)
    return np.array(calendars, _CALENDAR), np.concatenate(periods), index


@step
def _period_at(tables: CalendarTables, calendar: Any, time: float) -> tuple[np.int64, float]:
    """The first period that ends after that time, once so many weeks are taken off it."""
    weeks = 0.0
    if time >= calendar.last_end - NOISE:
        weeks = np.floor((time - calendar.last_end + NOISE) / WEEK) + 1
        time = min(max(time - weeks * WEEK, calendar.low), calendar.last_end)
    period = np.int64(tables.lookup[calendar.by_time + np.int64((time - calendar.low) / _STRIDE)])
    while period < calendar.last and tables.periods[period].end <= time + NOISE:
        period += 1
    return period, weeks


@step
def _reached(tables: CalendarTables, calendar: Any, worked: float) -> float:
    weeks = 0.0
    if worked - NOISE > calendar.total:
        weeks = np.ceil((worked - NOISE - calendar.total) / calendar.weekly)
        worked = min(max(worked - weeks * calendar.weekly, 0.0), calendar.total)
    number = np.int64(tables.lookup[calendar.by_work + np.int64(max(worked - NOISE, 0) / _STRIDE)])
    while number < calendar.last and tables.periods[number].after < worked - NOISE:
        number += 1
    period = tables.periods[number]
    return min(period.end, period.begin + worked - period.before) + weeks * WEEK


@step
def work_inline(tables: CalendarTables, number: int, time: float, amount: float) -> tuple:
    """When work on a calendar can begin from that time on, and when that amount is then done."""
    if time == np.inf:
        return time, time
    calendar = tables.calendars[number]
    found, weeks = _period_at(tables, calendar, time)
    period = tables.periods[found]
    begin = period.begin + weeks * WEEK
    start, hours = max(time, begin), amount * calendar.unit
    if start - begin + hours <= period.end - period.begin:
        return start, start + hours
    worked = period.before + weeks * calendar.weekly + start - begin
    return start, max(start, _reached(tables, calendar, worked + hours))


@routine
def work_from(tables: CalendarTables, number: int, time: float, amount: float) -> tuple:
    """The same, compiled once for all callers."""
    return work_inline(tables, number, time, amount)


@step
def is_under_way(tables: CalendarTables | None, job: int) -> bool:
    if tables is None:
        return False
    return tables.under_way[job]


@step
def job_opens(tables: CalendarTables | None, job: int, time: float) -> float:
    """The first moment from then on at which the job's calendar works."""
    if tables is None:
        return time
    return work_from(tables, np.int64(tables.of_job[job]), time, 0.0)[0]


@step
def job_end(tables: CalendarTables | None, job: int, start: float, duration: float) -> float:
    if tables is None:
        return start + duration
    return work_from(tables, np.int64(tables.of_job[job]), start, duration)[1]


@step
def delay_end(tables: CalendarTables | None, hold: int, time: float, delay: float) -> float:
    if tables is None:
        return time + delay
    if delay <= 0:
        return time
    return work_from(tables, np.int64(tables.of_hold[hold]), time, delay)[1]


@routine
def _worked(tables: CalendarTables, number: int, time: float) -> float:
    calendar = tables.calendars[number]
    found, weeks = _period_at(tables, calendar, time)
    period = tables.periods[found]
    return period.before + weeks * calendar.weekly + max(0.0, time - weeks * WEEK - period.begin)


@step
def job_closed(tables: CalendarTables | None, job: int, time: float) -> float:
    """The last moment up to then at which the job's calendar worked."""
    if tables is None:
        return time
    number = np.int64(tables.of_job[job])
    return min(time, _reached(tables, tables.calendars[number], _worked(tables, number, time)))


@step
def main_work(tables: CalendarTables | None, first: float, last: float) -> float:
    """The project time between two times."""
    if tables is None:
        return last - first
    main = np.int64(0)
    return (_worked(tables, main, last) - _worked(tables, main, first)) / tables.calendars[0].unit


@step
def next_change(tables: CalendarTables | None, done: int) -> float:
    """When a capacity changes next, after so many changes."""
    if tables is None:
        return np.inf
    return tables.changes[done].time if done < len(tables.changes) else np.inf


@step
def apply_changes(tables: CalendarTables | None, done: int, now: float, free: np.ndarray) -> int:
    """Add the units that have come or gone by now. Return how many changes are then done."""
    if tables is not None:
        while next_change(tables, done) <= now + NOISE:
            free[tables.changes[done].resource] += tables.changes[done].units
            done += 1
    return done


@kernel
def to_project_time(tables: CalendarTables, times: np.ndarray) -> None:
    """Turn a matrix of real times into project times, in place, as `Timeline.time` does."""
    main, zero = tables.calendars[0], _worked(tables, np.int64(0), 0.0)
    for row in range(times.shape[0]):
        for column in range(times.shape[1]):
            real = times[row, column]
            if 0 < real < np.inf:
                found, weeks = _period_at(tables, main, real)
                period = tables.periods[found]
                end, worked = period.begin + weeks * WEEK, period.before + weeks * main.weekly
                time = max(0.0, worked + max(0.0, real - end) - zero) / main.unit
                if real <= end + NOISE:
                    begin = max(0.0, _reached(tables, main, worked))
                    if real - begin > NOISE and end - begin > NOISE:
                        time += SLIVER * min(1.0, (real - begin) / (end - begin))
                times[row, column] = time


@kernel
def to_real_time(tables: CalendarTables, times: np.ndarray) -> None:
    """The way back, as `Timeline.real` goes it."""
    main, number = tables.calendars[0], np.int64(0)
    zero = _worked(tables, number, 0.0)
    for row in range(times.shape[0]):
        for column in range(times.shape[1]):
            time = times[row, column]
            if 0 < time < np.inf:
                worked, begin = zero + time * main.unit, 0.0
                if time > 1.001 * SLIVER:
                    earlier = _reached(tables, main, worked - 1.001 * SLIVER * main.unit)
                    found, weeks = _period_at(tables, main, earlier - 2 * NOISE)
                    period = tables.periods[found]
                    begin = period.end + weeks * WEEK
                rest = work_from(tables, number, begin, 0.0)[0] - begin
                past = time - (_worked(tables, number, begin) - zero) / main.unit
                if past <= 0 or past > 1.001 * SLIVER or rest <= NOISE:
                    times[row, column] = max(0.0, _reached(tables, main, worked))
                else:
                    times[row, column] = begin + np.rint(60 * rest * min(1.0, past / SLIVER)) / 60
