"""A project's costs as the columns of a task table."""

import math

from stochsched.formats.plans.plan import Notes
from stochsched.formats.tables.money import CURRENCY
from stochsched.instances.costs import Cost, Costs
from stochsched.instances.job import Job
from stochsched.instances.modes import Mode
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Pert

_HEADERS = ("cost", "cost per day", "cost optimistic", "cost likely", "cost pessimistic")


def cost_columns(
    project: Project, ways: list[tuple[str, Job | Mode | None]], warnings: Notes
) -> dict[str, list[float | None]]:
    """By header, a cell for each way, which comes with its task's id."""
    costs = project.costs or Costs()
    rows = [
        _cells(id, (way.cost if isinstance(way, Mode) else None) or costs.jobs.get(id), warnings)
        for id, way in ways
    ]
    others = {
        "what is already spent": costs.spent,
        "the costs of level-of-effort activities": costs.spans,
        "the overhead": costs.overhead,
        "the budget": costs.budget is not None,
    }
    if lost := [name for name, is_there in others.items() if is_there]:
        warnings.add(f"Of the costs, a table leaves out {' and '.join(lost)}. JSON holds all.")
    sign = f" ({costs.currency})" if CURRENCY.fullmatch(costs.currency) else ""
    resources = {name.casefold() for name in (*project.capacities, *project.nonrenewable)}
    return {
        "task " * (header + sign.casefold() in resources) + header + sign: list(cells)
        for header, cells in zip(_HEADERS, zip(*rows, strict=True), strict=False)
        if any(cell is not None for cell in cells)
    }


def _cells(id: str, cost: Cost | None, warnings: Notes) -> list[float | None]:
    if cost is None:
        return [None] * len(_HEADERS)
    law = cost.law
    points: list[float | None] = [None, law.mean if law else None, None]
    if isinstance(law, Pert):
        points = [law.low, law.mode, law.high]
    elif law and law.variance:
        warnings.add("Laws of costs other than PERT {} become PERT laws, or their means.", id)
        if math.isfinite((ends := law.support)[1]):
            mode = (6 * law.mean - ends[0] - ends[1]) / 4
            points = [ends[0], mode, ends[1]] if ends[0] <= mode <= ends[1] else points
    return [cost.fixed, cost.per_day or None, *points]
