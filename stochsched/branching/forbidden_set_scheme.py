"""Branching on the ways to resolve a forbidden set (Stork 2000, Sections 4 and 6.4)."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

import numpy as np

from stochsched.branching.dominance.implied_sets import ImpliedSets
from stochsched.branching.nodes import WaitNode
from stochsched.branching.protocols import BranchingChoice, LowerBound, chosen_set
from stochsched.branching.relaxation import OnLeaf, RelaxedNode
from stochsched.branching.wait_relaxation import ACYCLIC, ANY, CYCLIC, DECISION, WaitRelaxation
from stochsched.policies.rules import Wait
from stochsched.policies.waiting_conditions import waits_of
from stochsched.stopping import OutOfTime


class SetNode(RelaxedNode, WaitNode):
    """`next_set` is the position of the first set that may still be unresolved."""

    __slots__ = ("next_set",)
    next_set: int
    relaxation: WaitRelaxation

    @property
    def waits(self) -> tuple[Wait, ...]:
        decisions = DECISION.iter_unpack(self.above + self.decision)
        return waits_of(self.project, (self.relaxation.condition(*row) for row in decisions))


def root_of(relaxation: WaitRelaxation) -> SetNode:
    root = SetNode(relaxation, 0, -math.inf, b"", b"")
    root.next_set = 0
    return root


def resolutions(node: SetNode, number: int, following: int = 0) -> Iterator[SetNode]:
    """A child for each way to resolve a set that the policy class allows."""
    relaxation, problem = node.relaxation, node.problem
    members = relaxation.sets.members(number)
    ways = permutations(members, 2) if problem.policy_class == "es" else ((j, ANY) for j in members)
    worst_shape = CYCLIC if problem.policy_class == "preselective" else ACYCLIC
    above, depth, check = node.above + node.decision, node.depth + 1, problem.stopping.check
    for job, only in ways:
        check()
        child = SetNode(relaxation, depth, node.bound, above, DECISION.pack(number, job, only))
        child.next_set = following
        relaxation.load(child)
        if relaxation.shape <= worst_shape:
            yield child


def sorted_sets(relaxation: WaitRelaxation, bound: LowerBound) -> np.ndarray:
    """First the sets with the fewest children that survive at the root, then the costliest.

    The sets that half of the time does not reach go by their size.
    """
    problem, root = relaxation.problem, root_of(relaxation)
    cutoff, stopping = problem.stopping.cutoff(problem.incumbent.value), problem.stopping.share(0.5)
    sizes = relaxation.sets.sizes
    survivors = sizes * (sizes - 1) if problem.policy_class == "es" else sizes.copy()
    average = np.full(len(sizes), -math.inf)
    with suppress(OutOfTime):
        for number in np.argsort(sizes, kind="stable").tolist():
            stopping.check()
            values = [bound.bound(child) for child in resolutions(root, number)]
            survivors[number] = sum(value < cutoff for value in values)
            average[number] = sum(values) / len(values)
            problem.incumbent.tick()
    return np.lexsort((-average, survivors))


class ForbiddenSetScheme:
    """Takes the sets in a fixed order, unless there is a `choice`."""

    def __init__(
        self,
        relaxation: WaitRelaxation,
        order: np.ndarray,
        implied: ImpliedSets | None,
        choice: BranchingChoice | None,
        on_leaf: OnLeaf,
    ) -> None:
        self.order: list[int] = order.tolist()
        self.implied, self.choice, self.on_leaf = implied, choice, on_leaf
        ids, members = relaxation.problem.project.ids, relaxation.sets.members
        shown = self.order if choice else []
        self.named = [frozenset(ids[job] for job in members(number)) for number in shown]

    def expand(self, node: SetNode) -> Iterator[SetNode]:
        position = node.next_set
        if self.choice:
            position = self._chosen(node, self.choice)
        elif self.implied:
            position = self.implied.first_open(node.loaded().network, position)
        if position < len(self.order):
            return resolutions(node, self.order[position], position + 1)
        self.on_leaf(node)
        return iter(())

    def _chosen(self, node: SetNode, choice: BranchingChoice) -> int:
        if self.implied:
            positions = self.implied.all_open(node.loaded().network, node.depth)
        else:
            decided = set(node.loaded().decisions[::3].tolist())
            positions = [k for k, number in enumerate(self.order) if number not in decided]
        if not positions:
            return len(self.order)
        return positions[chosen_set(choice, node, [self.named[k] for k in positions])]
