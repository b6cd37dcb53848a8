"""The cost and the responses to risks, as the commands print them."""

from collections.abc import Iterator

from stochsched.report import costs
from stochsched.report.answer import Answer
from stochsched.report.wording import counted, moment, money, series

_MOST_DRIVERS, _MOST_RESPONSES = 4, 10


def cost_lines(answer: Answer) -> Iterator[str]:
    if not (cost := answer.outlook and answer.outlook.cost):
        return
    project = answer.project
    yield from ("", f"What it costs ({counted(len(cost.totals), 'scenario')}):")
    yield f"  {'as planned':<24}{money(project, cost.planned, exact=True):>14}"
    yield f"  {'on average':<24}{money(project, cost.mean):>14}"
    for level, amount in cost.quantiles.items():
        label, extra = f"{level:.0%} chance within", costs.contingency(project, cost, level)
        yield f"  {label:<24}{money(project, amount):>14}   contingency {extra}"
    yield from filter(None, [costs.budget_sentence(answer, cost)])
    if drivers := cost.drivers[:_MOST_DRIVERS]:
        shares = [f"{costs.driver_name(project, one)} ({one.share:.0%})" for one in drivers]
        yield f"Its variance comes most from {series(shares)}."


def response_lines(answer: Answer) -> Iterator[str]:
    if not (after := answer.outlook and answer.outlook.mitigated):
        return
    project, count = answer.project, counted(after.estimate.scenarios, "common scenario")
    yield from ("", f"Responses to risks, the most time for the price first ({count}):")
    for one in after.gains[:_MOST_RESPONSES]:
        yield (
            f"  {one.name}: saves {costs.days_saved(project, one)} on average for "
            f"{money(project, one.price, exact=True)}; P80 {moment(project, one.p80)}"
        )
    if (more := len(after.gains) - _MOST_RESPONSES) > 0:
        yield f"  {more:,} more, which --json lists."
    yield f"  {'':<22}{'as it stands':>18}{'with all of them':>20}"
    for name, before, later in costs.before_and_after(answer):
        yield f"  {name:<22}{before:>18}{later:>20}"
