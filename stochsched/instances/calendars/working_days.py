"""Working days, which turn amounts of working time into dates."""

import math
import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from numbers import Real

from stochsched.errors import InputError, quoted
from stochsched.phrases import phrase

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEKS_PER_MONTH = 4

# Sums in single precision leave noise, which must not move a date by a whole day.
_SLACK = 1e-6


@dataclass(frozen=True)
class Calendar:
    """When the project starts, and which days are worked (Monday is 0).

    Time 0 is the morning of the first working day from `start`. A week is as many working days as
    `workdays` has, a month is four weeks, and periods count as days.

    Parameters
    ----------
    start
        A date, or its ISO text. Without one, there are no dates.
    workdays
        The days of the week that are worked.
    holidays
        Dates that are not worked.
    hours_per_day
        Converts hours to days.

    Examples
    --------
    >>> import stochsched as ss
    >>> calendar = ss.Calendar(start="2027-03-01", holidays=["2027-03-05"])
    >>> print(calendar.finish_date(5, "days"), calendar.time_until("2027-03-08", "hours"))
    2027-03-08 40.0
    """

    start: date | None = None
    workdays: tuple[int, ...] = (0, 1, 2, 3, 4)
    holidays: tuple[date, ...] = ()
    hours_per_day: float = 8.0

    def __post_init__(self) -> None:
        given = self.workdays
        workdays = parse_workdays(given) if isinstance(given, str) else tuple(given)
        if not workdays or any(day not in range(7) for day in workdays):
            raise InputError("the working days must be one or more of 0 (Monday) to 6 (Sunday).")
        hours = self.hours_per_day
        if isinstance(hours, bool) or not isinstance(hours, Real) or not 0 < hours <= 24:
            raise InputError(f"a working day has above 0 and up to 24 hours, not {quoted(hours)}.")
        holidays = [self.holidays] if isinstance(self.holidays, str | date) else self.holidays
        self.__dict__.update(
            start=None if self.start is None else _as_date(self.start),
            workdays=tuple(sorted(set(map(int, workdays)))),
            holidays=tuple(sorted(set(map(_as_date, holidays)))),
            hours_per_day=float(hours),
        )

    def days_per(self, time_unit: str) -> float:
        """The working days in one hour, day, week, month or period."""
        week = len(self.workdays)
        days = {
            "hours": 1 / self.hours_per_day,
            "days": 1,
            "weeks": week,
            "months": WEEKS_PER_MONTH * week,
            "periods": 1,
        }
        if time_unit not in days:
            raise InputError(f"the time unit is one of {', '.join(days)}, not {quoted(time_unit)}.")
        return float(days[time_unit])

    def start_date(self, time: float, time_unit: str) -> date:
        """The working day on which work begins once that much working time is used up."""
        return self._working_day(math.floor(self._days(time, time_unit) * (1 + _SLACK)))

    def finish_date(self, time: float, time_unit: str) -> date:
        """The working day on which that much working time is used up."""
        return self._working_day(max(0, math.ceil(self._days(time, time_unit) * (1 - _SLACK)) - 1))

    def time_until(self, day: date | str, time_unit: str) -> float:
        """The working time from the start to the end of that day; zero for earlier days."""
        return self._worked_through(_as_date(day).toordinal()) / self.days_per(time_unit)

    def _days(self, time: float, time_unit: str) -> float:
        if not time >= 0:
            raise InputError(f"a time of {time:g} {time_unit} has no date.")
        return min(time * self.days_per(time_unit), date.max.toordinal())

    @cached_property
    def _days_off(self) -> list[int]:
        return [day.toordinal() for day in self.holidays if day.weekday() in self.workdays]

    def _worked_through(self, last: int) -> int:
        """The working days from the start to the day with this ordinal, both included."""
        if self.start is None:
            raise InputError(
                phrase("dates need the project's start. Give {start}, as in 2027-03-01.")
            )
        first = self.start.toordinal()
        if last < first:
            return 0
        weeks, rest = divmod(last - first + 1, 7)
        odd_days = sum((day - self.start.weekday()) % 7 < rest for day in self.workdays)
        days_off = bisect_right(self._days_off, last) - bisect_left(self._days_off, first)
        return weeks * len(self.workdays) + odd_days - days_off

    def _working_day(self, days_before: int) -> date:
        ordinals = range(date.max.toordinal() + 1)
        ordinal = bisect_right(ordinals, days_before, key=self._worked_through)
        if ordinal not in ordinals:
            raise InputError(phrase("the project runs past the year 9999. Check {time_unit}."))
        return date.fromordinal(ordinal)


def _as_date(day: object) -> date:
    if isinstance(day, str):
        return parse_date(day)
    if not isinstance(day, date):
        raise InputError(f"{quoted(day)} is not a date.")
    return day.date() if isinstance(day, datetime) else day


def parse_date(text: str) -> date:
    """Read a date that has its year first, since 01/02/2027 is two different days.

    Examples
    --------
    >>> from stochsched.instances.calendars.working_days import parse_date
    >>> parse_date("2027-02-01")
    datetime.date(2027, 2, 1)
    """
    if match := re.fullmatch(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)", text.strip()):
        try:
            return date(int(match[1]), int(match[3]), int(match[4]))
        except ValueError:
            raise InputError(f"there is no day {quoted(text)} (year-month-day).") from None
    day_or_month_first = re.fullmatch(r"\d\d?([-/.])\d\d?\1\d{2,4}", text.strip())
    cause = "is read differently from country to country" if day_or_month_first else "is not a date"
    raise InputError(f"{quoted(text)} {cause}. Write year-month-day, as in 2027-03-01.")


def parse_workdays(text: str) -> tuple[int, ...]:
    """Read days and ranges of days, such as `mon-fri`, `sun-thu` or `mon,tue,thu`.

    Examples
    --------
    >>> from stochsched.instances.calendars.working_days import parse_workdays
    >>> parse_workdays("sat-mon,wed")
    (0, 2, 5, 6)
    """
    days: set[int] = set()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip(" ,;").lower())):
        first, dash, last = part.partition("-")
        begin, end = _weekday(first), _weekday(last if dash else first)
        days.update((begin + step) % 7 for step in range((end - begin) % 7 + 1))
    return tuple(sorted(days))


def _weekday(word: str) -> int:
    for number, name in enumerate(DAY_NAMES):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise InputError(f"{quoted(word)} is not a day of the week. Write mon-fri or mon,tue,thu.")
