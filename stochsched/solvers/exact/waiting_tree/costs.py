"""How far the scenarios' values may rise before a node reaches the cutoff.

A value is the makespan, or a sum of the jobs' costs. At a node, every statistic of the values has
a lower bound of one form: each scenario costs its weight for each unit by which its value exceeds
its level, up to a cap, and the costs must stay below the gap to the incumbent.

| Statistic | Level | Weight | Cap |
| --- | --- | --- | --- |
| mean, tardiness | the value, or a later deadline | the probability | none |
| CVaR | the value | the share in the node's worst tail | none |
| late | the deadline | the probability, if not late yet | the least step |
| quantile | the cutoff | the probability, if below the cutoff | the least step |
"""

from typing import Any

import numpy as np

from stochsched.jit.bitsets import clear, has, insert, size_of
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
from stochsched.objectives.compiled import CVAR, LATE, QUANTILE, Goal, goal_value, terms_of
from stochsched.objectives.measures import JobCosts
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.exact.waiting_tree.slopes import added_cost, cost_of, find_slopes
from stochsched.solvers.exact.waiting_tree.system import System
from stochsched.solvers.exact.waiting_tree.tails import extend_tails, raise_to_makespans
from stochsched.solvers.exact.waiting_tree.times import Times

# `rate` is what a cost adds to `bound`: nothing for a quantile. `rounding` is the share by which
# a sum of costs can be too high.
_STATE = np.dtype(
    [(name, "f8") for name in ("cutoff", "bound", "gap_to_incumbent", "cap", "rate", "rounding")]
    + [("trial_cost", "f8")]
)


class CostModel(Struct):
    """Lane matrices, of one row but for `tails`. No policy's values are below `floor`.

    For a sum, `terms` has each job's weight and due time, `floor` is the part that is settled, and
    `tails` holds the slopes. `trial` is scratch, and `simulator` has the address of that kernel.
    """

    goal: Goal
    terms: np.ndarray | None
    state: np.ndarray
    floor: np.ndarray
    values: np.ndarray
    levels: np.ndarray
    weights: np.ndarray
    trial: np.ndarray
    tails: np.ndarray
    simulator: np.ndarray


def new_cost_model(goal: Goal, jobs: int, costs: JobCosts | None = None) -> CostModel:
    width, dtype = goal.weights.shape[1], goal.weights.dtype
    state, terms = np.zeros(1, _STATE), None if costs is None else terms_of(costs, dtype)
    state["rounding"] = (width / LANES + 8 + jobs * (costs is not None)) * np.finfo(dtype).eps
    floor, values, levels, weights, trial = np.split(lane_matrix(5, width, dtype), 5)
    tails = lane_matrix(jobs, width, dtype)
    return CostModel(
        goal, terms, state, floor, values, levels, weights, trial, tails, np.zeros(1, np.int64)
    )


@step
def _weight_from(goal: Goal, values: np.ndarray, threshold: float) -> tuple[float, float]:
    """The weight of the values above a threshold, and of those that equal it."""
    above, equal, edge = 0.0, 0.0, fill(zeros(values), threshold)
    for column in range(0, values.shape[1], LANES):
        value, weight = load(values, 0, column), load(goal.weights, 0, column)
        above += total(select(less(edge, value), weight, 0))
        equal += total(select(at_most(edge, value) & at_most(value, edge), weight, 0))
    return above, equal


@step
def _set_prices(costs: CostModel) -> None:
    goal, values, state = costs.goal, costs.values, costs.state[0]
    gap, state.cap, state.rate = state.cutoff - state.bound, np.inf, 1.0
    # The weights of the scenarios that end above, at and below the threshold.
    threshold, level = 0.0, goal.parameter
    above = at = below = 1 / goal.total_weight
    if goal.kind == CVAR:
        as_quantile = Goal(QUANTILE, 0.0, goal.weights, goal.total_weight, goal.quantile_weight)
        threshold, level = goal_value(as_quantile, values, 0), 0.0
        beyond, tied = _weight_from(goal, values, threshold)
        above, below = above / (1 - goal.parameter), 0.0
        at = min(above, max(0.0, 1 - beyond * above) / max(tied, 1e-30))
    elif goal.kind == QUANTILE or goal.kind == LATE:
        threshold = level = state.cutoff if goal.kind == QUANTILE else goal.parameter
        state.cap = max(level * 1e-8, 1e-20)
        above, at, below = 0.0, at / state.cap, below / state.cap
        if goal.kind == QUANTILE:
            spare = goal.total_weight - goal.quantile_weight - _weight_from(goal, values, level)[0]
            gap, state.rate = max(0.0, spare) / goal.total_weight + 1e-5, 0.0
    state.gap_to_incumbent = gap * (1 + state.rounding)
    state.rate *= 1 - state.rounding
    edge = fill(zeros(values), threshold)
    for column in range(0, values.shape[1], LANES):
        value = load(values, 0, column)
        price = select(less(value, edge), fill(edge, below), at)
        price = select(less(edge, value), fill(edge, above), price)
        store(costs.weights, 0, column, price * load(goal.weights, 0, column))
        store(costs.levels, 0, column, maximum(value, level))


