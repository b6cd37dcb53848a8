"""What a planning tool makes of links to a finish and of leads, beside what a policy can."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from stochsched.errors import InputError, quoted
from stochsched.instances.project import Project
from stochsched.instances.recorded import TypedPlan
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.phrases import phrase
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy, Schedules
from stochsched.simulation.fast_paths.recalculation import recalculate
from stochsched.simulation.fast_paths.steps import LaneKernel, LaneTimes
from stochsched.simulation.fast_paths.typed_network import GIVEN, TypedNetwork, typed_network

EXECUTED, RECALCULATED = "executed", "recalculated"


def as_timed(project: Project, links: str) -> Project:
    """The project for this reading of its links."""
    if links not in (EXECUTED, RECALCULATED):
        cause = phrase("{links} is {} or {}, not {}.", EXECUTED, RECALCULATED, quoted(links))
        raise InputError(cause)
    return project.on_links_alone() if links == RECALCULATED else project


def with_foresight(project: Project) -> TypedPlan | None:
    """The typed plan, if the two readings can differ."""
    typed = project.typed
    return typed if typed and any(link.needs_foresight for link in typed.links) else None


def recalculation_of(project: Project) -> Policy:
    typed = with_foresight(project)
    return Recalculation(typed=typed) if typed else EarliestStartPolicy()


def _kernel(network: TypedNetwork, all_times: bool) -> LaneKernel:
    events = lane_matrix(2 * len(network.nodes) + 2, LANES, np.float64)
    return partial(recalculate, network, events, all_times)


@dataclass(frozen=True)
class Recalculation(EarliestStartPolicy):
    """It stands in for a policy in a forecast, but is none: it knows each duration beforehand."""

    sees_ahead = True
    typed: TypedPlan = field(repr=False, kw_only=True)
    rest: Remainder | None = field(default=None, repr=False, compare=False, kw_only=True)

    def _restricted(self, rest: Remainder) -> Self:
        return replace(self, rest=rest)

    def _fast_path(self, project: Project, all_times: bool) -> LaneKernel:
        network = typed_network(project, self.typed, self.rest, has_starts=False)
        simulate, untimed = _kernel(network, all_times), np.ones(len(project.jobs), dtype=bool)
        untimed[network.nodes["row"][network.nodes["row"] >= 0]] = False
        now = self.rest.state.now if self.rest else 0.0

        def run(times: LaneTimes) -> None:
            simulate(times)
            times.starts[untimed] = times.completions[untimed] = now
            np.maximum(times.makespans, now, out=times.makespans)

        return run


class HeldFinishes:
    """A job's own work may end before a link lets the task finish. This gives what is shown."""

    def __init__(self, whole: Project, policy: Policy, rest: Remainder | None) -> None:
        typed, self.rows = None if policy.sees_ahead else with_foresight(whole), set[int]()
        if typed:
            self._network = network = typed_network(
                rest.project if rest else whole, typed, rest, True
            )
            is_held = (network.nodes["kind"] == GIVEN) & (np.diff(network.first) > 0)
            self.rows = set(network.nodes["row"][is_held].tolist())

    def __call__(self, schedules: Schedules, wanted: list[int] | None = None) -> Schedules:
        """Only the `wanted` rows need be right. Threads may share it."""
        if not self.rows or (wanted is not None and self.rows.isdisjoint(wanted)):
            return schedules
        count = schedules.starts.shape[1]
        starts, completions = (padded(times, np.float64) for times in schedules[:2])
        times = LaneTimes(starts, starts, completions, lane_matrix(1, count, np.float64))
        _kernel(self._network, True)(times)
        return schedules._replace(completions=completions[:, :count])
