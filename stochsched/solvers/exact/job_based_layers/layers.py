"""A layer: the states of lists of one length, of which none dominates another.

A makespan is built from a state by maxima, minima and added durations. So if, in some scenario,
each time of state B is at least `lead` later than in state A of the same jobs, any continuation
finishes at least `lead` later after B, and this holds for a negative lead too. A *dominates* B if
the leads show that no continuation which beats the cutoff after B is any worse after A:

- mean: the leads average zero or more. A may well be behind in some scenarios.
- tardiness: likewise, but a lead counts only as far as B's bound is past the deadline.
- cvar: like tardiness, at the cutoff, which is above the threshold of any better policy.
- late, quantile: no lead is negative, except where B's bound is past the deadline or the cutoff.
"""

from typing import NamedTuple

import numpy as np

from stochsched.jit.kernels import search_kernel, step
from stochsched.jit.lanes import (
    LANES,
    WIDE,
    at_most,
    lane_matrix,
    less,
    load,
    maximum,
    minimum,
    store,
    total,
    wide_zeros,
    zeros,
)
from stochsched.jit.reserves import reserve
from stochsched.objectives.compiled import CVAR, LATE, QUANTILE, Goal
from stochsched.solvers.exact.job_based_layers.model import ListModel
from stochsched.solvers.exact.job_based_layers.states import BOUND, CLOCK, FIRST_OPEN, copy, wide

_USED = np.dtype([("states", "i8"), ("rows", "i8")])
_NONE = -1
_USUAL_HEIGHT = 6


class Layer(NamedTuple):
    """State s is `height[s]` rows of `times` from `first[s]` on; `used` counts states and rows.

    A state whose bound is infinite is gone. States whose `keys` have the same remainder are linked
    from `chains` through `following`. `sums` has the weighted sums of a state's first 16 rows.
    """

    times: np.ndarray
    first: np.ndarray
    height: np.ndarray
    bounds: np.ndarray
    orders: np.ndarray
    sets: np.ndarray
    keys: np.ndarray
    sums: np.ndarray
    following: np.ndarray
    chains: np.ndarray
    used: np.ndarray


def layer_for(model: ListModel, memory: int) -> Layer:
    """About `memory` bytes, but room for two states. Pages cost nothing until they are used."""
    jobs, lanes = model.durations.shape
    row_bytes, other_bytes = model.durations.itemsize * lanes, 5 * jobs + 144
    states = max(2, memory // (_USUAL_HEIGHT * row_bytes + other_bytes))
    rows = max(2 * (FIRST_OPEN + jobs), states * _USUAL_HEIGHT)
    first, height, keys, following = np.zeros((4, states), dtype=np.int64)
    return Layer(
        times=reserve((rows, lanes), model.durations.dtype),
        first=first,
        height=height,
        bounds=np.zeros(states),
        orders=np.zeros((states, jobs), dtype=np.int32),
        sets=np.zeros((states, jobs // 64 + 1), dtype=np.uint64),
        keys=keys,
        sums=lane_matrix(states, LANES, model.durations.dtype),
        following=following,
        chains=np.full(1 << states.bit_length(), _NONE),
        used=np.zeros(1, _USED),
    )


@step
def has_room(layer: Layer) -> bool:
    rows = layer.used[0].rows + FIRST_OPEN + layer.orders.shape[1]
    return layer.used[0].states < len(layer.first) and rows <= len(layer.times)


@step
def _dominates(goal: Goal, cutoff: float, layer: Layer, ahead: int, behind: int) -> bool:
    # The sums rule out most pairs at the price of one comparison.
    if less(load(layer.sums, behind, 0), load(layer.sums, ahead, 0)) >> np.uint64(CLOCK):
        return False
    times, early, late = layer.times, layer.first[ahead], layer.first[behind]
    threshold = cutoff if goal.kind == QUANTILE or goal.kind == CVAR else goal.parameter
    gain = wide_zeros(times)
    for column in range(0, times.shape[1], WIDE):
        lead = wide(times, late + CLOCK, column) - wide(times, early + CLOCK, column)
        for row in range(FIRST_OPEN, layer.height[ahead]):
            lead = minimum(lead, wide(times, late + row, column) - wide(times, early + row, column))
        excess = wide(times, late + BOUND, column) - threshold
        if goal.kind != LATE and goal.kind != QUANTILE:
            gain = gain + minimum(lead, maximum(excess, 0)) * wide(goal.weights, 0, column)
        elif less(lead, 0) & at_most(excess, 0):
            return False
    return total(gain) >= 0


@step
def _same_jobs(layer: Layer, one: int, other: int) -> bool:
    same = True
    for word in range(layer.sets.shape[1]):
        same &= layer.sets[one, word] == layer.sets[other, word]
    return same


@step
def _link(layer: Layer, state: int) -> None:
    chain = layer.keys[state] & (len(layer.chains) - 1)
    layer.following[state], layer.chains[chain] = layer.chains[chain], state
    layer.used[0].states = state + 1
    layer.used[0].rows = layer.first[state] + layer.height[state]


@search_kernel
def admit(goal: Goal, cutoff: float, layer: Layer, compare: bool) -> int:
    """Keep the state just past the used part unless it is dominated. Count the comparisons."""
    new, compared = layer.used[0].states, 0
    store(layer.sums, new, 0, zeros(layer.sums))
    for row in range(min(layer.height[new], LANES)):
        weighted = wide_zeros(layer.times)
        for column in range(0, layer.times.shape[1], WIDE):
            times = wide(layer.times, layer.first[new] + row, column)
            weighted = weighted + times * wide(goal.weights, 0, column)
        layer.sums[new, row] = total(weighted)
    chain = layer.keys[new] & (len(layer.chains) - 1)
    previous, state = _NONE, layer.chains[chain] if compare else _NONE
    while state != _NONE:
        compared += 1
        following, alike = layer.following[state], _same_jobs(layer, state, new)
        wins = alike and _dominates(goal, cutoff, layer, state, new)
        loses = alike and not wins and _dominates(goal, cutoff, layer, new, state)
        # A dominated state is dropped: each of its continuations does as well after the other.
        if wins or loses:
            if previous == _NONE:
                layer.chains[chain] = following
            else:
                layer.following[previous] = following
        if wins:
            # A state that has dominated once is likely to again, so it moves to the front.
            layer.following[state], layer.chains[chain] = layer.chains[chain], state
            return compared
        if loses:
            layer.bounds[state] = np.inf
        else:
            previous = state
        state = following
    _link(layer, new)
    return compared


@search_kernel
def compact(layer: Layer) -> None:
    """Close the gaps of the states that are gone."""
    count = layer.used[0].states
    for state in range(count):
        layer.chains[layer.keys[state] & (len(layer.chains) - 1)] = _NONE
    layer.used[0].states = layer.used[0].rows = 0
    for old in range(count):
        if layer.bounds[old] == np.inf:
            continue
        new = layer.used[0].states
        for row in range(layer.height[old] if new < old else 0):
            copy(layer.times, layer.used[0].rows + row, layer.times, layer.first[old] + row)
        layer.first[new], layer.height[new] = layer.used[0].rows, layer.height[old]
        layer.bounds[new], layer.keys[new] = layer.bounds[old], layer.keys[old]
        store(layer.sums, new, 0, load(layer.sums, old, 0))
        for place in range(layer.orders.shape[1]):
            layer.orders[new, place] = layer.orders[old, place]
        for word in range(layer.sets.shape[1]):
            layer.sets[new, word] = layer.sets[old, word]
        _link(layer, new)
