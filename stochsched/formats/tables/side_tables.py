"""What registers, ranges and histories share: a small table under known headers."""

from collections.abc import Callable, Iterator, Mapping
from unicodedata import normalize

from stochsched.errors import InputError, listed
from stochsched.formats.tables.cells import Row, Sheet, is_nothing
from stochsched.formats.tables.layout import HEADER_ROWS

# A header's field, and its doubt: the least doubtful column of a field is the one that is read.
FieldOf = Callable[[str], tuple[str, int] | None]


class SideTable:
    """The rows under the first of a sheet's rows that has all the `needed` fields."""

    def __init__(self, sheet: Sheet, place: int, columns: dict[str, int]) -> None:
        self.sheet, self.columns = sheet, columns
        self.header, *self._rows = sheet.rows[place:]

    @staticmethod
    def find(sheet: Sheet, field_of: FieldOf, needed: set[str]) -> "SideTable | None":
        for place, row in enumerate(sheet.rows[:HEADER_ROWS]):
            found: dict[str, list[tuple[int, int]]] = {}
            for column in range(len(row.cells)):
                if len(text := row.cell(column)) <= 80 and (meaning := field_of(text)):
                    found.setdefault(meaning[0], []).append((meaning[1], column))
            if needed <= found.keys():
                for name, ranked in found.items():
                    ranked.sort()
                    if ranked[1:] and ranked[0][0] == ranked[1][0]:
                        cause = f"two columns may be the {name}. Rename or remove one."
                        raise InputError(cause, sheet.place_of(row))
                return SideTable(sheet, place, {name: one[0][1] for name, one in found.items()})
        return None

    def rows(self) -> Iterator[Row]:
        for row in self._rows:
            if self.sheet.separator and any(map(str.strip, row.cells[len(self.header.cells) :])):
                cause = "the row has more cells than the header. Quote cells with separators."
                raise InputError(cause, self.sheet.place_of(row))
            if any(self.text(row, name) != self.heading(name) for name in self.columns):
                yield row

    def under(self, names: Mapping[str, str]) -> "SideTable":
        """The same rows, in which each of these fields is read from another field's column."""
        columns = {name: n for name, n in self.columns.items() if name not in names}
        columns |= {name: self.columns[own] for name, own in names.items() if own in self.columns}
        return SideTable(self.sheet, self.sheet.rows.index(self.header), columns)

    def unread(self) -> list[str]:
        """A warning, if there are further columns."""
        others = set(range(len(self.header.cells))).difference(self.columns.values())
        headers = [text for column in sorted(others) if (text := self.header.cell(column))]
        return [f"{self.sheet.place}: the columns {listed(headers)} are not read."] * bool(headers)

    def heading(self, name: str) -> str:
        return self.text(self.header, name)

    def text(self, row: Row, name: str) -> str:
        return row.cell(self.columns[name]) if name in self.columns else ""

    def amount(self, row: Row, name: str) -> str:
        """A cell that should hold a number, or else nothing."""
        text = self.text(row, name)
        return "" if is_nothing(text) else text if text.isascii() else normalize("NFKC", text)
