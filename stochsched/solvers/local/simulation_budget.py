"""What changes under a limit on simulations, where each one that decides anything is counted."""

import math

import numpy as np

from stochsched.solvers.local.pace import Pace
from stochsched.solvers.problem import Problem
from stochsched.solvers.selection import PolicySelector
from stochsched.stopping import StoppingRule

# Tuned on twelve instances of j120, numbered 1, at 5,000 and 25,000 simulations. On one thread,
# no count can pass the limit unseen.
_FRUGAL = Pace(
    threads=1,
    rules=2,
    planning=0.3,
    planning_unsteady=0.0,
    leeways=(4, 8, 16),
    contest=False,
    renews=False,
    polishes=False,
    least_for_arcs=70,
    wide=0.1,
    narrow=0.03,
    priority_step=1.4,
    leaning_step=2.5,
    arcs_a_job=2,
    trials_a_job_and_round=12,
    runs=32,
    verdicts=0,
    sample=2048,
)


def pace_for(stopping: StoppingRule) -> Pace:
    return _FRUGAL if stopping.simulation_limit < math.inf else Pace()


def selector_for(problem: Problem) -> PolicySelector:
    """Under a limit, it has about as many scenarios as there can be scores."""
    limit, scenarios = problem.stopping.simulation_limit, problem.scenarios
    if limit == math.inf:
        return PolicySelector.on_fresh_scenarios(problem)
    count, selector = int(max(1, min(0.7 * limit**0.5, limit / 8))), PolicySelector(problem)
    if count < len(scenarios):
        chances, random = scenarios.probabilities, np.random.default_rng(problem.seed)
        chosen = random.choice(len(scenarios), count, replace=chances is not None, p=chances)
        selector.scenarios = scenarios.columns(problem.project, chosen)
    else:
        selector.scenarios = selector.draw(count)
    return selector


def note_the_limit(stopping: StoppingRule) -> None:
    """For a search that would have gone on, but had too few simulations left for another step."""
    if stopping.simulation_limit < math.inf and not stopping.reached():
        stopping.cancel("simulation limit")
