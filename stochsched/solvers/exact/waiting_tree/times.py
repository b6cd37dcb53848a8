"""Each scenario's completion times under a node's conditions, kept up to date incrementally."""

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.bitsets import clear, empty_sets, has, insert, list_members, overlap
from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import (
    LANES,
    fill,
    lane_matrix,
    less,
    load,
    maximum,
    minimum,
    store,
    total,
    zeros,
)
from stochsched.jit.structs import Struct
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.lags import Lags, finishing_first, lags_of
from stochsched.solvers.exact.waiting_tree.system import System, sort_jobs


class Times(Struct):
    """Job j's completions are in row `row[j]`: row j, or one in the lower half during a trial.

    One more row is scratch. `moved` holds the jobs that the latest change delayed, and `last` those
    whose finish no job awaits. `earliest` are the completions by the release times alone.
    """

    durations: np.ndarray
    lags: Lags
    earliest: np.ndarray
    completions: np.ndarray
    row: np.ndarray
    moved: np.ndarray
    last: np.ndarray


def new_times(project: Project, durations: np.ndarray) -> Times:
    jobs, lags, earliest = len(project.jobs), lags_of(project, durations), durations
    followed = {job for earlier in finishing_first(project) for job in earlier}
    if lags.release.any():
        earliest = padded(durations + lags.release[:, None], durations.dtype)
    return Times(
        durations,
        lags,
        earliest,
        lane_matrix(2 * jobs + 1, durations.shape[1], durations.dtype),
        np.arange(jobs, dtype=np.int32),
        empty_sets(1, jobs),
        np.array([job for job in range(jobs) if job not in followed], dtype=np.int32),
    )


@step
def _wait_for_one(times: Times, job: int, target: int, awaited: tuple) -> None:
    """Let the job wait for one of some rows, whose number is known when this is compiled."""
    completions, own = times.completions, times.row[job]
    rise = zeros(completions)
    for column in range(0, completions.shape[1], LANES):
        ready = load(completions, awaited[0], column)
        for k in range(1, len(awaited)):
            ready = minimum(ready, load(completions, awaited[k], column))
        old, new = load(completions, own, column), ready + load(times.durations, job, column)
        rise = maximum(new - old, rise)
        store(completions, target, column, maximum(old, new))
    if less(zeros(completions), rise):
        times.row[job] = target
        insert(times.moved, 0, job)


@routine
def _wait(times: Times, job: int, target: int, members: np.ndarray, count: int) -> None:
    """Let the job wait for one of `members[:count]`, writing its completions to `target`."""
    completions, row, spare = times.completions, times.row, len(times.completions) - 1
    first = np.int64(row[members[0]])
    for k in range(2, count - 1, 2):
        one, other = row[members[k - 1]], row[members[k]]
        for column in range(0, completions.shape[1], LANES):
            end = minimum(load(completions, one, column), load(completions, other, column))
            store(completions, spare, column, minimum(end, load(completions, first, column)))
        first = np.int64(spare)
    last = np.int64(row[members[count - 1]])
    if count & 1 and count > 1:
        _wait_for_one(times, job, target, (first, np.int64(row[members[count - 2]]), last))
    else:
        _wait_for_one(times, job, target, (first, last))


@routine
def _follow(system: System, times: Times, job: int, target: int, everything: bool) -> None:
    """Apply those of the job's arcs, lags and conditions that name a moved job, or all of them."""
    members = system.members
    if everything or overlap(system.plain, job, times.moved, 0):
        for k in range(list_members(system.plain, job, members)):
            if everything or has(times.moved, 0, members[k]):
                _wait_for_one(times, job, target, (np.int64(times.row[members[k]]),))
    lags, completions = times.lags, times.completions
    for lag in range(lags.first[job], lags.first[job + 1]):
        if everything or has(times.moved, 0, lags.before[lag]):
            row, spare = times.row[lags.before[lag]], len(completions) - 1
            for column in range(0, completions.shape[1], LANES):
                ready = load(completions, row, column) + load(lags.after_end, lag, column)
                store(completions, spare, column, ready)
            _wait_for_one(times, job, target, (spare,))
    entry = system.jobs[job].newest
    while entry >= 0:
        if everything or overlap(system.for_any, entry, times.moved, 0):
            _wait(times, job, target, members, list_members(system.for_any, entry, members))
        entry = system.entries[entry].previous


@routine
def simulate(system: System, times: Times) -> bool:
    """Compute all completions anew. False if some jobs wait for each other for ever."""
    completions, jobs, cyclic = times.completions, len(times.row), system.state[0].cyclic
    zero = zeros(completions)
    # Coming down from infinity, jobs that take no time cannot release each other in a circle.
    for job in range(jobs if cyclic else 0):
        for column in range(0, completions.shape[1], LANES):
            store(completions, job, column, fill(zero, np.inf))
    turn, quiet = 0, 0
    # Each round settles a further job. After that, only the rounding of lags could lower a time.
    while quiet < jobs and turn < jobs * (jobs + 1):
        job = system.order[turn % jobs]
        turn, quiet = turn + 1, quiet + 1
        times.row[job] = row = jobs + job if cyclic else job
        copy_row(completions, row, times.earliest, job)
        _follow(system, times, job, row, True)
        times.row[job] = job
        if cyclic:
            fallen, whole = np.uint64(0), zero
            for column in range(0, completions.shape[1], LANES):
                new = load(completions, row, column)
                fallen |= less(new, load(completions, job, column))
                store(completions, job, column, new)
                whole = whole + new
            system.jobs[job].key = 0.5 - 1 / (2 + total(whole))
            if fallen:
                quiet = 1
    for job in range(jobs if cyclic else 0):
        if completions[job, 0] == np.inf:
            return False
    if cyclic:
        sort_jobs(system)
    return True


@routine
def delay(system: System, times: Times, entry: int, offset: int) -> None:
    """Pass the delay that one more condition causes down the order.

    With an offset of the number of jobs it is a trial, which `end_trial` takes back. With cycles
    the times may come out too early, never too late.
    """
    waiting = system.entries[entry].job
    clear(times.moved, 0)
    count = list_members(system.for_any, entry, system.members)
    _wait(times, waiting, waiting + offset, system.members, count)
    if has(times.moved, 0, waiting):
        for job in system.order:
            if job != waiting and has(system.before, job, waiting):
                _follow(system, times, job, job + offset, False)


@step
def end_trial(times: Times) -> None:
    for job in range(len(times.row)):
        times.row[job] = job
