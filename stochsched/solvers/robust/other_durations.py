"""Durations to plan for, where the nominal ones have no schedule but some scenarios may."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stochsched.policies.feasibility.distances import contradicting_jobs
from stochsched.solvers.deterministic import Answer, solve_deterministic
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

# How far each duration stays from its shortest in the sample towards the nominal one.
_SHARES = (0.8, 0.6, 0.4, 0.2, 0.0)
_MOST_SCENARIOS = 64


class OtherPlan(NamedTuple):
    durations: np.ndarray
    starts: np.ndarray


def is_hopeless(problem: Problem, stopping: StoppingRule) -> bool:
    """Whether it is proved that no scenario has a schedule.

    A schedule stays one if jobs get shorter and keep their starts, unless a maximum lag counts
    from a finish. So it is enough that the shortest durations have none.
    """
    project = problem.project
    if any(lag.anchor == "finish" and lag.maximum is not None for lag in project.lags):
        return False
    shortest = problem.scenarios.durations.min(axis=1)
    if problem.may_resample:
        # A risk may multiply a duration by less than one.
        lows = [0.0 if project.risks else law.support[0] for law in project.laws]
        shortest = np.minimum(shortest, lows)
    return _ask(problem, shortest, stopping, relaxed=True).infeasible


def other_plan(problem: Problem, nominal: np.ndarray, stopping: StoppingRule) -> OtherPlan | None:
    for durations in _candidates(problem, nominal):
        if stopping.reached():
            break
        if (starts := _ask(problem, durations, stopping.share(0.4)).starts) is not None:
            return OtherPlan(durations, starts)
    return None


def _candidates(problem: Problem, nominal: np.ndarray) -> Iterator[np.ndarray]:
    """Ever shorter durations, and then scenarios, since a job can also be too short."""
    sampled = problem.scenarios.durations
    shortest = np.minimum(sampled.min(axis=1), nominal)
    yield from (shortest + share * (nominal - shortest) for share in _SHARES)
    yield from map(np.array, sampled.T[:_MOST_SCENARIOS])


def _ask(
    problem: Problem, durations: np.ndarray, stopping: StoppingRule, relaxed: bool = False
) -> Answer:
    if contradicting_jobs(problem.project, durations):
        return Answer(finished=True, infeasible=True)
    return solve_deterministic(
        problem.project,
        durations,
        stopping,
        threads=problem.threads,
        seed=problem.seed,
        relaxed=relaxed,
        first_only=True,
        on_wait=problem.incumbent.tick,
    )
