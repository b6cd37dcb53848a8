"""A bound on a sum of the jobs' costs that sees the resources, in each scenario.

A weighted sum of completions is the integral over time of the weight that is unfinished. Count a
job as done in proportion to its work, which makes it finish half its duration too soon. By any
time, no job is further than it could be without resources, none has begun before its predecessor
has ended, and the work done on a resource fits into that time. The most weight that can then be
done is bounded by putting a price on the work (Lagrange), with one predecessor a job.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.kernels import search_kernel, step
from stochsched.jit.lanes import (
    LANES,
    at_most,
    fill,
    lane_matrix,
    less,
    load,
    maximum,
    minimum,
    select,
    store,
    zeros,
)
from stochsched.objectives.measures import JobCosts
from stochsched.stopping import StoppingRule

# Half a step of time is lost for each job.
_STEPS = 256
# From one step to the next, a price may rise or fall by one of these factors, in turn.
_COARSE, _FINE = 1.25, 1.04
# Prices, in multiples of the mean weight of a unit of work: the most valuable work is done first.
_FIRST, _LOWEST = 4.0, 0.05
_SAFE_SHARE = 1 - 1e-9


class _Jobs(NamedTuple):
    """For one vector of scenarios. `shares` is resources × jobs, and `ends` ignore the resources.

    `backwards` has each job before its `parent`, which is a last row for a job that has none. The
    rest is scratch: each job's `weights` and most `progress` at a time, and a price a resource.
    """

    backwards: np.ndarray
    parent: np.ndarray
    costs: np.ndarray
    shares: np.ndarray
    durations: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    progress: np.ndarray
    gains: np.ndarray
    prices: np.ndarray


def least_costs(
    project: Project,
    costs: JobCosts,
    shares: np.ndarray,
    durations: np.ndarray,
    ends: np.ndarray,
    stopping: StoppingRule,
) -> np.ndarray:
    """Zero for the scenarios that there was no time for.

    Jobs that can run together have at most 1 of each row of `shares`.
    """
    (jobs, count), latest = durations.shape, ends.sum(axis=1)
    parent = [
        max((arc.before for arc in own if not arc.from_start), key=latest.item, default=jobs)
        for own in project.arcs
    ]
    rows = (lane_matrix(n, LANES, float) for n in (jobs, jobs, jobs, jobs, jobs + 1, len(shares)))
    fixed = np.array(project.order()[::-1]), np.array(parent), np.array(costs[:2]), shares.copy()
    own, found, area = _Jobs(*fixed, *rows), np.zeros(count), lane_matrix(2, LANES, float)
    for first in range(0, count, LANES):
        if stopping.reached():
            break
        block = slice(first, first + LANES)
        own.durations[:], own.ends[:] = (padded(m[:, block], float) for m in (durations, ends))
        work = shares @ own.durations
        own.prices[:] = costs.weights.sum() / np.where(work > 0, work, np.inf)
        area[0] = np.maximum(own.ends.max(axis=0), work.max(axis=0)) / _STEPS
        lowest = _LOWEST * own.prices
        own.prices[:] *= _FIRST
        _integrate(own, lowest, area)
        due, is_late = costs.due[:, None], own.ends >= costs.due[:, None]
        shifts = costs.weights @ (is_late * (own.durations / 2 - due))
        found[block] = (_SAFE_SHARE * area[1] + shifts)[: count - first] + costs.settled
    return _SAFE_SHARE * found


@step
def _most_done(jobs: _Jobs, resource: int, price: Any, time: Any) -> Any:
    """A job is worth its weight less the price of its work, and what it lets its children gain."""
    gains, zero = jobs.gains, zeros(jobs.gains)
    for job in range(len(gains)):
        store(gains, job, 0, zero)
    for job in jobs.backwards:
        cost = price * load(jobs.durations, job, 0) * jobs.shares[resource, job]
        worth = maximum(load(jobs.weights, job, 0) - cost + load(gains, job, 0), 0)
        parent = jobs.parent[job]
        store(gains, parent, 0, load(gains, parent, 0) + worth * load(jobs.progress, job, 0))
    return load(gains, len(gains) - 1, 0) + price * time


@step
def _weigh(jobs: _Jobs, begin: Any, end: Any) -> tuple:
    """The weight that counts from `begin` on, and how much of it can be done by `end`."""
    whole = done = zero = zeros(jobs.gains)
    for job in range(len(jobs.parent)):
        finish, length = load(jobs.ends, job, 0), load(jobs.durations, job, 0)
        # A job that is late in any case counts from the start, and its due time is taken off.
        counts = at_most(fill(zero, jobs.costs[1, job]), maximum(begin, finish))
        weight = select(counts, fill(zero, jobs.costs[0, job]), 0)
        part = select(less(finish - length, end), (end - finish) / length + 1, 0)
        progress = select(at_most(finish, end), fill(zero, 1), part)
        store(jobs.weights, job, 0, weight)
        store(jobs.progress, job, 0, progress)
        whole, done = whole + weight, done + weight * progress
    return whole, done


@search_kernel
def _integrate(jobs: _Jobs, lowest: np.ndarray, area: np.ndarray) -> None:
    """From the length of a step, in the first row of `area`, to the integral in the second."""
    length, total = load(area, 0, 0), zeros(area)
    for count in range(_STEPS):
        whole, done = _weigh(jobs, length * count, length * (count + 1))
        change = _FINE if count % 2 else _COARSE
        for resource in range(len(jobs.prices)):
            price, least = load(jobs.prices, resource, 0) / change, fill(total, np.inf)
            best = price
            for _ in range(3):
                # The bound is linear in the time, so a step's middle stands for all of it.
                most = _most_done(jobs, resource, price, length * (count + 0.5))
                best, least = select(less(most, least), price, best), minimum(most, least)
                price = price * change
            store(jobs.prices, resource, 0, maximum(best, load(lowest, resource, 0)))
            done = minimum(done, least)
        total = total + (whole - done) * length
    store(area, 1, 0, total)
