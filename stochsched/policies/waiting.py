"""The policy classes that consist of waiting conditions (Stork 2000, Section 3)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from stochsched.errors import InputError, UnsupportedError, listed, quoted
from stochsched.instances.graphs import find_cycle
from stochsched.instances.job import Lag
from stochsched.instances.laws import checked_duration
from stochsched.instances.project import Project
from stochsched.jit.bitsets import members_of
from stochsched.policies.antichains import overloading_jobs
from stochsched.policies.forbidden_sets import unresolved_sets
from stochsched.policies.list_waits import conditions_of_list
from stochsched.policies.policy import LaneKernel, Policy, check_known, check_lists_every_job
from stochsched.read_only import ReadOnlyDict
from stochsched.simulation.capacities import at_least_capacities
from stochsched.simulation.conditions import Condition, is_implied, mentioned_before, start_order
from stochsched.simulation.dated_waits import dated_waits
from stochsched.simulation.holds import Hold, PolicyHolds
from stochsched.simulation.network import Network, network_of
from stochsched.simulation.policy_lags import with_lags
from stochsched.simulation.waits import simulate_network
from stochsched.stopping import OutOfTime, StoppingRule

_MANY_WAITS = 200
LAG_KEYS = ("before", "after", "minimum", "anchor")


@dataclass(frozen=True, init=False)
class Wait:
    """A waiting condition: `job` starts only once one of `for_any` has finished.

    Parameters
    ----------
    job
        The id that waits.
    for_any
        One id or several.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Wait("roof", ["walls", "frame"])
    Wait(job='roof', for_any=('walls', 'frame'))
    """

    job: str
    for_any: tuple[str, ...]

    def __init__(self, job: str | int, for_any: Iterable[str | int] | str | int) -> None:
        members = [for_any] if isinstance(for_any, str | int) else for_any
        self.__dict__.update(job=str(job), for_any=tuple(dict.fromkeys(map(str, members))))
        if not self.for_any:
            raise InputError(f"job {quoted(job)} waits for an empty list of jobs.")

    def to_json(self) -> dict[str, Any]:
        return {"job": self.job, "for_any": list(self.for_any)}


def waits_of(project: Project, conditions: Iterable[Condition]) -> tuple[Wait, ...]:
    # Ids from a project need none of the constructor's checks, which take three times as long.
    id_of, waits = project.ids.__getitem__, []
    for job, for_any in conditions:
        waits.append(wait := object.__new__(Wait))
        wait.__dict__.update(job=id_of(job), for_any=tuple(map(id_of, for_any)))
    return tuple(waits)


def refuse_calendars(project: Project) -> None:
    if project.has_calendars:
        raise UnsupportedError(
            "robust makespans, worst cases and the q-bound add durations along paths, which is "
            "wrong under several calendars or changing capacities. Use mean or quantile:0.9."
        )


def conditions_of(project: Project, waits: Iterable[Wait]) -> list[Condition]:
    index, leaders = project.index, project.leaders
    return [
        Condition(leaders[index[wait.job]], tuple(index[id] for id in wait.for_any))
        for wait in waits
    ]


@dataclass(frozen=True)
class WaitingPolicy(Policy):
    """Each job starts as soon as its predecessors and its `waits` allow."""

    waits: Sequence[Wait] = ()
    acyclic: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if type(self.waits) is not tuple or set(map(type, self.waits)) - {Wait}:
            waits = (wait if isinstance(wait, Wait) else Wait(*wait) for wait in self.waits)
            object.__setattr__(self, "waits", tuple(waits))

    @classmethod
    def from_conditions(cls, project: Project, conditions: Iterable[Condition]) -> Self:
        ordered = (
            c if len(c[1]) == 1 else Condition(c[0], tuple(sorted(c[1]))) for c in conditions
        )
        distinct = sorted(dict.fromkeys(ordered))
        waits = waits_of(project, distinct)
        if not project.lags:
            project._memo["conditions"] = waits, distinct
        return cls(waits)

    def conditions(self, project: Project) -> list[Condition]:
        """The waits, on job numbers."""
        waits, known = project._memo.get("conditions", (None, []))
        return list(known) if waits is self.waits else conditions_of(project, self.waits)

    def network(self, project: Project) -> Network:
        refuse_calendars(project)
        return network_of(project, self.conditions(project))

    def implies(self, project: Project, wait: Wait) -> bool:
        """Whether the policy keeps this further condition, whatever the durations."""
        check_known(project, (wait.job, *wait.for_any))
        self.check_belongs_to(project)
        return is_implied(project, self.conditions(project), conditions_of(project, [wait])[0])

    def _fast_path(self, project: Project) -> LaneKernel:
        if project.has_calendars:
            return dated_waits(project, self._holds(project))
        key = self.waits, (getattr(self, "release", {}), getattr(self, "lags", ()))
        latest, network = project._memo.get("network", ((None, None), None))
        if latest[0] is not key[0] or latest[1] != key[1]:
            project._memo["network"] = key, (network := self.network(project))
        return partial(simulate_network, network)

    def _holds(self, project: Project) -> PolicyHolds:
        return PolicyHolds([(job, Hold(for_any)) for job, for_any in self.conditions(project)])

    def _check_ids(self, project: Project) -> None:
        if project._memo.get("conditions", (None,))[0] is self.waits:
            return
        check_known(project, (id for wait in self.waits for id in (wait.job, *wait.for_any)))

    def _fields(self) -> dict[str, Any]:
        return {"waits": [wait.to_json() for wait in self.waits]}

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        conditions, whole = self.conditions(project), project
        project = at_least_capacities(project)
        if not (conditions or project.resources.capacities.size):
            return None
        if stuck := set(range(len(project.jobs))).difference(start_order(project, conditions)):
            names = listed(project.ids[job] for job in sorted(stuck))
            return f"the policy deadlocks: jobs {names} can never start."
        if self.acyclic and (cycle := find_cycle(mentioned_before(project, conditions))):
            names = listed(project.ids[job] for job in cycle)
            return f"the waits of {names} form a cycle, which only a preselective policy may."
        if jobs := self._overloading_jobs(project, conditions, stopping):
            names = listed((project.ids[job] for job in jobs), most=20)
            when = "" if project is whole else " at their lowest capacities"
            return f"jobs {names} can run at the same time, which the resources do not allow{when}."
        return None

    def _overloading_jobs(
        self, project: Project, conditions: list[Condition], stopping: StoppingRule | None
    ) -> list[int]:
        for batch in unresolved_sets(project, conditions, stopping):
            for row in batch:
                if stopping:
                    stopping.check()
                jobs = set(members_of(row))
                if jobs.issubset(start_order(project, conditions, jobs)):
                    return sorted(jobs)
        return []


@dataclass(frozen=True)
class PreselectivePolicy(WaitingPolicy):
    """In each forbidden set, one job chosen in advance waits for any of the others.

    The conditions may form cycles, as long as they cannot deadlock.

    Parameters
    ----------
    waits
        The waiting conditions.
    made_for
        The fingerprint of the only project that accepts the policy. `solve` sets it.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job(id, 1, crew=1) for id in "abc"], capacities={"crew": 2})
    >>> ss.PreselectivePolicy([ss.Wait("c", ["a", "b"])]).violation(project) is None
    True
    """

    policy_class = "preselective"
    acyclic = False


@dataclass(frozen=True)
class LinearPolicy(WaitingPolicy):
    """A preselective policy whose conditions form no cycle.

    `order` is the list that defines it, if one does: of each minimal forbidden set, the job that
    is listed last waits for any of the others. The `waits` alone decide what the policy does.

    Parameters
    ----------
    waits
        The waiting conditions.
    order
        All ids, or None.
    made_for
        The fingerprint of the only project that accepts the policy. `solve` sets it.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job(id, 1, crew=1) for id in "abc"], capacities={"crew": 2})
    >>> ss.LinearPolicy.from_order(project, ["b", "c", "a"]).waits
    (Wait(job='a', for_any=('b', 'c')),)
    """

    policy_class = "linear"
    order: Sequence[str] | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None:
            object.__setattr__(self, "order", tuple(map(str, self.order)))

    @classmethod
    def from_order(cls, project: Project, order: Sequence[str]) -> Self:
        """The policy in which, of each minimal forbidden set, the last job in `order` waits."""
        if sorted(order) != sorted(project.ids):
            raise InputError("the order must list each job of the project once.")
        numbers = [project.index[id] for id in order]
        return cls.from_list(project, numbers, last_jobs_waiting(project, numbers))

    @classmethod
    def from_list(
        cls, project: Project, order: Iterable[int], conditions: Iterable[Condition]
    ) -> Self:
        """The conditions must be equivalent to those that the list of job numbers defines."""
        waits = cls.from_conditions(project, conditions).waits
        return cls(waits, order=[project.ids[job] for job in order])

    @property
    def _format(self) -> int:
        return 1 if self.order is None else 2

    def _overloading_jobs(
        self, project: Project, conditions: list[Condition], stopping: StoppingRule | None
    ) -> list[int]:
        """A list resolves every set. It is far quicker to see that many waits are its own."""
        if self.order is not None and len(conditions) > _MANY_WAITS and not project.lags:
            order = [project.index[id] for id in self.order]
            if project.order(np.argsort(order)) == order:
                with suppress(OutOfTime):
                    needed = conditions_of_list(
                        project, order, stopping, math.inf, len(conditions) * 2
                    )
                    if set(conditions).issuperset(needed):
                        return []
        return super()._overloading_jobs(project, conditions, stopping)

    def _check_ids(self, project: Project) -> None:
        super()._check_ids(project)
        if self.order is not None:
            check_lists_every_job(project, tuple(self.order))

    def _fields(self) -> dict[str, Any]:
        return ({} if self.order is None else {"order": list(self.order)}) | super()._fields()


def last_jobs_waiting(
    project: Project,
    order: Sequence[int],
    resolved_by: Sequence[Condition] = (),
    stopping: StoppingRule | None = None,
) -> list[Condition]:
    """Let the last listed job wait, in each forbidden set that is not `resolved_by` those."""
    place, conditions = np.argsort(order).tolist(), []
    for batch in unresolved_sets(project, resolved_by, stopping):
        for row in batch:
            if stopping:
                stopping.check()
            *others, last = sorted(members_of(row), key=place.__getitem__)
            conditions.append(Condition(last, tuple(others)))
    return conditions


@dataclass(frozen=True)
class EarliestStartPolicy(WaitingPolicy):
    """Extra precedences, enough to keep apart two jobs of each forbidden set.

    Parameters
    ----------
    waits
        The extra precedences, each a `Wait` for one job.
    made_for
        The fingerprint of the only project that accepts the policy. `solve` sets it.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> ss.EarliestStartPolicy([ss.Wait("b", "a")]).simulate(project).makespans
    array([5.])
    """

    policy_class = "es"

    def __post_init__(self) -> None:
        super().__post_init__()
        for wait in self.waits:
            if len(wait.for_any) > 1:
                raise InputError(
                    f"job {quoted(wait.job)} waits for any of several jobs, but in the class "
                    f"{self.policy_class} each wait names one."
                )

    def _overloading_jobs(
        self, project: Project, conditions: list[Condition], stopping: StoppingRule | None
    ) -> list[int]:
        return overloading_jobs(project, conditions, stopping)


@dataclass(frozen=True)
class PartialOrderSchedule(EarliestStartPolicy):
    """An earliest-start policy in which a job may also have a `release` time, and `lags`.

    Parameters
    ----------
    waits
        The extra precedences, each a `Wait` for one job.
    release
        From ids to the times before which they do not start.
    lags
        Extra minimum time lags, of zero or more.
    made_for
        The fingerprint of the only project that accepts the policy. `solve` sets it.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3)])
    >>> ss.PartialOrderSchedule(release={"a": 2}).simulate(project).makespans
    array([5.])
    """

    policy_class = "pos"
    release: Mapping[str, float] = field(default_factory=dict, hash=False)
    lags: Sequence[Lag] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        release = {
            str(id): checked_duration(time, f"the release time of {quoted(id)}")
            for id, time in self.release.items()
        }
        object.__setattr__(self, "release", ReadOnlyDict(release))
        object.__setattr__(self, "lags", tuple(self.lags))
        for lag in self.lags:
            if (
                not isinstance(lag, Lag)
                or lag.minimum < 0
                or lag.maximum is not None
                or lag.calendar
            ):
                raise InputError(
                    "a policy's lag has a minimum of zero or more, and no maximum or calendar."
                )

    def network(self, project: Project) -> Network:
        refuse_calendars(project)
        release = np.zeros(len(project.jobs))
        for id, time in self.release.items():
            leader = project.leaders[project.index[id]]
            release[leader] = max(release[leader], time)
        network = network_of(project, self.conditions(project), release)
        return with_lags(project, network, self.lag_holds(project)) if self.lags else network

    def lag_holds(self, project: Project) -> list[tuple[int, Hold]]:
        """The lags, on job numbers."""
        leaders, index = project.leaders, project.index
        return [
            (
                leaders[index[lag.after]],
                Hold((index[lag.before],), lag.minimum, lag.anchor == "start"),
            )
            for lag in self.lags
        ]

    def _holds(self, project: Project) -> PolicyHolds:
        leaders, index = project.leaders, project.index
        releases = [(leaders[index[id]], Hold((), time)) for id, time in self.release.items()]
        return PolicyHolds(super()._holds(project).holds + releases + self.lag_holds(project))

    def _check_ids(self, project: Project) -> None:
        super()._check_ids(project)
        check_known(project, self.release)
        check_known(project, (id for lag in self.lags for id in (lag.before, lag.after)))

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        """The waits alone must keep the capacities."""
        named = [Condition(job, hold.for_any) for job, hold in self.lag_holds(project)]
        if named and (
            cycle := find_cycle(mentioned_before(project, self.conditions(project) + named))
        ):
            return (
                f"the waits and lags of {listed(project.ids[job] for job in cycle)} form a cycle."
            )
        return super()._violation(project, stopping)

    @property
    def _format(self) -> int:
        return 2 if self.lags else 1

    def _fields(self) -> dict[str, Any]:
        lags = [{key: getattr(lag, key) for key in LAG_KEYS} for lag in self.lags]
        extras = {"release": dict(self.release), "lags": lags}
        return super()._fields() | {key: value for key, value in extras.items() if value}


WAITING_CLASSES: Mapping[str, type[WaitingPolicy]] = {
    kind.policy_class: kind
    for kind in (EarliestStartPolicy, PartialOrderSchedule, PreselectivePolicy, LinearPolicy)
}
