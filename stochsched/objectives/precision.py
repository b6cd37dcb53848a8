"""Which floating-point type a proof is computed in, and how far its bounds can then be off.

A time is a sum along a path, under maxima and minima, which round nothing. So each job that takes
time adds at most one rounding to it. Single precision is twice as fast, and is used where that
stays within the tolerance and the statistic cannot magnify it.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import CVaR, Mean, Quantile

_MOST_JOBS, _MOST_SCENARIOS = 64, 4096
# Below this, the products of times and weights would lose digits to underflow.
_SHORTEST_SCALE = 1e-9
# For storing the durations and the weights, and for adding up the statistic.
_FURTHER_ROUNDINGS = 24


class Precision(NamedTuple):
    """`error` is the most by which a bound can be too high, as a share of it."""

    dtype: Any
    error: float


def precision_for(objective: Criterion, scenarios: Scenarios) -> Precision:
    """Single precision only for a statistic that moves by no larger a share than the makespans.

    That rules out `late`, which jumps at the deadline; a quantile with probabilities, which jumps
    when their sum is rounded; tardiness, which is a difference; and other measures.
    """
    statistic = objective.statistic if objective.measure.is_makespan else None
    longest = scenarios.durations.max(axis=1, initial=0.0)
    jobs, equally_likely = np.count_nonzero(longest), scenarios.probabilities is None
    is_smooth = type(statistic) in (Mean, CVaR) or (type(statistic) is Quantile and equally_likely)
    is_small = jobs <= _MOST_JOBS and len(scenarios) <= _MOST_SCENARIOS
    scales = scenarios.durations.max(axis=0, initial=0.0)
    is_tiny = ((scales > 0) & (scales < _SHORTEST_SCALE)).any()
    dtype = np.float32 if is_smooth and is_small and not is_tiny else np.float64
    return Precision(dtype, float((jobs + _FURTHER_ROUNDINGS) * np.finfo(dtype).eps / 2))
