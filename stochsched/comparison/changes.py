"""`changes`: several updates of one project under one model, and why the last one moved."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

from stochsched.analysis.carrying_over import carry_over
from stochsched.analysis.evaluating import Evaluation, evaluate
from stochsched.analysis.slippage import data_date, slipped_tasks, time_between
from stochsched.errors import InputError, PolicyError, check_number
from stochsched.evaluation.estimates import Estimate, strict_json
from stochsched.evaluation.forecast import Forecast
from stochsched.files import PathLike
from stochsched.formats.plans.plan import Plan, Task
from stochsched.formats.plans.updates import Between, copy_of, with_ids_of
from stochsched.formats.reading import RevisedFile, read
from stochsched.instances.calendars.moments import Moment
from stochsched.instances.project import Project
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.solvers.solving import solve

MAX_UPDATES = 120
REASONS = ("progress", "durations", "links", "new_work")
_SECONDS = 10.0


class Move(NamedTuple):
    """How much later P50 and P80 are: in calendar days or, without dates, in the project's unit."""

    p50: float
    p80: float


@dataclass(frozen=True)
class Update:
    """One file's `forecast`, and its tasks that were `added`, `removed` or have `slipped` since the
    file before. A slip is that of the planned finish, in the unit of a `Move`.
    """

    file: str
    data_date: date | None
    forecast: Forecast = field(repr=False)
    policy: Policy = field(repr=False)
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    slipped: Mapping[str, float] = field(default_factory=dict, repr=False)

    @property
    def project(self) -> Project:
        return self.forecast.project

    def to_json(self) -> dict[str, Any]:
        found = {"file": self.file, "data_date": self.data_date and str(self.data_date)}
        tasks = {"added": self.added, "removed": self.removed, "slipped": self.slipped}
        forecast = self.forecast.estimate.to_json() | self.forecast.to_json()
        return found | forecast | tasks | {"warnings": self.project.warnings}


@dataclass(frozen=True)
class Changes:
    """What `changes` found.

    Attributes
    ----------
    updates
        For each file: its `data_date`, its `forecast`, and the tasks `added`, `removed`, `slipped`.
    moved
        The `p50` and `p80` of the last update, less those of the one before.
    reasons
        That move in four parts, which add up to it: `progress`, `durations`, `links`, `new_work`.
    unit
        That of the moves and slips.
    notes
        Sentences for a reader.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> old, new = Path(mkdtemp(), "old.csv"), Path(mkdtemp(), "new.csv")
    >>> _ = old.write_text("id,duration,predecessors\\nA,5,\\nB,3,A")
    >>> _ = new.write_text("id,duration,predecessors\\nA,7,\\nB,3,A\\nC,1,B")
    >>> found = ss.changes([old, new], durations="fixed")
    >>> found.moved.p80, found.reasons["durations"].p80, found.updates[-1].added
    (3.0, 2.0, ('C',))
    """

    updates: tuple[Update, ...]
    moved: Move
    reasons: Mapping[str, Move]
    unit: str
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """What `stochsched changes --json` prints."""
        updates = [one.to_json() for one in self.updates]
        found = {name: updates[-1][name] for name in ("added", "removed", "slipped")}
        found |= {"moved": self.moved._asdict(), "unit": self.unit, "notes": self.notes}
        reasons = {name: move._asdict() for name, move in self.reasons.items()}
        return strict_json({"updates": updates, **found, "reasons": reasons})


