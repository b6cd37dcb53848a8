"""The columns `weight` and `due`. One that has a capacity is a resource, and does not come here."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

from stochsched.errors import InputError, listed, quoted
from stochsched.formats.tables.amounts import TimeReader
from stochsched.formats.tables.cells import is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.task_rows import Entry
from stochsched.formats.tables.typed_dates import Dates, serial_date
from stochsched.instances.job import checked_units
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers, is_quantity
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.instances.units import unit_named

_DUE = (["due"], ["due", "date"], ["due", "time"], ["duedate"])


class CostColumns:
    """Takes the two columns out of the table's `others`.

    A column in which no cell can be read holds something else, such as "heavy", and stays there.
    """

    def __init__(
        self, table: Table, entries: list[Entry], numbers: Numbers, times: TimeReader
    ) -> None:
        self._table, self._entries, self._numbers, self._times = table, entries, numbers, times
        self._found: dict[str, dict] = {}

    def take(self, columns: list[Column]) -> None:
        for column in columns:
            words = words_of(column.header)
            unit = unit_named(words[-1]) if words[:-1] in _DUE and words not in _DUE else None
            if words in (["weight"], ["weights"]):
                self._take("weights", column, self._weight)
            elif words in _DUE or unit:
                dates = Dates(entry.row.cell(column.position) for entry in self._entries)
                self._take("due", column, partial(self._due, dates, unit))

    def given_to(self, project: Project) -> Project:
        if not self._found:
            return project
        kept: dict = {
            name: {id: value for id, value in values.items() if id in project.index}
            for name, values in self._found.items()
        }
        lost = {id for values in self._found.values() for id in values} - project.index.keys()
        warning = f"The weights and due times of summaries ({listed(sorted(lost))}) are left out."
        return replace(project, warnings=(*project.warnings, *[warning] * bool(lost)), **kept)

    def _take(self, name: str, column: Column, read: Callable[[str], object]) -> None:
        values, errors = {}, []
        for entry in self._entries:
            if not is_nothing(cell := entry.row.cell(column.position)):
                try:
                    values[entry.task.id] = read(cell)
                except InputError as error:
                    cause = f"under {quoted(column.header)}, " + error.cause
                    errors.append(InputError(cause, entry.task.place))
        is_plain = any(not isinstance(value, date) for value in values.values())
        is_negative = any("-" in e.row.cell(column.position)[:1] for e in self._entries)
        if errors and (is_plain or (is_negative and name == "weights")):
            raise errors[0]
        if values and not errors and name not in self._found:
            self._found[name] = values
            self._table.others.remove(column)

    def _weight(self, cell: str) -> float:
        amount, unit = self._numbers.quantity(cell)
        if unit not in (None, "%"):
            raise InputError(f"{quoted(cell)} is a time, not a weight.")
        return checked_units(amount / 100 if unit else amount, "a weight")

    def _due(self, dates: Dates, unit: str | None, cell: str) -> float | date:
        if day := dates.date(cell):
            return day
        amount, own = self._numbers.quantity(cell) if is_quantity(cell) else (0.0, "%")
        if not (own or unit) and (day := serial_date(amount)):
            return day
        if own == "%":
            raise InputError(f"{quoted(cell)} is neither a time nor a date.")
        return checked_duration(self._times.length(amount, own or unit), "a due time")
