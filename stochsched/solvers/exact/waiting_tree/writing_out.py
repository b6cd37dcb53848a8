"""From the best list of a search to a policy that is feasible for all durations."""

import math
from contextlib import suppress
from dataclasses import replace

from stochsched.policies.chaining.conversions import following_list, waits_on_sample
from stochsched.policies.feasibility.list_waits import conditions_of_list
from stochsched.policies.linear import LinearPolicy
from stochsched.solvers.problem import Problem
from stochsched.stopping import TIE, TOLERANCE, OutOfTime, StoppingRule

# About 30 ms, and 0.1 s.
_WORK_FOR_FEW_WAITS, _WORK_FOR_HANDY_WAITS = 15_000_000, 50_000_000
_HANDY_WAITS, _MOST_WAITS = 10_000, 200_000
_SECONDS_FOR_THE_WAITS = 0.5
_STAND_IN = (
    "The optimal list defines too many waits to write out. The policy has fewer in their "
    "place, which are feasible for all durations and have the same value on the sample."
)


def is_easy_to_write(problem: Problem, order: list[int]) -> bool:
    """Whether this list, and so probably any, soon gives a policy of the same value."""
    project, stopping = problem.project, problem.stopping
    with suppress(OutOfTime):
        conditions_of_list(project, order, stopping, _WORK_FOR_FEW_WAITS)
        return True
    with suppress(OutOfTime):
        waits_on_sample(project, order, problem.scenarios, stopping, _WORK_FOR_HANDY_WAITS)
        return True
    return False


def write_out(problem: Problem, drafts: Problem) -> list[str]:
    """Take the best list if it is proved or the best so far. Return notes for the user."""
    project, incumbent, best = problem.project, problem.incumbent, drafts.incumbent.policy
    if not isinstance(best, LinearPolicy) or best.order is None:
        return []
    is_proved = drafts.is_settled and problem.stopping.gap <= TOLERANCE
    order, allowed = [project.index[id] for id in best.order], problem.stopping
    if allowed.reached() or allowed.seconds_left < _SECONDS_FOR_THE_WAITS:
        allowed = StoppingRule(_SECONDS_FOR_THE_WAITS)
    with suppress(OutOfTime):
        conditions = conditions_of_list(
            project, order, allowed, _WORK_FOR_HANDY_WAITS, _HANDY_WAITS
        )
        policy = LinearPolicy.from_list(project, order, conditions)
        if (value := problem.value(policy)) <= incumbent.value or is_proved:
            incumbent.replace(policy, value)
        return []
    if incumbent.value > drafts.incumbent.value * (1 + TIE):
        try:
            conditions = waits_on_sample(
                project, order, problem.scenarios, allowed, math.inf, _MOST_WAITS
            )
            problem.offer(LinearPolicy.from_conditions(project, conditions))
        except OutOfTime:
            problem.offer(following_list(project, order, problem.scenarios))
    ties = math.isclose(incumbent.value, drafts.incumbent.value, rel_tol=2 * TIE)
    if not (is_proved and ties and isinstance(incumbent.policy, LinearPolicy)):
        return []
    incumbent.replace(replace(incumbent.policy, order=best.order), incumbent.value)
    return [_STAND_IN]
