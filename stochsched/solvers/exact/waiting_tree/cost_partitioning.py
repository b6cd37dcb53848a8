"""A bound that adds up the costs of several forbidden sets.

Each set must be resolved by one of its children, which makes some scenarios end later. A scenario
ends as late as the worst of them, so costs add only where they fall on different scenarios, or on
different stretches of time above a scenario's level. So the sets claim disjoint parts of that area
in turn: each claims enough for every one of its children to cost as much as its cheapest does.
"""

import numpy as np

from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import (
    LANES,
    fill,
    lane_matrix,
    less,
    load,
    maximum,
    select,
    store,
    total,
    zeros,
)
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.waiting_tree.costs import CostModel

_MOST_OPTIONS = 512
_MOST_VALUES = 2**23

# A child of the set `number`. The options of one set stand together, up to `end`.
_OPTION = np.dtype(
    [(name, "i4") for name in ("number", "end", "job", "partner")]
    + [("cost", "f8"), ("unclaimed", "f8"), ("viable", "?")],
    align=True,
)
_STATE = np.dtype([("count", "i8"), ("gain", "f8")])


class CostPartition(Struct):
    """The children that were tried out, and by how much each ends a scenario after its level.

    In each scenario, the time up to `claimed` is taken, and what lies above is worth `prices`.
    """

    state: np.ndarray
    options: np.ndarray
    excess: np.ndarray
    claimed: np.ndarray
    prices: np.ndarray


def new_partition(width: int, dtype: np.dtype) -> CostPartition:
    most = max(1, min(_MOST_OPTIONS, _MOST_VALUES // width))
    excess, claimed, prices = (lane_matrix(rows, width, dtype) for rows in (most, 1, 1))
    return CostPartition(np.zeros(1, _STATE), np.zeros(most, _OPTION), excess, claimed, prices)


@step
def keep_options(partition: CostPartition, children: np.ndarray, count: int, number: int) -> None:
    """Note the children of a set, whose excesses are in the next rows already."""
    first = partition.state[0].count
    if first + count < len(partition.options):
        partition.state[0].count += count
        for k in range(count):
            child, option = children[k], partition.options[first + k]
            option.number, option.end, option.viable = number, first + count, True
            option.job, option.partner, option.cost = child.job, child.partner, child.cost


@routine
def drop_ruled_out(partition: CostPartition, children: np.ndarray, count: int, number: int) -> int:
    """Keep those of a set's children that are viable options too, and return their number."""
    kept = 0
    for child in children[:count]:
        was_tried = is_viable = False
        for option in partition.options[: partition.state[0].count]:
            if option.number == number:
                same = option.job == child.job and option.partner == child.partner
                was_tried, is_viable = True, is_viable or (same and option.viable)
        children[kept] = child
        # Nothing is known against a set whose children there was no space to keep.
        kept += is_viable or not was_tried
    return kept


@step
def _unclaimed_cost(partition: CostPartition, option: int) -> float:
    rows = partition.claimed
    cost = zeros(rows)
    for column in range(0, rows.shape[1], LANES):
        rest = maximum(
            load(partition.excess, option, column) - load(partition.claimed, 0, column), 0
        )
        cost = cost + rest * load(partition.prices, 0, column)
    return total(cost)


@step
def _claim(partition: CostPartition, first: int, gain: float) -> None:
    """A cheap child takes a stretch of time in full. A dear one takes a part of all the rest."""
    rows, options, zero = partition.claimed, partition.options, zeros(partition.claimed)
    for column in range(0, rows.shape[1], LANES):
        claimed, stretch, part = load(partition.claimed, 0, column), zero, zero
        for option in range(first, options[first].end):
            if options[option].viable:
                rest = maximum(load(partition.excess, option, column) - claimed, 0)
                needed = gain / options[option].unclaimed
                if needed >= 0.5:
                    stretch = maximum(stretch, rest * needed)
                else:
                    part = maximum(part, select(less(zero, rest), fill(zero, needed), 0))
        price = load(partition.prices, 0, column)
        store(partition.claimed, 0, column, claimed + stretch)
        store(partition.prices, 0, column, price - price * part)


@routine
def partition_costs(partition: CostPartition, costs: CostModel) -> int:
    """Raise `state.gain`, and mark the options that it rules out.

    Return a set that is left without any, or else -1.
    """
    state, options, gap = partition.state[0], partition.options, costs.state[0].gap_to_incumbent
    for column in range(0, partition.claimed.shape[1], LANES):
        store(partition.claimed, 0, column, zeros(partition.claimed))
        store(partition.prices, 0, column, load(costs.weights, 0, column))
    for _ in range(2):
        first = np.int64(0)
        while first < state.count:
            gain = np.inf
            for place in range(first, options[first].end):
                option = options[place]
                if option.viable:
                    option.unclaimed = _unclaimed_cost(partition, place)
                    # Any policy below pays the gain on claimed time, and this on other time.
                    option.viable = state.gain + option.unclaimed < gap
                    gain = min(gain, option.unclaimed if option.viable else np.inf)
            if gain == np.inf:
                return options[first].number
            if gain > gap * 1e-3:
                state.gain += gain
                _claim(partition, first, gain)
            first = options[first].end
    return -1
