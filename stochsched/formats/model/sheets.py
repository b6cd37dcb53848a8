"""The tables in a model's workbook, without the rows that nobody has filled in."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from stochsched.errors import InputError, listed, quoted
from stochsched.files import PathLike
from stochsched.formats.model.layout import KNOWN, PAGES, Page
from stochsched.formats.tables.cells import Row, Sheet
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.tables.side_tables import FieldOf, SideTable
from stochsched.formats.text.archives import locate
from stochsched.formats.text.record import located
from stochsched.instances.units import folded

_ANSWERS = dict.fromkeys(("yes", "y", "x", "true", "1", "ja", "oui", "si"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "nein", "non"), False)


@dataclass(frozen=True)
class SheetsInHand:
    """A model that is no file, but can stand for one."""

    name: str
    sheets: list[Sheet]

    def __fspath__(self) -> str:
        return self.name


def sheets_of_model(path: PathLike) -> "ModelSheets":
    if isinstance(path, SheetsInHand):
        return ModelSheets(path)
    source = locate(path)
    with located(source.name):
        return ModelSheets(SheetsInHand(source.name, sheets_of(source)))


class ModelSheets:
    def __init__(self, source: SheetsInHand) -> None:
        sheets = source.sheets
        self._sheets = {sheet.name.strip().casefold(): sheet for sheet in sheets}
        names = [page.name for page in PAGES if page is not KNOWN]
        if self._sheets.keys().isdisjoint(map(str.casefold, names)):
            cause = f"this is no model: it has none of the sheets {listed(names)}."
            raise InputError(f"{cause} Begin with a template.", source.name)
        own = {page.name.casefold() for page in PAGES}
        others = [
            sheet.name for key, sheet in self._sheets.items() if key not in own and sheet.rows
        ]
        self.warnings = [f"{source.name}: the sheets {listed(others)} are not read."] * bool(others)

    def table(
        self, page: Page, needed: set[str], field_of: FieldOf | None = None
    ) -> SideTable | None:
        """None if the user has deleted or emptied the sheet."""
        sheet = self._sheets.get(page.name.casefold())
        if sheet is None or not sheet.rows:
            return None
        fields = {field.header: field for field in page.fields}

        def own_field(header: str) -> tuple[str, int] | None:
            field = fields.get(" ".join(words_of(header)))
            if field and (field.informs or not field_of):
                return field.header, 0
            return field_of(header) if field_of else None

        if not (table := SideTable.find(sheet, own_field, needed)):
            raise InputError(f"no row has the headers {listed(sorted(needed))}.", sheet.place)
        if not field_of:
            self.warnings += table.unread()
        return table


def filled(table: SideTable, names: Collection[str]) -> tuple[SideTable, list[Row]]:
    """The table of the rows that have any of these fields, and the other rows."""
    kept, others = [table.header], list[Row]()
    for row in table.rows():
        (kept if any(table.amount(row, name) for name in names) else others).append(row)
    return SideTable(replace(table.sheet, rows=kept), 0, dict(table.columns)), others


def answer(table: SideTable, row: Row, name: str) -> bool | None:
    cell = table.amount(row, name)
    if cell and folded(cell) not in _ANSWERS:
        raise InputError(f"under {quoted(name)}, write yes or no, and not {quoted(cell)}.")
    return _ANSWERS.get(folded(cell))
