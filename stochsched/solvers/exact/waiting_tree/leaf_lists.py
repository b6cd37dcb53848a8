"""From a leaf's conditions to a list whose linear policy is as good, or to the sets in the way.

The list is built from its end. A job is *free* to come last if it already waits, in every
scenario, in each forbidden set that it forms with the jobs that are left. A job that is free stays
so as others are taken away. So if any list that extends the leaf's order delays nothing, this finds
one. Where no job is free, the one that harms least is taken.
"""

import numpy as np

from stochsched.jit.bitsets import assign, insert
from stochsched.jit.kernels import search_kernel, step
from stochsched.jit.lanes import LANES, load, store
from stochsched.jit.structs import Struct
from stochsched.simulation.fast_paths.linear_order import (
    ListTimes,
    new_binding,
    new_list_times,
    wait_for_earlier,
)
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.waiting_tree.costs import CostModel
from stochsched.solvers.exact.waiting_tree.drafts import Drafts, allow_work
from stochsched.solvers.exact.waiting_tree.leaf_waits import SetBatch, harm_of_waiting
from stochsched.solvers.exact.waiting_tree.leaves import LeafResolver
from stochsched.solvers.exact.waiting_tree.system import System, may_come_last
from stochsched.solvers.exact.waiting_tree.times import Times
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

_MOST_BLOCKING = 4096


class _Listing(Struct):
    """`order` ends with the list so far, after the jobs that are left, by rising mean start.

    The first `size[0]` of `sets` kept the job that was taken from being free, at those `harms`.
    """

    times: ListTimes
    order: np.ndarray
    size: np.ndarray
    sets: np.ndarray
    harms: np.ndarray


def new_listing(resolver: LeafResolver) -> _Listing:
    project, times = resolver.problem.project, resolver.times
    jobs = len(project.jobs)
    return _Listing(
        new_list_times(project, times.durations)._replace(completions=times.completions),
        np.zeros(jobs, dtype=np.int32),
        np.zeros(1, dtype=np.int64),
        new_binding(jobs, _MOST_BLOCKING).for_any,
        np.zeros(_MOST_BLOCKING),
    )


class ListBuilder:
    """Belongs to the thread that its resolver belongs to."""

    def __init__(self, resolver: LeafResolver, drafts: Drafts) -> None:
        self._resolver, self._drafts, self._listing = resolver, drafts, new_listing(resolver)

    def complete(self, problem: Problem, stopping: StoppingRule) -> np.ndarray:
        """Offer a list for the resolver's node. Return the sets that keep it from the bound."""
        held, listing, left = self._resolver, self._listing, len(self._listing.order)
        starts = held.times.completions[:left] - held.times.durations
        listing.order[:], listing.size[0] = np.argsort(starts.sum(axis=1), kind="stable"), 0
        while left:
            allow_work(listing.times, stopping, left)
            left = list_backwards(held.system, held.times, held.costs, held.batch, listing, left)
        value = self._drafts.offer(problem, listing.order, stopping)
        count = 0 if value <= held.bound else listing.size[0]
        return listing.sets[np.argsort(-listing.harms[:count], kind="stable")]


@step
def _move(order: np.ndarray, source: int, target: int) -> None:
    job, direction = order[source], 1 if target > source else -1
    for place in range(source, target, direction):
        order[place] = order[place + direction]
    order[target] = job


@search_kernel
def list_backwards(
    system: System,
    times: Times,
    costs: CostModel,
    batch: SetBatch,
    listing: _Listing,
    left: int,
) -> int:
    """Take jobs until the work is spent. Return how many are left, or -1 on giving up."""
    order, binding, trial = listing.order, listing.times.binding, len(listing.order)
    while left > 0 and listing.times.conflicts.state[0].work > 0:
        least, chosen, first = np.inf, -1, listing.size[0]
        for place in range(left - 1, -1, -1):
            job = np.int64(order[place])
            if least < 0 or not may_come_last(system, order[:left], job):
                continue
            binding.size[0] = 0
            copy_row(times.completions, trial, times.completions, job)
            _move(order, place, left - 1)
            finished = wait_for_earlier(listing.times, job, trial, order[: left - 1])
            _move(order, left - 1, place)
            if not finished:
                return -1
            harm = -1.0
            if binding.size[0]:
                for column in range(0, times.completions.shape[1], LANES):
                    end = load(times.completions, trial, column)
                    store(costs.trial, 0, column, end - load(times.durations, job, column))
                harm = harm_of_waiting(times, costs, batch, job, trial)
            if chosen < 0 or harm < least:
                least, chosen = harm, place
                listing.size[0] = min(first + binding.size[0], len(listing.sets))
                for row in range(first, listing.size[0]):
                    assign(listing.sets, row, binding.for_any, row - first)
                    insert(listing.sets, row, job)
                    listing.harms[row] = harm
        left -= 1
        _move(order, chosen, left)
    return left
