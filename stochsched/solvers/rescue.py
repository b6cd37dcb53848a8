"""After an internal failure: the best policy so far that can be shown to be sound."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, zip_longest

from stochsched.branching.incumbent import Incumbent
from stochsched.policies.chaining.conversions import following_list, list_of
from stochsched.policies.policy import Policy
from stochsched.solvers.problem import Problem
from stochsched.solvers.result import Result
from stochsched.solvers.starting import SCENARIOS_FOR_THE_LIST, in_class
from stochsched.stopping import StoppingRule

_SECONDS_A_CHECK, _SECONDS_FOR_SIDE_SEARCHES = 2.0, 3.0


def rescued(
    result: Result, problem: Problem, fitted: Callable[[Policy], Policy], stopping: StoppingRule
) -> Result:
    """Nothing that the search claimed is believed: each policy is valued and checked anew.

    `result` is the one from before the search. `fitted` makes a policy fit to return.
    """
    searched = problem.stopping
    result = replace(
        result,
        status="unknown",
        nodes=searched.nodes,
        simulations=searched.simulations,
        seconds=searched.seconds,
        stopped="internal error",
    )
    problem = replace(problem, stopping=stopping.share(seconds=_SECONDS_FOR_SIDE_SEARCHES))
    for found, is_draft in _candidates(problem.incumbent, problem.stopping):
        with suppress(Exception):
            if policy := _returnable(problem, found, is_draft):
                result = _with_the_better(result, fitted(policy), problem, stopping)
    return result


def _candidates(incumbent: Incumbent, stopping: StoppingRule) -> Iterator[tuple[Policy, bool]]:
    """Its own policies. Then, newest first and while there is time, those of its side searches.

    Theirs may have to be written out or converted, which is slow.
    """
    own, *asides = ([(p, one.holds_drafts) for p in one.kept()] for one in incumbent.with_asides())
    yield from own
    for candidate in filter(None, chain.from_iterable(zip_longest(*asides))):
        if stopping.reached():
            return
        yield candidate


def _with_the_better(
    result: Result, policy: Policy, problem: Problem, stopping: StoppingRule
) -> Result:
    value = problem.value(policy)
    if result.objective is not None and value >= result.objective:
        return result
    if policy.violation(problem.project, stopping.share(seconds=_SECONDS_A_CHECK)):
        return result
    is_sampled = problem.objective.is_sampled
    return replace(
        result,
        status="feasible",
        policy=policy,
        policy_class=policy.policy_class,
        objective=value,
        scenarios=len(problem.scenarios) * is_sampled,
    )


def _returnable(problem: Problem, policy: Policy, is_draft: bool) -> Policy | None:
    project = problem.project
    if is_draft and policy.policy_class == "linear" and policy.rules.order:
        order = [project.index[id] for id in policy.rules.order]
        policy = following_list(project, order, problem.scenarios)
    # Looking ahead in every scenario of the sample would take too long.
    policy = policy.base_policy
    if not problem.is_on_sample or problem.policy_class in ("auto", policy.policy_class):
        return policy
    sample = problem.scenarios.durations[:, :SCENARIOS_FOR_THE_LIST]
    return in_class(problem, policy, list_of(project, policy, sample))
