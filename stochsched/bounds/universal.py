"""A lower bound on every policy, even on one that knows all durations in advance."""

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.earliest_start import EarliestStartPolicy

# More resources than this add time, and next to nothing to the bound.
_MOST_RESOURCES = 32


def least_makespans(project: Project, scenarios: Scenarios) -> np.ndarray:
    """In each scenario, the greater of the critical path and the workload bounds.

    A resource's work takes at least its amount divided by the capacity, and the jobs that need
    more than half of it run one after another. Neither begins before the first of its jobs can.
    """
    if project.has_calendars:
        # Durations on different calendars do not add up, but no job gains by starting later.
        return EarliestStartPolicy().makespans(project, scenarios)
    demands, capacities = project.resources
    shares = demands / np.maximum(capacities, 1)
    busiest = np.argsort(-(scenarios.means @ shares))[:_MOST_RESOURCES]
    exclusive = 2 * demands[:, busiest] > capacities[busiest]
    loads = [weights for weights in (*shares[:, busiest].T, *exclusive.T) if weights.any()]
    run, parts = EarliestStartPolicy().runner(project), []
    for durations in scenarios.blocks():
        starts, _, least = run(durations)
        for weights in loads:
            work = np.einsum("j,js->s", weights.astype(float), durations)
            least = np.maximum(least, starts[weights > 0].min(axis=0) + work)
        parts.append(least)
    return np.concatenate(parts)
