"""Finding the task table in a sheet: under titles, in two header rows, on its side, or bare."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.formats.tables.cells import MAX_CELLS, Row, Sheet
from stochsched.formats.tables.columns import (
    ASKED,
    Column,
    assign,
    letters,
    meanings,
    position_headed,
    position_named,
)
from stochsched.formats.tables.headers import (
    ESTIMATES,
    FIELDS,
    LINKS,
    RESOURCE_PREFIX,
    TIMES,
    Meaning,
    meaning_of,
)
from stochsched.formats.tables.limit_rows import labelled_as_limits
from stochsched.instances.quantities import is_quantity
from stochsched.instances.units import unit_named
from stochsched.phrases import Phrase, phrase

HEADER_ROWS = 60
_MOST_COLUMNS = 16_384


class Header(NamedTuple):
    """The headers of a sheet, the index of the row below them, and how many fields they name."""

    sheet: Sheet
    below: int
    texts: list[str]
    found: dict[int, Meaning]
    score: int

    def has(self, *fields: str) -> bool:
        return any(meaning.field in fields for meaning in self.found.values())


@dataclass
class Table:
    """The rows under a header. `others` are the columns that hold no field.

    `limit_rows` give non-renewable limits, and `further_rows` the other alternatives of tasks.
    """

    sheet: Sheet
    rows: list[Row]
    fields: dict[str, Column]
    others: list[Column]
    capacity_rows: list[Row] = field(default_factory=list)
    unit: str | None = None
    beside: "Table | None" = None
    limit_rows: list[Row] = field(default_factory=list)
    further_rows: list[Row] = field(default_factory=list)

    @property
    def all_rows(self) -> list[Row]:
        return [*self.rows, *self.further_rows, *self.capacity_rows, *self.limit_rows]

    def cell(self, row: Row, name: str) -> str:
        return row.cell(self.fields[name].position) if name in self.fields else ""


def find_header(sheet: Sheet, asked: Mapping[str, str]) -> Header | None:
    """The row, or else the column, that names most fields."""
    upright = _best_row(sheet, asked)
    if upright and upright.has(*ESTIMATES) and (upright.score > 2 or not upright.texts):
        return upright
    width = max((len(row.cells) for row in sheet.rows), default=0)
    named = [meaning_of(row.cell(0)) for row in sheet.rows[:HEADER_ROWS]]
    if any(m and m.field in ESTIMATES for m in named) and width * len(sheet.rows) <= MAX_CELLS:
        columns = [Row(n + 1, [row.cell(n) for row in sheet.rows]) for n in range(width)]
        turned = _best_row(replace(sheet, rows=columns, row_word="column"), asked)
        if turned and turned.has(*ESTIMATES) and (not upright or turned.score > upright.score):
            return turned
    return upright


def _best_row(sheet: Sheet, asked: Mapping[str, str]) -> Header | None:
    best: Header | None = None
    above: list[str] = []
    by_position = [position_named(asked[name]) for name in ESTIMATES if name in asked]
    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        own = [row.cell(n) for n in range(min(len(row.cells), _MOST_COLUMNS))]
        if by_position and all(n is not None and is_quantity(row.cell(n)) for n in by_position):
            if best and (best.score > 1 or best.below == index):
                return best
            return Header(sheet, index, above, meanings(above, asked), len(asked))
        for texts in (own, _under(above, own)) if sum(map(bool, above)) > 1 else (own,):
            found = meanings(texts, asked)
            named = {
                meaning.field
                for n, meaning in found.items()
                if meaning.doubt != ASKED or position_headed(asked[meaning.field], texts) == n
            }
            score = len(named - {"kind", "capacity"})
            numeric = any(is_quantity(row.cell(n)) for n in found)
            header = Header(sheet, index + 1, texts, found, score)
            if score and not numeric and (not best or _rank(header) > _rank(best)):
                best = header
        above = own
    return best


def _rank(header: Header) -> tuple[bool, int]:
    return header.has(*ESTIMATES) and header.score > 1, header.score


def _under(above: list[str], own: list[str]) -> list[str]:
    """The lower of two header rows, with its gaps filled from the upper."""
    padded = own + [""] * (len(above) - len(own))
    return [text or (above[n] if n < len(above) else "") for n, text in enumerate(padded)]


def no_table(sheet: Sheet, header: Header | None) -> InputError:
    """Say why the sheet is no task table, and how to make it one."""
    if not sheet.rows:
        return InputError("is empty.", sheet.place)
    first = sheet.rows[header.below - 1 if header and header.below else 0]
    cells = [first.cell(n) for n in range(len(first.cells))]
    if not header and any(map(is_quantity, cells)):
        return InputError(
            phrase(
                "no row of headers says what the columns hold. Add one, or name the "
                "columns by letter, as in {column} id=A {column} optimistic=B {column} "
                "likely=C {column} pessimistic=D {column} predecessors=E."
            ),
            sheet.place_of(first),
        )
    return InputError(
        (
            f"no column of durations is among {listed(filter(None, cells))}. "
            + phrase(
                "If this is a task table, give {column} duration=HEADER, or the same for "
                "optimistic, likely and pessimistic; if it is not, give {format}."
            )
        )
        + missing_columns([m.field for m in header.found.values()] if header else (), "duration"),
        sheet.place_of(first),
    )


def missing_columns(known: Collection[str], named: str) -> str:
    """Ask for the other columns that are not known either, so that one more try is enough."""
    wanted = [] if {"id", "name", "task"}.intersection(known) else ["id"]
    wanted += [] if {*LINKS, "p"}.intersection(known) else ["predecessors"]
    if named == "likely" and not {"pessimistic", "max"}.intersection(known):
        wanted.append("pessimistic")
    flags = Phrase(*(phrase(" {column} {}=HEADER", name) for name in wanted))
    return phrase(" Where the table has such columns, also give{}.", flags) if wanted else ""


def table_under(header: Header, asked: Mapping[str, str], resources: Mapping[str, float]) -> Table:
    """The table, with a second one `beside` it if the column of ids is repeated."""
    sheet, texts, found = header.sheet, header.texts, dict(header.found)
    rows = sheet.rows[header.below :]
    width = max([len(texts), *(len(row.cells) for row in rows if not texts)])
    _check_asked(header, asked, max([width, *(len(row.cells) for row in rows)]))
    _check_width(header, rows)
    capacity_rows = [row for row in rows if _is_capacity_row(row, found)]
    limit_rows = [r for r in labelled_as_limits(rows, texts, found) if _has_no_times(r, found)]
    limited = {n for row in capacity_rows + limit_rows for n in found if is_quantity(row.cell(n))}
    limited.update(n for name in resources if (n := position_headed(name, texts)) is not None)
    for n in limited.intersection(found):
        if found[n].doubt > 0 or found[n].field not in (*TIMES, *LINKS, "id"):
            del found[n]
    skipped = {row.number for row in capacity_rows + limit_rows}
    rows = [row for row in rows if row.number not in skipped and not _repeats(row, texts, found)]
    if rows and (units := _units_row(rows[0], found)):
        found.update({n: found[n]._replace(unit=unit) for n, unit in units.items()})
        rows = rows[1:]

    def table(positions: range) -> Table:
        fields = assign(texts, found, rows, positions)
        taken = {column.position for column in fields.values()}
        others = [
            Column(n, _without_prefix(texts[n]) if n < len(texts) else "")
            for n in positions
            if n not in taken
        ]
        return Table(
            sheet, rows, fields, others, capacity_rows, _title_unit(header), None, limit_rows
        )

    width = max([width, *(n + 1 for n in found)])
    ids = [n for n in sorted(found) if found[n].field in ("id", "task") and n < len(texts)]
    again = next((n for n in ids[1:] if texts[n] == texts[ids[0]]), None)
    if again is None:
        return table(range(width))
    return replace(table(range(again)), beside=table(range(again, width)))


def _without_prefix(text: str) -> str:
    prefixed = text.lower().startswith(RESOURCE_PREFIX)
    return text[len(RESOURCE_PREFIX) :].strip() if prefixed else text


def _check_asked(header: Header, asked: Mapping[str, str], width: int) -> None:
    placed = {m.field: n for n, m in header.found.items() if m.doubt == ASKED}
    for name, reference in asked.items():
        if placed.get(name, width) >= width:
            raise InputError(
                phrase(
                    "{column} {} names {}, which is no column or is named twice. The "
                    "headers are {}.",
                    name,
                    quoted(reference),
                    listed(filter(None, header.texts), 20) or "missing",
                )
                + suggestion(reference, header.texts)
            )


def _check_width(header: Header, rows: list[Row]) -> None:
    """A cell too many means that the cells before it may have slipped into the wrong columns."""
    width = len(header.texts)
    for row in rows if header.sheet.separator and width else ():
        extra = next((n for n in range(width, len(row.cells)) if row.cell(n)), None)
        if extra is not None:
            raise InputError(
                f"{quoted(row.cell(extra))} is in column {letters(extra)}, which has no header. "
                f"Put quotation marks around any cell that contains "
                f"{quoted(header.sheet.separator)}, or add a header.",
                header.sheet.place_of(row),
            )


def _is_capacity_row(row: Row, found: dict[int, Meaning]) -> bool:
    labels = [n for n, meaning in found.items() if meaning.field in ("id", "task", "name")] or [0]
    if not any(_is_capacity_word(row.cell(n)) for n in labels):
        return False
    return _has_no_times(row, found) and not any(is_quantity(row.cell(n)) for n in labels)


def _has_no_times(row: Row, found: dict[int, Meaning]) -> bool:
    times = {n: is_quantity(row.cell(n)) for n, m in found.items() if m.field in ESTIMATES}
    sure = any(filled and found[n].doubt <= 0 for n, filled in times.items())
    return not sure and not all(times.values())


def _is_capacity_word(cell: str) -> bool:
    return cell[:3].lower() in ("cap", "kap", "ava", "max") and meaning_of(cell) == Meaning(
        "capacity"
    )


def _repeats(row: Row, texts: list[str], found: dict[int, Meaning]) -> bool:
    """Printed lists repeat their header on every page."""
    return bool(texts) and all(n < len(texts) and row.cell(n) == texts[n] for n in found)


def _units_row(row: Row, found: dict[int, Meaning]) -> dict[int, str]:
    cells = {n: row.cell(n).strip("()[]") for n, m in found.items() if m.field in FIELDS}
    units = {n: unit for n in cells if found[n].field in TIMES and (unit := unit_named(cells[n]))}
    return units if all(n in units or not cell for n, cell in cells.items()) else {}


def _title_unit(header: Header) -> str | None:
    """The unit in a title such as `Time in workdays` or `Estimates (weeks)`."""
    pattern = r"(?:times?|durations?|estimates?)(?: are)?(?: in |\s*\((?:in )?)(\w+(?: days)?)"
    for row in header.sheet.rows[: max(0, header.below - 1)]:
        for words in re.findall(pattern, " ".join(row.cells).lower()):
            if unit := unit_named(words):
                return unit
    return None
