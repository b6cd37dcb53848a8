"""The local search on the exact searches' own sample, in runs that repeat.

These runs are limited by nodes even under a time limit. So from one seed each class starts from the
very list that a narrower class has, and does not lose to it by chance.
"""

import math

from stochsched.policies.job_based import JobBasedPolicy
from stochsched.solvers.catalogue import LOCAL_SEARCH
from stochsched.solvers.problem import Adopt, Problem
from stochsched.stopping import StoppingRule

# Where resources are tight, job-based lists get this share of the budget.
TIGHT_SHARE = 0.6
# What a node takes on a usual processor. A job-based candidate goes through each unit of each
# resource that a job needs.
_SECONDS_A_UNIT, _UNITS_A_NEED, _MOST_UNITS = 1.7e-8, 10, 64
_SECONDS_A_LINEAR_JOB, _SCENARIOS = 8e-7, 200


def repeatable(
    problem: Problem,
    stopping: StoppingRule,
    policy_class: str,
    share: float,
    most: float = math.inf,
) -> StoppingRule:
    """About that share of the problem's budget, and at most so many nodes."""
    seconds, (demands, capacities) = problem.stopping.time_limit, problem.project.resources
    if stopping.node_limit < math.inf or not 0 < seconds < math.inf:
        return stopping.share(share, nodes=most)
    # A side problem has a little less time than the whole, and must still get the same nodes.
    seconds = 2 ** (math.floor(3 * math.log2(seconds)) / 3)
    cost = _SECONDS_A_LINEAR_JOB * len(demands)
    if policy_class == "job-based":
        units = (demands > 0) @ (capacities.clip(0, _MOST_UNITS) + _UNITS_A_NEED)
        cost = _SECONDS_A_UNIT * float(units.sum() + len(demands))
    # Most candidates drop out after a few scenarios, so more of those cost less than in proportion.
    cost *= max(1.0, len(problem.scenarios) / _SCENARIOS) ** 0.5
    nodes = share * seconds * problem.threads / cost
    return stopping.share(min(0.85, max(0.1, 4 * share)), nodes=min(most, nodes))


def side_problem(
    problem: Problem, stopping: StoppingRule, policy_class: str, adopt: Adopt | None = None
) -> Problem:
    return problem.subproblem(
        stopping, adopt, policy_class=policy_class, may_resample=False, rules=()
    )


def best_job_list(
    problem: Problem, stopping: StoppingRule, adopt: Adopt | None = None
) -> list[int] | None:
    """None if there was no time for any."""
    if stopping.reached():
        return None
    side = side_problem(problem, stopping, "job-based", adopt)
    LOCAL_SEARCH.solver.run_aside(side)
    found = side.incumbent.policy
    if not isinstance(found, JobBasedPolicy):
        return None
    return [problem.project.index[id] for id in found.order]
