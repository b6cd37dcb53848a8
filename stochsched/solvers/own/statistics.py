"""A statistic of the user's gets the policies of the default exact search too.

That search cannot prune by it. But the best policies for the mean and for the tail are good for
most statistics, and far better than what a search that must ask Python finds in the same time.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from stochsched.branching.outcome import Outcome
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.own import OwnStatistic
from stochsched.objectives.statistics import CVaR
from stochsched.policies.chaining.conversions import list_of
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.problem import Problem
from stochsched.solvers.routing import exact_search_for

# Each with its share of what is left.
_STAND_INS = ((Criterion(), 0.6), (Criterion(CVaR(0.8)), 0.4))


def is_own_statistic(objective: Criterion) -> bool:
    return objective.measure.is_makespan and isinstance(objective.statistic, OwnStatistic)


def after_the_default_search(
    run: Callable[[Problem, Any], Outcome], problem: Problem, options: Any
) -> Outcome:
    exact = exact_search_for(Needs(problem.project, problem.policy_class))
    if exact is None or not getattr(options, "initial_solution", True):
        return run(problem, options)
    for objective, share in _STAND_INS:
        side = problem.subproblem(problem.stopping.share(share), objective=objective, rules=())
        exact.solver.run_aside(side)
        if side.incumbent.policy:
            problem.offer(side.incumbent.policy)
    if best := problem.incumbent.policy:
        order = list_of(problem.project, best, problem.scenarios.durations)
        problem = replace(problem, initial_list=tuple(order))
    return run(problem, options)
