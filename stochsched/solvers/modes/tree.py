"""Branch and bound over the jobs' modes. At a leaf, an exact search for the class takes over.

Without such a search, a leaf gets the bounds for all policies, and the least of those holds.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stochsched.bounds.least_cost import best_bound_of
from stochsched.branching.driver import Driver
from stochsched.branching.frontier import BestFirst, DepthFirst
from stochsched.instances.mode_table import table_of
from stochsched.solvers.modes.fixing import in_modes
from stochsched.solvers.problem import Problem
from stochsched.stopping import TIE, TOLERANCE, OutOfTime, StoppingRule

_SHARE_FOR_A_LEAF = 0.15


class _ModeNode(NamedTuple):
    """The rows of the `ModeTable` that are still `allowed`. The fewer, the greater its `depth`."""

    allowed: np.ndarray
    bound: float
    depth: int


class ModeTree(Driver[Any, Problem]):
    def __init__(self, problem: Problem, search: Callable[[Problem], object] | None) -> None:
        # The user's rules are for the nodes of the search at a leaf.
        super().__init__(replace(problem, rules=()))
        self.whole, self.search_leaf, self.table = problem, search, table_of(problem.project)
        self.prices, self.least_leaf = problem.best_bound.prices, math.inf
        durations = np.average(problem.scenarios.of_all_modes, 1, problem.scenarios.probabilities)
        self.spreads = -self.table.least(-durations) - self.table.least(durations)

    def run(self, stopping: StoppingRule) -> None:
        self.stopping = stopping
        if root := self._node(self.table.usable.copy(), -math.inf):
            self.search(
                root, self._children, DepthFirst() if self.search_leaf else BestFirst(), stopping
            )

    @property
    def cutoff(self) -> float:
        return (
            self.problem.cutoff if self.search_leaf else min(self.problem.cutoff, self.least_leaf)
        )

    def _node(self, allowed: np.ndarray, bound: float) -> _ModeNode | None:
        table, problem = self.table, self.problem
        while True:
            least = table.least(table.uses, allowed)
            if (least.sum(axis=0) > table.limits).any() or not np.isfinite(least).all():
                return None
            # A mode is of no use if it exceeds a limit even beside the others' most frugal ones.
            fits = (table.uses - least[table.job] <= table.limits - least.sum(axis=0)).all(axis=1)
            if fits[allowed].all():
                break
            allowed = allowed & fits
        best = best_bound_of(problem.project, problem.scenarios, problem.objective, allowed)
        if self.prices:
            best.price_modes(self.stopping, self.prices)
        return _ModeNode(allowed, max(bound, best.value), -int(allowed.sum()))

    def _children(self, node: _ModeNode) -> Iterator[_ModeNode]:
        table = self.table
        is_open = np.bincount(table.job[node.allowed]) > 1
        if not is_open.any():
            self._solve(node)
            return
        job = int(np.where(is_open, self.spreads, -1).argmax())
        for row in (row for row in table.rows_of[job] if node.allowed[row]):
            allowed = node.allowed & (table.job != job)
            allowed[row] = True
            if child := self._node(allowed, node.bound):
                yield child

    def _solve(self, leaf: _ModeNode) -> None:
        """Raises `OutOfTime` unless nothing better than the incumbent is left there."""
        rows, incumbent = np.flatnonzero(leaf.allowed), self.problem.incumbent
        modes = self.table.modes_of(rows[np.argsort(self.table.job[rows])])
        side = in_modes(self.whole, modes, self.stopping.share())
        side = replace(side, ceiling=incumbent.value)
        if self.search_leaf is None:
            side.bound_all_policies(self.stopping.share(_SHARE_FOR_A_LEAF))
            self.least_leaf = min(
                self.least_leaf, max(leaf.bound, side.incumbent.valid_bound or 0.0)
            )
            return
        self.search_leaf(side)
        if policy := side.incumbent.policy:
            self.whole.offer(policy.with_modes(modes))
        # The search has pruned by the ceiling, so its bound holds only up to there.
        pruned = side.cutoff * (1 - side.precision.error)
        bound = min(pruned, max(leaf.bound, side.incumbent.valid_bound or -math.inf))
        if bound < min(pruned, incumbent.value * (1 - TOLERANCE)):
            raise OutOfTime
        self.least_leaf = min(self.least_leaf, bound)

    def record_bound(self, open_nodes: Iterable[_ModeNode]) -> None:
        bound = min([self.cutoff, *(node.bound * (1 - TIE) for node in open_nodes)])
        if math.isfinite(bound):
            self.problem.incumbent.raise_bound(min(bound, self.least_leaf))
