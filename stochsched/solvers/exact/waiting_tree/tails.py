"""What a later start of each job does to the makespan, at least.

A job's *tail* is the longest path from its start, along lags and plain arcs.
"""

import numpy as np

from stochsched.jit.bitsets import has, insert, list_members
from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import LANES, less, load, maximum, store, zeros
from stochsched.solvers.exact.waiting_tree.system import System
from stochsched.solvers.exact.waiting_tree.times import Times


@step
def raise_to_makespans(times: Times, target: np.ndarray) -> None:
    for job in times.last:
        for column in range(0, target.shape[1], LANES):
            end = load(times.completions, times.row[job], column)
            store(target, 0, column, maximum(end, load(target, 0, column)))


@step
def _pass_back(times: Times, tails: np.ndarray, earlier: int, rest: tuple) -> None:
    """`rest` is the matrix and row of a path that follows the earlier job's end."""
    rise = zeros(tails)
    for column in range(0, tails.shape[1], LANES):
        old = load(tails, earlier, column)
        new = load(rest[0], rest[1], column) + load(times.durations, earlier, column)
        rise = maximum(new - old, rise)
        store(tails, earlier, column, maximum(old, new))
    if less(zeros(tails), rise):
        insert(times.moved, 0, earlier)


@routine
def extend_tails(system: System, times: Times, tails: np.ndarray) -> None:
    """Pass back the tails of the jobs in `times.moved`.

    Where a cycle upsets the order, a duration is left out, which only weakens the estimates.
    """
    lags, spare = times.lags, len(times.completions) - 1
    for place in range(len(tails) - 1, -1, -1):
        job = np.int64(system.order[place])
        if not has(times.moved, 0, job):
            continue
        for k in range(list_members(system.plain, job, system.members)):
            _pass_back(times, tails, system.members[k], (tails, job))
        for lag in range(lags.first[job], lags.first[job + 1]):
            for column in range(0, tails.shape[1], LANES):
                rest = load(tails, job, column) + load(lags.after_end, lag, column)
                store(times.completions, spare, column, rest)
            _pass_back(times, tails, lags.before[lag], (times.completions, spare))
