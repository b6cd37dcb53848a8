"""Priority lists in 64 scenarios at once. Each lane has a clock of its own, and takes one step.

A step goes through the tasks that are allowed in any lane, by priority, and starts each in the
lanes where it fits. Then each clock moves to its lane's next finish. A lane *stalls*, and keeps
its time for another step, once a start may have changed what comes first: the task took no time,
or it has released a more urgent one.

The lanes need not share a policy. A task may have a second *entry* in the list, which holds in some
of the lanes, and each extra arc has a mask of the lanes in which it is on.
"""

from typing import Any

import numpy as np

from stochsched.jit.bitsets import ONE
from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import (
    LANES,
    WIDE,
    at_most,
    bit_count,
    cast_like,
    fill,
    has_bits,
    least,
    less,
    load,
    load_like,
    lowest_bit,
    maximum,
    minimum,
    only_in,
    select,
    single,
    store,
    wide_zeros,
    zeros,
)
from stochsched.simulation.calendar_tables import CalendarTables, begin_work, end_work
from stochsched.simulation.fast_paths.lane_state import (
    ALL,
    AT_A_TIME,
    DIGITS,
    NEXT,
    NONE,
    NOW,
    LaneRun,
    Shifts,
)
from stochsched.simulation.fast_paths.steps import LaneTimes

_TOP = np.uint64(2 ** (WIDE - 1))
# The calendars count less work than about this as none.
_SHORT_UNDER_CALENDARS = 1e-4


@step
def _allow(run: LaneRun, state: Any, lanes: np.uint64) -> None:
    state.allowed |= lanes
    some = np.uint64(np.int64(lanes | (NONE - lanes)) >> 63)
    run.listed[np.uint32(state.entry[0] >> 6)] |= state.bit[0] & some
    run.listed[np.uint32(state.entry[1] >> 6)] |= state.bit[1] & some


@step
def signal(run: LaneRun, first: int, last: int, lanes: np.uint64, place: int) -> np.uint64:
    """Count these links down. Return where that allows a task before this place of the list."""
    ahead = NONE
    for link in range(first, last):
        borrow = told = lanes & run.links[link].lanes
        if not told:
            continue
        task, left = run.links[link].task, NONE
        state = run.state[task]
        for digit in range(DIGITS):
            state.missing[digit] ^= borrow
            borrow &= state.missing[digit]
            left |= state.missing[digit]
        for digit in range(run.further.shape[1]):
            run.further[task, digit] ^= borrow
            borrow &= run.further[task, digit]
            left |= run.further[task, digit]
        _allow(run, state, told & ~left)
        if place:
            before = run.entries[state.entry[0]].lanes if state.entry[0] < place else NONE
            ahead |= told & ~left & (ALL if state.entry[1] < place else before)
    return ahead


@step
def _fitting(run: LaneRun, state: Any, lanes: np.uint64) -> np.uint64:
    packing, like = run.packing, wide_zeros(run.free)
    lanes &= has_bits(load_like(like, run.free, 0, 0) - state.required, packing.guards[0])
    for need in range(state.needs[0], state.needs[1]):
        word = packing.word[need]
        left = load_like(like, run.free, word, 0) - packing.required[need]
        lanes &= has_bits(left, packing.guards[word])
    return lanes


@step
def _take(free: np.ndarray, word: int, lanes: np.uint64, units: int) -> None:
    like = wide_zeros(free)
    store(free, word, 0, load_like(like, free, word, 0) - only_in(lanes, fill(like, units)))


@step
def hold(run: LaneRun, state: Any, lanes: np.uint64, sign: int) -> None:
    _take(run.free, 0, lanes, sign * np.int64(state.taken))
    for need in range(state.needs[0], state.needs[1]):
        _take(run.free, run.packing.word[need], lanes, sign * np.int64(run.packing.taken[need]))


@routine
def _look_up_shift(shifts: Shifts, tables: CalendarTables, number: int, clocks: np.ndarray) -> None:
    closed = NONE
    for lane in range(0, WIDE, LANES):
        now = load(clocks, NOW, lane)
        opens, worked = begin_work(tables, number, cast_like(shifts.opens, now))
        store(shifts.opens, number, lane, opens)
        store(shifts.worked, number, lane, worked)
        closed |= less(now, cast_like(now, opens)) << np.uint64(lane)
    shifts.closed[number], shifts.waiting[number], shifts.known[number] = closed, 0, 1


