"""A forecast in plain words."""

import math
from collections.abc import Iterator

from stochsched.analysis.outlook import Outlook
from stochsched.evaluation.estimates import Estimate
from stochsched.evaluation.forecast import Forecast
from stochsched.evaluation.intervals import Interval, Promise
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.objectives.failures import MeanPerSuccess
from stochsched.report.wording import (
    amount,
    chance,
    counted,
    day,
    driven,
    empirical_sentence,
    late_remark,
    limit_met,
    moment,
    overrun_sentence,
    shortfall,
    target,
    title_of,
)

_MOST_ROWS = 10


def _row(label: str, value: float, interval: Interval | None) -> str:
    if interval is None or not math.isfinite(interval[1]) or interval[0] == interval[1]:
        return f"  {label:<24}{amount(value):>10}"
    return f"  {label:<24}{amount(value):>10}   ({amount(interval[0])} to {amount(interval[1])})"


def forecast_lines(forecast: Forecast, objective_name: str, source: str = "fresh") -> Iterator[str]:
    project, estimate = forecast.project, forecast.estimate
    yield from filter(None, [shortfall(project, estimate)])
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
    yield from filter(None, [overrun_sentence(project, estimate)])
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
        what = f"For {driven(project)}, without" if project.brief.drivers_of else "Without"
        yield f"{what} each risk, the costliest first ({counted(risks[0].scenarios, 'scenario')}):"
        for risk in risks[:_MOST_ROWS]:
            yield (
                f"  {risk.name} ({100 * risk.probability:.3g}%): on average "
                f"{amount(risk.mean_without)}, P80 {_time(project, risk.p80_without)}"
            )
        yield from _more(len(risks) - _MOST_ROWS)
    if milestones := outlook.milestones:
        shown = sum(one.is_named for one in milestones) or _MOST_ROWS
        yield ""
        yield f"Milestones ({counted(max(one.scenarios for one in milestones), 'scenario')}):"
        for one in milestones[:shown]:
            p50, p80 = (moment(project, one.quantiles[level]) for level in (0.5, 0.8))
            line = f"  {title_of(project, one.id)}: P50 {p50}, P80 {p80}"
            line += (
                "" if one.planned is None else f", before any risk {moment(project, one.planned)}"
            )
            if one.target is not None and one.chance is not None:
                met = chance(one.chance, one.scenarios)
                line += f"; by {target(project, one.target)}: chance {met}"
            yield line + (f" ({remark})" if (remark := late_remark(project, one.id)) else "")
        yield from _more(len(milestones) - shown)


def _time(project: Project, time: float) -> str:
    date = date_of(project, time)
    return amount(time) + (f", {day(date)}" if date else "")


def _more(count: int) -> list[str]:
    return [f"  {count:,} more, which --json lists."] if count > 0 else []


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


def limit_lines(outlook: Outlook) -> Iterator[str]:
    if chances := outlook.date_limits:
        yield ""
        yield f"The file's dates for single tasks ({counted(chances[0].scenarios, 'scenario')}):"
        yield from (f"  {limit_met(outlook.project, one)}" for one in chances[:_MOST_ROWS])
        if (more := len(chances) - _MOST_ROWS) > 0:
            yield f"  {more:,} likelier ones too, which --json lists."
