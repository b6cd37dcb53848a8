"""A table's columns of planned dates: the durations that they imply, and the project's start."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import Row, Sheet, is_nothing
from stochsched.formats.tables.headers import ESTIMATES, words_of
from stochsched.formats.tables.layout import find_header
from stochsched.formats.tables.typed_dates import Dates, has_time_of_day
from stochsched.formats.text.record import located
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.units import folded

_FILLERS = frozenset({"date", "planned", "plan", "scheduled", "task", "activity", "datum", "de"})
BEGINS = frozenset({"start", "begin", "from", "anfang", "beginn", "debut", "inicio", "startdate"})
_ENDS = frozenset({"finish", "end", "to", "until", "ende", "fin", "fim", "termino", "enddate"})
_DUE, _MILESTONE = frozenset({"due"}), frozenset({"milestone"})


def is_headed(header: str, spellings: frozenset[str]) -> bool:
    return "".join(word for word in words_of(header) if word not in _FILLERS) in spellings


def first_day(cells: Iterable[str]) -> date | None:
    """None unless they are dates."""
    filled = [cell for cell in cells if not is_nothing(cell)]
    days = list(map(Dates(filled).date, filled))
    return min(filter(None, days)) if days and all(days) else None


def with_durations_from_dates(sheet: Sheet, asked: dict[str, str], plan: Plan) -> Sheet:
    """If the sheet has a first and a last day for its tasks, but no durations, add those."""
    header = find_header(sheet, asked)
    if not header or header.has(*ESTIMATES) or not header.below:
        return sheet
    begin, end, due, milestone = (
        next((n for n, text in enumerate(header.texts) if is_headed(text, spellings)), None)
        for spellings in (BEGINS, _ENDS, _DUE, _MILESTONE)
    )
    end = due if end is None else end
    if begin is None or end is None:
        return sheet
    rows, width = sheet.rows[header.below :], len(header.texts)
    dates, spans = Dates(row.cell(n) for row in rows for n in (begin, end)), {}
    for row in rows:
        with located(sheet.place_of(row)):
            first, last = dates.date(row.cell(begin)), dates.date(row.cell(end))
            if first and last and last < first:
                raise InputError(f"it ends on {quoted(row.cell(end))}, before it begins.")
        if first and last:
            spans[row.number] = first, last
    if not spans:
        return sheet
    # A weekend day is worked if more than a stray date or two falls on it.
    days = Counter(day.weekday() for span in spans.values() for day in span)
    week = [day < 5 or days[day] > max(1, days.total() / 20) for day in range(7)]
    plan.warnings.add(
        f"The table has no durations, so they are the days from {quoted(header.texts[begin])} to "
        f"{quoted(header.texts[end])}, both included, at {sum(week)} days a week."
    )
    added = {}
    for row in (row for row in rows if row.number in spans):
        first, last = spans[row.number]
        added[row.number] = f"{max(1, np.busday_count(first, np.datetime64(last) + 1, week))} days"
        if milestone is not None and folded(row.cell(milestone)) in ("yes", "true", "1", "x"):
            added[row.number] = "0" if first == last else added[row.number]
        elif first == last and all(has_time_of_day(row.cell(n)) for n in (begin, end)):
            hours = (dates.moment(row.cell(end)) - dates.moment(row.cell(begin))).seconds / 3600
            added[row.number] = f"{min(hours, Calendar().hours_per_day):.4f} hours"
    added[sheet.rows[header.below - 1].number] = "duration"

    def widened(row: Row) -> Row:
        cells = row.cells + [""] * (width - len(row.cells))
        return Row(row.number, [*cells[:width], added.get(row.number, ""), *cells[width:]])

    return replace(sheet, rows=list(map(widened, sheet.rows)))
