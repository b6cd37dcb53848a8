"""The lane kernel for waiting conditions: each job starts as soon as its conditions allow."""

from typing import Any

import numpy as np

from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import LANES, WIDE, less, load_like, maximum, store, wide_zeros, zeros
from stochsched.simulation.fast_paths.network import Network
from stochsched.simulation.fast_paths.steps import (
    LaneTimes,
    first_completion,
    ready_time,
    run_job,
    span,
)


@step
def _sweep(zero: Any, network: Network, times: LaneTimes, column: int) -> bool:
    """One pass over the jobs. Return whether, in a system with cycles, a start moved."""
    makespan, moved = zero, False
    for job in network.order:
        start = ready_time(zero, network.arcs, job, column, times)
        for choice in range(*span(network.first_choice, job)):
            rows = span(network.first_member, choice)
            first = first_completion(zero, times.completions, network.member, rows, column)
            start = maximum(start, first)
        if network.cyclic:
            moved |= less(start, load_like(zero, times.starts, job, column)) != 0
        makespan = maximum(makespan, run_job(network.arcs, times, job, column, start))
    store(times.makespans, 0, column, makespan)
    return moved


@kernel
def simulate_network(network: Network, times: LaneTimes) -> None:
    jobs, width = times.durations.shape
    if network.cyclic:
        # Coming down from infinity, jobs that take no time cannot release each other in a circle.
        for job in range(jobs):
            for column in range(width):
                times.starts[job, column] = times.completions[job, column] = np.inf
    column = 0
    while column < width:
        if column + WIDE <= width:
            if not _sweep(wide_zeros(times.durations), network, times, column):
                column += WIDE
        elif not _sweep(zeros(times.durations), network, times, column):
            column += LANES
