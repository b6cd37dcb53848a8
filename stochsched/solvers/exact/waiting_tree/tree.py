"""Depth-first search below one node, in a kernel that can pause and go on."""

from typing import Any

import numpy as np

from stochsched.jit.bitsets import list_members
from stochsched.jit.kernels import search_kernel, step
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.waiting_tree.children import estimate, try_out
from stochsched.solvers.exact.waiting_tree.cost_partitioning import drop_ruled_out
from stochsched.solvers.exact.waiting_tree.node import (
    LEAF,
    OPEN,
    PAUSED,
    PRUNED,
    NodeWorkspace,
    examine,
)
from stochsched.solvers.exact.waiting_tree.system import ES, write_top

# What `explore` does next.
ENTER, EXAMINE, BRANCH = range(3)
# Why it returns, beside `LEAF`, `OPEN` and `PAUSED`.
FINISHED, FULL = 4, 5

# A node's `share` estimates its part of the whole tree; `closed` sums those that are done with.
STATE = np.dtype(
    [(name, "i8") for name in ("next", "pending", "nodes")]
    + [(name, "f8") for name in ("share", "closed", "bound")]
)
# A child that waits for its turn, with its parent's `size` and `resolved`. For ES policies, the
# arcs of its earlier siblings follow the parent's conditions, and it `excludes` the last of them.
PENDING = np.dtype(
    [(name, "i4") for name in ("size", "resolved", "number", "job", "partner", "excludes", "depth")]
    + [(name, "f8") for name in ("bound", "gap_to_incumbent", "share")]
)
_WEIGHT_OF_A_GOOD_CHOICE = 4


class TreeState(Struct):
    """The open nodes are `pending[:state.pending]`, and the workspace's unless `ENTER` is next.

    `guide` is each job's place in a good policy, as the share of the gap that a child may cost more
    and still be searched before one whose job comes first of all.
    """

    state: np.ndarray
    pending: np.ndarray
    workspace: NodeWorkspace
    guide: np.ndarray


@step
def _turn(workspace: NodeWorkspace, guide: np.ndarray, child: Any) -> float:
    """Cheap children come first and, at about the same cost, those whose job the guide has late."""
    return child.cost - workspace.costs.state[0].gap_to_incumbent * guide[child.job]


@step
def _list_children(workspace: NodeWorkspace, guide: np.ndarray) -> int:
    """The viable children of the most critical set, the dearest first."""
    system, times, costs = workspace.system, workspace.times, workspace.costs
    children, pool, partition = workspace.children, workspace.pool, workspace.partition
    number, viable = pool.critical[0], children.viable
    children.state[0].size = list_members(pool.sets, number, children.members)
    count = drop_ruled_out(partition, viable, estimate(system, times, costs, children), number)
    count = try_out(system, times, costs, children, count, partition)
    for k in range(1, count):
        job, partner, cost, place = viable[k].job, viable[k].partner, viable[k].cost, k
        turn = _turn(workspace, guide, viable[k])
        while place > 0 and _turn(workspace, guide, viable[place - 1]) < turn:
            viable[place] = viable[place - 1]
            place -= 1
        viable[place].job, viable[place].partner, viable[place].cost = job, partner, cost
    return count


@step
def _branch(tree: TreeState) -> bool:
    """Put the children on the pending stack, the cheapest on top. False if it is full."""
    workspace, state = tree.workspace, tree.state[0]
    costs, count = workspace.costs.state[0], _list_children(workspace, tree.guide)
    size, shown = workspace.system.state[0].size, workspace.node_view.state[0]
    if (
        state.pending + count > len(tree.pending)
        or size + count > len(workspace.system.entries) // 2
    ):
        return False
    whole = 0.0
    for child in workspace.children.viable[:count]:
        whole += (1 - child.cost / costs.gap_to_incumbent) ** 2
    for k in range(count):
        child, entry = workspace.children.viable[k], tree.pending[state.pending + k]
        earlier_siblings = count - 1 - k if workspace.system.state[0].kind == ES else 0
        entry.size, entry.excludes = size + earlier_siblings, earlier_siblings > 0
        entry.resolved, entry.number = workspace.pool.state[0].resolved, workspace.pool.critical[0]
        entry.job, entry.partner, entry.depth = child.job, child.partner, shown.depth + 1
        entry.bound = max(costs.bound + costs.rate * child.cost, shown.raised)
        entry.gap_to_incumbent = costs.gap_to_incumbent - child.cost
        entry.share = state.share * (1 - child.cost / costs.gap_to_incumbent) ** 2 / whole
    state.pending += count
    return True


@step
def _enter(tree: TreeState) -> None:
    """Make the top pending child the workspace's node."""
    system, pool, state = tree.workspace.system, tree.workspace.pool, tree.state[0]
    state.pending -= 1
    entry = tree.pending[state.pending]
    system.state[0].size, pool.state[0].resolved = entry.size, entry.resolved
    state.share, state.bound, shown = entry.share, entry.bound, tree.workspace.node_view.state[0]
    shown.depth, shown.is_due, shown.raised = entry.depth, shown.is_on, -np.inf
    if entry.excludes:
        system.entries[entry.size - 1].excluded = True
    size = list_members(pool.sets, entry.number, system.members)
    write_top(system, entry.job, system.members, size, entry.partner)
    system.state[0].size += 1


@search_kernel
def explore(tree: TreeState, nodes: int, asking: bool) -> int:
    """Search on, entering up to `nodes` more nodes. If `asking`, return before each branching."""
    state, workspace, costs = tree.state[0], tree.workspace, tree.workspace.costs.state[0]
    state.nodes = 0
    while True:
        entered = state.next == ENTER
        if entered:
            if state.pending == 0:
                return FINISHED
            if state.nodes >= nodes or workspace.work[0] <= 0:
                return PAUSED
            _enter(tree)
            # The incumbent may have improved since this child was bounded.
            if state.bound >= costs.cutoff:
                state.closed += state.share
                continue
            state.nodes += 1
            state.next = EXAMINE
        if state.next == EXAMINE:
            verdict = examine(workspace)
            if entered and verdict != PAUSED:
                # The more of the gap a choice closes once it is followed through, the better.
                entry = tree.pending[state.pending]
                left = (
                    0.0
                    if verdict == PRUNED
                    else costs.gap_to_incumbent - workspace.partition.state[0].gain
                )
                used = max(0.0, 1 - left / entry.gap_to_incumbent)
                workspace.pool.notes[entry.number].weight += _WEIGHT_OF_A_GOOD_CHOICE * used
            if verdict == PRUNED:
                state.closed += state.share
                state.next = ENTER
                continue
            state.bound = max(state.bound, costs.bound)
            if verdict in (LEAF, PAUSED):
                return verdict
            state.next = BRANCH
            if asking:
                return OPEN
        if not _branch(tree):
            return FULL
        state.next = ENTER
