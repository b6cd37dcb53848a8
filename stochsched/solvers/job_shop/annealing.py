"""Simulated annealing of a job shop on the makespans of many scenarios at once.

A swap is weighed in three steps, of which only the last passes over all jobs. The paths through
its two jobs give a lower bound. The arcs that pass them by give the exact makespans. Completions
and tails are renewed only once the swap is accepted.
"""

import math
from typing import NamedTuple

import numpy as np

from stochsched.jit.draws import uniform
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    LANES,
    at_most,
    lane_matrix,
    less,
    load,
    maximum,
    select,
    store,
    zeros,
)
from stochsched.objectives.compiled import Goal, goal_value
from stochsched.solvers.job_shop.sequences import Sequences, swap

# A path this close to the makespan counts as critical, whatever single precision has rounded.
_CRITICAL = 1 - 2e-5


class Batch(NamedTuple):
    """Lane matrices. Completions and tails, own duration included, end in a row of zeros.

    `through` and `trial` are scratch for weighing a swap.
    """

    durations: np.ndarray
    completions: np.ndarray
    tails: np.ndarray
    makespans: np.ndarray
    through: np.ndarray
    trial: np.ndarray


def new_batch(jobs: int, scenarios: int) -> Batch:
    return Batch(*(lane_matrix(rows, scenarios) for rows in (jobs, jobs + 1, jobs + 1, 1, 1, 1)))


@step
def _extend(times: np.ndarray, durations: np.ndarray, job: int, one: int, other: int) -> None:
    for column in range(0, times.shape[1], LANES):
        ready = maximum(load(times, one, column), load(times, other, column))
        store(times, job, column, ready + load(durations, job, column))


@step
def _retime(sequences: Sequences, batch: Batch, first: int, last: int) -> None:
    for job in sequences.order[first:]:
        on_route, on_machine = sequences.route_before[job], sequences.before[job]
        _extend(batch.completions, batch.durations, job, on_route, on_machine)
    for position in range(last, -1, -1):
        job = sequences.order[position]
        _extend(batch.tails, batch.durations, job, sequences.route_after[job], sequences.after[job])
    for column in range(0, batch.tails.shape[1], LANES):
        makespan = zeros(batch.tails)
        for job in sequences.openers:
            makespan = maximum(makespan, load(batch.tails, job, column))
        store(batch.makespans, 0, column, makespan)


@step
def _matters(batch: Batch, first: int, second: int, bad: float) -> bool:
    """Whether the arc is critical in some scenario whose makespan is at least `bad`."""
    for column in range(0, batch.tails.shape[1], LANES):
        makespan = load(batch.makespans, 0, column)
        path = load(batch.completions, first, column) + load(batch.tails, second, column)
        if at_most(makespan * _CRITICAL, path) & ~less(makespan, bad):
            return True
    return False


@step
def _bound_swap(sequences: Sequences, batch: Batch, first: int, second: int) -> None:
    """Put the longest path through either job after the swap in `through`, a bound in `trial`."""
    durations, completions, tails, makespans = batch[:4]
    into_first, into_second = sequences.route_before[first], sequences.route_before[second]
    from_first, from_second = sequences.route_after[first], sequences.route_after[second]
    earlier, later = sequences.before[first], sequences.after[second]
    for column in range(0, tails.shape[1], LANES):
        head = maximum(load(completions, into_second, column), load(completions, earlier, column))
        middle = head + load(durations, second, column)
        end = maximum(middle, load(completions, into_first, column))
        end = end + load(durations, first, column)
        rest = maximum(load(tails, from_first, column), load(tails, later, column))
        through = maximum(middle + load(tails, from_second, column), end + rest)
        store(batch.through, 0, column, through)
        # Turning round an arc that is not critical shortens no critical path.
        makespan = load(makespans, 0, column)
        path = load(completions, first, column) + load(tails, second, column)
        slack = less(path, makespan * _CRITICAL)
        store(batch.trial, 0, column, select(slack, maximum(makespan, through), through))


@step
def _admit_arc(batch: Batch, earlier: int, later: int) -> None:
    for column in range(0, batch.tails.shape[1], LANES):
        path = load(batch.completions, earlier, column) + load(batch.tails, later, column)
        longest = maximum(path, load(batch.through, 0, column))
        store(batch.through, 0, column, longest)


@step
def _admit_bypasses(sequences: Sequences, batch: Batch, cut: int) -> None:
    """Make `through` the makespans, by the paths that avoid the jobs at `cut` and `cut + 1`."""
    place = sequences.place
    for job in sequences.order[:cut]:
        if place[sequences.route_after[job]] > cut + 1:
            _admit_arc(batch, job, sequences.route_after[job])
        if place[sequences.after[job]] > cut + 1:
            _admit_arc(batch, job, sequences.after[job])
    for job in sequences.openers:
        if place[job] > cut + 1:
            _admit_arc(batch, len(sequences.order), job)


@kernel
def time_batch(sequences: Sequences, batch: Batch) -> None:
    """Compute all times afresh, for new durations or new sequences."""
    _retime(sequences, batch, 0, len(sequences.order) - 1)


@kernel
def anneal(
    sequences: Sequences, batch: Batch, goal: Goal, bad: float, temperature: float, tries: int
) -> None:
    """Try random swaps of arcs that matter, and accept them by the Metropolis rule."""
    jobs = len(sequences.order)
    value = goal_value(goal, batch.makespans, np.int64(0))
    for _ in range(tries):
        first = np.uint32(uniform(sequences.random_state) * jobs)
        second = sequences.after[first]
        if second == jobs or not _matters(batch, first, second, bad):
            continue
        acceptable = value - temperature * math.log(1 - uniform(sequences.random_state))
        _bound_swap(sequences, batch, first, second)
        if goal_value(goal, batch.trial, np.int64(0)) > acceptable:
            continue
        if not swap(sequences, first):
            continue
        cut = np.int64(sequences.place[second])
        _admit_bypasses(sequences, batch, cut)
        trial = goal_value(goal, batch.through, np.int64(0))
        if trial > acceptable:
            swap(sequences, second)
        else:
            value = trial
            _retime(sequences, batch, cut, cut + 1)
