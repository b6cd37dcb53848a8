"""How much could any policy gain over a given one? At most what hindsight could."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from stochsched.bounds.best import BestBound
from stochsched.bounds.markov_gap import losses_to_optimum
from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.evaluation.intervals import lower_rank, upper_rank
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import fresh_draws, in_every_mode, is_certain
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import (
    Late,
    Quantile,
    Statistic,
)
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.stopping import AbruptStop, StoppingRule

CONFIDENCE = 0.95
_SIZES = (200, 1000, 5000)
_MOST_DURATIONS = 2_000_000
_RESAMPLES = 1000


@dataclass(frozen=True)
class Certificate:
    """How much any policy of any class could gain over this one, on fresh scenarios.

    Attributes
    ----------
    scenarios
        How many there were.
    value, lower_bound
        The policy's objective on them, and that of lower bounds on each one's best schedule.
        Under exponential laws, the bound is the least mean of any policy, if that is found in time.
    gap
        Their difference, as a share of `value`.
    gap_bound
        A one-sided 95% confidence bound on that share under the true laws.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> round(ss.solve(project, certify=1).certificate.gap_bound, 6)
    0.0
    """

    scenarios: int
    value: float
    lower_bound: float
    gap: float
    gap_bound: float

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def check_certifiable(project: Project, objective: Criterion, seconds: object) -> None:
    if (
        isinstance(seconds, bool)
        or not isinstance(seconds, Real)
        or not 0 <= float(seconds) < math.inf
    ):
        raise InputError(f"certify takes a number of seconds, zero or more, not {quoted(seconds)}.")
    if not objective.is_sampled:
        raise UnsupportedError(
            f"a certificate rests on scenarios, and {objective} does not. "
            + phrase("Leave out {certify}, or choose another objective.")
        )
    if not (objective.measure.is_makespan or objective.measure.is_sum):
        raise UnsupportedError(
            f"a certificate bounds makespans and weighted sums, and {objective} is neither. "
            + phrase("Leave out {certify}, or choose another objective.")
        )
    if project.has_maximum_lags:
        raise UnsupportedError(
            phrase(
                "a certificate compares finishes, and a run that breaks a maximum lag "
                "has none. Leave out {certify}."
            )
        )


def certificate_of(
    project: Project,
    policy: Policy,
    objective: Criterion,
    stopping: StoppingRule,
    *,
    seed: int,
    threads: int,
    given: Scenarios | None = None,
) -> Certificate:
    """It is valid whenever it is stopped. A sample that is soon solved gives way to a larger one.

    Scenarios that are `given` are the whole truth, so that nothing is added for sampling.
    """
    if policy.base_policy is not policy:
        raise UnsupportedError('lookahead is too slow for a certificate. Certify its "base".')
    is_plain = objective.is_mean_makespan and not project.has_choices
    by_laws = given is None and is_plain and not is_certain(project)
    if by_laws and (found := losses_to_optimum(project, policy, stopping, seed, threads)):
        return _against_optimum(*found)
    is_exact = given is not None or is_certain(project)
    affordable = [size for size in _SIZES[1:] if size * len(project.jobs) <= _MOST_DURATIONS]
    for size in (1,) if is_exact else (_SIZES[0], *affordable):
        began = stopping.seconds
        scenarios = given or _fresh(project, size, seed)
        values = objective.values(project, policy, scenarios)
        best = BestBound(project, scenarios, objective)
        with suppress(AbruptStop):
            best.weigh_work(stopping.share(0.2 if objective.measure.is_makespan else 1.0))
            best.look_back(stopping, values, threads, patient=True)
        if stopping.reached() or 12 * (stopping.seconds - began) > stopping.seconds_left:
            break
    bounds, chances = np.minimum(best.values, values), scenarios.probabilities
    value, bound = (objective.statistic.value(times, chances) for times in (values, bounds))
    gap = _share(value - bound, value)
    most = gap if is_exact else max(gap, _gap_bound(objective.statistic, values, bounds))
    return Certificate(len(scenarios), value, bound, gap, most)


def _fresh(project: Project, size: int, seed: int) -> Scenarios:
    def draw(fixed: Project) -> Scenarios:
        blocks = [drawn.durations() for drawn in fresh_draws(fixed, size, seed)]
        return Scenarios(fixed, np.concatenate(blocks, axis=1))

    return in_every_mode(project, draw) if project.has_choices else draw(project)


def _against_optimum(optimum: float, losses: np.ndarray) -> Certificate:
    """The optimum is exact, and the policy's distance from it is measured in paired runs."""
    loss = max(0.0, float(losses.mean()))
    most = loss + float(special.ndtri(CONFIDENCE) * losses.std() / len(losses) ** 0.5)
    gaps = (_share(gain, optimum + gain) for gain in (loss, most))
    return Certificate(len(losses), optimum + loss, optimum, *gaps)


def _share(gain: float, value: float) -> float:
    return max(0.0, float(gain / abs(value))) if value else 0.0


def _gap_bound(statistic: Statistic, values: np.ndarray, bounds: np.ndarray) -> float:
    count, value = len(values), statistic.value(values, None)
    if isinstance(statistic, Quantile):
        each = (1 + CONFIDENCE) / 2
        high, low = (rank(count, statistic.level, each) for rank in (upper_rank, lower_rank))
        if high is None or low is None:
            return 1.0
        latest = np.sort(values)[high - 1]
        return _share(latest - np.sort(bounds)[low - 1], latest)
    draws = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    pairs = ((statistic.value(values[k], None), statistic.value(bounds[k], None)) for k in draws)
    most = float(np.quantile([_share(own - least, own) for own, least in pairs], CONFIDENCE))
    if statistic.is_average:
        own, least = (
            np.array([statistic.value(time, None) for time in times[:, None]])
            for times in (values, bounds)
        )
        unseen = 1.0 if isinstance(statistic, Late) else 3 * float(own.std())
        most = min(1.0, max(most, _share(_mean_bound(own - least, unseen), value) if value else 1))
    return most


def _mean_bound(gains: np.ndarray, unseen: float) -> float:
    """Resampling misses gains that are too rare to have been drawn. So this gamma bound, after
    Fay and Feuer (1997), allows for one more: the largest so far, and at least `unseen`.
    """
    one_more = max(gains.max(), unseen) / len(gains)
    mean, variance = gains.mean() + one_more, gains.var() / len(gains) + one_more**2
    if not variance > 0:
        return float(mean)
    return float(special.gammaincinv(mean**2 / variance, CONFIDENCE) * variance / mean)
