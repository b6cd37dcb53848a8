"""The waiting conditions that a list defines: in each minimal forbidden set, the last job waits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import (
    assign,
    clear,
    empty_sets,
    flags_of,
    from_flags,
    from_integers,
    has,
    unite,
    within,
)
from stochsched.jit.kernels import search_kernel, step
from stochsched.policies.feasibility.forbidden_sets import WORK_PER_CALL
from stochsched.simulation.conditions import Condition, finished_before
from stochsched.simulation.fast_paths.conflicts import (
    EXHAUSTED,
    FORBIDDEN,
    Conflicts,
    advance,
    begin,
    extend,
    make_minimal,
    new_conflicts,
)
from stochsched.stopping import OutOfTime, StoppingRule

_STATE = np.dtype([(name, "i8") for name in ("place", "resource", "first", "count")])


class _Found(NamedTuple):
    """The conditions so far. Those of the job at `state.place` begin at `state.first`.

    `follows[i]` holds job i and the jobs that cannot start before it ends. `blocked[d]` unites
    them for the first d jobs of the set at hand, and `behind` for the jobs of each condition.
    """

    state: np.ndarray
    jobs: np.ndarray
    for_any: np.ndarray
    behind: np.ndarray
    follows: np.ndarray
    blocked: np.ndarray


def conditions_of_list(
    project: Project,
    order: Sequence[int],
    stopping: StoppingRule | None = None,
    most_work: float = math.inf,
    most_conditions: float = math.inf,
) -> list[Condition]:
    """Without most of the conditions that others imply. The list must follow the precedences.

    Raises `OutOfTime` if the rule stops it, or past a limit.
    """
    if not project.resources.capacities.size:
        return []
    jobs, conflicts = len(order), new_conflicts(project)
    earlier = flags_of(from_integers(finished_before(project), jobs), jobs)
    follows = from_flags(earlier.T | np.eye(jobs, dtype=bool))
    rows = np.zeros(256, dtype=np.int32), empty_sets(256, jobs), empty_sets(256, jobs)
    found = _Found(np.zeros(1, _STATE), *rows, follows, empty_sets(len(conflicts.levels), jobs))
    state, listed = found.state[0], np.array(order, dtype=np.int32)
    conflicts.state["depth"] = -1
    while state["place"] < jobs:
        if stopping:
            stopping.check()
        if most_work <= 0 or state["count"] > most_conditions:
            raise OutOfTime
        if state["count"] == len(found.jobs):
            doubled = (np.concatenate([rows, rows]) for rows in found[1:4])
            found = _Found._make([found.state, *doubled, follows, found.blocked])
        conflicts.state["work"] = WORK_PER_CALL
        _find(conflicts, listed, found)
        most_work -= WORK_PER_CALL - conflicts.state["work"][0]
    return conditions_from_rows(found.jobs[: state["count"]], found.for_any[: state["count"]])


def conditions_from_rows(jobs: np.ndarray, for_any: np.ndarray) -> list[Condition]:
    rows, members = np.nonzero(flags_of(for_any, 64 * for_any.shape[1]))
    edges, named = np.searchsorted(rows, np.arange(len(jobs) + 1)).tolist(), members.tolist()
    return [
        Condition(job, tuple(named[edges[k] : edges[k + 1]])) for k, job in enumerate(jobs.tolist())
    ]


@step
def _is_implied(conflicts: Conflicts, found: _Found) -> bool:
    """Whether the job waits for one of the set at hand already, and so for one of any superset."""
    state, depth = found.state[0], conflicts.state[0].depth
    assign(found.blocked, depth + 1, found.blocked, depth)
    unite(found.blocked, depth + 1, found.follows, conflicts.levels[depth].taken)
    if has(found.blocked, depth + 1, conflicts.state[0].job):
        return True
    for condition in range(state.count - 1, state.first - 1, -1):
        conflicts.state[0].work -= 1
        if within(found.for_any, condition, found.blocked, depth + 1):
            return True
    return False


@step
def _add(conflicts: Conflicts, found: _Found) -> None:
    """Add the condition for the set at hand, and drop those of the job that it implies."""
    state, job, new = found.state[0], conflicts.state[0].job, found.state[0].count
    size, kept = make_minimal(conflicts, found.for_any, new), state.first
    clear(found.behind, new)
    for k in range(size):
        unite(found.behind, new, found.follows, conflicts.members[k])
    for earlier in range(len(found.follows)):
        precedes = True
        for k in range(size):
            precedes &= has(found.follows, earlier, conflicts.members[k])
        if precedes:
            unite(found.follows, earlier, found.follows, job)
    conflicts.state[0].work -= len(found.follows) + 2 * (new - state.first)
    for condition in range(state.first, new + 1):
        if condition == new or not within(found.for_any, new, found.behind, condition):
            if kept < condition:
                assign(found.for_any, kept, found.for_any, condition)
                assign(found.behind, kept, found.behind, condition)
            found.jobs[kept] = job
            kept += 1
    state.count = kept


@search_kernel
def _find(conflicts: Conflicts, order: np.ndarray, found: _Found) -> None:
    """Go on until the end of the list, of the work, or of the room for conditions."""
    state = found.state[0]
    while state.place < len(order) and conflicts.state[0].work > 0:
        if state.count == len(found.jobs):
            return
        verdict = advance(conflicts)
        if verdict == EXHAUSTED and state.resource == len(conflicts.capacities):
            state.place, state.resource, state.first = state.place + 1, 0, state.count
        elif verdict == EXHAUSTED:
            begin(conflicts, np.int64(order[state.place]), state.resource, order[: state.place])
            state.resource += 1
        elif not _is_implied(conflicts, found):
            if verdict == FORBIDDEN:
                _add(conflicts, found)
            else:
                extend(conflicts)
