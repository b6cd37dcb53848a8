"""Microsoft Project XML, after Microsoft's Project XML Data Interchange schema reference."""

import math
import re
from datetime import datetime, timedelta
from pathlib import PurePath

from stochsched.errors import InputError, quoted
from stochsched.formats.ms_project.mspdi_calendars import Calendars
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.assembly import as_project
from stochsched.formats.plans.plan import Link, Plan, Task, nest
from stochsched.formats.plans.plan_clock import Clock
from stochsched.formats.text.record import Record, located
from stochsched.formats.text.source import Source
from stochsched.formats.text.xml_records import parse_xml
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime
from stochsched.instances.job import checked_units
from stochsched.instances.project import Project
from stochsched.instances.recorded import RecordedTask

_LINK_TYPES = {0: "FF", 1: "FS", 2: "SF", 3: "SS"}
_CONSTRAINTS = {
    1: "as late as possible",
    2: "mandatory start",
    3: "mandatory finish",
    4: "start no earlier than",
    5: "start no later than",
    6: "finish no earlier than",
    7: "finish no later than",
}
# Codes of DurationFormat and LagFormat. Adding 32 marks an amount as estimated.
_ELAPSED = (4, 6, 8, 10, 12)
_PERCENT = (19, 20)
# Project writes "not available" as a date in its last year.
_NEVER = datetime(2049, 12, 31)
_TENTHS_OF_A_MINUTE_PER_HOUR = 600
_AMOUNT = r"(\d{1,12}(?:\.\d+)?)"
_DURATION = re.compile(
    rf"(-?)P(?:0+Y)?(?:0+M)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?"
)


def matches(source: Source) -> bool:
    """Whether the file is XML. Of other kinds of XML, `read` says what to export instead."""
    head = source.data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return bool(re.match(rb"<(\?xml|!DOCTYPE|!--|(\w+:)?Project\b)", head))


def read(source: Source, options: ReadOptions) -> Project:
    """The work that remains in a Microsoft Project XML file."""
    projects = parse_xml(source, skipped=("TimephasedData", "Baseline")).all("Project")
    if not projects:
        raise InputError(
            "this XML is no Microsoft Project plan. From Project, save as XML; from Primavera, "
            "export as XER or XML; from a spreadsheet, save as XLSX or CSV.",
            source.name,
        )
    with located(source.name):
        return as_project(_MspdiReader(source, projects[0], options).plan, options)


def write(project: Project) -> tuple[bytes, list[str]]:
    """The project as XML that Microsoft Project opens, and warnings about what that cannot hold."""
    from stochsched.formats.ms_project.mspdi_writing import project_xml

    return project_xml(project)


