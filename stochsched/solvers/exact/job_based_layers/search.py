"""Branch and bound over job lists, in which sweeps do most of the work.

A narrow sweep settles easy projects at once. Otherwise the local search supplies a good incumbent,
and a sweep as wide as the limits allow follows, which is a proof unless it overflows. Only then
does the driver branch on the next job, and sweep below each child.
"""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from stochsched.branching.driver import Driver
from stochsched.branching.frontier import DepthFirst
from stochsched.branching.outcome import Outcome, undeclared, without
from stochsched.errors import InputError
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.solvers.catalogue import LOCAL_SEARCH
from stochsched.solvers.exact.incumbents import TIGHT_SHARE, best_job_list, repeatable, side_problem
from stochsched.solvers.exact.job_based_layers.prefix import Prefix
from stochsched.solvers.exact.job_based_layers.sweep import Sweeper
from stochsched.solvers.exact.tie_breaking import breaking_ties
from stochsched.solvers.priority_rules import priority_orders
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import OutOfTime, StoppingRule

_FIRST_WIDTH = 128
_MOST_JOBS_TO_PROVE = 70
# Beyond this size, a sweep bounds less well than the bounds for all policies do.
_MOST_JOBS_FOR_SWEEPS_ALONE = 45
_MAX_MEGABYTES = 1_000_000


@dataclass(frozen=True)
class ListOptions:
    """`initial_solution`: take incumbents from heuristics too, not only from the sweeps.

    `dominance` is on unless the user gives a rule with which it could cross-prune.
    """

    initial_solution: bool = True
    dominance: bool | None = None
    megabytes: float = 640.0

    def __post_init__(self) -> None:
        if not 0 < self.megabytes <= _MAX_MEGABYTES:
            raise InputError(f"the option megabytes is above 0 and at most {_MAX_MEGABYTES:,}.")


def search(problem: Problem, options: ListOptions) -> Outcome:
    project, stopping = problem.project, problem.stopping
    goal = problem.goal
    assert goal
    if options.initial_solution:
        for _, order in islice(priority_orders(project, problem.scenarios.means), 2):
            problem.offer(JobBasedPolicy.from_numbers(project, order))
    driver: Driver[Prefix, Problem] = Driver(problem)
    dominance = not driver.unsafe if options.dominance is None else options.dominance
    sweeper = Sweeper(driver, goal, dominance, int(options.megabytes * 1e6))
    root = Prefix(sweeper.prefixes, [], sweeper.root_bound())
    driver.record_bound([root])
    frontier: DepthFirst[Prefix] = DepthFirst()

    def is_settled(node: Prefix, width: float, part: StoppingRule) -> bool:
        if node.bound < driver.cutoff:
            node.raise_bound(max(node.bound, sweeper.sweep(node, width, part)))
            driver.record_bound([node, *frontier])
        return node.bound >= driver.cutoff

    def expand(node: Prefix) -> list[Prefix]:
        if node is root and options.initial_solution:
            is_small = len(project.jobs) <= _MOST_JOBS_TO_PROVE
            if is_small and is_settled(root, _FIRST_WIDTH, stopping.share(0.5)):
                return []
            _search_locally(problem)
            if len(project.jobs) > _MOST_JOBS_FOR_SWEEPS_ALONE:
                problem.bound_all_policies(stopping.share(0.3))
        if is_settled(node, math.inf, stopping):
            return []
        if stopping.reached():
            raise OutOfTime
        return node.extensions()

    outcome = driver.outcome(driver.search(root, expand, frontier, stopping))
    if not driver.unsafe:
        return outcome
    parts = ["dominance between lists"] * (not dominance) + ["listing free jobs first"]
    return without(outcome, parts, undeclared(driver.unsafe))


def _search_locally(problem: Problem) -> None:
    """The less likely a proof, the more of the budget goes into a good incumbent."""
    jobs = len(problem.project.jobs)
    share = float(np.interp(jobs, (35, _MOST_JOBS_TO_PROVE), (0.1, 0.9)))
    part = problem.stopping.share(share, nodes=jobs**3 if share < 0.5 else math.inf)
    if share >= 0.5:
        # The wider classes begin with this very run.
        first = repeatable(problem, part, "job-based", TIGHT_SHARE)
        problem = replace(
            problem, initial_list=tuple(best_job_list(problem, first, problem.offer) or ())
        )
    side = side_problem(problem, part.share(), "job-based", problem.offer)
    side.incumbent.raise_bound(problem.incumbent.lower_bound or 0.0)
    LOCAL_SEARCH.solver.run_aside(side)


SOLVER = Solver(breaking_ties(search), ListOptions)
