"""The work at one node: prune it, or force what can be forced and rank the sets to branch on."""

import numpy as np

from stochsched.branching.node_view import NodeView, ask_rules
from stochsched.jit.bitsets import list_members
from stochsched.jit.kernels import step
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.waiting_tree.children import (
    Children,
    begin_epoch,
    estimate,
    is_put_off,
    try_out,
)
from stochsched.solvers.exact.waiting_tree.cost_partitioning import (
    CostPartition,
    drop_ruled_out,
    keep_options,
    partition_costs,
)
from stochsched.solvers.exact.waiting_tree.costs import CostModel
from stochsched.solvers.exact.waiting_tree.pool import (
    RANKED,
    PoolView,
    adopt_ranking,
    drop_resolved,
    rank,
    record_conflict,
)
from stochsched.solvers.exact.waiting_tree.simulator import commit, evaluate_node
from stochsched.solvers.exact.waiting_tree.system import System, unresolved, write_top
from stochsched.solvers.exact.waiting_tree.times import Times

PRUNED, LEAF, OPEN, PAUSED = range(4)
# A sweep estimates the critical sets or all, or tries the critical ones out, or applies what
# adding up their costs has ruled out.
_CRITICAL, _ALL, _EXACT, _PARTITIONED = np.arange(4)
_MANY = RANKED // 2


class NodeWorkspace(Struct):
    """All that one thread needs at a node. `work[0]` counts down the rows that it may read."""

    system: System
    times: Times
    costs: CostModel
    children: Children
    pool: PoolView
    partition: CostPartition
    node_view: NodeView
    work: np.ndarray


@step
def _take_set(workspace: NodeWorkspace, numbers: np.ndarray, place: int) -> bool:
    """Make `numbers[place]` the set at hand. False if it needs no condition here."""
    children, pool, number = workspace.children, workspace.pool, numbers[place]
    children.state[0].size = list_members(pool.sets, number, children.members)
    workspace.work[0] -= children.state[0].size
    if not is_put_off(workspace.system, workspace.times, children):
        return True
    return pool.notes[number].required and (
        unresolved(workspace.system, pool.sets, numbers, place, np.int64(1)) != 0
    )


@step
def _rank_partitioned(partition: CostPartition, pool: PoolView, gap: float, power: int) -> None:
    """Rank the tried sets anew. A child counts halfway between its own cost and its bound."""
    first, ranked = 0, np.int64(0)
    while first < partition.state[0].count:
        number, end, score, viable = (
            partition.options[first].number,
            partition.options[first].end,
            0.0,
            0,
        )
        for option in partition.options[first:end]:
            if option.viable:
                cost = (option.cost + partition.state[0].gain + option.unclaimed) / 2
                score, viable = score + (1 - cost / gap) ** power, viable + 1
        ranked = rank(pool, ranked, number, score if viable > 1 else -1.0)
        first = end
    adopt_ranking(pool, ranked)


@step
def _power(pool: PoolView, gap: float) -> int:
    """A set's score stands for the size of the subtrees below its children. Near the root, where
    the gap to the incumbent is wide, a small cost makes more of a difference to that.
    """
    pool.shared[0].widest_gap = max(pool.shared[0].widest_gap, gap)
    return int(3 + 12 * gap / max(pool.shared[0].widest_gap, gap))


@step
def _sweep(workspace: NodeWorkspace, numbers: np.ndarray, first: int, end: int, mode: int) -> int:
    """Rank these sets for branching. Return how many were forced, or -1 if one prunes the node."""
    system, times, costs, work = workspace.system, workspace.times, workspace.costs, workspace.work
    children, pool, partition = workspace.children, workspace.pool, workspace.partition
    state, forced, ranked = costs.state[0], 0, np.int64(0)
    power = _power(pool, state.gap_to_incumbent)
    for place in range(first, end):
        if not _take_set(workspace, numbers, place):
            continue
        number, count = numbers[place], estimate(system, times, costs, children)
        if mode == _PARTITIONED:
            count = drop_ruled_out(partition, children.viable, count, number)
        elif mode == _EXACT and count > 1:
            work[0] -= count * len(times.row)
            count = try_out(system, times, costs, children, count, partition)
        if count > 1:
            score = 0.0
            for child in children.viable[:count]:
                score += (1 - child.cost / state.gap_to_incumbent) ** power
            ranked = rank(pool, ranked, number, score)
            if mode == _EXACT:
                keep_options(partition, children.viable, count, number)
            continue
        # Every feasible policy resolves the set by one of its children. So a single viable child
        # is forced, and without any the node holds no better policy.
        if count == 1:
            only, forced = children.viable[0], forced + 1
            work[0] -= 4 * len(times.row)
            write_top(system, only.job, children.members, children.state[0].size, only.partner)
        if count == 0 or not (commit(system, times, costs) and begin_epoch(system, children)):
            record_conflict(pool, number)
            return -1
    if mode != _PARTITIONED or forced:
        adopt_ranking(pool, ranked)
    return forced


@step
def examine(workspace: NodeWorkspace) -> int:
    """Force conditions until none is left to force. The cheapest sweeps come first.

    `LEAF` means that every set of the pool is resolved or put off.
    """
    system, times, costs, work = workspace.system, workspace.times, workspace.costs, workspace.work
    children, pool, partition = workspace.children, workspace.pool, workspace.partition
    state, size = pool.state[0], system.state[0].size
    work[0] -= 8 * len(system.order) + 4 * size
    if not (evaluate_node(system, times, costs) and begin_epoch(system, children)):
        return PRUNED
    # Users' rules see a node before anything is forced, so that its branching is the newest wait.
    view, cutoff = workspace.node_view, costs.state[0].cutoff
    if view.state[0].is_due and ask_rules(view, costs.state[0].bound, cutoff) >= cutoff:
        return PRUNED
    mode, swept_all = _CRITICAL, False
    while work[0] > 0 or system.state[0].size == size:
        numbers, first, end = pool.critical, np.int64(0), state.ranked
        if mode == _ALL:
            drop_resolved(system, pool)
            numbers, first, end, swept_all = pool.listed, state.resolved, state.size, True
        elif mode == _EXACT:
            partition.state[0].count, partition.state[0].gain = 0, 0.0
        forced = _sweep(workspace, numbers, first, end, mode)
        if forced < 0:
            return PRUNED
        if forced:
            # While many sets are in view, a second sweep of all would seldom repay its time.
            mode, swept_all = _CRITICAL, swept_all and bool(mode < _EXACT or state.ranked >= _MANY)
        elif mode == _ALL and state.ranked == 0:
            return LEAF
        elif mode < _EXACT:
            mode = _EXACT if swept_all and state.ranked else _ALL
        elif mode == _PARTITIONED or partition.state[0].count == 0:
            return OPEN
        else:
            hopeless = partition_costs(partition, costs)
            if hopeless >= 0:
                record_conflict(pool, hopeless)
                return PRUNED
            _rank_partitioned(
                partition,
                pool,
                costs.state[0].gap_to_incumbent,
                _power(pool, costs.state[0].gap_to_incumbent),
            )
            if pool.scores[0] >= 0:
                return OPEN
            mode = _PARTITIONED
    return PAUSED
