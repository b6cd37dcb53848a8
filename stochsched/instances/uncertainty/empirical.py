"""`--durations empirical`: a lognormal factor for the whole project, and another for each task."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from stochsched.errors import InputError
from stochsched.instances.uncertainty.laws import Fixed, Law, checked_duration

# With fewer finished projects than this, the spread between them is the built-in one.
LEAST_FOR_SPREAD = 3
ENOUGH_PROJECTS = 10
# A task's ratio counts as at most so many times its project's, or as little as the inverse.
_MOST_RATIO = 3.0


@dataclass(frozen=True)
class Lognormal(Law):
    """A duration whose logarithm is normal, with the deviation `sigma`."""

    median: float
    sigma: float

    def __post_init__(self) -> None:
        if not (checked_duration(self.median, "the median") > 0 and 0 < self.sigma <= 5):
            raise InputError("a lognormal law needs a median above 0, and a sigma in (0, 5].")

    @property
    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    @property
    def variance(self) -> float:
        return self.mean**2 * math.expm1(self.sigma**2)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return special.ndtr(np.log(np.maximum(durations / self.median, 1e-300)) / self.sigma)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return self.median * np.exp(self.sigma * special.ndtri(levels))


@dataclass(frozen=True)
class Empirical:
    """A duration is its plan, times the project's factor, times its own factor of mean 1.

    `factor` is the median of the project's factor. The spreads are deviations of logarithms. The
    product is exactly a lognormal law for each task, with one correlation between all of them.
    """

    factor: float
    project_spread: float
    task_spread: float
    projects: int

    def __call__(self, planned: float) -> Law:
        median = planned * self.factor * math.exp(-(self.task_spread**2) / 2)
        sigma = math.hypot(self.project_spread, self.task_spread)
        return Lognormal(median, sigma) if planned > 0 and sigma > 1e-9 else Fixed(median)

    @property
    def correlation(self) -> float:
        whole = self.project_spread**2 + self.task_spread**2
        return self.project_spread**2 / whole if whole > 1e-18 else 0.0

    def __str__(self) -> str:
        reach = float(special.ndtri(0.9))
        low, high = (self.factor * math.exp(s * reach * self.project_spread) for s in (-1, 1))
        return (
            f"Durations are fitted to {self.projects} finished project{'s' * (self.projects > 1)}: "
            f"four times in five the whole project's work takes {low:.2f} to {high:.2f} times its "
            f"plan, and each task varies by about {self.task_spread:.0%} around that."
        )


# Fitted to 27 projects of Batselier and Vanhoucke (2015). `python -m studies.backtest` prints it.
BUILT_IN = Empirical(1.028, 0.124, 0.298, 27)


class Finished(NamedTuple):
    """The planned and the actual durations of one project's tasks, all planned above zero."""

    planned: np.ndarray
    actual: np.ndarray


def fit(history: Sequence[Finished]) -> Empirical:
    """A random-effects fit (DerSimonian and Laird 1986) to the projects' total overruns.

    A small project's total also varies by its tasks' own luck, which is taken out.
    """
    task_spread = float(np.median([_task_spread(one) for one in history]))
    totals = np.array([math.log(one.actual.sum() / one.planned.sum()) for one in history])
    shares = np.array([((one.planned / one.planned.sum()) ** 2).sum() for one in history])
    luck = math.expm1(task_spread**2) * shares + 1e-12
    between = BUILT_IN.project_spread**2
    if len(history) >= LEAST_FOR_SPREAD:
        weights = 1 / luck
        scatter = weights @ (totals - np.average(totals, weights=weights)) ** 2
        scale = weights.sum() - weights @ weights / weights.sum()
        between = max(0.0, (scatter - len(history) + 1) / scale)
    factor = math.exp(np.average(totals, weights=1 / (luck + between)))
    return Empirical(factor, math.sqrt(between), task_spread, len(history))


def _task_spread(one: Finished) -> float:
    """Long tasks count more, and ratios are capped: a one-hour task may stay open for months."""
    ratios = one.actual / one.planned * (one.planned.sum() / one.actual.sum())
    logs = np.log(ratios.clip(1 / _MOST_RATIO, _MOST_RATIO))
    centred = logs - np.average(logs, weights=one.planned)
    return math.sqrt(np.average(centred**2, weights=one.planned))
