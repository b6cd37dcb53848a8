"""The tree of the four branch-and-bound algorithms: each branch puts one job before another."""

import math
from collections.abc import Callable
from itertools import permutations

import numpy as np

from stochsched.branching.driver import Driver
from stochsched.branching.frontier import DepthFirst
from stochsched.branching.nodes import Node
from stochsched.errors import UnsupportedError
from stochsched.jit.bitsets import flags_of
from stochsched.phrases import phrase
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.simulation.conditions import Condition
from stochsched.simulation.fast_paths.network import Network, network_of
from stochsched.solvers.job_shop.partial_solution import (
    HEAD,
    TAIL,
    list_arcs,
    machines_of,
    partial_solution_of,
)
from stochsched.solvers.job_shop.propagation import contended_pair, propagate
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfTime

MAX_JOBS = 2000

# Without a deadline, the jobs' windows reach this far beyond the lower bound.
_LOOSE_HORIZON = 1.25


class Branch(Node):
    """The first `size` arcs of the tree's stack, and one more. It is worked out when expanded."""

    __slots__ = ("arc", "size", "tree")

    def __init__(
        self, tree: "ShopTree", depth: int, bound: float, size: int, arc: tuple[int, int]
    ) -> None:
        super().__init__(tree.problem, depth, bound)
        self.tree, self.size, self.arc = tree, size, arc

    @property
    def completions(self) -> np.ndarray:
        policy = EarliestStartPolicy.from_conditions(self.project, self.tree.conditions(self.size))
        return policy.simulate(self.project, self.scenarios).completions


class ShopTree:
    """Depth-first search over the solutions whose bound is below a ceiling.

    A node's bound is its deterministic makespan, by propagation. With `simulated`, there is no
    propagation, and that function gives the bound instead. `guide` is a schedule to follow first.
    """

    def __init__(
        self,
        problem: Problem,
        durations: np.ndarray,
        simulated: Callable[[Network], float] | None = None,
        guide: np.ndarray | None = None,
    ) -> None:
        self.problem, self.simulated, self.guide = problem, simulated, guide
        project = problem.project
        self.graph, self.machines = partial_solution_of(project, durations), machines_of(project)
        self.given = int(self.graph.size[0])
        demands, capacities = project.resources
        self.cumulative = bool(((demands > 0) & (2 * demands <= capacities)).any())
        empty = network_of(project)
        arcs = empty.arcs._replace(before=np.zeros(self.graph.end.shape[1], dtype=np.int32))
        self._network = empty._replace(order=self.graph.order, arcs=arcs)
        self.open_bound = 0.0

    def search(self, ceiling: float, on_leaf: Callable[[Network, float], float]) -> bool:
        """Show each solution and its bound to `on_leaf`, which returns the ceiling from then on.

        Return whether the tree was exhausted. No solution that was not shown has a bound below
        `open_bound`.
        """
        stopping = self.problem.stopping.share()
        stopping.gap = stopping.gap if self.simulated else 0.0
        # The driver prunes against an incumbent, so the ceiling poses as that of a side problem.
        side = self.problem.subproblem(stopping)
        side.incumbent.value = ceiling
        driver: Driver[Branch, Problem] = Driver(side)

        def expand(node: Branch) -> list[Branch]:
            self.problem.incumbent.tick()
            if self.problem.is_settled:
                raise OutOfTime
            deadline = math.inf if self.simulated else driver.cutoff
            bound = makespan = propagate(self.graph, self.machines, node.size, *node.arc, deadline)
            if self.simulated and makespan < math.inf:
                bound = self.simulated(self.network())
            if bound >= driver.cutoff:
                return []
            jobs = self._conflict(min(deadline, _LOOSE_HORIZON * makespan))
            if not jobs:
                side.incumbent.value = on_leaf(self.network(), bound)
            size, arcs = int(self.graph.size[0]), sorted(permutations(jobs, 2), key=self._strain)
            return [Branch(self, node.depth + 1, bound, size, arc) for arc in arcs]

        root = Branch(self, 0, -math.inf, self.given, (-1, -1))
        exhausted = driver.search(root, expand, DepthFirst(), stopping)
        bound = side.incumbent.lower_bound
        self.open_bound = -math.inf if bound is None else bound
        return exhausted

    def network(self) -> Network:
        """The current node, for the simulator. It is overwritten by the next."""
        list_arcs(self.graph, self._network.arcs.first, self._network.arcs.before)
        return self._network

    def conditions(self, size: int) -> list[Condition]:
        pairs = self.graph.end[:, self.given : size].T.tolist()
        return [Condition(later, (earlier,)) for earlier, later in pairs]

    def _conflict(self, horizon: float) -> list[int]:
        """The most contended pair on a machine, or else the forbidden set that overlaps most."""
        pair = contended_pair(self.graph, self.machines, horizon)
        if pair[0] >= 0:
            return list(pair)
        if self.cumulative:
            project, heads = self.problem.project, self.graph.time[HEAD]
            conditions = self.conditions(self.graph.size[0])
            for batch in unresolved_sets(project, conditions, self.problem.stopping):
                if len(batch):
                    sets = flags_of(batch, len(heads))
                    first_end = np.where(sets, heads + self.graph.durations, np.inf).min(axis=1)
                    overlaps = first_end - np.where(sets, heads, 0).max(axis=1)
                    return np.flatnonzero(sets[overlaps.argmax()]).tolist()
        return []

    def _strain(self, arc: tuple[int, int]) -> tuple[bool, float]:
        """Arcs that agree with the guide come first, and then those that leave the most slack."""
        earlier, later = arc
        time, durations = self.graph.time, self.graph.durations
        path = time[HEAD, earlier] + durations[earlier] + durations[later] + time[TAIL, later]
        if self.guide is None:
            return False, path
        return self.guide[earlier] + durations[earlier] > self.guide[later], path


def check_searchable(problem: Problem) -> None:
    project = problem.project
    if len(project.jobs) > MAX_JOBS:
        raise UnsupportedError(
            f"Beck and Wilson's tree searches take at most {MAX_JOBS:,} jobs, not "
            f"{len(project.jobs):,}. " + phrase("Use {algorithm} auto.")
        )
