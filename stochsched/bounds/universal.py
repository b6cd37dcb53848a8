"""A lower bound on every policy, even on one that knows all durations in advance."""

import numpy as np

from stochsched.bounds.clocks import quick_clock
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.earliest_start import EarliestStartPolicy

# More resources than this add time, and next to nothing to the bound.
_MOST_RESOURCES = 32
_SETS = 16


def least_makespans(project: Project, scenarios: Scenarios) -> np.ndarray:
    """In each scenario, the greater of the critical path and the workload bound."""
    run, clock, parts = EarliestStartPolicy().runner(project), quick_clock(project), []
    for durations in scenarios.blocks():
        starts, _, least = run(durations)
        work = workload(project, clock.reading(starts), clock.spans(durations))
        parts.append(np.maximum(least, clock.time(work)))
    return np.concatenate(parts)


def workload(project: Project, heads: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Both are jobs × scenarios, and no job starts before its head.

    The work of some jobs on a resource takes at least its amount divided by the capacity, and those
    that need more than half of it run one after another. Neither begins before the first of them
    can. The sets that are tried are the jobs with the latest heads on average.
    """
    demands, capacities = project.resources
    shares = demands / np.maximum(capacities, 1)
    busiest = np.argsort(-(durations.sum(axis=1) @ shares))[:_MOST_RESOURCES]
    exclusive = 2 * demands[:, busiest] > capacities[busiest]
    latest, least = np.argsort(-heads.sum(axis=1), kind="stable"), np.zeros(heads.shape[1])
    for weights in (*shares[:, busiest].T, *exclusive.T):
        first, work, users = np.inf, 0.0, latest[weights[latest] > 0]
        for jobs in filter(len, np.array_split(users, _SETS)):
            first = np.minimum(first, heads[jobs].min(axis=0))
            work = work + np.einsum("j,js->s", weights[jobs].astype(float), durations[jobs])
            least = np.maximum(least, first + work)
    return least
