"""Beck and Wilson's six algorithms, by name."""

from collections.abc import Callable
from typing import Any

from stochsched.branching.outcome import Outcome
from stochsched.solvers.job_shop import complete, filtering, options
from stochsched.solvers.job_shop.q_problem import true_law_bound
from stochsched.solvers.job_shop.selection import ShopSelector
from stochsched.solvers.job_shop.tree import check_searchable
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver

TRIALS = 1000


def _solver(
    search: Callable[[ShopSelector, Any], Outcome], kind: type[options.ShopOptions]
) -> Solver:
    def run(problem: Problem, given: options.ShopOptions) -> Outcome:
        selector = ShopSelector(problem, proof=not isinstance(given, options.Tabu))
        if isinstance(given, options.Tabu):
            filtering.TabuFilter(selector, given).run(problem.stopping.share(nodes=0))
        else:
            check_searchable(problem)
            filtering.schedule_by_rule(selector, problem.scenarios.means)
        problem.bound_all_policies()
        bound = true_law_bound(problem) if given.q_bound else Outcome()
        found = Outcome() if problem.is_settled else search(selector, given)
        return Outcome(
            notes=[*found.notes, *bound.notes], details={**found.details, **bound.details}
        )

    return Solver(run, kind, scenarios=TRIALS, objective="quantile:0.95")


BB_N = _solver(complete.simulate_every_node, options.Statistics)
BB_DQ_L = _solver(complete.descend_in_q, options.Descending)
BB_TBS = _solver(filtering.timed_tree, options.Timed)
BB_I_BS = _solver(filtering.iterative_tree, options.Iterative)
TABU_TBS = _solver(filtering.timed_tabu, options.TimedTabu)
TABU_I_BS = _solver(filtering.iterative_tabu, options.IterativeTabu)
