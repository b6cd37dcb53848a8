"""The clock that turns a planning tool's dates and hours into a plan's."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Plan, Task
from stochsched.instances.calendars.arithmetic import Hours, real_time
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.calendars.working_hours import OFFICE_WEEK, WorkingTime
from stochsched.instances.units import asked_unit


def parse_moment(text: str) -> datetime | None:
    """An ISO date and time, whose numbers may lack their zeros, or None for no text."""
    if not text:
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text).replace(tzinfo=None)
    try:
        padded = re.sub(r"(?<=[-: T])(?=\d(?!\d))", "0", text)
        return datetime.fromisoformat(padded).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a date in the form year-month-day.") from None


class Assignment(NamedTuple):
    """A resource's calendar, and the hours that it has yet to work on a task."""

    working: WorkingTime
    hours: float


class Clock:
    """Gives the plan its calendars and time unit, and converts the file's hours and dates."""

    def __init__(
        self,
        plan: Plan,
        working: WorkingTime,
        origin: datetime | None,
        stated_hours_per_day: float | None,
        time_unit: str | None,
    ) -> None:
        if not working.hours_per_week:
            plan.warnings.add("The calendar has no working time; Monday to Friday is assumed.")
            working = replace(working, week=OFFICE_WEEK)
        self.plan, self.working, self.origin = plan, working, origin
        self._hours: dict[WorkingTime, Hours] = {}
        self._own: dict[WorkingTime, WorkingTime | None] = {working: None}
        hours = min(24, working.hours_per("days"))
        start = origin.date() if origin else None
        days_off = (day for day, shifts in working.exceptions.items() if not shifts)
        holidays = tuple(day for day in days_off if day >= (start or date.min))
        plan.calendar = Calendar(start, working.workdays, holidays, hours)
        plan.calendars = Calendars(main=working, start_time=origin.time()) if origin else None
        plan.time_unit, plan.default_limits = asked_unit(time_unit) or "days", True
        if stated_hours_per_day and abs(stated_hours_per_day - hours) > 0.02:
            # In the file's own days the dates would be wrong; in the calendar's, the durations.
            plan.time_unit = asked_unit(time_unit) or "hours"
            plan.assumptions.add(
                f"The file shows durations in days of {stated_hours_per_day:g} hours, but its "
                f"calendar works {hours:.3g} hours a day. Times here are in {plan.time_unit}, "
                "and dates follow the calendar."
            )

    def time(self, moment: datetime | None) -> float:
        """The real time of a date: negative before the origin, and 0 if either is unknown."""
        return real_time(self.origin, moment) if moment and self.origin else 0.0

    def hours_between(
        self, first: datetime, last: datetime, working: WorkingTime | None = None
    ) -> float:
        """On that calendar, or else on the main one."""
        hours, zero = self._hours_of(working)
        return hours.between(real_time(zero, first), real_time(zero, last))

    def time_after(self, began: datetime, hours: float, working: WorkingTime) -> float:
        """The real time at which so many hours of work were done."""
        return self._hours_of(working)[0].add(self.time(began), hours) if self.origin else 0.0

    def _hours_of(self, working: WorkingTime | None) -> tuple[Hours, datetime]:
        working, zero = self.own(working) or self.working, self.origin or datetime(2000, 1, 3)
        if working not in self._hours:
            self._hours[working] = Hours(working, zero, 1.0)
        return self._hours[working], zero

    def own(self, working: WorkingTime | None) -> WorkingTime | None:
        """The calendar, or None if it is the main one from the origin on, or cannot be used."""
        if working is not None and working not in self._own:
            first = self.origin.date() if self.origin else date.min
            differs = working.since(first) != self.working.since(first)
            if differs and not (self.origin and working.hours_per_week):
                self.plan.warnings.add(
                    "The file has no start date, or a calendar without working time. What is on "
                    "such a calendar follows the project's."
                )
                differs = False
            self._own[working] = working if differs else None
        return working and self._own[working]

    def length(self, hours: float, working: WorkingTime | None = None) -> float:
        """Hours in the plan's unit, as that calendar or else the main one has it."""
        return round(hours / (self.own(working) or self.working).hours_per(self.plan.time_unit), 12)

    def set_duration(self, task: Task, planned: float, left: float, working: WorkingTime) -> None:
        """Give the task its planned and remaining hours, which count on its own calendar."""
        if min(planned, left) < 0:
            raise InputError("the duration is negative.")
        task.calendar = self.own(working)
        task.duration = self.length(left, working)
        task.spent = self.length(max(0, planned - left), working)

    def last_of(
        self, task: Task, own: WorkingTime | None, staff: list[Assignment], start: datetime | None
    ) -> Assignment:
        """Each resource works by its own calendar, within the task's if it has one.

        The assignment that ends last, from the file's `start` on, ends the task.
        """
        narrowed = []
        for working, hours in dict.fromkeys(staff):
            if own and not (working & own).hours_per_week:
                sentence = "Tasks whose calendars share no working time {} follow a resource's."
                self.plan.warnings.add(sentence, task.label)
            elif own:
                working &= own
            narrowed.append(Assignment(working, hours))
        if not self.origin or len({self.own(one.working) for one in narrowed}) == 1:
            return max(narrowed, key=lambda one: one.hours)
        self.plan.assumptions.add(
            "Tasks whose resources work at different times {} follow the one that ends last in "
            "the file.",
            task.label,
        )
        began = max(start or self.origin, self.origin)

        def lateness(one: Assignment) -> tuple[float, float]:
            opens = self._hours_of(one.working)[0].opens(self.time(began))
            return round(self.time_after(began, one.hours, one.working), 6), -opens

        return max(narrowed, key=lateness)

    def constrain(self, task: Task, kind: str, moment: datetime | None) -> None:
        """Keep the side of a date constraint that waiting can keep, and note the other."""
        if moment is None or not kind.startswith(("start", "finish", "mandatory", "deadline")):
            self.plan.warnings.add(f'Date constraints "{kind}" {{}} are not modelled.', task.label)
            if kind == "as late as possible":
                task.recorded = task.recorded._replace(as_late_as_possible=True)
            return
        if kind != "deadline" and not kind.endswith("no later than"):
            if "finish" in kind:
                task.not_done_before = max(task.not_done_before or 0.0, self.time(moment))
            else:
                task.release = max(task.release, self.time(moment))
        if not kind.endswith("no earlier than"):
            task.limits.append((kind, moment))

    def set_capacity(self, name: str, levels: Mapping[datetime, float]) -> None:
        """Enter a resource's units from each date on. The first hold until then too."""
        plan, dated = self.plan, sorted(levels.items())
        begun = sum(self.time(day) <= 0 for day, _ in dated)
        ahead = dict(dated[max(0, begun - 1) :])
        plan.capacities[name] = max(ahead.values())
        if plan.calendars and self.origin and len(set(ahead.values())) > 1:
            ahead[self.origin] = ahead.pop(min(ahead))
            changes = {**plan.calendars.capacities, name: ahead}
            plan.calendars = replace(plan.calendars, capacities=changes)

    def note_progress(self, tasks: list[Task]) -> None:
        """Say that the project is what remains, if any of these tasks has begun."""
        assumptions = self.plan.assumptions
        since = f"from {self.origin.date()}" if self.origin else "now"
        for task in tasks:
            if task.started is not None:
                assumptions.add(f"The project is the work that remains {since}.")
            if task.finished is not None:
                assumptions.add("Finished tasks {} are left out.", task.label)
            elif task.started is not None:
                assumptions.add(
                    "Running tasks {} have their remaining durations, and resume as soon as their "
                    "links and the policy let them.",
                    task.label,
                )
