"""Columns of what is used up for good, such as money: those with a cell in the row of limits."""

import re
from dataclasses import replace

from stochsched.errors import InputError, quoted
from stochsched.formats.options import ReadOptions
from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.columns import Column, letters
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.money import CURRENCY, GROUPED, bare
from stochsched.formats.text.record import located
from stochsched.instances.job import checked_units
from stochsched.instances.quantities import Exact, Numbers, is_quantity

_MONEY = re.compile(r"money|cost|budget|price|cash|spend|fund", re.IGNORECASE)


class NonrenewableColumns:
    """Takes the columns out of the table's `others`, and reads their `limits` and amounts."""

    def __init__(self, table: Table, times: Numbers, decimal: str | None) -> None:
        self._table = table
        self._rows = [*table.rows, *table.further_rows, *table.limit_rows]
        self._columns: dict[str, Column] = {}
        self.limits: dict[str, float] = {}
        for row in table.limit_rows:
            with located(table.sheet.place_of(row)):
                self._take(row)
        cells = (bare(row.cell(c.position)) for c in self._columns.values() for row in self._rows)
        self._numbers = Numbers(decimal, cells, table.sheet.separator)
        self._numbers.mark = self._numbers.mark or times.mark
        self._currencies = {name: self._currency(name) for name in self._columns}
        for row in table.limit_rows:
            with located(table.sheet.place_of(row)):
                for name, limit in self.amounts(row).items():
                    if self.limits.setdefault(name, limit) != limit:
                        raise InputError(f"{quoted(name)} has another limit in an earlier row.")
        table.others = [column for column in table.others if column not in self._columns.values()]

    def _take(self, row: Row) -> None:
        columns = [
            column
            for column in self._table.others
            if not is_nothing(row.cell(column.position))
            and any(is_quantity(bare(other.cell(column.position))) for other in self._rows)
        ]
        if not columns:
            raise InputError("no limit in this row stands under a column of amounts.")
        for column in columns:
            name, position = column.header, column.position
            if not name:
                raise InputError(f"column {letters(position)} has a limit, but needs a header.")
            if any(is_quantity(other.cell(position)) for other in self._table.capacity_rows):
                raise InputError(
                    f"{quoted(name)} has a capacity and a non-renewable limit. Keep one, or "
                    "give each a column."
                )
            if self._columns.setdefault(name, column) != column:
                raise InputError(f"two columns are headed {quoted(name)}. Rename one.")

    def _currency(self, name: str) -> str:
        """The one that the column's cells name, if any."""
        first = ""
        for row in sorted(self._rows):
            if found := CURRENCY.search(row.cell(self._columns[name].position)):
                first = first or found[0]
                if found[0].casefold() != first.casefold():
                    raise InputError(
                        f"under {quoted(name)}, {quoted(found[0])} follows {quoted(first)}. "
                        "Write the column in one currency.",
                        self._table.sheet.place_of(row),
                    )
        return first

    def amounts(self, row: Row) -> dict[str, float]:
        """What this row uses up."""
        found = {}
        for name, column in self._columns.items():
            if not is_nothing(cell := bare(row.cell(column.position))):
                try:
                    found[name] = self._amount(name, cell)
                except InputError as error:
                    raise InputError(f"under {quoted(name)}, " + error.cause) from None
        return found

    def _amount(self, name: str, cell: str) -> float:
        grouped = None if isinstance(cell, Exact) else GROUPED.fullmatch(cell)
        if grouped and self._marks_thousands(name, grouped[1]):
            cell = cell.replace(grouped[1], "")
        amount, unit = self._numbers.quantity(cell)
        if unit:
            raise InputError(f"{quoted(cell)} has a unit. Put that in the header.")
        return checked_units(amount, "an amount")

    def _marks_thousands(self, name: str, mark: str) -> bool:
        """Where no number shows the decimal mark: sums of money do not have three decimals."""
        if self._numbers.mark:
            return False
        is_money = _MONEY.search(name) or CURRENCY.search(name)
        is_no_decimal = mark == "," and self._table.sheet.separator != ";"
        return bool(self._currencies[name] or (is_money and is_no_decimal))

    def take_asked(self, options: ReadOptions) -> ReadOptions:
        """Apply the user's own limits, and return the options without them."""
        spelling = {name.casefold(): name for name in self.limits}
        others: dict[str, float] = {}
        for name, units in options.capacities.items():
            if own := name if name in self.limits else spelling.get(name.strip().casefold()):
                self.limits[own] = checked_units(units, f"the limit of {quoted(own)}")
            else:
                others[name] = units
        return replace(options, capacities=others)
