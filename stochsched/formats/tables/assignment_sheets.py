"""A sheet that gives resources to tasks, a row an assignment, as Microsoft Project exports one."""

import re
from collections.abc import Iterator

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import Sheet
from stochsched.formats.tables.headers import ESTIMATES, meaning_of
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.tables.task_rows import Entry
from stochsched.instances.quantities import is_quantity


def _field_of(header: str) -> tuple[str, int] | None:
    if re.fullmatch(r"(?i)(assign(ment|ed)|resource) units|allocation|quantity", header):
        return "unit", 2
    meaning = meaning_of(header)
    if not meaning or meaning.field not in ("id", "task", "name", "resources", "unit", *ESTIMATES):
        return None
    if meaning.field in ("id", "task", "name"):
        is_about_tasks = "task" in header.lower() or "activ" in header.lower()
        return ("task", ("id", "task", "name").index(meaning.field)) if is_about_tasks else None
    return meaning.field, meaning.doubt


def assignments_in(sheet: Sheet) -> SideTable | None:
    table = SideTable.find(sheet, _field_of, {"task", "resources"})
    is_named = "assign" in sheet.name.lower()
    return table if table and (is_named or table.columns.keys().isdisjoint(ESTIMATES)) else None


def assigned(
    table: SideTable, entries: list[Entry], plan: Plan
) -> Iterator[tuple[Entry, str, str, str]]:
    """Each row's task, its resource, its units and its place."""
    named: dict[str, list[Entry]] = {}
    for entry in entries:
        named.setdefault(entry.task.name, []).append(entry)
    by_id = {entry.task.id: [entry] for entry in entries}
    is_name = "name" in table.heading("task").lower()
    known = by_id | named if is_name else named | by_id
    for row in table.rows():
        task, resource, place = (
            table.text(row, "task"),
            table.text(row, "resources"),
            table.sheet.place_of(row),
        )
        if not (task and resource):
            continue
        if task not in known:
            raise InputError(f"there is no task {quoted(task)}.{suggestion(task, known)}", place)
        units = table.amount(row, "unit") or "1"
        if len(known[task]) > 1:
            plan.warnings.add(
                "Assignments to tasks that share their name {} are left out. Give each its own "
                'name, or give the assignments a column "Task ID".',
                task,
            )
        elif units[0].isdigit() and not is_quantity(units):
            plan.assumptions.add("Quantities of materials {} limit nothing.", resource)
        else:
            yield known[task][0], resource, units, place
