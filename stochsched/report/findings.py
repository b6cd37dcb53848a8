"""The sentences of the report."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from stochsched.analysis.outlook import Outlook
from stochsched.analysis.sensitivity import Risk
from stochsched.analysis.slippage import data_date
from stochsched.evaluation.forecast import Forecast
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.calendars.working_days import DAY_NAMES
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import is_certain
from stochsched.report.answer import Answer
from stochsched.report.costs import cost_sentence, response_sentence
from stochsched.report.wording import (
    amount,
    chance,
    counted,
    day,
    driven,
    empirical_sentence,
    gain_heading,
    gain_size,
    moment,
    money,
    name_of,
    reading_sentence,
    series,
    shortfall,
    span,
    unit_of,
)
from stochsched.solvers.result import Result

_MEANINGS = {0.5: "As likely as not", 0.8: "Fairly safe", 0.95: "Very safe"}
_AIMS = {"mean": "the average finish", "quantile:0.8": "P80", "mean of cost": "the average cost"}
_LAWS = {"Pert": "PERT (three estimates)", "Fixed": "fixed", "ScipyLaw": "from scipy.stats"}


class Card(NamedTuple):
    label: str
    value: str
    note: str


def is_sure(forecast: Forecast, risk: Risk) -> bool:
    """Whether every run must be the same."""
    times = forecast.estimate.makespans
    return is_certain(risk.project) and bool((times == times[0]).all())


def _by(project: Project, time: float) -> str:
    return f"{'by' if date_of(project, time) else 'within'} {moment(project, time)}"


def headline(forecast: Forecast, risk: Risk) -> str:
    project, estimate = forecast.project, forecast.estimate
    if not risk.jobs:
        return "There is nothing left to do."
    if not math.isfinite(estimate.quantiles[0.8]):
        failure = chance(estimate.failure_probability or 0)
        return f"The chance of breaking a time lag is {failure}, so no finish is safe to promise."
    if is_sure(forecast, risk):
        return f"The project finishes {_by(project, estimate.mean)}."
    claim = f"There is an 80% chance of finishing {_by(project, estimate.quantiles[0.8])}"
    low, high = estimate.quantile_cis[0.8]
    if not estimate.scenarios_asked:
        return f"{claim}."
    until = f"to {moment(project, high)}" if math.isfinite(high) else "or any time later"
    return f"{claim}. Time cut this forecast short: that could be {moment(project, low)} {until}."


def cards(forecast: Forecast, risk: Risk) -> Iterator[Card]:
    project, sure = forecast.project, is_sure(forecast, risk)
    for level, time in () if sure else forecast.estimate.quantiles.items():
        note = f"P{100 * level:g}"
        note += (
            f" · in {span(project, time).replace(' ', ' working ')}"
            if date_of(project, time)
            else ""
        )
        yield Card(f"{_MEANINGS[level]}: {level:.0%}", moment(project, time), note)
    if forecast.chance is not None:
        date = forecast.deadline_date
        when = day(date) if date else span(project, forecast.deadline_time or 0)
        value = (
            ("met" if forecast.chance > 0.5 else "missed")
            if sure
            else chance(forecast.chance, forecast.estimate.scenarios)
        )
        yield Card("Deadline" if sure else "Meeting the deadline", value, when)


def cost_cards(answer: Answer) -> Iterator[Card]:
    if not (cost := answer.outlook and answer.outlook.cost):
        return
    project, count = answer.project, len(cost.totals)
    planned = f"{money(project, cost.planned, exact=True)} is planned"
    yield Card(
        "Cost, fairly safe: 80%" if cost.drivers else "Cost",
        money(project, cost.quantiles[0.8]),
        planned,
    )
    if cost.budget is not None and cost.chance is not None:
        budget = money(project, cost.budget, exact=True)
        yield Card("Keeping the budget", chance(cost.chance, count), budget)
    if (both := answer.joint_chance(cost)) is not None:
        yield Card("Keeping both", chance(both, count), "the deadline and the budget")


def facts(project: Project, risk: Risk) -> list[tuple[str, str]]:
    """For the heading."""
    today = date_of(project, risk.now, morning=True) if risk.rest else data_date(project)
    size = counted(sum(map(project.is_task, project.ids)), "task")
    size += f", {counted(len(project.capacities), 'resource')}"
    since = f"{span(project, risk.now)} from the start" if risk.rest else ""
    return [("Data date", day(today) if today else since), ("Schedule", size)]


def cost_findings(answer: Answer) -> Iterator[str]:
    if answer.outlook and answer.outlook.cost:
        yield cost_sentence(answer.project, answer.outlook.cost)


def findings(forecast: Forecast, risk: Risk) -> Iterator[str]:
    """What a reader should know before any chart."""
    project, estimate = forecast.project, forecast.estimate
    if not risk.jobs:
        return
    yield from filter(None, [shortfall(project, estimate)])
    if is_sure(forecast, risk):
        yield "Every duration is fixed, so there is no risk to show."
    else:
        yield (
            f"If every task took its planned time, you would finish {_by(project, risk.plan)}. "
            "The chance of doing that well is "
            f"{chance(estimate.chance_by(risk.plan), estimate.scenarios)}."
        )
    yield from _own_dates(project, risk)
    if estimate.failure_probability:
        yield (
            f"The chance of breaking a time lag is {chance(estimate.failure_probability)}. Such a "
            "run counts as never finishing. The charts of tasks show it as if work went on."
        )
    if risk.swings:
        drivers = series([f"“{name_of(project, swing.id)}”" for swing in risk.swings[:3]])
        what = f" in {driven(project)}" if project.brief.drivers_of else ""
        yield f"The uncertainty{what} comes most from {drivers}."
    if risk.resource_delay > 1e-9 * risk.plan and project.resources.capacities.size:
        cause = "resources and release times" if risk.policy.rules.release else "resources"
        cause = "resources and planned starts" if risk.policy.starts else cause
        cause = "resources and the policy's lags" if risk.policy.rules.lags else cause
        busiest = risk.resources[:1]
        yield (
            f"Waiting for {cause} adds {span(project, risk.resource_delay)} on average."
            + "".join(f" The busiest is “{use.name}”, at {use.utilisation:.0%}." for use in busiest)
        )
    running = risk.rest.running if risk.rest else ()
    tasks = project.recorded.tasks if project.recorded else {}
    first = [
        f"“{name_of(project, job.id)}”"
        for job in risk.jobs
        if job.start[2] <= risk.now < job.finish[2]
        and job.id not in running
        and not (job.id in tasks and tasks[job.id].has_begun)
        and project.is_task(job.id)
    ]
    if first:
        yield f"Start {'now' if risk.rest else 'first'}: {series(first, most=4)}."


def other_readings(answer: Answer) -> Iterator[str]:
    if answer.leading is not answer and answer.forecast:
        names = series([f"“{name}”" for name in answer.needs], most=4)
        own = answer.forecast.estimate
        basis = f" (from {counted(own.scenarios, 'run')})" if own.scenarios_asked else ""
        yield (
            f"This is on links alone, since the file's own dates break its limits on {names}. "
            "Within the limits, there is an 80% chance of finishing "
            f"{_by(answer.project, own.quantiles[0.8])}{basis}."
        )
    if answer.outlook and (sentence := reading_sentence(answer.outlook)):
        yield sentence


def outlook_findings(outlook: Outlook, result: Result | None) -> Iterator[str]:
    project = outlook.project
    if sentence := empirical_sentence(outlook):
        yield sentence
    for one in outlook.risks[:1]:
        if one.mean_delay > 0:
            delay = f"{driven(project)} by {span(project, one.mean_delay)}"
            yield f"The worst risk is “{one.name}”: it delays {delay} on average."
    yield from filter(None, [response_sentence(outlook)])
    for name, best in list((result.capacity_gains or {}).items() if result else ())[:1]:
        if result and not best.is_noise:
            what, size = gain_heading(result.objective_name), gain_size(project, best)
            yield f"One more unit of “{name}” would lower the {what} by {size}."


def _own_dates(project: Project, risk: Risk) -> Iterator[str]:
    if project.recorded and project.recorded.finish and not risk.rest:
        unlimited = ", with no limits on resources," if project.capacities else ""
        yield project.recorded.difference or (
            f"The file itself finishes on {day(project.recorded.finish)}. Its links and planned "
            f"durations{unlimited} give the same day here."
        )


def search_story(result: Result, outlook: Outlook) -> str:
    assert result.objective is not None
    basis = f"on {counted(result.scenarios, 'scenario')} of its own"
    factor, unit = unit_of(outlook.project) if outlook.objective.is_in_time else (1.0, "")
    score = f"{amount(factor * result.objective)} {unit}".strip()
    aim = _AIMS.get(result.objective_name, f"the objective {result.objective_name}")
    text = (
        f"The search took {result.seconds:.1f} seconds, and compared rules by {aim}, "
        f"{basis if result.scenarios else 'from the laws'}. These score {score}. "
    )
    kind = f"rules of their kind ({result.policy_class})"
    if result.status == "optimal":
        return text + f"It proved that no {kind} do better there."
    text += "They are the best that it found, and better ones may exist."
    if result.lower_bound is not None:
        text += f" No {kind} can score below {amount(factor * result.lower_bound)} there."
    return text


def assumptions(forecast: Forecast, risk: Risk) -> Iterator[str]:
    project, estimate = forecast.project, forecast.estimate
    text = f"The forecast rests on {counted(estimate.scenarios, 'simulated run')} of the project."
    counts = {
        "the tasks' criticality": risk.scenarios,
        "their percentiles": risk.band_scenarios,
        "the bars of what drives the finish": risk.swing_scenarios,
    }
    if fewer := [f"{what} on {n:,}" for what, n in counts.items() if 0 < n < estimate.scenarios]:
        text += f" Of those, these rest on the first few: {series(fewer)}."
        text += " Time ran out for more." if risk.was_cut_short else ""
    low, high = estimate.quantile_cis[0.8]
    if math.isfinite(high) and low < high:
        factor, unit = unit_of(project)
        first, last = amount(factor * low), amount(factor * high)
        text += f" Sampling leaves P80 between {first} and {last} {unit}"
        text += " (95% confidence). Errors in the estimates come on top of that."
    yield text
    kinds = Counter(
        type(law).__name__
        for id, law in zip(project.ids, project.laws, strict=True)
        if project.is_task(id)
    ).most_common()
    if kinds:
        yield f"Durations: {series([f'{n:,} {_LAWS.get(kind, kind)}' for kind, n in kinds])}."
    if risk.policy.sees_ahead:
        yield "How often a task is critical is traced with its links as they are executed."
    if project.risks:
        yield "Each risk occurs or not by itself, for all the tasks that it hits at once."
    if project.correlation:
        yield "Durations are correlated as the project says."
    elif not project.risks and not is_certain(project):
        yield "Durations are independent. If delays tend to come together, the risk is larger."
    yield "A task keeps its resources from start to finish, and is never interrupted."
    if (calendar := project.calendar) and calendar.start:
        days = series([DAY_NAMES[number].title() for number in calendar.workdays], most=7)
        yield (
            f"Work begins on {moment(project, 0, morning=True)}, and goes on every {days}, with "
            f"{counted(len(calendar.holidays), 'holiday')}."
        )
    if project.has_calendars:
        yield (
            "That is the main calendar, in which times are given. Tasks, lags and resources with "
            "calendars of their own follow those, and a task pauses while its resources are away."
        )
    if risk.rest:
        yield (
            f"Progress is counted up to {moment(project, risk.now)}, with "
            f"{len(risk.rest.state.finishes):,} finished and {len(risk.rest.running):,} running. "
            "What a running task still needs allows for the time that it has taken."
        )
        if not project.has_independent_durations:
            yield "The durations so far revise the risks, and the durations correlated with them."
    yield from project.assumptions
