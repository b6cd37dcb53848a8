"""Policies that are plain precedence graphs, so that the makespan is a longest path."""

from typing import NamedTuple

import numpy as np

from stochsched.errors import UnsupportedError
from stochsched.instances.project import Project
from stochsched.jit.bitsets import clear, empty_sets, has, insert, unite
from stochsched.jit.kernels import kernel
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.fast_paths.network import Network

MAX_REDUCED_JOBS = 10_000


class PartialOrder(NamedTuple):
    """A network of arcs. `drop_implied` fills the other two.

    `finished[j]` holds the jobs that end before j starts, and nothing waits for a `last` job's end.
    """

    network: Network
    finished: np.ndarray
    last: np.ndarray


def plain_network(project: Project, policy: Policy, purpose: str) -> Network:
    """The policy's network, if each of its waits names one job."""
    policy.check_belongs_to(project)
    if not isinstance(policy, WaitingPolicy) or any(len(w.for_any) > 1 for w in policy.waits):
        raise UnsupportedError(
            f"{purpose} needs a policy of the class pos or es, and this one is "
            f"{policy.policy_class}. " + phrase("Solve with {policy} pos.")
        )
    if project.has_calendars:
        raise UnsupportedError(
            "guarantees and the q-bound add durations along paths, which is wrong under several "
            "calendars, release dates or changing capacities. Use mean or quantile:0.9."
        )
    return policy.network(project)


def partial_order(network: Network) -> PartialOrder:
    """Reduce the network in place."""
    jobs = len(network.order)
    if jobs > MAX_REDUCED_JOBS:
        raise UnsupportedError(
            "robust makespans and robust-local-search are limited to "
            f"{MAX_REDUCED_JOBS:,} jobs. "
            + phrase("For a project without maximum lags, use {objective} quantile:0.9 or mean.")
        )
    order = PartialOrder(network, empty_sets(jobs, jobs), np.zeros(jobs, dtype=bool))
    drop_implied(order)
    return order


@kernel
def drop_implied(order: PartialOrder) -> None:
    """Remove each plain arc that the other arcs imply."""
    arcs, finished = order.network.arcs, order.finished
    for job in order.network.order:
        clear(finished, job)
        order.last[job] = True
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            unite(finished, job, finished, arcs.lag_before[lag])
            if not arcs.lag_from_start[lag]:
                insert(finished, job, arcs.lag_before[lag])
                order.last[arcs.lag_before[lag]] = False
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            unite(finished, job, finished, arcs.before[arc])
            order.last[arcs.before[arc]] = False
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            if has(finished, job, arcs.before[arc]):
                arcs.before[arc] = -1
            else:
                insert(finished, job, arcs.before[arc])
    kept = begin = 0
    for job in range(len(order.last)):
        for arc in range(begin, arcs.first[job + 1]):
            if arcs.before[arc] >= 0:
                arcs.before[kept] = arcs.before[arc]
                kept += 1
        begin, arcs.first[job + 1] = arcs.first[job + 1], kept


@kernel
def push_starts(network: Network, durations: np.ndarray, starts: np.ndarray) -> float:
    """Delay the starts of one scenario until they keep the arcs. Return the makespan."""
    arcs, makespan = network.arcs, 0.0
    for job in network.order:
        start = max(starts[job], arcs.release[job])
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            start = max(start, starts[arcs.before[arc]] + durations[arcs.before[arc]])
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            before = arcs.lag_before[lag]
            anchor = starts[before] + (0.0 if arcs.lag_from_start[lag] else durations[before])
            start = max(start, anchor + arcs.lag_delay[lag])
        starts[job] = start
        makespan = max(makespan, start + durations[job])
    return makespan


def longest_path(network: Network, durations: np.ndarray) -> float:
    """The makespan for one duration a job."""
    return push_starts(network, durations, np.zeros(len(durations)))
