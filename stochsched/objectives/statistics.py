"""Statistics: each turns a measure's values in a sample into one number to minimise."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stochsched.errors import InputError
from stochsched.instances.calendars.moments import DEADLINE_GRACE
from stochsched.instances.project import Project
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule

# Tardiness does not jump at the deadline, so it forgives only the rounding of double precision.
_TARDINESS_GRACE = 1e-12


class Statistic(ABC):
    """It never falls when a value grows. `probabilities` is None for equally likely scenarios."""

    # Whether it is the mean of some function of each value, so that a sample's is unbiased.
    is_average = False

    @abstractmethod
    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float: ...

    def least(self, values: np.ndarray, probabilities: np.ndarray | None) -> float:
        """The least that it can be, if no scenario's value is below these."""
        return self.value(values, probabilities)

    def floor(self, project: Project) -> float:
        """A lower bound that follows from the laws alone, for every policy."""
        return -math.inf

    def tail(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> np.ndarray:
        """For each scenario, whether the statistic looks at it."""
        return np.ones(values.shape[-1], dtype=bool)

    def in_units(self, scale: float, origin: float) -> "Statistic":
        """One that ranks samples as this does, given scale · (value − origin) for each value."""
        return self


class Guarantee(Statistic):
    """A statistic of the makespan that is computed from a policy and the laws, with no sample."""

    @abstractmethod
    def of_policy(self, project: Project, policy: Policy) -> float: ...

    @abstractmethod
    def scorer(self, project: Project, order: Any, stopping: StoppingRule) -> Callable[[], float]:
        """A function that values a `PartialOrder` as it then stands, never below `of_policy`."""

    def causes(self, project: Project, policy: Policy) -> tuple[str, ...] | None:
        """The jobs whose overruns bring the value about, if one scenario does."""
        return None

    def bounding_durations(self, project: Project) -> np.ndarray:
        """Jobs × scenarios, in none of which a policy's makespan is above its guarantee."""
        return project.means[:, None]

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        """Of the makespans for the `bounding_durations`, which is a lower bound."""
        return float(values.max())


@dataclass(frozen=True)
class Mean(Statistic):
    is_average = True

    def __str__(self) -> str:
        return "mean"

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        return float(np.average(values, weights=probabilities))


@dataclass(frozen=True)
class Quantile(Statistic):
    """The least value that is kept with probability `level`: of N, the ⌈level · N⌉-th."""

    level: float

    def __post_init__(self) -> None:
        if not 0 < self.level <= 1:
            raise InputError("a quantile's level must be above 0 and at most 1, such as 0.95.")

    def __str__(self) -> str:
        return f"quantile:{self.level:.15g}"

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        if probabilities is None:
            place = quantile_rank(self.level, len(values)) - 1
            return float(np.partition(values, place)[place])
        order = np.argsort(values)
        reached = np.cumsum(probabilities[order])[:-1]
        return float(values[order[np.searchsorted(reached, self.level - 1e-12)]])

    def tail(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> np.ndarray:
        return values >= self.value(values, probabilities)


@dataclass(frozen=True)
class CVaR(Statistic):
    """The mean of the worst 1 − `level` of the values (Rockafellar and Uryasev, 2000)."""

    level: float

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError("the level of cvar must lie between 0 and 1, such as 0.9.")

    def __str__(self) -> str:
        return f"cvar:{self.level:.15g}"

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        threshold = Quantile(self.level).value(values, probabilities)
        if threshold == math.inf:
            return threshold
        excess = np.average(np.maximum(values - threshold, 0), weights=probabilities)
        return float(threshold + excess / (1 - self.level))

    def tail(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> np.ndarray:
        return Quantile(self.level).tail(values, probabilities)


@dataclass(frozen=True)
class _WithDeadline(Statistic):
    is_average = True
    deadline: float

    def __post_init__(self) -> None:
        if not 0 <= self.deadline < 1e30:
            raise InputError("a deadline must be a finite time of zero or more.")

    def tail(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> np.ndarray:
        return values > self.deadline * (1 + DEADLINE_GRACE)

    def in_units(self, scale: float, origin: float) -> Statistic:
        return type(self)(max(0.0, scale * (self.deadline - origin)))


class Late(_WithDeadline):
    """The probability of finishing after the deadline."""

    def __str__(self) -> str:
        return f"late:{self.deadline:.15g}"

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        return float(np.average(self.tail(values), weights=probabilities))


class Tardiness(_WithDeadline):
    """The expected time by which the deadline is missed."""

    def __str__(self) -> str:
        return f"tardiness:{self.deadline:.15g}"

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        return float(np.average(self.delays(values), weights=probabilities))

    def delays(self, values: np.ndarray) -> np.ndarray:
        is_late = values > self.deadline * (1 + _TARDINESS_GRACE)
        return np.where(is_late, values - self.deadline, 0.0)


def quantile_rank(level: float, count: int) -> int:
    """⌈level · count⌉, undisturbed by rounding such as 0.07 · 100 > 7."""
    return max(1, math.ceil(level * count * (1 - 1e-14)))
