"""The worst makespan when at most Γ jobs overrun (Bertsimas and Sim's budget of uncertainty).

Under an earliest-start policy it is a longest path on Γ + 1 *levels*. Level g has each job's latest
start with g overruns before it, and a job that overruns leads to the next level.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel
from stochsched.objectives.guarantees.maxima import maxima_of
from stochsched.objectives.statistics import Guarantee
from stochsched.policies.partial_order import PartialOrder, plain_network
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.policies.policy import Policy
from stochsched.simulation.fast_paths.network import Network
from stochsched.stopping import StoppingRule

MAX_TIMES = 50_000_000
# The scenarios for the bounds are those of the busiest resources.
_MOST_RESOURCES = 4


class Levels(NamedTuple):
    """Each job's `nominal` and `longest` duration, and its `starts` and `ends` on each level."""

    nominal: np.ndarray
    longest: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


@dataclass(frozen=True)
class Budgeted(Guarantee):
    """At most `gamma` jobs take their longest duration, and the others their nominal one."""

    gamma: int

    def __str__(self) -> str:
        return f"budgeted:{self.gamma}"

    def levels(self, project: Project) -> Levels:
        """With room for the times. Where every job may overrun, one level does."""
        nominal = project.nominal
        longest = np.maximum(nominal, maxima_of(project, str(self)))
        count = self.gamma + 1
        if self.gamma >= np.count_nonzero(longest > nominal):
            nominal, count = longest, 1
        if count * len(nominal) > MAX_TIMES:
            raise UnsupportedError(
                f"{self} takes up to {MAX_TIMES // count:,} jobs. Allow fewer overruns."
            )
        return Levels(nominal, longest, *np.zeros((2, len(nominal), count)))

    def of_policy(self, project: Project, policy: Policy) -> float:
        return worst_makespan(plain_network(project, policy, str(self)), self.levels(project))

    def causes(self, project: Project, policy: Policy) -> tuple[str, ...]:
        network, levels = plain_network(project, policy, str(self)), self.levels(project)
        worst_makespan(network, levels)
        jobs = _overruns(network, levels, project.nominal) if project.jobs else []
        return tuple(project.ids[job] for job in jobs)

    def floor(self, project: Project) -> float:
        return self.of_policy(project, PartialOrderSchedule())

    def bounding_durations(self, project: Project) -> np.ndarray:
        """No overrun; those of the longest path; and those that add most work to a resource."""
        nominal, longest, *_ = self.levels(project)
        (demands, capacities), extra = project.resources, longest - nominal
        busiest = np.argsort(-(longest @ demands) / np.maximum(capacities, 1))[:_MOST_RESOURCES]
        on_path = [project.index[id] for id in self.causes(project, PartialOrderSchedule())]
        heaviest = (np.argsort(-extra * demands[:, k], kind="stable").tolist() for k in busiest)
        durations = np.repeat(nominal[:, None], 2 + len(busiest), axis=1)
        for column, jobs in enumerate([on_path, *(own[: self.gamma] for own in heaviest)], 1):
            durations[jobs, column] = longest[jobs]
        return durations

    def scorer(
        self, project: Project, order: PartialOrder, stopping: StoppingRule
    ) -> Callable[[], float]:
        levels = self.levels(project)
        return lambda: worst_makespan(order.network, levels)


def budgeted_named(text: str) -> Budgeted:
    """Read `budgeted:GAMMA`."""
    number = "".join(text.partition(":")[2].split()).removesuffix(".0")
    if not (number.isascii() and number.isdigit() and len(number) < 10):
        raise InputError(
            "give the number of jobs that may overrun, as in budgeted:3.",
            f"objective {quoted(text)}",
        )
    return Budgeted(int(number))


@kernel
def worst_makespan(network: Network, levels: Levels) -> float:
    """It leaves the times in `levels`."""
    arcs, starts, ends, makespan = network.arcs, levels.starts, levels.ends, 0.0
    for job in network.order:
        own = starts[job]
        for level in range(len(own)):
            own[level] = arcs.release[job]
        for before in arcs.before[arcs.first[job] : arcs.first[job + 1]]:
            for level in range(len(own)):
                own[level] = max(own[level], ends[before, level])
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            anchors = (starts if arcs.lag_from_start[lag] else ends)[arcs.lag_before[lag]]
            for level in range(len(own)):
                own[level] = max(own[level], anchors[level] + arcs.lag_delay[lag])
        ends[job, 0] = own[0] + levels.nominal[job]
        for level in range(1, len(own)):
            ends[job, level] = max(
                own[level] + levels.nominal[job], own[level - 1] + levels.longest[job]
            )
        makespan = max(makespan, ends[job, len(own) - 1])
    return makespan


def _overruns(network: Network, levels: Levels, planned: np.ndarray) -> list[int]:
    """Those on one worst path, in their order. `planned` are the durations without overruns."""
    arcs, (nominal, _, starts, ends) = network.arcs, levels
    job, level, by_end, found = int(ends[:, -1].argmax()), ends.shape[1] - 1, True, []
    while True:
        if by_end and ends[job, level] > starts[job, level] + planned[job]:
            found.append(job)
            level -= bool(ends[job, level] > starts[job, level] + nominal[job])
        plain = arcs.before[arcs.first[job] : arcs.first[job + 1]]
        causes = [(ends[before, level], before, True) for before in plain]
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            before, from_end = arcs.lag_before[lag], not arcs.lag_from_start[lag]
            time = (ends if from_end else starts)[before, level] + arcs.lag_delay[lag]
            causes.append((time, before, from_end))
        if not causes or max(causes)[0] < starts[job, level]:
            return found[::-1]
        _, job, by_end = max(causes)
