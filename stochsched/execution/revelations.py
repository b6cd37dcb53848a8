"""From reported progress to evidence, and to the rest of the project as that evidence leaves it."""

from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import date

import numpy as np

from stochsched.instances.actuals import Actuals, State
from stochsched.instances.calendars.moments import time_or_date, time_spent
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.project import Project
from stochsched.instances.remainder import InformedProject, Past, Remainder
from stochsched.instances.uncertainty.conditioning import Evidence, Posterior
from stochsched.instances.uncertainty.laws import Discrete, Fixed
from stochsched.instances.uncertainty.risk_effects import risk_named
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.instances.units import converted

_PARTICLES = 16_384
_SIZES = 64
_NEGLIGIBLE = 1e-4


def as_told(project: Project, actuals: Actuals) -> Project:
    """The project without the risks that have passed, and sure of those that have occurred."""
    if not actuals.risks:
        return project
    told = {risk_named(project, name).name: came for name, came in actuals.risks.items()}
    kept = (risk for risk in project.risks if told.get(risk.name, True))
    return replace(
        project, risks=tuple(r.with_probability(1.0) if r.name in told else r for r in kept)
    )


def reported_evidence(project: Project, actuals: Actuals, state: State) -> Iterator[Evidence]:
    """A start that was not reported is filled in from the plan, and so shows nothing."""
    for id, moment in actuals.started.items():
        job = project.index[str(id)]
        spent = time_spent(project, job, state.starts[job], state.finishes.get(job, state.now))
        if job not in state.finishes:
            # One that has only just begun rules nothing out, but follows what the others show.
            yield Evidence(job, spent if spent > 0 else -1.0)
        elif isinstance(time_or_date(project, moment), date):
            day = converted(1, "days", project.time_unit, project.calendar or Calendar())
            yield Evidence.finished(job, spent, day)
        else:
            yield Evidence.finished(job, spent)


def posterior_of(project: Project, evidence: tuple[Evidence, ...]) -> Posterior:
    return project.memo.get("posterior", lambda: Posterior(project, evidence, _PARTICLES), evidence)


def revised_risks(project: Project, posterior: Posterior) -> tuple[RiskEvent, ...]:
    """Each with its own chance and size, for whatever reasons from means rather than scenarios."""
    return tuple(
        _revised(risk, posterior.sizes[risk.name]) if risk.name in posterior.sizes else risk
        for risk in project.risks
    )


def _revised(risk: RiskEvent, sizes: np.ndarray) -> RiskEvent:
    sizes, chance = sizes[sizes != risk.neutral], float(np.mean(sizes != risk.neutral))
    if chance < _NEGLIGIBLE:
        return risk.with_probability(0.0)
    values = np.quantile(sizes, (np.arange(_SIZES) + 0.5) / _SIZES, method="inverted_cdf")
    law = Discrete(values.tolist()) if np.ptp(values) else Fixed(values[0])
    delay, factor = (law, None) if risk.delay else (None, law)
    return replace(risk.with_probability(chance), delay=delay, factor=factor)


def informed(rest: Remainder, evidence: tuple[Evidence, ...], posterior: Posterior) -> Remainder:
    """The same remainder, whose scenarios are drawn given the evidence."""
    whole, state = rest.whole, rest.state
    if not (whole.correlation or rest.project.risks):
        return rest
    spent = {
        whole.ids[job]: time_spent(whole, job, state.starts[job], state.now)
        for job in state.running
    }
    estimated = dict.fromkeys(whole.ids[job] for job in state.remaining)
    parts = {item.name: getattr(rest.project, item.name) for item in fields(rest.project)}
    past = Past(whole, evidence, spent | estimated, posterior)
    return replace(rest, project=InformedProject(past=past, **parts))
