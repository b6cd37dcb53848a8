"""Choosing among policies of any class on common scenarios that no search is tuned to."""

import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from stochsched.instances.uncertainty.sampling import sample
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.policy import Policy
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

_MOST_SCENARIOS = 8192
_MOST_DURATIONS = 2_000_000
_DURATIONS_A_SECOND = 40_000
_DURATIONS_A_NODE = 8


class Score(NamedTuple):
    """A policy's objective on the selector's scenarios. The mean of the measure breaks ties."""

    value: float
    mean: float


class PolicySelector:
    """Keeps the best policy of each class, and makes the best of all the problem's incumbent.

    It compares them on the search's sample, or on other `scenarios`. Safe between threads.
    """

    def __init__(self, problem: Problem, scenarios: Scenarios | None = None) -> None:
        self.problem = problem
        self.scenarios = scenarios or problem.scenarios
        self.policies: dict[str, Policy] = {}
        self.scores: dict[str, Score] = {}
        self._streams = itertools.count(1)
        self._lock = threading.RLock()

    @classmethod
    def on_fresh_scenarios(cls, problem: Problem) -> "PolicySelector":
        """With scenarios of its own, if the laws and the budget allow more than the problem has."""
        selector = cls(problem)
        selector.scenarios = selector.draw(min(_MOST_SCENARIOS, _affordable_scenarios(problem)))
        return selector

    @property
    def best_class(self) -> str:
        return min(self.scores, key=self.scores.__getitem__)

    def draw(self, count: float) -> Scenarios:
        """New scenarios for a search to work on, if they may be drawn; else the problem's own."""
        problem = self.problem
        count = int(min(count, _MOST_DURATIONS / max(1, len(problem.scenarios.of_all_modes))))
        if not problem.may_resample or count <= len(problem.scenarios):
            return problem.scenarios
        with self._lock:
            stream = next(self._streams)
        return sample(
            problem.project, count, problem.seed, "plain", stream, problem.stopping.share(0.1)
        )

    def value(self, values: np.ndarray) -> float:
        return self.problem.statistic.value(values, self.scenarios.probabilities)

    def consider(self, policy: Policy, charged: StoppingRule | None = None) -> Score:
        """Simulate a feasible policy, and keep it if it is the best so far.

        The simulations are `charged` to a phase. If too few are left, the policy loses untried.
        """
        problem, name = self.problem, policy.policy_class
        with self._lock:
            if self.policies.get(name) == policy:
                return self.scores[name]
        if self.scores and problem.stopping.simulations_left < len(self.scenarios):
            return Score(math.inf, math.inf)
        (charged or problem.stopping).count(0, len(self.scenarios))
        if self.scenarios is problem.scenarios:
            return self.record(policy, problem.values(policy))
        return self.record(
            policy, problem.objective.values(problem.project, policy, self.scenarios)
        )

    def record(self, policy: Policy, values: np.ndarray, is_exact: bool = True) -> Score:
        """The same, for one that is simulated already: if not exactly, then in single precision."""
        problem, chances = self.problem, self.scenarios.probabilities
        score = Score(self.value(values), float(np.average(values, -1, chances).sum()))
        on_the_sample = self.scenarios is problem.scenarios
        with self._lock:
            if not self.scores or score < min(self.scores.values()):
                value = score.value if on_the_sample and is_exact else problem.value(policy)
                # On the sample, another search may have left a better incumbent.
                if not (on_the_sample and value > problem.incumbent.value):
                    problem.incumbent.replace(policy, value)
            if policy.policy_class not in self.scores or score < self.scores[policy.policy_class]:
                self.policies[policy.policy_class] = policy
                self.scores[policy.policy_class] = score
        return score


def _affordable_scenarios(problem: Problem) -> float:
    """So many that a score takes about a five-hundredth of the budget."""
    stopping = problem.stopping
    durations = min(
        _DURATIONS_A_NODE * stopping.node_limit, _DURATIONS_A_SECOND * stopping.time_limit
    )
    return durations / max(1, len(problem.project.jobs))
