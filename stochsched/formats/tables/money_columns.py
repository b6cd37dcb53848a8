"""A task table's columns of costs. One that has a capacity or a limit does not come here."""

import math
from collections.abc import Collection

from stochsched.errors import InputError
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.money import PER_DAY, Money, cost_field, is_money
from stochsched.formats.tables.risk_sizes import SIZES, law_of
from stochsched.formats.tables.task_rows import Entry
from stochsched.formats.text.record import located
from stochsched.instances.costs import Cost


def read_costs(
    plan: Plan,
    table: Table,
    entries: list[Entry],
    resources: Collection[Column],
    decimal: str | None,
) -> None:
    """Take the columns out of the table's `others`. One without any amount stays there."""
    ways = [way for entry in entries for way in (entry, *entry.further)]
    columns: dict[str, Column] = {}
    # Of `Cost` and `Fixed Cost`, the first includes the second.
    for column in sorted(table.others, key=lambda column: len(column.header)):
        name = None if column in resources else cost_field(column.header)
        is_of_risk = "impact" in column.header.lower()
        if name and not is_of_risk and any(is_money(w.row.cell(column.position)) for w in ways):
            columns.setdefault(name, column)
    if not columns:
        return
    table.others = [column for column in table.others if column not in columns.values()]
    cells = (way.row.cell(column.position) for column in columns.values() for way in ways)
    money = Money(decimal, cells, table.sheet.separator)
    for way in ways:
        with located(way.task.place):
            way.task.cost = _cost(way.row, columns, money)
    plan.currency = money.currency
    _take_off_subtotals(plan)


def _cost(row: Row, columns: dict[str, Column], money: Money) -> Cost | None:
    amounts = {
        name: money.amount(cell, column.header)
        for name, column in columns.items()
        if not is_nothing(cell := row.cell(column.position))
    }
    if not amounts:
        return None
    planned, law = amounts.get("fixed", amounts.get("likely")), None
    if amounts.keys() & {"optimistic", "pessimistic"} or amounts.keys() >= {"fixed", "likely"}:
        given = ({} if planned is None else {"likely": planned}) | amounts
        points = {name: given[name] for name in SIZES if name in given}
        try:
            if min(points.values()) < 0:
                raise InputError("no estimate may be negative.")
            law = law_of(points, "", False)
        except InputError as error:
            raise InputError("for the cost, " + error.cause) from None
        planned = law.mean if planned is None else planned
    return Cost(planned or 0.0, amounts.get(PER_DAY, 0.0), law=law)


def _take_off_subtotals(plan: Plan) -> None:
    """Planning tools show a summary's cost with those of the tasks under it."""
    tasks, below = plan.tasks, dict[int, float]()
    summaries = {task.parent for task in tasks}

    def depth(number: int | None) -> int:
        count = 0
        while number is not None and count <= len(tasks):
            number, count = tasks[number].parent, count + 1
        return count

    for number in sorted(range(len(tasks)), key=depth, reverse=True):
        task, under = tasks[number], below.get(number, 0.0)
        total = task.cost.fixed if task.cost else 0.0
        if task.cost and number in summaries:
            if task.cost.per_day or task.cost.law:
                sentence = "Costs per day and ranges of costs on summaries {} are left out."
                plan.warnings.add(sentence, task.label)
            is_sum = math.isclose(total, under, rel_tol=1e-4)
            own = 0.0 if is_sum else total - under if total > under else total
            if own:
                sentence = "Summaries whose cost is not that of their tasks {} bear the rest."
                if total < under:
                    sentence = "Summaries that cost less than their tasks {} add their own cost."
                plan.assumptions.add(sentence, task.label)
            task.cost, total = Cost(own) if own else None, own
        if task.parent is not None:
            below[task.parent] = below.get(task.parent, 0.0) + total + under
