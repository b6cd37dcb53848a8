"""When a policy finishes the project: estimates with their confidence intervals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from stochsched.errors import InputError
from stochsched.evaluation.intervals import (
    Interval,
    Promise,
    excess_interval,
    mean_interval,
    promise,
    quantile_interval,
    share_interval,
)
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import fresh_blocks, is_certain
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.completions import CompletionObjective, CompletionTally
from stochsched.objectives.failures import hindsight_check
from stochsched.objectives.statistics import (
    CVaR,
    Late,
    Mean,
    Objective,
    PolicyObjective,
    Quantile,
    Tardiness,
)
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields
from stochsched.stopping import StoppingRule

DEFAULT_FRESH_SCENARIOS = 10_000
MAX_FRESH_SCENARIOS = 20_000_000
# An interval for a tail's mean needs this many scenarios in the tail.
LEAST_TAIL = 15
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
    scenarios
        How many were simulated.
    mean, sd, quantiles
        Of the makespan. The quantiles are those of the levels 0.5, 0.8 and 0.95.
    objective
        The objective on these scenarios.
    failure_probability
        The share of the runs that break a maximum time lag, if there are any such lags.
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


def check_fresh_count(count: int) -> None:
    whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
    if not whole or not 1 <= count <= MAX_FRESH_SCENARIOS:
        raise InputError(f"validation takes 1 to {MAX_FRESH_SCENARIOS:,} scenarios, not {count}.")


def estimate(
    project: Project,
    policy: Policy,
    objective: Objective | PolicyObjective,
    scenarios: Scenarios | int,
    seed: int = 0,
    stopping: StoppingRule | None = None,
) -> Estimate:
    """Simulate a feasible policy on given scenarios, or on that many fresh ones.

    If `stopping` cuts fresh scenarios short, the estimate rests on those done by then.
    """
    blocks: Iterable[np.ndarray]
    if isinstance(scenarios, Scenarios):
        scenarios.check_belongs_to(project)
        blocks, probabilities, stopping = scenarios.blocks(), scenarios.probabilities, None
    else:
        check_fresh_count(scenarios)
        blocks, probabilities = fresh_blocks(project, scenarios, seed), None
    run, parts = policy.runner(project, reuse=True), []
    check, lost = hindsight_check(project, policy) if project.has_maximum_lags else None, []
    tally = CompletionTally(objective) if isinstance(objective, CompletionObjective) else None
    for durations in policy.batches(blocks):
        schedules = run(durations)
        parts.append(schedules.makespans)
        if tally:
            tally.add(schedules)
        if check:
            lost.append(np.isinf(parts[-1]))
            lost[-1][lost[-1]] = check(durations[:, lost[-1]])
        if stopping and stopping.reached():
            break
    makespans = np.concatenate(parts)
    needed = None
    if isinstance(objective, PolicyObjective):
        value, interval = objective.of_policy(project, policy), None
    elif tally:
        value, costs = tally.value(probabilities), tally.costs
        interval = None if costs is None else _cost_interval(str(objective), costs)
    else:
        value = float(objective.value(makespans, probabilities))
        needed = _scenarios_needed(objective, makespans) if value < math.inf else None
        is_exact = probabilities is not None or (
            makespans.min() == makespans.max() and is_certain(project)
        )
        if needed and is_exact:
            interval, needed = (value, value), None
        else:
            interval = None if needed else _objective_interval(objective, makespans, value)
    found = _summary(
        makespans, probabilities, value, interval, np.concatenate(lost) if lost else None
    )
    if isinstance(objective, Quantile) and not isinstance(scenarios, Scenarios):
        return replace(found, promise=promise(makespans, objective.level))
    return replace(found, objective_scenarios_needed=needed)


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


def _cost_interval(name: str, costs: np.ndarray) -> Interval | None:
    """Tardiness is rare and skewed, like the delays of the whole project."""
    if name != "weighted-tardiness" or costs.all():
        return mean_interval(costs)
    return excess_interval(costs) if np.count_nonzero(costs) >= LEAST_TAIL else None


def _objective_interval(objective: object, makespans: np.ndarray, value: float) -> Interval | None:
    if isinstance(objective, Quantile):
        return quantile_interval(np.sort(makespans), objective.level)
    if isinstance(objective, Late):
        return share_interval(round(value * len(makespans)), len(makespans))
    if value == math.inf:
        return None
    if isinstance(objective, Mean):
        return mean_interval(makespans)
    if isinstance(objective, Tardiness):
        return excess_interval(objective.delays(makespans))
    if isinstance(objective, CVaR):
        # To first order the threshold's own error cancels, which leaves a mean.
        threshold = Quantile(objective.level).value(makespans)
        excess = np.maximum(makespans - threshold, 0) / (1 - objective.level)
        low, high = excess_interval(excess) if excess.any() else (0.0, 0.0)
        return threshold + low, threshold + high
    return None


def _scenarios_needed(objective: object, makespans: np.ndarray) -> int | None:
    """None if these are enough for an interval."""
    count = len(makespans)
    if isinstance(objective, CVaR):
        needed = math.ceil(round(LEAST_TAIL / (1 - objective.level), 6))
        return needed if count < needed else None
    if isinstance(objective, Tardiness):
        late = int(np.count_nonzero(objective.delays(makespans)))
        return math.ceil(LEAST_TAIL * count / max(1, late)) if late < LEAST_TAIL else None
    return None
