"""Primavera P6 exports: tab-separated dumps of the tables of its database."""

import shlex
from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from stochsched.errors import InputError, listed, printable, quoted, suggestion
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.assembly import as_project
from stochsched.formats.plans.plan import Link, Plan, Task
from stochsched.formats.plans.plan_clock import Clock
from stochsched.formats.primavera.xer_tables import parse_tables, working_time
from stochsched.formats.text.record import Record, located
from stochsched.formats.text.source import Source
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime
from stochsched.instances.job import checked_units
from stochsched.instances.project import Project
from stochsched.instances.recorded import RecordedTask
from stochsched.phrases import phrase

_TABLES = (
    "PROJECT",
    "CALENDAR",
    "SCHEDOPTIONS",
    "PROJWBS",
    "TASK",
    "TASKPRED",
    "RSRC",
    "RSRCRATE",
    "TASKRSRC",
)
_CONSTRAINTS = {
    "CS_ALAP": "as late as possible",
    "CS_MSO": "start on",
    "CS_MSOA": "start no earlier than",
    "CS_MSOB": "start no later than",
    "CS_MEO": "finish on",
    "CS_MEOA": "finish no earlier than",
    "CS_MEOB": "finish no later than",
    "CS_MANDSTART": "mandatory start",
    "CS_MANDFIN": "mandatory finish",
}
_MOST_PROJECTS = 100
_SPANNING = {"TT_LOE": "Level-of-effort activities", "TT_WBS": "WBS summary activities"}


def matches(source: Source) -> bool:
    """Whether the file begins as an XER file does."""
    head = source.data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(b"ERMHDR")


def read(source: Source, options: ReadOptions) -> Project:
    """The work that remains in one project of an XER file."""
    return read_tables(parse_tables(source, _TABLES), options)


def read_tables(tables: Record, options: ReadOptions, warnings: Iterable[str] = ()) -> Project:
    """The same from Primavera's tables, whichever export they came from."""
    with located(tables.place):
        plan = _XerReader(tables, options).plan
        for warning in warnings:
            plan.warnings.add(warning)
        return as_project(plan, options)


