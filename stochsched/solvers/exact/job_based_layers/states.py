"""The state of a beginning of a list: all that the rest of the list can depend on.

No job starts before the one listed before it, so a listed job with a listed successor is over for
good. The other listed jobs are *open*. A state holds, for each scenario, the time before which
nothing more can start, a lower bound on the makespan, and each open job's completion.

Each time is then *raised* to the first moment at which it could matter: the clock to the earliest
start of any unlisted job, and a completion to the earliest start of any unlisted successor or
rival for a resource, or else to the bound. That changes the makespan of no list, but it makes
states equal that differ only in what is past caring about.
"""

from typing import Any

import numpy as np

from stochsched.jit.kernels import search_kernel, step
from stochsched.jit.lanes import (
    WIDE,
    at_most,
    fill,
    greatest,
    lane_matrix,
    less,
    load_like,
    maximum,
    minimum,
    select,
    store,
    wide_zeros,
)
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.job_based_layers.model import ListModel

# A state is a run of rows of one matrix, so that two can be compared in one loop. Its rows:
# the bound and the clock. The open jobs follow in ascending order.
BOUND, CLOCK, FIRST_OPEN = range(3)

_COUNTS = np.dtype([("open", "i8"), ("eligible", "i8")])


class Frame(Struct):
    """Scratch for one state. `frame_jobs` derives the lists of jobs from `listed`.

    `row` is an open job's row within the state, and 0 for other jobs. A job is *eligible* if it
    can be listed next. `counts` are those of the open and of the eligible jobs. `heads` are the
    earliest starts, exact for eligible jobs. `units` has a type that counts capacities exactly.
    """

    listed: np.ndarray
    row: np.ndarray
    open: np.ndarray
    eligible: np.ndarray
    counts: np.ndarray
    holders: np.ndarray
    claimants: np.ndarray
    heads: np.ndarray
    limits: np.ndarray
    units: np.ndarray


def frame_for(model: ListModel) -> Frame:
    jobs, lanes = model.durations.shape
    row, open_jobs, eligible, holders, claimants = np.zeros((5, jobs), dtype=np.int32)
    units = np.zeros(1, np.float32 if model.capacities.max(initial=0) < 2**24 else np.float64)
    listed, counts = np.zeros(jobs, dtype=bool), np.zeros(1, _COUNTS)
    heads, limits = (lane_matrix(rows, lanes, model.durations.dtype) for rows in (jobs, jobs + 1))
    return Frame(listed, row, open_jobs, eligible, counts, holders, claimants, heads, limits, units)


@search_kernel
def frame_jobs(model: ListModel, frame: Frame) -> None:
    opened = eligible = 0
    for job in range(len(frame.listed)):
        frame.row[job], free = 0, True
        if frame.listed[job]:
            for arc in range(model.first_after[job], model.first_after[job + 1]):
                free &= not frame.listed[model.after[arc]]
            if free:
                frame.open[opened], frame.row[job] = job, FIRST_OPEN + opened
                opened += 1
        elif model.owner[job] == job:
            for arc in range(model.first_before[job], model.first_before[job + 1]):
                free &= frame.listed[model.before[arc]]
            if free:
                frame.eligible[eligible] = job
                eligible += 1
    frame.counts[0].open, frame.counts[0].eligible = opened, eligible


@step
def wide(matrix: np.ndarray, row: int, column: int) -> Any:
    return load_like(wide_zeros(matrix), matrix, row, column)


