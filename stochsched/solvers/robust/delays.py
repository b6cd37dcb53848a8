"""Holding back the earlier job of a maximum lag by what has happened, rather than by the clock.

A release time must allow for all the luck since the project began. A lag from another job's start
or finish need only allow for that of the few jobs in between. These are found by going back from
each maximum lag until the distance is no longer negative, as Morris (2014) does for networks with
uncertain durations, but with buffered durations in place of the longest ones.
"""

from typing import Literal, NamedTuple

import numpy as np

from stochsched.instances.job import Lag
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step
from stochsched.policies.partial_order import push_starts
from stochsched.simulation.fast_paths.network import Network
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.solvers.robust.releases import ReleasePlan

# Buffers inside a cycle of lags may not fit, and would then raise its distances for ever.
_MOST_RISES = 3
_LAGS_A_JOB = 16
_JOB = np.dtype(
    [(name, "f8") for name in ("distance", "from_start", "from_finish")]
    + [(name, "i4") for name in ("place", "rises", "queued")],
    align=True,
)


class DelayPlan(NamedTuple):
    """`network` is the chained one with the further lags, each job's after its own.

    The breakable distances that end at job j are `entering[first[j] : first[j + 1]]`. For the job
    at hand, `jobs` has each other's `distance` to it, and the lag that it gets from that one.
    `starts` are those at the `usual` durations.
    """

    network: Network
    first: np.ndarray
    entering: np.ndarray
    jobs: np.ndarray
    queue: np.ndarray
    usual: np.ndarray
    starts: np.ndarray


def empty_delays(chained: Network, plan: ReleasePlan, usual: np.ndarray) -> DelayPlan:
    arcs, jobs, heads = chained.arcs, len(chained.order), plan.breakable.head
    room = len(arcs.lag_before) + _LAGS_A_JOB * jobs
    arcs = arcs._replace(
        first_lag=arcs.first_lag.copy(),
        lag_before=np.zeros(room, arcs.lag_before.dtype),
        lag_delay=np.zeros(room),
        lag_from_start=np.zeros(room, dtype=bool),
        release=np.zeros(jobs),
    )
    entering = np.argsort(heads, kind="stable")
    return DelayPlan(
        chained._replace(order=chained.order.copy(), arcs=arcs),
        np.searchsorted(heads[entering], np.arange(jobs + 1)),
        entering,
        np.zeros(jobs, _JOB),
        np.zeros((_MOST_RISES + 1) * jobs, dtype=np.int64),
        usual,
        np.zeros(jobs),
    )


def binding_lags(
    project: Project, chained: Network, delays: DelayPlan, times: LaneTimes
) -> list[Lag]:
    """Those of the further lags that alone decide a start, in `times` or at the usual durations."""
    own, arcs, found = chained.arcs, delays.network.arcs, []
    starts = np.column_stack([times.starts, delays.starts])
    ends = starts + np.column_stack([times.durations, delays.usual])
    added = np.diff(arcs.first_lag) - np.diff(own.first_lag)
    for job in np.flatnonzero(added).tolist():
        ready = ends[arcs.before[arcs.first[job] : arcs.first[job + 1]]].max(axis=0, initial=0.0)
        for k in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            before, delay, from_start = (
                arcs.lag_before[k],
                arcs.lag_delay[k],
                arcs.lag_from_start[k],
            )
            allowed = (starts if from_start else ends)[before] + delay
            is_own = k < arcs.first_lag[job + 1] - added[job]
            if is_own or ((allowed > ready) & (allowed >= starts[job])).any():
                ready = np.maximum(ready, allowed)
                if not is_own:
                    anchor: Literal["start", "finish"] = "start" if from_start else "finish"
                    found.append(
                        Lag(project.ids[before], project.ids[job], float(delay), anchor=anchor)
                    )
    return found


@step
def _reach(delays: DelayPlan, head: int, job: int, distance: float, size: int) -> int:
    """The head starts at least this long after the job does. Return the queue's new size."""
    entry = delays.jobs[job]
    if job == head:
        return size
    if distance >= 0 and entry.place < delays.jobs[head].place:
        entry.from_start = max(entry.from_start, distance)
    elif distance > entry.distance + 1e-9 and entry.rises < _MOST_RISES:
        entry.distance = distance
        if not entry.queued:
            entry.queued, entry.rises, delays.queue[size] = 1, entry.rises + 1, job
            return size + 1
    return size


