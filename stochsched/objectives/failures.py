"""Runs that break a time lag: what they do to the mean, and how many hindsight could save."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stochsched.instances.graphs import topological_order
from stochsched.instances.job import Lag
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import sample
from stochsched.objectives.statistics import Statistic
from stochsched.policies.feasibility.distances import contradictions, distances_of
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.conditions import mentioned_before

_TRIED, _MOST_JOBS_TO_TRY = 32, 10_000


@dataclass(frozen=True)
class MeanPerSuccess(Statistic):
    """The mean makespan of the runs that keep every lag, divided by their share.

    It is the mean if no run fails, and stays finite while some run succeeds.
    """

    def __str__(self) -> str:
        return "mean-per-success"

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        kept = np.isfinite(values)
        if not kept.any():
            return math.inf
        if probabilities is None:
            return float(values[kept].sum() * len(kept) / np.count_nonzero(kept) ** 2)
        return float(values[kept] @ probabilities[kept] / probabilities[kept].sum() ** 2)

    def least(self, values: np.ndarray, probabilities: np.ndarray | None) -> float:
        """The least value if no run is shorter than given, whichever of them fail."""
        order = np.argsort(values)
        chances = np.ones(len(order)) / len(order) if probabilities is None else probabilities
        shares = np.cumsum(chances[order])
        return float(np.min(np.cumsum((chances * values)[order]) / shares**2))


def hindsight_check(project: Project, policy: Policy) -> Callable[[np.ndarray], np.ndarray]:
    """A function from jobs × scenarios durations to whether each scenario is lost in any case.

    That is so if no start times keep both the lags and those waits of the policy that name one job.
    """
    conditions = policy.conditions(project) if isinstance(policy, WaitingPolicy) else []
    plain = [condition for condition in conditions if len(condition.for_any) == 1]
    distances = distances_of(project, [(for_any[0], job) for job, for_any in plain])
    order = topological_order(mentioned_before(project, plain))
    return lambda durations: contradictions(distances, order, durations)


def without_maximum_lags(project: Project) -> Project:
    """A project in which jobs wait just as long, but no run counts as failed."""
    if not project.has_maximum_lags:
        return project
    lags = [
        Lag(project.ids[before], id, delay, anchor="start" if from_start else "finish")
        for id, arcs in zip(project.ids, project.arcs, strict=True)
        for before, delay, from_start in arcs
    ]
    return replace(project, lags=tuple(lags))


def hardly_fails(project: Project) -> bool:
    """Whether a plain list, which never minds a maximum lag, keeps them all in a trial."""
    if project.has_circular_lags or project.overdemand() or len(project.jobs) > _MOST_JOBS_TO_TRY:
        return False
    project = table_of(project).in_slowest_modes() if project.has_choices else project
    means = project.means
    listed = ResourceBasedPolicy.from_numbers(project, project.order(means - project.tails(means)))
    return bool(np.isfinite(listed.makespans(project, sample(project, _TRIED, stream=1))).all())
