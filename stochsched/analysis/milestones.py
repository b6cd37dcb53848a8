"""When each milestone is reached, and the chance that it meets its own date."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.evaluation.estimates import LEVELS
from stochsched.instances.calendars.moments import date_of, time_of, time_or_date
from stochsched.instances.project import Project
from stochsched.instances.task_names import TaskNames
from stochsched.objectives.statistics import Quantile

Target = float | date | None


class Milestone(NamedTuple):
    """A job's finish over so many `scenarios`, and the `chance` that it is by the `target`."""

    id: str
    mean: float
    quantiles: Mapping[float, float]
    target: Target
    chance: float | None
    scenarios: int

    def to_json(self, project: Project) -> dict[str, Any]:
        dates = {level: date_of(project, time) for level, time in self.quantiles.items()}
        return {
            "name": project[self.id].label,
            "mean": self.mean,
            "quantiles": self.quantiles,
            "dates": {level: day and str(day) for level, day in dates.items()},
            "target": str(self.target) if isinstance(self.target, date) else self.target,
            "chance": self.chance,
            "scenarios": self.scenarios,
        }


def asked_milestones(project: Project, texts: Iterable[str]) -> dict[str, Target]:
    """Read ids or names, each perhaps with its date, as in `roof=2027-05-03`."""
    asked: dict[str, Target] = {}
    texts = [texts] if isinstance(texts, str) else list(map(str, texts))
    if not texts:
        return asked
    names = TaskNames(project)
    try:
        for text in texts:
            name, when = text, ""
            if not names.task(text) and "=" in text:
                name, _, when = text.rpartition("=")
            if not (id := names.task(name)):
                raise InputError(f"there is no task {quoted(name)}.{suggestion(name, names.known)}")
            asked[id] = time_or_date(project, when) if when else None
            if when:
                time_of(project, when)
    except InputError as error:
        raise InputError(error.cause, "--milestone") from None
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