@step
def _reach_finish(delays: DelayPlan, head: int, job: int, gap: tuple, size: int) -> int:
    """The same after its finish. `gap` is that distance, and its usual and buffered durations."""
    (distance, usual, buffered), entry = gap, delays.jobs[job]
    # To wait for the finish is safe, and may take no longer than to wait out the buffer.
    if entry.place < delays.jobs[head].place and (distance >= 0 or distance + buffered >= usual):
        entry.from_finish = max(entry.from_finish, distance, 0.0)
        return size
    return _reach(delays, head, job, distance + buffered, size)


@step
def _go_back(
    chained: Network, plan: ReleasePlan, delays: DelayPlan, head: int, buffered: np.ndarray
) -> None:
    arcs, lags, usual = chained.arcs, plan.breakable, delays.usual
    for entry in delays.jobs:
        entry.distance = entry.from_start = entry.from_finish = -np.inf
        entry.rises = entry.queued = 0
    delays.queue[0], delays.jobs[head].distance, done, size = head, 0.0, 0, np.int64(1)
    while done < size:
        job, done = delays.queue[done], done + 1
        distance, delays.jobs[job].queued = delays.jobs[job].distance, 0
        for k in delays.entering[delays.first[job] : delays.first[job + 1]]:
            owner, stretch = lags.owner[k], lags.stretch[k]
            buffer = buffered[owner] - usual[owner]
            length = lags.delay[k] + stretch * usual[owner] + abs(stretch) * buffer
            size = _reach(delays, head, np.int64(lags.tail[k]), distance + length, size)
        if job == head:
            continue
        for before in arcs.before[arcs.first[job] : arcs.first[job + 1]]:
            gap = distance, usual[before], buffered[before]
            size = _reach_finish(delays, head, np.int64(before), gap, size)
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            other, further = np.int64(arcs.lag_before[lag]), distance + arcs.lag_delay[lag]
            if arcs.lag_from_start[lag]:
                size = _reach(delays, head, other, further, size)
            else:
                size = _reach_finish(
                    delays, head, other, (further, usual[other], buffered[other]), size
                )


@step
def _add_lag(network: Network, job: int, before: int, delay: float, from_start: bool) -> None:
    arcs = network.arcs
    k = arcs.first_lag[job + 1]
    arcs.lag_before[k], arcs.lag_delay[k], arcs.lag_from_start[k] = before, delay, from_start
    arcs.first_lag[job + 1] += 1


@kernel
def plan_delays(
    chained: Network, plan: ReleasePlan, delays: DelayPlan, buffered: np.ndarray
) -> bool:
    """After `plan_releases`, whose `late` schedule says which jobs may wait for which.

    Return whether every lag is kept at the usual durations.
    """
    network, own, jobs = delays.network, chained.arcs, len(delays.jobs)
    for place, job in enumerate(chained.order):
        while place and plan.late[network.order[place - 1]] > plan.late[job] + plan.slack:
            network.order[place], place = network.order[place - 1], place - 1
        network.order[place] = job
    for place, job in enumerate(network.order):
        delays.jobs[job].place, delays.starts[job] = place, 0.0
    first_lag, spare = network.arcs.first_lag, _LAGS_A_JOB * jobs
    for job in range(jobs):
        first_lag[job + 1] = first_lag[job]
        for k in range(own.first_lag[job], own.first_lag[job + 1]):
            _add_lag(
                network, job, np.int64(own.lag_before[k]), own.lag_delay[k], own.lag_from_start[k]
            )
        if delays.first[job] == delays.first[job + 1]:
            continue
        _go_back(chained, plan, delays, job, buffered)
        for other, entry in enumerate(delays.jobs):
            for delay, from_start in ((entry.from_finish, False), (entry.from_start, True)):
                if delay >= 0 and spare:
                    _add_lag(network, job, other, delay, from_start)
                    spare -= 1
    lags, starts = plan.breakable, delays.starts
    push_starts(network, delays.usual, starts)
    for k, head in enumerate(lags.head):
        length = lags.delay[k] + lags.stretch[k] * delays.usual[lags.owner[k]]
        if starts[lags.tail[k]] + length > starts[head] + plan.slack:
            return False
    return True
