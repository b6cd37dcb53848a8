"""The resources and assignments of a Microsoft Project XML file."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

from stochsched.errors import InputError, quoted
from stochsched.formats.ms_project.mspdi_calendars import Calendars
from stochsched.formats.plans.plan import Task
from stochsched.formats.plans.plan_clock import Assignment, Clock
from stochsched.formats.text.record import Record, located
from stochsched.instances.calendars.working_hours import merged
from stochsched.instances.job import checked_units

# Project writes "not available" as a date in its last year.
_NEVER = datetime(2049, 12, 31)
_REMAINING_WORK = 1
_AMOUNT = r"(\d{1,12}(?:\.\d+)?)"
_DURATION = re.compile(
    rf"(-?)P(?:0+Y)?(?:0+M)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?"
)


class Resources:
    def __init__(self, project: Record, calendars: Calendars, clock: Clock) -> None:
        self.project, self.clock, self.plan = project, clock, clock.plan
        self.calendars = {
            record["UID"]: calendars.get(record["CalendarUID"], clock.working)
            for record in project.all("Resources", "Resource")
            if _works(record) and (record["UID"] != "0" or record["Name"])
        }
        self.assignments: dict[str, list[Record]] = {}
        for record in project.all("Assignments", "Assignment"):
            self.assignments.setdefault(record["TaskUID"], []).append(record)

    def staff_of(self, uid: str, left: float) -> list[Assignment]:
        """Of a task with so many hours left. Where its resources work at different times, those
        count every hour in which any of them does, so each one's own come from its work.
        """
        own = [one for one in self.assignments.get(uid, ()) if one["ResourceUID"] in self.calendars]
        calendars, found = [self.calendars[one["ResourceUID"]] for one in own], []
        differ = len(set(map(self.clock.own, calendars))) > 1
        for one, working in zip(own, calendars, strict=True):
            work = hours_of(one, "RemainingWork" if one["RemainingWork"] else "Work")
            is_even = differ and work > 0 and one.number("Units", 1) > 0
            is_even = is_even and not (one.number("Delay") or one.number("WorkContour"))
            found.append(
                Assignment(working, min(left, work / one.number("Units", 1)) if is_even else left)
            )
        return found

    def periods_of(self, uid: str) -> list[tuple[datetime, datetime]]:
        """When any of a task's assignments has work left, if the file says, in order."""
        periods = []
        for assignment in self.assignments.get(uid, ()):
            for part in assignment.all("TimephasedData"):
                if part.number("Type") == _REMAINING_WORK and re.match("P.*[1-9]", part["Value"]):
                    begin, end = part.moment("Start"), part.moment("Finish")
                    periods += [(begin, end)] if begin and end else []
        return list(merged(periods))

    def give_to(self, tasks: Mapping[str, Task]) -> None:
        """Enter the capacities in the plan, and the demands in its tasks, which are by UID."""
        plan = self.plan
        names: dict[str, str | None] = {}
        for record in self.project.all("Resources", "Resource"):
            uid, name = record["UID"], record["Name"] or f"Resource {record['UID']}"
            names[uid] = None
            if record.flag("IsNull") or (uid == "0" and not record["Name"]):
                continue
            if not _works(record):
                plan.assumptions.add("Material and cost resources {} limit nothing.", name)
                continue
            name = names[uid] = f"{name} ({uid})" if name in plan.capacities else name
            with located(record.place):
                self.clock.set_capacity(name, _availability(record))
        for record in self.project.all("Assignments", "Assignment"):
            if (task := tasks.get(record["TaskUID"])) is None or task.is_inactive:
                continue
            if resource := names.get(record["ResourceUID"]):
                with located(record.place):
                    units = checked_units(record.number("Units", 1), "Units")
                task.demands[resource] = task.demands.get(resource, 0) + units
                if record.number("Delay") or record.number("WorkContour"):
                    plan.warnings.add(
                        "Delayed or uneven assignments {} are held throughout their tasks.",
                        task.label,
                    )
            elif record["ResourceUID"] not in names and record.number("ResourceUID") > 0:
                plan.warnings.add("Assignments of unknown resources {} are left out.", task.label)


def _works(resource: Record) -> bool:
    return resource.number("Type", 1) == 1 and not resource.flag("IsCostResource")


def _availability(resource: Record) -> dict[datetime, float]:
    """The units from each date on. Outside its periods, a resource has none."""
    periods = resource.all("AvailabilityPeriods", "AvailabilityPeriod")
    most = resource.number("MaxUnits", 1)
    levels = {datetime.min: 0.0 if periods else checked_units(most, "MaxUnits")}
    for period in sorted(periods, key=lambda p: p.moment("AvailableFrom") or datetime.min):
        units = checked_units(period.number("AvailableUnits", most), "AvailableUnits")
        levels[period.moment("AvailableFrom") or datetime.min] = units
        if (last := period.moment("AvailableTo")) and last < _NEVER:
            levels[last + timedelta(minutes=last.minute % 5 == 4)] = 0.0
    return levels


def hours_of(record: Record, name: str) -> float:
    match = _DURATION.fullmatch(record[name] or "P")
    if not match:
        cause = f"{name} is {quoted(record[name])}, not a duration such as PT8H0M0S."
        raise InputError(cause, record.place)
    days, hours, minutes, seconds = (float(amount or 0) for amount in match.groups()[1:])
    return (24 * days + hours + minutes / 60 + seconds / 3600) * (-1 if match[1] else 1)
