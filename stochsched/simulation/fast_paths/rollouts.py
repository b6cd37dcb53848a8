"""Kernels for lookahead: what a choice starts, and how the project then ends under a base policy.

A choice is given as the simulator's events once its jobs have started. Nothing else starts before
the next event, and from there on the base decides. Durations are scenarios × jobs, and those of
running jobs count from their starts.
"""

from typing import NamedTuple

import numpy as np

from stochsched.jit.bitsets import ONE
from stochsched.jit.heaps import push
from stochsched.jit.kernels import kernel
from stochsched.simulation.event_kernels import (
    EventModel,
    RunState,
    list_eligible,
    next_event,
    resume,
    run_to_end,
    start_job,
)
from stochsched.simulation.fast_paths.priorities import (
    PriorityRun,
    finish_next,
    signal,
    take_first,
    take_listed,
)


class Rollouts(NamedTuple):
    """`events` has a row a choice, and `makespans` is choices × scenarios."""

    now: float
    events: np.ndarray
    durations: np.ndarray
    makespans: np.ndarray


class Snapshot(NamedTuple):
    """Room for a `PriorityRun`'s state after a choice."""

    missing: np.ndarray
    allowed: np.ndarray
    running: np.ndarray


@kernel
def fill_up(
    model: EventModel,
    state: RunState,
    durations: np.ndarray,
    change: tuple[int, int],
    started: np.ndarray,
) -> int:
    """Start what the base would now, but one job first, or without another; -1 for no such job.

    The first row of `started` gets the jobs, whose number is returned. The second is scratch.
    """
    (job, held), count = change, 0
    resume(model, state, durations)
    while True:
        if job >= 0:
            start_job(model, state, job, durations[job])
            started[0, count] = job
            count += 1
        job = -1
        for k in range(list_eligible(model, state, started[1])):
            if job < 0 and started[1, k] != held:
                job = started[1, k]
        if job < 0:
            return count


@kernel
def roll_events(model: EventModel, state: RunState, work: Rollouts, found: np.ndarray) -> None:
    """For any base. The makespans are in the simulator's own time."""
    for choice in range(len(work.events)):
        for scenario in range(len(work.durations)):
            for event in range(len(state.events)):
                state.events[event] = work.events[choice, event]
            state.clock[0].now = work.now
            resume(model, state, work.durations[scenario])
            # Listing the jobs tells the clock when their calendars open.
            list_eligible(model, state, found)
            next_event(model, state)
            run_to_end(model, state, work.durations[scenario])
            work.makespans[choice, scenario] = state.clock[0].now


@kernel
def roll_priorities(run: PriorityRun, snapshot: Snapshot, work: Rollouts) -> None:
    """The fast path for a resource-based base, without lags or calendars."""
    holdings, jobs = run.holdings, work.durations.shape[1]
    times, tasks = run.heap_time, run.heap_task
    for choice in range(len(work.events)):
        events, begun, spare = work.events[choice], 0, holdings.packed_capacity
        for word in range(len(run.allowed)):
            run.allowed[word] = run.allowed_at_first[word]
        for job in range(jobs):
            # A job may have started out of its turn, and must not be allowed again.
            run.missing[job] = run.needed[job] + (events[jobs + job] < np.inf)
        for job in range(jobs):
            if events[jobs + job] == np.inf:
                continue
            run.allowed[run.rank[job] >> 6] &= ~(ONE << np.uint64(run.rank[job] & 63))
            signal(run, 2 * job)
            if events[job] < np.inf:
                signal(run, 2 * job + 1)
            else:
                snapshot.running[begun] = job
                spare -= holdings.packed[job]
                begun += 1
        for job in range(jobs):
            snapshot.missing[job] = run.missing[job]
        for word in range(len(run.allowed)):
            snapshot.allowed[word] = run.allowed[word]
        for scenario in range(len(work.durations)):
            now, free, running = work.now, spare, begun
            for job in range(jobs):
                run.missing[job] = snapshot.missing[job]
            for word in range(len(run.allowed)):
                run.allowed[word] = snapshot.allowed[word]
                run.occupied[word >> 6] |= ONE << np.uint64(word & 63)
            for k in range(begun):
                task = snapshot.running[k]
                push(times, tasks, k, events[jobs + task] + work.durations[scenario, task], task)
                take_listed(holdings, task)
            while running:
                now, free, running = finish_next(run, free, running)
                while True:
                    found = take_first(run, free)
                    if found < 0:
                        break
                    task = np.uint32(found)
                    end = now + work.durations[scenario, task]
                    free -= holdings.packed[task]
                    push(times, tasks, running, end, task)
                    running += 1
                    signal(run, 2 * task)
                    if end <= now:
                        break
            work.makespans[choice, scenario] = now
