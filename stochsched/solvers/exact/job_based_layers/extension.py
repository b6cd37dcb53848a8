"""From one layer to the next: each list is extended by each job that may follow it."""

from typing import NamedTuple

import numpy as np

from stochsched.branching.node_view import NodeView, ask_rules
from stochsched.jit.bitsets import assign, has, insert
from stochsched.jit.kernels import search_kernel, step
from stochsched.jit.lanes import LANES, WIDE, less, maximum, store, wide_zeros
from stochsched.objectives.compiled import Goal, goal_value
from stochsched.solvers.exact.job_based_layers.layers import Layer, admit, has_room
from stochsched.solvers.exact.job_based_layers.model import ListModel
from stochsched.solvers.exact.job_based_layers.states import (
    BOUND,
    CLOCK,
    FIRST_OPEN,
    Frame,
    copy,
    frame_jobs,
    settle,
    start_eligible,
    wide,
)

ANY_JOB, FREE_JOB_FIRST = -1, -2
PLACE = np.dtype([("parent", "i8"), ("child", "i8")])

# Vector operations in one call, roughly: a few milliseconds.
_EFFORT = 10_000_000


class Extension(NamedTuple):
    """Extend the lists of `parents`, which are `length` long.

    `job` is the one to append, or `ANY_JOB`, or `FREE_JOB_FIRST`: any, unless one costs nothing.
    `place` says where to go on: at which parent, and at which of its eligible jobs. A child whose
    bound is above `ceiling` is set aside, and `set_aside[0]` is the least such bound.
    """

    goal: Goal
    parents: np.ndarray
    length: int
    job: int
    cutoff: float
    ceiling: float
    dominance: bool
    place: np.ndarray
    set_aside: np.ndarray
    node_view: NodeView


@step
def _free_job(model: ListModel, frame: Frame, times: np.ndarray, state: int) -> int:
    """A job that holds nothing and is never later than any other delays nobody by going next."""
    for k in range(frame.counts[0].eligible):
        job, free = frame.eligible[k], True
        for resource in range(len(model.capacities)):
            free &= model.demands[resource, job] == 0
        for column in range(0, times.shape[1] if free else 0, WIDE):
            free &= not less(wide(times, state + CLOCK, column), wide(frame.heads, job, column))
        if free:
            return job
    return ANY_JOB


@step
def _open_parent(model: ListModel, frame: Frame, layer: Layer, parent: int) -> None:
    """Leave the starts in `heads`, and the longest tail that is left in the first `limits`."""
    for job in range(len(frame.listed)):
        frame.listed[job] = model.owner[job] < 0 or has(layer.sets, parent, model.owner[job])
    frame_jobs(model, frame)
    start_eligible(model, frame, layer.times, layer.first[parent])
    for column in range(0, layer.times.shape[1], WIDE):
        longest = wide_zeros(layer.times)
        for k in range(frame.counts[0].eligible):
            longest = maximum(longest, wide(model.tails, frame.eligible[k], column))
        store(frame.limits, 0, column, longest)


@step
def _append(
    model: ListModel, old: Frame, new: Frame, job: int, source: tuple, target: tuple
) -> None:
    """Write the times of a parent's list with `job` appended. Both places are (times, row)."""
    (before, parent), (times, state) = source, target
    for other in range(len(old.listed)):
        new.listed[other] = old.listed[other] or model.owner[other] == job
    frame_jobs(model, new)
    copy(times, state + CLOCK, old.heads, job)
    for k in range(new.counts[0].open):
        other, row = new.open[k], state + FIRST_OPEN + k
        if old.listed[other]:
            copy(times, row, before, parent + old.row[other])
        for column in range(0, 0 if old.listed[other] else times.shape[1], WIDE):
            end = wide(old.heads, job, column) + wide(model.durations, other, column)
            store(times, row, column, end)


@step
def _is_wanted(task: Extension, bound: float) -> bool:
    if task.ceiling < bound < task.cutoff:
        task.set_aside[0] = min(task.set_aside[0], bound)
    return bound < task.cutoff and bound <= task.ceiling


@step
def _by_rules(model: ListModel, task: Extension, target: Layer, child: int) -> float:
    view = task.node_view
    view.state[0].depth = view.state[0].size = task.length + 1
    for k in range(task.length + 1):
        view.decided.order[k] = model.original[target.orders[child, k]]
    return ask_rules(view, target.bounds[child], task.cutoff)


@search_kernel
def extend(
    model: ListModel, task: Extension, old: Frame, new: Frame, source: Layer, target: Layer
) -> bool:
    """Go on with the task for a short while. Return False if `target` ran out of room."""
    goal, times, effort, place = task.goal, target.times, 0, task.place
    vectors, size = times.shape[1] // LANES, len(model.before) + model.demands.size + len(old.row)
    while place[0].parent < len(task.parents):
        parent = task.parents[place[0].parent]
        first = source.first[parent]
        _open_parent(model, old, source, parent)
        only = task.job
        if only == FREE_JOB_FIRST:
            only = _free_job(model, old, source.times, first)
        while place[0].child < old.counts[0].eligible:
            if effort > _EFFORT or not has_room(target):
                return has_room(target)
            job, child, state = (
                old.eligible[place[0].child],
                target.used[0].states,
                target.used[0].rows,
            )
            place[0].child += 1
            if only != ANY_JOB and only != job:
                continue
            effort += vectors * (size + len(model.capacities) * old.counts[0].open ** 2)
            for column in range(0, times.shape[1], WIDE):
                path = wide(old.heads, job, column) + wide(old.limits, 0, column)
                path = maximum(path, wide(source.times, first + BOUND, column))
                store(times, state + BOUND, column, path)
            # No unlisted job starts before this one, so each one's tail lies beyond its start.
            if not _is_wanted(task, goal_value(goal, times, state + BOUND)):
                continue
            _append(model, old, new, job, (source.times, first), (times, state))
            settle(model, new, times, state)
            target.bounds[child] = goal_value(goal, times, state + BOUND)
            if not _is_wanted(task, target.bounds[child]):
                continue
            target.first[child], target.height[child] = state, FIRST_OPEN + new.counts[0].open
            target.keys[child] = source.keys[parent] ^ model.keys[job]
            assign(target.sets, child, source.sets, parent)
            insert(target.sets, child, job)
            for k in range(task.length):
                target.orders[child, k] = source.orders[parent, k]
            target.orders[child, task.length] = job
            # A list that a user's rule discards must not first have ousted one that it keeps.
            if task.job < 0 and len(task.node_view.rules):
                target.bounds[child] = _by_rules(model, task, target, child)
                if not _is_wanted(task, target.bounds[child]):
                    continue
            effort += vectors * admit(goal, task.cutoff, target, task.dominance)
        place[0].parent += 1
        place[0].child = 0
    return True
