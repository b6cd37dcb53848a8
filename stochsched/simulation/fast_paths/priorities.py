"""Priority lists in one scenario at a time, event by event.

Sets of tasks are bitsets in the order of priority, in which timers outrank every job. For each of
the four busiest resources, a table gives the tasks that may fit into each level of free units. So
the first task that is allowed and may fit is the lowest bit of five words, however many wait. A
task that lacks another resource is *parked* until that has enough, and one whose calendar rests
sleeps in the queue of events.

A task that holds nothing need not pass through that queue. Its times are known as soon as those
before it are, so it tells its successors ahead of time when they will be *ready*.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.jit.bitsets import ONE
from stochsched.jit.heaps import pop, push
from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import least, lowest_bit, single
from stochsched.simulation.calendar_tables import CalendarTables, work
from stochsched.simulation.fast_paths.tasks import LASTING, Packing, Tasks, first_word_of

_FIELDS, _LEVEL_BITS = 4, 8
_FEW_WORDS = 8
_NOBODY = -1

# `required` and `taken` are of the first word, and other `needs` follow. A parked task has the
# need that it `lacks`, and the one parked `before` it. `foretells` says whether it may tell its
# successors ahead of time: if it takes no time, and if it does.
_TASK = np.dtype(
    [("required", "u8"), ("taken", "u8"), ("ready", "f8"), ("needs", "u4", 2), ("links", "u4", 3)]
    + [(name, "i4") for name in ("missing", "lacks", "before")]
    + [("rank", "u4"), ("foretells", "u2", 2)]
)
_FIELD = np.dtype([(name, "u8") for name in ("shift", "mask", "first_level", "levels")])


class PriorityRun(NamedTuple):
    """One thread's workspace. `target` has the links that are on.

    In a large project, the words of `allowed` in which a task may fit are `promising`. Others are
    `stuck` until units are given back.
    `parked` has the last task that was parked for each word of the packing.
    """

    tasks: Tasks
    packing: Packing
    fields: np.ndarray
    state: np.ndarray
    needed: np.ndarray
    target: np.ndarray
    ranked: np.ndarray
    fitting: np.ndarray
    allowed_at_first: np.ndarray
    allowed: np.ndarray
    promising: np.ndarray
    stuck: np.ndarray
    free: np.ndarray
    parked: np.ndarray
    next_up: np.ndarray
    heap_time: np.ndarray
    heap_task: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


def priority_run(tasks: Tasks, packing: Packing) -> PriorityRun:
    """The packing's words have 64 bits."""
    count, fields, rows = tasks.jobs + len(tasks.delay), [], 0
    for shift, width in [*packing.fields.tolist(), *[(0, 1)] * _FIELDS][:_FIELDS]:
        bits = min(width - 1, _LEVEL_BITS)
        shift, mask = shift + width - 1 - bits, 2**bits - 1
        fields.append((shift, mask, rows, levels := (int(packing.full[0]) >> shift & mask) + 1))
        rows += levels
    state, words = np.zeros(count, _TASK), count // 64 + 1
    state["required"], state["taken"], state["needs"] = first_word_of(packing, count)
    return PriorityRun(
        tasks,
        packing,
        np.array(fields, _FIELD),
        state,
        needed=np.zeros(count, dtype=np.int32),
        target=np.zeros(len(tasks.links.target) + 1, dtype=np.uint32),
        ranked=np.zeros(count, dtype=np.uint32),
        fitting=np.zeros((rows, words), dtype=np.uint64),
        allowed_at_first=np.zeros(words, dtype=np.uint64),
        allowed=np.zeros(words, dtype=np.uint64),
        promising=np.zeros(words // 64 + 1, dtype=np.uint64),
        stuck=np.zeros(words // 64 + 1, dtype=np.uint64),
        free=packing.full.copy(),
        parked=np.zeros(len(packing.full), dtype=np.int32),
        next_up=np.zeros(count + 1, dtype=np.uint32),
        heap_time=np.zeros(count + 2),
        heap_task=np.zeros(count + 2, dtype=np.uint32),
        starts=np.zeros(count),
        ends=np.zeros(count),
    )


@step
def _level(field: Any, units: np.uint64) -> np.uint64:
    return field.first_level + (units >> field.shift & field.mask)


@step
def _find_what_it_foretells(run: PriorityRun, state: Any) -> None:
    """What a task sets off in the moment of its start must not go before it in that moment."""
    is_safe, jobs = state.taken == 0 and state.needs[0] == state.needs[1], run.tasks.jobs
    for event in range(2):
        for link in range(state.links[event], state.links[event + 1]):
            timer = np.int64(run.target[link]) - jobs
            is_lag = timer >= run.tasks.dates and run.tasks.delay[timer] > LASTING
            is_safe &= is_lag or run.state[run.target[link]].rank > state.rank
        state.foretells[1 - event] = is_safe


@kernel
def arrange(run: PriorityRun, order: np.ndarray, switches: np.ndarray) -> None:
    """Take up the policy with this order, and with the extra arcs whose switch is not zero."""
    links, fitting, timers, count = run.tasks.links, run.fitting, len(run.tasks.delay), 0
    for task in range(len(run.state)):
        run.needed[task] = 0
    for event in range(2 * len(run.state)):
        run.state[event >> 1].links[event & 1] = count
        for link in range(links.first[event], links.first[event + 1]):
            on = links.switch[link] < 0 or switches[links.switch[link]] != 0
            run.target[count] = links.target[link]
            run.needed[links.target[link]] += on
            count += on
        run.state[event >> 1].links[2] = count
    for word in range(fitting.shape[1]):
        run.allowed_at_first[word] = 0
        for level in range(len(fitting)):
            fitting[level, word] = 0
    for rank in range(len(run.state)):
        task = len(order) + rank if rank < timers else order[rank - timers]
        state, bit = run.state[task], ONE << np.uint64(rank & 63)
        run.ranked[rank], state.rank = task, rank
        if run.needed[task] == 0:
            run.allowed_at_first[rank >> 6] |= bit
        for field in range(_FIELDS):
            fitting[_level(run.fields[field], state.required), rank >> 6] |= bit
    for field in range(_FIELDS):
        first = np.int64(run.fields[field].first_level)
        for level in range(first + 1, first + np.int64(run.fields[field].levels)):
            for word in range(fitting.shape[1]):
                fitting[level, word] |= fitting[level - 1, word]
    for task in range(len(run.state)):
        _find_what_it_foretells(run, run.state[task])


@step
def _allow(run: PriorityRun, rank: np.uint32, is_ready: bool) -> None:
    run.allowed[np.uint32(rank >> 6)] |= np.uint64(is_ready) << np.uint64(rank & 63)
    if len(run.allowed) > _FEW_WORDS:
        run.promising[np.uint32(rank >> 12)] |= np.uint64(is_ready) << np.uint64(rank >> 6 & 63)


@step
def _has_room(run: PriorityRun, need: int) -> bool:
    word = run.packing.word[need]
    return ~(run.free[word] - run.packing.required[need]) & run.packing.guards[word] == 0


@step
def _parks(run: PriorityRun, task: int) -> bool:
    state = run.state[task]
    for need in range(state.needs[0], state.needs[1]):
        if not _has_room(run, need):
            word = run.packing.word[need]
            state.lacks, state.before, run.parked[word] = need, run.parked[word], task
            return True
    return False


@step
def _give_back(run: PriorityRun, need: int) -> None:
    word = run.packing.word[need]
    run.free[word] += run.packing.taken[need]
    task, run.parked[word] = run.parked[word], _NOBODY
    while task != _NOBODY:
        state = run.state[task]
        following = state.before
        if _has_room(run, state.lacks):
            _allow(run, state.rank, True)
        else:
            state.before, run.parked[word] = run.parked[word], task
        task = following


@step
def _first_in_word(run: PriorityRun, free: np.uint64, levels: tuple, word: np.uint32) -> int:
    fitting, tasks = run.fitting, run.allowed[word]
    tasks &= fitting[levels[0], word] & fitting[levels[1], word]
    tasks &= fitting[levels[2], word] & fitting[levels[3], word]
    while tasks:
        bit = tasks & (~tasks + ONE)
        task = run.ranked[np.uint32(64 * word + lowest_bit(tasks))]
        if ~(free - run.state[task].required) & run.packing.guards[0] == 0:
            run.allowed[word] ^= bit
            if len(run.free) == 1 or not _parks(run, task):
                return task
        tasks ^= bit
    return _NOBODY


@step
def _take_first(run: PriorityRun, free: np.uint64) -> int:
    """The first task that is allowed and fits, which is then no longer allowed."""
    one, two, three, four = run.fields[0], run.fields[1], run.fields[2], run.fields[3]
    levels = _level(one, free), _level(two, free), _level(three, free), _level(four, free)
    if len(run.allowed) <= _FEW_WORDS:
        for word in range(np.uint32(len(run.allowed))):
            task = _first_in_word(run, free, levels, word)
            if task != _NOBODY:
                return task
        return _NOBODY
    for group in range(np.uint32(len(run.promising))):
        words, stuck = run.promising[group], run.stuck[group]
        while words:
            bit, place = words & (~words + ONE), np.uint32(64 * group + lowest_bit(words))
            task = _first_in_word(run, free, levels, place)
            is_left = np.uint64(run.allowed[place] != 0)
            if task != _NOBODY:
                run.promising[group], run.stuck[group] = words ^ bit * (is_left ^ ONE), stuck
                return task
            words, stuck = words ^ bit, stuck | bit * is_left
        run.promising[group], run.stuck[group] = 0, stuck
    return _NOBODY


@step
def _signal(run: PriorityRun, first: int, last: int) -> None:
    for link in range(first, last):
        state = run.state[run.target[link]]
        state.missing -= 1
        _allow(run, state.rank, state.missing == 0)


@step
def _foretell(run: PriorityRun, state: Any, start: float, end: float, queued: int) -> int:
    """Successors that always foretell can go at once. Return how many are then `next_up`."""
    for link in range(state.links[0], state.links[2]):
        other = run.state[run.target[link]]
        other.ready = max(other.ready, start if link < state.links[1] else end)
        other.missing -= 1
        run.next_up[np.uint32(queued)] = run.target[link]
        queued += (other.missing == 0) & (other.foretells[0] != 0)
        _allow(run, other.rank, (other.missing == 0) & (other.foretells[0] == 0))
    return queued


@step
def _times(
    tasks: Tasks, tables: CalendarTables | None, task: int, now: float, length: float
) -> Any:
    """When the task can start, and when it then ends."""
    if tables is None:
        return now, now + length
    if 0 <= task - tasks.jobs < tasks.dates:
        return now, max(now, length)
    start, end = work(tables, np.uint32(tables.of_job[task]), single(now), single(length))
    return now if tables.under_way[task] else least(start), least(end)


@routine
def dispatch(run: PriorityRun, durations: np.ndarray, scenario: int) -> float:
    """The makespan of the arranged policy in one row of a scenarios × jobs matrix.

    The times are left in `starts` and `ends`.
    """
    tasks, times, queued, count = run.tasks, run.heap_time, run.heap_task, len(run.state)
    for task in range(count):
        run.state[task].missing, run.state[task].ready = run.needed[task], 0.0
    for word in range(len(run.allowed)):
        run.allowed[word] = run.allowed_at_first[word]
        run.stuck[word >> 6] = 0
        run.promising[word >> 6] |= ONE << np.uint64(word & 63)
    for word in range(len(run.free)):
        run.free[word], run.parked[word] = run.packing.full[word], _NOBODY
    now, last, free, size, left = 0.0, 0.0, run.free[0], 0, tasks.jobs
    gone = coming = 0
    while left:
        if gone < coming:
            found, gone = np.int64(run.next_up[np.uint32(gone)]), gone + 1
        else:
            found = _take_first(run, free)
        if found != _NOBODY:
            first = np.uint32(found)
            timer, state = np.uint32(found - tasks.jobs), run.state[first]
            length = durations[scenario, first] if found < tasks.jobs else tasks.delay[timer]
            start, end = _times(tasks, tasks.calendars, first, max(now, state.ready), length)
            if state.foretells[np.uint32(end > start)]:
                run.starts[first], run.ends[first] = start, end
                coming = _foretell(run, state, start, end, coming)
                if found < tasks.jobs:
                    last, left = max(last, end), left - 1
                continue
            size += 1
            if start > now:
                push(times, queued, size - 1, start, count + first)
                continue
            free -= state.taken
            for need in range(state.needs[0], state.needs[1]):
                run.free[run.packing.word[need]] -= run.packing.taken[need]
            run.starts[first], run.ends[first] = now, end
            push(times, queued, size - 1, end, first)
            _signal(run, state.links[0], state.links[1])
            if end > now:
                continue
        now = times[1]
        while size and times[1] <= now:
            done = queued[1]
            pop(times, queued, size)
            size -= 1
            if done >= count:
                _allow(run, run.state[done - count].rank, True)
                continue
            state = run.state[done]
            free, left = free + state.taken, left - (done < tasks.jobs)
            for group in range(len(run.stuck) if len(run.allowed) > _FEW_WORDS else 0):
                freed = run.stuck[group] * np.uint64(state.taken != 0)
                run.promising[group] |= freed
                run.stuck[group] ^= freed
            for need in range(state.needs[0], state.needs[1]):
                _give_back(run, need)
            _signal(run, state.links[1], state.links[2])
    return max(now, last)


@kernel
def dispatch_all(
    run: PriorityRun, durations: np.ndarray, times: np.ndarray, makespans: np.ndarray
) -> None:
    """`times` takes the starts and then the ends: each scenarios × jobs, or without columns."""
    for scenario in range(len(durations)):
        makespans[scenario] = dispatch(run, durations, scenario)
        for job in range(times.shape[2]):
            times[0, scenario, job], times[1, scenario, job] = run.starts[job], run.ends[job]
