"""The lane kernel for job-based policies: jobs start in the order of a list."""

from typing import Any

import numpy as np

from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    LANES,
    cast_like,
    fill,
    less,
    load,
    maximum,
    minimum,
    select,
    store,
    zeros,
)
from stochsched.simulation.calendar_tables import CalendarTables, begin_work, is_under_way
from stochsched.simulation.fast_paths.network import Arcs, Needs
from stochsched.simulation.fast_paths.steps import LaneTimes, ready_time, run_job


@step
def _room(needs: Needs, need: int, start: Any) -> tuple[Any, Any]:
    """How much the other jobs may hold at that time, and when that changes next."""
    resource = needs.resource[need]
    room = fill(start, needs.capacities[resource] - needs.amount[need])
    following = fill(start, np.inf)
    for change in range(needs.first_change[resource], needs.first_change[resource + 1]):
        time, units = needs.changes[change, 0], needs.changes[change, 1]
        ahead = less(start, time)
        following = minimum(following, select(ahead, fill(start, time), np.inf))
        room = select(ahead, room, units - needs.amount[need])
    return room, following


@step
def _wait_for_room(ready: Any, started: np.ndarray, needs: Needs, need: int, times: Any) -> Any:
    """Move on from event to event until enough is free of a resource that has no rows.

    It counts in double precision, which is exact for any number of units.
    """
    completions, column = times
    demands, start = needs.demands[:, needs.resource[need]], ready
    while True:
        now = cast_like(needs.changes, start)
        (room, following), held = _room(needs, need, now), fill(now, 0)
        for job in started:
            if demands[job]:
                completion = cast_like(now, load(completions, job, column))
                running = less(now, completion)
                following = minimum(following, select(running, completion, np.inf))
                held = held + select(running, fill(now, demands[job]), 0)
        # In single precision, a change may round to the present. It then counts as past.
        following = cast_like(start, following)
        crowded = less(room, held) & less(start, following) & less(following, np.inf)
        if not crowded:
            return start
        start = select(crowded, following, start)


@step
def _next_try(tables: CalendarTables | None, needs: Needs, job: int, start: Any, tried: Any) -> Any:
    """Wait for the job's calendar. A capacity may have fallen by then, so it must try again."""
    if tables is None:
        return start, True, start
    opens = cast_like(
        start, begin_work(tables, tables.of_job[job], cast_like(needs.changes, start))[0]
    )
    return opens, len(needs.changes) == 0 or not less(tried, opens), opens


@kernel
def simulate_order(
    order: np.ndarray, arcs: Arcs, needs: Needs, free: np.ndarray, times: LaneTimes
) -> None:
    """Simulate the jobs of `order`, which may be a beginning only. `free` is scratch.

    Each resource's rows of `free` hold, in ascending order, when its units fall free. A job that
    needs r units starts no earlier than the r-th, and its completion replaces the first r.
    """
    durations, _, completions, makespans = times
    zero = zeros(durations)
    for column in range(0, durations.shape[1], LANES):
        for unit in range(len(free)):
            store(free, unit, 0, zero)
        start = makespan = zero
        ended = 0
        for place in range(len(order)):
            job = order[place]
            start = maximum(start, ready_time(zero, arcs, job, column, times))
            is_settled, tried = is_under_way(arcs.calendars, job), fill(zero, -1)
            while not is_settled:
                for need in range(needs.first[job], needs.first[job + 1]):
                    first = needs.first_unit[needs.resource[need]]
                    if first < needs.first_unit[needs.resource[need] + 1]:
                        start = maximum(start, load(free, first + needs.amount[need] - 1, 0))
                        continue
                    while ended < place and not less(
                        start, load(completions, order[ended], column)
                    ):
                        ended += 1
                    started = order[ended:place]
                    start = _wait_for_room(start, started, needs, need, (completions, column))
                start, is_settled, tried = _next_try(arcs.calendars, needs, job, start, tried)
            completion = run_job(arcs, times, job, column, start)
            makespan = maximum(makespan, completion)
            for need in range(needs.first[job], needs.first[job + 1]):
                amount, resource = needs.amount[need], needs.resource[need]
                end = needs.first_unit[resource + 1]
                for unit in range(needs.first_unit[resource], end):
                    time = completion
                    if unit + amount < end:
                        time = minimum(time, load(free, unit + amount, 0))
                    store(free, unit, 0, maximum(time, load(free, unit, 0)))
        store(makespans, 0, column, makespan)
