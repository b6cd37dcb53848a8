"""The fast path for resource-based policies: one scenario at a time, event by event.

Sets of jobs are bitsets in the order of priority. The free units of the four busiest resources
share one word, and a table gives the jobs that fit into each number of free units. So the first
job that is allowed and fits is the lowest bit of five words, however many jobs are waiting.

A *task* is a job, or a timer that stands for a time lag: it needs nothing and outranks every job.
Task t has the events 2t (its start) and 2t + 1 (its completion).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.graphs import offsets
from stochsched.instances.project import Project
from stochsched.jit.heaps import pop, push
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import lowest_bit

_FIELDS, _FIELD_BITS, _MOST_TABLED_UNITS = 4, 16, 1023
_FEW_WORDS = 8
_ONE = np.uint64(1)


class ExtraArc(NamedTuple):
    """Job `after` waits for the start of job `before`, or else for its completion."""

    before: int
    after: int
    from_start: bool


class Links(NamedTuple):
    """Event e lets the tasks `target[first[e] : first[e + 1]]` come a step nearer to starting."""

    first: np.ndarray
    target: np.ndarray


class Holdings(NamedTuple):
    """What tasks hold: `packed` for the tabled resources, and lists for the others."""

    packed: np.ndarray
    packed_capacity: np.uint64
    first_level: np.ndarray
    first: np.ndarray
    resource: np.ndarray
    amount: np.ndarray
    free: np.ndarray


class PriorityRun(NamedTuple):
    """A project with arcs that can be switched on, and the workspace to simulate it on one thread.

    `switch` gives the number of each of the `possible` links among the extra arcs, or -1.
    In a large project, `occupied` has a bit for each word of `allowed` that may not be empty.
    """

    delay: np.ndarray
    possible: Links
    switch: np.ndarray
    holdings: Holdings
    links: Links
    rank: np.ndarray
    ranked: np.ndarray
    fitting: np.ndarray
    needed: np.ndarray
    missing: np.ndarray
    allowed_at_first: np.ndarray
    allowed: np.ndarray
    occupied: np.ndarray
    heap_time: np.ndarray
    heap_task: np.ndarray
    starts: np.ndarray


def dispatcher_of(project: Project, extra: Sequence[ExtraArc]) -> PriorityRun:
    """The extra arcs must form no cycle with the project's own."""
    jobs = len(project.jobs)
    after, before, delay, from_start = project.arc_table
    delayed = np.flatnonzero(delay)
    timers, tasks = jobs + np.arange(len(delayed)), jobs + len(delayed)
    own, added = 2 * before + ~from_start, np.array(extra, dtype=np.int64).reshape(-1, 3)
    events = np.concatenate([own, own[delayed], 2 * added[:, 0] + 1 - added[:, 2]])
    events[delayed] = 2 * timers + 1
    targets = np.concatenate([after, timers, added[:, 1]])
    switches = np.concatenate([np.full(len(own) + len(timers), -1), np.arange(len(added))])
    by_event = np.lexsort((switches, targets, events))
    events, targets, switches = events[by_event], targets[by_event], switches[by_event]
    first = np.searchsorted(events, np.arange(2 * tasks + 1)).astype(np.uint32)
    possible = Links(first, targets.astype(np.uint32))
    holdings, words = _holdings(project, tasks), tasks // 64 + 1
    return PriorityRun(
        delay=delay[delayed],
        possible=possible,
        switch=switches.astype(np.int32),
        holdings=holdings,
        links=Links(*map(np.copy, possible)),
        rank=np.zeros(tasks, dtype=np.uint32),
        ranked=np.zeros(tasks, dtype=np.uint32),
        fitting=np.zeros((holdings.first_level[-1], words), dtype=np.uint64),
        needed=np.zeros(tasks, dtype=np.int32),
        missing=np.zeros(tasks, dtype=np.int32),
        allowed_at_first=np.zeros(words, dtype=np.uint64),
        allowed=np.zeros(words, dtype=np.uint64),
        occupied=np.zeros(words // 64 + 1, dtype=np.uint64),
        heap_time=np.zeros(tasks + 2),
        heap_task=np.zeros(tasks + 2, dtype=np.uint32),
        starts=np.zeros(tasks),
    )


def _holdings(project: Project, tasks: int) -> Holdings:
    demands, capacities = project.resources
    busiest = np.argsort(-demands.sum(axis=0, dtype=float) / np.maximum(capacities, 1))
    tabled = busiest[capacities[busiest] <= _MOST_TABLED_UNITS][:_FIELDS]
    weights = 1 << _FIELD_BITS * np.arange(len(tabled))
    packed = np.zeros(tasks, dtype=np.uint64)
    packed[: len(demands)] = demands[:, tabled] @ weights
    levels = [range(units + 1) for units in [*capacities[tabled], *[0] * _FIELDS][:_FIELDS]]
    listed = demands > 0
    listed[:, tabled] = False
    holders, resources = np.nonzero(listed)
    return Holdings(
        packed,
        np.uint64(capacities[tabled] @ weights),
        offsets(levels).astype(np.uint32),
        np.searchsorted(holders, np.arange(tasks + 1)).astype(np.uint32),
        resources.astype(np.uint32),
        demands[listed],
        capacities.copy(),
    )


@step
def _level(holdings: Holdings, packed: np.uint64, field: int) -> np.uint32:
    units = np.uint16(packed >> np.uint64(_FIELD_BITS * field))
    return np.uint32(holdings.first_level[field] + units)


@kernel
def arrange(dispatcher: PriorityRun, order: np.ndarray, switches: np.ndarray) -> None:
    """Take up the policy with this order, and with the extra arcs whose switch is not zero."""
    possible, links, needed = dispatcher.possible, dispatcher.links, dispatcher.needed
    fitting, holdings, timers = dispatcher.fitting, dispatcher.holdings, len(dispatcher.delay)
    for task in range(len(needed)):
        needed[task] = 0
    count = 0
    for event in range(2 * len(needed)):
        for link in range(possible.first[event], possible.first[event + 1]):
            on = dispatcher.switch[link] < 0 or switches[dispatcher.switch[link]] != 0
            links.target[count] = possible.target[link]
            needed[possible.target[link]] += on
            count += on
        links.first[event + 1] = count
    for word in range(fitting.shape[1]):
        dispatcher.allowed_at_first[word] = 0
        for level in range(len(fitting)):
            fitting[level, word] = 0
    for rank in range(len(needed)):
        task = len(order) + rank if rank < timers else order[rank - timers]
        dispatcher.ranked[rank], dispatcher.rank[task] = task, rank
        bit = _ONE << np.uint64(rank & 63)
        if needed[task] == 0:
            dispatcher.allowed_at_first[rank >> 6] |= bit
        for field in range(_FIELDS):
            fitting[_level(holdings, holdings.packed[task], field), rank >> 6] |= bit
    for field in range(_FIELDS):
        for level in range(holdings.first_level[field] + 1, holdings.first_level[field + 1]):
            for word in range(fitting.shape[1]):
                fitting[level, word] |= fitting[level - 1, word]


@step
def _take_in_word(dispatcher: PriorityRun, free: np.uint64, word: np.uint32) -> int:
    holdings, tasks = dispatcher.holdings, dispatcher.allowed[word]
    for field in range(_FIELDS):
        tasks &= dispatcher.fitting[_level(holdings, free, field), word]
    while tasks:
        bit = tasks & (~tasks + _ONE)
        task = dispatcher.ranked[np.uint32(64 * word + lowest_bit(tasks))]
        if len(holdings.amount) == 0 or take_listed(holdings, task):
            dispatcher.allowed[word] ^= bit
            return task
        tasks ^= bit
    return -1


@step
def take_first(dispatcher: PriorityRun, free: np.uint64) -> int:
    """Take the first task that is allowed and fits, and its listed resources. -1 for none."""
    if len(dispatcher.allowed) <= _FEW_WORDS:
        for word in range(np.uint32(len(dispatcher.allowed))):
            task = _take_in_word(dispatcher, free, word)
            if task >= 0:
                return task
        return -1
    for group in range(len(dispatcher.occupied)):
        words = dispatcher.occupied[group]
        while words:
            bit, place = words & (~words + _ONE), np.uint32(64 * group + lowest_bit(words))
            words ^= bit
            if dispatcher.allowed[place] == 0:
                dispatcher.occupied[group] ^= bit
                continue
            task = _take_in_word(dispatcher, free, place)
            if task >= 0:
                return task
    return -1


@step
def take_listed(holdings: Holdings, task: int) -> bool:
    for need in range(holdings.first[task], holdings.first[task + 1]):
        if holdings.amount[need] > holdings.free[holdings.resource[need]]:
            return False
    for need in range(holdings.first[task], holdings.first[task + 1]):
        holdings.free[holdings.resource[need]] -= holdings.amount[need]
    return True


@step
def signal(dispatcher: PriorityRun, event: int) -> None:
    """Tell the tasks that wait for an event."""
    links = dispatcher.links
    for link in range(links.first[event], links.first[event + 1]):
        task = links.target[link]
        dispatcher.missing[task] -= 1
        ready = dispatcher.missing[task] == 0
        rank: Any = np.int64(dispatcher.rank[task])
        dispatcher.allowed[rank >> 6] |= np.uint64(ready) << np.uint64(rank & 63)
        if len(dispatcher.allowed) > _FEW_WORDS and ready:
            dispatcher.occupied[rank >> 12] |= _ONE << np.uint64(rank >> 6 & 63)


@step
def finish_next(
    dispatcher: PriorityRun, free: np.uint64, running: int
) -> tuple[float, np.uint64, int]:
    """Finish the tasks that end first. Return that time, what is then free, and how many run."""
    holdings, times, tasks = dispatcher.holdings, dispatcher.heap_time, dispatcher.heap_task
    now = times[1]
    while running and times[1] <= now:
        done = tasks[1]
        pop(times, tasks, running)
        running -= 1
        free += holdings.packed[done]
        if len(holdings.amount):
            for need in range(holdings.first[done], holdings.first[done + 1]):
                holdings.free[holdings.resource[need]] += holdings.amount[need]
        signal(dispatcher, 2 * done + 1)
    return now, free, running


@kernel
def dispatch(dispatcher: PriorityRun, durations: np.ndarray, scenario: int) -> float:
    """The makespan of the arranged policy in one row of a scenarios × jobs matrix.

    The start times are left in `dispatcher.starts`.
    """
    holdings, allowed, jobs = dispatcher.holdings, dispatcher.allowed, durations.shape[1]
    times, tasks = dispatcher.heap_time, dispatcher.heap_task
    for task in range(len(dispatcher.needed)):
        dispatcher.missing[task] = dispatcher.needed[task]
    for word in range(len(allowed)):
        allowed[word] = dispatcher.allowed_at_first[word]
        dispatcher.occupied[word >> 6] |= _ONE << np.uint64(word & 63)
    now, free, running = 0.0, holdings.packed_capacity, 0
    while True:
        found = take_first(dispatcher, free)
        if found >= 0:
            first = np.uint32(found)
            length = durations[scenario, first] if first < jobs else dispatcher.delay[first - jobs]
            free -= holdings.packed[first]
            dispatcher.starts[first] = now
            push(times, tasks, running, now + length, first)
            running += 1
            signal(dispatcher, 2 * first)
            if now + length > now:
                continue
        elif running == 0:
            return now
        now, free, running = finish_next(dispatcher, free, running)


@kernel
def dispatch_all(dispatcher: PriorityRun, durations: np.ndarray, starts: np.ndarray) -> None:
    """Fill in the start times of the arranged policy. Both matrices are scenarios × jobs."""
    for scenario in range(len(durations)):
        dispatch(dispatcher, durations, scenario)
        for job in range(durations.shape[1]):
            starts[scenario, job] = dispatcher.starts[job]
