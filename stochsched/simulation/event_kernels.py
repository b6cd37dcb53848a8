"""The state and the kernels of the event simulator, which `events.py` describes."""

from typing import NamedTuple

import numpy as np

from stochsched.jit.bitsets import ONE, clear, insert, remove
from stochsched.jit.heaps import pop, push
from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import lowest_bit
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    has_tables,
    is_under_way,
    job_end,
    job_opens,
)
from stochsched.simulation.fast_paths.network import Needs
from stochsched.simulation.fast_paths.steps import LaneTimes, span
from stochsched.simulation.holds import (
    HoldTable,
    hold_end,
)

# A time within this share of now has come, so that rounding holds no job back.
SAME_TIME = 1e-12

# At `opening`, the calendar of a job that is otherwise eligible begins to work.
CLOCK = np.dtype(
    [("now", "f8"), ("opening", "f8"), ("queued", "i8"), ("unfinished", "i8"), ("changes", "i8")]
)
CHANGE = np.dtype([("time", "f8"), ("resource", "i8"), ("units", "i8")])


class EventModel(NamedTuple):
    """Event e concerns the holds `listener[first_listener[e] : first_listener[e + 1]]`.

    Hold h belongs to job `owner[h]`. `ranked` lists the jobs by priority; `rank` is its inverse.
    `changes` add units to capacities, in order of time. The last one never comes.
    """

    holds: HoldTable
    owner: np.ndarray
    first_listener: np.ndarray
    listener: np.ndarray
    needs: Needs
    checks_resources: bool
    ranked: np.ndarray
    rank: np.ndarray
    changes: np.ndarray
    calendars: CalendarTables | None


class RunState(NamedTuple):
    """All that changes in a run. `events` and the holds' `ends` are infinite while unknown.

    A job has `missing` holds to go. `allowed` is a set of ranks. The queue is a heap of the running
    jobs' finishes (item j) and of the ends of delays (item jobs + h). `chosen` is room for one job.
    Under calendars, an allowed job that finds too little of a resource moves to its row of `parked`
    until there is more, so that a long queue is not gone through at every event.
    """

    clock: np.ndarray
    events: np.ndarray
    ends: np.ndarray
    missing: np.ndarray
    allowed: np.ndarray
    free: np.ndarray
    queue_time: np.ndarray
    queue_item: np.ndarray
    chosen: np.ndarray
    parked: np.ndarray


@step
def _enqueue(state: RunState, time: float, item: int) -> None:
    push(state.queue_time, state.queue_item, state.clock[0].queued, time, item)
    state.clock[0].queued += 1


@step
def _release(model: EventModel, state: RunState, job: int) -> None:
    state.missing[job] -= 1
    if state.missing[job] == 0 and state.events[len(model.rank) + job] == np.inf:
        insert(state.allowed, 0, model.rank[job])


@step
def _update_hold(model: EventModel, state: RunState, hold: int) -> None:
    """Only the first of a hold's events counts."""
    if state.ends[hold] == np.inf:
        state.ends[hold] = end = hold_end(model.holds, hold, state.events, model.calendars)
        if end <= state.clock[0].now * (1 + SAME_TIME):
            _release(model, state, model.owner[hold])
        elif end < np.inf:
            _enqueue(state, end, len(model.rank) + hold)


@step
def _happen(model: EventModel, state: RunState, event: int) -> None:
    state.events[event] = state.clock[0].now
    for k in range(*span(model.first_listener, event)):
        _update_hold(model, state, model.listener[k])


@step
def _unpark(state: RunState, resource: int) -> None:
    for word in range(state.parked.shape[1]):
        state.allowed[0, word] |= state.parked[resource, word]
        state.parked[resource, word] = 0


@step
def _add_free(needs: Needs, state: RunState, job: int, sign: int) -> None:
    for need in range(*span(needs.first, job)):
        state.free[np.uint32(needs.resource[need])] += sign * needs.amount[need]
        if sign > 0 and len(state.parked):
            _unpark(state, needs.resource[need])


@step
def _fits(model: EventModel, state: RunState, job: int) -> bool:
    if is_under_way(model.calendars, job):
        return True
    needs, short = model.needs, -1
    # Which need falls short cannot be foreseen, so the loop has no branch.
    for need in range(*span(needs.first, job)):
        resource = needs.resource[need]
        short = resource if needs.amount[need] > state.free[np.uint32(resource)] else short
    fits = (short < 0) | (not model.checks_resources)
    if not has_tables(model.calendars):
        return fits
    if not fits:
        remove(state.allowed, 0, model.rank[job])
        insert(state.parked, short, model.rank[job])
        return False
    clock = state.clock[0]
    opening = job_opens(model.calendars, job, clock.now)
    if opening > clock.now:
        clock.opening = min(clock.opening, opening)
    return opening <= clock.now


