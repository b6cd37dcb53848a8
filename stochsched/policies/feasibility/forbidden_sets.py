"""Minimal forbidden sets: all of them, or those that some waiting conditions leave unresolved.

The enumeration takes one resource at a time, and extends sets of jobs that can run together, by
decreasing demand, until one exceeds the capacity (after Stork and Uetz, 2005). It can be paused,
and conditions can be added while it is.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stochsched.errors import UnsupportedError
from stochsched.instances.graphs import joined, offsets
from stochsched.instances.project import Project
from stochsched.jit.bitsets import (
    assign,
    clear,
    empty_sets,
    flags_of,
    from_flags,
    from_integers,
    has,
    insert,
    members_of,
    overlap,
    packed,
    unite,
    within,
)
from stochsched.jit.kernels import search_kernel, step
from stochsched.phrases import phrase
from stochsched.simulation.conditions import Condition, chains_of, finished_before
from stochsched.stopping import StoppingRule

MAX_JOBS_FOR_SETS = 5000
MAX_LISTED_BYTES = 2**27
WORK_PER_CALL = 3_000_000


class Users(NamedTuple):
    """Each resource's users by decreasing demand, and the chain that each job lies on."""

    demands: np.ndarray
    capacities: np.ndarray
    first: np.ndarray
    job: np.ndarray
    chain: np.ndarray


class Blocking(NamedTuple):
    """What keeps jobs apart.

    `later[i]` holds the jobs that cannot start before i ends, and `earlier` is its transpose.
    Condition c, of the first `size[0]`, makes `job[c]` wait for one of `for_any[c]`.
    """

    earlier: np.ndarray
    later: np.ndarray
    size: np.ndarray
    job: np.ndarray
    for_any: np.ndarray


_PLACE = np.dtype([("resource", "i8"), ("depth", "i8")])


class Cursor(NamedTuple):
    """Where an enumeration stands. All but `place` (resource and depth) have a row a depth."""

    place: np.ndarray
    position: np.ndarray
    running: np.ndarray
    held: np.ndarray  # Jobs that cannot start while the running ones run.
    apart: np.ndarray  # Jobs that cannot join the running ones.
    used: np.ndarray
    seen: np.ndarray


def minimal_forbidden_sets(project: Project) -> Iterator[frozenset[str]]:
    """Yield each smallest set of unrelated jobs that together exceed a capacity.

    Their number can grow exponentially with the number of jobs.

    Parameters
    ----------
    project
        Its precedences and capacities are used, and its durations are not.

    Yields
    ------
    frozenset of str
        The ids of one set.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> [sorted(jobs) for jobs in ss.minimal_forbidden_sets(project)]
    [['a', 'b']]
    """
    for batch in unresolved_sets(project.without_choices("a list of forbidden sets")):
        for row in batch:
            yield frozenset(project.ids[job] for job in members_of(row))


def list_forbidden_sets(project: Project, stopping: StoppingRule | None = None) -> np.ndarray:
    """All minimal forbidden sets as bitsets. Raises `OutOfTime` if the rule stops it."""
    batches, size = [empty_sets(0, len(project.jobs))], 0
    for batch in unresolved_sets(project, stopping=stopping):
        batches.append(batch)
        size += batch.nbytes
        if size > MAX_LISTED_BYTES:
            raise UnsupportedError(
                f"the project has more than {sum(map(len, batches)):,} minimal "
                "forbidden sets, too many to list. "
                + phrase("{algorithm} auto does not list them.")
            )
    return np.concatenate(batches)


def unresolved_sets(
    project: Project, conditions: Sequence[Condition] = (), stopping: StoppingRule | None = None
) -> Iterator[np.ndarray]:
    """Batches, possibly empty, of the minimal forbidden sets whose jobs can all run at once.

    For a system with cycles, some of them may yet be resolved; `is_implied` tells.
    """
    if len(project.resources.capacities) == 0:
        return
    users, blocking = users_of(project), blocking_of(project, conditions)
    cursor = new_cursor(users)
    found = empty_sets(4096, len(project.jobs))
    while cursor.place["resource"][0] < len(users.capacities):
        if stopping:
            stopping.check()
        yield found[: next_sets(users, blocking, cursor, found, WORK_PER_CALL)].copy()


def users_of(project: Project) -> Users:
    jobs = len(project.jobs)
    if jobs > MAX_JOBS_FOR_SETS:
        raise UnsupportedError(
            f"forbidden sets are limited to projects of {MAX_JOBS_FOR_SETS} jobs. "
            + phrase("{policy} resource-based and {policy} pos do not need them.")
        )
    demands, capacities = project.resources
    rows = [np.argsort(-column, kind="stable")[: np.count_nonzero(column)] for column in demands.T]
    return Users(demands, capacities, offsets(rows), joined(rows), chains_of(project))


