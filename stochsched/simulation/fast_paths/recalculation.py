"""Links as a planning tool times them: by each scenario's own durations, with no resource limits.

That looks ahead, so it is no policy's run. The same pass can take a policy's starts as given, and
then only holds each task's finish until its links allow it.
"""

from typing import Any

import numpy as np

from stochsched.instances.calendars.arithmetic import NOISE
from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import LANES, fill, less, load, maximum, minimum, select, store, zeros
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    begin_work,
    project_time,
    reached,
    real_time,
)
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.fast_paths.typed_network import FIRST, GIVEN, JOB, POINT, TypedNetwork


@routine
def _shift(tables: CalendarTables, number: int, pair: np.ndarray, is_lead: bool) -> None:
    """Rows of a time and an amount become those of when work opens then, and of when it is done.

    A lead that counts back to a break lets work start at that break's end.
    """
    calendar, time, past = tables.calendars[number], load(pair, 0, 0), 2 * NOISE * is_lead
    hours = load(pair, 1, 0) * calendar.unit
    opens, worked = begin_work(tables, number, time)
    counts = less(fill(hours, NOISE), maximum(hours, zeros(pair) - hours))
    store(pair, 0, 0, opens)
    store(pair, 1, 0, select(counts, reached(tables, calendar, worked + hours + past) - past, time))


@step
def _shifted(
    tables: CalendarTables | None, number: int, pair: Any, time: Any, amount: Any, is_lead: bool
) -> Any:
    """The amount may be negative."""
    if tables is None:
        return time, time + amount
    store(pair, 0, 0, time)
    store(pair, 1, 0, amount)
    _shift(tables, number, pair, np.bool_(is_lead))
    return load(pair, 0, 0), load(pair, 1, 0)


@routine
def _convert(tables: CalendarTables, pair: np.ndarray, to_real: bool) -> None:
    for lane in range(LANES if to_real else 0):
        pair[0, lane] = real_time(tables, pair[0, lane])
    if not to_real:
        store(pair, 0, 0, project_time(tables, load(pair, 0, 0)))


@step
def _converted(tables: CalendarTables | None, pair: Any, time: Any, to_real: bool) -> Any:
    if tables is None:
        return time
    store(pair, 0, 0, time)
    _convert(tables, pair, np.bool_(to_real))
    return load(pair, 0, 0)


@step
def _waits(network: TypedNetwork, number: int, events: Any, durations: Any, column: int) -> Any:
    """When the node's edges let it start, and when they let it finish."""
    node, zero = network.nodes[number], zeros(events)
    start, held = fill(zero, np.inf if node.kind == FIRST else node.earliest), zero
    for k in range(network.first[number], network.first[number + 1]):
        edge = network.edges[k]
        time = load(events, edge.event, 0)
        if edge.lag or edge.share:
            lag = load(durations, edge.row, column) * edge.share + edge.lag
            is_lead = min(edge.lag, edge.share) < 0 and not edge.to_finish
            time = _shifted(network.tables, edge.calendar, events[-2:], time, lag, is_lead)[1]
        if node.kind == FIRST:
            start = minimum(start, time)
        elif edge.to_finish and node.kind != POINT:
            held = maximum(held, time)
        else:
            start = maximum(start, time)
    return start, held


@kernel
def recalculate(
    network: TypedNetwork, events: np.ndarray, all_times: bool, times: LaneTimes
) -> None:
    """`events` is scratch, a vector wide: a row for each, and two more. It leaves project times."""
    tables, pair, zero = network.tables, events[-2:], zeros(events)
    for column in range(0, times.makespans.shape[1], LANES):
        makespan = zero
        for number in network.order:
            node = network.nodes[number]
            start, held = _waits(network, number, events, times.durations, column)
            end = start
            if node.kind == GIVEN:
                own = load(times.completions, node.row, column)
                start = _converted(tables, pair, load(times.starts, node.row, column), True)
                end = maximum(_converted(tables, pair, own, True), held)
                held = _converted(tables, pair, held, False)
                store(times.completions, node.row, column, maximum(own, held))
            elif node.row >= 0:
                length = load(times.durations, node.row, column)
                if node.kind == JOB and less(zero, held):
                    start = maximum(
                        start, _shifted(tables, node.calendar, pair, held, zero - length, False)[1]
                    )
                start, end = _shifted(tables, node.calendar, pair, start, length, False)
                end = maximum(maximum(start, end), held)
                makespan = maximum(makespan, end)
                if all_times:
                    store(times.starts, node.row, column, _converted(tables, pair, start, False))
                    store(times.completions, node.row, column, _converted(tables, pair, end, False))
            store(events, 2 * number, 0, start)
            store(events, 2 * number + 1, 0, end)
        store(times.makespans, 0, column, _converted(tables, pair, makespan, False))
