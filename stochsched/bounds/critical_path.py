"""The simulated critical-path bound (Stork 2000, Section 4)."""

import math
from typing import Protocol

from stochsched.errors import InputError
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.direct_calls import direct
from stochsched.objectives.compiled import goal_of, goal_value
from stochsched.objectives.precision import precision_for
from stochsched.objectives.statistics import Objective, objective_name
from stochsched.simulation.fast_paths.steps import LaneTimes


class Simulated(Protocol):
    def simulated(self) -> LaneTimes:
        """The times under the decisions made so far, and no others."""


class CriticalPathBound:
    """The objective if the conflicts that are still open never delayed a job.

    It holds for every monotone objective, and is exact at a leaf.
    """

    name = "critical-path"

    def __init__(self, objective: Objective, scenarios: Scenarios) -> None:
        self.objective, self.scenarios = objective, scenarios
        self.goal = goal_of(objective, scenarios, precision_for(objective, scenarios))
        if self.goal is not None:
            self.goal_value = direct(goal_value, self.goal, self.goal.weights, 0)

    def bound(self, node: Simulated) -> float:
        if self.goal is not None:
            return self.goal_value(self.goal, node.simulated().makespans, 0)
        makespans = node.simulated().makespans[0, : len(self.scenarios)].astype(float)
        value = float(self.objective.value(makespans, self.scenarios.probabilities))
        if math.isnan(value):
            raise InputError(f"the objective {objective_name(self.objective)} returned NaN.")
        return value
