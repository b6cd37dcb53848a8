"""A project as Microsoft Project XML, with the early dates of its nominal durations.

Elements stand in the order of Microsoft's schema.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise
from typing import Any
from xml.etree import ElementTree

from stochsched.errors import InputError
from stochsched.formats.plans.plan import Notes
from stochsched.formats.tables.cells import CONTROL
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_hours import ELAPSED, Shifts, WorkingTime, hour_text
from stochsched.instances.project import Project

Element = ElementTree.Element

_DAYS, _ELAPSED_DAYS = 7, 8
_MOST_PERIODS = 5
# Project separates resources by commas or semicolons, and shows their units in square brackets.
_IN_NAMES = str.maketrans(",;[]", "  ()")
_NEVER = datetime(2049, 12, 31, 23, 59)


def project_xml(project: Project) -> tuple[bytes, list[str]]:
    """The file, and warnings about what it cannot hold."""
    if project.has_maximum_lags or project.has_circular_lags or project.forbidden_sets:
        raise InputError("Project XML cannot hold maximum lags, cycles of lags or forbidden sets.")
    notes = Notes()
    if not (project.calendar and project.calendar.start):
        project = project.with_calendar(date.today())
        notes.add("The project has no start date, so it starts today.")
    if any(law.variance for law in project.laws):
        notes.add("Project XML holds one duration a task; the laws are left out.")
    if project.weights or project.due or (project.recorded and project.recorded.limits):
        notes.add("Weights and the dates that tasks should meet are left out.")
    recorded = project.recorded
    if recorded and any(
        t.has_begun for t in (*recorded.tasks.values(), *recorded.left_out.values())
    ):
        notes.add("Finished tasks and actual dates are left out: this is the work that remains.")
    if project.typed and any(link.needs_foresight for link in project.typed.links):
        notes.add("Leads and links to a finish are written as the waits that they are executed as.")
    writer = _Writer(replace(project, calendars=project.calendars or _real_hours(project)), notes)
    ElementTree.indent(root := writer.root())
    return ElementTree.tostring(root, "utf-8", xml_declaration=True), notes.sentences()


def _real_hours(project: Project) -> Calendars:
    """A project on one calendar counts only its days, but the file that it came from had hours."""
    hours = project.recorded and project.recorded.hours
    return Calendars(main=hours or None)


def _element(tag: str, *children: Element, **fields: Any) -> Element:
    element = Element(tag)
    for name, given in fields.items():
        if isinstance(given, datetime):
            given = given.isoformat(timespec="seconds")
        if given is not None:
            text = f"{given:.12g}" if isinstance(given, int | float) else given
            ElementTree.SubElement(element, name).text = CONTROL.sub(" ", text)
    element.extend(children)
    return element


def _duration(hours: float) -> str:
    minutes, seconds = divmod(round(hours * 3600), 60)
    return f"PT{minutes // 60}H{minutes % 60}M{seconds}S"


def _working_times(shifts: Shifts) -> list[Element]:
    clock = ([f"{hour_text(hour % 24)}:00" for hour in ends] for ends in shifts)
    times = [_element("WorkingTime", FromTime=begin, ToTime=end) for begin, end in clock]
    return [_element("WorkingTimes", *times)] if times else []


def _few_periods(shifts: Shifts) -> Shifts:
    """Project takes five a day. The hours stay: a period moves up to close the shortest break."""
    periods = list(shifts)
    while len(periods) > _MOST_PERIODS:
        k = min(range(1, len(periods)), key=lambda k: periods[k][0] - periods[k - 1][1])
        begin, end = periods.pop(k)
        periods[k - 1] = periods[k - 1][0], periods[k - 1][1] + end - begin
    return tuple(periods)


def _calendar(given: WorkingTime, uid: int, is_base: bool, notes: Notes) -> Element:
    given = given.by_calendar_days()
    exceptional = {day: _few_periods(shifts) for day, shifts in given.exceptions.items()}
    working = WorkingTime(tuple(map(_few_periods, given.week)), exceptional)
    if working != given:
        notes.add(f"Project takes {_MOST_PERIODS} periods a day, so the shortest breaks are moved.")
    week = [
        _element("WeekDay", *_working_times(shifts), DayType=number, DayWorking=bool(shifts))
        for number, shifts in enumerate((working.week[6], *working.week[:6]), 1)
    ]
    exceptions, numbered = [], enumerate(working.exceptions.items())
    for (_, shifts), run in groupby(numbered, lambda e: (e[1][0].toordinal() - e[0], e[1][1])):
        days = [day for _, (day, _) in run]
        period = _element(
            "TimePeriod", FromDate=f"{days[0]}T00:00:00", ToDate=f"{days[-1]}T23:59:00"
        )
        rest = _element(
            "", *_working_times(shifts), Occurrences=len(days), Type=1, DayWorking=bool(shifts)
        )
        exceptions.append(_element("Exception", period, *rest, EnteredByOccurrences=0))
    return _element(
        "Calendar",
        _element("WeekDays", *week),
        *([_element("Exceptions", *exceptions)] if exceptions else []),
        UID=uid,
        Name="Standard" if uid == 1 else f"Calendar {uid}",
        IsBaseCalendar=is_base,
        BaseCalendarUID=-1 if is_base else 1,
    )


class _Writer:
    def __init__(self, project: Project, notes: Notes) -> None:
        self.project, self.notes, self.timeline = project, notes, project.timeline
        self.starts, self.finishes = self.timeline.early_times(project.nominal)
        self.calendars = {self.timeline.working: 1}
        self.lags: dict[str, list] = {id: [] for id in project.ids}
        for lag in project.lags:
            self.lags[lag.after].append(lag)

    def _at(self, real: float) -> datetime:
        return self.timeline.origin + timedelta(seconds=round(real * 3600))

    def root(self) -> Element:
        project, main = self.project, self.timeline.working
        tasks = list(self._tasks())
        calendars = [_calendar(own, uid, True, self.notes) for own, uid in self.calendars.items()]
        resources = []
        for uid, name in enumerate(project.capacities, 1):
            own = self.timeline.calendars.resources.get(name, main)
            calendars.append(_calendar(own, len(calendars) + 1, False, self.notes))
            resources.append(self._resource(uid, name, len(calendars)))
        root = _element(
            "Project",
            _element("Calendars", *calendars),
            _element("Tasks", *tasks),
            _element("Resources", *resources),
            _element("Assignments", *self._assignments()),
            SaveVersion=14,
            Title=project.name,
            ScheduleFromStart=1,
            StartDate=self._at(0.0 if project.has_calendars else self.timeline.main.opens(0.0)),
            FinishDate=self._at(max(self.finishes, default=0.0)),
            CurrencyCode="USD",
            CalendarUID=1,
            MinutesPerDay=round(60 * main.hours_per("days")),
            MinutesPerWeek=round(60 * main.hours_per_week),
            NewTasksAreManual=0,
        )
        root.set("xmlns", "http://schemas.microsoft.com/project")
        return root

    def _tasks(self) -> Iterator[Element]:
        """Job n has the UID n + 1. A summary stands before each run of jobs that share it."""
        project, rows = self.project, 0
        above: tuple[str, ...] = ()
        recorded = project.recorded.tasks if project.recorded else {}
        outlines = [recorded[id].outline if id in recorded else () for id in project.ids]
        first = {
            path[:n]: j
            for j, path in reversed(list(enumerate(outlines)))
            for n in range(1, len(path) + 1)
        }
        places = [
            [*(first[path[: n + 1]] for n in range(len(path))), j]
            for j, path in enumerate(outlines)
        ]
        for number in sorted(range(len(outlines)), key=places.__getitem__):
            outline = outlines[number]
            for level in range(1, len(outline) + 1):
                if outline[:level] != above[:level]:
                    rows += 1
                    uid, name = len(outlines) + rows, outline[level - 1]
                    yield _element(
                        "Task", UID=uid, ID=rows, Name=name, OutlineLevel=level, Summary=1
                    )
            rows, above = rows + 1, outline
            yield self._task(number, rows, len(outline) + 1)

    def _task(self, number: int, row: int, level: int) -> Element:
        job, timeline = self.project.jobs[number], self.timeline
        hours, release = timeline.job_hours(job, with_limits=False), timeline.release.get(number)
        own = timeline.calendars.jobs.get(job.id, timeline.working)
        # Project lets the resources' calendars stand in for a task that has none of its own.
        is_shared = not timeline.calendars.resources.keys().isdisjoint(job.demands)
        if is_shared and hours.working:
            own = hours.working
        is_elapsed = own == ELAPSED
        has_own = not is_elapsed and (own != timeline.working or is_shared)
        if job.takes_no_time and hours.working != ELAPSED:
            self.notes.add("Milestones {} no longer wait for their calendars to work.", job.id)
        return _element(
            "Task",
            *self._links(number, own if has_own else timeline.working),
            UID=number + 1,
            ID=row,
            Name=job.label,
            Manual=0,
            Type=1,
            WBS=job.id,
            OutlineLevel=level,
            Start=self._at(self.starts[number]),
            Finish=self._at(self.finishes[number]),
            Duration=_duration(job.duration * hours.unit),
            DurationFormat=_ELAPSED_DAYS if is_elapsed else _DAYS,
            Milestone=not job.duration,
            RemainingDuration=_duration(job.duration * hours.unit),
            ConstraintType=4 if release else 0,
            CalendarUID=self.calendars.setdefault(own, len(self.calendars) + 1) if has_own else -1,
            ConstraintDate=self._at(release) if release else None,
            IgnoreResourceCalendar=has_own,
        )

    def _links(self, number: int, working: WorkingTime) -> Iterator[Element]:
        """Project allows one link between two tasks, and counts a lag on the later's calendar."""
        project, timeline = self.project, self.timeline
        links = {i: (self.finishes[i], 1, 0.0, _DAYS) for i in project.predecessors[number]}
        for lag in self.lags[project.ids[number]]:
            before, hours = project.index[lag.before], timeline.hours(lag.calendar)
            anchor = (self.starts if lag.anchor == "start" else self.finishes)[before]
            end, length, form = hours.add(anchor, lag.minimum), lag.minimum * hours.unit, _DAYS
            if length and hours.working != working:
                length, form = end - anchor, _ELAPSED_DAYS
                if hours.working != ELAPSED:
                    self.notes.add("Lags on other calendars {} become elapsed time.", lag.after)
            link = end, 3 if lag.anchor == "start" else 1, length, form
            if before in links:
                self.notes.add(
                    "Of two links between the same tasks {}, the driving one is kept.",
                    f"{lag.before} to {lag.after}",
                )
            links[before] = max(link, links.get(before, link))
        for before, (_, kind, length, form) in links.items():
            yield _element(
                "PredecessorLink",
                PredecessorUID=before + 1,
                Type=kind,
                LinkLag=round(600 * length),
                LagFormat=form,
            )

    def _resource(self, uid: int, name: str, calendar: int) -> Element:
        dated = ((self._at(time), units) for time, units in self.timeline.levels.get(name, ()))
        minutes = {since.replace(second=0): units for since, units in dated}
        later = (datetime.min, *(since + timedelta(36_500) for since in minutes if since >= _NEVER))
        ends = [*minutes.items(), (max(_NEVER + timedelta(minutes=1), *later), 0.0)]
        if (plain := " ".join(name.translate(_IN_NAMES).split())) != name:
            self.notes.add(
                "Project takes no commas or square brackets in resources' names {}.", name
            )
        periods = [
            _element(
                "AvailabilityPeriod",
                AvailableFrom=since,
                AvailableTo=until - timedelta(minutes=1),
                AvailableUnits=units,
            )
            for (since, units), (until, _) in pairwise(ends)
        ]
        return _element(
            "Resource",
            *([_element("AvailabilityPeriods", *periods)] if periods else []),
            UID=uid,
            ID=uid,
            Name=plain,
            Type=1,
            MaxUnits=self.project.capacities[name],
            CalendarUID=calendar,
        )

    def _assignments(self) -> Iterator[Element]:
        uids = {name: uid for uid, name in enumerate(self.project.capacities, 1)}
        held = [(j, job, name) for j, job in enumerate(self.project.jobs) for name in job.demands]
        for uid, (number, job, name) in enumerate(held, 1):
            work = job.duration * self.timeline.job_hours(job, False).unit * job.demands[name]
            yield _element(
                "Assignment",
                UID=uid,
                TaskUID=number + 1,
                ResourceUID=uids[name],
                Finish=self._at(self.finishes[number]),
                RemainingWork=_duration(work),
                Start=self._at(self.starts[number]),
                Units=job.demands[name],
                Work=_duration(work),
            )
