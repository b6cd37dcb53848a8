"""The tables of a Primavera XER file, and the calendars packed into one of their fields."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date, timedelta
from itertools import pairwise

from stochsched.errors import InputError
from stochsched.formats.text.record import Record
from stochsched.formats.text.source import Source
from stochsched.instances.calendars.working_hours import Shifts, WorkingTime, shift

_DAY_ZERO = date(1899, 12, 30)
_MARK = re.compile(r"\s*%[TFRE](\s|$)")
_TEXT = re.compile(r"name|note|memo|desc|data|text|comment|cause|effect")
_CALENDAR_ITEM = re.compile(
    r"\|\|(?P<section>DaysOfWeek|Exceptions|VIEW)"
    r"|\|\|(?P<weekday>[1-7])\(\)"
    r"|\(d\|(?P<day>\d{1,6})\)"
    r"|\((?P<first>[sf])\|(?P<one>[^|()]{1,12})\|[sf]\|(?P<other>[^|()]{1,12})\)"
)


def parse_tables(source: Source, wanted: Collection[str]) -> Record:
    """A record whose parts are the rows of the wanted tables."""
    tables = Record(source.name)
    table, ended = "", False
    names: list[str] = []
    for number, line in _rows(source.text):
        mark, _, rest = line.partition("\t")
        mark = mark.strip()
        if mark == "%T":
            table, names, ended = rest.strip().upper(), [], False
        elif mark == "%E":
            table, ended = "", True
        elif table not in wanted or not line.strip():
            continue
        elif mark == "%F":
            names = rest.lower().split()
        elif mark == "%R" and names:
            # P6 doubles quotation marks, though it never puts a field between them.
            values = [value.strip() for value in rest.replace('""', '"').split("\t")]
            if any(values[len(names) :]):
                cause = f"this row has more fields than the table {table} has columns."
                raise InputError(cause, source.place(number))
            row = Record(source.place(number), dict(zip(names, values, strict=False)))
            tables.parts.setdefault(table, []).append(row)
        else:
            cause = f"this line is no row of the table {table}. Export the file again."
            raise InputError(cause, source.place(number))
    if not ended:
        raise InputError(
            "is cut short: its last line, %E, is missing. Export it again.", source.name
        )
    return tables


def _rows(text: str) -> Iterator[tuple[int, str]]:
    """A line without a mark goes on with a field of text in the row before it."""
    first, parts, names, column = 0, [""], [""], 0
    for number, line in enumerate(text.split("\n"), 1):
        if parts[0].startswith("%R") and not _MARK.match(line):
            column = parts[0].count("\t") if len(parts) == 1 else column
            if not line.strip() or _TEXT.search(names[min(column, len(names) - 1)]):
                parts.append(line)
                column += line.count("\t")
                continue
        yield first, " ".join(parts)
        first, parts = number, [line]
        names = line.lower().split() if line.startswith("%F") else names
    yield first, " ".join(parts)


class TableEditor:
    """Changes fields of the rows that `parse_tables` found, and adds rows. All other bytes stay."""

    def __init__(self, source: Source) -> None:
        self._encoding = source.verbatim_encoding
        verbatim = source.data.decode(self._encoding)
        self._line_end = next(re.finditer(r"\r*\n|\r", verbatim))[0]
        lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", verbatim)
        # All of these go by a row's place. A row may take several lines.
        self._texts: dict[str, str] = {}
        self._headers: dict[str, str] = {}
        self._last_rows: dict[str, str] = {}
        self._added: dict[str, list[str]] = {}
        table = header = self._end = ""
        rows = [*_rows(source.text), (len(lines) + 1, "")]
        for (number, line), (following, _) in pairwise(rows[1:]):
            place, (mark, _, rest) = source.place(number), line.partition("\t")
            self._texts[place] = "".join(lines[number - 1 : following - 1])
            if (mark := mark.strip()) == "%T":
                table = rest.strip().upper()
            elif mark == "%E":
                self._end = place
            elif mark in ("%F", "%R"):
                header = place if mark == "%F" else header
                self._headers[place], self._last_rows[table] = header, place

    def _split(self, place: str) -> tuple[list[str], str]:
        """The mark and the fields, and what ends the line."""
        body = self._texts[place].rstrip("\r\n")
        return body.split("\t"), self._texts[place][len(body) :]

    def _columns(self, place: str, needed: Collection[str] = ()) -> list[str]:
        """The mark, and the names of a row's columns, with any `needed` ones added."""
        header = self._headers[place]
        words, ending = self._split(header)
        names = " ".join(words).lower().split()
        if absent := [name for name in needed if name not in names]:
            self._texts[header] = "\t".join(["\t".join(words).rstrip(), *absent]) + ending
        return names + absent

    def field(self, row: Record, name: str) -> str:
        """As the file spells it, for use in another row."""
        fields = dict(zip(self._columns(row.place), self._split(row.place)[0], strict=False))
        return fields.get(name, "").strip()

    def change(self, row: Record, fields: Mapping[str, str]) -> None:
        names, (values, ending) = self._columns(row.place, fields), self._split(row.place)
        values += [""] * (len(names) - len(values))
        for name, value in fields.items():
            values[names.index(name)] = value
        self._texts[row.place] = "\t".join(values) + ending

    def add(self, table: str, fields: Mapping[str, str], optional: Collection[str] = ()) -> None:
        """Append a row. An `optional` field is left out if the table has no column for it."""
        if table not in self._last_rows:
            self._open(table, fields)
        last = self._last_rows[table]
        names = self._columns(last, [name for name in fields if name not in optional])
        values = ["%R", *(fields.get(name, "") for name in names[1:])]
        self._added.setdefault(last, []).append("\t".join(values) + self._line_end)

    def _open(self, table: str, columns: Collection[str]) -> None:
        """A new table comes last, so that it follows all that it refers to."""
        texts, at = list(self._texts.items()), list(self._texts).index(self._end)
        title, header = f"%T\t{table}", "\t".join(["%F", *columns])
        texts[at:at] = [(line, line + self._line_end) for line in (title, header)]
        self._texts = dict(texts)
        self._last_rows[table] = self._headers[header] = header

    def content(self) -> bytes:
        texts = (text + "".join(self._added.get(at, ())) for at, text in self._texts.items())
        return "".join(texts).encode(self._encoding)