@routine
def _catch_up(model: EventModel, state: RunState) -> None:
    """Let all that is due happen, before anything is decided."""
    clock, jobs = state.clock[0], len(model.rank)
    while model.changes[clock.changes].time <= clock.now:
        change = model.changes[clock.changes]
        state.free[change.resource] += change.units
        _unpark(state, change.resource)
        clock.changes += 1
    while clock.queued and state.queue_time[1] <= clock.now:
        item = np.int64(state.queue_item[1])
        pop(state.queue_time, state.queue_item, clock.queued)
        clock.queued -= 1
        if item < jobs:
            clock.unfinished -= 1
            _add_free(model.needs, state, item, 1)
            _happen(model, state, item)
        else:
            _release(model, state, model.owner[item - jobs])


@kernel
def resume(model: EventModel, state: RunState, durations: np.ndarray) -> None:
    """Derive the whole state from the time and the events so far."""
    clock, jobs = state.clock[0], len(model.rank)
    clock.queued = clock.unfinished = clock.changes = 0
    clock.opening = np.inf
    for resource in range(len(state.parked)):
        clear(state.parked, resource)
    clear(state.allowed, 0)
    for resource in range(len(state.free)):
        state.free[resource] = model.needs.capacities[resource]
    for job in range(jobs):
        start = state.events[jobs + job]
        clock.unfinished += state.events[job] == np.inf
        if start < np.inf and state.events[job] == np.inf:
            _add_free(model.needs, state, job, -1)
            _enqueue(state, job_end(model.calendars, job, start, durations[job]), job)
        state.missing[job] = model.holds.first[job + 1] - model.holds.first[job] + 1
        for hold in range(model.holds.first[job], model.holds.first[job + 1]):
            state.ends[hold] = np.inf
            _update_hold(model, state, hold)
        _release(model, state, job)
    _catch_up(model, state)


@step
def find_eligible(model: EventModel, state: RunState, found: np.ndarray) -> int:
    count = 0
    for word in range(state.allowed.shape[1]):
        ranks = state.allowed[0, word]
        while ranks and count < len(found):
            found[count] = job = model.ranked[64 * word + lowest_bit(ranks)]
            count += _fits(model, state, job)
            ranks &= ranks - ONE
        if count == len(found):
            break
    return count


@kernel
def list_eligible(model: EventModel, state: RunState, found: np.ndarray) -> int:
    """Write the eligible jobs by priority, as many as there is room for. Return their number."""
    return find_eligible(model, state, found)


@step
def begin_job(model: EventModel, state: RunState, job: int, duration: float) -> None:
    remove(state.allowed, 0, model.rank[job])
    _add_free(model.needs, state, job, -1)
    _enqueue(state, job_end(model.calendars, job, state.clock[0].now, duration), job)
    _happen(model, state, len(model.rank) + job)
    if state.queue_time[1] <= state.clock[0].now:
        _catch_up(model, state)


@kernel
def start_job(model: EventModel, state: RunState, job: int, duration: float) -> None:
    begin_job(model, state, job, duration)


@step
def pass_time(model: EventModel, state: RunState) -> bool:
    clock = state.clock[0]
    time = min(clock.opening, model.changes[clock.changes].time)
    if clock.queued:
        time = min(time, state.queue_time[1])
    elif time == np.inf or clock.unfinished == 0:
        return False
    clock.now, clock.opening = time, np.inf
    _catch_up(model, state)
    return True


@kernel
def next_event(model: EventModel, state: RunState) -> bool:
    """Move on in time, once the eligible jobs were listed. False if nothing more will happen."""
    return pass_time(model, state)


@kernel
def run_to_end(model: EventModel, state: RunState, durations: np.ndarray) -> bool:
    """Always start the first eligible job. Return whether all have finished."""
    # The steps are inlined, since a call copies all the arrays' descriptions, and takes longer.
    first = state.chosen
    while state.clock[0].unfinished:
        if find_eligible(model, state, first):
            begin_job(model, state, first[0], durations[first[0]])
        elif not pass_time(model, state):
            return False
    return True


@kernel
def run_column(
    model: EventModel, state: RunState, durations: np.ndarray, times: LaneTimes, column: int
) -> None:
    """Run one scenario of a lane matrix from the start. `durations` is scratch."""
    jobs = len(durations)
    for job in range(jobs):
        durations[job] = times.durations[job, column]
        state.events[job] = state.events[jobs + job] = np.inf
    state.clock[0].now = 0.0
    resume(model, state, durations)
    run_to_end(model, state, durations)
    for job in range(jobs):
        times.completions[job, column] = state.events[job]
        times.starts[job, column] = state.events[jobs + job]
