"""The row that gives the limits of non-renewable resources, and the column of alternatives."""

import re

from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.headers import LINKS, Meaning, words_of
from stochsched.instances.quantities import is_quantity

LIMIT_LABEL, ALTERNATIVE = "nonrenewable", "alternative"

_SURE = re.compile(r"nonrenewables?(resources?)?(limits?|capacity)?")
# Plain task lists have such rows too, as remarks. They bind only where there is a choice to limit.
_USUAL = re.compile(
    r"(total|available|max|maximum)?budget(limit|available)?|(total)?limits?"
    r"|totalavailable|availableintotal|consumables?|stock"
)


def names_alternatives(header: str) -> bool:
    return words_of(header) in ([ALTERNATIVE], ["alternatives"])


def labelled_as_limits(rows: list[Row], texts: list[str], found: dict[int, Meaning]) -> list[Row]:
    """The rows with a word for limits in place of a task, and with numbers but no links."""
    fields = {n: meaning.field for n, meaning in found.items()}
    labels = [n for field in ("id", "task", "name") for n in fields if fields[n] == field] or [0]
    of_tasks = [n for n, field in fields.items() if field in (*LINKS, "wbs", "level")]
    names = [next(filter(None, map(row.cell, labels)), "") for row in rows]
    has_choices = _has_further_rows(rows, names, texts)
    limits = []
    for row, name in zip(rows, names, strict=True):
        word = "".join(words_of(name[:80]))
        if _SURE.fullmatch(word) or (has_choices and _USUAL.fullmatch(word)):
            cells = (row.cell(n) for n in range(len(row.cells)) if n not in labels)
            is_task = any(not is_nothing(row.cell(n)) for n in of_tasks)
            is_task = is_task or any(is_quantity(row.cell(n)) for n in labels)
            limits += [row] if not is_task and re.search(r"\d", " ".join(cells)) else []
    return limits


def _has_further_rows(rows: list[Row], names: list[str], texts: list[str]) -> bool:
    columns = [n for n, text in enumerate(texts) if names_alternatives(text)]
    seen = {""}
    for row, name in zip(rows, names, strict=True) if columns else ():
        if name in seen and any(map(row.cell, columns)):
            return True
        seen.add(name)
    return False
