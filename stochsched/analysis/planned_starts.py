"""How well a policy keeps its planned starts."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from stochsched.evaluation.stream import Batch, Observer, Source, probabilities_of
from stochsched.instances.actuals import State
from stochsched.instances.calendars.moments import date_of, time_of
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.units import converted
from stochsched.policies.policy import Policy
from stochsched.simulation.holds import end_of_hold, first_chance, holds_by_job

_ROUNDING = 1e-9


class PlannedStart(NamedTuple):
    """A job's planned `start`, the `chance` that it starts then, and its mean `slip`.

    The `buffer` is how long before that its links and waits would let it start, if every job took
    its nominal duration.
    """

    id: str
    start: float
    buffer: float
    chance: float
    slip: float
    scenarios: int

    def to_json(self, project: Project) -> dict[str, Any]:
        day = date_of(project, self.start, morning=True)
        return self._asdict() | ({"date": str(day)} if day else {})


def is_booked_by_the_day(project: Project) -> bool:
    """Whether it has dates, and most of its tasks take a day or more."""
    if date_of(project, 0.0) is None:
        return False
    day = converted(1, "days", project.time_unit, project.calendar or Calendar())
    lengths = [job.duration for job in project.jobs if job.duration]
    return bool(lengths) and float(np.median(lengths)) >= day * (1 - _ROUNDING)


def mornings_around(project: Project, time: float) -> tuple[float, float]:
    """When work begins on the working day of that time, and on the next."""
    if (day := date_of(project, time, morning=True)) is None:
        return time, time
    first, second = (time_of(project, day + timedelta(days), morning=True) for days in (0, 1))
    return first, second


def weights_of(project: Project) -> np.ndarray:
    """Of a job's slip. A milestone that a reader added has none."""
    return np.array([project.weights.get(id, 1.0) * project.is_task(id) for id in project.ids])


class PlannedStarts(Observer):
    """`project` and `policy` are those for the `rest`. A date that is past has slipped."""

    def __init__(
        self, project: Project, policy: Policy, starts: Any, rest: Remainder | None, source: Source
    ) -> None:
        self.project, self.policy, self.now = project, policy, rest.state.now if rest else 0.0
        self.starts = {id: at for id, at in starts.items() if not rest or id in rest.unstarted}
        self._rows = np.array([project.index[id] for id in self.starts], dtype=int)
        self._times = np.array(list(self.starts.values()), dtype=float)[:, None]
        self._weights, self._chances = weights_of(project)[self._rows], probabilities_of(source)
        last = [first_chance(project, project.index[id], at) for id, at in self.starts.items()]
        self._last = np.array(last)[:, None] * (1 + _ROUNDING) + _ROUNDING
        if is_booked_by_the_day(project):
            ends = np.array([mornings_around(project, at)[1] for at in last])[:, None]
            self._last = np.maximum(self._last, ends * (1 - 1e-6))
        self._sums, self._totals, self._count = (
            np.zeros((2, len(self._rows))),
            list[np.ndarray](),
            0,
        )

    def reader(self) -> Callable[[Batch], tuple[np.ndarray, np.ndarray]]:
        def read(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
            starts = batch.schedules.starts[self._rows]
            return starts <= self._last, np.maximum(starts - self._times, 0.0)

        return read

    def observe(self, found: tuple[np.ndarray, np.ndarray]) -> None:
        first, self._count = self._count, self._count + found[0].shape[1]
        weights = 1.0 if self._chances is None else self._chances[first : self._count]
        self._sums += [(values * weights).sum(axis=1) for values in found]
        self._totals.append(np.einsum("j,js->s", self._weights, found[1]))

    @property
    def slips(self) -> np.ndarray:
        """The weighted sum in each scenario."""
        return np.concatenate([np.zeros(0), *self._totals])

    def found(self) -> list[PlannedStart]:
        """In the order of their dates."""
        project, policy = self.project, self.policy
        chances, slips = (
            self._sums / (max(1, self._count) if self._chances is None else 1)
        ).tolist()
        nominal = policy.simulate(project)
        starts, finishes = (dict(enumerate(times[:, 0].tolist())) for times in nominal[:2])
        state = State(0.0, starts, finishes, {})
        holds, found = holds_by_job(project, policy.with_starts({}).holds(project).holds), []
        for (id, start), chance, slip in zip(self.starts.items(), chances, slips, strict=True):
            ends = (end_of_hold(project, hold, state) for hold in holds[project.index[id]])
            buffer = max(0.0, start - max(self.now, *ends, 0.0))
            found.append(PlannedStart(id, start, buffer, min(chance, 1.0), slip, self._count))
        return sorted(found, key=lambda one: one.start)
