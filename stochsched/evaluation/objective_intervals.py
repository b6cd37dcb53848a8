"""Confidence intervals for an objective, from independent scenarios."""

import math

import numpy as np

from stochsched.evaluation.intervals import (
    Interval,
    excess_interval,
    mean_interval,
    quantile_interval,
    share_interval,
    student_interval,
)
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import CVaR, Late, Mean, Quantile, Statistic, Tardiness

# An interval for a tail's mean needs this many scenarios in the tail.
LEAST_TAIL = 15
_BATCHES = 20


def objective_interval(objective: Criterion, values: np.ndarray, value: float) -> Interval | None:
    """Given enough scenarios. There is none for a statistic of the user's own."""
    statistic = objective.statistic
    if isinstance(statistic, Quantile):
        return quantile_interval(np.sort(values), statistic.level)
    if isinstance(statistic, Late):
        return share_interval(round(value * len(values)), len(values))
    if value == math.inf:
        return None
    if isinstance(statistic, Mean):
        is_skewed = objective.measure.is_rare and not values.all()
        return excess_interval(values) if is_skewed else mean_interval(values)
    if isinstance(statistic, Tardiness):
        return excess_interval(statistic.delays(values))
    if isinstance(statistic, CVaR):
        # To first order the threshold's own error cancels, which leaves a mean.
        threshold = Quantile(statistic.level).value(values)
        excess = np.maximum(values - threshold, 0) / (1 - statistic.level)
        low, high = excess_interval(excess) if excess.any() else (0.0, 0.0)
        return threshold + low, threshold + high
    return None


def scenarios_needed(objective: Criterion, values: np.ndarray) -> int | None:
    """None if these are enough for an interval."""
    statistic, count = objective.statistic, values.shape[-1]
    if isinstance(statistic, CVaR):
        needed = math.ceil(round(LEAST_TAIL / (1 - statistic.level), 6))
        return needed if count < needed else None
    if isinstance(statistic, Tardiness):
        late = int(np.count_nonzero(statistic.delays(values)))
    elif isinstance(statistic, Mean) and objective.measure.is_rare and not values.all():
        late = int(np.count_nonzero(values))
    else:
        return None
    return math.ceil(LEAST_TAIL * count / max(1, late)) if late < LEAST_TAIL else None


def reach_of_difference(statistic: Statistic, first: np.ndarray, second: np.ndarray) -> float:
    """Half the width of an interval for the difference between two policies, on common scenarios.

    It is that of the differences within interleaved batches, which suits any statistic.
    """
    batches = min(_BATCHES, first.shape[-1])
    differences = np.array(
        [
            statistic.value(first[..., k::batches]) - statistic.value(second[..., k::batches])
            for k in range(batches)
        ]
    )
    low, high = student_interval(differences)
    return (high - low) / 2
