"""Minimising a cost. With the modes fixed, a policy changes it only through the time that it takes.

So the algorithm searches for the makespan, and its policy is judged by the cost.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from stochsched.bounds.least_cost import CostBound
from stochsched.branching.outcome import Outcome
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import Mean
from stochsched.solvers.problem import Problem


def minimising_cost(
    run: Callable[[Problem, Any], Outcome], problem: Problem, options: Any
) -> Outcome:
    objective = problem.objective.as_searched.for_project(problem.project, problem.project)
    side = problem.subproblem(problem.stopping.share(0.97), objective=objective, ceiling=math.inf)
    if start := problem.incumbent.policy:
        side.offer(start)
    try:
        outcome = run(side, options)
    finally:
        # Where time costs nothing, the sooner finish wins.
        if (found := side.incumbent.policy) and (
            value := problem.value(found)
        ) <= problem.incumbent.value * (1 + 1e-12):
            problem.incumbent.replace(found, value)
    problem.bound_all_policies()
    best, least = problem.best_bound, side.incumbent.valid_bound
    is_mean = type(problem.statistic) is Mean and objective == Criterion()
    if is_mean and least is not None and isinstance(best, CostBound):
        problem.incumbent.raise_bound(best.given_makespan(least))
    return replace(
        outcome, notes=[f"In the search for the makespan: {note}" for note in outcome.notes]
    )
