"""When each milestone is reached, and the chance that it meets its own date."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.evaluation.estimates import LEVELS
from stochsched.evaluation.stream import (
    Batch,
    Columns,
    Observer,
    Source,
    probabilities_of,
)
from stochsched.instances.calendars.moments import date_of, time_of, time_or_date
from stochsched.instances.project import Project
from stochsched.instances.recorded import RecordedTask
from stochsched.instances.remainder import Remainder
from stochsched.instances.task_names import TaskNames
from stochsched.objectives.statistics import Quantile
from stochsched.phrases import phrase
from stochsched.policies.policy import Schedules
from stochsched.policies.recalculation import HeldFinishes

Target = float | date | None


class Milestone(NamedTuple):
    """A job's finish over so many `scenarios`, and the `chance` that it is by the `target`.

    `planned` is its finish before any risk: with nominal durations.
    It `is_named` if the user asked for it.
    """

    id: str
    mean: float
    quantiles: Mapping[float, float]
    target: Target
    chance: float | None
    scenarios: int
    planned: float | None = None
    is_named: bool = False

    def to_json(self, project: Project) -> dict[str, Any]:
        dates = {level: date_of(project, time) for level, time in self.quantiles.items()}
        planned = None if self.planned is None else date_of(project, self.planned)
        return {
            "name": project[self.id].label,
            "mean": self.mean,
            "quantiles": self.quantiles,
            "dates": {level: day and str(day) for level, day in dates.items()},
            "target": str(self.target) if isinstance(self.target, date) else self.target,
            "chance": self.chance,
            "scenarios": self.scenarios,
            "named": self.is_named,
            "planned": self.planned,
            "planned_date": planned and str(planned),
        } | ({"as_late_as_possible": True} if late_date(project, self.id) else {})


def late_date(project: Project, id: str) -> date | None:
    """The file's finish of a task that it has as late as possible. Here it is as early."""
    task = project.recorded.tasks.get(id) if project.recorded else None
    return task.finish.date() if task and task.finish and task.as_late_as_possible else None


def asked_milestones(project: Project, texts: Iterable[str]) -> dict[str, Target]:
    """Read ids or names, each perhaps with its date, as in `roof=2027-05-03`."""
    asked: dict[str, Target] = {}
    brief, texts = project.brief, [texts] if isinstance(texts, str) else list(map(str, texts))
    texts = [*filter(None, [brief.drivers_of]), *brief.milestones, *texts]
    if not texts:
        return asked
    names = TaskNames(project)
    try:
        for text in texts:
            name, when = text, ""
            if not names.task(text) and "=" in text:
                name, _, when = text.rpartition("=")
            if names.is_left_out(name):
                raise InputError(f"{quoted(name)} has finished, or is no task to do. Leave it out.")
            if not (id := names.task(name)):
                raise InputError(f"there is no task {quoted(name)}.{suggestion(name, names.known)}")
            asked[id] = time_or_date(project, when) if when else None
            if when:
                time_of(project, when)
    except InputError as error:
        raise InputError(error.cause, phrase("{milestone}")) from None
    return asked


def targets_of(project: Project, asked: Mapping[str, Target]) -> dict[str, Target]:
    """The file's milestones and those asked for, each with its own date if it has one.

    That is its due date, or else a constraint's, or else the day that the file plans for it.
    """
    # A benchmark's first and last jobs are dummies.
    jobs = project.jobs[1:-1] if project.time_unit == "periods" else project.jobs
    ids = [job.id for job in jobs if job.is_milestone and project.is_task(job.id)]
    own: dict[str, Target] = {}
    if recorded := project.recorded:
        # A running task with no time left is no milestone.
        ids = [id for id in ids if not recorded.tasks.get(id, RecordedTask()).has_begun]
        own |= {id: task.finish.date() for id, task in recorded.tasks.items() if task.finish}
        own |= {one.job: one.day for one in recorded.limits if not one.on_start or one.job in ids}
    own |= project.due
    own |= {id: target for id, target in asked.items() if target is not None}
    return {id: own.get(id) for id in (*asked, *ids)}


def milestone_of(
    project: Project, id: str, target: Target, finishes: np.ndarray, chances: np.ndarray | None
) -> Milestone:
    start, time = project.calendar and project.calendar.start, None
    if isinstance(target, date) and start:
        time = -1.0 if target < start else time_of(project, target)
    elif not isinstance(target, date):
        time = target
    met = None if time is None else float(np.average(finishes <= time + 1e-9, weights=chances))
    quantiles = {level: Quantile(level).value(finishes, chances) for level in LEVELS}
    mean = float(np.average(finishes, weights=chances))
    return Milestone(id, mean, quantiles, target, met, len(finishes))


class Milestones(Observer):
    """Those that were asked for, and then the file's that lie ahead, the earliest first."""

    def __init__(
        self,
        whole: Project,
        rest: Remainder | None,
        asked: Iterable[str],
        source: Source,
        held: HeldFinishes,
    ) -> None:
        self._held = held
        self.whole, self.chances = whole, probabilities_of(source)
        self.asked, index = (
            asked_milestones(whole, asked),
            rest.project.index if rest else whole.index,
        )
        self.targets = targets_of(whole, self.asked)
        self.rows = {id: index[id] for id in self.targets if id in index}
        self._finishes, self._past = Columns(), rest.state.finishes if rest else {}

    def reader(self) -> Callable[[Batch], np.ndarray]:
        rows = list(self.rows.values())
        return lambda batch: self._held(batch.schedules, rows).completions[rows]

    def observe(self, finishes: np.ndarray) -> None:
        self._finishes.add(finishes)

    def found(self, plan: Callable[[], Schedules]) -> list[Milestone]:
        """The `plan` is the run with nominal durations."""
        whole, targets, finishes = self.whole, self.targets, self._finishes.matrix
        chances = None if self.chances is None else self.chances[: finishes.shape[1]]
        found = [
            milestone_of(whole, id, targets[id], row, chances)
            for id, row in zip(self.rows, finishes, strict=True)
        ]
        planned = self._held(plan()).completions[:, 0].tolist() if found else []
        found = [one._replace(planned=planned[self.rows[one.id]]) for one in found]
        for id in self.asked.keys() - self.rows.keys():
            actual = np.full(finishes.shape[1], self._past[whole.index[id]])
            found.append(milestone_of(whole, id, targets[id], actual, None))
        found = [one._replace(is_named=one.id in self.asked) for one in found]
        return sorted(found, key=lambda m: (m.id not in self.asked, m.mean, whole.index[m.id]))
