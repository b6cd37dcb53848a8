"""The unit flow of greatest gain from a project's beginning to its end.

A flow is the chance that each arc lies on the critical path. Each job has two edges from its start
to its finish: one gains its maximum duration, and has room only for the chance of that maximum;
the other gains its minimum. Flows are whole numbers, so that ties between them are exact.
"""

from typing import NamedTuple

import numpy as np

from stochsched.jit.kernels import kernel, step
from stochsched.simulation.fast_paths.network import Network

UNIT = 2**52
_UNLIMITED = 2 * UNIT
_WORK_PER_CALL = 3_000_000


class Ranges(NamedTuple):
    """Each job's minimum and maximum, and the chance of the maximum that gives its mean."""

    low: np.ndarray
    high: np.ndarray
    chance: np.ndarray


class Edges(NamedTuple):
    """The first `size[0]` edges, in topological order. Job j's two begin at `of_job[j]`.

    Job j starts at node 2j and finishes at 2j + 1. The last two nodes are the source and the sink.
    """

    size: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    gain: np.ndarray
    room: np.ndarray
    flow: np.ndarray
    of_job: np.ndarray


class SpanningTree(NamedTuple):
    """A spanning tree from the source, in which `edge` joins each node to its parent."""

    time: np.ndarray
    parent: np.ndarray
    edge: np.ndarray
    depth: np.ndarray
    child: np.ndarray
    older: np.ndarray
    younger: np.ndarray
    stack: np.ndarray


def empty_flow(network: Network) -> tuple[Edges, SpanningTree]:
    """Room for this network, or for any other that fits in its arrays."""
    jobs = len(network.order)
    most, nodes = 4 * jobs + len(network.arcs.before) + len(network.arcs.lag_before), 2 * jobs + 2
    size, tail, head, room, flow = np.zeros((5, most + 1), dtype=np.int64)
    edges = Edges(size, tail, head, np.zeros(most + 1), room, flow, np.zeros(jobs, dtype=np.int64))
    return edges, SpanningTree(np.zeros(nodes), *np.zeros((7, nodes), dtype=np.int64))


@step
def _add(edges: Edges, tail: int, head: int, gain: float, room: int) -> None:
    edge = edges.size[0]
    edges.tail[edge], edges.head[edge], edges.gain[edge] = tail, head, gain
    edges.room[edge], edges.flow[edge], edges.size[0] = room, 0, edge + 1


@kernel
def lay_edges(network: Network, ranges: Ranges, edges: Edges) -> None:
    """Make the edges of a network, with no flow on them."""
    arcs, source = network.arcs, 2 * len(network.order)
    edges.size[0] = 0
    _add(edges, source, source + 1, 0.0, _UNLIMITED)
    for job in network.order:
        _add(edges, source, 2 * job, arcs.release[job], _UNLIMITED)
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            _add(edges, 2 * arcs.before[arc] + 1, 2 * job, 0.0, _UNLIMITED)
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            anchor = 2 * arcs.lag_before[lag] + (0 if arcs.lag_from_start[lag] else 1)
            _add(edges, anchor, 2 * job, arcs.lag_delay[lag], _UNLIMITED)
        edges.of_job[job] = edges.size[0]
        _add(edges, 2 * job, 2 * job + 1, ranges.high[job], int(ranges.chance[job] * UNIT))
        _add(edges, 2 * job, 2 * job + 1, ranges.low[job], _UNLIMITED)
        _add(edges, 2 * job + 1, source + 1, 0.0, _UNLIMITED)


@step
def _longest_paths(edges: Edges, tree: SpanningTree, needed: int) -> None:
    """From the source to each node, over the edges that have room for `needed` more."""
    source = len(tree.time) - 2
    for node in range(len(tree.time)):
        tree.time[node], tree.child[node] = -1.0, -1
    tree.time[source], tree.depth[source] = 0.0, 0
    for edge in range(edges.size[0]):
        tail, head = edges.tail[edge], edges.head[edge]
        time = tree.time[tail] + edges.gain[edge]
        if time >= tree.time[head] and edges.room[edge] - edges.flow[edge] >= needed:
            tree.time[head], tree.parent[head], tree.edge[head] = time, tail, edge
            tree.depth[head] = tree.depth[tail] + 1


@step
def _send(edges: Edges, tree: SpanningTree, most: int) -> int:
    """Send as much as fits along the tree's path to the sink."""
    sink = node = len(tree.time) - 1
    while node != sink - 1:
        most = min(most, edges.room[tree.edge[node]] - edges.flow[tree.edge[node]])
        node = tree.parent[node]
    node = sink
    while node != sink - 1:
        edges.flow[tree.edge[node]] += most
        node = tree.parent[node]
    return most


