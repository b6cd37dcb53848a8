"""Sheets of text cells."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from stochsched.instances.quantities import Exact

MAX_ROWS = 200_000
MAX_CELLS = 20_000_000

_NOTHING = frozenset(
    {"", "none", "na", "n/a", "n.a.", "#n/a", "nan", "null", "nil", "[]", "keine", "aucun", "нет"}
    | {"ninguno", "ninguna", "nenhum", "nenhuma", "brak", "geen"}
)
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u2060\ufeff\x1a"))
# Where a formula could begin: also after a semicolon, at which some spreadsheets split a row.
_FORMULA = r"""(?='*+[\s"]*+[=+\-@]|'*+[\t\r])"""
_UNGUARDED, _GUARDED = re.compile(f"(^|;){_FORMULA}"), re.compile(f"(^|;)'{_FORMULA}")
# What could steer a terminal or the direction of the text, or cannot be stored in XML.
CONTROL = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class Row(NamedTuple):
    """The cells as typed, and the row's number in the file."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """A cell without the spaces around it. Short rows end in empty cells."""
        return cleaned(self.cells[column]) if column < len(self.cells) else ""


@dataclass
class Sheet:
    """The rows that are not empty. Text files have a `separator`, and workbooks' sheets a name."""

    place: str
    rows: list[Row]
    name: str = ""
    separator: str = ""
    row_word: str = "row"

    @property
    def is_register(self) -> bool:
        """Whether its name says that it holds the risks."""
        return "".join(self.name.casefold().split()) in ("risks", "risk", "riskregister")

    def place_of(self, row: Row) -> str:
        return f"{self.place}, {self.row_word} {row.number}"


def cleaned(cell: str) -> str:
    if isinstance(cell, Exact):
        return cell
    text = (cell if cell.isprintable() else cell.translate(_INVISIBLE)).strip()
    return _GUARDED.sub(r"\1", text) if "'" in text else text


def guarded(text: str) -> str:
    """Text that a spreadsheet will not take for a formula, which `cleaned` undoes.

    Control characters become spaces.
    """
    if text[:1].isalnum() and ";" not in text and text.isprintable():
        return text
    return _UNGUARDED.sub(r"\1'", CONTROL.sub(" ", text))


def is_nothing(cell: str) -> bool:
    """Whether the cell is empty, a dash, or a word for nothing."""
    return not cell or cell.strip("-–—−:").casefold() in _NOTHING


def number_text(value: float) -> str:
    """A number without the noise in its last digits."""
    return f"{value:.12g}"
