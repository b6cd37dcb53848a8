"""Microsoft Project XML, after Microsoft's Project XML Data Interchange schema reference."""

import math
import re
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import PurePath

from stochsched.errors import InputError, quoted
from stochsched.formats.ms_project.mspdi_calendars import Calendars
from stochsched.formats.ms_project.mspdi_costs import give_costs
from stochsched.formats.ms_project.mspdi_resources import Resources, hours_of
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.assembly import as_project
from stochsched.formats.plans.plan import Link, Plan, StatedLink, Task, Tracking, nest
from stochsched.formats.plans.plan_clock import Assignment, Clock
from stochsched.formats.text.record import Record, located
from stochsched.formats.text.source import Source
from stochsched.formats.text.xml_records import parse_xml
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime
from stochsched.instances.project import Project
from stochsched.instances.recorded import RecordedTask

LINK_TYPES = {0: "FF", 1: "FS", 2: "SF", 3: "SS"}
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
_TENTHS_OF_A_MINUTE_PER_HOUR = 600


def matches(source: Source) -> bool:
    """Whether the file is XML. Of other kinds of XML, `read` says what to export instead."""
    head = source.data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return bool(re.match(rb"<(\?xml|!DOCTYPE|!--|(\w+:)?Project\b)", head))


def read(source: Source, options: ReadOptions) -> Project:
    """The work that remains in a Microsoft Project XML file."""
    projects = parse_xml(source, skipped=()).all("Project")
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
        self.resources = Resources(project, self.calendars, self.clock)
        plan.finish = project.moment("FinishDate")
        plan.status_date = project.moment("StatusDate")
        self._read_tasks()
        for number, record in enumerate(self.records):
            for link in record.all("PredecessorLink"):
                self._read_link(link, number)
        self.resources.give_to({uid: plan.tasks[number] for uid, number in self.numbers.items()})
        whole = next(filter(is_whole_project, project.all("Tasks", "Task")), None)
        give_costs(plan, self.records, whole, self.resources)
        if not project.flag("ScheduleFromStart", default=True):
            plan.warnings.add("The file is scheduled from its finish; here tasks start early.")

    def _task_records(self) -> list[Record]:
        records = self.project.all("Tasks", "Task")
        return [r for r in records if not r.flag("IsNull") and not is_whole_project(r)]

    def _origin(self) -> datetime | None:
        """The status date once work has begun. Until then the start, or a manual task before it."""
        records = [r for r in self.records if r.flag("Active", True) and not r.flag("ExternalTask")]
        start = self.project.moment("StartDate")
        early = (r for r in records if not start or (r.flag("Manual") and not r.flag("Summary")))
        start = min(filter(None, [start, *(r.moment("Start") for r in early)]), default=None)
        begun = [r for r in records if _has_begun(r)]
        if not begun:
            return start
        if status := self.project.moment("StatusDate"):
            self.plan.origin_name = "status date"
            return status
        self.plan.assumptions.add(
            "The file has no status date; its last recorded work is taken, unless work that "
            "remains is planned before that."
        )
        dates = [r.moment(name) for r in begun for name in ("ActualStart", "ActualFinish", "Stop")]
        last = max(filter(None, [start, *dates]), default=None)
        remaining = (r for r in records if not (_is_done(r) or r.flag("Summary")))
        resumed = [r.moment("Resume" if _has_begun(r) else "Start") for r in remaining]
        return min(filter(None, [last, *resumed]), default=None)

    def _working_time(self, task: Task, record: Record, left: float) -> Assignment:
        """The resources' calendars stand in for the project's, and narrow the task's own."""
        if record.number("DurationFormat") % 32 in _ELAPSED:
            return Assignment(ELAPSED, left)
        own = self.calendars.get(record["CalendarUID"], self.clock.working)
        staff = self.resources.staff_of(record["UID"], left)
        has_own = record["CalendarUID"] in self.calendars
        if not staff or (has_own and record.flag("IgnoreResourceCalendar")):
            return Assignment(own, left)
        start = record.moment("Resume" if _has_begun(record) else "Start")
        return self.clock.last_of(task, own if has_own else None, staff, start)

    def _read_tasks(self) -> None:
        plan, records = self.plan, self.records
        shown = {record["ID"] for record in records} - {""}
        id_field = "ID" if len(shown) == len(records) else "UID"
        for record in records:
            if not record["UID"] or record["UID"] in self.numbers:
                raise InputError("this task has no UID of its own.", record.place)
            task = Task(record[id_field], record["Name"], record.place, uid=record["UID"])
            task.is_inactive = not record.flag("Active", default=True)
            self.numbers[record["UID"]] = plan.add(task)
        nest(plan.tasks, [record.number("OutlineLevel", 1) for record in records])
        summaries = {task.parent for task in plan.tasks}
        own = []
        for number, (task, record) in enumerate(zip(plan.tasks, records, strict=True)):
            with located(record.place):
                if task.is_inactive:
                    continue
                if record.flag("ExternalTask"):
                    task.started = self.clock.time(record.moment("Start"))
                    task.finished = self.clock.time(record.moment("Finish"))
                    plan.warnings.add("Tasks of other projects {} keep their dates.", task.label)
                    continue
                if number not in summaries:
                    self._read_work(task, record)
                    task.tracking = _tracking_of(record)
                    own.append(task)
                if task.started is None:
                    self._read_dates(task, record, number in summaries)
                if task.finished is None and record["Deadline"]:
                    self.clock.constrain(task, "deadline", record.moment("Deadline"))
                if task.limits and number in summaries:
                    plan.warnings.add("Due dates of summaries {} are not checked.", task.label)
        self.clock.note_progress(own)

    def _read_work(self, task: Task, record: Record) -> None:
        clock, warnings = self.clock, self.plan.warnings
        planned = left = hours_of(record, "Duration")
        if _is_done(record):
            left = 0.0
        elif _has_begun(record) and record["RemainingDuration"]:
            left = hours_of(record, "RemainingDuration")
        elif _has_begun(record):
            left *= 1 - record.number("PercentComplete") / 100
        spent, (working, left) = planned - left, self._working_time(task, record, left)
        first, last = (record.moment(e) or record.moment(f"Early{e}") for e in ("Start", "Finish"))
        task.recorded = RecordedTask(record["WBS"] or record["OutlineNumber"], (), first, last)
        if not record["Duration"] and not record.flag("Milestone"):
            start, finish = record.moment("Start"), record.moment("Finish")
            span = clock.hours_between(start, finish) if start and finish else 0.0
            left, working = (
                max(0.0, span) * (1 - record.number("PercentComplete") / 100),
                clock.working,
            )
            warnings.add("Tasks without a duration {} take that of their dates, or 0.", task.label)
        if _has_begun(record):
            self._read_progress(task, record, spent, working)
        if left > 0 and (gaps := self._gaps(record, working, left)):
            self.plan.assumptions.add("Split tasks {} last through their gaps.", task.label)
            left += gaps
        clock.set_duration(task, min(planned, 0) or max(0.0, spent) + left, left, working)
        if record.flag("IsSubproject"):
            warnings.add("Subprojects in other files {} count as one task each.", task.label)

    def _read_progress(
        self, task: Task, record: Record, spent: float, working: WorkingTime
    ) -> None:
        # Without a status date, work that is done may lie after work that is not.
        clock, latest = self.clock, 0.0 if self.project["StatusDate"] else math.inf
        began, ended = (
            record.moment(f"Actual{e}") or record.moment(e) for e in ("Start", "Finish")
        )
        task.started = min(latest, clock.time(began))
        if _is_done(record):
            task.finished = min(latest, clock.time(ended))
        if began:
            task.resumes = clock.time_after(began, spent, working)
            task.release = 0.0 if self.project["StatusDate"] else task.resumes
        if record["Resume"]:
            task.resumes = clock.time(record.moment("Resume"))
        task.release = max(task.release, clock.time(record.moment("Resume")))

    def _gaps(self, record: Record, working: WorkingTime, left: float) -> float:
        """The hours within the remaining work in which nobody works, as far as the dates leave."""
        periods, finish = self.resources.periods_of(record["UID"]), record.moment("Finish")
        if len(periods) < 2 or not finish:
            return 0.0
        between = partial(self.clock.hours_between, working=working)
        gaps = sum(between(end, begin) for (_, end), (begin, _) in pairwise(periods))
        return max(0.0, min(gaps, between(periods[0][0], finish) - left))

    def _read_dates(self, task: Task, record: Record, is_summary: bool) -> None:
        clock, warnings = self.clock, self.plan.warnings
        if kind := _CONSTRAINTS.get(int(record.number("ConstraintType"))):
            clock.constrain(task, kind, record.moment("ConstraintDate"))
        task.is_manual = record.flag("Manual")
        start, first = (
            clock.time(record.moment("Start")),
            clock.time(self.project.moment("StartDate")),
        )
        if task.is_manual and not (is_summary and record.all("PredecessorLink")):
            task.release = max(task.release, start)
            warnings.add(
                "Manually scheduled tasks {} wait for their start dates, and also for their links.",
                task.label,
            )
        elif not is_summary:
            # Only a manual task, and what the file lets follow it, lies before the project's start.
            task.release = max(task.release, min(first, start) if record["Start"] else first)
        if delay := record.number("LevelingDelay") / _TENTHS_OF_A_MINUTE_PER_HOUR:
            is_elapsed = record.number("LevelingDelayFormat") % 32 in _ELAPSED
            working = clock.own(ELAPSED) if is_elapsed else task.calendar
            task.levelling = clock.length(delay, working), working
            warnings.add("Levelling delays {} are left out: the policy levels anew.", task.label)

    def _read_link(self, record: Record, after: int) -> None:
        plan = self.plan
        before = self.numbers.get(record["PredecessorUID"])
        if before is None or (
            record.flag("CrossProject") and not self.records[before].flag("ExternalTask")
        ):
            plan.warnings.add(
                "Links from tasks that are not in the file are left out. They lead "
                "to these tasks {}.",
                plan.tasks[after].label,
            )
            return
        kind = LINK_TYPES.get(int(record.number("Type", 1)))
        if kind is None:
            raise InputError(
                f"the link's Type is {quoted(record['Type'])}, not 0 to 3.", record.place
            )
        plan.stated_links.append(StatedLink(before, after, kind, record.number("LinkLag")))
        # Project cannot hold back what has begun, unless it may split it.
        runs_on = not self.project.flag("SplitsInProgressTasks", default=True)
        if runs_on and kind[1] == "S" and plan.tasks[after].started is not None:
            return
        lag, unit = record.number("LinkLag"), record.number("LagFormat") % 32
        # A lag counts on the calendar that the later task was given.
        working = self.calendars.get(self.records[after]["CalendarUID"], self.clock.working)
        own = self.clock.own(ELAPSED if unit in (*_ELAPSED, 20) else working) if lag else None
        if unit in _PERCENT:
            plan.links.append(Link(before, after, kind, share=lag / 100, calendar=own))
        else:
            length = self.clock.length(lag / _TENTHS_OF_A_MINUTE_PER_HOUR, own)
            plan.links.append(Link(before, after, kind, length, calendar=own))


def _tracking_of(record: Record) -> Tracking:
    """Project numbers its baselines, and the usual one is 0."""
    saved = next((one for one in record.all("Baseline") if not one.number("Number")), Record(""))
    return Tracking(
        saved.moment("Finish"),
        hours_of(saved, "Duration") or None,
        record.moment("ActualStart") if _has_begun(record) else None,
        record.moment("ActualFinish") if _is_done(record) else None,
        bool(hours_of(record, "Work") or record.number("Cost")),
    )


def is_whole_project(record: Record) -> bool:
    return record["UID"] == "0" and (record["OutlineLevel"] == "0" or record.flag("Summary"))


def _is_done(record: Record) -> bool:
    done = record.number("PercentComplete", 100 if record["ActualFinish"] else 0)
    return _has_begun(record) and done >= 100


def _has_begun(record: Record) -> bool:
    # Some writers fill the actual dates of unstarted tasks, so those alone prove nothing.
    if record["PercentComplete"]:
        return record.number("PercentComplete") > 0 or hours_of(record, "ActualDuration") > 0
    return bool(record["ActualFinish"]) or hours_of(record, "ActualDuration") > 0
