"""One thread's search: it runs the kernel, completes its leaves, and hands over its open nodes."""

import math

import numpy as np

from stochsched.branching.asking import Asker
from stochsched.branching.driver import Asked, Driver
from stochsched.branching.nodes import WaitNode
from stochsched.branching.protocols import BranchingChoice, chosen_set
from stochsched.jit.bitsets import members_of
from stochsched.jit.lanes import LANES
from stochsched.jit.reserves import reserve
from stochsched.policies.chaining.conversions import list_of
from stochsched.policies.feasibility.forbidden_sets import Users
from stochsched.policies.policy import Policy
from stochsched.policies.rules import Wait
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.policies.waiting_conditions import waits_of
from stochsched.simulation.conditions import Condition
from stochsched.solvers.exact.waiting_tree import tree
from stochsched.solvers.exact.waiting_tree.children import new_children
from stochsched.solvers.exact.waiting_tree.cost_partitioning import new_partition
from stochsched.solvers.exact.waiting_tree.leaf_lists import ListBuilder
from stochsched.solvers.exact.waiting_tree.leaves import LaneSample, LeafResolver
from stochsched.solvers.exact.waiting_tree.node import LEAF, OPEN, NodeWorkspace
from stochsched.solvers.exact.waiting_tree.pool import MOST_SETS, Pool
from stochsched.solvers.exact.waiting_tree.shown_nodes import fill_completions, fill_waits
from stochsched.solvers.exact.waiting_tree.system import Decisions, decisions_of, restore, save
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfRoom, StoppingRule

# About two milliseconds.
_VALUES_A_CALL = 6_000_000
_SETS_A_LEAF = 20
_GUIDANCE = 0.5


class SavedNode(WaitNode):
    """A node outside the kernel. `share` estimates its part of the whole tree."""

    __slots__ = ("decisions", "ends", "share")

    def __init__(
        self, problem: Problem, decisions: Decisions, bound: float, depth: int, share: float
    ) -> None:
        super().__init__(problem, depth, bound)
        self.decisions, self.share = decisions, share
        self.ends: np.ndarray | None = None

    @property
    def waits(self) -> tuple[Wait, ...]:
        return waits_of(self.project, self.decisions.conditions)

    @property
    def completions(self) -> np.ndarray:
        if self.ends is not None:
            return self.ends.astype(float)
        policy = WAITING_CLASSES["preselective"](self.waits)
        return policy.simulate(self.project, self.scenarios).completions


