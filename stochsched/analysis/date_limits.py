"""The chance of meeting each date that a planner's file sets for a task."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochsched.evaluation.stream import (
    Batch,
    Observer,
    Source,
    probabilities_of,
)
from stochsched.instances.calendars.moments import time_of
from stochsched.instances.project import Project
from stochsched.instances.recorded import DateLimit
from stochsched.instances.remainder import Remainder
from stochsched.policies.policy import Schedules
from stochsched.policies.recalculation import HeldFinishes


class LimitChance(NamedTuple):
    """The share of so many `scenarios` in which the `limit` is met."""

    limit: DateLimit
    chance: float
    scenarios: int

    def to_json(self) -> dict[str, Any]:
        job, kind, day, _ = self.limit
        measured = {"chance": self.chance, "scenarios": self.scenarios}
        return {"job": job, "kind": kind, "date": str(day), **measured}


class DateLimits(Observer):
    """What has already happened is left out."""

    def __init__(
        self, whole: Project, rest: Remainder | None, source: Source, held: HeldFinishes
    ) -> None:
        self._held = held
        index, running = (rest.project.index, rest.running) if rest else (whole.index, ())
        self.limits = [
            limit
            for limit in (whole.recorded.limits if whole.recorded else ())
            if limit.job in index and not (limit.on_start and limit.job in running)
        ]
        self.rows = [index[limit.job] for limit in self.limits]
        self.on_start = np.array([limit.on_start for limit in self.limits], dtype=bool)[:, None]
        self.times = np.array([_time(whole, limit) for limit in self.limits])[:, None]
        self._chances, self._met, self._count = (
            probabilities_of(source),
            np.zeros(len(self.rows)),
            0,
        )

    def reader(self) -> Callable[[Batch], Schedules]:
        return lambda batch: self._held(batch.schedules, self.rows)

    def observe(self, schedules: Schedules) -> None:
        starts, completions, makespans = schedules
        times = np.where(self.on_start, starts[self.rows], completions[self.rows])
        first, self._count = self._count, self._count + len(makespans)
        weights = 1 if self._chances is None else self._chances[first : self._count]
        self._met += ((times <= self.times + 1e-9) * weights).sum(axis=1)

    def chances(self) -> list[LimitChance]:
        """The least likely first."""
        shares = np.minimum(self._met / (self._count if self._chances is None else 1), 1.0).tolist()
        found = (LimitChance(*pair, self._count) for pair in zip(self.limits, shares, strict=True))
        return sorted(found, key=lambda one: one.chance)


def _time(project: Project, limit: DateLimit) -> float:
    if limit.time is not None:
        return limit.time
    is_past = project.calendar and project.calendar.start and limit.day < project.calendar.start
    return -1.0 if is_past else time_of(project, limit.day, morning=limit.on_start)
