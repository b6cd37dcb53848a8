"""How much later the scenarios may end before a node reaches the cutoff.

At a node, every objective has a lower bound of one form: each scenario costs its weight for each
unit of time by which it ends after its level, up to a cap, and the costs must stay below the
gap to the incumbent.

| Objective | Level | Weight | Cap |
| --- | --- | --- | --- |
| mean, tardiness | the makespan, or a later deadline | the probability | none |
| CVaR | the makespan | the share in the node's worst tail | none |
| late | the deadline | the probability, if not late yet | the least step |
| quantile | the cutoff | the probability, if below the cutoff | the least step |
"""

from typing import Any

import numpy as np

from stochsched.jit.bitsets import has, insert, list_members
from stochsched.jit.kernels import routine, search_kernel, step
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
from stochsched.objectives.compiled import CVAR, LATE, QUANTILE, Goal, goal_value
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.waiting_tree.system import System, rebuild
from stochsched.solvers.exact.waiting_tree.times import Times, raise_to_makespans, simulate

# `rate` is what a cost adds to `bound`: nothing for a quantile. `rounding` is the share by which
# a sum of costs can be too high.
_STATE = np.dtype(
    [(name, "f8") for name in ("cutoff", "bound", "gap_to_incumbent", "cap", "rate", "rounding")]
)


class CostModel(Struct):
    """Lane matrices, of one row but for `tails`. No policy's makespans are below `floor`.

    A job's tail is the longest path from its start, along plain arcs. `trial` is scratch.
    """

    goal: Goal
    state: np.ndarray
    floor: np.ndarray
    makespans: np.ndarray
    levels: np.ndarray
    weights: np.ndarray
    trial: np.ndarray
    tails: np.ndarray


def new_cost_model(goal: Goal, jobs: int) -> CostModel:
    width, dtype = goal.weights.shape[1], goal.weights.dtype
    state = np.zeros(1, _STATE)
    state["rounding"] = (width / LANES + 8) * np.finfo(dtype).eps
    rows = np.split(lane_matrix(5, width, dtype), 5)
    return CostModel(goal, state, *rows, tails=lane_matrix(jobs, width, dtype))


@step
def _weight_from(goal: Goal, makespans: np.ndarray, threshold: float) -> tuple[float, float]:
    """The weight of the makespans above a threshold, and of those that equal it."""
    above, equal, edge = 0.0, 0.0, fill(zeros(makespans), threshold)
    for column in range(0, makespans.shape[1], LANES):
        makespan, weight = load(makespans, 0, column), load(goal.weights, 0, column)
        above += total(select(less(edge, makespan), weight, 0))
        equal += total(select(at_most(edge, makespan) & at_most(makespan, edge), weight, 0))
    return above, equal


@step
def _set_prices(costs: CostModel) -> None:
    goal, makespans, state = costs.goal, costs.makespans, costs.state[0]
    gap, state.cap, state.rate = state.cutoff - state.bound, np.inf, 1.0
    # The weights of the scenarios that end above, at and below the threshold.
    threshold, level = 0.0, goal.parameter
    above = at = below = 1 / goal.total_weight
    if goal.kind == CVAR:
        as_quantile = Goal(QUANTILE, 0.0, goal.weights, goal.total_weight, goal.quantile_weight)
        threshold, level = goal_value(as_quantile, makespans, np.int64(0)), 0.0
        beyond, tied = _weight_from(goal, makespans, threshold)
        above, below = above / (1 - goal.parameter), 0.0
        at = min(above, max(0.0, 1 - beyond * above) / max(tied, 1e-30))
    elif goal.kind == QUANTILE or goal.kind == LATE:
        threshold = level = state.cutoff if goal.kind == QUANTILE else goal.parameter
        state.cap = max(level * 1e-8, 1e-20)
        above, at, below = 0.0, at / state.cap, below / state.cap
        if goal.kind == QUANTILE:
            spare = (
                goal.total_weight - goal.quantile_weight - _weight_from(goal, makespans, level)[0]
            )
            gap, state.rate = max(0.0, spare) / goal.total_weight + 1e-5, 0.0
    state.gap_to_incumbent = gap * (1 + state.rounding)
    state.rate *= 1 - state.rounding
    edge = fill(zeros(makespans), threshold)
    for column in range(0, makespans.shape[1], LANES):
        makespan = load(makespans, 0, column)
        price = select(less(makespan, edge), fill(edge, below), at)
        price = select(less(edge, makespan), fill(edge, above), price)
        store(costs.weights, 0, column, price * load(goal.weights, 0, column))
        store(costs.levels, 0, column, maximum(makespan, level))


@routine
def refresh(times: Times, costs: CostModel) -> bool:
    """Follow a change of the completions. False if the node's bound reaches the cutoff."""
    makespans, state = costs.makespans, costs.state[0]
    copy_row(makespans, 0, costs.floor, 0)
    raise_to_makespans(times, makespans)
    state.bound = goal_value(costs.goal, makespans, np.int64(0))
    # More conditions only delay jobs, and the objective never falls as a makespan grows.
    if state.bound >= state.cutoff:
        return False
    _set_prices(costs)
    return True


@routine
def extend_tails(system: System, times: Times, tails: np.ndarray) -> None:
    """Pass the tails of the jobs in `times.moved` back along the plain arcs.

    Where a cycle upsets the order, a duration is left out, which only weakens the estimates.
    """
    for place in range(len(tails) - 1, -1, -1):
        job = system.order[place]
        if not has(times.moved, 0, job):
            continue
        for k in range(list_members(system.plain, job, system.members)):
            earlier, rise = system.members[k], zeros(tails)
            for column in range(0, tails.shape[1], LANES):
                old = load(tails, earlier, column)
                new = load(tails, job, column) + load(times.durations, earlier, column)
                rise = maximum(new - old, rise)
                store(tails, earlier, column, maximum(old, new))
            if less(zeros(tails), rise):
                insert(times.moved, 0, earlier)


@search_kernel
def evaluate_node(system: System, times: Times, costs: CostModel) -> bool:
    """Derive times and costs from the stack. False if its bound reaches the cutoff."""
    rebuild(system)
    simulate(system, times)
    if not refresh(times, costs):
        return False
    for job in range(len(costs.tails)):
        copy_row(costs.tails, job, times.durations, job)
        insert(times.moved, 0, job)
    extend_tails(system, times, costs.tails)
    return True


@step
def overrun(costs: CostModel, job: int, start: Any, column: int) -> Any:
    """By how much the scenarios end after their levels, at least, if the job starts then."""
    return start + load(costs.tails, job, column) - load(costs.levels, 0, column)


@step
def trial_cost(times: Times, costs: CostModel) -> float:
    """The cost of a trial's makespans. Their excess over the level is left in `trial`."""
    makespans, cap = costs.trial, costs.state[0].cap
    copy_row(makespans, 0, costs.levels, 0)
    raise_to_makespans(times, makespans)
    cost = zeros(makespans)
    for column in range(0, makespans.shape[1], LANES):
        excess = minimum(load(makespans, 0, column) - load(costs.levels, 0, column), cap)
        store(makespans, 0, column, excess)
        cost = cost + excess * load(costs.weights, 0, column)
    return total(cost)
