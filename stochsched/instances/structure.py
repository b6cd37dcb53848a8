"""A project's data, and what follows from its network alone. `project.py` builds on it."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import chain

import numpy as np

from stochsched.instances.arcs import Arc, Waiting, waiting_of
from stochsched.instances.brief import Brief
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.costs import Costs
from stochsched.instances.graphs import topological_order
from stochsched.instances.job import Job, Lag
from stochsched.instances.memo import Memo
from stochsched.instances.modes import Chosen, Mode
from stochsched.instances.recorded import Recorded, TypedPlan
from stochsched.instances.resources import Resources, resource_arrays
from stochsched.instances.uncertainty.correlation import Correlation
from stochsched.instances.uncertainty.laws import Fixed, Law
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.read_only import ReadOnlyDict


@dataclass(frozen=True, init=False)
class Structure:
    """The fields that `Project` describes."""

    jobs: tuple[Job, ...]
    capacities: Mapping[str, float] = field(hash=False)
    forbidden_sets: tuple[frozenset[str], ...]
    lags: tuple[Lag, ...]
    correlation: Correlation = field(hash=False)
    risks: tuple[RiskEvent, ...]
    weights: Mapping[str, float] = field(hash=False)
    due: Mapping[str, float | date] = field(hash=False)
    modes: Mapping[str, tuple[Mode, ...]] = field(hash=False)
    nonrenewable: Mapping[str, float] = field(hash=False)
    chosen: Mapping[str, Chosen] = field(hash=False)
    costs: Costs | None = field(hash=False)
    time_unit: str
    calendar: Calendar | None
    calendars: Calendars | None
    recorded: Recorded | None = field(compare=False)
    brief: Brief = field(compare=False)
    name: str = field(compare=False)
    assumptions: tuple[str, ...] = field(compare=False)
    warnings: tuple[str, ...] = field(compare=False)

    def __getitem__(self, id: str) -> Job:
        return self.jobs[self.index[id]]

    @property
    def has_independent_durations(self) -> bool:
        """Whether the durations are independent draws of `laws`: no correlation, and no risks."""
        return not (self.correlation or self.risks)

    @cached_property
    def has_choices(self) -> bool:
        """Internal. Whether some job can be done in several modes."""
        return any(len(modes) > 1 for modes in self.modes.values())

    @cached_property
    def used_up(self) -> Mapping[str, float]:
        """Internal. What the `chosen` modes use of each non-renewable resource."""
        return ReadOnlyDict(
            (name, math.fsum(one.used.get(name, 0) for one in self.chosen.values()))
            for name in self.nonrenewable
        )

    def is_task(self, id: str) -> bool:
        """Whether the job is the user's own, and no milestone that a reader added."""
        tasks = self.recorded.tasks if self.recorded else {}
        return not tasks or id in tasks or not (id in self.index and self[id].is_milestone)

    @cached_property
    def has_calendars(self) -> bool:
        """Whether dates matter to the schedule, so that working time alone cannot describe it."""
        return self.has_several_calendars or bool(self.calendars and self.calendars.release)

    @cached_property
    def has_several_calendars(self) -> bool:
        """Internal. Whether they matter through more than release dates."""
        own = self.calendars
        return own is not None and bool(
            own.jobs or own.resources or own.capacities or any(lag.calendar for lag in self.lags)
        )

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The jobs' ids. A job's place here is its number, and its row in every array."""
        return tuple(job.id for job in self.jobs)

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each id's job number."""
        return ReadOnlyDict((id, number) for number, id in enumerate(self.ids))

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """Each job's law, `Fixed` where it has none. The risks come on top."""
        return tuple(job.law or Fixed(job.duration) for job in self.jobs)

    @property
    def nominal(self) -> np.ndarray:
        """Each job's nominal duration."""
        return np.array([job.duration for job in self.jobs], dtype=float)

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        """For each job, the numbers of the jobs in its `after`."""
        return tuple(tuple(self.index[id] for id in job.after) for job in self.jobs)

    @cached_property
    def _waiting(self) -> Waiting:
        return waiting_of(self.predecessors, self.lags, self.index)

    @cached_property
    def arcs(self) -> tuple[tuple[Arc, ...], ...]:
        """For each job, what it can wait for: its precedences and minimum lags of zero or more."""
        return self._waiting.arcs

    @cached_property
    def arc_table(self) -> tuple[np.ndarray, ...]:
        """Internal. `arcs` in columns: the waiting job, and `before`, `delay` and `from_start`."""
        flat = list(chain.from_iterable(self.arcs))
        columns = zip(*flat, strict=True) if flat else ((), (), ())
        jobs = np.repeat(np.arange(len(self.jobs), dtype=np.int32), list(map(len, self.arcs)))
        return jobs, *map(np.array, columns, (np.int32, float, bool))

    @cached_property
    def fingerprint(self) -> str:
        """Internal. A hash of the ids and precedences, which are all that a policy relies on."""
        network = sorted((job.id, sorted(job.after)) for job in self.jobs)
        return hashlib.sha256(json.dumps(network).encode()).hexdigest()[:16]

    @cached_property
    def stamp(self) -> str:
        """Internal. A hash of all that was worked out from a planner's links."""
        lags = [(lag.before, lag.after, lag.anchor, f"{lag.minimum:.6f}") for lag in self.lags]
        durations = [f"{job.duration:.6f}" for job in self.jobs]
        made = json.dumps([self.fingerprint, lags, durations])
        return hashlib.sha256(made.encode()).hexdigest()[:16]

    @property
    def typed(self) -> TypedPlan | None:
        """Internal. The plan as it was typed, unless the jobs or their links have changed since."""
        typed = self.recorded and self.recorded.typed
        return typed if typed and typed.stamp == self.stamp else None

    @cached_property
    def memo(self) -> Memo:
        """Internal. What other modules have derived from the project."""
        return Memo()

    @property
    def leaders(self) -> tuple[int, ...]:
        """For each job, the job that waits in its place if lags make them start together."""
        return self._waiting.leaders

    @cached_property
    def has_maximum_lags(self) -> bool:
        """Whether some lag cannot be kept by waiting for earlier jobs, so that a run can fail."""
        return any(lag.minimum < 0 or lag.maximum is not None for lag in self.lags) or (
            bool(self.lags) and self._waiting.circular
        )

    @property
    def has_circular_lags(self) -> bool:
        """Internal. Whether the lags and precedences form a cycle."""
        return self._waiting.circular

    @cached_property
    def resources(self) -> Resources:
        """Capacities and forbidden sets as arrays of whole numbers."""
        sets = ([self.index[id] for id in members] for members in self.forbidden_sets)
        return resource_arrays(self.jobs, self.capacities, sets)

    def order(self, priority: np.ndarray | None = None) -> list[int]:
        """The job numbers in an order that respects `arcs`, the lowest priority value first."""
        if priority is None:
            return self.memo.get("order", lambda: self._order_by(None)).copy()
        return self._order_by(priority)

    def _order_by(self, priority: np.ndarray | None) -> list[int]:
        earlier = [[arc.before for arc in arcs] for arcs in self.arcs] if self.lags else None
        return topological_order(earlier or self.predecessors, priority)

    def tails(self, durations: np.ndarray) -> np.ndarray:
        """The longest path over `arcs` from each job's start to the end, without calendars."""
        length, tail = durations.tolist(), durations.tolist()
        for job in reversed(self.order()):
            for before, delay, from_start in self.arcs[job]:
                rest = tail[job] + delay + (0.0 if from_start else length[before])
                tail[before] = max(tail[before], rest)
        return np.array(tail, dtype=float)
