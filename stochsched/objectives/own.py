"""Users' own objectives, and how they become a statistic and a measure."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Protocol, Self, runtime_checkable

import numpy as np

from stochsched.errors import InputError, UnsupportedError
from stochsched.instances.project import Project
from stochsched.objectives.measures import Measure, rows_left
from stochsched.objectives.statistics import Statistic
from stochsched.phrases import phrase
from stochsched.users_code import ask_number

# An objective on completions is given all of them at once.
MAX_COMPLETIONS = 100_000_000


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
class CompletionObjective(Protocol):
    """A number to minimise, which must never fall when a job finishes later.

    `completions` has a row a job, in the project's order, and a column a scenario.
    `probabilities` is None where the scenarios are equally likely.

    Examples
    --------
    >>> import stochsched as ss
    >>> class SquaredCompletions:
    ...     def of_completions(self, completions, probabilities):
    ...         return (completions**2).sum(axis=0).mean()
    >>> project = ss.Project([ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)], {"crew": 1})
    >>> ss.solve(project, policy="job-based", objective=SquaredCompletions()).objective
    29.0
    """

    def of_completions(
        self, completions: np.ndarray, probabilities: np.ndarray | None
    ) -> float: ...


@dataclass(frozen=True, eq=False)
class OwnStatistic(Statistic):
    """Calls the `method` of the object that the user has `given`."""

    given: Any
    method: Callable[[np.ndarray, np.ndarray | None], float]

    def __str__(self) -> str:
        """The object's own text, or else the name of its class."""
        has_text = type(self.given).__str__ is not object.__str__
        return str(self.given) if has_text else type(self.given).__name__

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        if values.ndim > 1 and np.isinf(values[:1]).any():
            return math.inf  # A run that breaks a time lag has no completions to show.
        value = ask_number(self.method, values, probabilities)
        if math.isnan(value):
            raise InputError(f"the objective {self} returned NaN.")
        return value

    def in_units(self, scale: float, origin: float) -> Statistic:
        def of_scaled(values: np.ndarray, probabilities: np.ndarray | None) -> float:
            return self.value(origin + values / scale, probabilities)

        return OwnStatistic(self.given, of_scaled)


@dataclass(frozen=True, eq=False)
class EveryCompletion(Measure):
    """A scenario's value is a column: all completions, for a `CompletionObjective` to reduce.

    The jobs that are `left` have these `rows` in the schedules. The others have their `finishes`.
    """

    name = "completions"
    left: Any = ()
    rows: Any = ()
    finishes: Any = None

    def of_completions(self, completions: np.ndarray) -> np.ndarray:
        every = np.empty((len(self.left) + len(self.finishes), completions.shape[1]))
        every[self.left] = completions[self.rows]
        every[list(self.finishes)] = np.array(list(self.finishes.values()))[:, None]
        return every

    def check_count(self, scenarios: int) -> None:
        if scenarios * (len(self.left) + len(self.finishes)) > MAX_COMPLETIONS:
            raise InputError(
                f"an objective of your own takes up to {MAX_COMPLETIONS:,} completions. "
                + phrase("Give fewer {scenarios} or {validate}.")
            )

    def for_project(self, whole: Project, rest: Project, finishes: Mapping[int, float]) -> Self:
        left, rows = rows_left(whole, rest, finishes)
        return replace(self, left=left, rows=rows, finishes=dict(finishes))


class NotOfMakespans(UnsupportedError, AttributeError):
    """A rule asked for the value of makespans. `hasattr` still tells the kinds apart."""


@dataclass(frozen=True)
class CompletionsView:
    """A statistic of any measure but the makespan, as the `CompletionObjective` that rules see."""

    name: str
    of_completions: Callable[[np.ndarray, np.ndarray | None], float]

    def __str__(self) -> str:
        return self.name

    @property
    def value(self) -> NoReturn:
        raise NotOfMakespans(
            f"{self} is no function of the makespans. Use of_completions, or give the rule a "
            "method applies_to(objective) that leaves it out."
        )
