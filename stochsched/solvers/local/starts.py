"""The lists from which every search starts."""

from collections.abc import Iterator

import numpy as np

from stochsched.bounds.tails import scenario_tails
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.measures import JobCosts
from stochsched.solvers.priority_rules import priority_orders

SCENARIOS = 128


def starting_orders(
    project: Project, scenarios: Scenarios, simulated: int = SCENARIOS
) -> Iterator[list[int]]:
    """The latest-finish-time list, then three lists by simulation, then the other classic rules.

    Those three come of one pass over at most `simulated` of the scenarios.
    """
    classic = (order for _, order in priority_orders(project, scenarios.means))
    yield next(classic)
    if len(scenarios) > 1:
        stride = -(-len(scenarios) // simulated)
        durations = scenarios.durations[:, ::stride]
        tails = scenario_tails(project, durations)
        # Latest times averaged over scenarios also see the paths that are only sometimes longest.
        for share in (0.5, 1.0, 0.0):
            yield project.order((share * durations - tails).mean(axis=1))
    yield from classic


def weighted_orders(project: Project, means: np.ndarray, costs: JobCosts) -> Iterator[list[int]]:
    """By weight over duration, and by the latest finish that keeps every due time."""
    weights, due, _ = costs
    ratios, latest = -weights / np.maximum(means, 1e-9), np.where(weights > 0, due, np.inf)
    for job in reversed(project.order()):
        for arc in project.arcs[job]:
            latest[arc.before] = min(latest[arc.before], latest[job] - means[job] - arc.delay)
    yield project.order(ratios)
    if due.any():
        yield project.order(latest)
