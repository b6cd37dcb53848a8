"""Whether precedences keep every resource within its capacity, by one maximum flow a resource.

Jobs can run at the same time exactly if none must finish before another starts. The heaviest such
antichain is a minimum cut in the graph of starts and completions, in which each job's completion
supplies its units and its start consumes them (the weighted form of Dilworth's theorem).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step
from stochsched.simulation.conditions import Condition
from stochsched.stopping import StoppingRule

_UNLIMITED = 2**62


class _Flow(NamedTuple):
    """Node 2j is job j's start and 2j + 1 its completion. Each edge has a `twin` in reverse."""

    first: np.ndarray
    head: np.ndarray
    twin: np.ndarray
    room: np.ndarray
    surplus: np.ndarray
    level: np.ndarray
    next_edge: np.ndarray
    path: np.ndarray


def overloading_jobs(
    project: Project, conditions: Sequence[Condition] = (), stopping: StoppingRule | None = None
) -> list[int]:
    """A minimal set of jobs that can run together and exceed a capacity; empty if there is none.

    Each condition names one job, and they form no cycle.
    """
    demands, capacities = project.resources
    antichains = Antichains(project, conditions, stopping)
    for weights, capacity in zip(demands.T, capacities.tolist(), strict=True):
        if jobs := antichains.exceeding(weights, capacity):
            return jobs
    return []


class Antichains:
    """The sets of jobs that the precedences let run together, to be weighed in many ways."""

    def __init__(
        self, project: Project, conditions: Sequence[Condition], stopping: StoppingRule | None
    ) -> None:
        self.flow, self.room = _graph(project, conditions)
        self.stopping = stopping

    def exceeding(self, weights: np.ndarray, capacity: int) -> list[int]:
        """A minimal one that weighs more than the capacity; empty if there is none."""
        flow = self.flow
        flow.room[:] = self.room
        flow.surplus[0::2], flow.surplus[1::2] = -weights, weights
        while _augment(flow):
            if self.stopping:
                self.stopping.check()
        reached = flow.level >= 0
        antichain = np.flatnonzero(reached[1::2] & ~reached[0::2])
        heaviest_first, held = antichain[np.argsort(-weights[antichain])].tolist(), 0
        for count, job in enumerate(heaviest_first, 1):
            held += int(weights[job])
            if held > capacity:
                return sorted(heaviest_first[:count])
        return []


def _graph(project: Project, conditions: Sequence[Condition]) -> tuple[_Flow, np.ndarray]:
    nodes = 2 * len(project.jobs)
    edges = [(start, start + 1) for start in range(0, nodes, 2)]
    edges += [(2 * for_any[0] + 1, 2 * job) for job, for_any in conditions]
    for job, arcs in enumerate(project.arcs):
        edges += [(2 * arc.before + (not arc.from_start), 2 * job) for arc in arcs]
    pairs = np.array(edges, dtype=np.int64).reshape(-1, 2)
    tails, heads = pairs.ravel(), pairs[:, ::-1].ravel()
    by_tail = np.argsort(tails, kind="stable")
    room = np.where(by_tail % 2 == 0, _UNLIMITED, 0)
    first = np.searchsorted(tails[by_tail], np.arange(nodes + 1))
    scratch = np.zeros((4, nodes), dtype=np.int64)
    return _Flow(first, heads[by_tail], by_tail.argsort()[by_tail ^ 1], room.copy(), *scratch), room


@step
def _layer(flow: _Flow) -> bool:
    """Number the nodes by their distance from a surplus. Return whether a need is in reach."""
    queue, size, place, needy = flow.path, 0, 0, False
    for node in range(len(flow.level)):
        flow.level[node], flow.next_edge[node] = -1, flow.first[node]
        if flow.surplus[node] > 0:
            flow.level[node], queue[size] = 0, node
            size += 1
    while place < size:
        node = queue[place]
        place += 1
        needy |= flow.surplus[node] < 0
        for edge in range(flow.first[node], flow.first[node + 1]):
            if flow.room[edge] > 0 and flow.level[flow.head[edge]] < 0:
                flow.level[flow.head[edge]], queue[size] = flow.level[node] + 1, flow.head[edge]
                size += 1
    return needy


@kernel
def _augment(flow: _Flow) -> bool:
    """One phase of Dinic's algorithm. Return False once the flow is maximal."""
    if not _layer(flow):
        return False
    for source in range(len(flow.level)):
        node, depth = source, 0
        while flow.surplus[source] > 0:
            edge = flow.next_edge[node]
            if flow.surplus[node] < 0:
                amount = min(flow.surplus[source], -flow.surplus[node])
                for place in range(depth):
                    amount = min(amount, flow.room[flow.path[place]])
                for place in range(depth):
                    flow.room[flow.path[place]] -= amount
                    flow.room[flow.twin[flow.path[place]]] += amount
                flow.surplus[source] -= amount
                flow.surplus[node] += amount
                node, depth = source, 0
            elif edge == flow.first[node + 1]:
                if depth == 0:
                    break
                depth -= 1
                node = flow.head[flow.twin[flow.path[depth]]]
                flow.next_edge[node] += 1
            elif flow.room[edge] > 0 and flow.level[flow.head[edge]] == depth + 1:
                flow.path[depth], node = edge, flow.head[edge]
                depth += 1
            else:
                flow.next_edge[node] += 1
    return True
