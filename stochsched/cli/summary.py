"""Results in plain words."""

import math
from collections.abc import Iterable, Iterator

from stochsched.analysis.outlook import Outlook
from stochsched.evaluation.estimates import Estimate
from stochsched.evaluation.forecast import Forecast
from stochsched.evaluation.intervals import Interval, Promise
from stochsched.execution.advising import Advice
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.objectives.failures import MeanPerSuccess
from stochsched.report.wording import (
    amount,
    certificate_sentence,
    chance,
    counted,
    day,
    empirical_sentence,
    moment,
    obstacles,
    series,
    span,
    target,
    title_of,
)
from stochsched.solvers.result import Result

_MOST_WAITING = 30
_MOST_ROWS = 10


def project_line(project: Project) -> str:
    risks = f"{counted(len(project.risks), 'risk')}, " if project.risks else ""
    return (
        f"{project.name or 'Project'}: {counted(sum(map(project.is_task, project.ids)), 'job')}, "
        f"{counted(len(project.capacities), 'resource')}, {risks}"
        f"critical path {project.critical_path:g} {project.time_unit}"
    )


def _row(label: str, value: float, interval: Interval | None) -> str:
    if interval is None or not math.isfinite(interval[1]) or interval[0] == interval[1]:
        return f"  {label:<24}{amount(value):>10}"
    return f"  {label:<24}{amount(value):>10}   ({amount(interval[0])} to {amount(interval[1])})"


def forecast_lines(forecast: Forecast, objective_name: str, source: str = "fresh") -> Iterator[str]:
    project, estimate = forecast.project, forecast.estimate
    yield (
        f"When it finishes, in {project.time_unit} "
        f"({counted(estimate.scenarios, source + ' scenario')}; 95% confidence intervals):"
    )
    rows = [(_row("on average", estimate.mean, estimate.mean_ci), estimate.mean)]
    for level, value in estimate.quantiles.items():
        label = f"{level:.0%} chance by (P{100 * level:g})"
        rows.append((_row(label, value, estimate.quantile_cis[level]), value))
    width = max(len(row) for row, _ in rows)
    for row, value in rows:
        date = date_of(project, value)
        yield f"{row:<{width}}   {day(date)}" if date else row
    if objective_name != "mean" and not (
        objective_name == str(MeanPerSuccess()) and not estimate.failure_probability
    ):
        yield _row(objective_name, estimate.objective, estimate.objective_ci)
    if needed := estimate.objective_scenarios_needed:
        yield (
            f"Too few scenarios fall in the tail to give {objective_name} an interval. "
            f"That takes about {needed:,} or more (--validate)."
        )
    if estimate.failure_probability is not None:
        yield from _failure_lines(estimate, objective_name)
    if estimate.promise:
        yield _promise_line(project, estimate.promise, estimate.scenarios)
    if forecast.chance_ci is not None:
        (low, high), date = forecast.chance_ci, forecast.deadline_date
        when = day(date) if date else f"{forecast.deadline_time:g} {project.time_unit}"
        interval = f" ({low:.1%} to {high:.1%})" if low < high else ""
        yield f"The chance of meeting the deadline, {when}, is {forecast.chance:.1%}{interval}."


def outlook_lines(outlook: Outlook) -> Iterator[str]:
    project = outlook.project
    if sentence := empirical_sentence(outlook):
        yield from ("", sentence)
    if risks := outlook.risks:
        yield ""
        yield f"Without each risk, the costliest first ({counted(risks[0].scenarios, 'scenario')}):"
        for risk in risks[:_MOST_ROWS]:
            yield (
                f"  {risk.name} ({100 * risk.probability:.3g}%): on average "
                f"{amount(risk.mean_without)}, P80 {_time(project, risk.p80_without)}"
            )
        yield from _more(len(risks) - _MOST_ROWS)
    if milestones := outlook.milestones:
        shown = max(_MOST_ROWS, len(list(outlook.asked)))
        yield ""
        yield f"Milestones ({counted(max(one.scenarios for one in milestones), 'scenario')}):"
        for one in milestones[:shown]:
            p50, p80 = (moment(project, one.quantiles[level]) for level in (0.5, 0.8))
            line = f"  {title_of(project, one.id)}: P50 {p50}, P80 {p80}"
            if one.target is not None and one.chance is not None:
                line += f"; by {target(project, one.target)}: chance {chance(one.chance)}"
            yield line
        yield from _more(len(milestones) - shown)


def _time(project: Project, time: float) -> str:
    date = date_of(project, time)
    return amount(time) + (f", {day(date)}" if date else "")


def _more(count: int) -> list[str]:
    return [f"  {count:,} more, which --json lists."] if count > 0 else []


def gain_lines(project: Project, result: Result) -> Iterator[str]:
    if gains := result.capacity_gains:
        sample = counted(max(one.scenarios for one in gains.values()), "common scenario")
        yield f"With one more unit and a new policy, the average falls by ({sample}):"
        for name, one in gains.items():
            remark = ", which is within the noise" if one.is_noise else ""
            yield f"  {name}: {one.gain + 1e-9:,.2f} ± {one.noise:,.2f} {project.time_unit}{remark}"
        yield ""


