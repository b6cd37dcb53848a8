"""Partial order schedules: extra precedences, release times and minimum lags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from stochsched.errors import InputError, listed
from stochsched.instances.graphs import find_cycle
from stochsched.instances.job import Lag
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import check_known, checked_times
from stochsched.policies.rules import Rules
from stochsched.read_only import ReadOnlyDict
from stochsched.simulation.conditions import Condition, mentioned_before
from stochsched.simulation.fast_paths.network import Network
from stochsched.simulation.fast_paths.policy_lags import with_lags
from stochsched.simulation.holds import Hold, PolicyHolds, end_of_hold
from stochsched.stopping import StoppingRule

LAG_KEYS = ("before", "after", "minimum", "anchor")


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
    made_for, modes, starts
        As for any `Policy`.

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
        release = checked_times(self.release, "release time")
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

    def _network(self, project: Project) -> Network:
        network = super()._network(project)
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

    @property
    def _rules(self) -> Rules:
        return Rules(waits=self.waits, release=self.release, lags=self.lags)

    def _restricted(self, rest: Remainder) -> Self:
        """Internal. A lag from what has happened becomes a release time."""
        release, lags, index = dict(self.release), [], rest.whole.index
        for lag in self.lags:
            # Only the time so far, which starts at 0, is no job of the whole.
            awaited = (index[lag.before],) if lag.before in index else ()
            hold = Hold(awaited, lag.minimum, lag.anchor == "start")
            if not awaited and not hold.from_start:
                hold = hold._replace(delay=rest.state.now + lag.minimum)
            if (time := end_of_hold(rest.whole, hold, rest.state)) < np.inf:
                release[lag.after] = max(time, release.get(lag.after, 0.0))
            elif lag.after in rest.unstarted:
                lags.append(lag)
        return replace(super()._restricted(rest), release=rest.ahead(release), lags=lags)

    def _holds(self, project: Project) -> PolicyHolds:
        return PolicyHolds(super()._holds(project).holds + self.lag_holds(project))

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