class DepthFirstSearch:
    """Searches below one node at a time, for policies better than the incumbent and `target`.

    Its kernel calls the rules and bounds that are `asked`.
    """

    def __init__(
        self, driver: Driver, asked: list[Asked], sample: LaneSample, users: Users, pool: Pool
    ) -> None:
        problem: Problem = driver.problem
        self.problem, self.pool, self.target = problem, pool, math.inf
        self._asker = Asker(driver, asked, self._shown_node, 4 * MOST_SETS)
        self._has_rules = bool(asked)
        self.resolver = held = LeafResolver(problem, sample, users)
        self._list_builder = ListBuilder(held, sample.drafts) if sample.drafts else None
        jobs, width = sample.durations.shape
        self.workspace = NodeWorkspace(
            held.system,
            held.times,
            held.costs,
            new_children(jobs, problem.policy_class == "es", sample.durations.dtype),
            pool.view(),
            new_partition(held.costs),
            self._asker.view,
            np.zeros(1, dtype=np.int64),
        )
        self.tree = tree.TreeState(
            np.zeros(1, tree.STATE),
            reserve((8 * MOST_SETS,), tree.PENDING),
            self.workspace,
            np.zeros(jobs),
        )
        self.state = self.tree.state[0]
        self._work = max(1, _VALUES_A_CALL // width)
        if self._asker.has_compiled_rules:
            self._asker.fill_with(
                self.workspace, fill_waits=fill_waits, fill_completions=fill_completions
            )
        self._guiding: Policy | None = None

    @property
    def cutoff(self) -> float:
        return min(self.target, self.problem.cutoff)

    def begin(self, node: SavedNode, asking: bool = True) -> None:
        """Users' rules speak of the whole tree, so a search for incumbents is not `asking` them."""
        self._follow_incumbent()
        restore(self.workspace.system, node.decisions)
        self.workspace.pool.state["resolved"] = self.state["pending"] = 0
        self.state["next"], self.state["share"] = tree.EXAMINE, node.share
        self.state["bound"], shown = node.bound, self._asker.state
        shown["depth"], shown["is_on"] = node.depth, asking and self._has_rules
        shown["is_due"], shown["raised"] = shown["is_on"] and node.depth > 0, -math.inf

    def advance(
        self,
        counting: StoppingRule,
        stopping: StoppingRule,
        nodes: float,
        choice: BranchingChoice | None = None,
    ) -> bool:
        """Work for a moment, entering up to `nodes` nodes. Return whether the subtree is done.

        A leaf can take long. It raises `OutOfTime` if `stopping` ends it, and stays open.
        """
        workspace = self.workspace
        workspace.costs.state["cutoff"], workspace.work[0] = self.cutoff, self._work
        workspace.pool.state["size"] = len(self.pool)
        self._asker.state["incumbent"] = self.problem.incumbent.value
        verdict = tree.explore(self.tree, math.ceil(min(nodes, 2**30)), choice is not None)
        counting.count(int(self.state["nodes"]))
        self._asker.settle()
        if verdict == LEAF and self._list_builder:
            self._list_leaf(self._list_builder, stopping)
        elif verdict == LEAF:
            self._complete_leaf(stopping)
        elif verdict == OPEN and choice:
            self._ask(choice)
        elif verdict == tree.FULL:
            raise OutOfRoom
        return bool(verdict == tree.FINISHED)

    @property
    def is_between_nodes(self) -> bool:
        return bool(self.state["next"] == tree.ENTER)

    def open_nodes(self) -> list[SavedNode]:
        pending = self.tree.pending[: self.state["pending"]]
        places = np.flatnonzero(pending["bound"] < self.cutoff).tolist()
        nodes = [self._pending_node(place) for place in places]
        return nodes if self.is_between_nodes else [*nodes, self._current_node()]

    def give_away(self) -> SavedNode | None:
        """The pending node with the largest share, which this search then skips."""
        pending = self.tree.pending[: self.state["pending"]]
        shares = np.where(pending["bound"] < self.cutoff, pending["share"], -1.0)
        if shares.max(initial=-1.0) < 0:
            return None
        node = self._pending_node(place := int(shares.argmax()))
        pending["bound"][place], pending["share"][place] = math.inf, 0.0
        return node

    def _follow_incumbent(self) -> None:
        problem, policy = self.problem, self.problem.incumbent.policy
        if policy is None or policy is self._guiding:
            return
        jobs = list_of(problem.project, policy, problem.scenarios.durations[:, :LANES])
        self.tree.guide[jobs], self._guiding = np.linspace(0, _GUIDANCE, len(jobs)), policy

    def _current_node(self) -> SavedNode:
        bound, share = float(self.state["bound"]), float(self.state["share"])
        depth = int(self._asker.state["depth"])
        return SavedNode(self.problem, save(self.workspace.system), bound, depth, share)

    def _shown_node(self) -> SavedNode:
        node, (jobs, count) = self._current_node(), self.problem.scenarios.durations.shape
        node.raise_bound(float(self._asker.state["bound"]))
        node.ends = self.workspace.times.completions[:jobs, :count].copy()
        return node

    def _pending_node(self, place: int) -> SavedNode:
        pending, last = self.tree.pending[: self.state["pending"]], place
        while last + 1 < len(pending) and pending["size"][last + 1] == pending["size"][last] - 1:
            last += 1
        siblings = [self._condition(entry) for entry in pending[place : last + 1][::-1]]
        system, size = self.workspace.system, pending["size"][last]
        stack = Decisions(system.entries, system.for_any).part(slice(size))
        decisions = stack.followed_by(decisions_of(siblings, len(system.order)))
        decisions.entries["excluded"][size - pending["excludes"][last] : -1] = True
        bound, share = float(pending["bound"][place]), float(pending["share"][place])
        return SavedNode(self.problem, decisions, bound, int(pending["depth"][place]), share)

    def _condition(self, entry: np.void) -> Condition:
        job, partner = int(entry["job"]), int(entry["partner"])
        members = members_of(self.pool.sets[entry["number"]]) if partner < 0 else [partner]
        return Condition(job, tuple(member for member in members if member != job))

    def _ask(self, choice: BranchingChoice) -> None:
        view, ids = self.workspace.pool, self.problem.project.ids
        critical = view.critical[: view.state["ranked"][0]]
        candidates = [frozenset(ids[job] for job in members_of(view.sets[k])) for k in critical]
        place = chosen_set(choice, self._current_node(), candidates)
        critical[[0, place]] = critical[[place, 0]]

    def _close_node(self) -> None:
        self.state["closed"] += self.state["share"]
        self.state["next"] = tree.ENTER

    def _list_leaf(self, list_builder: ListBuilder, stopping: StoppingRule) -> None:
        """Close the leaf with a list that meets its bound, or else branch on a set in the way."""
        view, blocking = self.workspace.pool, list_builder.complete(self.problem, stopping)
        if not len(blocking) or self.resolver.bound >= self.cutoff:
            self._close_node()
        elif not self.pool.admit(blocking, _SETS_A_LEAF):
            # The set needs no further condition for the resources' sake. But a list makes its
            # last job wait all the same, and the node has not decided which job that is.
            number = self.pool.number_of(blocking[0])
            if number is None:
                raise OutOfRoom
            self.pool.require(blocking[:1])
            view.critical[0], view.state["ranked"] = number, 1
            self.workspace.partition.state["count"], self.state["next"] = 0, tree.BRANCH

    def _complete_leaf(self, stopping: StoppingRule) -> None:
        """Close the leaf with a policy that meets its bound, or else give it a set to branch on."""
        problem, resolver, system = self.problem, self.resolver, self.workspace.system
        size, bound, known = (
            system.state["size"][0],
            resolver.bound,
            self.workspace.pool.state["size"],
        )
        try:
            scan = resolver.complete(stopping)
            if scan.complete:
                kind = WAITING_CLASSES[problem.policy_class]
                policy = kind.from_conditions(problem.project, save(system).conditions)
                problem.incumbent.offer(policy, resolver.bound)
        finally:
            system.state["size"] = size
        # A policy that meets the leaf's lower bound is the best of all below the leaf.
        if scan.complete and resolver.bound <= bound:
            self._close_node()
            return
        # A set can cost nothing here and yet too much once others are resolved, as where their
        # conditions would close a cycle with its own.
        harmful = scan.sets[scan.harms > 0]
        if not (
            self.pool.admit(harmful, _SETS_A_LEAF)
            or len(self.pool) > known[0]
            or self.pool.require(harmful)
            or self.pool.admit(scan.sets, _SETS_A_LEAF)
            or self.pool.require(scan.sets)
            or not self.pool.is_full
        ):
            raise OutOfRoom
