"""One pass over a partial order for each rule that bounds the tail of its makespan.

SLA and GNLA are from Fu, Lau, Varakantham and Xiao, "Robust local search for solving RCPSP/max
with durational uncertainty" (2012). All rules need independent durations.
"""

import math
from typing import NamedTuple

import numpy as np

from stochsched.jit.bitsets import ONE, assign, clear, has, insert
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import lowest_bit
from stochsched.policies.partial_order import PartialOrder


class Moments(NamedTuple):
    """Of each duration, and of its excess over its mean."""

    mean: np.ndarray
    variance: np.ndarray
    excess_mean: np.ndarray
    excess_variance: np.ndarray


class Events(NamedTuple):
    """The graph of a partial order on events, with the inputs of each in topological order.

    The job in place p of the order starts at event 2p + 1 and finishes at 2p + 2. Event 0 is time
    zero. Start p waits for `source[k]` plus `delay[k]`, for k from `first[p]` to `first[p + 1]`,
    and the project's end counts as one more start.
    """

    job: np.ndarray
    place: np.ndarray
    first: np.ndarray
    source: np.ndarray
    delay: np.ndarray


class Scratch(NamedTuple):
    """`carried` has a row an event; `merging` and `ranked` have one an input."""

    carried: np.ndarray
    merging: np.ndarray
    ranked: np.ndarray
    merged: np.ndarray


@kernel
def list_events(order: PartialOrder, events: Events) -> None:
    arcs, size = order.network.arcs, 0
    for place, job in enumerate(order.network.order):
        events.job[place], events.place[job], events.first[place] = job, place, size
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            events.source[size], events.delay[size] = 2 * events.place[arcs.before[arc]] + 2, 0.0
            size += 1
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            finish = 2 * events.place[arcs.lag_before[lag]] + 2
            events.source[size] = finish - 1 if arcs.lag_from_start[lag] else finish
            events.delay[size] = arcs.lag_delay[lag]
            size += 1
        if arcs.release[job] > 0 or size == events.first[place]:
            events.source[size], events.delay[size] = 0, arcs.release[job]
            size += 1
    events.first[len(events.job)] = size
    for place, job in enumerate(events.job):
        if order.last[job]:
            events.source[size], events.delay[size] = 2 * place + 2, 0.0
            size += 1
    events.first[len(events.job) + 1] = size


@kernel
def segregated(events: Events, moments: Moments) -> tuple[float, float]:
    """SLA in closed form: what it adds to the makespan at the means, and its variance.

    A job that some path avoids contributes only its excess, as its being short may not help.
    """
    added = variance = 0.0
    earliest_source = 2 * len(events.job)
    for place in range(len(events.job), 0, -1):
        for k in range(events.first[place], events.first[place + 1]):
            earliest_source = min(earliest_source, events.source[k])
        job = events.job[place - 1]
        if earliest_source >= 2 * place:
            variance += moments.variance[job]
        else:
            added += moments.excess_mean[job]
            variance += moments.excess_variance[job]
    return added, variance


@step
def _rank(scratch: Scratch, count: int, column: int) -> None:
    """List the first inputs by one column, the greatest first, and ties by the other."""
    merging, ranked = scratch.merging, scratch.ranked
    for new in range(count):
        at = new
        while at and (
            merging[ranked[at - 1], column] < merging[new, column]
            or (
                merging[ranked[at - 1], column] == merging[new, column]
                and merging[ranked[at - 1], 1 - column] < merging[new, 1 - column]
            )
        ):
            ranked[at], at = ranked[at - 1], at - 1
        ranked[at] = new


