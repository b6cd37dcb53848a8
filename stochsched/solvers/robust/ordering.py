"""Ordering Generation (Fu et al., Section 6.1): settle some pairs of jobs before the search."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stochsched.instances.job import Lag
from stochsched.instances.project import Project
from stochsched.policies.feasibility.distances import contradicting_jobs
from stochsched.simulation.conditions import finished_before
from stochsched.solvers.robust.candidates import Builder
from stochsched.stopping import StoppingRule

Pair = tuple[int, int]


def generate_orderings(builder: Builder, stopping: StoppingRule) -> tuple[Project, list[Pair]]:
    """The pairs that are better one way round, and the project in which they must be so."""
    project = settled = builder.problem.project
    pairs = []
    for first, second in conflicting_pairs(project, builder.durations):
        if stopping.reached() or builder.done:
            break
        share = _share_of_wins(builder, (first, second), stopping)
        if max(share, 1 - share) > builder.options.ordering_threshold:
            pair = (first, second) if share > 0.5 else (second, first)
            if posted := _posted(settled, pair, builder.durations):
                settled = posted
                pairs.append(pair)
    return settled, pairs


def conflicting_pairs(project: Project, durations: np.ndarray) -> Iterator[Pair]:
    """The paper's Pairs-Selection: unrelated jobs that cannot run at the same time."""
    (demands, capacities), before = project.resources, finished_before(project)
    for second in np.flatnonzero(durations).tolist():
        overload = (demands[:second] + demands[second] > capacities).any(axis=1)
        for first in np.flatnonzero(overload & (durations[:second] > 0)).tolist():
            if not (before[second] >> first & 1 or before[first] >> second & 1):
                yield first, second


def _posted(project: Project, pair: Pair, durations: np.ndarray) -> Project | None:
    """The project with one more precedence, unless the lags rule it out."""
    lag = Lag(project.ids[pair[0]], project.ids[pair[1]], anchor="finish")
    posted = replace(project, lags=(*project.lags, lag))
    return None if contradicting_jobs(posted, durations) else posted


def _share_of_wins(builder: Builder, pair: Pair, stopping: StoppingRule) -> float:
    """How often the pair's own order beats the other, of the random lists on which they differ."""
    project, zeros = builder.problem.project, builder.zeros
    ahead, behind = (_posted(project, p, builder.durations) for p in (pair, (pair[1], pair[0])))
    if ahead is None or behind is None:
        return 0.5 if ahead is behind else float(behind is None)
    schedulers, wins = (builder.scheduler(ahead), builder.scheduler(behind)), [0, 0]
    for _ in range(builder.options.ordering_samples):
        priority = np.array([builder.random.random() for _ in project.jobs])
        early, late = sorted(priority[list(pair)])
        values = []
        for scheduler, places in zip(schedulers, ((early, late), (late, early)), strict=True):
            if stopping.reached():
                return 0.5
            priority[list(pair)] = places
            found = builder.from_list(scheduler, scheduler.project.order(priority), zeros, zeros)
            values.append(found.score or (math.inf, math.inf, math.inf))
            stopping.count()
        builder.problem.incumbent.tick()
        wins[0] += values[0] < values[1]
        wins[1] += values[1] < values[0]
    return wins[0] / sum(wins) if any(wins) else 0.5
