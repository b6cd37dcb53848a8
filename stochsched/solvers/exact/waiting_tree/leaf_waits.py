"""Resolving, one by one and as cheaply as possible, the forbidden sets that a leaf leaves open."""

import numpy as np

from stochsched.jit.bitsets import ONE, assign, clear, has, insert, list_members
from stochsched.jit.kernels import routine, search_kernel, step
from stochsched.jit.lanes import (
    LANES,
    fill,
    less,
    load,
    lowest_bit,
    maximum,
    minimum,
    select,
    store,
    total,
    zeros,
)
from stochsched.jit.structs import Struct
from stochsched.policies.feasibility.forbidden_sets import Blocking
from stochsched.solvers.exact.waiting_tree.costs import CostModel, overrun
from stochsched.solvers.exact.waiting_tree.simulator import commit, evaluate_node
from stochsched.solvers.exact.waiting_tree.system import (
    ES,
    PRESELECTIVE,
    System,
    inherit,
    rebuild,
    unresolved,
    write_top,
)
from stochsched.solvers.exact.waiting_tree.times import Times

# The harm of closing the whole gap to the incumbent, and that of a set which is resolved.
FATAL, NOT_OPEN = 1000.0, -1.0

STATE = np.dtype([("tolerance", "f8"), ("horizon", "f8")])


class SetBatch(Struct):
    """A batch of sets, `found`, with the harm of resolving each; `numbers` counts from 0.

    A delay is priced by its scenario's entry in `prices`, and the more the less slack it leaves,
    from `horizon` down. A harm within `tolerance` of the least is as good as it.
    """

    state: np.ndarray
    prices: np.ndarray
    found: np.ndarray
    numbers: np.ndarray
    harms: np.ndarray
    members: np.ndarray


@routine
def harm_of_waiting(
    times: Times, costs: CostModel, batch: SetBatch, job: int, partner: int
) -> float:
    """Of letting the job wait until the times in `trial` or the partner's end. Zero if it is free.

    It counts the objective's cost first, and then each delay by how little slack it leaves.
    """
    rows, state, scale = costs.trial, costs.state[0], 1 / batch.state[0].horizon
    cost = strain = zeros(rows)
    for column in range(0, rows.shape[1], LANES):
        ready = minimum(load(rows, 0, column), load(times.completions, partner, column))
        end = ready + load(times.durations, job, column)
        late = maximum(end - load(times.completions, job, column), 0)
        excess = overrun(times, costs, job, ready, column)
        # Rounding must not put a price on a wait that delays nothing.
        priced = select(less(zeros(rows), late), minimum(maximum(excess, 0), state.cap), 0)
        cost = cost + priced * load(costs.weights, 0, column)
        closeness = minimum(maximum(excess * scale + 1, 0), 1)
        strain = strain + (closeness * closeness + 0.01) * late * load(batch.prices, 0, column)
    return FATAL * total(cost) / state.gap_to_incumbent + total(strain) * scale


@step
def _may_wait(system: System, job: int, partner: int) -> bool:
    if system.state[0].kind == PRESELECTIVE:
        return partner != job
    return not has(system.before, partner, job)


@step
def _wait_for_none(rows: np.ndarray) -> None:
    for column in range(0, rows.shape[1], LANES):
        store(rows, 0, column, fill(zeros(rows), np.inf))


@step
def _wait_also_for(times: Times, rows: np.ndarray, partner: int) -> None:
    for column in range(0, rows.shape[1], LANES):
        ready = minimum(load(rows, 0, column), load(times.completions, partner, column))
        store(rows, 0, column, ready)


@routine
def _best_partner(
    system: System, times: Times, costs: CostModel, batch: SetBatch, size: int, job: int
) -> tuple[float, int]:
    """Of the jobs that the condition above the stack does not name yet."""
    taken = system.state[0].size
    best, chosen = np.inf, -1
    for partner in batch.members[:size]:
        if _may_wait(system, job, partner) and not has(system.for_any, taken, partner):
            harm = harm_of_waiting(times, costs, batch, job, partner)
            if harm < best:
                best, chosen = harm, partner
    return best, chosen


