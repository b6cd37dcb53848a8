"""How a plan counts time: in working time alone if it can, and in real time if it must."""

from dataclasses import replace
from datetime import datetime, time

from stochsched.formats.plans.plan import Plan, Task
from stochsched.instances.calendars.arithmetic import Hours, SteadyHours
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_hours import (
    ELAPSED,
    WorkingTime,
    hours_in,
    working_time_of,
)


def _may_last(task: Task) -> bool:
    return any(way.duration or way.law for way in task.ways)


class Timing:
    """The plan's own times, which are real if it `is_real`, and else in the plan's unit."""

    def __init__(self, plan: Plan, is_real: bool = False) -> None:
        self.plan, self.steady = plan, SteadyHours()
        self._hours: dict[WorkingTime, Hours] = {}
        self.origin, self.is_real = None, False
        if plan.calendars and plan.calendar and plan.calendar.start:
            self.origin = datetime.combine(plan.calendar.start, plan.calendars.start_time)
            self.working = plan.calendars.main or working_time_of(plan.calendar)
            tasks = plan.tasks
            self.is_real = bool(
                is_real
                or any(t.calendar and (_may_last(t) or t.opens_work) for t in tasks)
                or any(link.calendar and (link.lag or link.share) for link in plan.links)
                or plan.calendars.capacities
                or plan.calendars.resources
                or plan.calendars.release
            )

    def dated(self, working: WorkingTime | None = None) -> Hours:
        """A calendar in real time, or else the main one. The plan must have an origin."""
        working = working or self.working
        if working not in self._hours:
            assert self.origin
            unit = working.hours_per(self.plan.time_unit)
            self._hours[working] = Hours(working, self.origin, unit)
        return self._hours[working]

    def hours(self, working: WorkingTime | None = None) -> SteadyHours:
        return self.dated(working) if self.is_real else self.steady

    def of_task(self, task: Task) -> SteadyHours:
        """A milestone happens at any hour, unless it is one that opens work."""
        lasts = task.duration or task.opens_work or (task.law and task.law.mean)
        return self.hours(task.calendar if lasts else ELAPSED)

    def at(self, real: float) -> float:
        """The plan's own time for a real time."""
        if self.is_real or not real or self.origin is None:
            return real
        return round(self.dated().between(0.0, real), 9)

    def own_calendar(self, hours: SteadyHours) -> WorkingTime | None:
        """None stands for the main calendar."""
        return None if hours is self.hours() else hours.working

    def for_project(self, tasks: list[Task]) -> dict:
        """The project's `calendar` and `calendars`. Whole and equal days need only the first."""
        calendar, calendars = self.plan.calendar, self.plan.calendars
        if not (self.origin and calendar and calendars):
            return {"calendar": calendar}
        if self.is_real:
            timed = [t for t in tasks if t.opens_work or (t.calendar and _may_last(t))]
            jobs = {task.id: task.calendar or self.working for task in timed}
            return {"calendar": calendar, "calendars": replace(calendars, jobs=jobs)}
        start, main, working = self.origin.date(), self.dated(), self.working
        usual = {round(hours_in(shifts), 2) for shifts in working.week if shifts}
        is_even = len(usual) == 1 and all(
            not shifts or (working.week[day.weekday()] and round(hours_in(shifts), 2) in usual)
            for day, shifts in working.since(start).exceptions.items()
        )
        midnight = (datetime.combine(start, time()) - self.origin).total_seconds() / 3600
        is_over = main.between(0.0, midnight + 24) == 0
        if not (is_even and (is_over or main.between(midnight, 0.0) == 0)):
            main_only = Calendars(main=working.since(start), start_time=calendars.start_time)
            return {"calendar": calendar, "calendars": main_only}
        if is_over:
            start = calendar.start_date(bool(working.on(start)), "days")
        holidays = tuple(day for day in calendar.holidays if day >= start)
        return {"calendar": replace(calendar, start=start, holidays=holidays)}