def working_time(calendar: Record, base: Record | None) -> WorkingTime:
    """A row of CALENDAR, with the exceptions of its base calendar."""
    week, exceptions = _unpack(calendar["clndr_data"])
    base_week, base_exceptions = _unpack(base["clndr_data"] if base else "")
    if not any(week):
        hours = min(24.0, calendar.number("day_hr_cnt")) or 8.0
        week = base_week if any(base_week) else (((8.0, 8 + hours),),) * 5 + ((), ())
    return WorkingTime(week, base_exceptions | exceptions)


def _unpack(data: str) -> tuple[tuple[Shifts, ...], dict[date, Shifts]]:
    days: dict[int | date, list[tuple[float, float]]] = {}
    shifts: list[tuple[float, float]] = []
    section = ""
    for item in _CALENDAR_ITEM.finditer(data):
        if item["section"]:
            section, shifts = item["section"], []
        elif item["weekday"] and section == "DaysOfWeek":
            shifts = days[(int(item["weekday"]) - 2) % 7] = []
        elif item["day"]:
            shifts = days[_DAY_ZERO + timedelta(int(item["day"]))] = []
        elif item["first"]:
            times = item["one"], item["other"]
            shifts.append(shift(*(times if item["first"] == "s" else times[::-1])))
    week = tuple(tuple(sorted(days.get(day, ()))) for day in range(7))
    return week, {
        day: tuple(sorted(worked)) for day, worked in days.items() if isinstance(day, date)
    }
