"""What each risk costs: the same policy in the same scenarios, but with that risk left out."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from stochsched.analysis.driven import driven_row, finish_runner
from stochsched.evaluation.stream import Batch, Columns, Observer
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import block_size
from stochsched.objectives.statistics import Quantile
from stochsched.policies.policy import MakespanRunner, Policy


class RiskCost(NamedTuple):
    """The mean and the P80 under the same policy, if this risk alone could not occur.

    `mean_delay` is the time that it adds on average.
    """

    name: str
    probability: float
    mean_without: float
    p80_without: float
    scenarios: int
    mean_delay: float


class RisksLeftOut(Observer):
    """Simulates a scenario again only if the risk occurs in it. `project` may be what is left."""

    def __init__(self, whole: Project, project: Project, policy: Policy) -> None:
        self.whole, self.project, self.policy = whole, project, policy
        self.risks, self._makespans = project.risks, Columns()
        self.simulations = sum(risk.probability for risk in self.risks)
        self._neutral = np.array([risk.neutral for risk in self.risks])
        # A milestone that no risk delays holds no resource and keeps no calendar, in any scenario.
        self._own_projects = {
            row: project.without(risk.name)
            for row, risk in enumerate(self.risks)
            if any(project[id].is_milestone for id in risk.tasks)
        }

    def reader(self) -> Callable[[Batch], np.ndarray]:
        runner = partial(finish_runner, policy=self.policy)
        own = {row: runner(project) for row, project in self._own_projects.items()}
        return partial(self._without_each, runner(self.project), own)

    def _without_each(
        self, run: MakespanRunner, own_runs: dict[int, MakespanRunner], batch: Batch
    ) -> np.ndarray:
        assert batch.drawn
        # numpy would copy a view again for each choice of columns.
        drawn = batch.drawn._replace(laws=np.ascontiguousarray(batch.drawn.laws), outlays=None)
        schedules, driven = batch.schedules, driven_row(self.project)
        usual = schedules.makespans if driven is None else schedules.completions[driven]
        found = np.tile(usual, (1 + len(self.risks), 1))

        def simulate(run: MakespanRunner, rows: np.ndarray, columns: np.ndarray) -> None:
            spared = drawn.columns(columns)
            spared.draws.sizes[rows, np.arange(len(rows))] = self._neutral[rows]
            found[1 + rows, columns] = run(spared.risks.apply(spared.laws, spared.draws))

        occurs, every = drawn.draws.sizes != self._neutral[:, None], np.arange(found.shape[1])
        for row, own_run in own_runs.items():
            occurs[row] = False
            simulate(own_run, np.full_like(every, row), every)
        # All risks share the lanes, which the few scenarios of one would not fill.
        rows, columns = np.nonzero(occurs)
        size = block_size(8 * len(drawn.laws))
        for first in range(0, len(rows), size):
            simulate(run, rows[first : first + size], columns[first : first + size])
        return found

    def observe(self, makespans: np.ndarray) -> None:
        self._makespans.add(makespans)

    def costs(self, told: Mapping[str, bool]) -> list[RiskCost]:
        """The costliest first. One that can no longer hit anything costs nothing.

        The user may have `told` that it occurred.
        """
        usual, *others = self._makespans.matrix
        left = {
            risk.name: (risk.probability, row) for risk, row in zip(self.risks, others, strict=True)
        }
        found = []
        for name in (risk.name for risk in self.whole.risks):
            chance, makespans = left.get(name, (float(told.get(name, False)), usual))
            mean, p80 = _mean(makespans), Quantile(0.8).value(makespans)
            found.append(RiskCost(name, chance, mean, p80, len(usual), _mean(usual) - mean))
        return sorted(found, key=lambda one: (one.mean_without, one.p80_without))


def _mean(makespans: np.ndarray) -> float:
    finished = makespans[np.isfinite(makespans)]
    return float(finished.mean()) if len(finished) else np.inf
