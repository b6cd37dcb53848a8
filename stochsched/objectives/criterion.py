"""What is minimised: a statistic of a measure. Every objective takes this form at the door."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.failures import MeanPerSuccess
from stochsched.objectives.measures import MAKESPAN, Measure, Run
from stochsched.objectives.own import CompletionsView, EveryCompletion, OwnStatistic
from stochsched.objectives.statistics import CVaR, Guarantee, Late, Mean, Quantile, Statistic
from stochsched.policies.policy import Policy


@dataclass(frozen=True)
class Criterion:
    """Its text is the name that results give it, which `criterion_of` reads back."""

    statistic: Statistic = field(default_factory=Mean)
    measure: Measure = MAKESPAN

    def __str__(self) -> str:
        if self.measure.is_makespan or isinstance(self.measure, EveryCompletion):
            return str(self.statistic)
        name = self.measure.name
        return name if type(self.statistic) is Mean else f"{self.statistic} of {name}"

    @property
    def is_mean_makespan(self) -> bool:
        return self.measure.is_makespan and type(self.statistic) is Mean

    @property
    def is_in_time(self) -> bool:
        """Whether its unit is the project's unit of time."""
        return self.measure.is_makespan and not isinstance(self.statistic, Late | OwnStatistic)

    @property
    def is_sampled(self) -> bool:
        """Whether it is computed from scenarios, rather than from the laws."""
        return not isinstance(self.statistic, Guarantee)

    @property
    def as_searched(self) -> "Criterion":
        """Itself or, for a cost, the like statistic of the makespan."""
        if not self.measure.is_priced:
            return self
        is_alike = type(self.statistic) in (Mean, Quantile, CVaR)
        return Criterion(self.statistic if is_alike else CVaR(0.5))

    @property
    def for_rules(self) -> Any:
        """As a user's rule sees it: an `Objective` or a `CompletionObjective`."""
        statistic = self.statistic
        if self.measure.is_makespan or isinstance(self.measure, EveryCompletion):
            return statistic.given if isinstance(statistic, OwnStatistic) else statistic
        return CompletionsView(str(self), self.of_completions)

    def for_project(
        self, whole: Project, rest: Project, finishes: Mapping[int, float] | None = None
    ) -> "Criterion":
        """Ready for the policies of `rest`: the project, or what is left after these `finishes`."""
        if rest.has_maximum_lags and self.is_mean_makespan:
            # One failed run makes the plain mean infinite, so that it tells no policies apart.
            return Criterion(MeanPerSuccess())
        return replace(self, measure=self.measure.for_project(whole, rest, finishes or {}))

    def values(self, project: Project, policy: Policy, scenarios: Scenarios) -> np.ndarray:
        """The measure in each scenario. Block by block, so that it needs little memory."""
        if self.measure.is_makespan:
            return policy.makespans(project, scenarios)
        project = policy.project_of(project)
        run, blocks = (
            policy.runner(project, reuse=True),
            scenarios.under(project).blocks_with_outlays(),
        )
        self.measure.check_count(len(scenarios))
        runs = (Run(project, durations, run(durations), outlays) for durations, outlays in blocks)
        return np.concatenate(list(map(self.measure.of_run, runs)), axis=-1)

    def of_policy(self, project: Project, policy: Policy, scenarios: Scenarios) -> float:
        if isinstance(self.statistic, Guarantee):
            return float(self.statistic.of_policy(policy.project_of(project), policy))
        values = self.values(project, policy, scenarios)
        return self.statistic.value(values, scenarios.probabilities)

    def of_completions(self, completions: np.ndarray, probabilities: np.ndarray | None) -> float:
        return self.statistic.value(self.measure.of_completions(completions), probabilities)
