"""The costs of a Microsoft Project XML file, which counts them in hundredths."""

from stochsched.formats.ms_project.mspdi_resources import Resources
from stochsched.formats.plans.plan import Effort, Plan, Task
from stochsched.formats.text.record import Record, located
from stochsched.instances.costs import Cost

_HUNDREDTHS = 100


def give_costs(plan: Plan, records: list[Record], whole: Record | None, own: Resources) -> None:
    """The `records` are those of the plan's tasks, and `whole` is the project's own summary."""
    summaries = {task.parent for task in plan.tasks}
    total = 0.0
    for number, (task, record) in enumerate(zip(plan.tasks, records, strict=True)):
        if task.is_inactive or record.flag("ExternalTask"):
            continue
        total += _amount(record, "Cost") if task.parent is None else 0.0
        with located(record.place):
            _read(plan, task, record, own, number in summaries)
        if number in summaries and task.running_cost:
            _spread(plan, task, number)
    if whole:
        _read(plan, task := Task("", plan.name, whole.place), whole, own, True)
        plan.paid += task.running_cost + (task.cost.fixed if task.cost else 0.0)
        total = _amount(whole, "Cost") or total
    plan.cost = total or None
    plan.currency = own.project["CurrencySymbol"] or own.project["CurrencyCode"]


def _amount(record: Record, name: str) -> float:
    return record.number(name) / _HUNDREDTHS


def _read(plan: Plan, task: Task, record: Record, resources: Resources, is_summary: bool) -> None:
    fixed, paid, assigned = 0.0, 0.0, 0.0
    for one in resources.assignments.get(record["UID"], ()):
        actual = _amount(one, "ActualCost")
        left = _amount(one, "Cost") - actual if one["Cost"] else _amount(one, "RemainingCost")
        paid, assigned = paid + actual, assigned + actual + left
        if one["ResourceUID"] in resources.calendars:
            task.running_cost += left
        else:
            fixed += left
    own = _amount(record, "FixedCost")
    if not (is_summary or own or assigned):
        # Other tools give a task a cost without saying what it is made of.
        own = _amount(record, "Cost")
    accrued = 0.0 if is_summary else max(0.0, min(own, _amount(record, "ActualCost") - paid))
    plan.paid += paid + accrued
    if fixed := fixed + own - accrued:
        task.cost = Cost(fixed)


def _spread(plan: Plan, summary: Task, first: int) -> None:
    """Those who are assigned to a summary work for as long as the tasks under it last."""
    inside, parents = {first}, set[int | None]()
    for number in range(first + 1, len(plan.tasks)):
        if plan.tasks[number].parent not in inside:
            break
        inside.add(number)
        parents.add(plan.tasks[number].parent)
    work = [n for n in sorted(inside) if n not in parents and not plan.tasks[n].is_inactive]
    starts, finishes = ([(n, is_start) for n in work] for is_start in (True, False))
    plan.efforts.append(Effort(summary.label, summary.running_cost, starts, finishes))
    summary.running_cost = 0.0
