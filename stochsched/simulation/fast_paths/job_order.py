"""The lane kernel for job-based policies: jobs start in the order of a list."""

from typing import Any

import numpy as np

from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import LANES, fill, less, load, maximum, minimum, select, store, zeros
from stochsched.simulation.fast_paths.network import Arcs, Needs
from stochsched.simulation.fast_paths.steps import LaneTimes, ready_time, run_job

_EXACT_IN_SINGLE_PRECISION = 2**24


@step
def _crowded_lanes(started: np.ndarray, demands: np.ndarray, room: int, times: Any) -> np.uint64:
    """Count in whole numbers what is held at the times in the last job's row."""
    completions, column = times
    crowded = np.uint64(0)
    for lane in range(LANES):
        held, now = 0, completions[started[-1], column + lane]
        for job in started:
            if completions[job, column + lane] > now:
                held += demands[job]
        crowded |= np.uint64(held > room) << np.uint64(lane)
    return crowded


@step
def _wait_for_room(start: Any, started: np.ndarray, needs: Needs, need: int, times: Any) -> Any:
    """Move on from completion to completion until enough of a huge capacity is free.

    The last of the `started` jobs is the one that waits.
    """
    completions, column = times
    demands, capacity = (
        needs.demands[:, needs.resource[need]],
        needs.capacities[needs.resource[need]],
    )
    room = capacity - needs.amount[need]
    while True:
        store(completions, started[-1], column, start)
        following, held = fill(start, np.inf), fill(start, 0)
        for job in started:
            completion = load(completions, job, column)
            running = less(start, completion) * np.uint64(demands[job] > 0)
            following = minimum(following, select(running, completion, np.inf))
            held = held + select(running, fill(start, demands[job]), 0)
        crowded = less(fill(start, room), held)
        if capacity > _EXACT_IN_SINGLE_PRECISION:
            crowded = _crowded_lanes(started, demands, room, times)
        if not crowded:
            return start
        start = select(crowded, following, start)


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
            for need in range(needs.first[job], needs.first[job + 1]):
                first = needs.first_unit[needs.resource[need]]
                if first < needs.first_unit[needs.resource[need] + 1]:
                    start = maximum(start, load(free, first + needs.amount[need] - 1, 0))
                else:
                    while ended < place and not less(
                        start, load(completions, order[ended], column)
                    ):
                        ended += 1
                    started = order[ended : place + 1]
                    start = _wait_for_room(start, started, needs, need, (completions, column))
            completion = run_job(times, job, column, start)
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
