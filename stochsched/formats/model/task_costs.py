"""The sheet Costs: the costs of tasks, and their ranges, in place of the file's."""

from dataclasses import replace

from stochsched.errors import InputError, listed, quoted
from stochsched.formats.model.layout import TASK_COSTS
from stochsched.formats.model.sheets import ModelSheets, filled
from stochsched.formats.tables.money import Money
from stochsched.formats.text.record import located
from stochsched.instances.costs import Cost, Costs
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers
from stochsched.instances.task_names import TaskNames
from stochsched.instances.uncertainty.laws import Pert

_ENDS = ("optimistic", "pessimistic")
_FIGURES = ("cost", "cost per day", *_ENDS)


def with_task_costs(project: Project, sheets: ModelSheets, decimal: str | None) -> Project:
    if not (table := sheets.table(TASK_COSTS, {"tasks"})):
        return project
    if not (rows := list(filled(table, _FIGURES)[0].rows())):
        return project
    cells = [table.amount(row, name) for row in rows for name in _FIGURES]
    money, numbers = Money(decimal, cells, ","), Numbers(decimal, cells, ",")
    names, costs = TaskNames(project), project.costs or Costs()
    found = dict(costs.jobs)
    for row in rows:
        with located(place := table.sheet.place_of(row)):
            given = {name: cell for name in _FIGURES if (cell := table.amount(row, name))}
            if not (text := table.text(row, "tasks")):
                raise InputError('the row names no task. Give ids, names, a WBS code or "all".')
            shares = {name for name in _ENDS if given.get(name, "").endswith("%")}
            figures = {
                name: numbers.quantity(cell)[0] / 100 if name in shares else money.amount(cell)
                for name, cell in given.items()
            }
            ids = names.listed_in(text)
            if own := {id for id in ids if any(mode.cost for mode in project.modes.get(id, ()))}:
                sheets.warnings.append(
                    f"{place}: {listed(sorted(own))} keep their alternatives' costs."
                )
            for id in (id for id in ids if id not in own):
                found[id] = _cost(found.get(id, Cost()), figures, shares, project[id].label)
    currency = costs.currency or money.currency
    return replace(project, costs=replace(costs, jobs=found, currency=currency))


def _cost(was: Cost, figures: dict[str, float], shares: set[str], label: str) -> Cost:
    fixed, law = figures.get("cost", was.fixed), None if "cost" in figures else was.law
    if figures.keys() & _ENDS:
        low, high = (figures.get(end, fixed) * (fixed if end in shares else 1) for end in _ENDS)
        if fixed < 0 and shares:
            # A credit in a group has no range.
            return was
        if not 0 <= low <= fixed <= high:
            cause = f"the range does not hold the fixed cost of {quoted(label)}, {fixed:,.0f}."
            raise InputError(f"{cause} Write as in 95% and 130%, and no less than 0.")
        law = Pert(low, fixed, high) if low < high else None
    return Cost(fixed, figures.get("cost per day", was.per_day), law=law)
