"""The forbidden sets that the search has met so far. Its leaves bring more."""

import threading

import numpy as np

from stochsched.jit.bitsets import ONE, empty_sets, list_members
from stochsched.jit.kernels import step
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.waiting_tree.system import LINEAR, System, may_come_last, unresolved

MOST_SETS = 50_000
RANKED = 24
# How far sets that have paid are preferred. Trees grow many times over without that, and
# also grow if it is much stronger.
_LOYALTY = 0.16

# `weight` grows when branching on the set pays. One that is `required` is never put off.
_NOTE = np.dtype([("weight", "f8"), ("required", "?")], align=True)
_COMMON = np.dtype([("widest_gap", "f8")])
_STATE = np.dtype([("size", "i8"), ("resolved", "i8"), ("ranked", "i8")])


class PoolView(Struct):
    """One thread's view of the pool, which is `sets[:state.size]`.

    `listed` permutes its numbers so that the first `state.resolved` are the sets that the node
    resolves. `critical[:state.ranked]` are the most critical ones of the latest sweep, and
    `ranking` and `scores` are where the next sweep collects its own.
    """

    shared: np.ndarray
    sets: np.ndarray
    notes: np.ndarray
    state: np.ndarray
    listed: np.ndarray
    critical: np.ndarray
    ranking: np.ndarray
    scores: np.ndarray


class Pool:
    """Shared between threads. They update the weights without a lock: those only steer."""

    def __init__(self, jobs: int) -> None:
        self.sets = empty_sets(MOST_SETS, jobs)
        self.notes = np.zeros(MOST_SETS, _NOTE)
        self.shared = np.zeros(1, _COMMON)
        self._numbers: dict[bytes, int] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def is_full(self) -> bool:
        return len(self) >= MOST_SETS

    def view(self) -> PoolView:
        critical, ranking = np.zeros((2, RANKED + 1), dtype=np.int32)
        listed = np.arange(MOST_SETS, dtype=np.int32)
        own = (np.zeros(1, _STATE), listed, critical, ranking, np.zeros(RANKED))
        return PoolView(self.shared, self.sets, self.notes, *own)

    def admit(self, sets: np.ndarray, most: int) -> int:
        """Add up to `most` of these sets, and return how many were new."""
        with self._lock:
            before = len(self)
            for row in sets:
                if len(self) >= min(before + most, MOST_SETS):
                    break
                if (key := row.tobytes()) not in self._numbers:
                    self.sets[len(self)] = row
                    self._numbers[key] = len(self)
            return len(self) - before

    def number_of(self, members: np.ndarray) -> int | None:
        return self._numbers.get(members.tobytes())

    def require(self, sets: np.ndarray) -> bool:
        """Stop putting off the first of these sets that still is. False if there is none."""
        for row in sets:
            number = self.number_of(row)
            if number is not None and not self.notes["required"][number]:
                self.notes["required"][number] = True
                return True
        return False


@step
def _waits_last(system: System, pool: PoolView, number: int, bit: int) -> bool:
    """Whether a job that the set holds back anyway may come last in it, after `unresolved`."""
    members = system.members[: list_members(pool.sets, number, system.members)]
    for job in members:
        is_held = (system.jobs[job].starts >> np.uint64(bit)) & ONE == 0
        if is_held and may_come_last(system, members, job):
            return not pool.notes[number].required
    return False


@step
def drop_resolved(system: System, pool: PoolView) -> None:
    state, listed = pool.state[0], pool.listed
    for first in range(state.resolved, state.size, 64):
        count = min(64, state.size - first)
        open_sets = unresolved(system, pool.sets, listed, first, count)
        for place in range(first, first + count):
            # Conditions are only added below a node, so a set that is resolved stays so.
            if not (open_sets >> np.uint64(place - first)) & ONE and (
                system.state[0].kind != LINEAR
                or _waits_last(system, pool, listed[place], place - first)
            ):
                listed[place], listed[state.resolved] = listed[state.resolved], listed[place]
                state.resolved += 1


@step
def rank(pool: PoolView, count: int, number: int, score: float) -> int:
    """Insert a set among the `count` with the lowest scores so far, and return their number."""
    ranking, scores = pool.ranking, pool.scores
    score /= (1 + pool.notes[number].weight) ** _LOYALTY
    if count == RANKED and score >= scores[count - 1]:
        return count
    place = min(count, RANKED - 1)
    while place > 0 and scores[place - 1] > score:
        ranking[place], scores[place] = ranking[place - 1], scores[place - 1]
        place -= 1
    ranking[place], scores[place] = number, score
    return min(count + 1, RANKED)


@step
def adopt_ranking(pool: PoolView, count: int) -> None:
    pool.state[0].ranked = count
    for place in range(count):
        pool.critical[place] = pool.ranking[place]


@step
def record_conflict(pool: PoolView, number: int) -> None:
    """A set has pruned the node. The next node is much like it, and meets that set first."""
    state = pool.state[0]
    pool.notes[number].weight += 1
    pool.critical[state.ranked] = pool.critical[0]
    pool.critical[0] = number
    state.ranked = min(state.ranked + 1, RANKED)
