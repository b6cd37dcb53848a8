"""Cells of links, such as `A, B`, `Book venue; Hire band` and `17FS+2d;69SS`."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from unicodedata import normalize

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.tables.cells import is_nothing
from stochsched.instances.quantities import Numbers
from stochsched.instances.units import unit_named

_TYPES = {
    word: english
    for english, words in {
        "FS": "FS EA FC FD TI ОН",
        "SS": "SS AA CC DD II НН",
        "FF": "FF EE TT ОО",
        "SF": "SF AE CF DF IT НО",
    }.items()
    for word in words.split()
}
_TYPE = "FS|SS|FF|SF"
_AMOUNT = r"(?P<amount>\d*[.,]?\d+(?:e-?\d+)?)\s?(?P<unit>%|[^\W\d_]+\.?)?\??"
_LAG = rf"(?P<sign>[+\-−–])\s?{_AMOUNT}"
_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<task>.+?):?\s?[(\[]?(?P<type>{_TYPE})[)\]]?\s?(?:{_LAG})?[)\]]?",
        rf"(?P<task>\d+)\s?(?P<type>{'|'.join(_TYPES)})\s?(?:{_LAG})?",
        rf"[(\[]?(?P<type>{_TYPE})[)\]]?[\s:]?(?P<task>.+?)\s?(?:{_LAG})?",
        rf"(?P<task>.+?):?\s?(?P<type>{_TYPE})\s(?P<sign>){_AMOUNT}",
        rf"(?P<task>.+?)(?P<type>)\s?\(?{_LAG}\)?",
    )
]
_SEPARATOR = re.compile(r"(?:[\s,;|/&、，；]|\+(?!\s?[\d.,]))+")
_CONJUNCTIONS = ("and", "und", "et", "и")
_LONGEST_NAME = 300
_AMBIGUOUS = -1


class Reference(NamedTuple):
    """The task at a link's other end. The lag's unit is one of time, `%`, or None."""

    task: int
    type: str = "FS"
    lag: float = 0.0
    unit: str | None = None


def _loose(text: str) -> str:
    """A spreadsheet turns 007 into 7, and a data frame turns 7 into 7.0."""
    number = re.fullmatch(r"0*(\d{1,20})(?:\.0)?", text)
    return number[1] if number else " ".join(normalize("NFKC", text).casefold().split())


def _one_or_two(text: str) -> InputError:
    return InputError(
        f"{quoted(text)} may be one link or two. Give a lag a unit, as in +2d, and put a "
        "semicolon between links."
    )


class LinkReader:
    """Finds tasks by id or else by name, where either may contain a separator."""

    def __init__(self, ids: Sequence[str], names: Sequence[str], numbers: Numbers) -> None:
        self._numbers = numbers
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        for labels in (names, ids):
            for known, spell in ((self._exact, str), (self._loose, _loose)):
                found: dict[str, int] = {}
                for number, label in enumerate(labels):
                    key = spell(label)
                    found[key] = _AMBIGUOUS if key in found else number
                found.pop("", None)
                known.update(found)
        self._first_words = {
            _SEPARATOR.split(label, 1)[0].strip("\"'")
            for label in self._loose
            if _SEPARATOR.search(label)
        }
        self._numbered = all(id.isdigit() for id in ids if id)

    def read(self, cell: str) -> list[Reference]:
        """The links in a cell."""
        if cell not in self._exact:
            if is_nothing(cell) or (_loose(cell) == "0" and "0" not in self._loose):
                return []
            if cell[0] + cell[-1] in ("[]", "{}") and not any(c in cell[1:-1] for c in "[]{}"):
                cell = cell if cell.partition("]")[0] + "]" in self._exact else cell[1:-1]
            if self._numbered and re.fullmatch(r"\d+([^\W\d])\d+(\1\d+)*", cell):
                cell = re.sub(r"\D", ";", cell)
        cuts = [match.span() for match in _SEPARATOR.finditer(cell)]
        starts, ends = [0, *(end for _, end in cuts)], [*(start for start, _ in cuts), len(cell)]
        links, piece = [], 0
        while piece < len(starts):
            word = cell[starts[piece] : ends[piece]]
            last = self._furthest(cell, starts, ends, piece)
            for end in range(last, piece - 1, -1):
                if link := self._link(cell[starts[piece] : ends[end]], cell):
                    links.append(link)
                    piece = end
                    break
            else:
                if not is_nothing(word) and word.casefold() not in _CONJUNCTIONS:
                    raise self._unknown(cell, starts[piece])
            piece += 1
        return links

    def _furthest(self, cell: str, starts: list[int], ends: list[int], piece: int) -> int:
        """The last piece that one link could reach: few, unless a longer name begins here."""
        word = re.sub(rf"^\(?({_TYPE})\)|^[\"']", "", cell[starts[piece] : ends[piece]])
        word = normalize("NFKC", word).casefold()
        long = word in self._first_words or word[2:] in self._first_words or "" in self._first_words
        last = piece
        while last + 1 < len(starts) and ends[last + 1] - starts[piece] <= _LONGEST_NAME:
            if not long and (last - piece > 4 or ";" in cell[ends[last] : starts[last + 1]]):
                break
            last += 1
        return last

    def _task(self, text: str) -> int | None:
        number = self._exact.get(text)
        for spelling in (text, text.strip("\"'")) if number is None else ():
            number = self._loose.get(_loose(spelling)) if number is None else number
        if number == _AMBIGUOUS:
            raise InputError(f"several tasks are called {quoted(text)}. Give each its own id.")
        return number

    def _link(self, text: str, cell: str) -> Reference | None:
        if (task := self._task(text)) is not None:
            return Reference(task)
        for form in _FORMS:
            match = form.fullmatch(text)
            if not match or (task := self._task(match["task"].strip())) is None:
                continue
            kind, word = _TYPES.get(match["type"].upper()), match["unit"]
            if not match["amount"]:
                return Reference(task, kind or "FS")
            unit = word if word in (None, "%") else unit_named(word)
            # Without a type or a unit, 3-5 may as well be a range of tasks.
            if unit is None and (word or not kind):
                continue
            amount = match["amount"]
            if "," in amount and not word and self._task(amount.partition(",")[2]) is not None:
                if self._numbers.mark != "," and ";" not in cell:
                    continue
                if ";" not in cell:
                    raise _one_or_two(text)
            if not (match["sign"] or word or ":" in text) and self._task(amount) is not None:
                raise _one_or_two(text)
            lag = float(amount.replace(",", ".")) * (1 if match["sign"] in ("", "+") else -1)
            return Reference(task, kind or "FS", lag, unit)
        return None

    def _unknown(self, cell: str, position: int) -> InputError:
        begin = max(cell.rfind(mark, 0, position) for mark in ",;|\n") + 1
        text = re.split(r"[,;|\n]", cell[begin:], maxsplit=1)[0].strip()
        hint = suggestion(text, self._exact) or " Write links as in A;B or 17FS+2d."
        return InputError(f"a link names {quoted(text)}, which is not in the table.{hint}")
