"""Objectives: each turns the makespans of a sample into one number to minimise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.project import Project
from stochsched.policies.policy import Policy

# A makespan within this share of a deadline meets it, so that rounding never makes a run late.
# It is no round number, since decimal durations could add up to a round one exactly.
DEADLINE_GRACE = 1.0001e-6
# Tardiness does not jump at the deadline, so it forgives only the rounding of double precision.
_TARDINESS_GRACE = 1e-12


@runtime_checkable
class Objective(Protocol):
    """A number to minimise, which must never fall when a makespan grows.

    `probabilities` is None where the scenarios are equally likely.

    Examples
    --------
    >>> import stochsched as ss
    >>> class Worst:
    ...     def value(self, makespans, probabilities):
    ...         return makespans.max()
    >>> isinstance(Worst(), ss.Objective)
    True
    """

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None) -> float: ...


@runtime_checkable
class PolicyObjective(Protocol):
    """An objective that is computed from the policy and the laws, not from a sample."""

    def of_policy(self, project: Project, policy: Policy) -> float: ...


@dataclass(frozen=True)
class Mean:
    """The expected makespan."""

    def __str__(self) -> str:
        return "mean"

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        return float(np.average(makespans, weights=probabilities))


@dataclass(frozen=True)
class Quantile:
    """The least makespan that is kept with probability `level`: of N, the ⌈level · N⌉-th."""

    level: float

    def __post_init__(self) -> None:
        if not 0 < self.level <= 1:
            raise InputError("a quantile's level must be above 0 and at most 1, such as 0.95.")

    def __str__(self) -> str:
        return f"quantile:{self.level:.15g}"

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        if probabilities is None:
            place = quantile_rank(self.level, len(makespans)) - 1
            return float(np.partition(makespans, place)[place])
        order = np.argsort(makespans)
        reached = np.cumsum(probabilities[order])[:-1]
        return float(makespans[order[np.searchsorted(reached, self.level - 1e-12)]])


@dataclass(frozen=True)
class CVaR:
    """The mean of the worst 1 − `level` of the makespans (Rockafellar and Uryasev, 2000)."""

    level: float

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError("the level of cvar must lie between 0 and 1, such as 0.9.")

    def __str__(self) -> str:
        return f"cvar:{self.level:.15g}"

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        threshold = Quantile(self.level).value(makespans, probabilities)
        if threshold == math.inf:
            return threshold
        excess = np.average(np.maximum(makespans - threshold, 0), weights=probabilities)
        return float(threshold + excess / (1 - self.level))


@dataclass(frozen=True)
class _WithDeadline:
    deadline: float

    def __post_init__(self) -> None:
        if not 0 <= self.deadline < 1e30:
            raise InputError("a deadline must be a finite time of zero or more.")


class Late(_WithDeadline):
    """The probability of finishing after the deadline."""

    def __str__(self) -> str:
        return f"late:{self.deadline:.15g}"

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        late = makespans > self.deadline * (1 + DEADLINE_GRACE)
        return float(np.average(late, weights=probabilities))


class Tardiness(_WithDeadline):
    """The expected time by which the deadline is missed."""

    def __str__(self) -> str:
        return f"tardiness:{self.deadline:.15g}"

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        return float(np.average(self.delays(makespans), weights=probabilities))

    def delays(self, makespans: np.ndarray) -> np.ndarray:
        is_late = makespans > self.deadline * (1 + _TARDINESS_GRACE)
        return np.where(is_late, makespans - self.deadline, 0.0)


def tail_of(
    objective: object, makespans: np.ndarray, probabilities: np.ndarray | None = None
) -> np.ndarray:
    """For each scenario, whether the objective looks at it."""
    if isinstance(objective, Quantile | CVaR):
        return makespans >= Quantile(objective.level).value(makespans, probabilities)
    if isinstance(objective, _WithDeadline):
        return makespans > objective.deadline * (1 + DEADLINE_GRACE)
    return np.ones(len(makespans), dtype=bool)


def quantile_rank(level: float, count: int) -> int:
    """⌈level · count⌉, undisturbed by rounding such as 0.07 · 100 > 7."""
    return max(1, math.ceil(level * count * (1 - 1e-14)))


def objective_name(objective: object) -> str:
    """An objective's own text, or else the name of its class."""
    has_text = type(objective).__str__ is not object.__str__
    return str(objective) if has_text else type(objective).__name__


_WITH_PARAMETER: dict[str, tuple[Callable[[float], Objective], str]] = {
    "quantile": (Quantile, "0.95"),
    "cvar": (CVaR, "0.9"),
    "late": (Late, "60"),
    "tardiness": (Tardiness, "60"),
}


def parse_objective(given: str | Objective) -> Objective:
    """Read `mean`, `quantile:0.95`, `cvar:0.9`, `late:DEADLINE` or `tardiness:DEADLINE`."""
    if not isinstance(given, str):
        if not isinstance(given, Objective):
            raise InputError(
                "an objective needs a method value(makespans, probabilities), or "
                "of_completions(completions, probabilities)."
            )
        return given
    name, colon, parameter = "".join(given.lower().split()).partition(":")
    place = f"objective {quoted(given)}"
    if name == "mean" and not colon:
        return Mean()
    if name not in _WITH_PARAMETER:
        raise InputError(
            "the objectives are mean, quantile:LEVEL, cvar:LEVEL, late:DEADLINE, "
            "tardiness:DEADLINE, weighted-completion, weighted-tardiness, robust:EPSILON and "
            "worst-case-mean."
            + suggestion(
                name,
                ["mean", *_WITH_PARAMETER, "robust", "weighted-completion", "weighted-tardiness"],
            ),
            place,
        )
    kind, example = _WITH_PARAMETER[name]
    try:
        return kind(float(parameter))
    except InputError as error:
        raise InputError(error.cause, place) from None
    except ValueError:
        raise InputError(f"give a number, as in {name}:{example}.", place) from None
