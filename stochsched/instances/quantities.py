"""Numbers and amounts of time, as people type them."""

import re
from collections.abc import Iterable

from stochsched.errors import InputError, quoted
from stochsched.instances.units import folded, unit_named
from stochsched.phrases import phrase

UNCOMPUTED = "=(not computed)"
_SPACED = r"[1-9]\d{0,2}(?:[\xa0\u202f'’]\d{3})+(?:[.,]\d+)?"
_NUMBER = rf"[+-]?(?:{_SPACED}|\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d{{1,3}})?"
_PLAIN = re.compile(r"[0-9]+\.?[0-9]*")
_QUANTITY = re.compile(rf"({_NUMBER})\s*(%|[^\W\d_][^\d?]{{0,20}})?\s*\??")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
# A plain space is not among them: "10 200" may as well be two numbers.
_GROUP_SPACES = dict.fromkeys(map(ord, "\xa0\u202f'’"))


class Exact(str):
    """A number that a spreadsheet stored as one, so that its point is surely a decimal mark."""


class Percent(Exact):
    """A spreadsheet's number that is shown as a percentage: 1.2 for 120%."""


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, perhaps with a unit of time or a percent sign."""
    match = _QUANTITY.fullmatch(cell)
    return bool(match and (match[2] in (None, "%") or unit_named(match[2])))


class Numbers:
    """Reads the numbers of one table, whose other cells may settle what 1,250 means."""

    def __init__(
        self,
        asked: str | None,
        cells: Iterable[str],
        separator: str,
        way_out: str = phrase('Give {decimal} "," or {decimal} ".".'),
    ) -> None:
        names = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ",", None: None}
        if asked not in names:
            raise InputError(phrase('{decimal} is "." or ",", not {}.', quoted(asked)))
        self.mark = names[asked]
        self._asked, self._way_out = asked is not None, way_out
        if self.mark is None:
            typed = (cell for cell in cells if not isinstance(cell, Exact))
            seen = set(map(_evident_mark, typed)) - {None}
            self.mark = seen.pop() if len(seen) == 1 else None
        self._point_is_usual = separator != ";"

    def number(self, text: str) -> float:
        """A number without a unit."""
        if self.mark == "." and _PLAIN.fullmatch(text):
            return float(text)
        mark = "." if isinstance(text, Exact) else self._mark_of(text)
        whole, _, fraction = text.translate(_GROUP_SPACES).partition(mark)
        group = "," if mark == "." else "."
        if _GROUPED[group].fullmatch(whole):
            whole = whole.replace(group, "")
        plain = f"{whole}.{fraction}" if mark in text else whole
        if group in whole or "," in plain or not re.fullmatch(_NUMBER, plain) or "." in fraction:
            hint = f' with the decimal mark "{mark}"' if self._asked else ""
            raise InputError(f"{quoted(text)} is not a number{hint}.")
        return float(plain)

    def _mark_of(self, text: str) -> str:
        mark = self.mark if self._asked else _evident_mark(text) or self.mark
        if mark is None and ("," in text or ("." in text and not self._point_is_usual)):
            raise InputError(
                f"{quoted(text)} may have a decimal mark or a thousands separator. {self._way_out}"
            )
        return mark or "."

    def quantity(self, cell: str) -> tuple[float, str | None]:
        """A number and its unit: a unit of time, `%`, or None."""
        if cell == UNCOMPUTED:
            raise InputError("a formula has no stored value. Open the workbook and save it again.")
        if isinstance(cell, Exact):
            return float(cell), None
        match = _QUANTITY.fullmatch(cell.replace("−", "-"))
        if not match:
            raise InputError(f"{quoted(cell)} is not a number.")
        word = (match[2] or "").strip()
        unit = word if word == "%" else unit_named(word)
        if word and unit is None:
            hint = "min or mo" if folded(word) == "m" else "h, d, w or mo"
            raise InputError(f"the unit of {quoted(cell)} is not clear. Write {hint}.")
        return self.number(match[1]), unit


def _evident_mark(cell: str) -> str | None:
    """The decimal mark, if this cell alone shows it."""
    if "," not in cell and "." not in cell:
        return None
    if _PLAIN.fullmatch(cell):
        return None if _GROUPED["."].fullmatch(cell) else "."
    match = _QUANTITY.fullmatch(cell)
    marks = re.sub(r"[^.,]", "", match[1]) if match else ""
    if not match or not marks:
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return None if _GROUPED[marks[-1]].fullmatch(match[1]) else marks[-1]
