"""Primavera P6 exports: tab-separated dumps of the tables of its database."""

from collections import Counter
from collections.abc import Iterable

from stochsched.errors import InputError, quoted
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.assembly import as_project
from stochsched.formats.plans.plan import Expected, Link, Plan, StatedLink, Task, Tracking
from stochsched.formats.plans.plan_clock import Assignment, Clock
from stochsched.formats.primavera.xer_codes import CODE_TABLES, give_codes, record_risks
from stochsched.formats.primavera.xer_costs import give_costs
from stochsched.formats.primavera.xer_projects import chosen_project
from stochsched.formats.primavera.xer_resources import Resources
from stochsched.formats.primavera.xer_tables import parse_tables, working_time
from stochsched.formats.text.record import Record, located
from stochsched.formats.text.source import Source
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime
from stochsched.instances.project import Project
from stochsched.instances.recorded import RecordedTask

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
    "SHIFTPER",
    "PROJCOST",
    "CURRTYPE",
    *CODE_TABLES,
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
_LOADS = ("target_qty", "remain_qty", "target_cost", "remain_cost", "act_cost", "act_reg_qty")
_MILESTONES = ("TT_Mile", "TT_FinMile")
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


def _type_of(link: Record) -> str:
    return (link["pred_type"] or "PR_FS").removeprefix("PR_")[:2]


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
        self.project = project = chosen_project(tables, options.project, plan)
        plan.name = project["proj_short_name"]
        plan.prefix = plan.name or project["wbs_prefix"]
        own = [row for row in self.rows.values() if row["proj_id"] in ("", project["proj_id"])]
        settings = [s for s in tables.all("SCHEDOPTIONS") if s["proj_id"] == project["proj_id"]]
        self.settings = settings[0] if settings else Record(tables.place)
        self.calendar_rows = {row["clndr_id"]: row for row in tables.all("CALENDAR")}
        self.calendars: dict[str, WorkingTime] = {}
        self.clock = self._set_clock(own, options.time_unit)
        self.numbers: dict[str, int] = {}
        self.activities: dict[str, Task] = {}
        self.wbs = {row["wbs_id"]: row for row in tables.all("PROJWBS")}
        self.resources = Resources(tables, self.clock)
        self.heeds_other_projects = self.settings["sched_outer_depend_type"] != "SD_None"
        plan.retains_logic = not self.settings.flag("sched_progress_override")
        plan.finish = project.moment("scd_end_date")
        codes = Counter(row["task_code"] for row in own)
        for row in own:
            with located(row.place):
                self._read_task(row, unique=codes[row["task_code"]] == 1)
        self.clock.note_progress(plan.tasks)
        tasks = {id: plan.tasks[number] for id, number in self.numbers.items()}
        self.resources.give_to(tasks, self.rows)
        give_costs(tables, plan, self.activities, self.numbers)
        give_codes(tables, plan, self.activities)
        record_risks(tables, plan, self.activities, project["proj_id"])
        links = [row for row in tables.all("TASKPRED") if row["task_id"] in self.numbers]
        for row in links:
            self._read_link(row)
        if len(own) > 1 and not links:
            plan.warnings.add("The file has no links between these activities.")
        self._track(tasks)

    def _track(self, tasks: dict[str, Task]) -> None:
        plan, numbers, project = self.plan, self.numbers, self.project
        plan.status_date, plan.due = map(project.moment, ("last_recalc_date", "plan_end_date"))
        plan.open_ends_are_critical = self.settings.flag("sched_open_critical_flag")
        plan.baseline_remark = "The planned dates stand in for a baseline, as they do in Primavera."
        loads = (*self.tables.all("TASKRSRC"), *self.tables.all("PROJCOST"))
        loaded = {row["task_id"] for row in loads if any(map(row.number, _LOADS))}
        for id, task in tasks.items():
            row = self.rows[id]
            planned = row.moment("planned_end_date") or row.moment("target_end_date")
            hours = row.number("target_drtn_hr_cnt") or None
            actual = row.moment("act_start_date"), row.moment("act_end_date")
            task.tracking = Tracking(
                planned, hours, *actual, id in loaded, self._as_scheduled(task)
            )
        for row in self.tables.all("TASKPRED"):
            ends = numbers.get(row["pred_task_id"]), numbers.get(row["task_id"])
            plan.stated_links.append(StatedLink(*ends, _type_of(row), row.number("lag_hr_cnt")))

    def _as_scheduled(self, task: Task) -> float | None:
        start, finish, clock = task.recorded.start, task.recorded.finish, self.clock
        if not (start and finish and task.duration) or task.started is not None or task.expected:
            return None
        length = clock.length(clock.hours_between(start, finish, task.calendar), task.calendar)
        return length if length > 0 and abs(length - task.duration) > clock.length(1) else None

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
        self.plan.origin_name = "data date" if origin == dates[0] else "start date"
        return Clock(self.plan, self._working_time(id, WorkingTime()), origin, stated, time_unit)

    def _read_task(self, row: Record, unique: bool) -> None:
        plan, clock = self.plan, self.clock
        id = row["task_code"] if row["task_code"] and unique else row["task_id"]
        task = self.activities[row["task_id"]] = Task(id, row["task_name"], row.place)
        task.recorded = self._place_in_outline(row)
        if row["task_type"] in _SPANNING:
            plan.left_out.append(task)
            sentence = " {} are left out with their links and resources."
            plan.warnings.add(_SPANNING[row["task_type"]] + sentence, task.label)
            return
        if row["status_code"] == "TK_Complete" or (row["act_end_date"] and not row["status_code"]):
            task.finished = min(0.0, clock.time(row.moment("act_end_date")))
        if task.finished is not None or row["status_code"] == "TK_Active" or row["act_start_date"]:
            task.started = min(0.0, clock.time(row.moment("act_start_date")))
        planned = row.number("target_drtn_hr_cnt")
        left = row.number("remain_drtn_hr_cnt", planned)
        if task.finished is not None or row["task_type"] in _MILESTONES:
            left = 0.0
        elif not row["target_drtn_hr_cnt"] and not row["remain_drtn_hr_cnt"]:
            raise InputError("this activity has no duration (target_drtn_hr_cnt).")
        working, spent = self._working_time(row["clndr_id"], clock.working), max(0, planned - left)
        start = row.moment("restart_date") or row.moment("early_start_date")
        if row["task_type"] == "TT_Rsrc" and (own := self.resources.staff_of(row, left)):
            staff = [Assignment(self._working_time(id, working), hours) for id, hours in own]
            working, left = clock.last_of(task, None, staff, start)
        clock.set_duration(task, min(planned, 0) or spent + left, left, working)
        task.resumes, expected = clock.time(start), clock.time(row.moment("expect_end_date"))
        if left and expected > 0 and self.settings.flag("sched_use_expect_end_flag", True):
            task.expected = Expected(expected, task.duration)
            plan.assumptions.add(
                "Activities with an expected finish {} last until then.", task.label
            )
        task.opens_work = row["task_type"] == "TT_Mile" and task.finished is None
        self.numbers[row["task_id"]] = plan.add(task)
        if task.finished is None:
            self._read_dates(task, row)

    def _place_in_outline(self, row: Record) -> RecordedTask:
        above: list[Record] = []
        node = self.wbs.get(row["wbs_id"])
        while node and not node.flag("proj_node_flag") and len(above) < 20:
            above.insert(0, node)
            node = self.wbs.get(node["parent_wbs_id"])
        return RecordedTask(
            ".".join(node["wbs_short_name"] for node in above),
            tuple(node["wbs_name"] for node in above),
        )

    def _read_dates(self, task: Task, row: Record) -> None:
        start, finish = row.moment("early_start_date"), row.moment("early_end_date")
        task.recorded = task.recorded._replace(start=start, finish=finish)
        for suffix in ("", "2"):
            if code := row["cstr_type" + suffix]:
                kind = _CONSTRAINTS.get(code, "of an unknown type")
                if task.started is None or "start" not in kind:
                    self.clock.constrain(task, kind, row.moment("cstr_date" + suffix))
        for name in ("resume_date", *["external_early_start_date"] * self.heeds_other_projects):
            if self.clock.time(row.moment(name)) > 0:
                self.clock.constrain(task, "start no earlier than", row.moment(name))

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
        kind = _type_of(row)
        if kind not in ("FS", "SS", "FF", "SF"):
            raise InputError(f"{quoted(row['pred_type'])} is no type of link.", row.place)
        if earlier["task_type"] in _SPANNING:
            return
        if earlier["task_id"] not in self.numbers and not self.heeds_other_projects:
            sentence = "As the file says, predecessors in other projects {} are ignored."
            plan.assumptions.add(sentence, earlier["task_name"] or earlier["task_code"])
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
        before, hours = self.numbers[earlier["task_id"]], row.number("lag_hr_cnt")
        began, now = earlier.moment("act_start_date"), self.clock.origin
        # By default, what is left of a lag counts from when a running activity goes on.
        resumes = kind == "SS" and hours >= 0 and plan.tasks[before].finished is None
        resumes = resumes and self.settings.flag("sched_lag_early_start_flag", True)
        if resumes and began and now:
            hours = max(0.0, hours - max(0.0, self.clock.hours_between(began, now, working)))
        own, lag = self.clock.own(working) if hours else None, self.clock.length(hours, working)
        plan.links.append(Link(before, after, kind, lag, 0.0, own, bool(resumes and began and now)))

    def _outside_task(self, row: Record) -> Task:
        def time(end: str) -> float:
            dates = (row.moment(f"{kind}_{end}_date") for kind in ("act", "early", "target"))
            return self.clock.time(next(filter(None, dates), None))

        task = Task(f"{row['proj_id']}/{row['task_id']}", row["task_name"], row.place)
        task.started, task.finished = time("start"), time("end")
        self.plan.warnings.add("Predecessors in other projects {} keep their dates.", task.label)
        return task
