"""What each risk costs: the same policy in the same scenarios, but with that risk left out."""

from typing import NamedTuple

import numpy as np

from stochsched.evaluation.stream import Batch, Columns, Observer
from stochsched.instances.project import Project
from stochsched.objectives.statistics import Quantile
from stochsched.policies.policy import Policy


class RiskCost(NamedTuple):
    """The mean and the P80 under the same policy, if this risk alone could not occur."""

    name: str
    probability: float
    mean_without: float
    p80_without: float
    scenarios: int


class RisksLeftOut(Observer):
    """Simulates a scenario again only if the risk occurs in it. `project` may be what is left."""

    def __init__(self, whole: Project, project: Project, policy: Policy) -> None:
        self.whole, self.risks, self._makespans = whole, project.risks, Columns()
        self.simulations = sum(risk.probability for risk in self.risks)
        self._run = policy.runner(project)
        # A milestone that no risk delays holds no resource and keeps no calendar, in any scenario.
        self._own_runs = {
            risk.name: policy.runner(project.without(risk.name))
            for risk in self.risks
            if any(project[id].is_milestone for id in risk.tasks)
        }

    def observe(self, batch: Batch) -> None:
        assert batch.drawn
        rows = np.tile(batch.schedules.makespans, (1 + len(self.risks), 1))
        for row, risk in enumerate(self.risks):
            differs = (batch.drawn.draws.sizes[row] != risk.neutral) | (risk.name in self._own_runs)
            if differs.any():
                spared = batch.drawn.columns(differs)
                spared.draws.sizes[row] = risk.neutral
                run = self._own_runs.get(risk.name, self._run)
                rows[1 + row, differs] = run(spared.durations()).makespans
        self._makespans.add(rows)

    def costs(self) -> list[RiskCost]:
        """The costliest first. One that can no longer hit anything costs nothing."""
        usual, *others = self._makespans.matrix
        left = {
            risk.name: (risk.probability, row) for risk, row in zip(self.risks, others, strict=True)
        }
        found = []
        for name in (risk.name for risk in self.whole.risks):
            chance, makespans = left.get(name, (0.0, usual))
            finished = makespans[np.isfinite(makespans)]
            mean = float(finished.mean()) if len(finished) else np.inf
            found.append(RiskCost(name, chance, mean, Quantile(0.8).value(makespans), len(usual)))
        return sorted(found, key=lambda one: (one.mean_without, one.p80_without))