@step
def _measure(terms: np.ndarray | None, times: Times, values: np.ndarray) -> None:
    """From the floor to the node's values."""
    if terms is None:
        raise_to_makespans(times, values)
        return
    for job in range(len(terms)):
        for column in range(0, values.shape[1], LANES):
            cost = cost_of(terms, job, load(times.completions, job, column))
            store(values, 0, column, load(values, 0, column) + cost)


@routine
def refresh(times: Times, costs: CostModel) -> bool:
    """Follow a change of the completions. False if the node's bound reaches the cutoff."""
    state = costs.state[0]
    copy_row(costs.values, 0, costs.floor, 0)
    _measure(costs.terms, times, costs.values)
    state.bound = goal_value(costs.goal, costs.values, 0)
    # More conditions only delay jobs, and the objective never falls when one finishes later.
    if state.bound >= state.cutoff:
        return False
    _set_prices(costs)
    return True


@step
def _update_tails(
    terms: np.ndarray | None, system: System, times: Times, tails: np.ndarray, entry: int
) -> None:
    if terms is not None:
        find_slopes(system, times, terms, tails)
    elif entry < 0 or size_of(system.for_any, entry) == 1:
        clear(times.moved, 0)
        for job in range(len(tails)):
            if entry < 0:
                copy_row(tails, job, times.durations, job)
            if entry < 0 or job == system.entries[entry].job:
                insert(times.moved, 0, job)
        extend_tails(system, times, tails)


@routine
def follow_times(system: System, times: Times, costs: CostModel, entry: int) -> bool:
    """After this entry has delayed a job, or all times are new if it is negative."""
    if not refresh(times, costs):
        return False
    _update_tails(costs.terms, system, times, costs.tails, entry)
    return True


@step
def _overrun(
    terms: np.ndarray | None, times: Times, costs: CostModel, job: int, start: Any, column: int
) -> Any:
    tail, level = load(costs.tails, job, column), load(costs.levels, 0, column)
    if terms is None:
        return start + tail - level
    late = start + load(times.durations, job, column) - load(times.completions, job, column)
    return load(costs.values, 0, column) - level + tail * late


@step
def overrun(times: Times, costs: CostModel, job: int, start: Any, column: int) -> Any:
    """By how much the values exceed their levels, at least, if the job starts then."""
    return _overrun(costs.terms, times, costs, job, start, column)


@step
def _find_excess(terms: np.ndarray | None, times: Times, costs: CostModel) -> None:
    excess = costs.trial
    if terms is None:
        copy_row(excess, 0, costs.levels, 0)
        raise_to_makespans(times, excess)
    for column in range(0, excess.shape[1], LANES):
        value = load(excess if terms is None else costs.values, 0, column)
        store(excess, 0, column, value - load(costs.levels, 0, column))
    if terms is not None:
        for job in range(len(terms)):
            for column in range(0, excess.shape[1] * has(times.moved, 0, job), LANES):
                more = added_cost(terms, times, job, column)
                store(excess, 0, column, load(excess, 0, column) + more)


@step
def trial_cost(times: Times, costs: CostModel) -> float:
    """The cost of a trial's values. Their excess over the level is left in `trial`."""
    _find_excess(costs.terms, times, costs)
    cost, cap = zeros(costs.trial), costs.state[0].cap
    for column in range(0, costs.trial.shape[1], LANES):
        excess = minimum(maximum(load(costs.trial, 0, column), 0), cap)
        store(costs.trial, 0, column, excess)
        cost = cost + excess * load(costs.weights, 0, column)
    return total(cost)