class _XerReader:
    def __init__(self, tables: Record, options: ReadOptions) -> None:
        self.tables = tables
        self.plan = plan = Plan(tables.place)
        self.rows: dict[str, Record] = {}
        for row in tables.all("TASK"):
            if not row["task_id"] or self.rows.setdefault(row["task_id"], row) is not row:
                raise InputError("this activity has no task_id of its own.", row.place)
        if not self.rows:
            raise InputError("has no activities (no TASK table). Export a project, not resources.")
        self.project = project = self._choose_project(options.project)
        plan.name = project["proj_short_name"]
        own = [row for row in self.rows.values() if row["proj_id"] in ("", project["proj_id"])]
        settings = [s for s in tables.all("SCHEDOPTIONS") if s["proj_id"] == project["proj_id"]]
        self.settings = settings[0] if settings else Record(tables.place)
        self.calendar_rows = {row["clndr_id"]: row for row in tables.all("CALENDAR")}
        self.calendars: dict[str, WorkingTime] = {}
        self.clock = self._set_clock(own, options.time_unit)
        self.numbers: dict[str, int] = {}
        self.wbs = {row["wbs_id"]: row for row in tables.all("PROJWBS")}
        self.resources = {row["rsrc_id"]: row for row in tables.all("RSRC")}
        self.staff: dict[str, list[str]] = {}
        for row in tables.all("TASKRSRC"):
            if (resource := self.resources.get(row["rsrc_id"])) and resource[
                "rsrc_type"
            ] != "RT_Mat":
                self.staff.setdefault(row["task_id"], []).append(resource["clndr_id"])
        plan.retains_logic = not self.settings.flag("sched_progress_override")
        plan.finish = project.moment("scd_end_date")
        codes = Counter(row["task_code"] for row in own)
        for row in own:
            with located(row.place):
                self._read_task(row, unique=codes[row["task_code"]] == 1)
        self.clock.note_progress(plan.tasks)
        self._read_resources()
        links = [row for row in tables.all("TASKPRED") if row["task_id"] in self.numbers]
        for row in links:
            self._read_link(row)
        if len(own) > 1 and not links:
            plan.warnings.add("The file has no links between these activities.")

    def _choose_project(self, asked: str | None) -> Record:
        described = {row["proj_id"]: row for row in self.tables.all("PROJECT")}
        projects = [
            described.get(id or next(iter(described), ""), Record("", {"proj_id": id}))
            for id in dict.fromkeys(row["proj_id"] for row in self.rows.values())
        ]
        names = [project["proj_short_name"] or project["proj_id"] for project in projects]
        if asked is not None:
            chosen = [p for p in projects if asked in (p["proj_short_name"], p["proj_id"])] or [
                p for p in projects if p["proj_short_name"].casefold() == asked.casefold()
            ]
            if len(chosen) > 1:
                ids = listed(project["proj_id"] for project in chosen)
                raise InputError(
                    phrase("has several projects of that name. Give {project} one of {}.", ids)
                )
            if not chosen:
                cause = f"has no project {quoted(asked)}. " + phrase(
                    "Give {project} one of {}.", listed(names)
                )
                raise InputError(cause + suggestion(asked, names))
            return chosen[0]
        if len(projects) == 1:
            return projects[0]
        # Projects that were not exported themselves come along where links lead to them.
        exported = [project for project in projects if project.flag("export_flag", default=True)]
        if len(exported) != 1:
            sizes = Counter(row["proj_id"] for row in self.rows.values())
            choices = []
            for name, id in zip(
                names[:_MOST_PROJECTS], (p["proj_id"] for p in projects), strict=False
            ):
                flag = shlex.quote(printable(name if names.count(name) == 1 else id))
                size = "1 activity" if sizes[id] == 1 else f"{sizes[id]:,} activities"
                choices.append(phrase("{project} {} ({})", flag, size))
            raise InputError(f"holds {len(names)} projects. Give one of: {'; '.join(choices)}.")
        self.plan.warnings.add(
            phrase("Other projects in the file {{}} are not read; {project} chooses one."),
            *(name for name, p in zip(names, projects, strict=True) if p is not exported[0]),
        )
        return exported[0]

    def _working_time(self, id: str, default: WorkingTime) -> WorkingTime:
        if id in self.calendar_rows and id not in self.calendars:
            row = self.calendar_rows[id]
            with located(row.place):
                self.calendars[id] = working_time(row, self.calendar_rows.get(row["base_clndr_id"]))
        return self.calendars.get(id, default)

    def _set_clock(self, own: list[Record], time_unit: str | None) -> Clock:
        """The project's calendar is the one that most of its activities use."""
        used = Counter(row["clndr_id"] or self.project["clndr_id"] for row in own)
        id = next((id for id, _ in used.most_common() if id in self.calendar_rows), "")
        if id not in self.calendar_rows:
            self.plan.assumptions.add("The file has no calendar: Monday to Friday, 8 hours a day.")
        stated = self.calendar_rows[id].number("day_hr_cnt") if id in self.calendar_rows else None
        dates = [self.project.moment(name) for name in ("last_recalc_date", "plan_start_date")]
        # Nothing is scheduled before the data date nor, until work begins, before the start.
        origin = max(filter(None, dates), default=None)
        if dates[0] and any(row["act_start_date"] for row in own):
            origin = dates[0]
        return Clock(self.plan, self._working_time(id, WorkingTime()), origin, stated, time_unit)

    def _read_task(self, row: Record, unique: bool) -> None:
        plan, clock = self.plan, self.clock
        id = row["task_code"] if row["task_code"] and unique else row["task_id"]
        task = Task(id, row["task_name"], row.place)
        if row["task_type"] in _SPANNING:
            sentence = " {} are left out with their links and resources."
            plan.warnings.add(_SPANNING[row["task_type"]] + sentence, task.label)
            return
        if row["status_code"] == "TK_Complete" or (row["act_end_date"] and not row["status_code"]):
            task.finished = min(0.0, clock.time(row.moment("act_end_date")))
        if task.finished is not None or row["status_code"] == "TK_Active" or row["act_start_date"]:
            task.started = min(0.0, clock.time(row.moment("act_start_date")))
        planned = row.number("target_drtn_hr_cnt")
        left = row.number("remain_drtn_hr_cnt", planned)
        if task.finished is not None or row["task_type"] in ("TT_Mile", "TT_FinMile"):
            left = 0.0
        elif not row["target_drtn_hr_cnt"] and not row["remain_drtn_hr_cnt"]:
            raise InputError("this activity has no duration (target_drtn_hr_cnt).")
        ids = self.staff.get(row["task_id"]) if row["task_type"] == "TT_Rsrc" else None
        own = self._working_time(row["clndr_id"], clock.working)
        calendars = [self._working_time(id, own) for id in ids or ()]
        clock.set_duration(
            task, planned, left, clock.shared(task, None, calendars) if calendars else own
        )
        task.opens_work = row["task_type"] == "TT_Mile" and task.finished is None
        self.numbers[row["task_id"]] = plan.add(task)
        if task.finished is None:
            self._read_dates(task, row)

    def _read_dates(self, task: Task, row: Record) -> None:
        above: list[Record] = []
        node = self.wbs.get(row["wbs_id"])
        while node and not node.flag("proj_node_flag") and len(above) < 20:
            above.insert(0, node)
            node = self.wbs.get(node["parent_wbs_id"])
        task.recorded = RecordedTask(
            ".".join(node["wbs_short_name"] for node in above),
            tuple(node["wbs_name"] for node in above),
            row.moment("early_start_date"),
            row.moment("early_end_date"),
        )
        task.causes += filter(None, [row["likely_cause"]])
        for suffix in ("", "2"):
            if code := row["cstr_type" + suffix]:
                kind = _CONSTRAINTS.get(code, "of an unknown type")
                if task.started is None or "start" not in kind:
                    self.clock.constrain(task, kind, row.moment("cstr_date" + suffix))
        for name, kind in (
            ("external_early_start_date", "start no earlier than"),
            ("resume_date", "start no earlier than"),
            ("expect_end_date", "expected finish"),
        ):
            if self.clock.time(row.moment(name)) > 0:
                self.clock.constrain(task, kind, row.moment(name))

    def _read_link(self, row: Record) -> None:
        plan, after = self.plan, self.numbers[row["task_id"]]
        earlier = self.rows.get(row["pred_task_id"])
        if earlier is None:
            plan.warnings.add(
                "Links from activities that are not in the file are left out. They lead to these "
                "activities {}.",
                plan.tasks[after].label,
            )
            return
        kind = (row["pred_type"] or "PR_FS").removeprefix("PR_")[:2]
        if kind not in ("FS", "SS", "FF", "SF"):
            raise InputError(f"{quoted(row['pred_type'])} is no type of link.", row.place)
        if earlier["task_type"] in _SPANNING:
            return
        if earlier["task_id"] not in self.numbers:
            self.numbers[earlier["task_id"]] = plan.add(self._outside_task(earlier))
        overridden = self.settings.flag("sched_progress_override") and kind[1] == "S"
        if overridden and plan.tasks[after].started is not None:
            return
        calendar = {
            "rcal_Successor": self.rows[row["task_id"]]["clndr_id"],
            "rcal_ProjDefault": self.project["clndr_id"],
        }.get(self.settings["sched_calendar_on_relationship_lag"], earlier["clndr_id"])
        working = self._working_time(calendar, self.clock.working)
        if self.settings["sched_calendar_on_relationship_lag"] == "rcal_24Hour":
            working = ELAPSED
        lag = self.clock.length(row.number("lag_hr_cnt"), working)
        own = self.clock.own(working) if lag else None
        plan.links.append(Link(self.numbers[earlier["task_id"]], after, kind, lag, calendar=own))

    def _outside_task(self, row: Record) -> Task:
        def time(end: str) -> float:
            dates = (row.moment(f"{kind}_{end}_date") for kind in ("act", "early", "target"))
            return self.clock.time(next(filter(None, dates), None))

        task = Task(f"{row['proj_id']}/{row['task_id']}", row["task_name"], row.place)
        task.started, task.finished = time("start"), time("end")
        self.plan.warnings.add("Predecessors in other projects {} keep their dates.", task.label)
        return task

    def _read_resources(self) -> None:
        plan, resources = self.plan, self.resources
        limits: dict[str, list[Record]] = {}
        for row in self.tables.all("RSRCRATE"):
            limits.setdefault(row["rsrc_id"], []).append(row)
        names: dict[str, str] = {}
        for row in self.tables.all("TASKRSRC"):
            if row["task_id"] not in self.numbers:
                continue
            task, id = plan.tasks[self.numbers[row["task_id"]]], row["rsrc_id"]
            if id not in resources:
                plan.warnings.add(
                    "Assignments of roles or unknown resources {} are left out.", task.label
                )
                continue
            if id not in names:
                names[id] = self._add_resource(resources[id], limits.get(id, []))
            if names[id] and task.finished is None:
                with located(row.place):
                    units = checked_units(self._units(row), "the units per hour")
                task.demands[names[id]] = task.demands.get(names[id], 0) + units
                if row.number("target_lag_drtn_hr_cnt") or row["curv_id"]:
                    plan.warnings.add(
                        "Delayed or uneven assignments {} are held throughout their activities.",
                        task.label,
                    )

    def _units(self, row: Record) -> float:
        activity = self.rows[row["task_id"]]
        for name in ("remain_qty_per_hr", "target_qty_per_hr"):
            if row[name]:
                return row.number(name)
        hours = activity.number("target_drtn_hr_cnt")
        return row.number("target_qty", hours) / hours if hours else 0.0

    def _add_resource(self, row: Record, limits: list[Record]) -> str:
        """Enter the capacity, and return the name: empty for a material, which limits nothing."""
        plan = self.plan
        name = row["rsrc_name"] or row["rsrc_short_name"] or f"Resource {row['rsrc_id']}"
        if row["rsrc_type"] == "RT_Mat":
            plan.assumptions.add("Material resources {} limit nothing.", name)
            return ""
        if name in plan.capacities:
            name = f"{name} ({row['rsrc_id']})"
        with located(row.place):
            levels = {
                limit.moment("start_date") or datetime.min: checked_units(
                    limit.number("max_qty_per_hr"), "the limit"
                )
                for limit in limits
            }
        # P6 dates a resource's first limit 1 January by itself. Any other date is its arrival.
        first = min(levels, default=datetime.min)
        if first.timetuple().tm_yday > 1 and first < (plan.finish or datetime.max):
            levels[datetime.min] = 0
        self.clock.set_capacity(name, levels or {first: 0})
        # Where nobody has entered a limit, P6 exports zero or no row at all.
        plan.capacities[name] = plan.capacities[name] or None
        return name