@step
def _lift(target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    for column in range(0, target.shape[1], WIDE):
        store(target, row, column, maximum(wide(target, row, column), wide(source, other, column)))


@step
def _lift_to_sum(
    target: np.ndarray, row: int, heads: np.ndarray, lengths: np.ndarray, job: int
) -> None:
    for column in range(0, target.shape[1], WIDE):
        end = wide(heads, job, column) + wide(lengths, job, column)
        store(target, row, column, maximum(wide(target, row, column), end))


@step
def copy(target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    for column in range(0, target.shape[1], WIDE):
        store(target, row, column, wide(source, other, column))


@step
def _wait_for(
    model: ListModel, frame: Frame, resource: int, times: np.ndarray, state: int, column: int
) -> None:
    """A job waits for each holder that, with those that finish no earlier, leaves it no room."""
    demands, capacity, none = model.demands, model.capacities[resource], wide_zeros(frame.units)
    clock, holders, used = wide(times, state + CLOCK, column), 0, none
    for k in range(frame.counts[0].open):
        amount = demands[resource, frame.open[k]]
        if amount > 0:
            running = less(clock, wide(times, state + FIRST_OPEN + k, column))
            used = used + select(running, fill(none, amount), 0)
            frame.holders[holders] = k
            holders += running != 0
    room, claimants, largest = capacity - greatest(used), 0, 0
    for k in range(frame.counts[0].eligible):
        amount = demands[resource, frame.eligible[k]]
        frame.claimants[claimants], largest = frame.eligible[k], max(largest, amount)
        claimants += amount > max(0, room)
    for h in range(holders if claimants else 0):
        end, used = wide(times, state + FIRST_OPEN + frame.holders[h], column), none
        for k in range(holders):
            outlasts = at_most(end, wide(times, state + FIRST_OPEN + frame.holders[k], column))
            amount = demands[resource, frame.open[frame.holders[k]]]
            used = select(outlasts, used + amount, used)
        if not less(fill(none, capacity - largest), used) & less(clock, end):
            continue
        for k in range(claimants):
            job = frame.claimants[k]
            blocked = less(fill(none, capacity - demands[resource, job]), used)
            head = wide(frame.heads, job, column)
            store(frame.heads, job, column, select(blocked, maximum(head, end), head))


@search_kernel
def start_eligible(model: ListModel, frame: Frame, times: np.ndarray, state: int) -> None:
    """Set each eligible job's head to its start if it is listed next. `state` is a first row."""
    for k in range(frame.counts[0].eligible):
        job = frame.eligible[k]
        copy(frame.heads, job, times, state + CLOCK)
        for arc in range(model.first_before[job], model.first_before[job + 1]):
            if frame.row[model.before[arc]]:
                _lift(frame.heads, job, times, state + frame.row[model.before[arc]])
    for resource in range(len(model.capacities)):
        for column in range(0, times.shape[1], WIDE):
            _wait_for(model, frame, resource, times, state, column)


@step
def _follow_paths(model: ListModel, frame: Frame, times: np.ndarray, state: int) -> None:
    """Give the other unlisted jobs their heads, and bound the makespan by heads and tails."""
    heads, passed = frame.heads, 0
    for job in range(len(frame.listed)):
        if frame.listed[job]:
            continue
        begins_path = passed < frame.counts[0].eligible and frame.eligible[passed] == job
        if begins_path:
            passed += 1
        elif model.owner[job] != job:
            copy(heads, job, heads, model.owner[job])
        else:
            copy(heads, job, times, state + CLOCK)
            for arc in range(model.first_before[job], model.first_before[job + 1]):
                before = model.before[arc]
                if frame.row[before]:
                    _lift(heads, job, times, state + frame.row[before])
                    begins_path = True
                elif not frame.listed[before]:
                    _lift_to_sum(heads, job, heads, model.durations, before)
        if begins_path:
            _lift_to_sum(times, state + BOUND, heads, model.tails, job)


@step
def _find_first_use(model: ListModel, frame: Frame, resource: int) -> bool:
    """Put a resource's earliest next use, from which its holders matter, in the last `limits`."""
    demands, claimants = model.demands, 0
    for job in range(len(frame.listed)):
        if demands[resource, job] > 0 and not frame.listed[job]:
            leads = True
            for arc in range(model.first_before[job], model.first_before[job + 1]):
                before = model.before[arc]
                leads &= frame.listed[before] | (demands[resource, before] == 0)
            frame.claimants[claimants] = job
            claimants += leads
    for column in range(0, frame.heads.shape[1] if claimants else 0, WIDE):
        first = fill(wide_zeros(frame.heads), np.inf)
        for k in range(claimants):
            first = minimum(first, wide(frame.heads, frame.claimants[k], column))
        store(frame.limits, len(frame.listed), column, first)
        for k in range(frame.counts[0].open):
            if demands[resource, frame.open[k]] > 0:
                store(frame.limits, k, column, minimum(wide(frame.limits, k, column), first))
    return claimants > 0


@step
def _bound_by_workload(
    model: ListModel, frame: Frame, resource: int, times: np.ndarray, state: int
) -> None:
    """Bound the makespan by the work that is left at a resource's next use."""
    demands, claimants = model.demands, 0
    for job in range(len(frame.listed)):
        frame.claimants[claimants] = job
        claimants += (demands[resource, job] > 0) & (not frame.listed[job])
    share = 1 / model.capacities[resource]
    for column in range(0, times.shape[1], WIDE):
        first, work = wide(frame.limits, len(frame.listed), column), wide_zeros(times)
        for k in range(claimants):
            job = frame.claimants[k]
            work = work + wide(model.durations, job, column) * demands[resource, job]
        for k in range(frame.counts[0].open):
            end = wide(times, state + FIRST_OPEN + k, column)
            work = work + maximum(end - first, 0) * demands[resource, frame.open[k]]
        done = first + work * share
        store(times, state + BOUND, column, maximum(wide(times, state + BOUND, column), done))


@search_kernel
def settle(model: ListModel, frame: Frame, times: np.ndarray, state: int) -> None:
    """Improve a state's bound, and raise its times."""
    start_eligible(model, frame, times, state)
    _follow_paths(model, frame, times, state)
    for k in range(frame.counts[0].open):
        job = frame.open[k]
        for column in range(0, times.shape[1], WIDE):
            limit = fill(wide_zeros(times), np.inf)
            for arc in range(model.first_after[job], model.first_after[job + 1]):
                limit = minimum(limit, wide(frame.heads, model.after[arc], column))
            store(frame.limits, k, column, limit)
    for resource in range(len(model.capacities)):
        if _find_first_use(model, frame, resource) and model.busy[resource]:
            _bound_by_workload(model, frame, resource, times, state)
    for column in range(0, times.shape[1], WIDE):
        clock = bound = wide(times, state + BOUND, column)
        for k in range(frame.counts[0].eligible):
            clock = minimum(clock, wide(frame.heads, frame.eligible[k], column))
        store(times, state + CLOCK, column, clock)
        for k in range(frame.counts[0].open):
            row, limit = state + FIRST_OPEN + k, minimum(bound, wide(frame.limits, k, column))
            store(times, row, column, maximum(wide(times, row, column), limit))
