"""Chaining, compiled: each unit of a resource is a chain of jobs that hand it on.

The forms differ in which of the chains that are free at a job's start it joins.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import assign, clear, empty_sets, has, insert, unite
from stochsched.jit.draws import uniform
from stochsched.jit.kernels import kernel, step
from stochsched.policies.feasibility.distances import ROUNDING, distances_of
from stochsched.policies.partial_order import PartialOrder, drop_implied, partial_order
from stochsched.simulation.fast_paths.network import Arcs, Network, arcs_of, network_of

_FORMS = ("slack", "basic", "flexible", "feedback")
_SLACK, _BASIC, _FLEXIBLE, _FEEDBACK = range(4)
_UNUSED = -1
# Basic chaining draws each unit by itself, up to this many. Larger demands go in as many lots.
_BASIC_DRAWS = 16


class _Jobs(NamedTuple):
    """`follower` links the jobs that start together, from their leader on."""

    arcs: Arcs
    durations: np.ndarray
    slack: float
    demands: np.ndarray
    capacities: np.ndarray
    leader: np.ndarray
    follower: np.ndarray
    ordered_before: np.ndarray


class _Chains(NamedTuple):
    """The last `holder` of some `units`, `size` of them a resource; and the arcs made so far."""

    form: int
    state: np.ndarray
    size: np.ndarray
    holder: np.ndarray
    units: np.ndarray
    awaited: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    by_start: np.ndarray


class Chainer:
    """Rewrites `order` for each schedule that it is given."""

    def __init__(self, project: Project, durations: np.ndarray, form: str, state: np.ndarray):
        jobs, (demands, capacities) = len(durations), project.resources
        leader, follower = np.array(project.leaders, dtype=np.int64), np.full(jobs, -1)
        for job in np.flatnonzero(leader != np.arange(jobs)):
            follower[job], follower[leader[job]] = follower[leader[job]], job
        own = network_of(project)
        # An arc uses up a holder, or is a job's last on a resource, or is one of the basic draws.
        most = int(np.minimum(demands, _BASIC_DRAWS).sum()) if form == "basic" else 0
        most += 2 * int(np.count_nonzero(demands))
        before = np.concatenate([own.arcs.before, np.zeros(most, dtype=np.int32)])
        self.order = partial_order(own._replace(arcs=own.arcs._replace(before=before)))
        slack = ROUNDING * distances_of(project).horizon(durations)
        ordered = empty_sets(jobs, jobs)
        self._jobs = _Jobs(
            arcs_of(project), durations, slack, demands, capacities, leader, follower, ordered
        )
        holders = len(capacities), jobs + 1
        shapes = len(capacities), holders, holders, most, jobs, jobs, jobs
        self._chains = _Chains(
            _FORMS.index(form),
            state,
            *(np.zeros(shape, dtype=np.int64) for shape in shapes),
        )

    def prefer(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Tell robustness feedback of pairs that are known to be better in this order."""
        for before, after in pairs:
            self._jobs.ordered_before[after, before >> 6] |= np.uint64(1 << (before & 63))

    def chain(self, jobs: np.ndarray, starts: np.ndarray, noise: float) -> bool:
        """`jobs` is a topological order, which settles ties. `noise` blurs the holders' slack.

        It fails only if lags tie a job of no duration to one that needs the same units.
        """
        chained = _chain(self._jobs, self._chains, self.order, jobs, starts, noise)
        if chained:
            drop_implied(self.order)
        return chained


@step
def _choose(
    jobs: _Jobs,
    chains: _Chains,
    finished: np.ndarray,
    job: int,
    resource: int,
    starts: np.ndarray,
    noise: float,
) -> int:
    """The place of the holder to take units from, or −1."""
    chosen, best_rank, best_key, leader = -1, 3, 0.0, jobs.leader[job]
    for place in range(chains.size[resource]):
        holder = chains.holder[resource, place]
        completion, rank = -1.0, 0
        if not chains.units[resource, place]:
            continue
        if holder != _UNUSED:
            completion = starts[holder] + jobs.durations[holder]
            if completion > starts[job] + 2 * jobs.slack or jobs.leader[holder] == leader:
                continue
            if chains.form != _BASIC and not has(finished, leader, holder):
                rank = (
                    1 if chains.form == _FEEDBACK and has(jobs.ordered_before, job, holder) else 2
                )
        if chains.form == _SLACK:
            # Units that cost no arc are taken from the latest, which leaves the others for later.
            key = completion + noise * uniform(chains.state) if rank else -completion
        elif chains.form == _FEEDBACK:
            key = float(place)
        else:
            # The least of these exponential times picks each chain with the same chance.
            key = -np.log(1 - uniform(chains.state)) / chains.units[resource, place]
        if rank < best_rank or (rank == best_rank and key < best_key):
            chosen, best_rank, best_key = place, rank, key
    return chosen


