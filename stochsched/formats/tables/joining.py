"""Estimates in a table of their own, beside the tasks or on another sheet, joined by id or name."""

import math
import re

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.amounts import TimeReader
from stochsched.formats.tables.cells import Row, Sheet
from stochsched.formats.tables.headers import ESTIMATES, LINKS
from stochsched.formats.tables.layout import Table, find_header, table_under
from stochsched.formats.tables.task_rows import Entry, has_estimates
from stochsched.formats.text.record import located

_SPREADS = ("pessimistic", "max", "sd", "variance")
# Risk registers mark the rows whose estimates are percentages of the planned duration.
_RELATIVE = re.compile(r"standard - |(\w+ - )?(relative|percent(age)?|%)$", re.IGNORECASE)


class JoinedEstimates:
    """`tables` holds the table of estimates, if the tasks' own has none and just one fits."""

    def __init__(self, plan: Plan, main: Table, entries: list[Entry], sheets: list[Sheet]) -> None:
        self._plan, self._main = plan, main
        self._rows: dict[int, Row] = {}
        self._pairs: list[tuple[Row, Row]] = []
        self._unit: str | None = None
        self.tables: list[Table] = []
        complete = bool(main.fields.keys() & set(_SPREADS))
        if main.beside and (complete or main.beside.fields.keys() & set(LINKS)):
            raise InputError(
                "two tables stand side by side, and the second holds more than the first's "
                "estimates. Make them one table, or move one to another sheet."
            )
        if complete:
            return
        wanted = _SPREADS if main.fields.keys() & set(ESTIMATES) else ESTIMATES
        tables = [main.beside] if main.beside else _estimate_tables(sheets, wanted)
        fitting = [(table, rows) for table in tables if (rows := _matched(table, entries))]
        if len(fitting) > 1:
            plan.warnings.add(
                "Several sheets hold estimates {}, so none is read. Keep one.",
                *(table.sheet.name for table, _ in fitting),
            )
        elif fitting:
            table, self._rows = fitting[0]
            self.tables = [table]
            for entry in entries:
                if row := self._rows.get(entry.row.number):
                    self._pairs += [(entry.row, row)] if entry.estimated else []
                    entry.estimated = True

    def settle_unit(self, reader: TimeReader) -> None:
        """Bare estimates beside durations in days are often in hours. Their sizes tell."""
        if not self.tables:
            return
        table, ratios = self.tables[0], []
        for own, row in self._pairs:
            with located(self._main.sheet.place_of(own)):
                duration = reader.times(self._main, own).get("duration")
            with located(table.sheet.place_of(row)):
                times = reader.times(table, row)
            centre = times.get("likely", times.get("mode", times.get("mean")))
            if duration and centre and not _is_relative(table, row):
                ratios.append(centre / duration)
        where = f"sheet {quoted(table.sheet.name)}" if table.sheet.name else "the second table"
        typical = sorted(ratios)[len(ratios) // 2] if ratios else 1.0
        if 1 / 2 <= typical <= 2:
            self._plan.assumptions.add(f"The estimates are those of {where}.")
        elif math.isclose(typical * reader.length(1, "hours"), reader.length(1, None)):
            self._unit = "hours"
            self._plan.assumptions.add(f"The estimates are those of {where}, in hours.")
        else:
            self._rows = {}
            self._plan.warnings.add(
                f"The estimates of {where} are not read: they are about {typical:.3g} times the "
                "durations. Put their unit in their headers."
            )

    def complete(
        self, entry: Entry, times: dict[str, float], law: str, reader: TimeReader
    ) -> tuple[str, dict[str, float], str]:
        """The place, times and distribution of a task, with those of its row of estimates."""
        row = self._rows.get(entry.row.number)
        if row is None:
            return entry.task.place, times, law
        table = self.tables[0]
        place = table.sheet.place_of(row)
        with located(place):
            if "duration" in times and _is_relative(table, row):
                scale = times["duration"] / 100 / reader.length(1, "days")
                added = {n: value * scale for n, value in reader.times(table, row, "days").items()}
                self._plan.assumptions.add(
                    "Estimates marked as standard or relative {} are percentages of the duration.",
                    entry.task.label,
                )
            else:
                added = reader.times(table, row, self._unit)
        planned = {"nominal": times["duration"]} if "duration" in times else {}
        return place, {**added, **times, **planned}, table.cell(row, "distribution") or law


def _estimate_tables(sheets: list[Sheet], wanted: tuple[str, ...]) -> list[Table]:
    tables = []
    for sheet in sheets:
        header = find_header(sheet, {})
        if header and header.has(*wanted) and not header.has(*LINKS):
            with located(sheet.place):
                tables.append(table_under(header, {}, {}))
    return tables


def _matched(table: Table, entries: list[Entry]) -> dict[int, Row]:
    """For each task's row number, its row of estimates. Empty if the table is about other tasks."""
    # Tables of results below the tasks repeat their ids, so the first of each counts.
    tasks = {e.task.name: e for e in entries[::-1]} | {e.task.id: e for e in entries[::-1]}
    tasks.pop("", None)
    rows = [row for row in table.rows if has_estimates(table, row)]
    matched: dict[int, Row] = {}
    unknown = []
    for row in rows:
        label = table.cell(row, "id") or table.cell(row, "name")
        if label not in tasks:
            unknown += [(label, row)] if label else []
        elif matched.setdefault(tasks[label].row.number, row) is not row:
            cause = f"{quoted(label)} has two rows of estimates. Delete one."
            raise InputError(cause, table.sheet.place_of(row))
    if len(matched) <= len(unknown):
        return {}
    for label, row in unknown:
        if not label.lower().startswith("total"):
            cause = f"these estimates are for {quoted(label)}, which is no task."
            raise InputError(cause, table.sheet.place_of(row))
    return matched


def _is_relative(table: Table, row: Row) -> bool:
    return any(_RELATIVE.match(row.cell(column.position)) for column in table.others)
