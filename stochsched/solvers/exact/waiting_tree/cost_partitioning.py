"""A bound that adds up the costs of several forbidden sets.

Each set must be resolved by one of its children, which makes some scenarios end later. A scenario
ends as late as the worst of them, so costs add only where they fall on different scenarios, or on
different stretches of time above a scenario's level. So the sets claim disjoint parts of that area
in turn: each claims enough for every one of its children to cost as much as its cheapest does.

In a sum, the delays of different jobs add up too. So each job has an *area* of its own.
"""

import numpy as np

from stochsched.jit.bitsets import clear, empty_sets, has, insert, list_members, unite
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
from stochsched.jit.reserves import reserve
from stochsched.jit.structs import Struct
from stochsched.objectives.compiled import CVAR, MEAN
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.waiting_tree.costs import CostModel
from stochsched.solvers.exact.waiting_tree.slopes import added_cost
from stochsched.solvers.exact.waiting_tree.times import Times

_MOST_OPTIONS = 512
_MOST_VALUES = 2**23

# A child of the set `number`. The options of one set stand together, up to `end`.
_OPTION = np.dtype(
    [(name, "i4") for name in ("number", "end", "job", "partner")]
    + [(name, "f8") for name in ("cost", "unclaimed", "needed")]
    + [("viable", "?")],
    align=True,
)
_STATE = np.dtype([("count", "i8"), ("gain", "f8")])


class CostPartition(Struct):
    """The children that were tried out, and by how much each ends a scenario after its level.

    Option k has a row of `excess` for each area, from k · areas on, and uses those that it has
    `touched`. In each area and scenario, the time up to `claimed` is taken, and what lies above is
    worth `prices`. The last row of `touched`, and `listed`, are scratch.
    """

    state: np.ndarray
    options: np.ndarray
    excess: np.ndarray
    touched: np.ndarray
    claimed: np.ndarray
    prices: np.ndarray
    listed: np.ndarray


def new_partition(costs: CostModel) -> CostPartition:
    # Under other statistics, a sum has a level or a cap that is not any one job's.
    is_by_job = costs.terms is not None and costs.goal.kind in (MEAN, CVAR)
    areas, width = len(costs.tails) if is_by_job else 1, costs.tails.shape[1]
    most = max(1, min(_MOST_OPTIONS, _MOST_VALUES // (areas * width)))
    touched, dtype = empty_sets(most + 1, areas), costs.tails.dtype
    touched[:, 0] = 1
    return CostPartition(
        np.zeros(1, _STATE),
        np.zeros(most, _OPTION),
        reserve((most * areas, width), dtype),
        touched,
        lane_matrix(areas, width, dtype),
        lane_matrix(areas, width, dtype),
        np.zeros(areas, dtype=np.int32),
    )


@step
def note_excess(
    terms: np.ndarray | None, partition: CostPartition, option: int, times: Times, costs: CostModel
) -> None:
    """That of the trial at hand."""
    areas = len(partition.claimed)
    if areas == 1:
        copy_row(partition.excess, option, costs.trial, 0)
    elif terms is not None:
        clear(partition.touched, option)
        for job in partition.listed[: list_members(times.moved, 0, partition.listed)]:
            if terms[job].weight > 0:
                insert(partition.touched, option, job)
                for column in range(0, partition.excess.shape[1], LANES):
                    more = added_cost(terms, times, job, column)
                    store(partition.excess, option * areas + job, column, more)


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
    claimed, listed = partition.claimed, partition.listed
    cost = zeros(claimed)
    for area in listed[: list_members(partition.touched, option, listed)]:
        for column in range(0, claimed.shape[1], LANES):
            excess = load(partition.excess, option * len(claimed) + area, column)
            rest = maximum(excess - load(claimed, area, column), 0)
            cost = cost + rest * load(partition.prices, area, column)
    return total(cost)


@step
def _claim_in(partition: CostPartition, first: int, area: int) -> None:
    """A cheap child takes a stretch of time in full. A dear one takes a part of all the rest."""
    rows, options, zero = partition.claimed, partition.options, zeros(partition.claimed)
    for column in range(0, rows.shape[1], LANES):
        claimed, stretch, part = load(rows, area, column), zero, zero
        for option in range(first, options[first].end):
            if options[option].viable and has(partition.touched, option, area):
                excess = load(partition.excess, option * len(rows) + area, column)
                rest, needed = maximum(excess - claimed, 0), options[option].needed
                if needed >= 0.5:
                    stretch = maximum(stretch, rest * needed)
                else:
                    part = maximum(part, select(less(zero, rest), fill(zero, needed), 0))
        price = load(partition.prices, area, column)
        store(rows, area, column, claimed + stretch)
        store(partition.prices, area, column, price - price * part)


@step
def _claim(partition: CostPartition, first: int, gain: float) -> None:
    touched, options, spare = partition.touched, partition.options, len(partition.options)
    clear(touched, spare)
    for option in range(first, options[first].end):
        if options[option].viable:
            options[option].needed = gain / options[option].unclaimed
            unite(touched, spare, touched, option)
    for area in partition.listed[: list_members(touched, spare, partition.listed)]:
        _claim_in(partition, first, area)


@routine
def partition_costs(partition: CostPartition, costs: CostModel) -> int:
    """Raise `state.gain`, and mark the options that it rules out.

    Return a set that is left without any, or else -1.
    """
    state, options, gap = partition.state[0], partition.options, costs.state[0].gap_to_incumbent
    for area in range(len(partition.claimed)):
        for column in range(0, partition.claimed.shape[1], LANES):
            store(partition.claimed, area, column, zeros(partition.claimed))
            store(partition.prices, area, column, load(costs.weights, 0, column))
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
