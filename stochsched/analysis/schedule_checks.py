"""Is a schedule fit for a risk analysis? The 14 checks of DCMA-EA PAM 200.1, and total float."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from stochsched.errors import InputError
from stochsched.formats.plans.floats import Floats, as_last_scheduled
from stochsched.formats.plans.links import executed
from stochsched.formats.plans.of_projects import plan_of
from stochsched.formats.plans.plan import StatedLink, Task
from stochsched.instances.calendars.arithmetic import Hours
from stochsched.instances.calendars.moments import days_per_unit, time_of
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.costs import Cost
from stochsched.instances.project import Project

_FEW, _MOST_LINKS, _LEAST_INDEX = 0.05, 0.9, 0.95
_LONG_DAYS, _SLIP_DAYS = 44, 600
# Tools round their dates to the minute, and their durations too.
_NOISE_HOURS = 0.1
# Each check's name, what it counts or measures, and what passes.
_CHECKS = (
    ("Logic", "tasks without a predecessor or a successor", "at most 5%"),
    ("Leads", "links with a negative lag", "none"),
    ("Lags", "links with a positive lag", "at most 5%"),
    ("Link types", "finish-to-start links", "at least 90%"),
    ("Hard constraints", "tasks with a hard date constraint", "at most 5%"),
    ("High float", "tasks with over 44 working days of float", "at most 5%"),
    ("Negative float", "tasks with negative float", "none"),
    ("High duration", "tasks longer than 44 working days", "at most 5%"),
    ("Invalid dates", "tasks with a date on the wrong side of the data date", "none"),
    ("Resources", "tasks without work or cost", "none"),
    ("Missed tasks", "tasks due by now that miss their baseline finish", "at most 5%"),
    ("Critical path test", "how much of a critical task's slip reaches the finish", "at least 95%"),
    ("CPLI", "critical path length index", "at least 0.95"),
    ("BEI", "baseline execution index", "at least 0.95"),
)


class Check(NamedTuple):
    """It counts so many tasks or links, which are this `share` of all. For 12 to 14, that is the
    index. `tasks` are the ids to look at. If the file has no data, `passes` is None, and the
    `remark` says what is missing.
    """

    number: int
    name: str
    measure: str
    limit: str
    count: int | None  # type: ignore[assignment]
    share: float | None
    passes: bool | None
    tasks: tuple[str, ...] = ()
    remark: str = ""


@dataclass(frozen=True)
class ScheduleCheck:
    """What `check_schedule` found.

    Attributes
    ----------
    checks
        The 14, in order. Each has a `number`, `name`, `count`, `share`, `passes` and `tasks`.
    total_float
        For each task that remains, in working hours of its own calendar.
    open_ends, constrained
        The ids of tasks whose delay holds up no other, and of those with a hard date constraint.
    stale
        Those whose duration changed after the file was last scheduled. Float goes by the old one.
    tasks
        How many were checked: those that remain, without summaries and milestones.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("dig", 3), ss.Job("order", 1), ss.Job("pour", 2, after=["dig", "order"])]
    >>> ss.check_schedule(ss.Project(jobs, time_unit="days")).total_float
    {'dig': 0.0, 'order': 16.0, 'pour': 0.0}
    """

    checks: tuple[Check, ...]
    total_float: Mapping[str, float] = field(repr=False)
    open_ends: tuple[str, ...] = field(repr=False)
    constrained: tuple[str, ...] = field(repr=False)
    stale: tuple[str, ...] = field(repr=False)
    tasks: int

    def to_json(self) -> dict[str, Any]:
        """What `stochsched check --json` prints."""
        return vars(self) | {"checks": [one._asdict() for one in self.checks]}


def check_schedule(project: Project) -> ScheduleCheck:
    """Run the 14 checks on the links, dates and durations that the planner gave.

    Parameters
    ----------
    project
        From `read`, which keeps the actual and baseline dates of a planning tool's file.

    Returns
    -------
    ScheduleCheck
        Each check with its tasks, and each task's total float.

    Examples
    --------
    >>> import stochsched as ss
    >>> logic = ss.check_schedule(ss.Project([ss.Job("dig", 3), ss.Job("pour", 2)])).checks[0]
    >>> logic.name, logic.passes, logic.tasks
    ('Logic', False, ('dig', 'pour'))
    """
    if not isinstance(project, Project):
        raise InputError("check_schedule takes a Project. Use read() to make one from a file.")
    return project.memo.get("schedule check", lambda: _Checker(project).found())


def _result(number: int, *figures: Any, **named: Any) -> Check:
    return Check(number, *_CHECKS[number - 1], *figures, **named)


def _no_data(number: int, what: str) -> Check:
    return _result(number, None, None, None, remark=f"The file has no {what}.")


class _Checker:
    def __init__(self, project: Project) -> None:
        self.project, self.execution = project, as_last_scheduled(plan := plan_of(project))
        self.plan, self.timing, execution = (
            self.execution.plan,
            self.execution.timing,
            self.execution,
        )
        self.tasks = self.plan.tasks
        self.stale = [
            own for own, given in zip(self.tasks, plan.tasks, strict=True) if own is not given
        ]
        numbers, main = {t.id: n for n, t in enumerate(self.tasks)}, self.timing.hours()
        due = {numbers[id]: main.add(0.0, time_of(project, t)) for id, t in project.due.items()}
        self.dates = Floats(execution, due)
        self.day = (project.calendar or Calendar()).hours_per_day
        self.left = [n for n in sorted(execution.node_of) if project.is_task(self.tasks[n].id)]
        self.floats = {n: self._in_hours(n, self.dates.total_float(n)) for n in self.left}
        self.work = [n for n in self.left if self.tasks[n].duration or self.tasks[n].spent]
        self.done = [
            number
            for number, task in enumerate(self.tasks)
            if task.finished is not None and task.spent and not execution.children[number]
        ]
        self.links = self.plan.stated_links or [
            StatedLink(k.before, k.after, k.type, k.lag or k.share) for k in self.plan.links
        ]

    def _in_hours(self, number: int, amount: float) -> float:
        hours = self.timing.hours(self.tasks[number].calendar)
        unit = hours.unit if isinstance(hours, Hours) else days_per_unit(self.project) * self.day
        return round(amount * unit, 6) + 0.0

    def _ids(self, numbers: Iterable[int | None]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.tasks[n].id for n in numbers if n is not None))

    def found(self) -> ScheduleCheck:
        floats, long = self.floats, _LONG_DAYS * self.day + _NOISE_HOURS
        differs = self.project.recorded and self.project.recorded.difference
        doubt = "Our dates are not the file's, so float may not be either." if differs else ""
        constrained = [n for n in self.left if _is_constrained(self.tasks[n])]
        led, followed = ({link[end] for link in self.links} for end in (1, 0))
        checks = (
            self._few(1, lambda n: not (self._is_in(n, led) and self._is_in(n, followed))),
            *self._links(),
            self._few(5, set(constrained).__contains__),
            self._few(6, lambda n: self._in_usual_days(n, floats[n]) > long)._replace(remark=doubt),
            self._few(7, lambda n: floats[n] < -_NOISE_HOURS, 0)._replace(remark=doubt),
            self._few(8, lambda n: self._planned_hours(n) > long),
            self._invalid_dates(),
            self._resources(),
            self._missed(),
            *self._critical_path(),
            self._execution_index(),
        )
        by_id = {self.tasks[number].id: hours for number, hours in floats.items()}
        kinds = self._open_ends(), self._ids(constrained), tuple(task.id for task in self.stale)
        return ScheduleCheck(checks, by_id, *kinds, len(self.work))

    def _is_in(self, number: int | None, linked: set[Any]) -> bool:
        """The links of a summary count for the tasks under it."""
        while number is not None and number not in linked:
            number = self.tasks[number].parent
        return number is not None

    def _open_ends(self) -> tuple[str, ...]:
        """A link from its start passes on none of a task's own overrun. One task must be last."""
        awaited = {link.before for link in self.plan.links if link.type[0] == "F" or link.share}
        last = self._last()
        return self._ids(n for n in self.work if n != last and not self._is_in(n, awaited))

    def _few(
        self,
        number: int,
        counts: Callable[[int], object],
        most: float = _FEW,
        among: list[int] | None = None,
    ) -> Check:
        among = self.work if among is None else among
        if not among:
            return _no_data(number, "tasks that take time")
        ids = self._ids(task for task in among if counts(task))
        return _result(number, len(ids), len(ids) / len(among), len(ids) <= most * len(among), ids)

    def _links(self) -> Iterable[Check]:
        work = set(self.work)
        if not (links := [link for link in self.links if link.after in work]):
            return [_no_data(number, "links to tasks that remain") for number in (2, 3, 4)]
        leads, lags = ([k.after for k in links if sign * k.lag > 0] for sign in (-1, 1))
        others, size = [link.after for link in links if link.type != "FS"], len(links)
        usual = size - len(others)
        return (
            _result(2, len(leads), len(leads) / size, not leads, self._ids(leads)),
            _result(3, len(lags), len(lags) / size, len(lags) <= _FEW * size, self._ids(lags)),
            _result(4, usual, usual / size, usual / size >= _MOST_LINKS, self._ids(others)),
        )

    def _planned_hours(self, number: int) -> float:
        task = self.tasks[number]
        hours = task.tracking.baseline_hours or self._in_hours(number, task.spent + task.duration)
        return self._in_usual_days(number, hours)

    def _in_usual_days(self, number: int, hours: float) -> float:
        """The hours of as many days of the main calendar as these are of the task's own."""
        own = self.tasks[number].calendar
        return hours * (self.day / own.hours_per("days") if own else 1)

    def _invalid_dates(self) -> Check:
        if not (now := self.plan.status_date):
            return _no_data(9, "data date")

        def is_invalid(number: int) -> bool:
            task = self.tasks[number]
            ahead = task.recorded.finish, task.recorded.start if task.started is None else None
            past = task.tracking.actual_start, task.tracking.actual_finish
            is_late = task.finished is None and any(day.date() < now.date() for day in ahead if day)
            return is_late or any(day.date() > now.date() for day in past if day)

        # A task whose actual finish is yet to come is not complete at the data date.
        return self._few(9, is_invalid, 0, [*self.work, *filter(is_invalid, self.done)])

    def _resources(self) -> Check:
        priced = self.project.costs.jobs if self.project.costs else {}
        loaded = {
            number
            for number, task in enumerate(self.tasks)
            if task.tracking.is_loaded or (task.id in priced and priced[task.id] != Cost())
        }
        if not loaded:
            return _no_data(10, "resources or costs")
        return self._few(10, lambda number: number not in loaded, 0)

    def _due_by_now(self) -> tuple[list[int], str]:
        """The tasks whose baseline finish has passed, or else what the file lacks."""
        finishes = {n: self.tasks[n].tracking.baseline_finish for n in (*self.done, *self.work)}
        if not any(finishes.values()):
            return [], "baseline"
        if not (now := self.plan.status_date):
            return [], "data date"
        due = [number for number, day in sorted(finishes.items()) if day and day <= now]
        return due, "task with a baseline finish by its data date"

    def _missed(self) -> Check:
        due, lack = self._due_by_now()

        def is_missed(number: int) -> bool:
            task = self.tasks[number]
            planned, actual = task.tracking.baseline_finish, task.tracking.actual_finish
            return task.finished is None or bool(
                planned and actual and actual.date() > planned.date()
            )

        if not due:
            return _no_data(11, lack)
        return self._few(11, is_missed, among=due)._replace(remark=self.plan.baseline_remark)

    def _execution_index(self) -> Check:
        due, lack = self._due_by_now()
        if not due:
            return _no_data(14, lack)
        due += [n for n in (*self.done, *self.work) if not self.tasks[n].tracking.baseline_finish]
        index, behind = len(self.done) / len(due), (n for n in due if n in self.floats)
        remark = self.plan.baseline_remark
        return _result(14, len(self.done), index, index >= _LEAST_INDEX, self._ids(behind), remark)

    def _last(self) -> int | None:
        """The task that completes the project: a milestone, rather than what leads to it."""
        nodes = self.dates.nodes
        return max(
            self.left, key=lambda n: (round(nodes[n].finish, 6), nodes[n].depth), default=None
        )

    def _critical_path(self) -> Iterable[Check]:
        if (last := self._last()) is None or not self.work:
            return [_no_data(number, "tasks that take time") for number in (12, 13)]
        nodes, main = self.dates.nodes, self.timing.hours()
        pushing = [n for n in self.work if not self.tasks[n].recorded.as_late_as_possible]
        first = min(
            pushing or self.work, key=lambda n: (round(self.floats[n] / self.day), nodes[n].start)
        )
        reached, length = self._share_of_slip(first, last), main.between(0.0, nodes[last].finish)
        index = main.between(0.0, self.dates.late.finishes[last]) / length if length > 0 else 1.0
        slipped, ending = self.tasks[first].id, self.tasks[last].id
        remark = f"{_SLIP_DAYS} days are added to {slipped}, and the finish is that of {ending}."
        is_due = self.plan.due or self.tasks[last].limits or last in self.dates.due
        passes = reached >= _LEAST_INDEX
        return (
            _result(12, int(not passes), reached, passes, (slipped,), remark),
            _result(
                13, int(index < _LEAST_INDEX), index, index >= _LEAST_INDEX, (ending,)
            )._replace(
                remark="" if is_due else "The file has no date for the finish, so this is 1."
            ),
        )

    def _share_of_slip(self, first: int, last: int) -> float:
        """As in a planning tool, a mandatory date holds its task whatever the links say."""
        held = {
            n for n in self.left if any("mandatory" in kind for kind, _ in self.tasks[n].limits)
        }
        plan = replace(self.plan, links=[k for k in self.plan.links if k.after not in held])
        finishes = []
        for days in (0, _SLIP_DAYS):
            duration = self.tasks[first].duration + days / days_per_unit(self.project)
            plan.tasks = list(self.tasks)
            plan.tasks[first] = replace(self.tasks[first], duration=duration, expected=None)
            run = executed(plan, self.timing)
            finishes.append([run.network.nodes[run.node_of[n]].finish for n in (first, last)])
        own, end = (after - before for before, after in zip(*finishes, strict=True))
        return round(min(1.0, end / own), 6)


def _is_constrained(task: Task) -> bool:
    return any(kind != "deadline" for kind, _ in task.limits)