def blocking_of(project: Project, conditions: Sequence[Condition]) -> Blocking:
    jobs = len(project.jobs)
    earlier = from_integers(finished_before(project, conditions), jobs)
    choices = [condition for condition in conditions if len(condition.for_any) > 1]
    return Blocking(
        earlier,
        from_flags(flags_of(earlier, jobs).T),
        np.array([len(choices)]),
        np.array([condition.job for condition in choices], dtype=np.int32),
        packed([condition.for_any for condition in choices], jobs),
    )


def new_cursor(users: Users) -> Cursor:
    jobs, resources = users.demands.shape
    depths = int(np.diff(users.first).max(initial=0)) + 2
    return Cursor(
        np.zeros(1, _PLACE),
        np.full(depths, -1, dtype=np.int64),
        empty_sets(depths, jobs),
        empty_sets(depths, jobs),
        empty_sets(depths, jobs),
        np.zeros((depths, resources), dtype=np.int64),
        empty_sets(1, jobs),
    )


@step
def _can_overflow(users: Users, cursor: Cursor, resource: int, depth: int) -> bool:
    """Whether the jobs still to come, the largest of each chain, could exceed the capacity."""
    room = users.capacities[resource] - cursor.used[depth, resource]
    clear(cursor.seen, 0)
    for position in range(cursor.position[depth], users.first[resource + 1]):
        job = users.job[position]
        if not has(cursor.apart, depth, job) and not has(cursor.seen, 0, users.chain[job]):
            insert(cursor.seen, 0, users.chain[job])
            room -= users.demands[job, resource]
            if room < 0:
                return True
    return False


@step
def _join(blocking: Blocking, cursor: Cursor, depth: int, job: int) -> bool:
    """Fill the next depth with one more running job. False if they cannot all run at once."""
    running, held, apart, below = cursor.running, cursor.held, cursor.apart, depth + 1
    assign(running, below, running, depth)
    insert(running, below, job)
    assign(held, below, held, depth)
    unite(held, below, blocking.later, job)
    grown = True
    while grown:
        grown = False
        assign(cursor.seen, 0, held, below)
        unite(cursor.seen, 0, running, below)
        for condition in range(blocking.size[0]):
            if within(blocking.for_any, condition, cursor.seen, 0):
                waiting = blocking.job[condition]
                if not has(held, below, waiting):
                    insert(held, below, waiting)
                    unite(held, below, blocking.later, waiting)
                    grown = True
        if overlap(held, below, running, below):
            return False
    assign(apart, below, apart, depth)
    unite(apart, below, held, below)
    unite(apart, below, blocking.earlier, job)
    return True


@step
def _is_new_and_minimal(users: Users, cursor: Cursor, resource: int, size: int) -> bool:
    """A set counts under the first resource that it exceeds, if each of its jobs is needed."""
    for other in range(len(users.capacities)):
        excess = cursor.used[size, other] - users.capacities[other]
        if excess > 0 and other != resource:
            if other < resource:
                return False
            for depth in range(size):
                if users.demands[users.job[cursor.position[depth] - 1], other] < excess:
                    return False
    return True


@search_kernel
def next_sets(
    users: Users, blocking: Blocking, cursor: Cursor, found: np.ndarray, work: int
) -> int:
    """Go on until `found` is full, the work is spent or the end is reached. Return the count."""
    resource, depth = cursor.place[0].resource, cursor.place[0].depth
    resources = len(users.capacities)
    count = 0
    while resource < resources and count < len(found) and work > 0:
        if cursor.position[0] < users.first[resource]:
            cursor.position[0] = users.first[resource]
        work -= users.first[resource + 1] - cursor.position[depth] + 1
        if not _can_overflow(users, cursor, resource, depth):
            if depth == 0:
                resource += 1
            else:
                depth -= 1
            continue
        while has(cursor.apart, depth, users.job[cursor.position[depth]]):
            cursor.position[depth] += 1
        job = users.job[cursor.position[depth]]
        cursor.position[depth] += 1
        exceeded = False
        for other in range(resources):
            cursor.used[depth + 1, other] = cursor.used[depth, other] + users.demands[job, other]
            exceeded |= cursor.used[depth + 1, other] > users.capacities[other]
        work -= resources + (blocking.size[0] + 4) * found.shape[1]
        if exceeded and not (
            cursor.used[depth + 1, resource] > users.capacities[resource]
            and _is_new_and_minimal(users, cursor, resource, depth + 1)
        ):
            continue
        if not _join(blocking, cursor, depth, job):
            continue
        if exceeded:
            assign(found, count, cursor.running, depth + 1)
            count += 1
        else:
            cursor.position[depth + 1] = cursor.position[depth]
            depth += 1
    cursor.place[0].resource, cursor.place[0].depth = resource, depth
    return count
