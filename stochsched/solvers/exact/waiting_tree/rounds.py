"""The three kinds of round: attempts at the proof, better incumbents, and better bounds."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from stochsched.branching.driver import Driver
from stochsched.branching.frontier import DepthFirst
from stochsched.branching.protocols import BranchingChoice
from stochsched.policies.feasibility.forbidden_sets import users_of
from stochsched.solvers.exact.waiting_tree.depth_first import DepthFirstSearch, SavedNode
from stochsched.solvers.exact.waiting_tree.leaves import LaneSample, floor_of
from stochsched.solvers.exact.waiting_tree.neighbourhoods import Neighbourhoods
from stochsched.solvers.exact.waiting_tree.parallel import ParallelSearch
from stochsched.solvers.exact.waiting_tree.pool import Pool
from stochsched.solvers.exact.waiting_tree.system import decisions_of
from stochsched.solvers.exact.waiting_tree.targets import Targets
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfTime, StoppingRule
from stochsched.threads import in_threads

_FIRST_SETS = 1000
_FIRST_NODES = 100
_WEIGHT_KEPT = 0.3
# A pass is late when it has used this share of what it can afford.
_LATE, _LATE_FOR_A_PROOF = 0.75, 0.85
# So is one that takes this multiple of the expected nodes, unless it has closed this much.
_OVERRUN, _NEARLY_CLOSED = 5, 0.7
# As a share of the nodes that are affordable.
_SHORT_PASS = 0.06
# A target within this share of the cutoff is not worth a pass of its own.
_SLIVER = 2e-4
# Below this many nodes a round, more threads cost more than they save.
_NODES_FOR_THREADS = 200


class Rounds:
    """All rounds share the sets and their weights, so each attempt chooses better.

    The kernels ask users' rules. But in the *safe search*, attempts alone do, through the driver.
    """

    def __init__(self, driver: Driver[SavedNode, Problem], sample: LaneSample) -> None:
        self.driver, self.problem, self.sample = driver, driver.problem, sample
        choices = (rule for rule in self.problem.rules if isinstance(rule, BranchingChoice))
        self.choice = next(choices, None)
        self.is_safe_search = bool(driver.unsafe or self.choice)
        self.pool = Pool(len(self.problem.project.jobs))
        self.users = users_of(self.problem.project)
        self.workers: list[DepthFirstSearch] = []
        self._neighbourhoods: list[Neighbourhoods] = []
        self._add_worker()
        self.nodes: float = _FIRST_NODES
        self.is_stuck = False
        self.targets, self._nodes_a_second = (
            Targets(self.problem.objective.is_mean_makespan),
            math.inf,
        )

    @property
    def closed(self) -> float:
        """An estimate of how much of the tree the latest attempt has searched, from 0 to 1."""
        return float(sum(worker.state["closed"] for worker in self.workers))

    def fill_pool(self, stopping: StoppingRule) -> None:
        resolver = self.workers[0].resolver
        if resolver.load(self._root().decisions, self.problem.cutoff):
            self.pool.admit(resolver.rate(stopping, _FIRST_SETS), _FIRST_SETS)

    def attempt(self, stopping: StoppingRule) -> None:
        """Search the whole tree anew, for `nodes` nodes, or longer while the end seems near."""
        part, began = stopping.share(nodes=self.nodes), stopping.spent

        def goes_on() -> bool:
            used, left = stopping.spent - began, 1 - stopping.spent
            is_near = self.closed >= 0.2 and part.nodes < 6 * self.nodes
            # No further attempt would get as far, and the estimate tends to be too low.
            is_last = left < 4 * used and self.closed * left > 0.1 * used
            if stopping.reached() or not (is_near or is_last):
                return False
            part.node_limit = part.nodes + min(self.nodes / 4, stopping.node_limit - stopping.nodes)
            return True

        parallel, root = self._in_parallel(part, stopping, goes_on), self._root()
        if self.is_safe_search:
            self.driver.search(root, partial(self._children, stopping), DepthFirst(), part)
        elif not self.driver.passes_bounds(root):
            self.driver.record_bound([])
        elif root.bound >= self.problem.cutoff or part.reached():
            self.driver.record_bound([root])
        else:
            part.count()
            self.problem.record_bound(root.bound)
            self.driver.record_bound(parallel.search(root))
            self.problem.incumbent.tick()
        self.is_stuck |= parallel.is_stuck
        self.pool.notes["weight"][: len(self.pool)] *= _WEIGHT_KEPT
        self.nodes *= 2

    def improve(self, stopping: StoppingRule) -> None:
        def search(neighbourhoods: Neighbourhoods) -> None:
            with suppress(OutOfTime):
                neighbourhoods.search(stopping)
            stopping.cancel("node limit")

        in_threads(search, self._neighbourhoods, stopping)

    def raise_bound(self, stopping: StoppingRule, for_a_proof: bool = False) -> None:
        """Prove that no policy reaches a target, for targets that close in on the incumbent.

        Well below the incumbent that takes few nodes, whereas an unfinished attempt leaves a
        bound that is hardly above the root's. `for_a_proof`, stop before a long pass that is
        unlikely to lead to one.
        """
        problem, targets = self.problem, self.targets
        while not (stopping.reached() or problem.is_settled or self.is_stuck):
            bound, cutoff = problem.incumbent.lower_bound or 0.0, problem.cutoff
            affordable = self.affordable(stopping)
            target = targets.choose(bound, cutoff, affordable)
            if target is None or target <= bound:
                return
            is_long = _SHORT_PASS * affordable < targets.nodes_for(target)
            if for_a_proof and is_long and not targets.is_in_reach(cutoff, affordable):
                return
            if not self._pass(stopping, cutoff if cutoff - target < _SLIVER * cutoff else target):
                return

    def affordable(self, stopping: StoppingRule) -> float:
        """The nodes that the limit leaves, at the pace of the latest pass."""
        if stopping.node_limit < math.inf:
            return stopping.node_limit - stopping.nodes
        return stopping.seconds_left * self._nodes_a_second

    def raise_floor(self) -> None:
        """Take up what the bounds for all policies have found of each scenario."""
        self.sample = self.sample._replace(floor=floor_of(self.problem))
        for worker in self.workers:
            worker.resolver.costs.floor[0] = self.sample.floor
        if self.targets.passes and self.targets.passes[-1][0] < self.problem.best_bound.value:
            self.targets.passes.clear()

    def _pass(self, stopping: StoppingRule, target: float) -> bool:
        """Return whether it got to its end.

        What is closed stays so for a lower target, so a pass that runs late lowers its own.
        """
        problem, targets, lowered = self.problem, self.targets, target
        bound, part = problem.incumbent.lower_bound or 0.0, stopping.share()
        part.node_limit = min(part.node_limit, _FIRST_NODES)

        lateness = _LATE_FOR_A_PROOF if target >= problem.cutoff else _LATE
        due = _OVERRUN * max(targets.nodes_for(target), _FIRST_NODES)

        def goes_on() -> bool:
            nonlocal lowered, lateness, due
            if stopping.reached():
                return False
            self._nodes_a_second = part.nodes / max(part.seconds, 1e-6)
            affordable = self.affordable(stopping)
            is_late = part.nodes > lateness * (part.nodes + affordable)
            # Giving way early pays only if a much larger pass can follow.
            overruns = due < part.nodes < affordable / _OVERRUN
            if (is_late or overruns) and self.closed < _NEARLY_CLOSED:
                lowered, due = targets.lowered(lowered, bound), 1.4 * part.nodes
                lateness = (1 + lateness) / 2 if is_late else lateness
                parallel.target = lowered
            part.node_limit = part.nodes + max(1, min(affordable, part.nodes) / 8)
            return lowered - bound > (target - bound) / 10

        parallel = self._in_parallel(part, stopping, goes_on, target)
        part.count()
        open_bounds = [node.bound for node in parallel.search(self._root())]
        problem.record_bound(min(lowered, problem.cutoff, *open_bounds))
        self.is_stuck |= parallel.is_stuck
        self.pool.notes["weight"][: len(self.pool)] *= _WEIGHT_KEPT
        targets.record(bound, lowered, part.nodes)
        self._nodes_a_second = part.nodes / max(part.seconds, 1e-6)
        return not open_bounds

    def _root(self) -> SavedNode:
        nothing = decisions_of([], len(self.problem.project.jobs))
        return SavedNode(self.problem, nothing, self.problem.incumbent.lower_bound or 0.0, 0, 1.0)

    def _add_worker(self) -> None:
        driver = self.driver
        asked = [] if self.is_safe_search else driver.rules + driver.bounds
        self.workers.append(DepthFirstSearch(driver, asked, self.sample, self.users, self.pool))
        self._neighbourhoods.append(
            Neighbourhoods(self.workers[-1], self.sample.drafts, len(self.workers))
        )

    def _in_parallel(
        self,
        part: StoppingRule,
        stopping: StoppingRule,
        goes_on: Callable[[], bool],
        target: float = math.inf,
    ) -> ParallelSearch:
        while self.nodes >= _NODES_FOR_THREADS and len(self.workers) < self.problem.threads:
            self._add_worker()
        self.pool.shared["widest_gap"] = 0.0
        for worker in self.workers:
            worker.state["closed"] = 0.0
        return ParallelSearch(self.workers, part, stopping, goes_on, target)

    def _children(self, stopping: StoppingRule, node: SavedNode) -> list[SavedNode]:
        """One node a call, so that the driver sees each."""
        worker = self.workers[0]
        worker.begin(node)
        while not worker.is_between_nodes:
            stopping.check()
            worker.advance(stopping, stopping, 0, self.choice)
        return worker.open_nodes()[::-1]