def advice_lines(project: Project, advice: Advice) -> Iterator[str]:
    def at(time: float) -> str:
        date = date_of(project, time, morning=True)
        return f"{span(project, time)} from the start" + (f", {day(date)}" if date else "")

    yield f"Now: {at(advice.now)}."
    if advice.running:
        yield f"Running: {series([title_of(project, id) for id in advice.running], most=30)}."
    if advice.start_now:
        yield "Start now:"
        yield from (f"  {title_of(project, id)}" for id in advice.start_now)
    else:
        yield "Start nothing now." if advice.waiting or advice.running else "Everything is done."
    if advice.next_time is not None:
        yield f"Unless a job finishes first, ask again at {at(advice.next_time)}."
    if advice.waiting:
        yield "Waiting:"
    for id, found in list(advice.waiting.items())[:_MOST_WAITING]:
        yield f"  {title_of(project, id)} waits for {obstacles(project, found)}."
    if (more := len(advice.waiting) - _MOST_WAITING) > 0:
        yield f"  {counted(more, 'later job')} too, which --json lists."


def _promise_line(project: Project, promise: Promise, scenarios: int) -> str:
    odds = f"a chance of at least {100 * promise.probability:.10g}%"
    confidence = f"{promise.confidence:.0%} confidence"
    if math.isfinite(promise.deadline):
        date = date_of(project, promise.deadline)
        when = amount(promise.deadline) + (f", {day(date)}" if date else "")
        return f"Deadline to promise: {when} ({odds}, with {confidence})."
    if scenarios < promise.scenarios_needed < math.inf:
        return (
            f"No deadline can be promised: {odds} with {confidence} "
            f"takes {promise.scenarios_needed:,} fresh scenarios or more."
        )
    return f"No deadline can be promised with {odds}."


def _failure_lines(estimate: Estimate, objective_name: str) -> Iterator[str]:
    def row(label: str, chance: float | None, interval: Interval | None) -> str:
        low, high = interval or (0, 0)
        return f"  {label:<24}{chance:>10.2%}" + (f"   ({low:.2%} to {high:.2%})" * (low < high))

    yield row(
        "chance of breaking a lag", estimate.failure_probability, estimate.failure_probability_ci
    )
    if not estimate.failure_probability:
        return
    yield row(
        "  even with hindsight",
        estimate.hindsight_failure_probability,
        estimate.hindsight_failure_probability_ci,
    )
    yield "A run that breaks a lag counts as never finishing. The average is that of the others."
    if objective_name == str(MeanPerSuccess()):
        yield f"{objective_name} is that average divided by the chance of keeping every lag."
    elif objective_name.startswith(("robust", "worst-case")):
        yield f"{objective_name} does not cover broken lags: their chance comes on top."


def search_lines(result: Result) -> Iterator[str]:
    effort = f"{counted(result.nodes, 'node')}, {result.seconds:.2f} s"
    if result.algorithm != "auto":
        effort = f"{result.algorithm}, {effort}"
    if result.objective is None:
        if result.status == "unknown":
            limit = "--node-limit" if result.stopped == "node limit" else "--time-limit"
            is_cut_off = result.stopped in ("interrupted", "internal error")
            way_out = "" if is_cut_off else f" Raise {limit}."
            yield f"No policy was found ({effort}), though one may exist.{way_out}"
        return
    sample = f"on the search's {counted(result.scenarios, 'scenario')}"
    if not result.scenarios:
        sample = "from the laws"
    value = f"{result.objective_name} {amount(result.objective)} {sample}"
    if result.status == "optimal":
        yield f"Policy: {result.policy_class}, proved optimal in its class ({effort})."
        yield f"  {value}"
        return
    ending = f"; stopped: {result.stopped}" if result.stopped else ""
    yield f"Policy: {result.policy_class}, the best found, not proved optimal ({effort}{ending})."
    if result.lower_bound is not None and result.gap is not None:
        value += f"; lower bound {amount(result.lower_bound)}, gap {result.gap:.1%}"
    yield f"  {value}"


def pruning_lines(result: Result) -> Iterator[str]:
    for name, tally in result.pruning.items():
        yield f"  {name}: pruned {tally.pruned:,} of {tally.calls:,} nodes in {tally.seconds:.2f} s"


def result_lines(
    project: Project, result: Result, forecast: Forecast | None, dates: Iterable[str] = ()
) -> Iterator[str]:
    yield project_line(project)
    yield ""
    if forecast:
        yield from forecast_lines(forecast, result.objective_name)
        yield from dates
        yield ""
    yield from gain_lines(project, result)
    search = [*search_lines(result), *pruning_lines(result)]
    if result.certificate:
        search.append(certificate_sentence(project, result.certificate, result.objective_name))
    remarks = [*result.notes, *project.assumptions]
    yield from (*search, "", *remarks) if search and remarks else (*search, *remarks)