@step
def _hand_over(chains: _Chains, resource: int, job: int, units: int, place: int) -> None:
    """List the job at the place of the first holder that it took from, and drop empty holders."""
    holder, held, kept = chains.holder, chains.units, 0
    for later in range(chains.size[resource], place, -1):
        holder[resource, later] = holder[resource, later - 1]
        held[resource, later] = held[resource, later - 1]
    holder[resource, place], held[resource, place] = job, units
    for other in range(chains.size[resource] + 1):
        if held[resource, other]:
            holder[resource, kept], held[resource, kept] = (
                holder[resource, other],
                held[resource, other],
            )
            kept += 1
    chains.size[resource] = kept


@step
def _allocate(
    jobs: _Jobs, chains: _Chains, finished: np.ndarray, job: int, starts: np.ndarray, noise: float
) -> bool:
    leader = jobs.leader[job]
    for resource in range(len(jobs.capacities)):
        demand = missing = jobs.demands[job, resource]
        first = chains.size[resource]
        while missing:
            place = _choose(jobs, chains, finished, job, resource, starts, noise)
            if place < 0:
                return False
            holder = chains.holder[resource, place]
            most = 1 + (demand - 1) // _BASIC_DRAWS if chains.form == _BASIC else demand
            taken = min(missing, most, chains.units[resource, place])
            chains.units[resource, place] -= taken
            missing, first = missing - taken, min(first, place)
            if holder != _UNUSED and not has(finished, leader, holder):
                unite(finished, leader, finished, holder)
                insert(finished, leader, holder)
                chains.awaited[chains.end[leader]] = holder
                chains.end[leader] += 1
        if demand:
            _hand_over(chains, resource, job, demand, first)
    return True


@step
def _begin(jobs: _Jobs, chains: _Chains, listed: np.ndarray, starts: np.ndarray) -> None:
    for resource in range(len(jobs.capacities)):
        chains.size[resource], chains.holder[resource, 0] = 1, _UNUSED
        chains.units[resource, 0] = jobs.capacities[resource]
    by_start = chains.by_start
    for place, job in enumerate(listed):
        chains.begin[job] = chains.end[job] = 0
        while place and starts[by_start[place - 1]] > starts[job] + 4 * jobs.slack:
            by_start[place], place = by_start[place - 1], place - 1
        by_start[place] = job


@step
def _inherit(arcs: Arcs, finished: np.ndarray, job: int) -> None:
    clear(finished, job)
    for arc in range(arcs.first[job], arcs.first[job + 1]):
        unite(finished, job, finished, arcs.before[arc])
        insert(finished, job, arcs.before[arc])
    for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
        unite(finished, job, finished, arcs.lag_before[lag])
        if not arcs.lag_from_start[lag]:
            insert(finished, job, arcs.lag_before[lag])


@step
def _write_arcs(own: Arcs, chains: _Chains, network: Network) -> None:
    arcs, size = network.arcs, 0
    for job in range(len(network.order)):
        for arc in range(own.first[job], own.first[job + 1]):
            arcs.before[size], size = own.before[arc], size + 1
        for arc in range(chains.begin[job], chains.end[job]):
            arcs.before[size], size = chains.awaited[arc], size + 1
        arcs.first[job + 1] = size


@kernel
def _chain(
    jobs: _Jobs,
    chains: _Chains,
    order: PartialOrder,
    listed: np.ndarray,
    starts: np.ndarray,
    noise: float,
) -> bool:
    _begin(jobs, chains, listed, starts)
    placed = made = 0
    for leader in chains.by_start:
        if jobs.leader[leader] != leader:
            continue
        _inherit(jobs.arcs, order.finished, leader)
        chains.begin[leader] = chains.end[leader] = made
        job = leader
        while job >= 0:
            if not _allocate(jobs, chains, order.finished, job, starts, noise):
                return False
            order.network.order[placed], placed = job, placed + 1
            job = jobs.follower[job]
        made, job = chains.end[leader], jobs.follower[leader]
        while job >= 0:
            assign(order.finished, job, order.finished, leader)
            job = jobs.follower[job]
    _write_arcs(jobs.arcs, chains, order.network)
    return True
