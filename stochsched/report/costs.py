"""The cost, and the responses to risks, in words."""

from collections.abc import Iterator

from stochsched.analysis.cost_forecast import CostDriver, CostForecast
from stochsched.analysis.outlook import Outlook
from stochsched.analysis.responses import ResponseGain
from stochsched.evaluation.estimates import Estimate
from stochsched.evaluation.forecast import Forecast
from stochsched.instances.project import Project
from stochsched.report.answer import Answer
from stochsched.report.wording import chance, moment, money, name_of, rounded


def driver_name(project: Project, one: CostDriver) -> str:
    if one.kind == "task":
        return name_of(project, one.name)
    return f"Risk: {one.name}" if one.kind == "risk" else one.name


def cost_sentence(project: Project, cost: CostForecast) -> str:
    p80, planned = cost.quantiles[0.8], money(project, cost.planned, exact=True)
    if not cost.drivers:
        own = money(project, cost.mean, exact=True)
        return f"The cost is {own}, " + (
            "as planned." if own == planned else f"where {planned} is planned."
        )
    return (
        f"There is an 80% chance that it costs no more than {money(project, p80)}. The plan's "
        f"{planned} needs a contingency of {contingency(project, cost, 0.8)} for that."
    )


def contingency(project: Project, cost: CostForecast, level: float) -> str:
    extra = cost.contingency[level]
    return money(project, extra, like=cost.quantiles[level]) + (
        f" ({extra / cost.planned:.1%})" if cost.planned > 0 else ""
    )


def budget_sentence(answer: Answer, cost: CostForecast) -> str:
    if cost.budget is None or cost.chance is None:
        return ""
    count, budget = len(cost.totals), money(answer.project, cost.budget, exact=True)
    text = f"The chance of keeping within the budget of {budget} is {chance(cost.chance, count)}"
    if (both := answer.joint_chance(cost)) is not None:
        text += f", and that of keeping both it and the deadline is {chance(both, count)}"
    return f"{text}."


def before_and_after(answer: Answer) -> Iterator[tuple[str, str, str]]:
    """Rows of a figure's name, and its value without the responses and with all of them."""
    outlook = answer.outlook
    assert outlook and outlook.mitigated
    after = outlook.mitigated
    columns = _figures(answer, outlook.estimate, outlook.cost), _figures(answer, *after[:2])
    yield from ((name, value, columns[1][name]) for name, value in columns[0].items())


def _figures(answer: Answer, estimate: Estimate, cost: CostForecast | None) -> dict[str, str]:
    project, count = answer.project, estimate.scenarios
    found = {f"Finish, P{100 * p:g}": moment(project, estimate.quantiles[p]) for p in (0.5, 0.8)}
    chances = {"Meeting the deadline": Forecast(project, estimate, answer.deadline).chance}
    if cost:
        found |= {f"Cost, P{100 * p:g}": money(project, cost.quantiles[p]) for p in (0.5, 0.8)}
        chances |= {"Keeping the budget": cost.chance, "Both": answer.joint_chance(cost)}
    return found | {name: chance(p, count) for name, p in chances.items() if p is not None}


def price_of_a_day(project: Project, one: ResponseGain) -> str:
    if one.days_saved <= 1e-9:
        return "saves no time"
    return money(project, one.price / one.days_saved) if one.price else "free"


def days_saved(project: Project, one: ResponseGain) -> str:
    size = rounded(round(one.days_saved, 2))
    return f"{size} {'period' if project.time_unit == 'periods' else 'day'}{'s' * (size != '1')}"


def response_sentence(outlook: Outlook) -> str:
    project, after = outlook.project, outlook.mitigated
    if not after:
        return ""
    best, price = after.gains[0], sum(one.price for one in after.gains)
    text = f"With all responses to risks{f', for {money(project, price)}' * bool(price)}, P80 is "
    text += f"{moment(project, after.estimate.quantiles[0.8])}."
    if after.gains[1:] and best.days_saved > 1e-9:
        text += f" The one to “{best.name}” saves most time for its price."
    return text
