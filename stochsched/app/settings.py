"""The page's fields. Each has the name of a flag, and means what that flag means."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from stochsched.errors import InputError, quoted
from stochsched.report.for_clients import FLAG, without_flags

MAX_TEXT = 20_000


class Field(NamedTuple):
    """Its `kind` is text, lines, yes or choice. The first of the `choices` is the default."""

    label: str
    help: str = ""
    kind: str = "text"
    choices: tuple[tuple[str, str], ...] = ()


def _choice(label: str, help: str, choices: Mapping[str, str]) -> Field:
    return Field(label, help, "choice", tuple(choices.items()))


READING = {
    "project": Field("Project", "If the file holds several."),
    "sheet": Field("Sheet", "The one with the tasks."),
    "column": Field("Columns", "For a table. One a line, as in sd=Spread.", "lines"),
    "time_unit": _choice(
        "Unit of time",
        "",
        {"": "As in the file"} | {u: u for u in ("hours", "days", "weeks", "months")},
    ),
    "decimal": _choice("Decimal sign", "", {"": "Detect it", ".": "Point", ",": "Comma"}),
    "encoding": Field("Encoding", "If letters look wrong, as in cp1251."),
    "format": Field("Format", "If it is not recognised, as in csv."),
}
FIELDS = READING | {
    "start": Field("Start date", "As in 2027-03-01."),
    "workdays": Field("Working days", "As in mon-sat."),
    "holidays": Field("Further holidays", "As in 2027-05-03, 2027-12-24..2027-12-31."),
    "ignore_resources": Field("No limit is real: plan on the links alone", kind="yes"),
    "durations": _choice(
        "Take the ranges from",
        "Any other choice sets the table aside.",
        {
            "": "The table below, or else the file",
            "empirical": "Finished projects",
            "fixed": "Nowhere: every duration is certain",
        },
    ),
    "without": Field("Leave out these risks", "One name a line.", "lines"),
    "mitigate": Field("Carry out these responses", "One risk a line, or all.", "lines"),
    "aim": _choice(
        "Aim",
        "What the order of work should achieve.",
        {
            "": "The earliest finish on average",
            "p80": "The earliest P80",
            "deadline": "The best chance of the deadline",
            "cost": "The least cost on average",
        },
    ),
    "time_limit": Field("Seconds of search", "10 if empty."),
    "validate": Field("Simulated runs", "10,000 if empty."),
    "seed": Field("Seed", "Another number gives other random runs."),
    "drivers_of": Field("Drivers of", "A task's id. If empty, of the finish."),
    "links": _choice(
        "Leads and links to a finish",
        "",
        {"": "As they can be executed", "recalculated": "As a planning tool recalculates them"},
    ),
    "what_if": Field("Say what one more unit of each tight resource would gain", kind="yes"),
    "baseline": Field(
        "Plan start dates to promise. Tasks then wait for them, so the deadline gets less likely",
        kind="yes",
    ),
    "initial": Field("Begin with the order of work of the last run", kind="yes"),
    "now": Field("Today", "If empty, the latest date in the table."),
    "occurred": Field("Risks that have occurred", "One name a line.", "lines"),
    "passed": Field("Risks that can no longer occur", "One name a line.", "lines"),
}
ATTACHMENTS = ("ranges", "risks", "history", "progress")

# Where a sentence about flags would not fit the page.
_WAYS_OUT = {
    "capacity": "Set the limits in the step Resources.",
    "ignore_resources": "Set the limits in the step Resources.",
    "risks": "Give them figures in the step Risks.",
    "durations": "Give your own in the step Ranges.",
    "validate": "Fill in “Simulated runs” to get all of them.",
    "deadline": "Give one in the step Dates and cost.",
    "overhead": "Give an overhead in the step Dates and cost.",
    "start": "Give a start date in the step Schedule.",
    "column": "Say which column is which under “How to read the file”.",
    "links": "Choose that under “Leads and links to a finish”.",
}


def checked(given: Any) -> dict[str, str]:
    """Only the page's own choices pass, so no setting can name a file or any code."""
    if not isinstance(given, dict):
        raise InputError("the settings must be an object.")
    for name, value in given.items():
        field = FIELDS.get(name)
        if not (field and isinstance(value, str) and len(value) <= MAX_TEXT):
            raise InputError(f"{quoted(name)} is no setting, or has no text of a usual length.")
        if field.choices and value not in dict(field.choices):
            raise InputError(f"{quoted(value)} is none of the choices for {field.label}.")
    return {name: value for name, value in given.items() if value.strip()}


def lines_of(settings: Mapping[str, str], name: str) -> list[str]:
    return [line.strip() for line in settings.get(name, "").splitlines() if line.strip()]


def in_our_words(text: str, place: str = "") -> str:
    """A note or an error, which names the page's fields in place of flags."""
    told: set[str] = set()

    def instead(sentence: str, names: list[str]) -> str:
        is_first = text.startswith(sentence[:20])
        if not is_first and (ways := [_WAYS_OUT[name] for name in names if name in _WAYS_OUT]):
            if ways[0] in told:
                return ""
            told.add(ways[0])
            return ways[0]
        if not is_first and any(name not in FIELDS for name in names):
            return ""
        return FLAG.sub(partial(_label, names), sentence)

    worded = without_flags(text, instead)
    return f"{place}: {worded}" if place else worded[:1].upper() + worded[1:]


def _label(names: list[str], flag: re.Match[str]) -> str:
    """What is not among the `names` stands in a user's text."""
    if (name := flag[1].replace("-", "_")) not in names:
        return flag[0]
    return f"“{FIELDS[name].label if name in FIELDS else name.replace('_', ' ')}”"
