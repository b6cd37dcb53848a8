"""Bounds on expected start times from Jensen's inequality (Stork 2000, Lemma 6, corrected)."""

from typing import NamedTuple, Protocol

import numpy as np

from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.kernels import kernel, step
from stochsched.objectives.criterion import Criterion
from stochsched.simulation.fast_paths.network import Arcs, Network


class Expected(NamedTuple):
    """A value a job: its mean and shortest duration in the sample, and what the kernels fill in.

    `soonest` is its completion under the shortest durations, and `heads` bounds its mean start.
    """

    means: np.ndarray
    shortest: np.ndarray
    soonest: np.ndarray
    heads: np.ndarray


def expected_of(scenarios: Scenarios) -> Expected:
    means = scenarios.means
    return Expected(means, scenarios.durations.min(axis=1), means * 0, means * 0)


class Averaged(Protocol):
    def expected_makespan(self) -> float:
        """The latest completion that `expect_network` or `expect_order` finds."""


class JensenBound:
    """The critical path under mean durations, which takes one pass instead of one a scenario."""

    name = "jensen"

    def holds_for(self, objective: Criterion) -> bool:
        return objective.is_mean_makespan

    def bound(self, node: Averaged) -> float:
        return node.expected_makespan()


@step
def _lower_soonest(network: Network, expected: Expected) -> bool:
    """One pass under the shortest durations, which leaves the starts in `heads`."""
    arcs, soonest, moved = network.arcs, expected.soonest, False
    for job in network.order:
        start = 0.0
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            start = max(start, soonest[arcs.before[arc]])
        for choice in range(network.first_choice[job], network.first_choice[job + 1]):
            first = np.inf
            for k in range(network.first_member[choice], network.first_member[choice + 1]):
                first = min(first, soonest[network.member[k]])
            start = max(start, first)
        completion = start + expected.shortest[job]
        moved |= completion < soonest[job]
        expected.heads[job], soonest[job] = start, completion
    return moved


@step
def _after_arcs(arcs: Arcs, expected: Expected, job: int, head: float) -> float:
    for arc in range(arcs.first[job], arcs.first[job + 1]):
        head = max(head, expected.heads[arcs.before[arc]] + expected.means[arcs.before[arc]])
    return head


@kernel
def expect_network(network: Network, expected: Expected) -> float:
    """Fill the heads under waiting conditions, and return the bound on the mean makespan."""
    # Jensen's inequality fails at a minimum, so an OR-condition uses the shortest durations.
    for job in network.order:
        expected.soonest[job] = np.inf
    while _lower_soonest(network, expected) and network.cyclic:
        pass
    heads, means, makespan = expected.heads, expected.means, 0.0
    for job in network.order:
        head = _after_arcs(network.arcs, expected, job, heads[job])
        for choice in range(network.first_choice[job], network.first_choice[job + 1]):
            if network.first_member[choice + 1] == network.first_member[choice] + 1:
                only = network.member[network.first_member[choice]]
                head = max(head, heads[only] + means[only])
        heads[job] = head
        makespan = max(makespan, head + means[job])
    return makespan


@kernel
def expect_order(
    sequence: np.ndarray, listed: int, arcs: Arcs, rivals: np.ndarray, expected: Expected
) -> float:
    """The same for a job-based policy that begins with `sequence[:listed]`.

    A job starts after each listed job before it has started, and after its rivals among them
    have finished.
    """
    heads, means = expected.heads, expected.means
    last_start = makespan = 0.0
    for place in range(len(sequence)):
        job = sequence[place]
        head = _after_arcs(arcs, expected, job, last_start)
        for earlier in sequence[: min(place, listed)]:
            if rivals[job, earlier]:
                head = max(head, heads[earlier] + means[earlier])
        heads[job] = head
        makespan = max(makespan, head + means[job])
        if place < listed:
            last_start = head
    return makespan
