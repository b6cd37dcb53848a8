"""Columns of a task table that give each row a risk of its own, as `risk prob` and `risk days`."""

import re
from dataclasses import replace

from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.risk_rows import field_of, with_risks_of
from stochsched.formats.tables.risk_sizes import SIZES, unit_in
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.tables.task_rows import Entry
from stochsched.instances.project import Project
from stochsched.instances.quantities import is_quantity

_NO_TIME = re.compile(r"[$€£¥]|cost|usd|eur|gbp|factor|size|score|rating|grade|\d")


class RiskColumns:
    """Takes the columns out of the table's `others`, if they hold a probability and a size."""

    def __init__(self, table: Table, entries: list[Entry], columns: list[Column]) -> None:
        self._table, self._entries, self._found = table, entries, dict[str, Column]()
        for column in columns:
            if name := _field_of(column.header):
                self._found.setdefault(name, column)
        if not self._is_readable():
            self._found = {}
        for column in self._found.values():
            table.others.remove(column)

    def _is_readable(self) -> bool:
        """Words such as "high", and grades such as 1 to 5, stay among the columns not read."""
        cells = {
            name: [cell for entry in self._entries if not is_nothing(cell := entry.row.cell(n))]
            for name, (n, *_) in self._found.items()
            if name != "risk"
        }
        if "probability" not in cells or len(cells) < 2:
            return False
        is_graded = all(map(str.isdigit, cells["probability"]))
        is_graded &= "%" not in self._found["probability"].header
        return not is_graded and all(is_quantity(cell) for own in cells.values() for cell in own)

    def given_to(self, project: Project, decimal: str | None) -> Project:
        """Bare sizes are in the table's own unit."""
        if not self._found:
            return project
        columns = {name: column for name, column in self._found.items() if name != "risk"}
        has_unit = any(unit_in(words_of(columns[n].header))[0] for n in SIZES if n in columns)
        unit = "" if has_unit else project.time_unit
        rows = [Row(0, ["risk", "tasks", "unit", *(column.header for column in columns.values())])]
        for entry in self._entries:
            cells = [entry.row.cell(column.position) for column in columns.values()]
            chance = entry.row.cell(columns["probability"].position)
            if not is_nothing(chance) and chance.strip("0.,% ") and not entry.task.is_inactive:
                own = entry.row.cell(self._found["risk"].position) if "risk" in self._found else ""
                name = f"{own or 'Risk'} of {entry.task.label}"
                name += f" ({entry.task.id})" if entry.task.name else ""
                rows.append(Row(entry.row.number, [name, entry.task.id, unit, *cells]))
        places = {name: place for place, name in enumerate(("risk", "tasks", "unit", *columns))}
        table = SideTable(replace(self._table.sheet, rows=rows), 0, places)
        return with_risks_of(project, table, decimal) if rows[1:] else project


def _field_of(header: str) -> str | None:
    words = words_of(header)
    if _NO_TIME.search(header.lower()):
        return None
    unit, rest = unit_in([word for word in words if word not in ("risk", "of")])
    found = field_of(" ".join(rest)) if rest else ("likely" if unit else "risk", 0)
    if found and found[0] == "probability":
        return found[0]
    is_marked = "risk" in words or "impact" in words
    is_marked = is_marked and bool(unit or "(" not in header)
    return found[0] if found and is_marked and found[0] in ("risk", *SIZES) else None
