"""The simulated critical-path bound (Stork 2000, Section 4)."""

from typing import Protocol

from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.direct_calls import direct
from stochsched.objectives.compiled import goal_of, goal_value
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.precision import precision_for
from stochsched.simulation.fast_paths.steps import LaneTimes


class Simulated(Protocol):
    def simulated(self) -> LaneTimes:
        """The times under the decisions made so far, and no others."""


class CriticalPathBound:
    """The objective if the conflicts that are still open never delayed a job.

    Nothing is lost: no policy below the node finishes any job earlier, and a regular measure never
    falls when one finishes later. It is exact at a leaf.
    """

    name = "critical-path"

    def __init__(self, objective: Criterion, scenarios: Scenarios) -> None:
        self.objective, self.scenarios, self.goal = objective, scenarios, None
        if objective.measure.is_makespan:
            self.goal = goal_of(objective.statistic, scenarios, precision_for(objective, scenarios))
        if self.goal is not None:
            self.goal_value = direct(goal_value, self.goal, self.goal.weights, 0)

    def bound(self, node: Simulated) -> float:
        times = node.simulated()
        if self.goal is not None:
            return self.goal_value(self.goal, times.makespans, 0)
        completions = times.completions[:, : len(self.scenarios)].astype(float, copy=False)
        return self.objective.of_completions(completions, self.scenarios.probabilities)
