"""Dates as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.working_hours import hour_of

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
# Primavera marks an actual date with an A.
_CLOCK = re.compile(
    r"(?:,?[ t]\s*(\d\d?:\d\d)(?::\d\d(?:\.\d+)?)?\s*(?:[ap]m|z|[+-]\d\d:?\d\d)?)?(?: a)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<!-)\d\d)")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_NAMED = [
    re.compile(rf"{first}[-/ ]+{second}[-/, ]+(?P<year>\d{{4}}|\d\d)")
    for first, second in ((_DAY, r"(?P<month>[a-z]{3,})\.?"), (r"(?P<month>[a-z]{3,})\.?", _DAY))
]


class Dates:
    """Reads the dates of one table, whose other cells may settle what 01/02/2027 means."""

    def __init__(self, cells: Iterable[str]) -> None:
        found = [match for cell in cells if (match := _YEAR_LAST.fullmatch(_bare(cell)))]
        self._day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
        self._month_first = any(int(match[3]) > 12 for match in found)

    def moment(self, cell: str) -> datetime:
        """The date with its time of day, which is midnight if it has none."""
        day, clock = self.date(cell), re.search(r"\d\d?:\d\d.*", cell)
        if day is None:
            raise InputError(f"{quoted(cell)} is not a date. Write it as in 2027-03-01.")
        minutes = min(round(60 * hour_of(clock[0])), 24 * 60 - 1) if clock else 0
        return datetime(day.year, day.month, day.day) + timedelta(minutes=minutes)

    def date(self, cell: str) -> date | None:
        """None if the cell does not have the shape of a date."""
        text = _bare(cell)
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = int(match[1]), int(match[3]), int(match[4])
        elif match := _YEAR_LAST.fullmatch(text):
            day, month, year = int(match[1]), int(match[3]), int(match[4])
            if self._day_first == self._month_first and day != month:
                raise InputError(
                    f"{quoted(cell)} is read differently from country to country. "
                    "Write year-month-day, as in 2027-03-01."
                )
            if self._month_first:
                day, month = month, day
        elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
            named = (n for n, name in enumerate(_MONTHS, 1) if name.startswith(match["month"]))
            year, month, day = int(match["year"]), next(named, 0), int(match["day"])
        else:
            return None
        try:
            return date(year + 2000 * (year < 100), month, day)
        except ValueError:
            cause = f"{quoted(cell)} is no day. Write year-month-day, as in 2027-03-01."
            raise InputError(cause) from None


def serial_date(number: float) -> date | None:
    """The day that a spreadsheet means by this number, if that is in the years 2000 to 2099."""
    return date(1899, 12, 30) + timedelta(int(number)) if 36_526 <= number < 73_051 else None


def is_marked_actual(cell: str) -> bool:
    return bool(re.search(r"[\dm]\s+a$", cell, re.IGNORECASE))


def has_time_of_day(cell: str) -> bool:
    match = _CLOCK.search(cell.lower())
    return bool(match and match[1] and match[1].strip("0:"))


def _bare(cell: str) -> str:
    return _CLOCK.sub("", _WEEKDAY.sub("", " ".join(cell[:80].lower().split())), count=1)
