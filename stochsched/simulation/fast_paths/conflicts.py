"""The forbidden sets in which one job of a list comes last, without a table of all sets.

A depth-first search builds sets of earlier jobs that can run together, one resource at a time,
until the job no longer fits beside them. The caller decides which partial sets to extend.
"""

from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import clear, flags_of, from_flags, from_integers, has, insert
from stochsched.jit.kernels import routine, step
from stochsched.simulation.conditions import chains_of, finished_before

EXHAUSTED, PARTIAL, FORBIDDEN = range(3)
ALL_SCENARIOS = np.uint64(2**64 - 1)

_STATE = np.dtype([(name, "i8") for name in ("job", "resource", "depth", "work")])
# At one depth: how many candidates there are, the next to try, the one that was taken, and the
# scenarios in which all jobs that were taken above it are unfinished.
_LEVEL = np.dtype([("count", "i8"), ("position", "i8"), ("taken", "i8"), ("scenarios", "u8")])


class Conflicts(NamedTuple):
    """`unfinished[i]` has a bit for each scenario, of 64, in which job i can hold the job back.

    `reach[d, k]` bounds the demand that `candidates[d, k:]` can add: only one job of a chain runs
    at a time. `members` receives a set's jobs. `state.work` counts down.
    """

    state: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray
    chain: np.ndarray
    related: np.ndarray
    unfinished: np.ndarray
    levels: np.ndarray
    candidates: np.ndarray
    reach: np.ndarray
    used: np.ndarray
    heaviest: np.ndarray
    members: np.ndarray


def new_conflicts(project: Project) -> Conflicts:
    (demands, capacities), chain = project.resources, chains_of(project)
    (jobs, resources), chains = demands.shape, int(chain.max(initial=0)) + 1
    earlier = flags_of(from_integers(finished_before(project), jobs), jobs)
    return Conflicts(
        np.zeros(1, _STATE),
        demands,
        capacities,
        chain,
        from_flags(earlier | earlier.T),
        np.full(jobs, ALL_SCENARIOS),
        np.zeros(chains + 2, _LEVEL),
        np.zeros((chains + 2, jobs), dtype=np.int32),
        np.zeros((chains + 2, jobs + 1), dtype=np.int64),
        np.zeros((chains + 2, resources), dtype=np.int64),
        np.zeros(chains, dtype=np.int64),
        np.zeros(jobs, dtype=np.int32),
    )


@step
def _bound_demands(conflicts: Conflicts, depth: int, count: int) -> None:
    state, heaviest, level = conflicts.state[0], conflicts.heaviest, conflicts.levels[depth]
    state.depth, level.count, level.position = depth, count, 0
    state.work -= 2 * count + 4
    for other in conflicts.candidates[depth, :count]:
        heaviest[conflicts.chain[other]] = 0
    reach = conflicts.reach[depth, count] = 0
    for k in range(count - 1, -1, -1):
        other = conflicts.candidates[depth, k]
        more = max(0, conflicts.demands[other, state.resource] - heaviest[conflicts.chain[other]])
        heaviest[conflicts.chain[other]] += more
        conflicts.reach[depth, k] = reach = reach + more


@routine
def begin(conflicts: Conflicts, job: int, resource: int, earlier: np.ndarray) -> None:
    """Search among the `earlier` jobs, from the last back: the late ones hold a job back most."""
    conflicts.state[0].job, conflicts.state[0].resource, count = job, resource, 0
    conflicts.levels[0].scenarios = ALL_SCENARIOS
    for place in range(len(earlier) - 1 if conflicts.demands[job, resource] else -1, -1, -1):
        other = earlier[place]
        competes = conflicts.demands[other, resource] > 0 and conflicts.unfinished[other] != 0
        conflicts.candidates[0, count] = other
        count += competes and not has(conflicts.related, job, other)
    _bound_demands(conflicts, 0, count)


@routine
def advance(conflicts: Conflicts) -> int:
    """Go to the next set, `levels[: depth + 1].taken`, and say whether the job fits beside it."""
    state, demands, used = conflicts.state[0], conflicts.demands, conflicts.used
    room = conflicts.capacities[state.resource] - demands[state.job, state.resource]
    while state.depth >= 0:
        depth, level = state.depth, conflicts.levels[state.depth]
        state.work -= 4
        if used[depth, state.resource] + conflicts.reach[depth, level.position] <= room:
            state.depth -= 1
            continue
        level.taken = other = conflicts.candidates[depth, level.position]
        level.position += 1
        conflicts.levels[depth + 1].scenarios = level.scenarios & conflicts.unfinished[other]
        # A set that is forbidden without the job is part of no minimal one with it.
        runs = conflicts.levels[depth + 1].scenarios != 0
        for resource in range(len(conflicts.capacities) if runs else 0):
            used[depth + 1, resource] = used[depth, resource] + demands[other, resource]
            runs &= used[depth + 1, resource] <= conflicts.capacities[resource]
        if runs:
            return FORBIDDEN if used[depth + 1, state.resource] > room else PARTIAL
    return EXHAUSTED


@routine
def extend(conflicts: Conflicts) -> None:
    """Let the next sets be those that add to this partial one."""
    depth, count = conflicts.state[0].depth, 0
    level, scenarios = conflicts.levels[depth], conflicts.levels[depth + 1].scenarios
    for other in conflicts.candidates[depth, level.position : level.count]:
        conflicts.candidates[depth + 1, count] = other
        overlaps = scenarios & conflicts.unfinished[other] != 0
        count += overlaps and not has(conflicts.related, level.taken, other)
    _bound_demands(conflicts, depth + 1, count)


@routine
def make_minimal(conflicts: Conflicts, sets: np.ndarray, row: int) -> int:
    """Write the jobs that the forbidden set needs, to `members` and a row. Return their number."""
    state, demands, count = conflicts.state[0], conflicts.demands, 0
    used = conflicts.used[state.depth + 1]
    clear(sets, row)
    for depth in range(state.depth, -1, -1):
        other, needed = conflicts.levels[depth].taken, True
        for resource in range(len(used)):
            rest = used[resource] - demands[other, resource] + demands[state.job, resource]
            needed &= rest <= conflicts.capacities[resource]
        if needed:
            insert(sets, row, other)
            conflicts.members[count] = other
            count += 1
        for resource in range(0 if needed else len(used)):
            used[resource] -= demands[other, resource]
    return count