@routine
def _least_harmful_wait(
    system: System, times: Times, costs: CostModel, batch: SetBatch, size: int
) -> tuple[float, int]:
    """The harm, and the job that waits: for all others that it may or, in the class ES, for one."""
    members, rows, least, waiting = batch.members[:size], costs.trial, np.inf, -1
    for job in members:
        _wait_for_none(rows)
        harm, some = np.inf, -1
        for partner in members:
            if not _may_wait(system, job, partner):
                continue
            if system.state[0].kind == ES:
                harm = min(harm, harm_of_waiting(times, costs, batch, job, partner))
            else:
                _wait_also_for(times, rows, partner)
                some = partner
        harm = harm_of_waiting(times, costs, batch, job, some) if some >= 0 else harm
        if harm < least:
            least, waiting = harm, job
    return least, waiting


@step
def _choose(system: System, times: Times, costs: CostModel, batch: SetBatch, size: int) -> float:
    """Write the least harmful condition above the stack, with as few jobs as keep it so."""
    members, rows, top = batch.members[:size], costs.trial, system.state[0].size
    least, waiting, whole = np.inf, -1, system.state[0].kind != ES
    if whole:
        least, waiting = _least_harmful_wait(system, times, costs, batch, size)
    enough = 1.02 * least + batch.state[0].tolerance
    clear(system.for_any, top)
    _wait_for_none(rows)
    best, follower, leader = np.inf, -1, -1
    for job in members:
        harm, partner = _best_partner(system, times, costs, batch, size, np.int64(job))
        if harm < best:
            best, follower, leader = harm, job, partner
    if not whole or best <= enough:
        write_top(system, follower, members, size, leader)
        return min(least, best)
    write_top(system, waiting, members, 0, -1)
    while best > enough:
        best, partner = _best_partner(system, times, costs, batch, size, waiting)
        insert(system.for_any, top, partner)
        _wait_also_for(times, rows, partner)
    return least


@search_kernel
def rate(
    system: System, times: Times, costs: CostModel, batch: SetBatch, first: int, count: int
) -> int:
    """Note the harm of resolving each of up to 64 sets, `found[first:]`. None is blocked."""
    open_sets = unresolved(system, batch.found, batch.numbers, first, count)
    while open_sets:
        number = first + lowest_bit(open_sets)
        open_sets &= open_sets - ONE
        size = list_members(batch.found, number, batch.members)
        batch.harms[number] = _least_harmful_wait(system, times, costs, batch, size)[0]
    return 0


@search_kernel
def resolve(
    system: System, times: Times, costs: CostModel, batch: SetBatch, first: int, count: int
) -> int:
    """Resolve up to 64 sets, `found[first:]`, and note each one's harm.

    Return how many sets stay open because resolving them would reach the cutoff.
    """
    found, numbers, blocked = batch.found, batch.numbers, 0
    open_sets = unresolved(system, found, numbers, first, count)
    while open_sets:
        number = first + lowest_bit(open_sets)
        open_sets &= open_sets - ONE
        size = list_members(found, number, batch.members)
        batch.harms[number] = _choose(system, times, costs, batch, size)
        if commit(system, times, costs):
            open_sets &= unresolved(system, found, numbers, first, count)
        else:
            blocked += 1
            batch.harms[number] += FATAL
            system.state[0].size -= 1
            evaluate_node(system, times, costs)
    return blocked


@search_kernel
def exclude_if_implied(system: System, batch: SetBatch, entry: int) -> None:
    """Mark a condition as excluded if the others that are not make its job wait anyway."""
    system.entries[entry].excluded = True
    rebuild(system)
    assign(batch.found, 0, system.for_any, entry)
    unresolved(system, batch.found, batch.numbers, np.int64(0), np.int64(1))
    system.entries[entry].excluded = system.jobs[system.entries[entry].job].starts == 0


@search_kernel
def update_blocking(system: System, blocking: Blocking) -> None:
    """Which jobs always end before which start, as far as one pass over the order shows."""
    earlier, later, members = blocking.earlier, blocking.later, system.members
    for job in range(len(earlier)):
        clear(earlier, job)
        clear(later, job)
    for job in system.order:
        inherit(system, earlier, job)
        entry = system.jobs[job].newest
        while entry >= 0:
            count = list_members(system.for_any, entry, members)
            for word in range(earlier.shape[1]):
                shared = ~np.uint64(0)
                for k in range(count):
                    shared &= earlier[members[k], word]
                earlier[job, word] |= shared
            entry = system.entries[entry].previous
        for k in range(list_members(earlier, job, members)):
            insert(later, members[k], job)
