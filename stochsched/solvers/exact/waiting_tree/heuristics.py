"""Incumbents from the local search, in the problem's class and in those that are narrower."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from stochsched.branching.incumbent import relative_gap
from stochsched.policies.chaining.conversions import following_list, list_of, without_loss
from stochsched.policies.policy import Policy
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.solvers.catalogue import LOCAL_SEARCH
from stochsched.solvers.exact.incumbents import TIGHT_SHARE, best_job_list, repeatable, side_problem
from stochsched.solvers.exact.waiting_tree.drafts import Drafts
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfTime, StoppingRule

SMALL = 36
_LARGE = 64


class _Turn(NamedTuple):
    """The shares of the budget for annealing each kind of policy."""

    job_lists: float
    linear_lists: float
    partial_orders: float


_FIRST, _MIDDLING, _TIGHT = (
    _Turn(0.02, 0.03, 0.05),
    _Turn(0.05, 0.17, 0.4),
    _Turn(TIGHT_SHARE, 0.22, 0.7),
)
_FOR_LARGE_PROJECTS = _Turn(0.15, 0.45, 0.7)
# The gaps after the first turn from which resources count as middling, and as tight.
_MIDDLING_GAP, _TIGHT_GAP = 0.04, 0.09
# Of the share for partial orders, what the classes that are wider than `es` give them.
_BESIDE_LISTS = 0.1


def search_locally(problem: Problem, stopping: StoppingRule, drafts: Drafts | None) -> None:
    """A short turn, and a longer one where that leaves a proof unlikely."""
    jobs = len(problem.project.jobs)
    value, best = _take_turn(problem, stopping, drafts, _FIRST, [], most=jobs**3)
    gap = relative_gap(value, problem.best_bound.value) or 0.0
    if jobs <= SMALL or problem.is_settled or (gap < _MIDDLING_GAP and jobs <= _LARGE):
        return
    turn = _TIGHT if gap >= _TIGHT_GAP else _MIDDLING if jobs <= _LARGE else _FOR_LARGE_PROJECTS
    _take_turn(problem, stopping, drafts, turn, best, most=math.inf)


def search_without_the_tree(problem: Problem) -> None:
    _take_turn(problem, problem.stopping, None, _Turn(0.3, 0.6, 1.0), [], most=math.inf)


def _take_turn(
    problem: Problem,
    stopping: StoppingRule,
    drafts: Drafts | None,
    turn: _Turn,
    starts: list[Sequence[int]],
    most: float,
) -> tuple[float, list[Sequence[int]]]:
    """Return the best value of this turn, and its list if it has one."""
    from stochsched.solvers.local.linear_lists import MOST_JOBS

    if problem.policy_class == "es" or len(problem.project.jobs) > MOST_JOBS:
        search_narrow_classes(problem, stopping.share(turn.partial_orders, nodes=2 * most), drafts)
        return problem.incumbent.value, []
    order = best_job_list(problem, repeatable(problem, stopping, "job-based", turn.job_lists, most))
    part = repeatable(problem, stopping, "linear", turn.linear_lists, 2 * most)
    found = _anneal(problem, part, drafts, [*starts, *filter(None, [order])])
    if not drafts:
        search_narrow_classes(
            problem, stopping.share(_BESIDE_LISTS * turn.partial_orders, nodes=most)
        )
    return found


def search_narrow_classes(
    problem: Problem, stopping: StoppingRule, drafts: Drafts | None = None
) -> None:
    """Offer the local search's ES policies in the problem's class, or else its job-based lists."""
    if drafts:
        if order := best_job_list(problem, stopping):
            drafts.offer(problem, order)
    elif not stopping.reached():
        LOCAL_SEARCH.solver.run_aside(
            side_problem(problem, stopping, "es", partial(_adopt, problem))
        )


def improve_list(problem: Problem, stopping: StoppingRule, drafts: Drafts | None) -> None:
    """Anneal the incumbent's list, or the order of its mean starts."""
    from stochsched.solvers.local.linear_lists import MOST_JOBS

    project, policy = problem.project, problem.incumbent.policy
    if policy and problem.policy_class != "es" and len(project.jobs) <= MOST_JOBS:
        start = list_of(project, policy, problem.scenarios.durations)
        _anneal(problem, stopping, drafts, [start], problem.stopping.nodes)


def _anneal(
    problem: Problem,
    stopping: StoppingRule,
    drafts: Drafts | None,
    starts: list[Sequence[int]],
    stream: int = 0,
) -> tuple[float, list[Sequence[int]]]:
    from stochsched.solvers.local.annealing import anneal, enough_candidates, genes_of
    from stochsched.solvers.local.budget import Budget
    from stochsched.solvers.local.linear_lists import LinearLists
    from stochsched.solvers.selection import PolicySelector

    project, found = problem.project, []
    side = side_problem(problem, stopping, "linear", None if drafts else partial(_adopt, problem))
    side = replace(side, seed=problem.seed + stream)
    side.incumbent.raise_bound(problem.best_bound.value)

    def policy_of(genes: np.ndarray) -> WaitingPolicy:
        if drafts:
            return drafts.draft(problem.stopping, genes)
        return following_list(project, genes.tolist(), problem.scenarios, stopping=problem.stopping)

    landscape = LinearLists(project, problem.scenarios, "linear", policy_of, counts_work=True)
    budget = Budget(side, enough=4 * enough_candidates(len(project.jobs)))
    with suppress(OutOfTime):
        if starts and not problem.is_settled:
            genes = [genes_of(landscape, start) for start in starts]
            found = [anneal(landscape, PolicySelector(side), budget, genes).tolist()]
    if drafts and side.incumbent.policy:
        problem.incumbent.offer(side.incumbent.policy, side.incumbent.value)
    return side.incumbent.value, found


def _adopt(problem: Problem, policy: Policy) -> None:
    if converted := without_loss(problem.project, policy, problem.policy_class):
        problem.offer(converted)
