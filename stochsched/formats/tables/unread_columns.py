"""What to say of a task table's columns that are not read."""

import re

from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.task_rows import Entry
from stochsched.instances.quantities import is_quantity
from stochsched.phrases import phrase

_BEARS_ON_SCHEDULE = re.compile(
    r"\b(active|constraint|deadline|complete|completed|progress|status|actual|remaining|"
    r"lags?|lead|probability|calendar|(link|relationship|dependency) type)\b"
    r"|^(baseline |planned )?start\b"
)
_TIME_OR_RISK = re.compile(
    r"\b(begin|start|end|finish|dates?|due|delays?|wait(ing)?|buffer|contingency|reserve|dur|"
    r"durations?|times?|days|hours|weeks|months|optimistic|pessimistic|likely|estimates?|"
    r"pred\w*|succ\w*|depend\w*|links?|blocks?|blocked|shifts?|holidays?|earliest|"
    r"risks?|prob|likelihood|chance|impact|uncertainty|confidence|correlation)\b"
)
_RESOURCES = re.compile(
    r"\b(resources?|assign\w*|crews?|teams?|staff|workers?|people|persons?|labou?r|manpower|"
    r"equipment|machines?|capacity|effort|work|fte|owner|responsible)\b"
)
# What a critical path gives, or money: no input to a schedule.
_DERIVED = re.compile(
    r"\b(costs?|custo|price|budget|early|late|float|slack|critical|expected|variance|dev|"
    r"es|ef|ls|lf|te|t e|priority)\b"
)


def is_numeric(column: Column, entries: list[Entry]) -> bool:
    cells = (entry.row.cell(column.position) for entry in entries)
    words = words_of(column.header)
    looks_computed = "duration" in words or _DERIVED.search(" ".join(words))
    return not looks_computed and all(is_nothing(cell) or is_quantity(cell) for cell in cells)


def keep_as_codes(column: Column, entries: list[Entry]) -> None:
    """A column of words that several tasks share can name them, as in `Trade=Concrete`."""
    cells = [(entry.task, entry.row.cell(column.position)) for entry in entries]
    cells = [(task, cell) for task, cell in cells if not is_nothing(cell)]
    values, words = {cell for _, cell in cells}, " ".join(words_of(column.header))
    is_other = _DERIVED.search(words) or _TIME_OR_RISK.search(words) or "=" in column.header
    if len(values) < len(cells) and not is_other and not all(map(is_quantity, values)):
        for task, cell in cells:
            codes = (*task.recorded.codes, f"{column.header}={cell}")
            task.recorded = task.recorded._replace(codes=codes)


def note_unread(plan: Plan, column: Column, entries: list[Entry], with_resources: bool) -> None:
    words = " ".join(words_of(column.header))
    matters = _TIME_OR_RISK.search(words) or (with_resources and _RESOURCES.search(words))
    if _BEARS_ON_SCHEDULE.search(words):
        plan.warnings.add("Columns of dates, lags or progress {} are not modelled.", column.header)
    elif with_resources and is_numeric(column, entries):
        plan.warnings.add(
            phrase(
                "Columns of numbers {{}} are not read. A row called capacity, or {capacity} "
                "NAME=N, makes one a resource; {column} makes one an estimate."
            ),
            column.header,
        )
    elif matters and not _DERIVED.search(words):
        plan.warnings.add(
            phrase(
                "Columns that may bear on time, resources or risk {{}} are not read. {column} "
                "says what one holds."
            ),
            column.header,
        )
    else:
        plan.assumptions.add("Other columns {} are not read.", column.header)
