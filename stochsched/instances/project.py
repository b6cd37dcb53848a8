"""The project: jobs, precedences, resources and time lags."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cache, cached_property
from itertools import chain
from typing import Any

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.html_tables import html_table
from stochsched.instances.arcs import Arc, Waiting, waiting_of
from stochsched.instances.calendar import Calendar
from stochsched.instances.calendars import Calendars, fit_calendars
from stochsched.instances.correlation import Correlation, checked_correlation
from stochsched.instances.empirical import Empirical
from stochsched.instances.graphs import topological_order
from stochsched.instances.job import Job, Lag, checked_units
from stochsched.instances.job_costs import checked_due, checked_weights
from stochsched.instances.law_families import Family, parse_family
from stochsched.instances.laws import Discrete, Fixed, Law
from stochsched.instances.memo import Memo
from stochsched.instances.project_checks import check_acyclic, check_names, check_size
from stochsched.instances.recorded import Recorded
from stochsched.instances.resources import Resources, exceeds, resource_arrays
from stochsched.instances.risks import RiskEvent, fit_risks, moments, risk_named
from stochsched.instances.timeline import Timeline
from stochsched.read_only import ReadOnlyDict


@dataclass(frozen=True, init=False)
class Project:
    """Jobs with uncertain durations that compete for renewable resources.

    Parameters
    ----------
    jobs
        Their order is that of the rows of every array.
    capacities
        The units of each resource that jobs can hold at one time.
    forbidden_sets
        Sets of ids whose jobs may not all run at once, instead of or beside capacities.
    correlation
        Of the Gaussian copula between durations: one number for all pairs of jobs, a mapping from
        pairs of ids, or a matrix in the jobs' order.
    risks
        Events that lengthen jobs, on top of their laws.
    assumptions, warnings
        What a reader filled in, and what it found but could not model.
    lags
        Minimum and maximum time lags between jobs.
    weights, due
        For the weighted objectives, by id. A job without a weight has 1, and one without a due
        time or date is never late.
    time_unit, calendar
        What a duration of 1 is, and which days are worked.
    calendars
        The own calendars of jobs and resources, release dates, and capacities that change. Such a
        resource's entry in `capacities` then becomes the most that there ever is.
    recorded
        What a planner's file says beyond the jobs: its outline, its dates and its due dates.
    name
        For summaries and reports.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, after="a")]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> project.critical_path
    5.0
    """

    jobs: tuple[Job, ...]
    capacities: Mapping[str, float] = field(hash=False)
    forbidden_sets: tuple[frozenset[str], ...]
    lags: tuple[Lag, ...]
    correlation: Correlation = field(hash=False)
    risks: tuple[RiskEvent, ...]
    weights: Mapping[str, float] = field(hash=False)
    due: Mapping[str, float | date] = field(hash=False)
    time_unit: str
    calendar: Calendar | None
    calendars: Calendars | None
    recorded: Recorded | None = field(compare=False)
    name: str = field(compare=False)
    assumptions: tuple[str, ...] = field(compare=False)
    warnings: tuple[str, ...] = field(compare=False)

    def __init__(
        self,
        jobs: Iterable[Job],
        capacities: Mapping[str, float] | None = None,
        *,
        forbidden_sets: Iterable[Iterable[str | int]] = (),
        lags: Iterable[Lag] = (),
        correlation: Any = 0.0,
        risks: Iterable[RiskEvent] = (),
        weights: Mapping[Any, float] | None = None,
        due: Mapping[Any, float | date | str] | None = None,
        time_unit: str = "periods",
        calendar: Calendar | None = None,
        calendars: Calendars | None = None,
        recorded: Recorded | None = None,
        name: str = "",
        assumptions: Iterable[str] = (),
        warnings: Iterable[str] = (),
    ) -> None:
        self.__dict__.update(
            jobs=tuple(jobs),
            capacities=ReadOnlyDict(
                (str(resource), checked_units(amount, f"the capacity of {quoted(resource)}"))
                for resource, amount in (capacities or {}).items()
            ),
            forbidden_sets=tuple(dict.fromkeys(frozenset(map(str, s)) for s in forbidden_sets)),
            lags=tuple(lags),
            time_unit=time_unit,
            calendar=calendar,
            calendars=calendars,
            recorded=recorded,
            name=name,
            assumptions=tuple(assumptions),
            warnings=tuple(warnings),
        )
        check_size(self)
        self.__dict__.update(fit_risks(self.jobs, risks))
        check_names(self)
        check_acyclic(self, self.predecessors)
        self.__dict__["correlation"] = checked_correlation(correlation, self.index)
        self.__dict__["weights"] = checked_weights(weights, self.index)
        self.__dict__["due"] = checked_due(due, self.index)
        self.__dict__.update(fit_calendars(self))
        if self.has_calendars and (self.has_maximum_lags or self._waiting.circular):
            raise InputError("maximum lags and cycles of lags need one calendar for everything.")

    def __repr__(self) -> str:
        return f"<Project {self.name!r}: {len(self.jobs)} jobs, {len(self.capacities)} resources>"

    def _repr_html_(self) -> str:
        costs = {"Weight": self.weights, "Due": self.due}
        costs = {heading: values for heading, values in costs.items() if values}
        header = ["Id", "Name", "After", "Duration", "Law", *costs]
        header += [f"{name} (of {units:g})" for name, units in self.capacities.items()]
        rows = (
            [job.id, job.name, ", ".join(job.after), job.duration, job.law]
            + [values.get(job.id) for values in costs.values()]
            + [job.demands.get(name) for name in self.capacities]
            for job in self.jobs
        )
        size = f"{len(self.jobs):,} jobs, critical path {self.critical_path:g} {self.time_unit}"
        return html_table(f"{self.name or 'Project'}: {size}", header, rows)

    def to_networkx(self) -> Any:
        """A `DiGraph` of the ids and precedences, which `from_networkx` turns back."""
        from stochsched.instances.digraphs import to_networkx

        return to_networkx(self)

    @staticmethod
    def from_networkx(graph: Any, capacities: Mapping[str, float] | None = None) -> "Project":
        """The same as `stochsched.from_networkx`."""
        from stochsched.instances.digraphs import from_networkx

        return from_networkx(graph, capacities)

    def __getitem__(self, id: str) -> Job:
        return self.jobs[self.index[id]]

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(
            weights=ReadOnlyDict(), due=ReadOnlyDict(), calendars=None, recorded=None, risks=()
        )
        self.__dict__.update(state, capacities=ReadOnlyDict(state["capacities"]))

    def with_durations(self, family: str | Family) -> "Project":
        """The same project with a law around each nominal duration, such as `gamma:var=3`."""
        family = parse_family(family) if isinstance(family, str) else family
        law_for, jobs = cache(family), []
        for job in self.jobs:
            try:
                law = law_for(job.duration)
            except InputError as error:
                raise InputError(f"job {quoted(job.id)}: {error.cause}", job.place) from None
            jobs.append(replace(job, law=law))
        correlation = family.correlation if isinstance(family, Empirical) else self.correlation
        return replace(self, jobs=tuple(jobs), correlation=correlation)

    def with_capacities(self, capacities: Mapping[str, float]) -> "Project":
        """The same project with the capacities of these resources changed, at all dates."""
        for name in map(str, capacities):
            if name not in self.capacities:
                raise InputError(
                    f"the project has no resource {quoted(name)}."
                    + suggestion(name, self.capacities)
                )
        changes = {str(name): units for name, units in capacities.items()}
        calendars = self.calendars and self.calendars.with_constant(changes)
        return replace(self, capacities={**self.capacities, **changes}, calendars=calendars)

    def without(self, *risks: str) -> "Project":
        """The same project without the risks of these names."""
        names = {risk_named(self, name).name for name in risks}
        return replace(self, risks=tuple(risk for risk in self.risks if risk.name not in names))

    @property
    def has_independent_durations(self) -> bool:
        """Whether the durations are independent draws of `laws`: no correlation, and no risks."""
        return not (self.correlation or self.risks)

    def is_task(self, id: str) -> bool:
        """Whether the job is the user's own, and no milestone that a reader added."""
        tasks = self.recorded.tasks if self.recorded else {}
        return not tasks or id in tasks or not (id in self.index and self[id].is_milestone)

    def capacity_at(self, resource: str, time: float) -> float:
        """The units that there are at that time."""
        if self.has_calendars:
            return self._timeline.capacity_at(resource, time)
        return self.capacities[resource]

    def with_calendar(
        self,
        start: date | str | None = None,
        workdays: Iterable[int] | str | None = None,
        holidays: Iterable[date | str] | date | str = (),
    ) -> "Project":
        """The same project with another start or other working days, or with more holidays."""
        own = self.calendar or Calendar()
        more = [holidays] if isinstance(holidays, date | str) else holidays
        given: dict[str, Any] = {"start": start, "workdays": workdays}
        changes = {name: value for name, value in given.items() if value is not None}
        changes["holidays"] = (*own.holidays, *more)
        calendar = replace(own, **changes)
        calendar.days_per(self.time_unit)
        calendars, recorded = self.calendars, self.recorded
        if calendars:
            calendars = calendars.without(set(calendar.holidays).difference(own.holidays))
            calendars = calendars if workdays is None else replace(calendars, main=None)
        if recorded and calendar != own:
            recorded = recorded.on_another_calendar()
        return replace(self, calendar=calendar, calendars=calendars, recorded=recorded)

    @cached_property
    def has_calendars(self) -> bool:
        """Whether dates matter to the schedule, so that working time alone cannot describe it."""
        own = self.calendars
        return own is not None and bool(
            own.jobs
            or own.resources
            or own.capacities
            or own.release
            or any(lag.calendar for lag in self.lags)
        )

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self)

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

    @property
    def means(self) -> np.ndarray:
        """Each job's expected duration, with the risks."""
        if self.risks:
            return moments(self)[0]
        return np.array([law.mean for law in self.laws], dtype=float)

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
    def _arc_table(self) -> tuple[np.ndarray, ...]:
        """`arcs` in columns: the waiting job, and `before`, `delay` and `from_start`."""
        flat = list(chain.from_iterable(self.arcs))
        columns = zip(*flat, strict=True) if flat else ((), (), ())
        jobs = np.repeat(np.arange(len(self.jobs), dtype=np.int32), list(map(len, self.arcs)))
        return jobs, *map(np.array, columns, (np.int32, float, bool))

    @cached_property
    def _fingerprint(self) -> str:
        """A hash of the ids and precedences. Durations and capacities may change under a policy."""
        network = sorted((job.id, sorted(job.after)) for job in self.jobs)
        return hashlib.sha256(json.dumps(network).encode()).hexdigest()[:16]

    @cached_property
    def _memo(self) -> Memo:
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

    @cached_property
    def resources(self) -> Resources:
        """Capacities and forbidden sets as arrays of whole numbers."""
        sets = ([self.index[id] for id in members] for members in self.forbidden_sets)
        return resource_arrays(self.jobs, self.capacities, sets)

    @cached_property
    def _instant_claimants(self) -> list[int]:
        """The jobs that would hold something if they took time."""
        in_sets = frozenset().union(*self.forbidden_sets)
        return [
            number
            for number, job in enumerate(self.jobs)
            if (job.demands or job.id in in_sets) and job.takes_no_time
        ]

    def allowing_for(self, durations: np.ndarray) -> "Project":
        """The project in which a job holds its resources if these scenarios give it any time.

        That is this project, unless `durations` (jobs × scenarios) contradict a duration of zero.
        """
        lasting = [job for job in self._instant_claimants if durations[job].any()]
        if not lasting:
            return self
        jobs = list(self.jobs)
        for job in lasting:
            jobs[job] = replace(jobs[job], law=Discrete(durations[job].tolist()))
        return replace(self, jobs=tuple(jobs))

    def order(self, priority: np.ndarray | None = None) -> list[int]:
        """The job numbers in an order that respects `arcs`, the lowest priority value first."""
        if priority is None:
            return self._memo.get("order", lambda: self._order_by(None)).copy()
        return self._order_by(priority)

    def _order_by(self, priority: np.ndarray | None) -> list[int]:
        earlier = [[arc.before for arc in arcs] for arcs in self.arcs] if self.lags else None
        return topological_order(earlier or self.predecessors, priority)

    def heads(self, durations: np.ndarray) -> np.ndarray:
        """Each job's earliest start over `arcs`, for one duration a job and with no resources."""
        if self.has_calendars:
            return np.array(
                list(map(self._timeline.time, self._timeline.early_times(durations)[0]))
            )
        length, head = durations.tolist(), [0.0] * len(self.jobs)
        for job in self.order():
            for before, delay, from_start in self.arcs[job]:
                ready = head[before] + delay + (0.0 if from_start else length[before])
                head[job] = max(head[job], ready)
        return np.array(head, dtype=float)

    def tails(self, durations: np.ndarray) -> np.ndarray:
        """The longest path over `arcs` from each job's start to the end, without calendars."""
        length, tail = durations.tolist(), durations.tolist()
        for job in reversed(self.order()):
            for before, delay, from_start in self.arcs[job]:
                rest = tail[job] + delay + (0.0 if from_start else length[before])
                tail[before] = max(tail[before], rest)
        return np.array(tail, dtype=float)

    @cached_property
    def critical_path(self) -> float:
        """The makespan with nominal durations and unlimited resources, over `arcs`."""
        if self.has_calendars:
            finishes = self._timeline.early_times(self.nominal)[1]
            return self._timeline.time(max(finishes, default=0.0))
        return float(self.tails(self.nominal).max(initial=0.0))

    def overdemand(self) -> str | None:
        """Name a job that alone needs more than a capacity, so that no policy can exist."""
        return self._overdemand

    @cached_property
    def _overdemand(self) -> str | None:
        changing = self._timeline.levels if self.has_calendars else {}
        last = {**self.capacities, **{name: levels[-1][1] for name, levels in changing.items()}}
        for job in self.jobs:
            for resource, amount in job.demands.items():
                if exceeds(amount, last[resource]) and not job.takes_no_time:
                    return (
                        f"job {quoted(job.label)} needs {amount:g} of {quoted(resource)}, "
                        f"whose capacity {'ends at' if resource in changing else 'is'} "
                        f"{last[resource]:g}."
                    )
        return None
