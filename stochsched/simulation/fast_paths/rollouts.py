"""Kernels for lookahead: what a choice starts, and how the project then ends under a base policy.

A choice is given as the simulator's events once its jobs have started. Nothing else starts before
the next event, and from there on the base decides. Durations are scenarios × jobs, and those of
running jobs count from their starts.
"""

from typing import NamedTuple

import numpy as np

from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    LANES,
    WIDE,
    fill,
    least,
    load,
    maximum,
    minimum,
    single,
    store,
    zeros,
)
from stochsched.simulation.calendar_tables import CalendarTables
from stochsched.simulation.event_kernels import (
    EventModel,
    RunState,
    list_eligible,
    next_event,
    resume,
    run_to_end,
    start_job,
)
from stochsched.simulation.fast_paths.lane_state import ALL, NEXT, NONE, LaneRun
from stochsched.simulation.fast_paths.priority_lanes import hold, reset, run_lanes, signal
from stochsched.simulation.fast_paths.steps import at_work


class Rollouts(NamedTuple):
    """`events` has a row a choice, and `makespans` is choices × scenarios."""

    now: float
    events: np.ndarray
    durations: np.ndarray
    makespans: np.ndarray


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


@step
def _timer_end(run: LaneRun, tables: CalendarTables | None, timer: int, work: tuple) -> float:
    """It is not a number if the timer has not started."""
    (events, now), tasks = work, run.tasks
    if timer < tasks.dates:
        has_come = run.needed[tasks.jobs + timer, 0] == 0 or tasks.delay[timer - 1] <= now
        return tasks.delay[timer] if has_come else np.nan
    anchor = tasks.anchor[timer]
    since = events[anchor // 2 + (0 if anchor & 1 else tasks.jobs)]
    end = at_work(tables, tasks.jobs + timer, single(since), single(tasks.delay[timer]))[1]
    return least(end) if since < np.inf else np.nan


@step
def _resume(run: LaneRun, events: np.ndarray, now: float) -> tuple[int, int]:
    """Bring all lanes to the state after these events. Count the active tasks and jobs left."""
    jobs, tables, active, left = run.tasks.jobs, run.tasks.calendars, 0, run.tasks.jobs
    reset(run, now)
    for task in range(len(run.state)):
        state, zero = run.state[task], zeros(run.ends)
        end = events[task] if task < jobs else _timer_end(run, tables, task - jobs, (events, now))
        if events[jobs + task] == np.inf if task < jobs else np.isnan(end):
            continue
        # A job may have started out of its turn, and must not be allowed again.
        state.allowed = NONE
        for digit in range(len(state.missing)):
            state.missing[digit] = ALL
        for digit in range(run.further.shape[1]):
            run.further[task, digit] = ALL
        signal(run, state.links[0], state.links[2 if end <= now else 1], ALL, 0)
        if end <= now:
            left -= task < jobs
            continue
        hold(run, state, ALL, 1)
        state.running, run.active[active], active = ALL, task, active + 1
        for lane in range(0, WIDE, LANES):
            ends = fill(zero, end)
            if task < jobs:
                lengths = load(run.lengths, 0, WIDE * task + lane)
                ends = at_work(tables, task, fill(zero, events[jobs + task]), lengths)[1]
            store(run.ends, 0, WIDE * task + lane, maximum(ends, now))
            store(run.clocks, NEXT, lane, minimum(load(run.clocks, NEXT, lane), maximum(ends, now)))
    return active, left


@kernel
def roll_lanes(run: LaneRun, work: Rollouts) -> None:
    """The fast path for a base that is a list with extra arcs."""
    count, jobs = work.durations.shape
    for first in range(0, count, WIDE):
        for lane in range(WIDE):
            for job in range(jobs):
                run.lengths[0, WIDE * job + lane] = work.durations[
                    min(first + lane, count - 1), job
                ]
        for choice in range(len(work.events)):
            active, left = _resume(run, work.events[choice], work.now)
            run_lanes(run, active, left, NONE)
            for lane in range(0, WIDE, LANES):
                makespan = fill(zeros(run.ends), work.now)
                for job in range(jobs):
                    makespan = maximum(makespan, load(run.ends, 0, WIDE * job + lane))
                store(run.clocks, NEXT, lane, makespan)
            for lane in range(min(WIDE, count - first)):
                work.makespans[choice, first + lane] = run.clocks[NEXT, lane]
