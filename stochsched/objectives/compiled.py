"""The built-in statistics in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.calendars.moments import DEADLINE_GRACE
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    LANES,
    at_most,
    fill,
    greatest,
    lane_matrix,
    least,
    less,
    load,
    maximum,
    minimum,
    select,
    total,
    zeros,
)
from stochsched.objectives.measures import JobCosts
from stochsched.objectives.precision import Precision
from stochsched.objectives.statistics import (
    CVaR,
    Late,
    Mean,
    Quantile,
    Statistic,
    Tardiness,
    quantile_rank,
)

MEAN, TARDINESS, LATE, QUANTILE, CVAR = range(5)

# Sums leave single precision this often, so that rounding does not grow with the sample.
_RUN = 16 * LANES
# For heuristics, which prove nothing.
_ROUGH = Precision(np.float32, 0.0)


class Goal(NamedTuple):
    """A statistic on one sample. `weights` is a lane matrix of one row, zero in spare lanes."""

    kind: int
    parameter: float
    weights: np.ndarray
    total_weight: float
    quantile_weight: float


def is_built_in(statistic: Statistic) -> bool:
    return type(statistic) in (Mean, Tardiness, Late, Quantile, CVaR)


def goal_of(
    statistic: Statistic, scenarios: Scenarios, precision: Precision = _ROUGH
) -> Goal | None:
    """None for a user's own statistic, which only Python can evaluate.

    Where the statistic jumps, a doubt is settled for the lower value, so that bounds stay valid.
    """
    weights = lane_matrix(1, len(scenarios), precision.dtype)
    chances = scenarios.probabilities
    weights[0, : len(scenarios)] = 1 if chances is None else chances / chances.max()
    whole = float(weights.sum(dtype=float))
    if type(statistic) is Mean:
        return Goal(MEAN, 0.0, weights, whole, 0.0)
    if type(statistic) is Tardiness:
        return Goal(TARDINESS, float(statistic.deadline), weights, whole, 0.0)
    if type(statistic) is Late:
        latest = statistic.deadline * (1 + DEADLINE_GRACE) * (1 + 2 * precision.error)
        return Goal(LATE, latest, weights, whole, 0.0)
    if type(statistic) is Quantile or type(statistic) is CVaR:
        level = float(statistic.level)
        if chances is None:
            needed = float(quantile_rank(level, len(scenarios)))
        else:
            doubt = 5e-7 if precision.dtype == np.float32 else 2.0**-52 * len(scenarios)
            needed = whole * (1 - (1 - level) * (1 + doubt) - 1e-12)
        return Goal(
            QUANTILE if type(statistic) is Quantile else CVAR, level, weights, whole, needed
        )
    return None


def terms_of(costs: JobCosts, dtype: np.dtype) -> np.ndarray:
    """Each job's `weight` and `due` time, in that precision."""
    terms = np.zeros(len(costs.weights), [("weight", dtype), ("due", dtype)])
    terms["weight"], terms["due"] = costs.weights, costs.due
    return terms


@step
def _mean_excess(goal: Goal, makespans: np.ndarray, row: int, threshold: float) -> float:
    whole = 0.0
    for first in range(0, makespans.shape[1], _RUN):
        part = zeros(makespans)
        for column in range(first, min(first + _RUN, makespans.shape[1]), LANES):
            excess = maximum(load(makespans, row, column) - threshold, 0)
            part = part + excess * load(goal.weights, 0, column)
        whole += total(part)
    return whole / goal.total_weight


@step
def _share_above(goal: Goal, makespans: np.ndarray, row: int, threshold: float) -> float:
    whole = 0.0
    for column in range(0, makespans.shape[1], LANES):
        above = less(fill(zeros(makespans), threshold), load(makespans, row, column))
        whole += total(select(above, load(goal.weights, 0, column), 0))
    return whole / goal.total_weight


@step
def _quantile(goal: Goal, makespans: np.ndarray, row: int) -> float:
    """Bisect on values, snapping both ends to makespans that occur."""
    zero = zeros(makespans)
    lowest = highest = load(makespans, row, 0)
    for column in range(LANES, makespans.shape[1], LANES):
        lowest = minimum(lowest, load(makespans, row, column))
        highest = maximum(highest, load(makespans, row, column))
    low, high = least(lowest), greatest(highest)
    while low < high:
        middle = least(fill(zero, 0.5 * low + 0.5 * high))
        if middle >= high:
            middle = low
        # Weighing the upper tail keeps its small probabilities from being rounded away.
        weight, below, above = goal.total_weight, zero, fill(zero, np.inf)
        for first in range(0, makespans.shape[1], _RUN):
            part = zero
            for column in range(first, min(first + _RUN, makespans.shape[1]), LANES):
                values = load(makespans, row, column)
                kept = at_most(values, middle)
                part = part + select(~kept, load(goal.weights, 0, column), 0)
                below = maximum(below, select(kept, values, 0))
                above = minimum(above, select(~kept, values, np.inf))
            weight -= total(part)
        if weight >= goal.quantile_weight:
            high = greatest(below)
        else:
            low = least(above)
    return low


@kernel
def goal_value(goal: Goal, makespans: np.ndarray, row: int) -> float:
    """The statistic of one row of a lane matrix of finite makespans."""
    if goal.kind == LATE:
        return _share_above(goal, makespans, row, goal.parameter)
    threshold = goal.parameter
    if goal.kind >= QUANTILE:
        threshold = _quantile(goal, makespans, row)
        if goal.kind == QUANTILE:
            return threshold
    excess = _mean_excess(goal, makespans, row, threshold)
    return threshold + excess / (1 - goal.parameter) if goal.kind == CVAR else excess
