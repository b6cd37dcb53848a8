"""A node's waiting conditions, as a stack that kernels add to and cut back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import (
    ONE,
    assign,
    clear,
    empty_sets,
    has,
    insert,
    list_members,
    packed,
    size_of,
    unite,
)
from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import lowest_bit
from stochsched.jit.structs import Struct
from stochsched.policies.feasibility.list_waits import conditions_from_rows
from stochsched.simulation.conditions import Condition
from stochsched.solvers.exact.lags import Lags, finishing_first

ES, LINEAR, PRESELECTIVE = range(3)
KINDS = {"es": ES, "linear": LINEAR, "preselective": PRESELECTIVE}

# An excluded entry is an arc that an earlier sibling took, so that no policy here needs it.
# `previous` links the conditions of one job that name several others.
_ENTRY = np.dtype([("job", "i4"), ("previous", "i4"), ("excluded", "?")], align=True)
_JOB = np.dtype([("newest", "i4"), ("key", "f8"), ("starts", "u8"), ("runs", "u8")], align=True)
_STATE = np.dtype([("kind", "i8"), ("size", "i8"), ("cyclic", "?")], align=True)


class System(Struct):
    """Entry c of the stack makes `entries[c].job` wait for one of `for_any[c]`.

    `given` and `plain` hold the jobs whose finish each job awaits, without and with the conditions
    that name one job. `before` holds itself, and the jobs that it or its `lags` name, directly or
    not. `order` follows `before` wherever that has no cycle. `members` is scratch to list a set in.
    """

    state: np.ndarray
    entries: np.ndarray
    for_any: np.ndarray
    jobs: np.ndarray
    lags: Lags
    given: np.ndarray
    plain: np.ndarray
    before: np.ndarray
    order: np.ndarray
    members: np.ndarray


class Decisions(NamedTuple):
    """A copy of the stack: all that is needed to return to a node."""

    entries: np.ndarray
    for_any: np.ndarray

    @property
    def kept(self) -> "Decisions":
        """Without the excluded entries."""
        return self.part(~self.entries["excluded"])

    @property
    def conditions(self) -> list[Condition]:
        entries, for_any = self.kept
        return conditions_from_rows(entries["job"], for_any)

    def part(self, chosen: np.ndarray | slice) -> "Decisions":
        return Decisions(self.entries[chosen], self.for_any[chosen])

    def followed_by(self, others: "Decisions") -> "Decisions":
        return Decisions(*map(np.concatenate, zip(self, others, strict=True)))


def decisions_of(conditions: Sequence[Condition], jobs: int) -> Decisions:
    entries = np.zeros(len(conditions), _ENTRY)
    entries["job"] = [condition.job for condition in conditions]
    return Decisions(entries, packed([condition.for_any for condition in conditions], jobs))


def new_system(project: Project, policy_class: str, lags: Lags, most: int) -> System:
    jobs = len(project.jobs)
    return System(
        np.array([(KINDS[policy_class], 0, False)], _STATE),
        np.zeros(most, _ENTRY),
        empty_sets(most, jobs),
        np.zeros(jobs, _JOB),
        lags,
        packed(finishing_first(project), jobs),
        empty_sets(jobs, jobs),
        empty_sets(jobs, jobs),
        np.array(project.order(), dtype=np.int32),
        np.zeros(jobs, dtype=np.int32),
    )


def save(system: System) -> Decisions:
    size = system.state["size"][0]
    return Decisions(system.entries[:size].copy(), system.for_any[:size].copy())


def restore(system: System, decisions: Decisions) -> None:
    """Put a copy back. A kernel must `rebuild` before it uses the system."""
    system.state["size"] = size = len(decisions.entries)
    system.entries[:size], system.for_any[:size] = decisions


@step
def _link(system: System, entry: int) -> None:
    job = system.entries[entry].job
    if size_of(system.for_any, entry) == 1:
        unite(system.plain, job, system.for_any, entry)
    else:
        system.entries[entry].previous = system.jobs[job].newest
        system.jobs[job].newest = entry


@routine
def sort_jobs(system: System) -> None:
    """Insertion sort, as the order changes little. A job's `key` below 1 breaks ties."""
    order, jobs = system.order, system.jobs
    for job in range(len(order)):
        system.members[job] = size_of(system.before, job)
    for place in range(1, len(order)):
        job = order[place]
        key = system.members[job] + jobs[job].key
        while place > 0 and system.members[order[place - 1]] + jobs[order[place - 1]].key > key:
            order[place] = order[place - 1]
            place -= 1
        order[place] = job


