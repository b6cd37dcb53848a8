"""The best of the bounds that hold for every policy of every class. Each solver asks here."""

from collections.abc import Callable

import numpy as np

from stochsched.bounds import hindsight
from stochsched.bounds.universal import least_makespans
from stochsched.bounds.weighted_work import concurrent_sets, weighted_work
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.failures import MeanPerSuccess, without_maximum_lags
from stochsched.objectives.statistics import (
    CVaR,
    Late,
    Objective,
    PolicyObjective,
    Quantile,
    Tardiness,
)
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.stopping import TIE, StoppingRule

_MOST_JOBS_FOR_WEIGHTS = 1000
# Once scenarios have this many nodes a turn, a round must close this share of the gap to go on.
_PATIENCE, _LEAST_GAIN = 5000, 0.02


class BestBound:
    """A lower bound on each scenario's makespan, in `makespans`. It starts with the quick ones.

    An objective that comes from the laws is bounded on one scenario, that of the mean durations.
    """

    def __init__(
        self, project: Project, scenarios: Scenarios, objective: Objective | PolicyObjective
    ) -> None:
        self.project, self.objective = without_maximum_lags(project), objective
        if isinstance(objective, PolicyObjective):
            scenarios = Scenarios(self.project, self.project.means[:, None])
        self.scenarios = scenarios
        self.makespans = least_makespans(self.project, scenarios)
        self._is_weighed = False
        self._together: np.ndarray | None = None
        self._hindsight: hindsight.Hindsight | None = None

    @property
    def value(self) -> float:
        """No objective falls as a makespan grows, so that of the bounds is a bound."""
        objective = self.objective
        if isinstance(objective, PolicyObjective):
            return self._from_the_laws(objective)
        value = objective.least if isinstance(objective, MeanPerSuccess) else objective.value
        return float(value(self.makespans, self.scenarios.probabilities))

    def weigh_work(self, stopping: StoppingRule) -> None:
        """Try the weighted work. It is valid whenever it is stopped."""
        if self._is_weighed or not self._can_improve(_MOST_JOBS_FOR_WEIGHTS) or stopping.reached():
            return
        if self._together is None:
            self._together = concurrent_sets(self.project, stopping)
        if self._together is not None:
            work = weighted_work(self.project, self.scenarios, stopping, self._together)
            np.maximum(self.makespans, work, out=self.makespans)
        self._is_weighed = not stopping.reached()

    def look_back(
        self,
        stopping: StoppingRule,
        reached: np.ndarray | None,
        threads: int = 1,
        tick: Callable[[], None] = lambda: None,
        patient: bool = False,
    ) -> None:
        """Go on with the hindsight bound, first where it is furthest below a policy's makespans.

        Unless `patient`, it ends when it has stopped improving.
        """
        if not self._can_improve(hindsight.MOST_JOBS) or stopping.reached():
            return
        if reached is None or not np.isfinite(reached).all():
            reached = 2 * self.scenarios.durations.sum(axis=0) + self.makespans
        self._hindsight = search = self._hindsight or hindsight.Hindsight(
            self.project, self.scenarios, self.makespans, self._together
        )
        while not stopping.reached():
            enough = self._of_interest(reached)
            gaps = np.where(search.solved, 0.0, enough * (1 - TIE / 100) - self.makespans)
            numbers = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > 0)]
            if not len(numbers):
                return
            before = self.makespans.sum()
            search.run_round(np.column_stack([numbers, enough[numbers]]), stopping, threads, tick)
            left = np.minimum(gaps[numbers], 0.2 * self.makespans[numbers]).sum()
            is_stalled = self.makespans.sum() - before < _LEAST_GAIN * left
            if is_stalled and search.nodes > _PATIENCE and not patient:
                return

    def _can_improve(self, most_jobs: int) -> bool:
        """These bounds add durations, which is wrong where jobs keep different calendars."""
        project = self.project
        is_limited = project.resources.capacities.size > 0
        return is_limited and len(project.jobs) <= most_jobs and not project.has_calendars

    def _of_interest(self, reached: np.ndarray) -> np.ndarray:
        """For each scenario, the makespan up to which a higher bound can raise the objective's."""
        objective = self.objective
        if isinstance(objective, Quantile | CVaR):
            level = Quantile(objective.level).value(self.makespans, self.scenarios.probabilities)
            return np.where(reached >= level, reached, 0.0)
        if isinstance(objective, Late | Tardiness):
            most = objective.deadline * (1 + 1e-5) if isinstance(objective, Late) else np.inf
            return np.where(reached > objective.deadline, np.minimum(reached, most), 0.0)
        return reached

    def _from_the_laws(self, objective: PolicyObjective) -> float:
        """Neither a worst-case mean nor a robust makespan is below the makespan at the means."""
        from stochsched.objectives.guarantees.law_objectives import WorstCaseMean

        bound = float(self.makespans[0])
        if isinstance(objective, WorstCaseMean):
            return max(bound, objective.of_policy(self.project, PartialOrderSchedule()))
        return bound
