"""What one more unit of each tight resource would gain, in the objective that was asked for."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochsched.analysis.outlook import Forecaster
from stochsched.analysis.resource_use import resource_use
from stochsched.errors import listed
from stochsched.evaluation.objective_intervals import reach_of_difference
from stochsched.evaluation.stream import (
    Fresh,
    InStep,
    Measured,
    Recording,
    Stream,
    probabilities_of,
)
from stochsched.instances.project import Project
from stochsched.instances.resources import exceeds
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import Guarantee
from stochsched.phrases import phrase
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.solvers.capabilities import INITIAL
from stochsched.solvers.preparing import prepare
from stochsched.solvers.request import ForecastRequest
from stochsched.solvers.result import CapacityGain, Result
from stochsched.solvers.run import Run
from stochsched.stopping import StoppingRule

MAX_RESOURCES = 8
# Shares of the time limit: the main search's, and of the rest, that of the final comparison.
_MAIN, _COMPARING = 0.4, 0.25
_SCENARIOS_FOR_TIGHTNESS = 16


class _Tried(NamedTuple):
    """A policy, its objective on the common scenarios, and its measure in each."""

    policy: Policy
    value: float
    values: np.ndarray


def main_share(project: Project) -> float:
    """The part of the time limit that is left to the search for the project as it is."""
    return _MAIN if project.resources.capacities.size else 1.0


def with_one_more(project: Project, resource: str) -> Project:
    """Where the capacity changes, there is one more unit at every date."""
    calendars = project.calendars
    if calendars and (levels := calendars.capacities.get(resource)):
        raised = {resource: {day: units + 1 for day, units in levels.items()}}
        calendars = replace(calendars, capacities={**calendars.capacities, **raised})
        return replace(project, calendars=calendars)
    return project.with_capacities({resource: project.capacities[resource] + 1})


def with_capacity_gains(run: Run) -> Result:
    """Search again for each resource, from the policy found.

    A further search may gain something by itself. So one is also made with no unit added: gains
    count from the better of the two policies, and their difference counts as noise.
    """
    result, whole = run.result, run.prepared.whole
    if result.policy is None or result.validation is None or result.stopped == "interrupted":
        return result
    if not (tight := _tight(_forecaster(run, whole, result.policy), run.prepared.search.seed)):
        note = "No resource is tight, so one more unit would gain nothing."
        return replace(result, capacity_gains={}, notes=(*result.notes, note))
    stopping = run.afterwards.share(seconds=max(0.0, run.limits.seconds - result.seconds))
    names, searching = [None, *tight[:MAX_RESOURCES]], stopping.share(1 - _COMPARING)
    plans = [(whole, result.policy)]
    for place, name in enumerate(names):
        if run.afterwards.reached() or (place > 1 and searching.reached()):
            break
        other = whole if name is None else with_one_more(whole, name)
        found = _searched(run, other, searching.seconds_left / (len(names) - place))
        plans.append((other, found or result.policy))
    if run.afterwards.reached():
        note = "Interrupted before more resources were tried."
        return replace(result, stopped="interrupted", notes=(*result.notes, note))
    forecasters = [_forecaster(run, *plan) for plan in plans]
    may_be_cut = run.prepared.forecast.time_limit(run.limits) is not None
    main, control, *others = _tried(forecasters, stopping if may_be_cut else run.afterwards)
    objective, is_exact = (
        forecasters[0].objective,
        probabilities_of(run.prepared.source) is not None,
    )
    luck = _gain(objective, main, control, 0.0, is_exact).gain
    better = control if luck > 0 else main
    gains = {
        str(name): _gain(objective, better, one, abs(luck), is_exact)
        for name, one in zip(names[1:], others, strict=False)
    }
    notes = result.notes
    if untried := tight[len(gains) :]:
        notes += (phrase("{what_if} left out the less busy {}. Try {capacity}.", listed(untried)),)
    ranked = dict(sorted(gains.items(), key=lambda item: -item[1].gain))
    return replace(result, capacity_gains=ranked, notes=notes)


def _searched(run: Run, project: Project, seconds: float) -> Policy | None:
    main, policy = run.prepared, run.result.policy
    initial = policy if INITIAL in main.route.algorithm.can else None
    search = replace(main.search, replications=None, initial=initial)
    counts = main.route.needs.counts_simulations
    prepared = prepare(
        project, main.progress, main.objective, search, ForecastRequest(1, (), None), counts
    )
    side = Run(prepared, run.limits, run.limits.rule(seconds, run.afterwards))
    side.search()
    return side.result.policy


def _forecaster(run: Run, project: Project, policy: Policy) -> Forecaster:
    main = run.prepared
    return Forecaster(project, policy.base_policy, main.objective, main.source, main.progress)


def _tight(main: Forecaster, seed: int) -> list[str]:
    """The busiest first: those at times too short for one more of the jobs that need them."""
    project, recording, short = main.project, Recording(), set()
    Stream(project, main.policy, Fresh(_SCENARIOS_FOR_TIGHTNESS, seed)).run([recording])
    durations, followed = recording.joined()
    # With each capacity at its highest throughout, no job pauses for want of units.
    unhindered = EarliestStartPolicy().runner(project.with_capacities(project.capacities))
    for schedules in (unhindered(durations), followed):
        uses = resource_use(project, schedules, 0.0)
        for use in uses:
            needs = [job.demands[use.name] for job in project.jobs if use.name in job.demands]
            wanted = np.minimum(use.high + max(needs) * (schedules is followed), sum(needs))
            if any(map(exceeds, wanted * (use.high > 0), use.available)):
                short.add(use.name)
    return [use.name for use in uses if use.name in short]


def _tried(plans: list[Forecaster], stopping: StoppingRule) -> list[_Tried]:
    """All on the scenarios of the forecast."""
    main, statistic = plans[0], plans[0].objective.statistic
    if isinstance(statistic, Guarantee):
        values = (statistic.of_policy(plan.project, plan.policy) for plan in plans)
        return [_Tried(p.whole_policy, v, np.zeros(0)) for p, v in zip(plans, values, strict=True)]
    observers: list[Measured | InStep] = [Measured(main.objective.measure)]
    for plan in plans[1:]:
        measure = plan.objective.measure
        if plan.whole_policy.modes == main.whole_policy.modes:
            observers.append(Measured(measure, (plan.project, plan.policy)))
        else:
            observers.append(InStep(Stream(plan.project, plan.policy, plan.source), measure))
    Stream(main.project, main.policy, main.source).run(observers, stopping, "More resources")
    chances = probabilities_of(main.source)
    return [
        _Tried(plan.whole_policy, statistic.value(one.values, chances), one.values)
        for plan, one in zip(plans, observers, strict=True)
    ]


def _gain(
    objective: Criterion, before: _Tried, after: _Tried, luck: float, is_exact: bool
) -> CapacityGain:
    count, gain = before.values.shape[-1], before.value - after.value
    if not math.isfinite(gain):
        return CapacityGain(0.0, math.inf, count, after.policy, objective.is_in_time)
    noise = luck + 1e-9 * abs(before.value)
    if count and not is_exact:
        noise += reach_of_difference(objective.statistic, before.values, after.values)
    return CapacityGain(gain, noise, count, after.policy, objective.is_in_time)
