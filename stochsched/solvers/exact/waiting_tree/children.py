"""The ways to resolve one forbidden set at a node, and what each of them costs."""

import numpy as np

from stochsched.jit.bitsets import (
    clear,
    empty_sets,
    has,
    list_members,
    overlap,
    unite,
)
from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import (
    LANES,
    at_most,
    fill,
    lane_matrix,
    less,
    load,
    maximum,
    minimum,
    select,
    store,
    total,
    zeros,
)
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.waiting_tree.cost_partitioning import CostPartition, note_excess
from stochsched.solvers.exact.waiting_tree.costs import (
    CostModel,
    overrun,
)
from stochsched.solvers.exact.waiting_tree.simulator import begin_trial
from stochsched.solvers.exact.waiting_tree.system import (
    ES,
    LINEAR,
    System,
    inherit,
    may_come_last,
    write_top,
)
from stochsched.solvers.exact.waiting_tree.times import Times, end_trial

# `job` waits for `partner`, or for any other job of the set if that is negative.
_CHILD = np.dtype([("job", "i4"), ("partner", "i4"), ("cost", "f8")])
_ARC = np.dtype([("epoch", "i8"), ("cost", "f8"), ("checked", "i8"), ("free", "?")], align=True)
_STATE = np.dtype([("size", "i8"), ("epoch", "i8")])


class Children(Struct):
    """The set at hand, `members[:state.size]`, and its children that stay below the cutoff.

    For ES policies, `arcs[i, j]` keeps what is known of an arc until the times change and a new
    epoch begins; and j may not wait for any job that is in `barred[j]`, or starts after one of
    those has `finished`.
    """

    state: np.ndarray
    members: np.ndarray
    viable: np.ndarray
    sums: np.ndarray
    arcs: np.ndarray
    barred: np.ndarray
    finished: np.ndarray


def new_children(jobs: int, by_arcs: bool, dtype: np.dtype) -> Children:
    side = jobs if by_arcs else 1
    return Children(
        np.zeros(1, _STATE),
        np.zeros(jobs, dtype=np.int32),
        np.zeros(jobs * side, _CHILD),
        lane_matrix(jobs, LANES, dtype),
        np.zeros((side, side), _ARC),
        empty_sets(jobs, jobs),
        empty_sets(jobs, jobs),
    )


@routine
def begin_epoch(system: System, children: Children) -> bool:
    """Forget the arcs' costs. False if the conditions imply an arc that was excluded."""
    children.state[0].epoch += 1
    if system.state[0].kind == ES:
        for job in system.order:
            clear(children.barred, job)
            inherit(system, children.finished, job)
        for entry in range(system.state[0].size):
            if system.entries[entry].excluded:
                waiting = system.entries[entry].job
                if overlap(children.finished, waiting, system.for_any, entry):
                    return False
                for k in range(list_members(system.before, waiting, system.members)):
                    unite(children.barred, system.members[k], system.for_any, entry)
    return True


@step
def _already_waits(times: Times, members: np.ndarray, first: int, end: int, job: int) -> bool:
    """Whether, in every scenario, another of `members[first:end]` ends before the job starts."""
    completions = times.completions
    for column in range(0, completions.shape[1], LANES):
        ready = fill(zeros(completions), np.inf)
        for k in range(first, end):
            if members[k] != job:
                ready = minimum(ready, load(completions, members[k], column))
        if less(load(completions, job, column), ready + load(times.durations, job, column)):
            return False
    return True


@step
def is_put_off(system: System, times: Times, children: Children) -> bool:
    """Whether one and the same child of the set at hand delays nothing in any scenario.

    Branching on it is only put off: a leaf checks every set, and brings back those that matter.
    """
    members, state = children.members, children.state[0]
    for job in members[: state.size]:
        if system.state[0].kind != ES:
            may_wait = system.state[0].kind != LINEAR or may_come_last(
                system, members[: state.size], job
            )
            if may_wait and _already_waits(times, members, np.int64(0), state.size, job):
                return True
            continue
        for k in range(state.size):
            arc = children.arcs[members[k], job]
            if arc.checked != state.epoch:
                arc.checked, arc.free = state.epoch, _already_waits(times, members, k, k + 1, job)
            if arc.free:
                return True
    return False


