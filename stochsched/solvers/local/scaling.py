"""The objective as the kernels of the local search see it."""

import numpy as np

from stochsched.objectives.criterion import Criterion
from stochsched.policies.policy import Schedules

# What it costs if every job finishes one unit of time later.
COST_SCALE = 3.0


class ScaledObjective:
    """A kernel gives a value a scenario: the makespan or, if `costs` has columns, a weighted cost.

    Costs are scaled so that a move changes them about as much as it does a makespan, and the
    `statistic` takes them in those units. A measure of neither form `is_opaque` to kernels.
    """

    def __init__(self, objective: Criterion) -> None:
        self.measure, self.statistic = objective.measure, objective.statistic
        self.is_opaque = not (self.measure.is_makespan or self.measure.costs)
        self.costs, self._scale, self._origin = np.zeros((2, 0), dtype=np.float32), 1.0, 0.0
        if self.measure.costs:
            weights, due, self._origin = self.measure.costs
            self._scale = COST_SCALE / (weights.sum() or 1.0)
            self.costs = np.array([self._scale * weights, due], dtype=np.float32)
            self.statistic = self.statistic.in_units(self._scale, self._origin)

    def values(self, schedules: Schedules) -> np.ndarray:
        """What a kernel would give."""
        return self._scale * (self.measure.of(schedules) - self._origin)
