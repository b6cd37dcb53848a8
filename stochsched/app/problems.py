"""Errors, each with the cell, field or file beside which the page shows it."""

import re
from typing import Any

from stochsched.app.settings import FIELDS, in_our_words
from stochsched.app.store import Document
from stochsched.app.tables import PAGES, PROGRESS
from stochsched.errors import InputError, quoted
from stochsched.phrases import Phrase, Setting
from stochsched.report.for_clients import FLAG

_IN_A_TABLE = re.compile(r"(\w[\w ]*)(?:, (?:row|line) (\d+))?")


def problem_of(error: InputError, document: Document) -> dict[str, Any]:
    """With a `table`, `row` from 0 and `column`; or a `field`; or an `attachment`; or else none."""
    found: dict[str, Any] = {"message": in_our_words(error.cause)}
    flag, place = FLAG.fullmatch(error.place), _IN_A_TABLE.fullmatch(error.place)
    if (name := flag[1].replace("-", "_") if flag else error.place) in FIELDS:
        return found | {"field": name}
    if place and place[1] in PAGES:
        rows = document["tables"].get(place[1], [])
        number = int(place[2] or 0) - 1 - (place[1] == PROGRESS.name)
        if not 0 <= number < len(rows):
            return found | {"table": place[1]}
        return found | {"table": place[1], "row": number, "column": _column(rows[number], error)}
    if error.place == "the deadline":
        settings = [row.get("setting") for row in document["tables"].get("Settings", [])]
        cell = (
            {"row": settings.index("deadline"), "column": "value"} if "deadline" in settings else {}
        )
        return found | {"table": "Settings", **cell}
    found["message"] = in_our_words(error.cause, error.place)
    for kind, kept in document["attachments"].items():
        if error.place.startswith(kept["name"]):
            return found | {"attachment": kind}
    for part in error.cause.parts if isinstance(error.cause, Phrase) else ():
        if isinstance(part, Setting) and part.choices:
            message = f"{error.place}: {error.cause.partition('. ')[0]}. Which one do you mean?"
            return {"message": message, "field": part.name, "choices": part.choices}
    named = [name.replace("-", "_") for name in FLAG.findall(error.cause)]
    found |= {"table": "Limits"} if "capacity" in named else {}
    return found | {"hints": [name for name in named if name in FIELDS]}


def _column(row: dict[str, str], error: InputError) -> str | None:
    """The cell that the message quotes, in whole or in part, or else one whose header it names."""
    first = next(iter(re.findall(r'"([^"]*)"', error.cause)), None)
    for is_meant in (
        lambda _, cell: quoted(cell.strip()) == f'"{first}"',
        lambda _, cell: first and first in cell,
        lambda header, _: header in error.cause,
    ):
        if headers := [header for header, cell in row.items() if cell and is_meant(header, cell)]:
            return headers[0]
    return None
