"""The costs of a Primavera file: those of its assignments and its expenses."""

from collections.abc import Mapping

from stochsched.formats.plans.plan import Effort, Plan, Task
from stochsched.formats.text.record import Record, located
from stochsched.instances.costs import Cost

_ACTUAL = ("act_reg_cost", "act_ot_cost", "act_cost")


def give_costs(
    tables: Record, plan: Plan, activities: Mapping[str, Task], numbers: Mapping[str, int]
) -> None:
    """Both are by task_id. An activity without a number in the plan spans others."""
    kinds = {row["rsrc_id"]: row["rsrc_type"] for row in tables.all("RSRC")}
    spanning: dict[str, float] = {}
    total = 0.0
    for table in ("TASKRSRC", "PROJCOST"):
        for row in tables.all(table):
            if (task := activities.get(id := row["task_id"])) is None:
                continue
            actual = sum(map(row.number, _ACTUAL))
            left = row.number("remain_cost", max(0.0, row.number("target_cost") - actual))
            total += row.number("total_cost", actual + left)
            plan.paid += actual
            if not left:
                continue
            if id not in numbers:
                spanning[id] = spanning.get(id, 0.0) + left
            elif table == "PROJCOST" or (kinds.get(row["rsrc_id"]) or row["rsrc_type"]) == "RT_Mat":
                with located(row.place):
                    task.cost = Cost(left + (task.cost.fixed if task.cost else 0.0))
            else:
                task.running_cost += left
    plan.cost = total or None
    # Amounts are stored in the base currency, whichever one the export was shown in.
    base = (row for row in tables.all("CURRTYPE") if row["curr_id"] == "1")
    plan.currency = next((row["curr_symbol"] or row["curr_short_name"] for row in base), "")
    if spanning:
        efforts = {id: Effort(activities[id].label, cost, [], []) for id, cost in spanning.items()}
        _span(tables, efforts, numbers)
        plan.efforts += efforts.values()


def _span(tables: Record, efforts: Mapping[str, Effort], numbers: Mapping[str, int]) -> None:
    """A WBS summary spans its part of the WBS, and a level of effort what it is linked to."""
    rows = {row["task_id"]: row for row in tables.all("TASK")}
    summaries: dict[str, list[Effort]] = {}
    for id, effort in efforts.items():
        if rows[id]["task_type"] == "TT_WBS":
            summaries.setdefault(rows[id]["wbs_id"], []).append(effort)
    parents = {row["wbs_id"]: row["parent_wbs_id"] for row in tables.all("PROJWBS")}
    for id, number in numbers.items() if summaries else ():
        part, seen = rows[id]["wbs_id"], set()
        while part and part not in seen:
            for effort in summaries.get(part, ()):
                effort.first.append((number, True))
                effort.last.append((number, False))
            seen.add(part)
            part = parents.get(part, "")
    for link in tables.all("TASKPRED"):
        kind = (link["pred_type"] or "PR_FS").removeprefix("PR_")
        ends = ((link["pred_task_id"], kind[:1] == "S"), (link["task_id"], kind[1:2] == "S"))
        for (id, is_start), (other, at_start) in (ends, ends[::-1]):
            if id in efforts and other in numbers and rows[id]["task_type"] == "TT_LOE":
                events = efforts[id].first if is_start else efforts[id].last
                events.append((numbers[other], at_start))
    for id, effort in efforts.items():
        if rows[id]["act_start_date"] and effort.last:
            effort.first.clear()
