"""The column `alternative`: further rows of a task, which are other ways to do it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.headers import LINKS
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.limit_rows import names_alternatives
from stochsched.formats.tables.task_rows import Entry
from stochsched.instances.quantities import is_quantity

_OF_THE_TASK = ("name", *LINKS, "wbs", "level")


class AlternativeRows:
    """Moves further rows out of the table's `rows`, and from the entries into their task's.

    A column under which a capacity stands, or that is `declared` a resource, names no alternatives.
    """

    def __init__(self, plan: Plan, table: Table, declared: Collection[str]) -> None:
        self._plan, self._table = plan, table
        self._first_rows: dict[str, Row] = {}
        resources = {name.strip().casefold() for name in declared}
        limits = [*table.capacity_rows, *table.limit_rows]
        columns = [
            column
            for column in table.others
            if names_alternatives(column.header)
            and column.header.casefold() not in resources
            and not any(is_quantity(row.cell(column.position)) for row in limits)
        ]
        self._column = columns[0] if columns else None
        if not columns:
            plan.repeated_id_hint = (
                " If they are ways to do one task, name them in a column called alternative."
            )

    def _name(self, row: Row) -> str:
        text = row.cell(self._column.position) if self._column else ""
        return str(text) if text.strip("-–—") else ""

    def grouped(self, entries: list[Entry]) -> list[Entry]:
        """The entries of tasks, each with its `further` ones."""
        table = self._table
        if self._column is None:
            return entries
        tasks: list[Entry] = []
        by_id: dict[str, Entry] = {}
        above: Entry | None = None
        for entry in entries:
            above = self._task_of(entry, by_id, above)
            if above is entry:
                tasks.append(entry)
                by_id.setdefault(entry.task.id, entry)
            else:
                self._add(above, entry)
        table.further_rows = [other.row for entry in tasks for other in entry.further]
        if not (table.further_rows or table.limit_rows):
            if any(map(self._name, table.rows)):
                table.others.remove(self._column)
                self._plan.warnings.add(
                    f"The column {quoted(self._column.header)} is not read, since no task has a "
                    "further row with its id."
                )
            return tasks
        table.others.remove(self._column)
        further = {row.number for row in table.further_rows}
        table.rows = [row for row in table.rows if row.number not in further]
        self._refuse_strays(tasks)
        for entry in tasks:
            entry.task.alternative = self._name(entry.row)
        return tasks

    def _task_of(self, entry: Entry, by_id: dict[str, Entry], above: Entry | None) -> Entry:
        """The entry of the task whose row this is."""
        id, is_named = entry.task.id, bool(self._name(entry.row))
        if id and id in by_id:
            return by_id[id] if is_named or entry.estimated else entry
        if not is_named or self._table.cell(entry.row, "id"):
            return entry
        if above and not entry.apart and (not id or id == above.task.name):
            return above
        if not id:
            cause = "this alternative has no id, and is not directly below a task. Give the id."
            raise InputError(cause, entry.task.place)
        return entry

    def _add(self, first: Entry, entry: Entry) -> None:
        name, task, place = self._name(entry.row), quoted(first.task.label), entry.task.place
        if not name:
            raise InputError(
                f"there are two rows for task {task}; the first is at {first.task.place}. Name "
                "this one in the column alternative, or give it its own id.",
                place,
            )
        if name in (self._name(other.row) for other in (first, *first.further)):
            raise InputError(f"task {task} has two alternatives {quoted(name)}. Rename one.", place)
        if not first.estimated:
            raise InputError(
                f"the first row of task {task} is its first alternative, so it needs a duration.",
                first.task.place,
            )
        if not entry.estimated:
            raise InputError(f"the alternative {quoted(name)} has no duration. Give one.", place)
        entry.task.alternative = name
        first.further.append(entry)
        first.task.alternatives.append(entry.task)

    def _refuse_strays(self, tasks: list[Entry]) -> None:
        """Rows that name an alternative, but would be passed over or become tasks of their own."""
        table, entries = self._table, {entry.row.number: entry for entry in tasks}
        names = Counter(entry.task.name for entry in tasks)
        for row in filter(self._name, table.rows):
            entry, cause = entries.get(row.number), ""
            if entry is None and not (table.cell(row, "id") or table.cell(row, "name")):
                cause = "has no duration. Give one."
            elif entry and "id" in table.fields and not (table.cell(row, "id") or entry.further):
                cause = "has a name of its own, but no id. Give the id of its task."
            elif entry and "id" not in table.fields and names[entry.task.name] > 1:
                cause = "is among tasks that are numbered by their rows. Add a column id."
            if cause:
                cause = f"the alternative {quoted(self._name(row))} {cause}"
                raise InputError(cause, table.sheet.place_of(row))

    def reveal(self, entries: list[Entry], resources: Collection[Column]) -> None:
        """Fill the gaps of first rows from further ones, so that no column goes unnoticed."""
        positions = [column.position for column in self._table.others if column not in resources]
        for entry in (entry for entry in entries if entry.further):
            self._first_rows[entry.task.id] = entry.row
            cells = [*entry.row.cells, *[""] * (max(positions, default=0) + 1)]
            for n in (n for n in positions if is_nothing(entry.row.cell(n))):
                cells[n] = next(filter(None, (other.row.cell(n) for other in entry.further)), "")
            entry.row = Row(entry.row.number, cells)

    def check_shared(self, entries: list[Entry], columns: Iterable[Column]) -> None:
        """A further row may only repeat these columns, and the fields that belong to the task."""
        fields = self._table.fields
        shared = [*(fields[name] for name in _OF_THE_TASK if name in fields), *columns]
        for entry in entries:
            for other, column in ((other, c) for other in entry.further for c in shared):
                first = self._first_rows[entry.task.id].cell(column.position)
                cell = other.row.cell(column.position)
                if not is_nothing(cell) and _items(cell) != _items(first):
                    raise InputError(
                        f"under {quoted(column.header)}, {quoted(cell)} differs from the first "
                        f"row of task {quoted(entry.task.label)}. All its alternatives share "
                        "this column: fill it in there, and leave it empty here.",
                        other.task.place,
                    )


def _items(cell: str) -> set[str]:
    """So that a list may be repeated in another order."""
    return {"".join(item.casefold().split()) for item in re.split("[;,\n]", cell)} - {""}
