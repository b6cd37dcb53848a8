"""After an internal failure: the best policy so far that can be shown to be sound."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from stochsched.evaluation.objectives import PolicyObjective
from stochsched.policies.conversions import following_list, list_of
from stochsched.policies.lookahead import LookaheadPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.waiting import LinearPolicy
from stochsched.problem import Problem
from stochsched.solvers.catalogue import REACTING_CLASSES
from stochsched.solvers.result import Result
from stochsched.solvers.starting import SCENARIOS_FOR_THE_LIST, in_class
from stochsched.stopping import StoppingRule

_MOST_SECONDS = 5.0


def rescued(
    result: Result, problem: Problem, fitted: Callable[[Policy], Policy], stopping: StoppingRule
) -> Result:
    """Nothing that the search claimed is believed: each policy is valued and checked anew.

    `result` is the one from before the search. `fitted` makes a policy fit to return.
    """
    searched, stopping = problem.stopping, stopping.share(seconds=_MOST_SECONDS)
    result = replace(
        result,
        status="unknown",
        nodes=searched.nodes,
        simulations=searched.simulations,
        seconds=searched.seconds,
        stopped="internal error",
    )
    valued = list(_valued(replace(problem, stopping=stopping.share(0.4)), fitted))
    for value, policy in sorted(valued, key=lambda pair: pair[0]):
        with suppress(Exception):
            if policy.violation(problem.project, stopping.share(0.5)) is None:
                is_sampled = not isinstance(problem.objective, PolicyObjective)
                return replace(
                    result,
                    status="feasible",
                    policy=policy,
                    policy_class=policy.policy_class,
                    objective=value,
                    scenarios=len(problem.scenarios) * is_sampled,
                )
    return result


def _valued(problem: Problem, fitted: Callable[[Policy], Policy]) -> Iterator[tuple[float, Policy]]:
    """The incumbent's own policies, and those of its side searches while there is time."""
    own, *asides = problem.incumbent.with_asides()
    for incumbent in (own, *asides):
        for found in incumbent.kept():
            if incumbent is not own and problem.stopping.reached():
                return
            with suppress(Exception):
                if policy := _returnable(problem, found, incumbent.holds_drafts):
                    policy = fitted(policy)
                    yield problem.value(policy), policy


def _returnable(problem: Problem, policy: Policy, is_draft: bool) -> Policy | None:
    project = problem.project
    if is_draft and isinstance(policy, LinearPolicy) and policy.order:
        order = [project.index[id] for id in policy.order]
        policy = following_list(project, order, problem.scenarios)
    # Looking ahead in every scenario of the sample would take too long.
    policy = policy.base if isinstance(policy, LookaheadPolicy) else policy
    if problem.policy_class in ("auto", *REACTING_CLASSES, policy.policy_class):
        return policy
    sample = problem.scenarios.durations[:, :SCENARIOS_FOR_THE_LIST]
    return in_class(problem, policy, list_of(project, policy, sample))
