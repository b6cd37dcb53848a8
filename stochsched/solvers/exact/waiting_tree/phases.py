"""How one search shares its budget among the tree, the heuristics and the other bounds."""

import math
from functools import cached_property, partial

from stochsched.branching.incumbent import relative_gap
from stochsched.solvers.exact.linear_layers.sweep import LinearSweeper, sweeper_for
from stochsched.solvers.exact.waiting_tree.heuristics import (
    SMALL,
    improve_list,
    search_locally,
)
from stochsched.solvers.exact.waiting_tree.options import WaitingOptions
from stochsched.solvers.exact.waiting_tree.rounds import Rounds
from stochsched.stopping import StoppingRule

# The tree opens alone, for about this share of the budget or so many nodes.
_OPENING, _OPENING_NODES = 0.04, 5000
# Restarts give way to passes when this much of the budget is spent. The safe search lives on them.
_RESTARTS, _SAFE_RESTARTS = 0.08, 0.7
# Below this gap, a better policy is more likely to close it than a better bound is.
_NARROW = 0.004
# Where the tree cannot get within this gap, other bounds may be better.
_NEAR = 0.025
# Above this gap, only a small project can still be proved.
_WIDE = 0.12
_NODES_FOR_INCUMBENTS, _CANDIDATES_A_NODE = 0.3, 8
_SECONDS_FOR_LAYERS, _NODES_FOR_LAYERS = 10.0, 30_000
_NODES_BEFORE_LAYERS, _GROWTH_BETWEEN_LAYERS = 6400.0, 32


class Phases:
    """The phases come in the order of the public methods. Each ends once the search is over."""

    def __init__(self, rounds: Rounds, stopping: StoppingRule, options: WaitingOptions) -> None:
        self.rounds, self.stopping, self.options = rounds, stopping, options
        self.problem, self.drafts = rounds.problem, rounds.sample.drafts
        self.jobs = len(self.problem.project.jobs)

    def open(self, locally: bool = True) -> None:
        """Easy projects end here, before the local search is loaded."""
        rounds, stopping = self.rounds, self.stopping
        rounds.fill_pool(stopping.share(0.03))
        while self._tree_goes_on and not self._opening_is_over:
            rounds.attempt(stopping.share(2 * _OPENING))
            self._improve(_OPENING, _NODES_FOR_INCUMBENTS * rounds.nodes)
        if locally and self.options.initial_solution and not (self._is_over or self._is_narrow):
            search_locally(self.problem, stopping, self.drafts)

    def restart(self) -> None:
        """Attempts and heuristics take turns, under a generous limit or while the gap is narrow."""
        rounds, stopping, next_layers = self.rounds, self.stopping, _NODES_BEFORE_LAYERS
        last = _SAFE_RESTARTS if rounds.is_safe_search else _RESTARTS
        while self._tree_goes_on:
            if self._is_narrow and self.options.initial_solution:
                self._improve(0.4, 2 * rounds.nodes)
                part = stopping.share(0.15, nodes=_CANDIDATES_A_NODE * rounds.nodes)
                improve_list(self.problem, part, self.drafts)
            elif self.jobs <= SMALL or stopping.spent < last:
                self._improve(0.03, _NODES_FOR_INCUMBENTS * rounds.nodes)
            if not self._is_narrow and stopping.spent >= last:
                return
            if rounds.nodes >= next_layers:
                next_layers = _GROWTH_BETWEEN_LAYERS * rounds.nodes
                self._try_layers()
            if not self._is_over:
                rounds.attempt(stopping.share(1.0 if self._is_narrow else 0.5))

    def try_to_prove(self) -> None:
        """Go on with passes while they are short, or while the proof seems in reach."""
        self._try_layers(0.1)
        if self.jobs <= SMALL and not self._is_over:
            self.problem.bound_all_policies(self.stopping.share(0.02), hindsight=False)
            self.rounds.raise_floor()
        if self.jobs <= SMALL or self._gap < _WIDE:
            self.rounds.raise_bound(self.stopping, for_a_proof=True)
        self._try_layers()
        if self.jobs > SMALL and self.options.initial_solution and not self._is_over:
            # With nothing learnt before, it takes the same steps for each class that starts here.
            anew = Rounds(self.rounds.driver, self.rounds.sample)
            anew.improve(self.stopping.share(0.25 if self._tree_gets_near else 0.55))

    def bound(self) -> None:
        """Make the best of a search that will not end in a proof."""
        problem = self.problem
        if not (self._is_over or self._tree_gets_near):
            problem.bound_all_policies(self.stopping.share(0.05))
            self._look_back(0.3 if self.jobs <= SMALL or self._gap < _WIDE else 0.8)
        self.rounds.raise_floor()
        self.rounds.raise_bound(self.stopping)
        self._look_back(0.7)
        self._improve(1.0)
        while self._tree_goes_on:
            self.rounds.attempt(self.stopping)

    @property
    def _is_over(self) -> bool:
        return self.problem.is_settled or self.stopping.reached()

    @property
    def _tree_goes_on(self) -> bool:
        """A tree that has run out of room leaves the time to the heuristics and other bounds."""
        return not (self._is_over or self.rounds.is_stuck)

    @property
    def _opening_is_over(self) -> bool:
        """A large project's local search is long, so the tree keeps its share of any limit."""
        stopping = self.stopping
        is_brief = self.jobs <= SMALL or min(stopping.time_limit, stopping.node_limit) == math.inf
        return stopping.spent > _OPENING or (is_brief and stopping.nodes > _OPENING_NODES)

    @property
    def _gap(self) -> float:
        gap = relative_gap(self.problem.incumbent.value, self.problem.incumbent.lower_bound)
        return math.inf if gap is None else gap

    @property
    def _is_narrow(self) -> bool:
        return self._gap < _NARROW

    @property
    def _tree_gets_near(self) -> bool:
        near, affordable = self.problem.cutoff * (1 - _NEAR), self.rounds.affordable(self.stopping)
        return self._tree_goes_on and self.rounds.targets.is_in_reach(near, affordable)

    def _look_back(self, share: float) -> None:
        """Go on with the hindsight bound, unless the tree's is clearly ahead."""
        problem = self.problem
        leads = problem.best_bound.value >= (problem.incumbent.lower_bound or 0.0) * (1 - _NARROW)
        if leads and not self._is_over:
            problem.bound_all_policies(self.stopping.share(share))

    def _improve(self, share: float, nodes: float = math.inf) -> None:
        if self.options.initial_solution and not self._is_over:
            self.rounds.improve(self.stopping.share(share, nodes=nodes))

    def _try_layers(self, share: float = 1.0) -> None:
        """Under a generous limit they get a few times the effort so far: the tree may be near."""
        problem, stopping = self.problem, self.stopping
        if self.drafts and not self._is_over and self._sweeper:
            seconds = max(_SECONDS_FOR_LAYERS, 4 * stopping.seconds)
            nodes = max(_NODES_FOR_LAYERS, 4 * stopping.nodes)
            part = stopping.share(
                share, seconds, nodes if stopping.node_limit < math.inf else math.inf
            )
            self._sweeper.sweep(part, partial(self.drafts.offer, problem))
            if self._sweeper.is_over:
                self._sweeper = None

    @cached_property
    def _sweeper(self) -> LinearSweeper | None:
        memory = int(self.options.megabytes * 1e6)
        has_layers = self.options.layers and not self.rounds.is_safe_search
        return sweeper_for(self.problem, self.stopping, memory) if has_layers else None
