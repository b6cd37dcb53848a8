"""When a policy finishes the project: estimates with their confidence intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from stochsched.evaluation.intervals import (
    Interval,
    Promise,
    mean_interval,
    promise,
    quantile_interval,
    share_interval,
)
from stochsched.evaluation.objective_intervals import objective_interval, scenarios_needed
from stochsched.evaluation.stream import (
    Batch,
    Fresh,
    Measured,
    Observer,
    Source,
    probabilities_of,
    size_of,
)
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import is_certain
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.failures import hindsight_check
from stochsched.objectives.measures import MAKESPAN
from stochsched.objectives.statistics import (
    Guarantee,
    Late,
    Quantile,
)
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields

LEVELS = (0.5, 0.8, 0.95)


@dataclass(frozen=True)
class Estimate(ReadOnlyFields):
    """A policy's makespan over many scenarios. Each `_ci` is a 95% confidence interval.

    Scenarios with probabilities are the whole law, so their intervals have no width. A run that
    breaks a time lag never finishes: it counts as infinite in `quantiles` and `objective`, and
    `mean` and `sd` are those of the other runs. `hindsight_failure_probability` is the share that
    would fail even if jobs were delayed with all durations known. For a quantile on fresh
    scenarios, `promise` holds the deadline that is kept with that probability, with 95% confidence.
    Where too few scenarios fall in the tail that the objective looks at, `objective_ci` is None,
    and `objective_scenarios_needed` says about how many it takes, or at least how many.

    Attributes
    ----------
    scenarios, scenarios_asked
        How many were simulated and, only if the time ran out, how many were to be.
    mean, sd, quantiles
        Of the makespan. The quantiles are those of the levels 0.5, 0.8 and 0.95.
    objective, tail_share
        The objective on these scenarios, and the share of them that it looks at.
    failure_probability
        The share of the runs that break a maximum time lag, if there are any such lags.
    overruns
        Under `budgeted`, the jobs that bring the objective about if they take their longest.
    makespans, probabilities
        Each scenario's. `probabilities` is None where they are equally likely.

    Examples
    --------
    >>> import stochsched as ss
    >>> estimate = ss.solve(ss.Project([ss.Job("a", ss.Uniform(0, 10))])).validation
    >>> estimate.mean_ci[0] < 5 < estimate.mean_ci[1], round(estimate.quantiles[0.8])
    (True, 8)
    """

    scenarios: int
    mean: float
    mean_ci: Interval
    sd: float
    objective: float
    objective_ci: Interval | None
    quantiles: Mapping[float, float]
    quantile_cis: Mapping[float, Interval]
    failure_probability: float | None
    failure_probability_ci: Interval | None
    hindsight_failure_probability: float | None
    hindsight_failure_probability_ci: Interval | None
    makespans: np.ndarray = field(repr=False, compare=False)
    probabilities: np.ndarray | None = field(repr=False, compare=False)
    promise: Promise | None = None
    objective_scenarios_needed: int | None = None
    scenarios_asked: int | None = None
    tail_share: float = field(default=1.0, repr=False, compare=False)
    overruns: tuple[str, ...] | None = None

    def quantile(self, level: float) -> float:
        """The makespan that is kept with this probability."""
        return Quantile(level).value(self.makespans, self.probabilities)

    def chance_by(self, deadline: float) -> float:
        """The probability of having finished by the deadline."""
        return 1 - Late(deadline).value(self.makespans, self.probabilities)

    def to_json(self) -> dict[str, Any]:
        shown = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        shown["promise"] = self.promise and self.promise._asdict()
        return strict_json({name: value for name, value in shown.items() if value is not None})


def strict_json(value: Any) -> Any:
    """The same data with text keys, lists for tuples, and null for what is not finite."""
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Finish(Observer):
    """Watches the makespan, the objective's measure, and the runs that break a lag."""

    def __init__(
        self, project: Project, policy: Policy, objective: Criterion, source: Source
    ) -> None:
        self.project, self.policy, self.objective, self.source = project, policy, objective, source
        objective.measure.check_count(size_of(source))
        self._makespans, self._measured = Measured(MAKESPAN), Measured(objective.measure)
        self._check = hindsight_check(project, policy) if project.has_maximum_lags else None
        self._lost: list[np.ndarray] = []

    def observe(self, batch: Batch) -> None:
        self._makespans.observe(batch.run)
        self._measured.observe(batch.run)
        if self._check:
            self._lost.append(lost := np.isinf(batch.schedules.makespans))
            lost[lost] = self._check(batch.durations[:, lost])

    def estimate(self) -> Estimate:
        makespans, values = self._makespans.values, self._measured.values
        statistic, chances = self.objective.statistic, probabilities_of(self.source)
        if isinstance(statistic, Guarantee):
            value, interval, needed = statistic.of_policy(self.project, self.policy), None, None
        else:
            value = statistic.value(values, chances)
            needed = scenarios_needed(self.objective, values) if value < math.inf else None
            is_sure = makespans.min() == makespans.max() and is_certain(self.project)
            if needed and (chances is not None or is_sure):
                interval, needed = (value, value), None
            else:
                interval = None if needed else objective_interval(self.objective, values, value)
        lost, asked = np.concatenate(self._lost) if self._lost else None, size_of(self.source)
        found = replace(
            _summary(makespans, chances, value, interval, lost),
            objective_scenarios_needed=needed,
            scenarios_asked=asked if len(makespans) < asked else None,
            tail_share=float(statistic.tail(values, chances).mean()),
        )
        if isinstance(statistic, Guarantee):
            return replace(found, overruns=statistic.causes(self.project, self.policy))
        is_fresh_finish = isinstance(self.source, Fresh) and self.objective.measure.is_makespan
        if isinstance(statistic, Quantile) and is_fresh_finish:
            return replace(found, promise=promise(makespans, statistic.level))
        return found


