"""One calendar in full: the hours worked on each weekday, and on the dates that differ."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import groupby
from typing import TypeVar

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.working_days import (
    DAY_NAMES,
    WEEKS_PER_MONTH,
    Calendar,
    parse_date,
    parse_workdays,
)

# The periods worked on one day, in hours from midnight. A night shift ends after 24.
Shifts = tuple[tuple[float, float], ...]
Time = TypeVar("Time", float, datetime)

OFFICE_DAY: Shifts = ((8, 12), (13, 17))
OFFICE_WEEK: tuple[Shifts, ...] = (*[OFFICE_DAY] * 5, (), ())
MAX_EXCEPTIONS = 100_000

_SHIFT = re.compile(r"(\d\d?:\d\d)\s*[-–]\s*(\d\d?:\d\d)")


def hour_of(text: str) -> float:
    """A time of day, in hours from midnight."""
    match = re.match(r"(\d\d?):([0-5]\d)(?:[:.\d]*\s*([AP])M)?", text.strip().upper())
    if not match or int(match[1]) > 24:
        raise InputError(f"{quoted(text)} is not a time of day.")
    hour = int(match[1]) % 12 + 12 * (match[3] == "P") if match[3] else int(match[1])
    return hour + int(match[2]) / 60


def hour_text(hour: float) -> str:
    hours, minutes = divmod(round(60 * (hour - 24 * (hour > 24))), 60)
    return f"{hours:02}:{minutes:02}"


def shift(begin: str, end: str) -> tuple[float, float]:
    """A period between two times of day. One that ends at 00:00 runs to midnight."""
    first, last = hour_of(begin), hour_of(end)
    return first, last if last > first else last + 24


def hours_in(shifts: Shifts) -> float:
    return sum(end - begin for begin, end in shifts)


def merged(periods: Iterable[tuple[Time, Time]]) -> tuple[tuple[Time, Time], ...]:
    """The same hours, as periods in order that do not touch."""
    found: list[tuple[Time, Time]] = []
    for begin, end in sorted(periods):
        if found and begin <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        elif begin < end:
            found.append((begin, end))
    return tuple(found)


@dataclass(frozen=True)
class WorkingTime:
    """The shifts of each weekday from Monday, and of the dates that differ."""

    week: tuple[Shifts, ...] = OFFICE_WEEK
    exceptions: Mapping[date, Shifts] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        week = tuple(map(merged, self.week))
        given = ((day, merged(shifts)) for day, shifts in sorted(self.exceptions.items()))
        differing = {day: shifts for day, shifts in given if shifts != week[day.weekday()]}
        self.__dict__.update(week=week, exceptions=differing)

    @cached_property
    def hours_per_week(self) -> float:
        return sum(map(hours_in, self.week))

    @property
    def workdays(self) -> tuple[int, ...]:
        return tuple(day for day, shifts in enumerate(self.week) if shifts)

    def hours_per(self, time_unit: str) -> float:
        """The hours in one of this calendar's own days, weeks or months."""
        weeks = {"weeks": 1, "months": WEEKS_PER_MONTH}.get(time_unit)
        if weeks:
            return weeks * self.hours_per_week
        return 1.0 if time_unit == "hours" else self.hours_per_week / len(self.workdays)

    def on(self, day: date) -> Shifts:
        return self.exceptions.get(day, self.week[day.weekday()])

    def without(self, holidays: Iterable[date]) -> "WorkingTime":
        return replace(self, exceptions={**self.exceptions, **dict.fromkeys(holidays, ())})

    def since(self, first: date) -> "WorkingTime":
        """The same from that day on."""
        return replace(self, exceptions={d: s for d, s in self.exceptions.items() if d >= first})

    def __and__(self, other: "WorkingTime") -> "WorkingTime":
        """The hours that both calendars work."""
        if self == other:
            return self
        days = self.exceptions.keys() | other.exceptions.keys()
        days |= {day + timedelta(1) for day in days if day < date.max}
        return WorkingTime(
            tuple(_common(self.usual(day), other.usual(day)) for day in range(7)),
            {day: _common(self.actual(day), other.actual(day)) for day in days},
        )

    def usual(self, weekday: int) -> Shifts:
        return _within_a_day(self.week[weekday - 1], self.week[weekday])

    def actual(self, day: date) -> Shifts:
        return _within_a_day(self.on(day - timedelta(day > date.min)), self.on(day))

    def by_calendar_days(self) -> "WorkingTime":
        """The same hours, with night shifts cut at midnight."""
        return self & ELAPSED

    def __str__(self) -> str:
        """The text that `as_working_time` reads."""
        if self == ELAPSED:
            return "elapsed"
        parts = []
        for shifts in dict.fromkeys(filter(None, self.week)):
            days = (DAY_NAMES[day][:3] for day in range(7) if self.week[day] == shifts)
            parts.append(f"{','.join(days)} {_shifts_text(shifts)}")
        numbered = enumerate(self.exceptions.items())
        for (_, shifts), run in groupby(numbered, lambda e: (e[1][0].toordinal() - e[0], e[1][1])):
            first, *others = (day for _, (day, _) in run)
            parts.append(f"{first}{f'..{others[-1]}' if others else ''} {_shifts_text(shifts)}")
        return "; ".join(parts)


