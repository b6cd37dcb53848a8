"""What the work so far says about each risk, by Bayes' rule on a sample of the risks' outcomes."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from stochsched.instances.actuals import Actuals, State
from stochsched.instances.calendars.moments import time_or_date
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Discrete, Fixed, Law
from stochsched.instances.uncertainty.risk_effects import risk_named
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.instances.units import converted

_PARTICLES, _LEAST_PARTICLES, _WORK = 20_000, 1000, 2_000_000
_SIZES = 64
# A reported duration is right to within this share, or to within a day if it comes from dates.
_PRECISION = 0.02
# The weight of a duration that the laws rule out. It falls with the distance from their range.
_SURPRISE = 1e-6
_NEGLIGIBLE = 1e-4


class _Evidence(NamedTuple):
    """A job's duration lies between `low` and `high`."""

    job: int
    low: float
    high: float


def time_spent(project: Project, job: int, start: float, end: float) -> float:
    """The working time between two moments, on the job's own calendar."""
    if not project.has_calendars:
        return end - start
    real = project.timeline.real
    return project.timeline.jobs[job].between(real(start), real(end))


def as_told(project: Project, actuals: Actuals) -> Project:
    """The project without the risks that have passed, and sure of those that have occurred."""
    if not actuals.risks:
        return project
    told = {risk_named(project, name).name: came for name, came in actuals.risks.items()}
    kept = (risk for risk in project.risks if told.get(risk.name, True))
    return replace(
        project, risks=tuple(replace(r, probability=1.0) if r.name in told else r for r in kept)
    )


def as_revealed(project: Project, actuals: Actuals, state: State) -> Project:
    """The project with each risk's chance and size given the durations so far.

    The risks stay independent of each other, although two that could explain one delay are not.
    """
    evidence = _evidence(project, actuals, state) if project.risks else ()
    if not evidence:
        return project
    risks = project.memo.get("revealed risks", lambda: _revised(project, evidence), evidence)
    return replace(project, risks=risks)


def _evidence(project: Project, actuals: Actuals, state: State) -> tuple[_Evidence, ...]:
    hit, found = {id for risk in project.risks for id in risk.tasks}, []
    # A start that was not reported is filled in from the plan, and so shows nothing.
    for id, moment in actuals.started.items():
        if str(id) in hit:
            job = project.index[str(id)]
            spent = time_spent(project, job, state.starts[job], state.finishes.get(job, state.now))
            margin = max(_PRECISION * spent, 1e-9)
            if isinstance(time_or_date(project, moment), date):
                day = converted(1, "days", project.time_unit, project.calendar or Calendar())
                margin = max(margin, day)
            if job in state.finishes:
                found.append(_Evidence(job, spent - margin, spent + margin))
            elif spent > 0:
                found.append(_Evidence(job, spent, np.inf))
    return tuple(sorted(found))


def _revised(project: Project, evidence: tuple[_Evidence, ...]) -> tuple[RiskEvent, ...]:
    """Weigh the particles by one job after another, and resample when few carry the weight."""
    count = min(_PARTICLES, max(_LEAST_PARTICLES, _WORK // len(evidence)))
    generator, weights = np.random.default_rng(0), np.full(count, 1 / count)
    hits: dict[str, list[RiskEvent]] = {}
    for risk in project.risks:
        for id in risk.tasks:
            hits.setdefault(id, []).append(risk)
    levels: dict[str, np.ndarray] = {}
    sizes: dict[str, np.ndarray] = {}
    for one in evidence:
        if 1 / (weights @ weights) < count / 4:
            kept = weights.cumsum()[:-1].searchsorted((np.arange(count) + 0.5) / count)
            levels, sizes = ({n: row[kept] for n, row in own.items()} for own in (levels, sizes))
            weights = np.full(count, 1 / count)
        factor, delay = np.ones(count), np.zeros(count)
        for risk in hits[project.ids[one.job]]:
            if risk.name not in levels:
                levels[risk.name] = (generator.permutation(count) + 0.5) / count
                sizes[risk.name] = risk.sizes_at(levels[risk.name])
            if risk.factor:
                factor *= np.maximum(sizes[risk.name], 1e-12)
            else:
                delay += sizes[risk.name]
        weights *= _likelihood(project.laws[one.job], one, factor, delay)
        weights /= weights.sum()
    return tuple(
        _posterior(r, levels[r.name], sizes[r.name], weights) if r.name in levels else r
        for r in project.risks
    )


def _likelihood(law: Law, one: _Evidence, factor: np.ndarray, delay: np.ndarray) -> np.ndarray:
    low, high = (one.low - delay) / factor, (one.high - delay) / factor
    chance = (law.cdf(high) if one.high < np.inf else 1.0) - law.cdf(low)
    least, most = law.support
    distance = np.maximum(0, np.maximum(low - most, least - high)) * factor
    unit = _PRECISION * max(one.low, law.mean, 1e-9)
    return np.maximum(chance, 0) + _SURPRISE / (1 + (distance / unit) ** 2) ** 2


def _posterior(
    risk: RiskEvent, levels: np.ndarray, sizes: np.ndarray, weights: np.ndarray
) -> RiskEvent:
    occurs = levels < risk.probability
    chance = float(weights[occurs].sum())
    if chance < _NEGLIGIBLE:
        return replace(risk, probability=0.0)
    middles = (np.arange(_SIZES) + 0.5) / _SIZES
    values = np.quantile(sizes[occurs], middles, weights=weights[occurs], method="inverted_cdf")
    law = Discrete(values.tolist()) if np.ptp(values) else Fixed(values[0])
    delay, factor = (law, None) if risk.delay else (None, law)
    chance = 1.0 if chance > 1 - _NEGLIGIBLE else chance
    return replace(risk, probability=chance, delay=delay, factor=factor)