def changes(
    paths: Iterable[PathLike | tuple[PathLike, Mapping[str, Any]]],
    *,
    deadline: Moment | None = None,
    validate: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    prepare: Callable[[Project], Project] | None = None,
    **reading: Any,
) -> Changes:
    """Forecast each update of a project, and say why the last one moved.

    Parameters
    ----------
    paths
        Two files or more, the oldest first. One that is read in its own way comes in a pair
        with those keywords of `read`, as in `("may.xer", {"project": "SITE-5"})`.
    deadline
        A date, whose chance each forecast gives.
    validate, seed, threads
        As in `solve`.
    time_limit
        Seconds for the searches of all updates together, 10 by default.
    prepare
        Is given each project as it was read, and returns the one to forecast.
    **reading
        The keywords of `read`, such as `model`, for all the files.

    Returns
    -------
    Changes
        The forecasts, the tasks that changed, and the last move by its reasons.

    Examples
    --------
    >>> from importlib.resources import files
    >>> import stochsched as ss
    >>> paths = [files("stochsched") / f"examples/footbridge-{n}.xer" for n in (1, 2)]
    >>> ss.changes(paths, ignore_resources=True, validate=500).updates[-1].added
    ('FB1085',)
    """
    given = [] if isinstance(paths, str | os.PathLike) else list(paths)
    if not 2 <= len(given) <= MAX_UPDATES:
        raise InputError(f"give 2 to {MAX_UPDATES} files of one project, the oldest first.")
    check_number(
        "the time limit", seconds := _SECONDS if time_limit is None else time_limit, Real, 0
    )
    pairs = [one if isinstance(one, tuple) else (one, {}) for one in given]
    files = _Files([(path, {**reading, **own}) for path, own in pairs], prepare)
    names = [os.fspath(path) for path, _ in pairs]
    projects = [files.project(number) for number in range(len(names))]
    _check_order(names, projects)
    last, notes = projects[-1], []
    if ignores_limits := bool(last.recorded and last.recorded.needs):
        notes.append("The last file's own dates break its limits, so all is on links alone.")
    settings = {"validate": validate, "seed": seed, "threads": threads}
    forecaster = _Forecaster(ignores_limits, seconds / len(names), settings)
    updates: list[Update] = []
    for number, (name, project) in enumerate(zip(names, projects, strict=True)):
        previous = updates[-1] if updates else None
        policy, estimate = forecaster.searched(project, previous, name)
        due = deadline or last.brief.deadline
        is_past = isinstance(due, date) and due < (data_date(project) or due)
        forecast = Forecast(project, estimate, None if is_past else due)
        updates.append(Update(name, data_date(project), forecast, policy))
        if previous:
            between = Between(files.plans[number - 1], files.plans[number])
            tasks = {"added": tuple(between.added), "removed": tuple(between.removed)}
            slipped = slipped_tasks(previous.project, project)
            updates[-1] = replace(updates[-1], slipped=slipped, **tasks)  # type: ignore[arg-type]
    old, new = updates[-2:]
    steps = [old.forecast, *_steps_back(files, forecaster, new, notes)[::-1]]
    reasons = {name: _move(*pair) for name, pair in zip(REASONS, pairwise(steps), strict=True)}
    unit = "calendar days" if new.data_date else last.time_unit
    return Changes(tuple(updates), _move(old.forecast, new.forecast), reasons, unit, tuple(notes))


class _Files:
    """A model may name a task that only some of the files have."""

    def __init__(
        self,
        readings: list[tuple[PathLike, dict[str, Any]]],
        prepare: Callable[[Project], Project] | None,
    ) -> None:
        self.readings, self.prepare, self.plans = readings, prepare, dict[int, Plan]()
        model = ("model", "ranges", "risks", "without", "mitigate", "history")
        self.known: dict[str, Task] = {}
        self.last = len(readings) - 1
        for number, (path, keywords) in reversed(list(enumerate(readings))):
            plain = {name: value for name, value in keywords.items() if name not in model}
            project = read(RevisedFile(path, partial(self._keep, number)), **plain)
            own = project.recorded.tasks if project.recorded else {}
            uids = project.recorded.uids if project.recorded else {}
            for job in (job for job in project.jobs if project.is_task(job.id)):
                self.known[job.id] = task = Task(
                    job.id, job.name, job.place, uid=uids.get(job.id, "")
                )
                task.recorded = own.get(job.id, task.recorded)

    def _keep(self, number: int, plan: Plan) -> Plan:
        self.plans[number] = copy_of(with_ids_of(self.plans.get(self.last, plan), plan))
        return plan

    def project(self, number: int, *undoings: Callable[[Plan], Plan]) -> Project:
        def revise(plan: Plan) -> Plan:
            plan = with_ids_of(self.plans[self.last], plan)
            for undo in undoings:
                plan = undo(plan)
            own = {task.id for task in (*plan.tasks, *plan.left_out)}
            plan.left_out = [*plan.left_out, *(t for t in self.known.values() if t.id not in own)]
            return plan

        path, keywords = self.readings[number]
        project = read(RevisedFile(path, revise), **keywords)
        return self.prepare(project) if self.prepare else project


