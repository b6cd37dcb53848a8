"""The state of a beginning of a list: all that the rest of the list can depend on.

It is a run of rows with a time for each scenario. The first two are lower bounds on the makespan:
the best that is known, and that by paths alone. Then, by job: for an unlisted one its *head*, the
earliest start that the listed jobs leave it, and for an *open* one its completion. A listed job is
open while it may still decide how long one unlisted job waits for another, in a set with both.
"""

from typing import Any

import numpy as np

from stochsched.bounds.simplex import find_weights
from stochsched.jit.bitsets import ONE
from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import (
    LANES,
    bit_count,
    fill,
    lane_matrix,
    load,
    lowest_bit,
    maximum,
    minimum,
    store,
    total,
    zeros,
)
from stochsched.jit.structs import Struct
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.linear_layers.model import LinearModel

NOBODY = np.uint64(0)
# The rows of a state.
BOUND, PATHS, FIRST_JOB = range(3)
# Rounding must not lift weighted work above the time that it stands for.
_SAFE_SHARE = 1 - 2e-6
# The rows of `Shape.spare`.
_END, _FIRST = range(2)

_SHAPE = np.dtype(
    [(name, "u8") for name in ("unlisted", "rows", "parent_rows")]
    + [(name, "i8") for name in ("height", "weighted", "job", "sets")]
)


class Shape(Struct):
    """What all states of one set of listed jobs share, and those of them that end with `job`.

    `rows` holds the jobs that have a row. `blocked[i]` holds the jobs that start after job i ends
    in any list, and `affected[i]` the others that it can hold back. `weighted` lists the jobs whose
    work counts. With `job`, each of the first `sets` of `completed` has one unlisted job left.
    """

    state: np.ndarray
    blocked: np.ndarray
    affected: np.ndarray
    weighted: np.ndarray
    completed: np.ndarray
    lengths: np.ndarray
    spare: np.ndarray


def shape_for(model: LinearModel) -> Shape:
    jobs, width = model.durations.shape
    return Shape(
        np.zeros(1, _SHAPE),
        np.zeros(jobs, dtype=np.uint64),
        np.zeros(jobs, dtype=np.uint64),
        np.zeros(jobs, dtype=np.int64),
        np.zeros_like(model.larger),
        np.zeros(jobs),
        lane_matrix(2, width, model.durations.dtype),
    )


@step
def bit(job: int) -> np.uint64:
    return ONE << np.uint64(job)


@step
def _row(rows: np.uint64, job: int) -> int:
    return FIRST_JOB + bit_count(rows & (bit(job) - ONE))


@step
def mean_of(model: LinearModel, times: np.ndarray, row: int) -> Any:
    whole = zeros(times)
    for column in range(0, times.shape[1], LANES):
        whole = whole + load(times, row, column) * load(model.chances, 0, column)
    return total(whole)


