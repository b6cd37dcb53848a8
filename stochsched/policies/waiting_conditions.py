"""Waiting conditions on ids, and what all policies that consist of them share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from stochsched.errors import listed
from stochsched.instances.graphs import find_cycle
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.jit.bitsets import members_of
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.policies.policy import Policy, check_known
from stochsched.policies.rules import Rules, Wait
from stochsched.simulation.capacities import at_least_capacities
from stochsched.simulation.conditions import Condition, is_implied, mentioned_before, start_order
from stochsched.simulation.fast_paths.calendar_waits import DatedNetwork, simulate_in_order
from stochsched.simulation.fast_paths.network import Network, network_of, released
from stochsched.simulation.fast_paths.steps import LaneKernel
from stochsched.simulation.fast_paths.waits import simulate_network
from stochsched.simulation.holds import Hold, PolicyHolds
from stochsched.stopping import StoppingRule


def waits_of(project: Project, conditions: Iterable[Condition]) -> tuple[Wait, ...]:
    # Ids from a project need none of the constructor's checks, which take three times as long.
    id_of, waits = project.ids.__getitem__, []
    for job, for_any in conditions:
        waits.append(wait := object.__new__(Wait))
        wait.__dict__.update(job=id_of(job), for_any=tuple(map(id_of, for_any)))
    return tuple(waits)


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
        super().__post_init__()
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
            project.memo.keep("conditions", distinct, waits)
        return cls(waits)

    def conditions(self, project: Project) -> list[Condition]:
        """The waits, on job numbers."""
        known = project.memo.known("conditions", self.waits)
        return conditions_of(project, self.waits) if known is None else list(known)

    def network(self, project: Project) -> Network:
        return self._released(project, self._network(project))

    def _network(self, project: Project) -> Network:
        """Without the release times."""
        return network_of(project, self.conditions(project))

    def _released(self, project: Project, network: Network) -> Network:
        return network._replace(arcs=released(network.arcs, self.release_times(project)))

    def implies(self, project: Project, wait: Wait) -> bool:
        """Whether the policy keeps this further condition, whatever the durations."""
        check_known(project, (wait.job, *wait.for_any))
        self.check_belongs_to(project)
        return is_implied(project, self.conditions(project), conditions_of(project, [wait])[0])

    @property
    def _rules(self) -> Rules:
        return Rules(waits=self.waits)

    def _restricted(self, rest: Remainder) -> Self:
        waits = [wait for wait in self.waits if rest.can_hold(wait.job, wait.for_any)]
        return replace(self, waits=waits, made_for=None)

    def needs_new_proof(self, rest: Remainder) -> bool:
        """Internal. Its waits keep the capacities only in states that it could have led to."""
        whole, state = rest.whole, rest.state
        unfinished = set(range(len(whole.jobs))).difference(state.finishes)
        return not set(state.starts) <= set(start_order(whole, self.conditions(whole), unfinished))

    def _fast_path(self, project: Project, all_times: bool) -> LaneKernel:
        key = self.waits, self.rules.lags
        network = project.memo.get("network", partial(self._network, project), key)
        network = self._released(project, network)
        if network.arcs.calendars is None:
            return partial(simulate_network, network)
        if network.cyclic:
            return super()._fast_path(project, all_times)
        flags = np.zeros((2, len(project.jobs)), dtype=bool)
        dated = DatedNetwork(network, network.arcs.calendars, all_times, *flags)
        return partial(simulate_in_order, dated)

    def _holds(self, project: Project) -> PolicyHolds:
        return PolicyHolds([(job, Hold(for_any)) for job, for_any in self.conditions(project)])

    def _check_ids(self, project: Project) -> None:
        if project.memo.known("conditions", self.waits) is not None:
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
