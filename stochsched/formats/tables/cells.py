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
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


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
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def guarded(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `cleaned` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def is_nothing(cell: str) -> bool:
    """Whether the cell is empty, a dash, or a word for nothing."""
    return not cell or cell.strip("-–—−:").casefold() in _NOTHING
