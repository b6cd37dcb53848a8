"""Calendars as tables for kernels, which then count in real time.

The arithmetic is that of `instances/calendars/arithmetic.py`, on vectors. A vector of one lane
serves a single scenario, so that all kernels get the same times to the last bit. The steps that
take `None` for the tables leave plain addition for a project that has one calendar.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.calendars.arithmetic import NOISE, WEEK, Hours
from stochsched.instances.calendars.timeline import SLIVER
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import (
    LANES,
    at_most,
    cast_like,
    fill,
    floor,
    lane_matrix,
    least,
    less,
    load,
    look_up,
    maximum,
    minimum,
    select,
    single,
    store,
)

MAIN_NUMBER, ELAPSED_NUMBER = 0, 1
# The index has an entry for each half hour, in which few periods end, unless that takes too many.
_STRIDE, _MOST_ENTRIES = 0.5, 2**23
# No project lasts so many hours, and up to here the weeks can be counted.
_FOREVER = 1e15

_CALENDAR = np.dtype(
    [(name, "f8") for name in ("unit", "weekly", "last_end", "total", "zero", "density")]
    + [(name, "f8") for name in ("by_time", "by_work", "last_by_time", "last_by_work")]
)


class CalendarTables(NamedTuple):
    """Each of the `calendars` is an `Hours`. Main and real time come first.

    A row of `periods` has a begin, an end, the hours worked before it, and the end of the one
    before. From `by_time` and `by_work` on, `rows` gives the row to look from for a real time and
    for the hours worked, in `density` entries an hour. A job that is `under_way` has started
    already, so nothing keeps it from starting. `of_job` and `of_delay` give calendars.
    """

    calendars: np.ndarray
    periods: np.ndarray
    rows: np.ndarray
    of_job: np.ndarray
    under_way: np.ndarray
    of_delay: np.ndarray


def calendar_tables(
    project: Project, of_delays: Sequence[Hours] | None = None
) -> CalendarTables | None:
    """None if the project has one calendar. By default the delays are those of its `arc_table`."""
    if not project.has_calendars:
        return None
    number, tables = project.memo.get("calendar tables", lambda: _tables_of(project))
    return tables if of_delays is None else tables._replace(of_delay=_numbers(number, of_delays))


def _numbers(number: Mapping[Hours, int], calendars: Iterable[Hours]) -> np.ndarray:
    return np.array([number[hours] for hours in calendars], dtype=np.int32)


def _tables_of(project: Project) -> tuple[dict[Hours, int], CalendarTables]:
    timeline, index = project.timeline, project.index
    used = [timeline.main, timeline.elapsed]
    used += dict.fromkeys(h for h in (*timeline.jobs, *timeline.lags) if h not in used[:2])
    number = {hours: place for place, hours in enumerate(used)}
    of_arcs = [[timeline.main] * len(earlier) for earlier in project.predecessors]
    for lag, hours in zip(project.lags, timeline.lags, strict=True):
        of_arcs[index[lag.after]].append(hours)
    under_way = np.zeros(len(index), dtype=bool)
    under_way[[index[id] for id in timeline.calendars.under_way]] = True
    return number, tables_for(used)._replace(
        of_job=_numbers(number, timeline.jobs),
        under_way=under_way,
        of_delay=_numbers(number, chain.from_iterable(of_arcs)),
    )


def tables_for(used: Sequence[Hours]) -> CalendarTables:
    """These calendars alone, in this order. Nothing is looked up before the project's start."""
    stride = _STRIDE * 2 ** np.ceil(
        np.log2(max(1, sum(2 * hours.high for hours in used) / _STRIDE / _MOST_ENTRIES))
    )
    periods: list[Any] = []
    calendars, indices, rows, entries = [], [], 0, 0
    for hours in used:
        begins, ends, before = map(np.array, (hours.begins, hours.ends, hours.before))
        own = np.column_stack([begins, ends, before[:-1], np.append(0, ends[:-1]).clip(0)])
        # The last row stops a search that rounding has carried past the last period.
        periods += [own, [(ends[-1], np.inf, before[-1], ends[-1])]]
        zero, places = hours.worked(0.0), []
        for keys, first in ((ends, 0.0), (before[1:], zero - NOISE)):
            marks = np.arange(first // 24 * 24 - 24, keys[-1] + stride, stride)
            indices.append(rows + keys.searchsorted(marks, "right").clip(max=len(own) - 1))
            places.append((entries - marks[0] / stride, entries + len(marks) - 1))
            entries += len(marks)
        rows += len(own) + 1
        extent = hours.unit, hours.weekly, ends[-1], before[-1], zero, 1 / stride
        calendars.append((*extent, *np.transpose(places).flat))
    table = lane_matrix(-(-rows // 4), LANES, np.float64).reshape(-1, 4)
    table[:rows] = np.concatenate(periods)
    index, none = np.concatenate(indices).astype(np.int32), np.zeros(0, dtype=np.int32)
    return CalendarTables(np.array(calendars, _CALENDAR), table, index, none, none == 0, none)


@step
def period_at(tables: CalendarTables, calendar: Any, time: Any) -> tuple:
    """Of the first period that ends after that time: its begin, the hours worked before it, and
    when the break before it began. Past the table, the last week repeats.
    """
    late = minimum(time, _FOREVER) + NOISE
    weeks = maximum(floor((late - calendar.last_end) * (1 / WEEK)) + 1, 0)
    shift, skipped = weeks * WEEK, fill(time, 0)
    late = maximum(late - shift, 0)
    place = minimum(late * calendar.density + calendar.by_time, calendar.last_by_time)
    begin, end, before, rest = look_up(tables.rows, place, None, tables.periods)
    while True:
        passed = at_most(end, late)
        if not passed:
            return begin + shift, before + weeks * calendar.weekly, rest + shift
        skipped = select(passed, skipped + 1, skipped)
        begin, end, before, rest = look_up(tables.rows, place, skipped, tables.periods)


@step
def reached(tables: CalendarTables, calendar: Any, worked: Any) -> Any:
    """The first time at which so many hours are worked."""
    nearly = minimum(worked, _FOREVER) - NOISE
    weeks = maximum(floor((nearly - calendar.total) * (1 / calendar.weekly)) + 1, 0)
    shift, skipped = weeks * calendar.weekly, fill(worked, 0)
    nearly = maximum(nearly - shift, calendar.zero - NOISE)
    place = minimum(nearly * calendar.density + calendar.by_work, calendar.last_by_work)
    begin, end, before, _ = look_up(tables.rows, place, None, tables.periods)
    while True:
        passed = less(before + (end - begin), nearly)
        if not passed:
            return minimum(end, begin + (worked - shift - before)) + weeks * WEEK
        skipped = select(passed, skipped + 1, skipped)
        begin, end, before, _ = look_up(tables.rows, place, skipped, tables.periods)


@step
def begin_work(tables: CalendarTables, number: int, time: Any) -> tuple:
    """When work on a calendar can begin from that time on, and the hours worked by then."""
    begin, before, _ = period_at(tables, tables.calendars[number], time)
    start = maximum(time, begin)
    return start, before + (start - begin)


@step
def end_work(tables: CalendarTables, number: int, begun: tuple, amount: Any) -> Any:
    """When that amount is then done."""
    calendar, (start, worked) = tables.calendars[number], begun
    hours = amount * calendar.unit
    end = maximum(start, reached(tables, calendar, worked + hours))
    return select(less(fill(hours, NOISE), hours), end, start)


@step
def work(tables: CalendarTables, number: int, time: Any, amount: Any) -> tuple:
    """The start and the end, in the precision of `time`."""
    begun = begin_work(tables, number, cast_like(tables.periods, time))
    end = end_work(tables, number, begun, cast_like(tables.periods, amount))
    return cast_like(time, begun[0]), cast_like(time, end)


@step
def project_time(tables: CalendarTables, time: Any) -> Any:
    """Of a real time, as `Timeline.time` gives it."""
    main, real = tables.calendars[0], cast_like(tables.periods, time)
    begin, before, rest = period_at(tables, main, real)
    found = maximum(before + maximum(real - begin, 0) - main.zero, 0) / main.unit
    in_break = at_most(real, begin + NOISE) & less(rest + NOISE, minimum(real, begin))
    if in_break:
        found = select(in_break, found + minimum((real - rest) / (begin - rest), 1) * SLIVER, found)
    return cast_like(time, found)


@routine
def work_from(tables: CalendarTables, number: int, time: float, amount: float) -> tuple:
    """`work` for one scenario, compiled once for all callers."""
    start, end = work(tables, number, single(time), single(amount))
    return least(start), least(end)


@routine
def _worked(tables: CalendarTables, number: int, time: float) -> float:
    begin, before, _ = period_at(tables, tables.calendars[number], single(time))
    return least(before) + max(0.0, time - least(begin))


@routine
def _reached(tables: CalendarTables, number: int, worked: float) -> float:
    return least(reached(tables, tables.calendars[number], single(worked)))


@step
def has_tables(tables: CalendarTables | None) -> bool:
    return tables is not None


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
def delay_end(tables: CalendarTables | None, number: int, time: float, delay: float) -> float:
    if tables is None:
        return time + delay
    if delay <= 0:
        return time
    return work_from(tables, np.int64(tables.of_delay[number]), time, delay)[1]


@step
def job_closed(tables: CalendarTables | None, job: int, time: float) -> float:
    """The last moment up to then at which the job's calendar worked."""
    if tables is None:
        return time
    number = np.int64(tables.of_job[job])
    return min(time, _reached(tables, number, _worked(tables, number, time)))


@step
def main_work(tables: CalendarTables | None, first: float, last: float) -> float:
    """The project time between two times."""
    if tables is None:
        return last - first
    main = np.int64(0)
    return (_worked(tables, main, last) - _worked(tables, main, first)) / tables.calendars[0].unit


@step
def in_project_time(tables: CalendarTables | None, time: Any) -> Any:
    if tables is None:
        return time
    return project_time(tables, time)


@kernel
def convert_lanes(tables: CalendarTables, times: np.ndarray) -> None:
    """Turn a lane matrix of real times into project times, in place."""
    for row in range(times.shape[0]):
        for column in range(0, times.shape[1], LANES):
            store(times, row, column, project_time(tables, load(times, row, column)))


def to_project_time(tables: CalendarTables | None, times: np.ndarray) -> None:
    """The same for any array."""
    if tables is None:
        return None
    if times.ndim == 2 and times.flags.c_contiguous and times.shape[1] % LANES == 0:
        return convert_lanes(tables, times)
    lanes = lane_matrix(1, times.size, np.float64)
    lanes[0, : times.size] = times.flat
    convert_lanes(tables, lanes)
    times[...] = lanes[0, : times.size].reshape(times.shape)
    return None


@routine
def real_time(tables: CalendarTables, project_time: float) -> float:
    """The way back, as `Timeline.real` goes it."""
    if project_time >= _FOREVER:
        return project_time
    main = tables.calendars[MAIN_NUMBER]
    real = max(_reached(tables, np.int64(MAIN_NUMBER), project_time * main.unit + main.zero), 0.0)
    begin, before, rest = period_at(tables, main, single(real))
    opens, closed = least(begin), least(rest)
    # A time just past a break's beginning stands for a moment in that break.
    share = (project_time - max(least(before) - main.zero, 0.0) / main.unit) / SLIVER
    if 0 < share <= 1.001 and closed + NOISE < opens:
        return closed + np.floor((opens - closed) * min(share, 1.0) * 60 + 0.5) / 60
    return real


def real_times(tables: CalendarTables | None, times: Sequence[float] | np.ndarray) -> np.ndarray:
    found = np.array(times, dtype=float)
    if tables is not None:
        _make_real(tables, found)
    return found


@kernel
def _make_real(tables: CalendarTables, times: np.ndarray) -> None:
    for place in range(len(times)):
        times[place] = real_time(tables, times[place])
