"""The parameters of Beck and Wilson's algorithms. The defaults are the paper's."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stochsched.bounds.q_bound import q_value
from stochsched.errors import InputError
from stochsched.solvers.job_shop.q_problem import MAX_Q
from stochsched.solvers.job_shop.selection import level_of, sample_moments
from stochsched.solvers.job_shop.tabu import ELITES, TENURE
from stochsched.solvers.problem import Problem

_RANGES = {
    "k": (0, 6),
    "q_initial": (0, MAX_Q),
    "q_decrement": (0.001, MAX_Q),
    "q_value": (0, MAX_Q),
    "initial_share": (0.001, 1),
    "step": (0.001, math.inf),
    "tenure": (1, 10_000),
    "elites": (1, 1000),
}


@dataclass(frozen=True)
class ShopOptions:
    q_bound: bool = True

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name, None)
            if value is not None and not least <= value <= most:
                limits = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
                raise InputError(f"the option {name.replace('_', '-')} is {limits}, not {value}.")


@dataclass(frozen=True)
class Statistics(ShopOptions):
    statistics: Literal["exact", "published", "off"] = "exact"
    k: float = 2.0


@dataclass(frozen=True)
class Descending(Statistics):
    q_initial: float | None = None
    q_decrement: float = 0.05


@dataclass(frozen=True)
class FixedQ(ShopOptions):
    q: Literal["q0", "q1", "q2", "q3", "proved"] = "q2"
    q_value: float | None = None

    def durations(self, problem: Problem) -> tuple[float, np.ndarray]:
        """The value of q, and μ + qσ."""
        means, deviations = sample_moments(problem.scenarios)
        q = self.q_value
        if q is None:
            q = q_value(self.q, problem.project, deviations, level_of(problem.statistic))
        return q, means + q * deviations


@dataclass(frozen=True)
class Timed(FixedQ):
    initial_share: float = 0.1


@dataclass(frozen=True)
class Iterative(FixedQ):
    initial_share: float = 599 / 600
    step: float = 1.0


@dataclass(frozen=True)
class Tabu(FixedQ):
    tenure: int = TENURE
    elites: int = ELITES


@dataclass(frozen=True)
class TimedTabu(Tabu, Timed):
    """For tabu-tbs."""


@dataclass(frozen=True)
class IterativeTabu(Tabu, Iterative):
    """For tabu-i-bs."""
