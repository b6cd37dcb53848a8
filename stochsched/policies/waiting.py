"""The policy classes that consist of waiting conditions (Stork 2000, Section 3)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from stochsched.errors import InputError, PolicyError, listed, quoted
from stochsched.instances.graphs import find_cycle
from stochsched.instances.job import Lag
from stochsched.instances.laws import checked_duration
from stochsched.instances.project import Project
from stochsched.jit.bitsets import members_of
from stochsched.policies.antichains import overloading_jobs
from stochsched.policies.forbidden_sets import unresolved_sets
from stochsched.policies.list_waits import conditions_of_list
from stochsched.policies.policy import check_known, check_lists_every_job
from stochsched.policies.waiting_conditions import WaitingPolicy, refuse_calendars
from stochsched.read_only import ReadOnlyDict
from stochsched.simulation.conditions import Condition, mentioned_before
from stochsched.simulation.holds import Hold, PolicyHolds
from stochsched.simulation.network import Network, network_of
from stochsched.simulation.policy_lags import with_lags
from stochsched.stopping import OutOfTime, StoppingRule

_MANY_WAITS = 200
LAG_KEYS = ("before", "after", "minimum", "anchor")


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
            raise PolicyError("the order must list each job of the project once.")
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
                raise PolicyError(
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
