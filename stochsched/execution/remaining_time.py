"""The law of the time that a running job still needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochsched.instances.uncertainty.laws import Discrete, Fixed, Law, open_unit

# With less chance than this of lasting so long, the law says nothing about what is left.
_LEAST_CHANCE = 1e-9


@dataclass(frozen=True)
class Remaining(Law):
    """The law of a duration less `spent`, given that it is longer than that."""

    whole: Law
    spent: float

    @cached_property
    def _passed(self) -> float:
        return float(self.whole.cdf(np.array(self.spent)))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        # The tanh-sinh rule copes with quantiles that are infinite at the level 1.
        steps = np.linspace(-3, 3, 193)
        inner = np.pi / 2 * np.sinh(steps)
        weights = np.cosh(steps) / np.cosh(inner) ** 2
        values = self.quantile((1 + np.tanh(inner)) / 2)
        mean = float(np.average(values, weights=weights))
        return mean, float(np.average((values - mean) ** 2, weights=weights))

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def variance(self) -> float:
        return self._moments[1]

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.whole.support
        return max(0.0, low - self.spent), high - self.spent

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return np.maximum(self.whole.cdf(durations + self.spent) - self._passed, 0) / (
            1 - self._passed
        )

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        whole = self.whole.quantile(open_unit(self._passed + (1 - self._passed) * levels))
        return np.maximum(whole - self.spent, 0)


def remaining_law(law: Law, spent: float) -> Law | None:
    """What is left of a job that has not finished after `spent`. None if it should have."""
    low, high = law.support
    chance = 1 - float(law.cdf(np.array(spent)))
    if chance < _LEAST_CHANCE:
        return None
    if low == high:
        return Fixed(high - spent)
    if isinstance(law, Discrete):
        outcomes = zip(law.values, law.probabilities, strict=True)
        return Discrete({value - spent: p / chance for value, p in outcomes if value > spent})
    return law if spent == 0 and chance == 1 else Remaining(law, spent)
