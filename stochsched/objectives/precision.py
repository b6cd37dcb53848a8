"""Which floating-point type a proof is computed in, and how far its bounds can then be off.

A time is a sum along a path, under maxima and minima, which round nothing. So each job that takes
time adds at most one rounding to it. Single precision is twice as fast, and is used where that
stays within the tolerance and the statistic cannot magnify it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.arcs import Arc
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import CVaR, Mean, Quantile

# With the share by which ties are pruned, these stay within the tolerance of a proof.
_MOST_JOBS, _MOST_ROUNDINGS, _MOST_SCENARIOS = 64, 112, 4096
# Below this, the products of times and weights would lose digits to underflow.
_SHORTEST_SCALE = 1e-9
# As a logarithm. Beyond it, costs could underflow or overflow.
_WIDEST_WEIGHT = 20
# For storing the durations and the weights, and for adding up the statistic.
_FURTHER_ROUNDINGS = 24


class Precision(NamedTuple):
    """`error` is the most by which a bound can be too high, as a share of it."""

    dtype: Any
    error: float

    def as_floor(self, makespans: np.ndarray) -> np.ndarray:
        """A row of lanes. Rounding must not lift a floor above a makespan that meets it."""
        share = 1 - (3e-7 if self.dtype == np.float32 else 1e-12)
        return padded(share * makespans[None], self.dtype)[0]


def precision_for(
    objective: Criterion, scenarios: Scenarios, arcs: Sequence[Sequence[Arc]] = ()
) -> Precision:
    """Single precision only for an objective that moves by no larger a share than the times.

    That rules out `late`, which jumps at the deadline; a quantile with probabilities, which jumps
    when their sum is rounded; and tardiness, which is a difference. So is a job's cost if it has a
    due time, or if a lag from a start may make it finish long before the job that it follows.
    """
    statistic, costs = objective.statistic, objective.measure.costs
    longest = scenarios.durations.max(axis=1, initial=0.0)
    jobs, equally_likely = np.count_nonzero(longest), scenarios.probabilities is None
    is_smooth = type(statistic) in (Mean, CVaR) or (type(statistic) is Quantile and equally_likely)
    # A path enters a job once. A lag then adds a rounding, and another if it counts from a start.
    by_lags = [max((2 if a.from_start else a.delay > 0 for a in own), default=0) for own in arcs]
    roundings = jobs + sum(by_lags) + _FURTHER_ROUNDINGS
    if costs:
        roundings += np.count_nonzero(costs.weights)
        is_smooth &= not (costs.due.any() or 2 in by_lags)
        is_smooth &= bool((abs(np.log(costs.weights[costs.weights > 0])) < _WIDEST_WEIGHT).all())
    is_small = (
        jobs <= _MOST_JOBS and roundings <= _MOST_ROUNDINGS and len(scenarios) <= _MOST_SCENARIOS
    )
    scales = scenarios.durations.max(axis=0, initial=0.0)
    is_tiny = ((scales > 0) & (scales < _SHORTEST_SCALE)).any()
    is_known = objective.measure.is_makespan or costs is not None
    dtype = np.float32 if is_known and is_smooth and is_small and not is_tiny else np.float64
    return Precision(dtype, float(roundings * np.finfo(dtype).eps / 2))