ELAPSED = WorkingTime((((0, 24),),) * 7)


def _within_a_day(day_before: Shifts, own: Shifts) -> Shifts:
    night = ((0.0, end - 24) for _, end in day_before)
    return merged([*night, *((begin, min(end, 24)) for begin, end in own)])


def _common(one: Shifts, other: Shifts) -> Shifts:
    return merged((max(a, c), min(b, d)) for a, b in one for c, d in other)


def _shifts_text(shifts: Shifts) -> str:
    return " ".join(f"{hour_text(begin)}-{hour_text(end)}" for begin, end in shifts) or "off"


def working_time_of(calendar: Calendar) -> WorkingTime:
    """A calendar of whole days, which begin at 8:00 if they fit. Eight hours are office hours."""
    hours = calendar.hours_per_day
    begin = min(8, 24 - hours)
    shifts = OFFICE_DAY if hours == 8 else ((begin, begin + hours),)
    week = tuple(shifts if day in calendar.workdays else () for day in range(7))
    return WorkingTime(week, dict.fromkeys(calendar.holidays, ()))


def as_working_time(given: object) -> WorkingTime:
    """Read `elapsed`, or text such as `mon-fri; sat 08:00-12:00; 2027-12-24..2027-12-31 off`."""
    if isinstance(given, WorkingTime):
        return given
    if not isinstance(given, str):
        raise InputError(f'a calendar is text such as "mon-sat", not {quoted(given)}.')
    if given.strip().lower() == "elapsed":
        return ELAPSED
    week: dict[int, Shifts] = {}
    exceptions: dict[date, Shifts] = {}
    for part in filter(str.strip, given.lower().split(";")):
        days, off = re.subn(r"\boff\s*$", "", _SHIFT.sub("", part))
        shifts = tuple(shift(*times) for times in _SHIFT.findall(part))
        if days.strip()[:1].isdigit():
            if bool(off) == bool(shifts):
                raise InputError(
                    f'{quoted(part.strip())} needs either "off" or hours (8:00-12:00).'
                )
            for span in re.findall(r"[^,\s]+", re.sub(r"\s*\.\.\s*", "..", days)):
                first, dots, last = span.partition("..")
                ordinals = [parse_date(day).toordinal() for day in (first, last if dots else first)]
                if not 0 <= ordinals[1] - ordinals[0] < MAX_EXCEPTIONS - len(exceptions):
                    raise InputError(
                        f"{quoted(span)} must run forwards, and a calendar has at most "
                        f"{MAX_EXCEPTIONS:,} dates."
                    )
                for ordinal in range(ordinals[0], ordinals[1] + 1):
                    exceptions[date.fromordinal(ordinal)] = shifts
        else:
            week.update(dict.fromkeys(parse_workdays(days), () if off else shifts or OFFICE_DAY))
    if not any(week.values()):
        raise InputError(f'the calendar {quoted(given)} has no working week. Begin with "mon-fri".')
    return WorkingTime(tuple(week.get(day, ()) for day in range(7)), exceptions)