def _check_order(names: list[str], projects: list[Project]) -> None:
    for (first, old), (second, new) in pairwise(zip(names, projects, strict=True)):
        before, now = data_date(old), data_date(new)
        if bool(before) != bool(now) or not (now or old.time_unit == new.time_unit):
            raise InputError(f"this file and {first} must both have dates, or one unit.", second)
        past = new.recorded.left_out if new.recorded else {}
        if not any(id in new.index for id in old.ids) and not any(
            past[id].done for id in old.ids if id in past
        ):
            raise InputError(f"this file has no task in common with {first}.", second)
        if before and now and now < before:
            cause = f"its data date, {now}, is before that of {first}, {before}."
            raise InputError(f"{cause} Give the oldest first.", second)


class _Forecaster(NamedTuple):
    """Lists of priorities carry over whole, so no reason is the work of a luckier search."""

    ignores_limits: bool
    seconds: float
    settings: dict[str, Any]

    def searched(self, project: Project, last: Update | None, name: str) -> tuple[Policy, Estimate]:
        if last and _is_same(project, last.project):
            return last.policy, last.forecast.estimate
        own = project.on_links_alone() if self.ignores_limits else project
        if not (own.capacities or own.has_choices or own.has_maximum_lags):
            return EarliestStartPolicy(), self._estimate(own, EarliestStartPolicy())
        kind = "auto" if own.has_maximum_lags else "resource-based"
        found = solve(
            own, policy=kind, time_limit=self.seconds, on_interrupt="raise", **self._light
        )
        if found.policy is None:
            raise InputError(" ".join(["no policy was found.", *found.notes]), name)
        return found.policy, self._estimate(own, found.policy)

    @property
    def _light(self) -> dict[str, Any]:
        return self.settings | {"validate": 1}

    def carried(self, project: Project, policy: Policy) -> Estimate:
        own = project.on_links_alone() if self.ignores_limits else project
        with suppress(PolicyError):
            # Other durations may call for other modes.
            if not own.has_choices:
                return self._estimate(own, carry_over(policy, own).policy)
        return self.searched(project, None, project.name)[1]

    def _estimate(self, project: Project, policy: Policy) -> Estimate:
        """Only the finish is wanted, so no risk is ranked."""
        found: Evaluation = evaluate(project, policy, **self.settings)
        if found.validation is None:
            raise PolicyError(f"the policy is not feasible: {found.violation}")
        return found.validation


def _is_same(one: Project, other: Project) -> bool:
    return replace(one, name="", recorded=None) == replace(other, name="", recorded=None)


def _steps_back(
    files: _Files, forecaster: _Forecaster, new: Update, notes: list[str]
) -> list[Forecast]:
    """The last forecast; then without the new work, also with the old links, and old durations."""
    plan = files.plans[files.last]
    between, steps, done = Between(files.plans[files.last - 1], plan), [new.forecast], []
    for undo in (between.without_new_work, between.with_old_links, between.with_old_durations):
        done.append(undo)
        if (earlier := undo(plan)) is plan:
            steps.append(steps[-1])
            continue
        plan = earlier
        try:
            project = files.project(files.last, *done)
        except InputError as error:
            notes.append(f"A step between the updates counts with the next one: {error.cause}")
            steps.append(steps[-1])
            continue
        steps.append(Forecast(project, forecaster.carried(project, new.policy)))
    return steps


def _move(old: Forecast, new: Forecast) -> Move:
    times = ((old.estimate.quantiles[level], new.estimate.quantiles[level]) for level in (0.5, 0.8))
    moves = (time_between(old.project, first, new.project, second) for first, second in times)
    return Move(*(move if math.isfinite(move) else math.nan for move in moves))
