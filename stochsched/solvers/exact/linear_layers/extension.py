"""From one layer to the next, a set of listed jobs at a time."""

from typing import NamedTuple

import numpy as np

from stochsched.jit.kernels import search_kernel
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.linear_layers.fronts import Front, admit
from stochsched.solvers.exact.linear_layers.model import LinearModel
from stochsched.solvers.exact.linear_layers.states import (
    Shape,
    append,
    bound_of,
    open_job,
    open_set,
    raise_completions,
)

# The `count` states of a set are numbered from `first`, and their rows follow from `row` on.
GROUP = np.dtype(
    [("unlisted", "u8"), ("rows", "u8")]
    + [(name, "i8") for name in ("height", "row", "first", "count")]
)
# The states of the `parent` group, with `job` appended, belong to the `child` group.
LINK = np.dtype([(name, "i8") for name in ("child", "parent", "job")])
# `link` is the next to follow. The rows from `low` to `high` are free, and a layer takes them
# from below if it is `rising`, so that it never meets the layer before it.
PLACE = np.dtype(
    [(name, "i8") for name in ("link", "low", "high", "rising", "states")] + [("cutoff", "f8")]
)

# Rows worked on in one call, roughly: a few milliseconds.
_WORK_A_CALL = 150_000
_WORK_A_SET = 1500


class LinearLayer(NamedTuple):
    groups: np.ndarray
    origins: np.ndarray


class LayerStep(NamedTuple):
    """`links` are sorted by child. Both layers have their rows in `times`."""

    place: np.ndarray
    links: np.ndarray
    source: LinearLayer
    target: LinearLayer
    times: np.ndarray


@search_kernel
def extend_sets(model: LinearModel, shape: Shape, front: Front, task: LayerStep) -> bool:
    """Go on with the task for a short while. Return False if it ran out of room."""
    place, links, state = task.place[0], task.links, front.state[0]
    last_work = state.work + _WORK_A_CALL
    while place.link < len(links) and state.work < last_work:
        number = links[place.link].child
        group = task.target.groups[number]
        open_set(model, shape, group.unlisted)
        state.size, state.height = 0, shape.state[0].height
        state.work += _WORK_A_SET
        while place.link < len(links) and links[place.link].child == number:
            job, parents = links[place.link].job, task.source.groups[links[place.link].parent]
            open_job(model, shape, job, parents.rows)
            for k in range(parents.count):
                if state.size == len(front.slots):
                    return False
                slot = front.slots[state.size]
                origin, first = front.origins[slot], slot * state.height
                source = task.times, parents.row + k * parents.height
                append(model, shape, source, (front.times, first))
                origin.parent, origin.job = parents.first + k, job
                origin.debt = task.source.origins[origin.parent].debt
                origin.bound = bound_of(model, shape, front.times, first)
                state.work += 4 * state.height
                if origin.bound < place.cutoff:
                    raise_completions(model, shape, front.times, first)
                    admit(model, front)
            place.link += 1
        rows = state.size * state.height
        if rows > place.high - place.low or place.states + state.size > len(task.target.origins):
            return False
        group.rows, group.height = shape.state[0].rows, state.height
        group.first, group.count = place.states, state.size
        if place.rising:
            group.row, place.low = place.low, place.low + rows
        else:
            group.row = place.high = place.high - rows
        for k in range(state.size):
            slot, kept = front.slots[k], task.target.origins[place.states + k]
            kept.parent, kept.job = front.origins[slot].parent, front.origins[slot].job
            kept.bound, kept.debt = front.origins[slot].bound, front.origins[slot].debt
            for row in range(state.height):
                target = group.row + k * state.height + row
                copy_row(task.times, target, front.times, slot * state.height + row)
        place.states += state.size
    return True
