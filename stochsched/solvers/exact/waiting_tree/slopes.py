"""What a later start of each job does to a sum of the jobs' costs, at least.

In a scenario, a job's *slope* is the weight of the jobs that any delay of it delays as much: itself
if it is due, and those whose start it decides along plain arcs.
"""

from typing import Any

import numpy as np

from stochsched.jit.bitsets import list_members
from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import LANES, at_most, fill, load, maximum, select, store, zeros
from stochsched.solvers.exact.waiting_tree.system import System
from stochsched.solvers.exact.waiting_tree.times import Times


@step
def cost_of(terms: np.ndarray, job: int, completion: Any) -> Any:
    return maximum(completion - terms[job].due, 0) * terms[job].weight


@step
def added_cost(terms: np.ndarray, times: Times, job: int, column: int) -> Any:
    """By the job's delay in a trial. It is no difference of costs, which would lose digits."""
    before = maximum(load(times.completions, job, column), terms[job].due)
    return maximum(load(times.completions, times.row[job], column) - before, 0) * terms[job].weight


@routine
def find_slopes(system: System, times: Times, terms: np.ndarray, slopes: np.ndarray) -> None:
    """Where a cycle upsets the order, a weight is left out, which only weakens the estimates."""
    completions, members, zero = times.completions, system.members, zeros(slopes)
    for job in range(len(slopes)):
        for column in range(0, slopes.shape[1], LANES):
            is_due = at_most(fill(zero, terms[job].due), load(completions, job, column))
            store(slopes, job, column, select(is_due, fill(zero, terms[job].weight), 0))
    for place in range(len(slopes) - 1, -1, -1):
        job = system.order[place]
        count = list_members(system.plain, job, members)
        for column in range(0, slopes.shape[1], LANES):
            end, length = load(completions, job, column), load(times.durations, job, column)
            slope = load(slopes, job, column)
            for earlier in members[:count]:
                decides = at_most(end, load(completions, earlier, column) + length)
                passed = select(decides, slope, 0)
                store(slopes, earlier, column, load(slopes, earlier, column) + passed)
                # A job may have two such predecessors, and a common cause must count it once.
                slope = slope - passed