@routine
def rebuild(system: System) -> None:
    """Derive everything else from the stack."""
    before, state = system.before, system.state[0]
    for job in range(len(before)):
        system.jobs[job].newest = -1
        assign(system.plain, job, system.given, job)
        assign(before, job, system.given, job)
        for lag in range(system.lags.first[job], system.lags.first[job + 1]):
            insert(before, job, system.lags.before[lag])
    for entry in range(state.size):
        if not system.entries[entry].excluded:
            _link(system, entry)
            unite(before, system.entries[entry].job, system.for_any, entry)
    for word in range(before.shape[1]):
        for middle in range(64 * word, min(64 * word + 64, len(before))):
            for part in range(before.shape[1]):
                reached = before[middle, part]
                for job in range(len(before)):
                    bit = (before[job, word] >> np.uint64(middle & 63)) & ONE
                    before[job, part] |= reached * bit
    state.cyclic = False
    for job in range(len(before)):
        state.cyclic |= has(before, job, job)
        insert(before, job, job)
    sort_jobs(system)


@step
def write_top(system: System, job: int, members: np.ndarray, count: int, partner: int) -> int:
    """Write, just above the stack, that `job` waits for `partner`, or else for another member."""
    top = system.state[0].size
    system.entries[top].job = job
    system.entries[top].excluded = False
    clear(system.for_any, top)
    for k in range(count):
        if members[k] != job and (partner < 0 or members[k] == partner):
            insert(system.for_any, top, members[k])
    return top


@step
def may_come_last(system: System, members: np.ndarray, job: int) -> bool:
    """Whether a list can have the job after all other members, without closing a cycle."""
    for other in members:  # noqa: SIM110
        if other != job and has(system.before, other, job):
            return False
    return True


@routine
def push(system: System) -> None:
    """Take on the condition that stands just above the stack."""
    before, state = system.before, system.state[0]
    waiting = system.entries[state.size].job
    _link(system, state.size)
    for k in range(list_members(system.for_any, state.size, system.members)):
        state.cyclic |= has(before, system.members[k], waiting)
        unite(before, waiting, before, system.members[k])
    for job in range(len(before)):
        if has(before, job, waiting):
            unite(before, job, before, waiting)
    state.size += 1
    sort_jobs(system)


@step
def inherit(system: System, finished: np.ndarray, job: int) -> None:
    """The jobs that end before this one starts, by its arcs and lags and the rows of those."""
    assign(finished, job, system.plain, job)
    for k in range(list_members(system.plain, job, system.members)):
        unite(finished, job, finished, system.members[k])
    for lag in range(system.lags.first[job], system.lags.first[job + 1]):
        unite(finished, job, finished, system.lags.before[lag])


@routine
def unresolved(
    system: System, sets: np.ndarray, rows: np.ndarray, first: int, count: int
) -> np.uint64:
    """Of up to 64 sets, `rows[first:]`, the bits of those whose jobs can all run at once.

    This is the test of Möhring, Skutella and Stork with a bit a set: which jobs can start while
    the set's jobs never finish?
    """
    jobs, members = system.jobs, system.members
    for job in range(len(jobs)):
        jobs[job].starts = jobs[job].runs = 0
    for bit in range(count):
        for k in range(list_members(sets, rows[first + bit], members)):
            jobs[members[k]].runs |= ONE << np.uint64(bit)
    everything = ~np.uint64(0) >> np.uint64(64 - count)
    open_sets, grown = everything, True
    while grown:
        open_sets, grown = everything, False
        for job in system.order:
            starts = everything
            for k in range(list_members(system.plain, job, members)):
                starts &= jobs[members[k]].starts & ~jobs[members[k]].runs
            for lag in range(system.lags.first[job], system.lags.first[job + 1]):
                starts &= jobs[system.lags.before[lag]].starts
            entry = jobs[job].newest
            while entry >= 0:
                met = np.uint64(0)
                for word in range(sets.shape[1]):
                    bits = system.for_any[entry, word]
                    while bits:
                        other = jobs[64 * word + lowest_bit(bits)]
                        met |= other.starts & ~other.runs
                        bits &= bits - ONE
                starts &= met
                entry = system.entries[entry].previous
            grown |= system.state[0].cyclic and starts != jobs[job].starts
            jobs[job].starts = starts
            open_sets &= starts | ~jobs[job].runs
    return open_sets
