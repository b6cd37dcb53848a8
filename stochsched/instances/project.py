"""The project: jobs, precedences, resources and time lags."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cache, cached_property
from typing import Any

import numpy as np

from stochsched.errors import InputError, UnsupportedError, quoted, suggestion
from stochsched.html_tables import html_table
from stochsched.instances.brief import Brief
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.timeline import Timeline
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.costs import Costs, checked_costs
from stochsched.instances.digraphs import arguments_of, to_networkx
from stochsched.instances.job import Job, Lag, checked_units
from stochsched.instances.job_costs import checked_due, checked_weights
from stochsched.instances.job_table import job_table
from stochsched.instances.modes import Chosen, Mode, checked_numbers, fit_modes, in_mode, used_by
from stochsched.instances.project_checks import (
    check_acyclic,
    check_names,
    check_size,
    fit_calendars,
)
from stochsched.instances.recorded import Recorded
from stochsched.instances.resources import exceeds
from stochsched.instances.structure import Structure
from stochsched.instances.uncertainty.correlation import checked_correlation
from stochsched.instances.uncertainty.empirical import Empirical
from stochsched.instances.uncertainty.law_families import Family, parse_family
from stochsched.instances.uncertainty.laws import Discrete
from stochsched.instances.uncertainty.risk_effects import moments, responses_named, risk_named
from stochsched.instances.uncertainty.risks import RiskEvent, fit_risks, marked
from stochsched.read_only import ReadOnlyDict, read_only


@dataclass(frozen=True, init=False)
class Project(Structure):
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
        pairs of ids, a matrix in the jobs' order, or a list of groups, each a pair of
        its ids and the correlation between them.
    risks
        Events that lengthen jobs, on top of their laws.
    assumptions, warnings
        What a reader filled in, and what it found but could not model.
    lags
        Minimum and maximum time lags between jobs.
    weights, due
        For the weighted objectives, by id. A job without a weight has 1, and one without a due
        time or date is never late.
    modes
        By id, the ways to do a job, of which a policy takes one. In `jobs`, it then has the
        duration, law and demands of the first.
    nonrenewable
        The limits of resources that are used up for good, such as money.
    chosen
        Internal. The modes that `with_modes` has fixed.
    costs
        A `Costs`, or by id each job's `Cost`.
    time_unit, calendar
        What a duration of 1 is, and which days are worked.
    calendars
        The own calendars of jobs and resources, release dates, and capacities that change. Such a
        resource's entry in `capacities` then becomes the most that there ever is.
    recorded
        What a planner's file says beyond the jobs: its outline, its dates and its due dates.
    brief
        Internal. The milestones, the deadline and the report's title of a planner's model.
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
        modes: Mapping[Any, Iterable[Mode]] | None = None,
        nonrenewable: Mapping[str, float] | None = None,
        chosen: Mapping[str, Chosen] | None = None,
        costs: Costs | Mapping[Any, Any] | None = None,
        time_unit: str = "periods",
        calendar: Calendar | None = None,
        calendars: Calendars | None = None,
        recorded: Recorded | None = None,
        brief: Brief | None = None,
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
            chosen=ReadOnlyDict(chosen or {}),
            time_unit=time_unit,
            calendar=calendar,
            calendars=calendars,
            recorded=recorded,
            brief=brief or Brief(),
            name=name,
            assumptions=tuple(assumptions),
            warnings=tuple(warnings),
        )
        check_size(self)
        self.__dict__.update(fit_modes(self.jobs, self.capacities, modes, nonrenewable))
        self.__dict__.update(fit_risks(self.jobs, risks))
        check_names(self)
        check_acyclic(self, self.predecessors)
        self.__dict__["correlation"] = checked_correlation(correlation, self.index)
        self.__dict__["weights"] = checked_weights(weights, self.index)
        self.__dict__["due"] = checked_due(due, self.index)
        is_priced = any(mode.cost for own in self.modes.values() for mode in own)
        is_priced |= any(risk.cost for risk in self.risks)
        self.__dict__["costs"] = checked_costs(costs, self.index, is_priced)
        self.__dict__.update(fit_calendars(self))
        if self.has_calendars and (self.has_maximum_lags or self.has_circular_lags):
            raise InputError("maximum lags and cycles of lags need one calendar for everything.")

    def __repr__(self) -> str:
        return f"<Project {self.name!r}: {len(self.jobs)} jobs, {len(self.capacities)} resources>"

    def _repr_html_(self) -> str:
        size = f"{len(self.jobs):,} jobs, critical path {self.critical_path:g} {self.time_unit}"
        return html_table(f"{self.name or 'Project'}: {size}", *job_table(self))

    def to_networkx(self) -> Any:
        """A `DiGraph` of the ids and precedences, which `from_networkx` turns back."""
        return to_networkx(self)

    @staticmethod
    def from_networkx(graph: Any, capacities: Mapping[str, float] | None = None) -> "Project":
        """The same as `stochsched.from_networkx`."""
        return from_networkx(graph, capacities)

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        tables: dict[str, Any] = dict.fromkeys(
            ("weights", "due", "modes", "nonrenewable", "chosen"), ReadOnlyDict()
        )
        self.__dict__.update(
            tables, calendars=None, recorded=None, risks=(), costs=None, brief=Brief()
        )
        self.__dict__.update(state, capacities=ReadOnlyDict(state["capacities"]))

    def with_durations(self, family: str | Family) -> "Project":
        """The same project with a law around each nominal duration, such as `gamma:var=3`."""
        family = parse_family(family) if isinstance(family, str) else family
        law_for, jobs, modes = cache(family), [], {}
        for job in self.jobs:
            try:
                law = law_for(job.duration)
                if own := self.modes.get(job.id):
                    modes[job.id] = tuple(replace(one, law=law_for(one.duration)) for one in own)
            except InputError as error:
                raise InputError(f"job {quoted(job.id)}: " + error.cause, job.place) from None
            jobs.append(replace(job, law=law))
        correlation = family.correlation if isinstance(family, Empirical) else self.correlation
        return replace(self, jobs=tuple(jobs), modes=modes, correlation=correlation)

    def with_modes(self, modes: Mapping[Any, int]) -> "Project":
        """The same project with these jobs fixed in these modes, which are numbered from 1."""
        numbers = checked_numbers(modes)
        self.check_has_modes(numbers)
        if not (
            picked := {id: self.modes[id][n - 1] for id, n in numbers.items() if id in self.modes}
        ):
            return self
        limits = self.nonrenewable
        jobs = (in_mode(j, picked[j.id], limits) if j.id in picked else j for j in self.jobs)
        chosen = {
            id: Chosen(numbers[id], mode.name, used_by(mode, limits), len(self.modes[id]) - 1)
            for id, mode in picked.items()
        }
        others = {id: own for id, own in self.modes.items() if id not in picked}
        own = {id: mode.cost for id, mode in picked.items() if mode.cost}
        costs = self.costs and self.costs.with_jobs(own)
        return replace(
            self, jobs=tuple(jobs), modes=others, chosen={**self.chosen, **chosen}, costs=costs
        )

    def in_modes(self, modes: Mapping[str, int]) -> "Project":
        """Internal. With every job fixed: in the mode that is given, or else in its first."""
        if not self.modes:
            return self
        numbers = {id: modes.get(id, 1) for id in self.modes}
        return self.memo.get("in modes", lambda: self.with_modes(numbers), numbers)

    def without_choices(self, user: str) -> "Project":
        """Internal. For what takes only one way to do each job."""
        if self.has_choices:
            raise UnsupportedError(
                f"{user} takes one mode for each job. Fix them with project.with_modes()."
            )
        return self.in_modes({})

    def check_has_modes(self, numbers: Mapping[str, int]) -> None:
        """Internal."""
        for id, number in numbers.items():
            if id in self.chosen:
                if number != (own := self.chosen[id].number):
                    raise InputError(f"job {quoted(id)} is fixed in mode {own}, not {number}.")
            elif id not in self.index:
                cause = f"a mode is given for {quoted(id)}, which is not in the project."
                raise InputError(cause + suggestion(id, self.ids))
            elif number > (count := len(self.modes.get(id, ())) or 1):
                raise InputError(f"job {quoted(id)} has no mode {number}: its last is {count}.")

    def with_capacities(self, capacities: Mapping[str, float]) -> "Project":
        """The same project with other capacities at all dates, or other non-renewable limits."""
        changes = {str(name): units for name, units in capacities.items()}
        limits = {name: changes.pop(name, most) for name, most in self.nonrenewable.items()}
        for name in changes:
            if name not in self.capacities:
                raise InputError(
                    f"the project has no resource {quoted(name)}."
                    + suggestion(name, [*self.capacities, *limits])
                )
        calendars = self.calendars and self.calendars.with_constant(changes)
        capacities = {**self.capacities, **changes}
        return replace(self, capacities=capacities, nonrenewable=limits, calendars=calendars)

    def on_links_alone(self) -> "Project":
        """Internal. The same project without any renewable resource."""
        if not (self.capacities or self.forbidden_sets):
            return self
        jobs = tuple(replace(job, demands={}) if job.demands else job for job in self.jobs)
        calendars = self.calendars and self.calendars.keeping(self.ids, ())
        modes = {
            id: tuple(replace(mode, demands=used_by(mode, self.nonrenewable)) for mode in own)
            for id, own in self.modes.items()
        }
        return replace(
            self, jobs=jobs, modes=modes, capacities={}, forbidden_sets=(), calendars=calendars
        )

    def without(self, *risks: str) -> "Project":
        """The same project without the risks of these names."""
        names = {risk_named(self, name).name for name in risks}
        return replace(self, risks=tuple(risk for risk in self.risks if risk.name not in names))

    def mitigated(self, *risks: str) -> "Project":
        """The same project with the responses to these risks, or to `all`, carried out and paid."""
        answered = responses_named(self, risks)
        price = sum(risk.response.price for risk in answered.values() if risk.response)
        costs = self.costs and replace(self.costs, spent=self.costs.spent + price)
        after = (risk.mitigated() if risk.name in answered else risk for risk in self.risks)
        return replace(self, risks=tuple(after), costs=costs)

    def with_costs(self, overhead: float | None = None, budget: float | None = None) -> "Project":
        """The same project with this overhead for each working day, or with this budget."""
        given: dict[str, Any] = {"overhead": overhead, "budget": budget}
        changes = {name: amount for name, amount in given.items() if amount is not None}
        return replace(self, costs=replace(self.costs or Costs(), **changes)) if changes else self

    def capacity_at(self, resource: str, time: float) -> float:
        """The units that there are at that time."""
        if self.has_calendars:
            return self.timeline.capacity_at(resource, time)
        return self.capacities[resource]

    @cached_property
    def demand_table(self) -> np.ndarray:
        """Internal. Jobs × `capacities`, as they were given."""
        rows = [[job.demands.get(name, 0) for name in self.capacities] for job in self.jobs]
        return read_only(np.array(rows, float).reshape(len(self.jobs), len(self.capacities)))

    def capacities_at(self, time: float) -> dict[str, float]:
        """Internal. Those of all resources."""
        if self.has_calendars:
            return {name: self.timeline.capacity_at(name, time) for name in self.capacities}
        return dict(self.capacities)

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
    def timeline(self) -> Timeline:
        """Internal. The calendars at work, for a project that has `calendars`."""
        return Timeline(self)

    @property
    def means(self) -> np.ndarray:
        """Each job's expected duration, with the risks."""
        if self.risks:
            return moments(self)[0]
        return np.array([law.mean for law in self.laws], dtype=float)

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

    def heads(self, durations: np.ndarray) -> np.ndarray:
        """Each job's earliest start over `arcs`, for one duration a job and with no resources."""
        if self.has_calendars:
            return np.array(list(map(self.timeline.time, self.timeline.early_times(durations)[0])))
        length, head = durations.tolist(), [0.0] * len(self.jobs)
        for job in self.order():
            for before, delay, from_start in self.arcs[job]:
                ready = head[before] + delay + (0.0 if from_start else length[before])
                head[job] = max(head[job], ready)
        return np.array(head, dtype=float)

    @cached_property
    def critical_path(self) -> float:
        """The makespan with nominal durations and unlimited resources, over `arcs`."""
        if self.has_calendars:
            finishes = self.timeline.early_times(self.nominal)[1]
            return self.timeline.time(max(finishes, default=0.0))
        return float(self.tails(self.nominal).max(initial=0.0))

    def overdemand(self) -> str | None:
        """Name a job that alone needs more than a capacity, so that no policy can exist."""
        return self._overdemand

    @cached_property
    def _overdemand(self) -> str | None:
        for job in self.jobs:
            modes = self.modes.get(job.id, ())
            ways = [self.job_in(job.id, mode) for mode in modes] if modes[1:] else [job]
            if all(causes := list(map(self.lack_for, ways))):
                in_all = "fits in none of its modes. In the first, it " if modes[1:] else ""
                return f"job {quoted(job.label)} {in_all}{causes[0]}"
        for name, used in () if self.has_choices else self.used_up.items():
            if exceeds(used, limit := self.nonrenewable[name]):
                return f"the modes use {used:.12g} of {quoted(name)}, whose limit is {limit:.12g}."
        return None

    def job_in(self, id: str, mode: Mode) -> Job:
        """Internal. The job as it would be in that mode."""
        return marked(in_mode(self[id], mode, self.nonrenewable), self[id].is_delayed)

    def lack_for(self, job: Job) -> str | None:
        """Internal. What the job alone needs too much of."""
        changing = self.timeline.levels if self.has_calendars else {}
        for resource, amount in job.demands.items():
            last = changing[resource][-1][1] if resource in changing else self.capacities[resource]
            if exceeds(amount, last) and not job.takes_no_time:
                return (
                    f"needs {amount:g} of {quoted(resource)}, whose capacity "
                    f"{'ends at' if resource in changing else 'is'} {last:g}."
                )
        return None


def from_networkx(graph: Any, capacities: Mapping[str, float] | None = None) -> Project:
    """Make a project of a directed graph whose nodes are the jobs, and whose arcs the precedences.

    Parameters
    ----------
    graph
        Each node has a `duration`, a `law` or both, and may have `demands`, a `name`, a `weight`,
        a `due` time and `modes`. The graph's attributes that are keywords of `Project` go on to it.
    capacities
        By default, the graph's attribute `capacities`.

    Returns
    -------
    Project
        With the nodes, as text, for its ids.

    Examples
    --------
    >>> import networkx as nx
    >>> import stochsched as ss
    >>> graph = nx.DiGraph([("dig", "pour")])
    >>> nx.set_node_attributes(graph, {"dig": 3, "pour": 2}, "duration")
    >>> ss.from_networkx(graph).critical_path
    5.0
    """
    return Project(**arguments_of(graph, capacities))