@step
def _keep(children: Children, count: int, job: int, partner: int, cost: float) -> None:
    child = children.viable[count]
    child.job, child.partner, child.cost = job, partner, cost


@step
def _estimate_waits(system: System, times: Times, costs: CostModel, children: Children) -> int:
    members, size, sums = children.members, children.state[0].size, children.sums
    completions, zero, cap = times.completions, zeros(sums), costs.state[0].cap
    candidates = 0
    for job in members[:size]:
        store(sums, candidates, 0, zero)
        children.viable[candidates].job = job
        # In a list, the job that waits comes after the rest of its set.
        candidates += system.state[0].kind != LINEAR or may_come_last(system, members[:size], job)
    for column in range(0, completions.shape[1], LANES):
        first, second = load(completions, members[0], column), fill(zero, np.inf)
        for k in range(1, size):
            end = load(completions, members[k], column)
            first, second = minimum(first, end), minimum(second, maximum(first, end))
        weight = load(costs.weights, 0, column)
        for k in range(candidates):
            job = children.viable[k].job
            ready = select(at_most(load(completions, job, column), first), second, first)
            excess = minimum(maximum(overrun(times, costs, job, ready, column), 0), cap)
            store(sums, k, 0, load(sums, k, 0) + excess * weight)
    count = 0
    for k in range(candidates):
        cost = total(load(sums, k, 0))
        _keep(children, count, children.viable[k].job, -1, cost)
        # The cost along plain arcs is at most the true one, so a child that it closes is lost.
        count += cost < costs.state[0].gap_to_incumbent
    return count


@step
def _estimate_arcs(system: System, times: Times, costs: CostModel, children: Children) -> int:
    members, state, completions = children.members, children.state[0], times.completions
    count, cap = 0, costs.state[0].cap
    for job in members[: state.size]:
        for partner in members[: state.size]:
            if partner == job:
                continue
            arc = children.arcs[partner][job]
            if arc.epoch != state.epoch:
                cost = zeros(completions)
                for column in range(0, completions.shape[1], LANES):
                    ready = load(completions, partner, column)
                    excess = minimum(maximum(overrun(times, costs, job, ready, column), 0), cap)
                    cost = cost + excess * load(costs.weights, 0, column)
                # An earlier sibling has searched every policy that implies an excluded arc.
                barred = overlap(children.finished, partner, children.barred, job)
                barred |= has(children.barred, job, partner)
                # A lag from the job's start would leave the two waiting for each other.
                barred |= has(system.before, partner, job)
                arc.epoch, arc.cost = state.epoch, np.inf if barred else total(cost)
            _keep(children, count, job, partner, arc.cost)
            count += arc.cost < costs.state[0].gap_to_incumbent
    return count


@routine
def estimate(system: System, times: Times, costs: CostModel, children: Children) -> int:
    """Bound the children's costs along plain arcs. Return how many are viable."""
    if system.state[0].kind == ES:
        return _estimate_arcs(system, times, costs, children)
    return _estimate_waits(system, times, costs, children)


@routine
def try_out(
    system: System,
    times: Times,
    costs: CostModel,
    children: Children,
    count: int,
    partition: CostPartition,
) -> int:
    """Simulate the first `count` children, and return how many are still viable.

    Their excesses are left in the partition's next rows, as far as there are any.
    """
    kept, first = 0, partition.state[0].count
    for child in children.viable[:count]:
        write_top(system, child.job, children.members, children.state[0].size, child.partner)
        is_viable = begin_trial(system, times, costs)
        if is_viable and first + kept < len(partition.options):
            note_excess(costs.terms, partition, first + kept, times, costs)
        end_trial(times)
        _keep(children, kept, child.job, child.partner, costs.state[0].trial_cost)
        kept += is_viable
    return kept
