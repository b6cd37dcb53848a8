"""Objectives on every job's completion, not only on the last.

They have no `value` of makespans, so no bound on makespans can be applied to them by mistake.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, runtime_checkable

import numpy as np

from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.instances.calendars.moments import time_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.monotonicity import WatchedObjective
from stochsched.objectives.statistics import objective_name
from stochsched.policies.policy import Policy, Schedules
from stochsched.users_code import ask_number

WEIGHTED = ("weighted-completion", "weighted-tardiness")
# An objective of one's own is given all completions at once.
MAX_COMPLETIONS = 100_000_000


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


class NotOfMakespans(UnsupportedError, AttributeError):
    """A rule asked for the value of makespans. `hasattr` still tells the kinds apart."""


@dataclass(frozen=True, eq=False)
class WeightedCost:
    """The mean of `settled` + Σ weight · max(0, completion − due).

    It has no `weights` and `due` until `for_project` gives it those of a project.
    """

    name: str
    weights: Any = None
    due: Any = None
    settled: float = 0.0

    def __str__(self) -> str:
        return self.name

    @property
    def value(self) -> NoReturn:
        raise NotOfMakespans(
            f"{self.name} is no function of the makespans. Use of_completions, or give the rule a "
            "method applies_to(objective) that leaves it out."
        )

    def costs(self, completions: np.ndarray) -> np.ndarray:
        """Each scenario's."""
        delays = np.maximum(completions - self.due[:, None], 0.0)
        return self.settled + np.einsum("j,js->s", self.weights, delays)

    def of_completions(self, completions: np.ndarray, probabilities: np.ndarray | None) -> float:
        costs = self.costs(completions)
        return float(costs.mean() if probabilities is None else costs @ probabilities)


def is_on_completions(objective: object) -> bool:
    """As `isinstance`, which is slow for a protocol."""
    return hasattr(objective, "of_completions")


def for_project(
    objective: Any, whole: Project, rest: Project, finishes: Mapping[int, float] | None = None
) -> Any:
    """The objective of the whole project, on the completions of the jobs of `rest`.

    That is the project itself, or what is left of it after these `finishes`.
    """
    if not is_on_completions(objective):
        return objective
    finishes = finishes or {}
    done, times = list(finishes), np.array(list(finishes.values()), dtype=float)
    left = [job for job in range(len(whole.jobs)) if job not in finishes]
    rows = [rest.index[whole.ids[job]] for job in left]
    if isinstance(objective, WeightedCost):
        weights, due = _weights_and_due(objective.name, whole)
        own = np.zeros((2, len(rest.jobs)))
        own[:, rows] = weights[left], due[left]
        settled = float(weights[done] @ np.maximum(times - due[done], 0.0))
        return WeightedCost(objective.name, own[0], own[1], settled)
    if rest.ids == whole.ids:
        return objective

    def of_the_whole(completions: np.ndarray, probabilities: np.ndarray | None) -> float:
        every = np.empty((len(whole.jobs), completions.shape[1]))
        every[left], every[done] = completions[rows], times[:, None]
        return objective.of_completions(every, probabilities)

    return _StandIn(objective, of_the_whole)


def _weights_and_due(name: str, project: Project) -> tuple[np.ndarray, np.ndarray]:
    weights = np.array([project.weights.get(id, 1) for id in project.ids], dtype=float)
    due = np.zeros(len(weights))
    if name == "weighted-completion":
        return weights, due
    if not project.due:
        raise InputError(
            f"{name} needs due times, and this project has none. Add a column due, or give "
            "Project(due=...)."
        )
    for id, moment in project.due.items():
        try:
            due[project.index[id]] = time_of(project, moment)
        except InputError as error:
            raise InputError(f"job {quoted(id)} is due on {moment}: {error.cause}") from None
    return weights * [id in project.due for id in project.ids], due


@dataclass
class _StandIn:
    given: Any
    of_completions: Callable[[np.ndarray, np.ndarray | None], float]

    def __str__(self) -> str:
        return objective_name(self.given)


class WatchedCompletions(WatchedObjective):
    """Watches an objective on completions, which it takes for one long row."""

    what = "completions"

    def __init__(self, given: Any, on_fall: Callable[[], object], jobs: int) -> None:
        super().__init__(given, on_fall)
        self._jobs = jobs

    def value(self, makespans: np.ndarray, probabilities: np.ndarray | None) -> float:
        raise NotOfMakespans(f"{self} is no function of the makespans.")

    def _call(self, times: np.ndarray, probabilities: np.ndarray | None) -> float:
        return ask_number(self.given.of_completions, times.reshape(self._jobs, -1), probabilities)

    def of_completions(self, completions: np.ndarray, probabilities: np.ndarray | None) -> float:
        return self._watch(completions.ravel(), probabilities)


class CompletionTally:
    """Takes in schedules block by block, and gives the objective of them all."""

    def __init__(self, objective: CompletionObjective) -> None:
        self.objective, self._failed, self._size = objective, False, 0
        self._parts: list[np.ndarray] = []

    def add(self, schedules: Schedules) -> None:
        self._failed |= bool(np.isinf(schedules.makespans).any())
        if isinstance(self.objective, WeightedCost):
            self._parts.append(self.objective.costs(schedules.completions))
            return
        self._size += schedules.completions.size
        if self._size > MAX_COMPLETIONS:
            raise InputError(
                f"an objective of your own takes up to {MAX_COMPLETIONS:,} completions. "
                "Give fewer --scenarios or --validate."
            )
        self._parts.append(schedules.completions.copy())

    @property
    def costs(self) -> np.ndarray | None:
        """Each scenario's, if the objective is their mean."""
        is_mean = isinstance(self.objective, WeightedCost) and not self._failed
        return np.concatenate(self._parts) if is_mean else None

    def value(self, probabilities: np.ndarray | None) -> float:
        """Infinite if a run broke a time lag."""
        if self._failed:
            return math.inf
        if (costs := self.costs) is not None:
            return float(np.average(costs, weights=probabilities))
        return checked_value(self.objective, np.hstack(self._parts), probabilities)


def checked_value(objective: Any, completions: np.ndarray, chances: np.ndarray | None) -> float:
    value = ask_number(objective.of_completions, completions, chances)
    if math.isnan(value):
        raise InputError(f"the objective {objective_name(objective)} returned NaN.")
    return value


def sample_value(objective: Any, project: Project, policy: Policy, scenarios: Scenarios) -> float:
    """A policy's value on a sample, for an objective on makespans or on completions."""
    if not is_on_completions(objective):
        makespans = policy.makespans(project, scenarios)
        return float(objective.value(makespans, scenarios.probabilities))
    run, tally = policy.runner(project, reuse=True), CompletionTally(objective)
    for block in scenarios.blocks():
        tally.add(run(block))
    return tally.value(scenarios.probabilities)
