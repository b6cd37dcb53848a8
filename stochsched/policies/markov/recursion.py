"""The kernels of the recursion over states, which `state_table.py` describes.

Jobs are the bits of one word. A *crew* is a set of jobs that may run together once a given set has
finished. Its *key* numbers only the jobs that are open then, which are far fewer.
"""

from typing import NamedTuple

import numpy as np

from stochsched.jit.bitsets import ONE
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import bit_count

# An entry of the table is a crew's key, and then the number of the open job to start, or WAIT.
CHOICE_BITS = 5
WAIT = 2**CHOICE_BITS - 1


class Chain(NamedTuple):
    """Each job's rate, the jobs before it and its demands, which are packed as `capacity` is.

    Above each resource's field in `capacity` stands a bit of `guard`, which a shortage clears.
    """

    rates: np.ndarray
    before: np.ndarray
    demands: np.ndarray
    capacity: np.ndarray
    guard: np.ndarray


class Level(NamedTuple):
    """The finished sets of one size, ascending. Set f has the states from `first[f]` on.

    `relaxed` is each set's time to go if jobs may be interrupted.
    """

    finished: np.ndarray
    first: np.ndarray
    relaxed: np.ndarray
    crews: np.ndarray
    values: np.ndarray
    entries: np.ndarray


class SweepWorkspace(NamedTuple):
    """One thread's scratch. `value` and `choice` go by key, and the other arrays by crew."""

    open: np.ndarray
    crews: np.ndarray
    keys: np.ndarray
    free: np.ndarray
    rate: np.ndarray
    total: np.ndarray
    holders: np.ndarray
    places: np.ndarray
    value: np.ndarray
    choice: np.ndarray


class Decisions(NamedTuple):
    """All levels in a row. Those with k finished jobs begin at `first_set[k]`."""

    before: np.ndarray
    first_set: np.ndarray
    finished: np.ndarray
    first: np.ndarray
    entries: np.ndarray


@step
def _place(ascending: np.ndarray, low: int, high: int, wanted: np.uint64) -> int:
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@step
def _is_open(before: np.ndarray, finished: np.uint64, job: int) -> bool:
    return (before[job] & ~finished) | (finished >> np.uint64(job) & ONE) == 0


@step
def _list_crews(chain: Chain, finished: np.uint64, workspace: SweepWorkspace) -> tuple[int, int]:
    """In ascending order. Return the numbers of open jobs and of crews; -1 if room is lacking."""
    words, width, count = len(chain.guard), 0, 1
    workspace.crews[0] = workspace.keys[0] = 0
    workspace.rate[0] = workspace.total[0] = 0.0
    for word in range(words):
        workspace.free[0, word] = chain.capacity[word]
    for job in range(len(chain.rates)):
        if not _is_open(chain.before, finished, job):
            continue
        if 2 * count > len(workspace.crews) or 2 << width > len(workspace.value):
            return -1, -1
        for old in range(np.uint32(count)):
            new, fits = np.uint32(count), True
            for word in range(np.uint32(words)):
                workspace.free[new, word] = left = (
                    workspace.free[old, word] - chain.demands[job, word]
                )
                fits &= left & chain.guard[word] == chain.guard[word]
            workspace.crews[new] = workspace.crews[old] | ONE << np.uint64(job)
            workspace.keys[new] = workspace.keys[old] | 1 << width
            workspace.rate[new] = workspace.rate[old] + chain.rates[job]
            workspace.places[new] = old
            count += fits
        workspace.open[width] = job
        width += 1
    return width, count


@kernel
def count_states(
    chain: Chain, level: Level, later: Level, workspace: SweepWorkspace, span: tuple[int, int]
) -> bool:
    """Write each set's number of states into `first`, and fill `relaxed`. False without room."""
    for f in range(span[0], span[1]):
        width, count = _list_crews(chain, level.finished[f], workspace)
        if count < 0:
            return False
        best, crew = np.inf, 1
        for k in range(width):
            job = workspace.open[k]
            after = level.finished[f] | ONE << np.uint64(job)
            to_go = later.relaxed[_place(later.finished, 0, len(later.finished), after)]
            while crew < count and workspace.keys[crew] >> k == 1:
                workspace.total[crew] = total = (
                    workspace.total[workspace.places[crew]] + chain.rates[job] * to_go
                )
                best = min(best, (1 + total) / workspace.rate[crew])
                crew += 1
        level.first[f], level.relaxed[f] = count, best
    return True


@step
def _list_holders(workspace: SweepWorkspace, count: int, k: int) -> int:
    held = 0
    for crew in range(np.uint32(count)):
        workspace.holders[np.uint32(held)] = crew
        held += workspace.keys[crew] >> k & 1
    return held


@kernel
def sweep_states(
    chain: Chain, level: Level, later: Level, workspace: SweepWorkspace, span: tuple[int, int]
) -> bool:
    """Fill in the values and choices of these sets' states. False without room."""
    for f in range(span[0], span[1]):
        width, count = _list_crews(chain, level.finished[f], workspace)
        if count < 0:
            return False
        for crew in range(count):
            workspace.total[crew] = 1.0
        for k in range(width):
            bit, rate = ONE << np.uint64(workspace.open[k]), chain.rates[workspace.open[k]]
            after = _place(later.finished, 0, len(later.finished), level.finished[f] | bit)
            held, matched, place = _list_holders(workspace, count, k), 0, later.first[after]
            # The rest of a crew is a crew once the job has finished, and both lists ascend.
            while matched < held:
                workspace.places[np.uint32(matched)] = place
                wanted = workspace.crews[workspace.holders[np.uint32(matched)]] ^ bit
                matched += later.crews[np.uint64(place)] == wanted
                place += 1
            for h in range(np.uint32(held)):
                workspace.total[workspace.holders[h]] += rate * later.values[workspace.places[h]]
        for crew in range(np.uint32(count)):
            workspace.value[workspace.keys[crew]] = workspace.total[crew] / workspace.rate[crew]
            workspace.choice[workspace.keys[crew]] = WAIT
        # Every part of a crew is a crew, so a pass a job finds the best of all its extensions.
        for k in range(width):
            for h in range(np.uint32(_list_holders(workspace, count, k))):
                key = workspace.keys[workspace.holders[h]]
                part = np.uint32(key ^ 1 << k)
                more, less = workspace.value[key], workspace.value[part]
                # Of two choices that differ by rounding alone, starting is the one to explain.
                workspace.choice[part] = k if more * (1 - 1e-13) <= less else workspace.choice[part]
                workspace.value[part] = min(more, less)
        for crew in range(np.uint32(count)):
            state, key = np.uint64(level.first[f] + crew), workspace.keys[crew]
            level.crews[state], level.values[state] = workspace.crews[crew], workspace.value[key]
            level.entries[state] = key << CHOICE_BITS | workspace.choice[key]
    return True


@kernel
def best_start(table: Decisions, finished: np.uint64, running: np.uint64) -> int:
    """The job to start in a state, or -1 to wait."""
    size, key, width = bit_count(finished), np.int64(0), 0
    f = _place(table.finished, table.first_set[size], table.first_set[size + 1], finished)
    for job in range(len(table.before)):
        if _is_open(table.before, finished, job):
            key |= np.int64(running >> np.uint64(job) & ONE) << width
            width += 1
    state = _place(table.entries, table.first[f], table.first[f + 1] - 1, key << CHOICE_BITS)
    choice = np.int64(table.entries[state] & WAIT)
    for job in range(len(table.before)):
        if _is_open(table.before, finished, job):
            if choice == 0:
                return job
            choice -= 1
    return -1
