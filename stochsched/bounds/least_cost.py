"""A bound on the cost: each job's cheapest mode, and the overhead until the least makespan.

Spans count as nothing, since a policy could start their work late.
"""

import numpy as np

from stochsched.bounds.best import BestBound
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.costing import costing_of, direct_costs
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import CVaR, Mean

# If time costs nothing, it still decides between modes that cost the same.
_LEAST_RATE = 1e-3


def best_bound_of(
    project: Project, scenarios: Scenarios, objective: Criterion, allowed: np.ndarray | None = None
) -> BestBound:
    kind = CostBound if objective.measure.is_priced else BestBound
    return kind(project, scenarios, objective, allowed)


class CostBound(BestBound):
    """Its `values` are makespans. The modes' `charges` are their mean costs, as time at `rate`."""

    def __init__(
        self,
        project: Project,
        scenarios: Scenarios,
        objective: Criterion,
        allowed: np.ndarray | None,
    ) -> None:
        super().__init__(project, scenarios, Criterion(), allowed)
        table, (rows, further) = table_of(project), direct_costs(project, scenarios)
        self.statistic, self.direct = (
            objective.statistic,
            table.least(rows, allowed).sum(axis=0) + further,
        )
        means, costing = np.average(rows, 1, scenarios.probabilities), costing_of(table.layers[0])
        excess = np.maximum(means - table.least(means)[table.job], 0.0) * table.usable
        steps = np.diff(np.unique(excess))
        slightest = _LEAST_RATE * steps[steps > 1e-9 * excess.max()].min(
            initial=excess.max() or 1.0
        )
        self.overhead = costing.overhead
        self.rate = costing.time_rate or slightest / (table.means.sum() or 1.0)
        self.charges = excess / self.rate
        self._least_mean = table.least(means).sum() + np.average(
            further, weights=scenarios.probabilities
        )

    @property
    def value(self) -> float:
        each = self.direct + self.overhead * self.values
        least = self.statistic.least(each, self.scenarios.probabilities)
        is_of_means = type(self.statistic) in (Mean, CVaR) and self.rate == self.overhead
        return max(least, self._least_mean + self.rate * self._floor) if is_of_means else least

    def given_makespan(self, bound: float) -> float:
        """On the mean cost, from one on the mean makespan, where no mode is left to choose."""
        return float(self._least_mean + self.overhead * bound)