@step
def _at_work(run: LaneRun, tables: CalendarTables | None, task: int, lanes: np.uint64) -> np.uint64:
    """Those of the lanes in which the task's calendar lets it start."""
    if tables is None:
        return lanes
    shifts, number = run.shifts, np.int64(tables.of_job[task])
    if not shifts.known[number]:
        _look_up_shift(shifts, tables, number, run.clocks)
    resting = NONE if tables.under_way[task] else lanes & shifts.closed[number]
    shifts.waiting[number] |= resting
    return lanes ^ resting


@step
def _await_openings(run: LaneRun, tables: CalendarTables | None) -> None:
    if tables is not None:
        shifts = run.shifts
        for number in range(len(shifts.known)):
            lanes = shifts.waiting[number] * shifts.known[number]
            shifts.known[number] = 0
            while lanes:
                lane, lanes = lowest_bit(lanes), lanes & (lanes - ONE)
                run.clocks[NEXT, lane] = min(run.clocks[NEXT, lane], shifts.opens[number, lane])


@step
def _end_of(run: LaneRun, tables: CalendarTables | None, cell: np.uint32, now: float) -> float:
    if tables is None:
        return now + run.lengths[0, cell]
    task, lane = np.uint32(cell >> 6), np.uint32(cell & 63)
    if 0 <= task - run.tasks.jobs < run.tasks.dates:
        return max(now, run.lengths[0, cell])
    number = np.uint32(tables.of_job[task])
    begun = single(run.shifts.opens[number, lane]), single(run.shifts.worked[number, lane])
    return least(end_work(tables, number, begun, single(run.lengths[0, cell])))


@step
def _note_start(run: LaneRun, cells: Any, count: int, task: int, lanes: np.uint64) -> np.uint32:
    """Note the times at once, or else list the cells. Return how many are then listed."""
    place, first = np.uint32(count), WIDE * np.int64(task)
    if cells is None:
        like, clocks = wide_zeros(run.clocks), run.clocks
        now = load_like(like, clocks, NOW, 0)
        end = now + load_like(like, run.lengths, 0, first)
        store(run.starts, 0, first, select(lanes, now, load_like(like, run.starts, 0, first)))
        store(run.ends, 0, first, select(lanes, end, load_like(like, run.ends, 0, first)))
        following = load_like(like, clocks, NEXT, 0)
        store(clocks, NEXT, 0, select(lanes, minimum(following, end), following))
        return place
    total = np.uint32(count + bit_count(lanes))
    while True:
        for _ in range(AT_A_TIME):
            cells[place] = first + lowest_bit(lanes | _TOP)
            lanes, place = lanes & (lanes - ONE), np.uint32(place + 1)
        if not lanes:
            return total


@step
def _time_cells(run: LaneRun, cells: Any, count: int) -> None:
    if cells is not None:
        for place in range(np.uint32(count)):
            cell, lane = cells[place], np.uint32(cells[place] & 63)
            run.starts[0, cell] = now = run.clocks[NOW, lane]
            run.ends[0, cell] = _end_of(run, run.tasks.calendars, cell, now)
            run.clocks[NEXT, lane] = min(run.clocks[NEXT, lane], run.ends[0, cell])


@step
def _start_all(run: LaneRun, active: int, may_start: np.uint64) -> tuple[int, np.uint64]:
    """Return how many tasks are then active, and the lanes that stall."""
    stalled, count, tables = NONE, np.uint32(0), run.tasks.calendars
    for word in range(np.uint32(len(run.listed))):
        entries = run.listed[word]
        while entries:
            bit, entry = entries & (~entries + ONE), np.uint32(64 * word + lowest_bit(entries))
            task = run.entries[entry].task
            state = run.state[task]
            allowed = state.allowed & run.entries[entry].lanes
            lanes = _fitting(run, state, allowed & ~stalled)
            entries ^= bit
            if lanes or not allowed:
                lanes = _at_work(run, tables, task, lanes) & may_start
                hold(run, state, lanes, 1)
                count = _note_start(run, run.cells, count, task, lanes)
                state.allowed ^= lanes
                run.listed[word] ^= bit if allowed == lanes else NONE
                run.active[np.uint32(active)] = task
                active += (state.running == 0) & (lanes != 0)
                state.running |= lanes
                stalled |= lanes & state.short
                if state.links[0] < state.links[1]:
                    stalled |= signal(run, state.links[0], state.links[1], lanes, entry)
                    entries = run.listed[word] & ~(bit | (bit - ONE))
    _time_cells(run, run.cells, count)
    _await_openings(run, tables)
    return active, stalled