@step
def _lift(target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    for column in range(0, target.shape[1], LANES):
        store(target, row, column, maximum(load(target, row, column), load(source, other, column)))


@step
def _lower(target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    for column in range(0, target.shape[1], LANES):
        store(target, row, column, minimum(load(target, row, column), load(source, other, column)))


@step
def _lift_to_sum(times: np.ndarray, row: int, head: tuple, lengths: np.ndarray, job: int) -> None:
    for column in range(0, times.shape[1], LANES):
        end = load(head[0], head[1], column) + load(lengths, job, column)
        store(times, row, column, maximum(load(times, row, column), end))


@routine
def open_set(model: LinearModel, shape: Shape, unlisted: np.uint64) -> None:
    state, jobs = shape.state[0], len(model.before)
    for job in range(jobs):
        blocked, rivals = model.later[job], model.rivals[job] & unlisted
        while rivals:
            blocked |= model.later[lowest_bit(rivals)] | bit(lowest_bit(rivals))
            rivals &= rivals - ONE
        shape.blocked[job], shape.affected[job] = blocked, NOBODY
        shape.lengths[job] = model.means[job] if unlisted & bit(job) else 0.0
    state.unlisted = state.rows = unlisted
    for members in model.larger:
        left, listed = members & unlisted, members & ~unlisted
        matters, others = bit_count(left) > 1, listed
        # Whichever of the set comes last, it waits for no more than a job that it follows anyway.
        while others and matters:
            matters = left & ~shape.blocked[lowest_bit(others)] != NOBODY
            others &= others - ONE
        while listed and matters:
            shape.affected[lowest_bit(listed)] |= left
            state.rows |= listed
            listed &= listed - ONE
    state.height, state.weighted = FIRST_JOB + bit_count(state.rows), 0
    find_weights(model.tableau, shape.lengths)
    for job in range(jobs):
        shape.weighted[state.weighted] = job
        model.tableau.weights[job] *= _SAFE_SHARE
        state.weighted += model.tableau.weights[job] > 0


@routine
def open_job(model: LinearModel, shape: Shape, job: int, parent_rows: np.uint64) -> None:
    state = shape.state[0]
    state.job, state.parent_rows, state.sets = job, parent_rows, 0
    for members in model.larger:
        left = members & state.unlisted
        if members & bit(job) and bit_count(left) == 1 and not members & ~parent_rows:
            shape.completed[state.sets] = members & ~bit(job)
            state.sets += not left & shape.blocked[job]


@step
def _raise_heads(model: LinearModel, shape: Shape, source: tuple, target: tuple) -> None:
    (old, parent), (times, child), state, spare = source, target, shape.state[0], shape.spare
    job, rows, unlisted, raised = state.job, state.rows, state.unlisted, NOBODY
    for members in shape.completed[: state.sets]:
        listed, first = members & ~unlisted, _END
        while listed & (listed - ONE):
            row = parent + _row(state.parent_rows, lowest_bit(listed))
            for column in range(0, times.shape[1], LANES):
                end = minimum(load(spare, first, column), load(old, row, column))
                store(spare, _FIRST, column, end)
            listed, first = listed & (listed - ONE), _FIRST
        row = parent + _row(state.parent_rows, lowest_bit(listed))
        head = child + _row(rows, lowest_bit(members & unlisted))
        for column in range(0, times.shape[1], LANES):
            end = minimum(load(spare, first, column), load(old, row, column))
            store(times, head, column, maximum(end, load(times, head, column)))
        raised |= members & unlisted
    while unlisted:
        other = lowest_bit(unlisted)
        head, earlier = child + _row(rows, other), model.before[other] & raised
        if (model.before[other] | model.rivals[other]) & bit(job):
            if not model.before[other] & state.unlisted & shape.blocked[job]:
                _lift(times, head, spare, _END)
            raised |= bit(other)
        for lag in range(model.first_lag[other], model.first_lag[other + 1]):
            before = model.lag_before[lag]
            if before == job:
                start = parent + _row(state.parent_rows, job)
                _lift_to_sum(times, head, (old, start), model.lag_lengths, lag)
            elif raised & bit(before):
                _lift_to_sum(
                    times, head, (times, child + _row(rows, before)), model.lag_lengths, lag
                )
            raised |= bit(other) if before == job or raised & bit(before) else NOBODY
        if raised & bit(other):
            _lift_to_sum(times, child + PATHS, (times, head), model.tails, other)
        while earlier:
            before = lowest_bit(earlier)
            _lift_to_sum(times, head, (times, child + _row(rows, before)), model.durations, before)
            raised |= bit(other)
            earlier &= earlier - ONE
        unlisted &= unlisted - ONE


@routine
def append(model: LinearModel, shape: Shape, source: tuple, target: tuple) -> None:
    """Write a parent's state with the job appended. Both places are (times, first row)."""
    (old, parent), (times, child), state, spare = source, target, shape.state[0], shape.spare
    start, rows, row = parent + _row(state.parent_rows, state.job), state.rows, child + PATHS
    for column in range(0, times.shape[1], LANES):
        end = load(old, start, column) + load(model.durations, state.job, column)
        store(spare, _END, column, end)
        store(times, child + BOUND, column, load(old, parent + BOUND, column))
        store(times, child + PATHS, column, maximum(end, load(old, parent + PATHS, column)))
    while rows:
        job, row = lowest_bit(rows), row + 1
        if job == state.job:
            copy_row(times, row, spare, _END)
        elif state.parent_rows & bit(job):
            copy_row(times, row, old, parent + _row(state.parent_rows, job))
        else:
            for column in range(0, times.shape[1], LANES):
                store(times, row, column, fill(zeros(times), -np.inf))
        rows &= rows - ONE
    _raise_heads(model, shape, source, target)


@routine
def bound_of(model: LinearModel, shape: Shape, times: np.ndarray, first: int) -> float:
    """The weighted work of any unlisted jobs follows the earliest of their heads.

    This tries the jobs with the latest mean heads, and then more and more.
    """
    state, order, heads = shape.state[0], shape.weighted, shape.lengths
    for place in range(state.weighted):
        job, slot = order[place], place
        heads[job] = mean_of(model, times, first + _row(state.rows, job))
        while slot and heads[order[slot - 1]] < heads[job]:
            order[slot], slot = order[slot - 1], slot - 1
        order[slot] = job
    whole = zero = zeros(times)
    for column in range(0, times.shape[1], LANES):
        bound = maximum(load(times, first + BOUND, column), load(times, first + PATHS, column))
        earliest, work = fill(zero, np.inf), zero
        for job in order[: state.weighted]:
            earliest = minimum(earliest, load(times, first + _row(state.rows, job), column))
            work = work + load(model.durations, job, column) * model.tableau.weights[job]
            bound = maximum(bound, earliest + work)
        store(times, first + BOUND, column, bound)
        whole = whole + bound * load(model.chances, 0, column)
    return total(whole)


@routine
def raise_completions(model: LinearModel, shape: Shape, times: np.ndarray, first: int) -> None:
    """A completion before the heads of all jobs that it affects holds none back.

    So it may be raised to the first of them, which lets more states compare.
    """
    state, spare = shape.state[0], shape.spare
    opened = state.rows & ~state.unlisted
    while opened:
        job = lowest_bit(opened)
        others = shape.affected[job]
        copy_row(spare, _FIRST, times, first + _row(state.rows, lowest_bit(others)))
        while others:
            other = lowest_bit(others)
            _lower(spare, _FIRST, times, first + _row(state.rows, other))
            others &= ~(bit(other) | model.later[other])
        _lift(times, first + _row(state.rows, job), spare, _FIRST)
        opened &= opened - ONE