def estimate_of(makespans: np.ndarray) -> Estimate:
    """For the mean, on equally likely scenarios."""
    found = _summary(makespans, None, 0.0, None, None)
    return replace(found, objective=found.mean, objective_ci=found.mean_ci)


def _summary(
    makespans: np.ndarray,
    probabilities: np.ndarray | None,
    objective: float,
    objective_ci: Interval | None,
    lost_in_hindsight: np.ndarray | None,
) -> Estimate:
    def interval(value: float, sampled: Interval) -> Interval:
        return sampled if probabilities is None else (value, value)

    def chance(happened: np.ndarray | None) -> tuple[float | None, Interval | None]:
        if happened is None:
            return None, None
        share = float(np.average(happened, weights=probabilities))
        return share, interval(share, share_interval(int(happened.sum()), len(happened)))

    finished = np.isfinite(makespans)
    mean = sd = math.inf
    if finished.any():
        weights = None if probabilities is None else probabilities[finished]
        mean = float(np.average(makespans[finished], weights=weights))
        sd = float(np.average((makespans[finished] - mean) ** 2, weights=weights)) ** 0.5
    failure, failure_ci = chance(None if lost_in_hindsight is None else ~finished)
    hindsight, hindsight_ci = chance(lost_in_hindsight)
    ascending = np.sort(makespans)
    quantiles = {level: Quantile(level).value(makespans, probabilities) for level in LEVELS}
    return Estimate(
        scenarios=len(makespans),
        mean=mean,
        mean_ci=interval(mean, mean_interval(makespans[finished])),
        sd=sd,
        objective=objective,
        objective_ci=objective_ci and interval(objective, objective_ci),
        quantiles=quantiles,
        quantile_cis={q: interval(quantiles[q], quantile_interval(ascending, q)) for q in LEVELS},
        failure_probability=failure,
        failure_probability_ci=failure_ci,
        hindsight_failure_probability=hindsight,
        hindsight_failure_probability_ci=hindsight_ci,
        makespans=makespans,
        probabilities=probabilities,
    )
