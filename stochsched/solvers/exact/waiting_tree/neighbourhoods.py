"""Better incumbents: free some jobs of their conditions, and search a little below the rest."""

import math

import numpy as np

from stochsched.jit.bitsets import from_flags
from stochsched.policies.policy import Policy
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.solvers.exact.waiting_tree.depth_first import DepthFirstSearch, SavedNode
from stochsched.solvers.exact.waiting_tree.drafts import Drafts
from stochsched.solvers.exact.waiting_tree.heuristics import search_narrow_classes
from stochsched.solvers.exact.waiting_tree.system import decisions_of
from stochsched.stopping import StoppingRule

_NODES_A_TRY = 100
_SHARE_OF_WINDOWS = 0.7
_ADAPTATION = 1.05
_CANDIDATES_A_JOB = 100
_PATIENCE = 15


class Neighbourhoods:
    """Descends from the incumbent and, when that stalls, from new policies of the local search.

    The share of the jobs that are freed adapts, so that about half of the tries finish.
    """

    def __init__(self, worker: DepthFirstSearch, drafts: Drafts | None, number: int) -> None:
        self.worker, self.problem, self._drafts = worker, worker.problem, drafts
        self._generator = np.random.default_rng([self.problem.seed, 2, number])
        self._freed = 0.3
        self._descent = self.problem
        self._centre: Policy | None = None
        self._best = math.inf
        self._failures = 0

    def search(self, stopping: StoppingRule) -> None:
        try:
            while not (stopping.reached() or self.problem.is_settled):
                stopping.count()
                self._choose_descent()
                self.worker.problem = self._descent
                self._try(stopping.share(nodes=_NODES_A_TRY), stopping)
        finally:
            self.worker.problem = self.problem

    def _choose_descent(self) -> None:
        problem = self.problem
        if problem.incumbent.value < self._best:
            self._best, self._descent = problem.incumbent.value, problem
        elif self._failures >= _PATIENCE:
            seed = int(self._generator.integers(2**31))
            start = problem.subproblem(problem.stopping, problem.offer, seed=seed, threads=1)
            candidates = _CANDIDATES_A_JOB * len(problem.project.jobs)
            search_narrow_classes(
                start, problem.stopping.share(0.05, nodes=candidates), self._drafts
            )
            self._descent = start if start.incumbent.policy else problem

    def _try(self, part: StoppingRule, stopping: StoppingRule) -> None:
        self.worker.begin(self._neighbourhood(), asking=False)
        done = False
        while not (done or part.reached()):
            done = self.worker.advance(part, stopping, part.node_limit - part.nodes)
            self.problem.incumbent.tick()
        factor = _ADAPTATION if done else 1 / _ADAPTATION
        self._freed = min(0.9, max(0.03, self._freed * factor))
        self._failures = self._failures + 1 if self._descent.incumbent.policy is self._centre else 0

    def _neighbourhood(self) -> SavedNode:
        """The jobs that are freed run at about the same time, or else are drawn at random."""
        project, policy = self.problem.project, self._descent.incumbent.policy
        jobs, generator = len(project.jobs), self._generator
        if policy is not self._centre:
            assert isinstance(policy, WaitingPolicy)
            resolver = self.worker.resolver
            self._centre, self._failures = policy, 0
            self._binding = resolver.binding(decisions_of(policy.conditions(project), jobs))
            ends = resolver.times.completions[:jobs].mean(axis=1)
            self._middles = ends - self.problem.scenarios.means / 2
        count = max(2, int(self._freed * jobs))
        freed = np.zeros(jobs, dtype=bool)
        if generator.random() < _SHARE_OF_WINDOWS:
            distances = abs(self._middles - generator.choice(self._middles))
            freed[np.argsort(distances, kind="stable")[:count]] = True
        else:
            freed[generator.permutation(jobs)[: count // 2]] = True
        entries, for_any = self._binding
        touched = freed[entries["job"]] | (for_any & from_flags(freed[None])).any(axis=1)
        return SavedNode(self.problem, self._binding.part(~touched), -math.inf, 0, 0.0)
