"""The calendars of a Microsoft Project XML file."""

from calendar import monthrange
from datetime import date

from stochsched.errors import InputError
from stochsched.formats.text.record import Record, located
from stochsched.instances.calendars.working_hours import (
    OFFICE_DAY,
    Shifts,
    WorkingTime,
    shift,
)

MAX_EXCEPTION_DAYS = 2_000_000


class Calendars:
    """Reads each calendar when it is first asked for."""

    def __init__(self, project: Record) -> None:
        self._records = {record["UID"]: record for record in project.all("Calendars", "Calendar")}
        self._read: dict[str, WorkingTime] = {}
        self._days_left = MAX_EXCEPTION_DAYS

    def __contains__(self, uid: str) -> bool:
        return uid in self._records

    def get(self, uid: str, default: WorkingTime, derived: bool = True) -> WorkingTime:
        """A calendar. It may be derived from a base calendar, which itself is not."""
        if uid not in self._records:
            return default
        if uid not in self._read:
            record = self._records[uid]
            base = WorkingTime()
            if derived and record["BaseCalendarUID"] != uid:
                base = self.get(record["BaseCalendarUID"], base, derived=False)
            with located(record.place):
                self._read[uid] = self._derive(record, base)
        return self._read[uid]

    def _derive(self, record: Record, base: WorkingTime) -> WorkingTime:
        week = list(base.week)
        exceptions: dict[date, Shifts] = {}
        old_form: dict[date, Shifts] = {}
        for day in record.all("WeekDays", "WeekDay"):
            # Sunday is 1. Type 0 is an exception in the form that Project 2003 writes.
            if day_type := int(day.number("DayType")):
                week[(day_type - 2) % 7] = _shifts(day)
            else:
                old_form.update(dict.fromkeys(self._days(day), _shifts(day)))
        for period in record.all("WorkWeeks", "WorkWeek"):
            days = [*period.all("WeekDays", "WeekDay"), *period.all("WeekDay")]
            own = {(int(day.number("DayType")) - 2) % 7: _shifts(day) for day in days}
            dates = (d for d in self._days(period) if d not in base.exceptions)
            exceptions.update({d: own[d.weekday()] for d in dates if d.weekday() in own})
        exceptions.update(old_form)
        for exception in sorted(record.all("Exceptions", "Exception"), key=_rank):
            exceptions.update(dict.fromkeys(self._days(exception), _shifts(exception)))
        if not exceptions and tuple(week) == base.week:
            return base
        return WorkingTime(tuple(week), {**base.exceptions, **exceptions})

    def _days(self, exception: Record) -> list[date]:
        days = []
        for period in exception.all("TimePeriod"):
            first, last = period.moment("FromDate"), period.moment("ToDate")
            if first and last:
                ordinals = range(first.toordinal(), last.toordinal() + 1)
                self._days_left -= len(ordinals)
                if self._days_left < 0:
                    raise InputError(f"exceptions span more than {MAX_EXCEPTION_DAYS:,} days.")
                days += _recurring(exception, list(map(date.fromordinal, ordinals)))
        return days


def _rank(exception: Record) -> int:
    """Where they meet, weekly ones yield to monthly, yearly, daily, and those for certain dates."""
    kind = int(exception.number("Type", 1))
    is_one_off = kind == 7 and exception.number("Period", 1) <= 1
    return 4 if is_one_off else {6: 0, 4: 1, 5: 1, 2: 2, 3: 2, 7: 3, 8: 3}.get(kind, 4)


def _shifts(day: Record) -> Shifts:
    if not day.flag("DayWorking"):
        return ()
    times = [time for time in day.all("WorkingTimes", "WorkingTime") if time["FromTime"]]
    return tuple(shift(time["FromTime"], time["ToTime"]) for time in times) or OFFICE_DAY


def _recurring(exception: Record, days: list[date]) -> list[date]:
    """The days of a period on which the exception falls."""
    kind, period = exception.number("Type", 1), max(1, int(exception.number("Period", 1)))
    if not days or kind not in range(2, 9):
        return days
    first = days[0]
    if kind == 7:
        return days[::period]
    if kind == 8:
        return [day for day in days if day.weekday() < 5][::period]
    if kind == 6:
        sunday, mask = first.toordinal() // 7, int(exception.number("DaysOfWeek"))
        weeks = (day for day in days if (day.toordinal() // 7 - sunday) % period == 0)
        return [day for day in weeks if mask >> day.isoweekday() % 7 & 1]
    months = dict.fromkeys((day.year, day.month) for day in days)
    if kind in (2, 3):
        chosen = [month for month in months if month[1] == exception.number("Month") + 1]
    else:
        chosen = list(months)[::period]
    found = (_day_of_month(exception, *month, by_position=kind in (3, 5)) for month in chosen)
    return [day for day in found if first <= day <= days[-1]]


def _day_of_month(exception: Record, year: int, month: int, by_position: bool) -> date:
    days = [date(year, month, day + 1) for day in range(monthrange(year, month)[1])]
    position = int(exception.number("MonthDay", 1)) - 1
    if by_position:
        item = int(exception.number("MonthItem"))
        weekdays = {0: range(7), 1: range(5), 2: range(5, 7)}.get(item, [(item - 4) % 7])
        days = [day for day in days if day.weekday() in weekdays]
        position = int(exception.number("MonthPosition"))
        position = len(days) if position == 4 else position
    return days[max(0, min(position, len(days) - 1))]