@step
def _finish_all(run: LaneRun, active: int, stalled: np.uint64) -> tuple[int, int]:
    """Move the clocks on. Return how many tasks stay active, and how many jobs are now all done."""
    clocks, like = run.clocks, wide_zeros(run.clocks)
    while stalled:
        lane, stalled = lowest_bit(stalled), stalled & (stalled - ONE)
        clocks[NEXT, lane] = clocks[NOW, lane]
    now, following = load_like(like, clocks, NEXT, 0), fill(like, np.inf)
    kept, count, over = np.uint32(0), np.uint32(0), 0
    for place in range(np.uint32(active)):
        task = run.active[place]
        ends, state = load_like(like, run.ends, 0, WIDE * task), run.state[task]
        is_over = at_most(ends, now)
        following = minimum(following, select(is_over, fill(like, np.inf), ends))
        run.ended[count].task, run.ended[count].lanes = task, is_over & state.running
        count = np.uint32(count + (is_over & state.running != 0))
        state.running &= ~is_over
        run.active[kept], kept = task, np.uint32(kept + (state.running != 0))
    store(clocks, NOW, 0, now)
    store(clocks, NEXT, 0, following)
    for place in range(count):
        task, lanes = run.ended[place].task, run.ended[place].lanes
        state = run.state[task]
        hold(run, state, lanes, -1)
        signal(run, state.links[1], state.links[2], lanes, 0)
        state.done |= lanes
        over += (state.done == ALL) & (np.int64(task) < run.tasks.jobs)
    return int(np.int64(kept)), over


@routine
def reset(run: LaneRun, now: float) -> None:
    """Make ready to run with the jobs' `lengths`. Nothing has started."""
    like, tasks = wide_zeros(run.clocks), run.tasks
    # To stall is always safe, so a task counts as short if the latest time could swallow it.
    latest = fill(like, now)
    for task in range(len(run.state)):
        if not 0 <= task - tasks.jobs < tasks.dates:
            latest = latest + load_like(like, run.lengths, 0, WIDE * task)
    short = latest * np.finfo(run.clocks.dtype).eps
    short = short + _SHORT_UNDER_CALENDARS * (len(run.shifts.known) > 0)
    for word in range(len(run.listed)):
        run.listed[word] = 0
    for task in range(len(run.state)):
        state = run.state[task]
        waiting = state.allowed = state.running = state.done = NONE
        for digit in range(run.needed.shape[1]):
            waiting |= run.needed[task, digit]
            if digit < DIGITS:
                state.missing[digit] = run.needed[task, digit]
            else:
                run.further[task, digit - DIGITS] = run.needed[task, digit]
        _allow(run, state, ~waiting)
        state.short = at_most(load_like(like, run.lengths, 0, WIDE * task), short)
        store(run.ends, 0, WIDE * task, like)
    for word in range(len(run.free)):
        store(run.free, word, 0, fill(wide_zeros(run.free), run.packing.full[word]))
    store(run.clocks, NOW, 0, fill(like, now))
    store(run.clocks, NEXT, 0, fill(like, np.inf))


@routine
def run_lanes(run: LaneRun, active: int, left: int, may_start: np.uint64) -> None:
    """Go on until so many jobs are done. In the first step, tasks start only in these lanes."""
    while left:
        active, stalled = _start_all(run, active, may_start)
        active, over = _finish_all(run, active, stalled)
        left, may_start = left - over, ALL


@kernel
def simulate_lanes(run: LaneRun, times: LaneTimes, first: int, count: int) -> None:
    """The arranged policy in so many columns, up to 64. Other lanes repeat the first of them."""
    for job in range(run.tasks.jobs):
        for lane in range(0, WIDE, LANES):
            lengths = load(times.durations, job, first + lane % count)
            store(run.lengths, 0, WIDE * job + lane, lengths)
    reset(run, 0.0)
    run_lanes(run, np.int64(0), run.tasks.jobs, ALL)
    for lane in range(0, count, LANES):
        makespan = zeros(run.ends)
        for job in range(run.tasks.jobs):
            ends = load(run.ends, 0, WIDE * job + lane)
            makespan = maximum(makespan, ends)
            store(times.completions, job, first + lane, ends)
            store(times.starts, job, first + lane, load(run.starts, 0, WIDE * job + lane))
        store(times.makespans, 0, first + lane, makespan)
