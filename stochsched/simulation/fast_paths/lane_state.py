"""The workspace of `priority_lanes.py`, and how a policy is laid out in it."""

from typing import Any, NamedTuple

import numpy as np

from stochsched.jit.bitsets import ONE
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    WIDE,
    has_mask_registers,
    lane_matrix,
)
from stochsched.simulation.fast_paths.tasks import LASTING, Packing, Tasks, first_word_of

ALL = np.uint64(2**WIDE - 1)
NONE = np.uint64(0)
# So many cells are listed whether or not there are as many, which spares a branch that varies.
AT_A_TIME = 6
DIGITS = 4
# The rows of `LaneRun.clocks`.
NOW, NEXT = 0, 1

# A task is `allowed`, `running` or `done` in some lanes, and `short` where it may take no time.
# `missing` counts its links to go in each lane: each mask is one binary digit. It has the `entry`
# twice if it has only one. `required` and `taken` are of the first word, and other needs follow.
_TASK = np.dtype(
    [(name, "u8") for name in ("allowed", "running", "done", "short", "required", "taken")]
    + [("missing", "u8", DIGITS), ("bit", "u8", 2), ("entry", "u4", 2)]
    + [("links", "u4", 3), ("needs", "u4", 2), ("unused", "u4")]
)
_MASKED = np.dtype([("lanes", "u8"), ("task", "u8")])


class Shifts(NamedTuple):
    """For each calendar, when it `opens` and what it has `worked`, if it is `known` in this step.

    In the `closed` lanes it opens later than now, and in those that are `waiting` a job waits so.
    """

    opens: np.ndarray
    worked: np.ndarray
    closed: np.ndarray
    waiting: np.ndarray
    known: np.ndarray


class LaneRun(NamedTuple):
    """One thread's workspace. Task t's times in lane k are in the *cell* 64t + k.

    Each of the list's `entries`, and of the `links`, is for a task in some lanes. The set `listed`
    has the entries that may be allowed in any lane, and `active` the tasks that run in any.
    `needed` is what is missing at first, and `further` has the digits that `missing` lacks.

    With `cells`, the times of tasks that start are computed one by one, which is quicker without
    AVX-512 and serves calendars too.
    """

    tasks: Tasks
    packing: Packing
    shifts: Shifts
    state: np.ndarray
    entries: np.ndarray
    links: np.ndarray
    needed: np.ndarray
    further: np.ndarray
    listed: np.ndarray
    active: np.ndarray
    ended: np.ndarray
    cells: np.ndarray | None
    free: np.ndarray
    clocks: np.ndarray
    lengths: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


def lane_run(tasks: Tasks, packing: Packing, dtype: Any = np.float64) -> LaneRun:
    count, calendars = tasks.jobs + len(tasks.delay), tasks.calendars
    # The highest count stands for a task that has started already.
    digits = max(DIGITS, int(np.bincount(tasks.links.target).max(initial=0) + 1).bit_length())
    state = lane_matrix(count, _TASK.itemsize, np.uint8).view(_TASK)[:, 0]
    state["links"] = tasks.links.first[2 * np.arange(count)[:, None] + np.arange(3)]
    state["required"], state["taken"], state["needs"] = first_word_of(packing, count)
    links = np.zeros(len(tasks.links.target), _MASKED)
    links["task"] = tasks.links.target
    lengths, starts, ends = (lane_matrix(1, count * WIDE, dtype) for _ in range(3))
    lengths[0, tasks.jobs * WIDE :] = np.repeat(tasks.delay, WIDE)
    rows = len(calendars.calendars) if calendars else 0
    times = (lane_matrix(rows, WIDE, np.float64) for _ in range(2))
    by_cells = calendars or not has_mask_registers()
    return LaneRun(
        tasks,
        packing,
        Shifts(*times, *np.zeros((3, rows), dtype=np.uint64)),
        state,
        entries=np.zeros(count + tasks.jobs, _MASKED),
        links=links,
        needed=np.zeros((count, digits), dtype=np.uint64),
        further=np.zeros((count, digits - DIGITS), dtype=np.uint64),
        listed=np.zeros((count + tasks.jobs) // 64 + 1, dtype=np.uint64),
        active=np.zeros(count + 1, dtype=np.uint32),
        ended=np.zeros(count + 1, _MASKED),
        cells=np.zeros(count * WIDE + AT_A_TIME, dtype=np.uint32) if by_cells else None,
        free=lane_matrix(len(packing.full), WIDE, packing.full.dtype),
        clocks=lane_matrix(2, WIDE, dtype),
        lengths=lengths,
        starts=starts,
        ends=ends,
    )


@kernel
def arrange_lanes(run: LaneRun, order: np.ndarray, lanes: np.ndarray, arcs: np.ndarray) -> None:
    take_up(run, order, lanes, arcs)


@step
def take_up(run: LaneRun, order: np.ndarray, lanes: np.ndarray, arcs: np.ndarray) -> None:
    """Take up a list of the jobs, each entry in its `lanes`, and each extra arc in its own.

    Blockers go first, since they take their units whatever happens, and so do timers that may take
    no time. Others go last, so that what starts in a step has set them off before time moves on.
    """
    tasks, needed, entry = run.tasks, run.needed, 0
    for task in range(len(needed)):
        run.state[task].bit[0] = 0
        for digit in range(needed.shape[1]):
            needed[task, digit] = 0
    timers = len(tasks.delay)
    for turn in range(2 * timers + len(order)):
        place, timer = turn - timers, turn if turn < timers else turn - timers - len(order)
        if 0 <= place < len(order):
            task, own = int(order[place]), lanes[place]
        elif (timer < tasks.blockers or tasks.delay[timer] <= LASTING) == (place < 0):
            task, own = tasks.jobs + timer, ALL
        else:
            continue
        run.entries[entry].task, run.entries[entry].lanes, state = task, own, run.state[task]
        for side in range(1 if state.bit[0] else 0, 2):
            state.entry[side], state.bit[side] = entry, ONE << np.uint64(entry & 63)
        entry += 1
    for link in range(len(run.links)):
        task, switch = tasks.links.target[link], tasks.links.switch[link]
        run.links[link].lanes = carry = ALL if switch < 0 else arcs[switch]
        for digit in range(needed.shape[1]):
            needed[task, digit], carry = needed[task, digit] ^ carry, needed[task, digit] & carry
