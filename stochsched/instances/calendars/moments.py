"""Moments on a project's clock, which people give as dates or as times."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from numbers import Real

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.working_days import Calendar, parse_date
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers, is_quantity
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.instances.units import converted
from stochsched.phrases import phrase

Moment = float | date | str
# A value within this share of a deadline meets it, so that rounding never makes a run late.
# It is no round number, since decimal durations could add up to a round one exactly.
DEADLINE_GRACE = 1.0001e-6


def time_or_date(project: Project, given: Moment, numbers: Numbers | None = None) -> float | date:
    """Read a date, or a time such as `40` or `8 weeks`."""
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    if isinstance(given, Real):
        return checked_duration(given, "the time")
    text = str(given).strip()
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d", text):
        raise InputError(f"{quoted(text)} looks like a date. Write it as in 2027-03-01.")
    if not is_quantity(text) or text.count(".") == 2:
        return parse_date(text)
    amount, unit = (numbers or Numbers(None, (), ",")).quantity(text)
    if unit == "%":
        raise InputError(f"{quoted(text)} is a percentage, not a time or a date.")
    calendar = project.calendar or Calendar()
    time = converted(amount, unit or project.time_unit, project.time_unit, calendar)
    return checked_duration(time, "the time")


def time_of(project: Project, given: Moment, morning: bool = False) -> float:
    """The time since the project's start. A date means its evening, or else its `morning`."""
    moment = time_or_date(project, given)
    if not isinstance(moment, date):
        return moment
    calendar = project.calendar or Calendar()
    if calendar.start and moment < calendar.start:
        raise InputError(
            f"{moment} is before the project's start, {calendar.start}. "
            + phrase("Check the date, or give {start}.")
        )
    if morning and moment == calendar.start:
        return 0.0
    if project.calendars:
        timeline = project.timeline
        return timeline.time(real_time(timeline.origin, moment) + (0 if morning else 24))
    return calendar.time_until(moment - timedelta(days=morning), project.time_unit)


def date_of(project: Project, time: float, morning: bool = False) -> date | None:
    """The day on which work ends at that time, or begins if `morning`. None if there is none."""
    calendar = project.calendar
    if not (calendar and calendar.start and math.isfinite(time)):
        return None
    try:
        if project.calendars:
            return project.timeline.day(time, morning) if time >= 0 else None
        return (calendar.start_date if morning else calendar.finish_date)(time, project.time_unit)
    except InputError:
        return None


def days_in(texts: Iterable[str]) -> list[date]:
    """Read dates and ranges of dates, as in `2027-05-03,2027-12-24..2027-12-31`."""
    days = []
    for text in texts:
        for part in re.findall(r"[^,;\s]+", re.sub(r"\s*\.\.\s*", "..", text)):
            first, dots, last = part.partition("..")
            begin, end = parse_date(first), parse_date(last if dots else first)
            if not 0 <= (end - begin).days <= 366:
                raise InputError(f"{quoted(part)} must run forwards, and for at most a year.")
            days += [begin + timedelta(days=step) for step in range((end - begin).days + 1)]
    return days


def to_the_day(project: Project, deadline: float) -> float:
    """A deadline for a test that grants `DEADLINE_GRACE`, which under calendars spans a weekend."""
    return deadline * (1 + 1e-14) / (1 + DEADLINE_GRACE) if project.has_calendars else deadline


def time_spent(project: Project, job: int, start: float, end: float) -> float:
    """The working time between two moments, on the job's own calendar."""
    if not project.has_calendars:
        return end - start
    real = project.timeline.real
    return project.timeline.jobs[job].between(real(start), real(end))


def days_per_unit(project: Project) -> float:
    """The working days in a unit of the project's time. A period counts as one."""
    if project.time_unit == "periods":
        return 1.0
    return converted(1, project.time_unit, "days", project.calendar or Calendar())