class _MspdiReader:
    def __init__(self, source: Source, project: Record, options: ReadOptions) -> None:
        name = project["Title"] or PurePath(project["Name"] or source.name).stem
        self.project = project
        self.plan = plan = Plan(source.name, name)
        self.calendars = Calendars(project)
        self.records = self._task_records()
        stated_day = project.number("MinutesPerDay") / 60
        usual = WorkingTime((((8, 8 + min(stated_day, 24)),),) * 5 + ((), ()))
        working = self.calendars.get(project["CalendarUID"] or "1", usual)
        if not stated_day and working is usual:
            working = WorkingTime()
        self.clock = Clock(plan, working, self._origin(), stated_day, options.time_unit)
        self.numbers: dict[str, int] = {}
        self.staff = self._resource_calendars()
        plan.finish = project.moment("FinishDate")
        self._read_tasks()
        for number, record in enumerate(self.records):
            for link in record.all("PredecessorLink"):
                self._read_link(link, number)
        self._read_resources()
        if not project.flag("ScheduleFromStart", default=True):
            plan.warnings.add("The file is scheduled from its finish; here tasks start early.")

    def _task_records(self) -> list[Record]:
        records = []
        for record in self.project.all("Tasks", "Task"):
            if not record.flag("Active", default=True) and not record.flag("IsNull"):
                self.plan.warnings.add("Inactive tasks {} are left out.", record["Name"])
            elif not record.flag("IsNull") and not _is_whole_project(record):
                records.append(record)
        return records

    def _origin(self) -> datetime | None:
        """The status date once work has begun, and the project's start until then."""
        start = self.project.moment("StartDate")
        if start is None:
            start = min(filter(None, (r.moment("Start") for r in self.records)), default=None)
        begun = [r for r in self.records if _has_begun(r) and not r.flag("ExternalTask")]
        if not begun:
            return start
        if status := self.project.moment("StatusDate"):
            return status
        self.plan.assumptions.add(
            "The file has no status date; its last recorded work is taken, unless work that "
            "remains is planned before that."
        )
        dates = [r.moment(name) for r in begun for name in ("ActualStart", "ActualFinish", "Stop")]
        last = max(filter(None, [start, *dates]), default=None)
        remaining = (r for r in self.records if not (_is_done(r) or r.flag("Summary")))
        resumed = [r.moment("Resume" if _has_begun(r) else "Start") for r in remaining]
        return min(filter(None, [last, *resumed]), default=None)

    def _resource_calendars(self) -> dict[str, list[WorkingTime]]:
        """For each task's UID, the calendars of the work resources that are assigned to it."""
        own = {
            record["UID"]: self.calendars.get(record["CalendarUID"], self.clock.working)
            for record in self.project.all("Resources", "Resource")
            if _works(record) and (record["UID"] != "0" or record["Name"])
        }
        found: dict[str, list[WorkingTime]] = {}
        for record in self.project.all("Assignments", "Assignment"):
            if record["ResourceUID"] in own:
                found.setdefault(record["TaskUID"], []).append(own[record["ResourceUID"]])
        return found

    def _working_time(self, task: Task, record: Record) -> WorkingTime:
        """The resources' calendars stand in for the project's, and narrow the task's own."""
        if record.number("DurationFormat") % 32 in _ELAPSED:
            return ELAPSED
        own = self.calendars.get(record["CalendarUID"], self.clock.working)
        staff = self.staff.get(record["UID"], [])
        has_own = record["CalendarUID"] in self.calendars
        if not staff or (has_own and record.flag("IgnoreResourceCalendar")):
            return own
        return self.clock.shared(task, own if has_own else None, staff)

    def _read_tasks(self) -> None:
        plan, records = self.plan, self.records
        shown = {record["ID"] for record in records} - {""}
        id_field = "ID" if len(shown) == len(records) else "UID"
        for record in records:
            if not record["UID"] or record["UID"] in self.numbers:
                raise InputError("this task has no UID of its own.", record.place)
            task = Task(record[id_field], record["Name"], record.place)
            self.numbers[record["UID"]] = plan.add(task)
        nest(plan.tasks, [record.number("OutlineLevel", 1) for record in records])
        summaries = {task.parent for task in plan.tasks}
        own = []
        for number, (task, record) in enumerate(zip(plan.tasks, records, strict=True)):
            with located(record.place):
                if record.flag("ExternalTask"):
                    task.started = self.clock.time(record.moment("Start"))
                    task.finished = self.clock.time(record.moment("Finish"))
                    plan.warnings.add("Tasks of other projects {} keep their dates.", task.label)
                    continue
                if number not in summaries:
                    self._read_work(task, record)
                    own.append(task)
                if task.started is None:
                    self._read_dates(task, record)
                if task.finished is None and record["Deadline"]:
                    self.clock.constrain(task, "deadline", record.moment("Deadline"))
                if task.limits and number in summaries:
                    plan.warnings.add("Due dates of summaries {} are not checked.", task.label)
        self.clock.note_progress(own)

    def _read_work(self, task: Task, record: Record) -> None:
        clock, warnings = self.clock, self.plan.warnings
        working = self._working_time(task, record)
        planned = left = _hours(record, "Duration")
        if not record["Duration"] and not record.flag("Milestone"):
            start, finish = record.moment("Start"), record.moment("Finish")
            span = clock.hours_between(start, finish) if start and finish else 0.0
            planned, left, working = 0.0, max(0.0, span), clock.working
            warnings.add("Tasks without a duration {} take that of their dates, or 0.", task.label)
        if _has_begun(record):
            done = record.number("PercentComplete", 100 if record["ActualFinish"] else 0) / 100
            # Without a status date, work that is done may lie after work that is not.
            latest = 0.0 if self.project["StatusDate"] else math.inf
            began, ended = (
                record.moment(f"Actual{e}") or record.moment(e) for e in ("Start", "Finish")
            )
            task.started = min(latest, clock.time(began))
            if _is_done(record):
                left, task.finished = 0.0, min(latest, clock.time(ended))
            elif record["RemainingDuration"]:
                left = _hours(record, "RemainingDuration")
            else:
                left *= 1 - done
            if began and not self.project["StatusDate"]:
                task.release = clock.time_after(began, planned - left, working)
            task.release = max(task.release, clock.time(record.moment("Resume")))
        clock.set_duration(task, planned, left, working)
        dates = (record.moment(end) or record.moment(f"Early{end}") for end in ("Start", "Finish"))
        task.recorded = RecordedTask(record["WBS"] or record["OutlineNumber"], (), *dates)
        if record.flag("IsSubproject"):
            warnings.add("Subprojects in other files {} count as one task each.", task.label)

    def _read_dates(self, task: Task, record: Record) -> None:
        warnings = self.plan.warnings
        if kind := _CONSTRAINTS.get(int(record.number("ConstraintType"))):
            self.clock.constrain(task, kind, record.moment("ConstraintDate"))
        if record.flag("Manual"):
            if not record.all("PredecessorLink"):
                task.release = max(task.release, self.clock.time(record.moment("Start")))
            warnings.add(
                "Manually scheduled tasks {} follow their links or, if they have none, wait for "
                "their start dates.",
                task.label,
            )
            task.causes.append("it is scheduled manually there")
        if record.number("LevelingDelay"):
            task.causes.append("it has a levelling delay there")
            warnings.add("Levelling delays {} are left out: the policy levels anew.", task.label)

    def _read_link(self, record: Record, after: int) -> None:
        plan = self.plan
        before = self.numbers.get(record["PredecessorUID"])
        if before is None or (
            record.flag("CrossProject") and not self.records[before].flag("ExternalTask")
        ):
            plan.warnings.add(
                "Links from tasks that are inactive or not in the file are left out. They lead "
                "to these tasks {}.",
                plan.tasks[after].label,
            )
            return
        kind = _LINK_TYPES.get(int(record.number("Type", 1)))
        if kind is None:
            raise InputError(
                f"the link's Type is {quoted(record['Type'])}, not 0 to 3.", record.place
            )
        lag, unit = record.number("LinkLag"), record.number("LagFormat") % 32
        # A lag counts on the calendar that the later task was given.
        working = self.calendars.get(self.records[after]["CalendarUID"], self.clock.working)
        own = self.clock.own(ELAPSED if unit in (*_ELAPSED, 20) else working) if lag else None
        if unit in _PERCENT:
            plan.links.append(Link(before, after, kind, share=lag / 100, calendar=own))
        else:
            length = self.clock.length(lag / _TENTHS_OF_A_MINUTE_PER_HOUR, own)
            plan.links.append(Link(before, after, kind, length, calendar=own))

    def _read_resources(self) -> None:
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
            if record["TaskUID"] not in self.numbers:
                continue
            task = plan.tasks[self.numbers[record["TaskUID"]]]
            if resource := names.get(record["ResourceUID"]):
                with located(record.place):
                    units = checked_units(record.number("Units", 1), "Units")
                task.demands[resource] = task.demands.get(resource, 0) + units
                if record.number("Delay") or record.number("WorkContour"):
                    task.causes.append("it has a delayed or uneven assignment there")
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


def _is_whole_project(record: Record) -> bool:
    return record["UID"] == "0" and (record["OutlineLevel"] == "0" or record.flag("Summary"))


def _is_done(record: Record) -> bool:
    done = record.number("PercentComplete", 100 if record["ActualFinish"] else 0)
    return _has_begun(record) and done >= 100


def _has_begun(record: Record) -> bool:
    # Some writers fill the actual dates of unstarted tasks, so those alone prove nothing.
    if record["PercentComplete"]:
        return record.number("PercentComplete") > 0 or _hours(record, "ActualDuration") > 0
    return bool(record["ActualFinish"]) or _hours(record, "ActualDuration") > 0


def _hours(record: Record, name: str) -> float:
    match = _DURATION.fullmatch(record[name] or "P")
    if not match:
        cause = f"{name} is {quoted(record[name])}, not a duration such as PT8H0M0S."
        raise InputError(cause, record.place)
    days, hours, minutes, seconds = (float(amount or 0) for amount in match.groups()[1:])
    return (24 * days + hours + minutes / 60 + seconds / 3600) * (-1 if match[1] else 1)
