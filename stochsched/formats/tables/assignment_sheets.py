"""A sheet that gives resources to tasks, a row an assignment, as Microsoft Project exports one."""

from collections.abc import Iterator

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.tables.cells import Sheet
from stochsched.formats.tables.headers import ESTIMATES, meaning_of
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.tables.task_rows import Entry


def _field_of(header: str) -> tuple[str, int] | None:
    meaning = meaning_of(header)
    if not meaning or meaning.field not in ("id", "task", "name", "resources", "unit", *ESTIMATES):
        return None
    if meaning.field in ("id", "task", "name"):
        is_about_tasks = "task" in header.lower() or "activ" in header.lower()
        return ("task", ("id", "task", "name").index(meaning.field)) if is_about_tasks else None
    return meaning.field, meaning.doubt


def assignments_in(sheet: Sheet) -> SideTable | None:
    table = SideTable.find(sheet, _field_of, {"task", "resources"})
    return table if table and table.columns.keys().isdisjoint(ESTIMATES) else None


def assigned(table: SideTable, entries: list[Entry]) -> Iterator[tuple[Entry, str, str, str]]:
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
        if len(known[task]) > 1:
            cause = f"several tasks are called {quoted(task)}. Give each its own name, or add"
            raise InputError(f'{cause} a column "Task ID" here.', place)
        yield known[task][0], resource, table.amount(row, "unit") or "1", place
