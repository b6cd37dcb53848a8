"""How good a partial order is: its objective, and how often it breaks a lag."""

import math
from typing import NamedTuple

import numpy as np

from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import LANES, lane_matrix, load, maximum, store, zeros
from stochsched.objectives.statistics import Guarantee
from stochsched.policies.feasibility.distances import Distances, distances_of
from stochsched.policies.partial_order import PartialOrder
from stochsched.simulation.fast_paths.network import Network
from stochsched.simulation.fast_paths.steps import times_for
from stochsched.simulation.fast_paths.waits import simulate_network
from stochsched.solvers.problem import Problem


class Score(NamedTuple):
    """Less is better, field by field.

    `weighted` is the objective with the penalty for failures. Where failures make it infinite,
    `fallback` still leads to policies that fail less often.
    """

    weighted: float
    fallback: float
    objective: float


class Scorer:
    """Scores `order` as it stands at each call. `times` are those of the latest simulation."""

    def __init__(self, problem: Problem, order: PartialOrder, failure_weight: float) -> None:
        project, objective, scenarios = problem.project, problem.statistic, problem.scenarios
        self._failure_weight = failure_weight
        self._breakable = distances_of(project).breakable()
        self._guarantee = None
        if isinstance(objective, Guarantee):
            self._guarantee = objective.scorer(project, order, problem.stopping)
            self._sampled = None
        else:
            self._sampled = objective
        can_fail = len(self._breakable.tail) > 0
        self.minds_failures = can_fail and (self._sampled is not None or failure_weight > 0)
        count = len(scenarios)
        self._chances = scenarios.probabilities
        self._weights = np.full(count, 1 / count) if self._chances is None else self._chances
        self.times = times_for(padded(scenarios.durations, np.float64))
        self._overruns = lane_matrix(1, count, np.float64)

    def score(self, network: Network) -> Score:
        objective = self._guarantee() if self._guarantee else math.inf
        if self._guarantee and not self.minds_failures:
            return Score(objective, 0.0, objective)
        simulate_network(network, self.times)
        makespans = self.times.makespans[0, : len(self._weights)]
        mean, success = float(makespans @ self._weights), 1.0
        if self.minds_failures:
            _overruns(self._breakable, self.times.durations, self.times.starts, self._overruns)
            broken = self._overruns[0, : len(makespans)] > 1e-9 * makespans
            success = max(1e-9, 1 - float(broken @ self._weights))
            makespans = np.where(broken, np.inf, makespans)
        if self._sampled:
            objective = float(self._sampled.value(makespans, self._chances))
        return Score(objective / success**self._failure_weight, mean / success, objective)


@kernel
def _overruns(
    lags: Distances, durations: np.ndarray, starts: np.ndarray, overruns: np.ndarray
) -> None:
    """In each scenario, the most by which a lag is broken."""
    for column in range(0, starts.shape[1], LANES):
        worst = zeros(starts)
        for k in range(len(lags.tail)):
            length = load(durations, lags.owner[k], column) * lags.stretch[k] + lags.delay[k]
            room = load(starts, lags.head[k], column) - load(starts, lags.tail[k], column)
            worst = maximum(worst, length - room)
        store(overruns, 0, column, worst)
