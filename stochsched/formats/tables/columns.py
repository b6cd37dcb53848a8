"""Which column holds which field, from the headers, the user's word and, if need be, the cells."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.headers import (
    FIELDS,
    Meaning,
    meaning_of,
    words_of,
)
from stochsched.instances.quantities import is_quantity
from stochsched.phrases import phrase

ASKED = -1

_OFTEN_REPEATED = ("name", "mean", "sd", "variance")


class Column(NamedTuple):
    """A column's position, its header, and the unit of time that the header names."""

    position: int
    header: str
    unit: str | None = None


def letters(position: int) -> str:
    """What a spreadsheet calls the column at this position."""
    rest, last = divmod(position, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)


def position_named(reference: str) -> int | None:
    """The position of a column given by its letter, or by its number from 1."""
    text = reference.strip().upper()
    if re.fullmatch(r"[1-9][0-9]{0,3}", text):
        return int(text) - 1
    if re.fullmatch(r"[A-Z]{1,2}", text):
        return ord(text[-1]) - ord("A") + (26 * (ord(text[0]) - ord("A") + 1) if text[1:] else 0)
    return None


def position_headed(reference: str, headers: list[str]) -> int | None:
    """The position of the column with this header, spelled exactly or else nearly so."""
    if reference.strip() in headers:
        return headers.index(reference.strip())
    words = words_of(reference)
    found = (n for n, header in enumerate(headers) if words and words_of(header[:200]) == words)
    return next(found, None)


def asked_fields(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's --column options, under the fields' own names."""
    asked = {}
    for name, reference in columns.items():
        meaning = meaning_of(name)
        field = {"task": "name"}.get(meaning.field, meaning.field) if meaning else name.lower()
        if field not in FIELDS:
            cause = phrase(
                "{column} knows the fields {}, but not {}.", ", ".join(FIELDS), quoted(name)
            )
            raise InputError(cause + suggestion(name, FIELDS))
        asked[field] = str(reference)
    return asked


def meanings(headers: list[str], asked: Mapping[str, str]) -> dict[int, Meaning]:
    """What each position may hold. Asked columns that are not there are passed over."""
    found = {n: meaning for n, header in enumerate(headers) if (meaning := meaning_of(header))}
    fields = {meaning.field for meaning in found.values()}
    for n, meaning in list(found.items()):
        words = words_of(headers[n])
        if meaning.field in ("a", "b"):
            field = "optimistic" if meaning.field == "a" else "pessimistic"
            found[n] = Meaning(field, 2, meaning.unit)
            if not fields >= {"a", "likely", "b"}:
                del found[n]
        elif words == ["to"] and "pessimistic" not in fields:
            del found[n]
        elif words == ["task", "mode"]:
            # Microsoft Project's exports say here whether a task is scheduled by hand.
            del found[n]
        elif meaning.field == "min" and "max" not in fields:
            # Without a maximum, it is a unit, or the crashed duration of a time-cost table.
            del found[n]
            if words[-1] == "min" and words[1:]:
                found[n] = Meaning("duration", 2, "minutes")
    for field, reference in asked.items():
        position = position_headed(reference, headers)
        position = position_named(reference) if position is None else position
        if position is not None:
            header = headers[position] if position < len(headers) else ""
            named = meaning_of("duration " + header[header.rfind("(") :]) if "(" in header else None
            found[position] = Meaning(field, ASKED, named.unit if named else None)
    return found


def assign(
    headers: list[str], found: dict[int, Meaning], rows: list[Row], positions: Collection[int]
) -> dict[str, Column]:
    """The surest column for each field, among these positions."""
    found = {n: meaning for n, meaning in found.items() if n in positions}
    _settle_p(headers, found, rows)
    chosen: dict[str, Column] = {}
    doubts: dict[str, str] = {}
    for n, meaning in sorted(found.items(), key=lambda item: (item[1].doubt, item[0])):
        column = Column(n, headers[n] if n < len(headers) else "", meaning.unit)
        first = chosen.setdefault(meaning.field, column)
        rivals = first is not column and found[first.position].doubt == meaning.doubt
        matters = meaning.field in FIELDS and meaning.field not in _OFTEN_REPEATED
        if rivals and matters and any(row.cell(n) != row.cell(first.position) for row in rows):
            doubts[meaning.field] = (
                f"columns {letters(first.position)} ({quoted(first.header)}) and "
                f"{letters(n)} ({quoted(column.header)}) could both be the field "
                f"{meaning.field}. "
                + phrase("Choose one, as in {column} {}={}.", meaning.field, letters(n))
            )
    if doubts:
        raise InputError(" Also, ".join(doubts.values()))
    if task := chosen.pop("task", None):
        # "Task" is the id beside "Name", and the name beside "ID".
        vague_name = "name" in chosen and found[chosen["name"].position].doubt > 0
        if "id" not in chosen:
            chosen["id"] = task
        elif "name" not in chosen or vague_name:
            chosen["name"] = task
    chosen.pop("capacity", None)
    return chosen


def _settle_p(headers: list[str], found: dict[int, Meaning], rows: list[Row]) -> None:
    """P is for pessimistic or for predecessors."""
    fields = {meaning.field for meaning in found.values()}
    times = [n for n, m in found.items() if m.field in ("optimistic", "likely", "duration")]
    undecided = [n for n, meaning in found.items() if meaning.field == "p"]
    tasks = (
        [row for row in rows if any(is_quantity(row.cell(n)) for n in times)] if undecided else []
    )
    for n in undecided:
        cells = [row.cell(n) for row in tasks]
        if fields >= {"pessimistic", "predecessors"}:
            del found[n]
            continue
        # Some task has no predecessor, so a column of links has a gap, a zero or text.
        if "pessimistic" in fields or not all(is_nothing(c) or is_quantity(c) for c in cells):
            field = "pessimistic" if "predecessors" in fields else "predecessors"
        elif "optimistic" in fields and ("predecessors" in fields or _is_gapless(n, tasks, times)):
            field = "pessimistic"
        elif "predecessors" in fields:
            del found[n]
            continue
        elif len(undecided) > 1:
            field = "predecessors"
        else:
            raise InputError(
                f"the column {quoted(headers[n])} may hold pessimistic estimates or "
                "predecessors. "
                + phrase(
                    "Give {column} pessimistic={} or {column} predecessors={}.",
                    headers[n],
                    headers[n],
                )
            )
        found[n] = found[n]._replace(field=field, doubt=1)


def _is_gapless(position: int, tasks: list[Row], times: list[int]) -> bool:
    def is_zero(cell: str) -> bool:
        return is_nothing(cell) or not re.search(r"[1-9]", cell)

    return not any(
        is_zero(row.cell(position)) and not all(is_zero(row.cell(n)) for n in times)
        for row in tasks
    )