@kernel
def nonlinear(
    events: Events, moments: Moments, scratch: Scratch, equation_39: bool
) -> tuple[float, float]:
    """GNLA: what it adds to the makespan at the means, and its variance (Eq. 30, 35, 42, 43)."""
    carried, merging, ranked = scratch.carried, scratch.merging, scratch.ranked
    mean = variance = carried[0, 0] = carried[0, 1] = 0.0
    for place in range(len(events.job) + 1):
        count = events.first[place + 1] - events.first[place]
        for k in range(count):
            source = events.source[events.first[place] + k]
            merging[k, 0], merging[k, 1] = carried[source, 0], carried[source, 1]
        while count > 1:
            _rank(scratch, count, 1)
            for k in range(0, count, 2):
                m, v = merging[ranked[k], 0], merging[ranked[k], 1]
                if k + 1 < count:
                    m2, v2 = merging[ranked[k + 1], 0], merging[ranked[k + 1], 1]
                    squares, total = m * m + m2 * m2, v + v2
                    m = (m + m2 + math.sqrt(total + squares)) / 2
                    if equation_39 and squares == 0:
                        v = (1 - 1 / math.pi) * total - 2 / math.pi * math.sqrt(v * v2)
                    else:
                        v = total + squares / 2
                merging[k // 2, 2], merging[k // 2, 3] = m, v
            count = (count + 1) // 2
            for k in range(count):
                merging[k, 0], merging[k, 1] = merging[k, 2], merging[k, 3]
        mean, variance = merging[0, 0], merging[0, 1]
        if place < len(events.job):
            carried[2 * place + 1, 0] = carried[2 * place + 2, 0] = mean
            carried[2 * place + 1, 1] = variance
            carried[2 * place + 2, 1] = variance + moments.variance[events.job[place]]
    return mean, variance


@step
def _absorb(merged: np.ndarray, finished: np.ndarray, job: int, variances: np.ndarray) -> float:
    """Add the jobs that end before `job` starts. Return the variance of those that are new."""
    added = 0.0
    for word in range(merged.shape[1]):
        new = finished[job, word] & ~merged[0, word]
        merged[0, word] |= new
        while new:
            added += variances[64 * word + lowest_bit(new)]
            new &= new - ONE
    return added


@kernel
def two_moments(
    events: Events, finished: np.ndarray, moments: Moments, scratch: Scratch
) -> tuple[float, float]:
    """Bounds on the makespan's own mean and variance.

    A variance is capped by the sum over all the jobs that can move the event (Efron and Stein).
    """
    carried, merging, ranked, merged = scratch
    mean = variance = carried[0, 0] = carried[0, 1] = carried[0, 2] = 0.0
    for place in range(len(events.job) + 1):
        first, count = events.first[place], events.first[place + 1] - events.first[place]
        for k in range(count):
            merging[k, 0] = carried[events.source[first + k], 0] + events.delay[first + k]
            merging[k, 1] = carried[events.source[first + k], 1]
        _rank(scratch, count, 0)
        clear(merged, 0)
        mean, variance, cap = merging[ranked[0], 0], merging[ranked[0], 1], 0.0
        for k in range(count):
            source = events.source[first + ranked[k]]
            if source > 0:
                job = events.job[(source - 1) // 2]
                if k == 0:
                    assign(merged, 0, finished, job)
                    cap = carried[source - 1 + source % 2, 2]
                else:
                    cap += _absorb(merged, finished, job, moments.variance)
                if source % 2 == 0 and not has(merged, 0, job):
                    insert(merged, 0, job)
                    cap += moments.variance[job]
            if k > 0:
                other, total = merging[ranked[k], 0], variance + merging[ranked[k], 1]
                mean = (mean + other + math.sqrt((mean - other) ** 2 + total)) / 2
                variance = min(total, cap)
        if place < len(events.job):
            start, job = 2 * place + 1, events.job[place]
            carried[start, 0], carried[start, 1], carried[start, 2] = mean, variance, cap
            carried[start + 1, 0] = mean + moments.mean[job]
            carried[start + 1, 1] = variance + moments.variance[job]
    return mean, variance


@kernel
def sum_over_paths(
    events: Events, rates: np.ndarray, growth: np.ndarray, scratch: Scratch, sums: np.ndarray
) -> None:
    """For each rate, log Σ E exp(rate · length) over all paths. `growth` has that of each job."""
    carried = scratch.carried
    for column, rate in enumerate(rates):
        carried[0, 0] = 0.0
        for place in range(len(events.job) + 1):
            greatest, weight = -1.0, 0.0
            for k in range(events.first[place], events.first[place + 1]):
                term = carried[events.source[k], 0] + rate * events.delay[k]
                if weight == 0:
                    greatest, weight = term, 1.0
                elif term > greatest:
                    greatest, weight = term, 1 + weight * math.exp(greatest - term)
                elif greatest < math.inf:
                    weight += math.exp(term - greatest)
            sums[column] = greatest + math.log(weight) if weight > 1 else greatest
            if place < len(events.job):
                carried[2 * place + 1, 0] = sums[column]
                carried[2 * place + 2, 0] = sums[column] + growth[events.job[place], column]