@kernel
def send_greedily(edges: Edges, tree: SpanningTree, left: int) -> int:
    """Fill longest paths for a while, never taking flow back. Return what is left to send."""
    for _ in range(1 + _WORK_PER_CALL // edges.size[0]):
        if left > 0:
            _longest_paths(edges, tree, 1)
            left -= _send(edges, tree, left)
    return left


@step
def _attach(tree: SpanningTree, node: int, parent: int) -> None:
    sibling = tree.child[parent]
    tree.parent[node], tree.older[node], tree.younger[node] = parent, sibling, -1
    tree.child[parent] = node
    if sibling >= 0:
        tree.younger[sibling] = node


@step
def _detach(tree: SpanningTree, node: int) -> None:
    older, younger = tree.older[node], tree.younger[node]
    if older >= 0:
        tree.younger[older] = younger
    if younger >= 0:
        tree.older[younger] = older
    else:
        tree.child[tree.parent[node]] = older


@kernel
def plant_tree(edges: Edges, tree: SpanningTree) -> None:
    """Begin the simplex method with the whole unit on the longest path of the minima."""
    _longest_paths(edges, tree, _UNLIMITED)
    _send(edges, tree, UNIT)
    for node in range(len(tree.time)):
        if node != len(tree.time) - 2:
            _attach(tree, node, tree.parent[node])


@step
def _spare(edges: Edges, edge: int, towards: int) -> int:
    """How much more can move along an edge, or back, to its end `towards`."""
    return edges.room[edge] - edges.flow[edge] if edges.head[edge] == towards else edges.flow[edge]


@step
def _move(edges: Edges, edge: int, towards: int, amount: int) -> None:
    edges.flow[edge] += amount if edges.head[edge] == towards else -amount


@step
def _rehang(edges: Edges, tree: SpanningTree, cut: int, node: int, parent: int, edge: int) -> int:
    """Hang the subtree of `cut` from its `node`, by `edge`. Return its size."""
    tree.stack[0], waiting, size = node, 1, 0
    while parent != cut:
        above, above_edge = tree.parent[node], tree.edge[node]
        _detach(tree, node)
        _attach(tree, node, parent)
        tree.edge[node] = edge
        node, parent, edge = above, node, above_edge
    while waiting:
        node, waiting, size = tree.stack[waiting - 1], waiting - 1, size + 1
        parent, edge = tree.parent[node], tree.edge[node]
        gain = edges.gain[edge] if edges.head[edge] == node else -edges.gain[edge]
        tree.time[node], tree.depth[node] = tree.time[parent] + gain, tree.depth[parent] + 1
        node = tree.child[node]
        while node >= 0:
            tree.stack[waiting], waiting = node, waiting + 1
            node = tree.older[node]
    return size


@step
def _pivot(edges: Edges, tree: SpanningTree, edge: int, begin: int, end: int) -> int:
    """Move flow round the cycle that leads over `edge` from `begin` to `end`. Return the work.

    Of the edges that fill, the first from the cycle's top leaves the tree. Every node then stays
    within reach of more flow from the source, which rules out cycling (Cunningham's rule).
    """
    amount, cut, below_cut = _spare(edges, edge, end), -1, end
    down, up, work = begin, end, 0
    while down != up:
        work += 1
        if tree.depth[down] >= tree.depth[up]:
            spare = _spare(edges, tree.edge[down], down)
            if spare <= amount:
                amount, cut, below_cut = spare, down, begin
            down = tree.parent[down]
        else:
            spare = _spare(edges, tree.edge[up], tree.parent[up])
            if spare < amount:
                amount, cut, below_cut = spare, up, end
            up = tree.parent[up]
    _move(edges, edge, end, amount)
    top, down, up = down, begin, end
    while down != top:
        _move(edges, tree.edge[down], down, amount)
        down = tree.parent[down]
    while up != top:
        _move(edges, tree.edge[up], tree.parent[up], amount)
        up = tree.parent[up]
    if cut >= 0:
        work += _rehang(edges, tree, cut, below_cut, begin + end - below_cut, edge)
    return work


@kernel
def improve_flow(edges: Edges, tree: SpanningTree, slack: float, edge: int) -> int:
    """Pivot for a while, from `edge` on. Return where to resume, or −1 at the optimum."""
    size, work, fruitless = edges.size[0], 0, 0
    block = int(size**0.5) + 1
    while fruitless < size:
        if work > _WORK_PER_CALL:
            return edge
        best, entering, begin, end = slack, -1, 0, 0
        for _ in range(block):
            tail, head = edges.tail[edge], edges.head[edge]
            profit = tree.time[tail] + edges.gain[edge] - tree.time[head]
            if profit > best and edges.flow[edge] < edges.room[edge]:
                best, entering, begin, end = profit, edge, tail, head
            elif -profit > best and edges.flow[edge] > 0:
                best, entering, begin, end = -profit, edge, head, tail
            edge = edge + 1 if edge + 1 < size else 0
        fruitless += block
        if entering >= 0:
            work, fruitless = work + fruitless + _pivot(edges, tree, entering, begin, end), 0
    return -1
