"""Rows of numbers between blanks, which all the benchmark formats are made of."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from stochsched.errors import InputError, quoted
from stochsched.formats.text.source import Source
from stochsched.instances.project_checks import MAX_JOBS, MAX_LINKS

MAX_ROW_LENGTH = 2_000_000

_LINE = re.compile(r"\S[^\n]*")
_WHOLE = re.compile(r"[+-]?[0-9]{1,15}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,2})?")


class NumberRow(NamedTuple):
    """A line that is not empty."""

    place: str
    text: str

    @property
    def fields(self) -> list[str]:
        return self.text.split()

    @property
    def is_numeric(self) -> bool:
        return all(map(_DECIMAL.fullmatch, self.fields))

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place)

    def whole(self, field: str, what: str, most: int = MAX_LINKS) -> int:
        """A field as a whole number from zero up to a limit."""
        if not _WHOLE.fullmatch(field) or int(field) < 0:
            raise self.error(f"{what} must be a whole number of zero or more, not {quoted(field)}.")
        if int(field) > most:
            raise self.error(f"{what} is {int(field):,}; the limit is {most:,}.")
        return int(field)

    def number(self, field: str, what: str) -> float:
        if not _DECIMAL.fullmatch(field):
            raise self.error(f"{what} must be a number, not {quoted(field)}.")
        return float(field)

    def exactly(self, count: int, what: str) -> list[str]:
        """The fields, which must be as many as the header makes them."""
        fields = self.fields
        if len(fields) != count:
            raise self.error(f"expected {count} numbers ({what}), but found {len(fields)}.")
        return fields


class Rows:
    """A file's rows, to be taken one by one. Lines that begin with # are comments."""

    def __init__(self, source: Source, *, comments: bool = False) -> None:
        self._source = source
        self._line = 1
        self._rows = (row for row in self._all() if comments or not row.text.startswith("#"))

    def _all(self) -> Iterator[NumberRow]:
        text, position = self._source.text, 0
        for found in _LINE.finditer(text):
            self._line += text.count("\n", position, found.start())
            position = found.start()
            row = NumberRow(self._source.place(self._line), found[0].rstrip())
            if len(row.text) > MAX_ROW_LENGTH:
                raise row.error(f"this line is longer than {MAX_ROW_LENGTH:,} characters.")
            yield row

    def __iter__(self) -> Iterator[NumberRow]:
        return self._rows

    def take(self, what: str) -> NumberRow:
        row = next(self._rows, None)
        if row is None:
            raise InputError(
                f"the file ends before {what}. Is it cut short?", self._source.place(self._line)
            )
        return row

    def end(self, what: str) -> None:
        """Refuse whatever is left."""
        for row in self._rows:
            raise row.error(f"the file goes on after {what}.")


def first_rows(source: Source, count: int) -> list[NumberRow]:
    """The first few rows if all are numbers, for telling formats apart. Otherwise none."""
    try:
        rows = list(islice(Rows(source), count))
    except InputError:
        return []
    return rows if len(rows) == count and all(row.is_numeric for row in rows) else []


def sizes(header: NumberRow, fields: list[str], kind: str = "resources") -> tuple[int, int]:
    """The number of jobs, and of resources or machines, that a header announces."""
    return (
        header.whole(fields[0], "the number of jobs", MAX_JOBS),
        header.whole(fields[1], f"the number of {kind}", MAX_JOBS),
    )
