"""Release times, which hold back the earlier job of a maximum lag for the sake of the later."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step
from stochsched.policies.feasibility.distances import ROUNDING, Distances, distances_of
from stochsched.policies.partial_order import push_starts
from stochsched.simulation.fast_paths.network import Network

# Buffers inside a cycle of lags may not fit, and would then push the cycle ever later.
_BUFFERED_ROUNDS = 4


class ReleasePlan(NamedTuple):
    """`starts` is the earliest schedule at the planning durations, and `floors` its releases.

    `late` is the schedule with buffers, and `soonest` the one for the shortest durations, before
    which a release has no effect.
    """

    breakable: Distances
    durations: np.ndarray
    shortest: np.ndarray
    slack: float
    starts: np.ndarray
    floors: np.ndarray
    late: np.ndarray
    soonest: np.ndarray


def empty_plan(project: Project, durations: np.ndarray, shortest: np.ndarray) -> ReleasePlan:
    distances = distances_of(project)
    breakable = distances.breakable()
    leaders = np.array(project.leaders, dtype=np.int32)
    return ReleasePlan(
        breakable._replace(head=leaders[breakable.head]),
        durations,
        shortest,
        4 * ROUNDING * distances.horizon(durations),
        *np.zeros((4, len(durations))),
    )


@step
def _demanded(plan: ReleasePlan, k: int, buffered: np.ndarray, starts: np.ndarray) -> float:
    """When distance k lets its head start, if its owner's buffer works against it."""
    lags = plan.breakable
    duration = plan.durations[lags.owner[k]]
    buffer = buffered[lags.owner[k]] - duration
    stretched = lags.stretch[k] * duration + abs(lags.stretch[k]) * buffer
    return starts[lags.tail[k]] + lags.delay[k] + stretched


@kernel
def _settle(
    network: Network, plan: ReleasePlan, buffered: np.ndarray, starts: np.ndarray, rounds: int
) -> bool:
    """Delay starts until they keep every lag. Return whether so many rounds were enough."""
    for _ in range(rounds):
        push_starts(network, buffered, starts)
        moved = False
        for k, head in enumerate(plan.breakable.head):
            demanded = _demanded(plan, k, buffered, starts)
            if demanded > starts[head] + plan.slack:
                starts[head], moved = demanded, True
        if not moved:
            return True
    return False


@step
def _releases(plan: ReleasePlan, starts: np.ndarray, release: np.ndarray) -> None:
    for k, head in enumerate(plan.breakable.head):
        release[head] = max(release[head], _demanded(plan, k, plan.durations, starts))


@kernel
def plan_releases(network: Network, plan: ReleasePlan, buffered: np.ndarray) -> bool:
    """Give the network the least releases for a schedule that leaves room for `buffered`.

    At the planning durations every lag is then kept. Return False if that cannot be.
    """
    jobs, release = len(plan.starts), network.arcs.release
    for job in range(jobs):
        release[job] = plan.starts[job] = plan.floors[job] = 0.0
    if not _settle(network, plan, plan.durations, plan.starts, jobs + 1):
        return False
    if len(plan.breakable.head):
        _releases(plan, plan.starts, plan.floors)
        for job in range(jobs):
            plan.late[job] = plan.starts[job]
        _settle(network, plan, buffered, plan.late, np.int64(_BUFFERED_ROUNDS))
        if not _settle(network, plan, plan.durations, plan.late, jobs + 1):
            return False
        for job in range(jobs):
            plan.soonest[job] = 0.0
        push_starts(network, plan.shortest, plan.soonest)
        _releases(plan, plan.late, release)
        for job in range(jobs):
            if release[job] <= plan.soonest[job]:
                release[job] = 0.0
    return True
