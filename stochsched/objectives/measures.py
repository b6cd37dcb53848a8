"""Measures: each turns a scenario's schedule into one number, of which a statistic is taken."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.instances.calendars.moments import time_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.cost_sampling import Outlays
from stochsched.objectives.costing import costing_of
from stochsched.phrases import phrase
from stochsched.policies.policy import Schedules


class JobCosts(NamedTuple):
    """`settled` + Σ weight · max(0, completion − due): the form that kernels can add up."""

    weights: np.ndarray
    due: np.ndarray
    settled: float = 0.0


class Run(NamedTuple):
    """Some scenarios of a project in one choice of modes, and what a policy does in them."""

    project: Project
    durations: np.ndarray
    schedules: Schedules
    outlays: Outlays | None


class Measure(ABC):
    """Bounds, rules and searches ask a measure what holds for it.

    It `is_regular` if it never falls when a job finishes later, which every bound and dominance
    rule assumes. If it `is_makespan`, the bounds on makespans hold too, and its unit is time.
    """

    name: str
    is_regular = True
    is_makespan = False
    # Whether `for_project` gives it `costs`.
    is_sum = False
    # Whether it is in money. It then rises with the makespan, which searches take in its place.
    is_priced = False
    # Whether it is zero in most runs and large in a few, so that its mean is hard to estimate.
    is_rare = False
    costs: JobCosts | None = None

    @abstractmethod
    def of_completions(self, completions: np.ndarray) -> np.ndarray:
        """From jobs × scenarios to a value a scenario."""

    def of(self, schedules: Schedules) -> np.ndarray:
        """A run that breaks a time lag has an infinite value."""
        values = self.of_completions(schedules.completions)
        return np.where(np.isinf(schedules.makespans), np.inf, values)

    def of_run(self, run: Run) -> np.ndarray:
        """For a measure that needs more than the times."""
        return self.of(run.schedules)

    def check_count(self, scenarios: int) -> None:  # noqa: B027
        """Refuse so many scenarios if their values would not fit in memory."""

    def for_project(self, whole: Project, rest: Project, finishes: Mapping[int, float]) -> Self:
        """The measure of the whole project, given the completions of the jobs of `rest`.

        That is the project itself, or what is left of it after these `finishes`.
        """
        return self


@dataclass(frozen=True)
class Makespan(Measure):
    name = "makespan"
    is_makespan = True

    def of_completions(self, completions: np.ndarray) -> np.ndarray:
        return completions.max(axis=0, initial=0.0)

    def of(self, schedules: Schedules) -> np.ndarray:
        return schedules.makespans


@dataclass(frozen=True, eq=False)
class WeightedCompletion(Measure):
    """It has `costs` once `for_project` has given it those of a project."""

    name, is_sum = "weighted-completion", True
    costs: JobCosts | None = None

    def of_completions(self, completions: np.ndarray) -> np.ndarray:
        assert self.costs
        weights, due, settled = self.costs
        return settled + np.einsum("j,js->s", weights, np.maximum(completions - due[:, None], 0.0))

    def for_project(self, whole: Project, rest: Project, finishes: Mapping[int, float]) -> Self:
        weights, due = self._weights_and_due(whole)
        done, (left, rows) = list(finishes), rows_left(whole, rest, finishes)
        own = np.zeros((2, len(rest.jobs)))
        own[:, rows] = weights[left], due[left]
        settled = weights[done] @ np.maximum(np.array(list(finishes.values())) - due[done], 0.0)
        return replace(self, costs=JobCosts(own[0], own[1], float(settled)))

    def _weights_and_due(self, project: Project) -> tuple[np.ndarray, np.ndarray]:
        weights = np.array([project.weights.get(id, 1) for id in project.ids], dtype=float)
        return weights, np.zeros(len(weights))


class WeightedTardiness(WeightedCompletion):
    name = "weighted-tardiness"
    is_rare = True

    def _weights_and_due(self, project: Project) -> tuple[np.ndarray, np.ndarray]:
        if not project.due:
            raise InputError(
                f"{self.name} needs due times, and this project has none. Add a column due, or "
                "give Project(due=...)."
            )
        weights, due = super()._weights_and_due(project)
        for id, moment in project.due.items():
            try:
                due[project.index[id]] = time_of(project, moment)
            except InputError as error:
                raise InputError(f"job {quoted(id)} is due on {moment}: " + error.cause) from None
        return weights * [id in project.due for id in project.ids], due


@dataclass(frozen=True)
class TotalCost(Measure):
    name = "cost"
    is_priced = True

    def of_completions(self, completions: np.ndarray) -> np.ndarray:
        raise UnsupportedError("a cost does not follow from the completions alone.")

    def of_run(self, run: Run) -> np.ndarray:
        costing = costing_of(run.project)
        total = costing.total(costing.parts(*run[1:]))
        return np.where(np.isinf(run.schedules.makespans), np.inf, total)

    def for_project(self, whole: Project, rest: Project, finishes: Mapping[int, float]) -> Self:
        if not whole.costs:
            raise InputError(
                phrase('this project has no costs. Add a column "cost", or give {overhead}.')
            )
        return self


def rows_left(
    whole: Project, rest: Project, finishes: Mapping[int, float]
) -> tuple[list[int], list[int]]:
    """The unfinished jobs' rows in the whole project, and in the rest."""
    left = [job for job in range(len(whole.jobs)) if job not in finishes]
    return left, [rest.index[whole.ids[job]] for job in left]


MAKESPAN = Makespan()
MEASURES = {
    one.name: one for one in (MAKESPAN, WeightedCompletion(), WeightedTardiness(), TotalCost())
}
