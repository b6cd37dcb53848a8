"""Each algorithm is a branching scheme, a relaxation and dominance rules on the one driver."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stochsched.bounds.critical_path import CriticalPathBound
from stochsched.bounds.jensen import JensenBound
from stochsched.bounds.single_machine import SingleMachineBound
from stochsched.branching.dominance.implied_sets import ImpliedSets
from stochsched.branching.dominance.left_shift import LeftShift
from stochsched.branching.dominance.partners import Partners
from stochsched.branching.dominance.same_selection import SameSelection
from stochsched.branching.dominance.settled_job import SettledJob
from stochsched.branching.driver import Driver, Expand
from stochsched.branching.forbidden_set_scheme import ForbiddenSetScheme, root_of, sorted_sets
from stochsched.branching.frontier import BestFirst, DepthFirst, Flexible, Frontier
from stochsched.branching.list_relaxations import JobBasedRelaxation, LinearListRelaxation
from stochsched.branching.outcome import Outcome
from stochsched.branching.precedence_tree import PrecedenceTree
from stochsched.branching.protocols import BranchingChoice, LowerBound
from stochsched.branching.relaxation import RelaxedNode
from stochsched.branching.set_table import MAX_SETS, SetTable, TooManySets, set_table
from stochsched.branching.wait_relaxation import WaitRelaxation
from stochsched.errors import InputError, UnsupportedError
from stochsched.instances.project import Project
from stochsched.phrases import phrase
from stochsched.policies.chaining.conversions import chained
from stochsched.policies.feasibility.forbidden_sets import MAX_JOBS_FOR_SETS
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.solvers.stork.initial import best_plan, search_locally, waiting_policy
from stochsched.solvers.stork.options import (
    ForbiddenSetOptions,
    JobBasedOptions,
    LinearListOptions,
    SharedOptions,
)
from stochsched.stopping import OutOfTime


def _by_forbidden_sets(problem: Problem, options: ForbiddenSetOptions, sets: SetTable) -> Outcome:
    relaxation, exact = (
        WaitRelaxation(problem, sets),
        CriticalPathBound(problem.objective, problem.scenarios),
    )
    order = sorted_sets(relaxation, exact) if options.sort_sets else np.arange(len(sets.sizes))
    implied = ImpliedSets(relaxation, order) if options.implied_sets else None
    choice = next(iter(_choices(problem)), None)
    scheme = ForbiddenSetScheme(relaxation, order, implied, choice, partial(_offer, exact))
    outcome = _search(problem, root_of(relaxation), scheme.expand, [], options)
    skipped = {implied.name: implied.tally} if implied else {}
    return replace(outcome, pruning={**skipped, **outcome.pruning})


def _by_linear_lists(problem: Problem, options: LinearListOptions, sets: SetTable) -> Outcome:
    on_leaf = partial(_offer, CriticalPathBound(problem.objective, problem.scenarios))
    tree = PrecedenceTree(LinearListRelaxation(problem, sets), on_leaf)
    partners = Partners(sets, len(problem.project.jobs), problem.stopping)
    kinds = ((SettledJob, options.settled_job), (SameSelection, options.same_selection))
    rules = [kind(tree, partners) for kind, wanted in kinds if wanted]
    return _search(problem, tree.root(), tree.expand, rules, options)


def _by_job_based_lists(problem: Problem, options: JobBasedOptions) -> Outcome:
    _check(problem, takes_choice=False)
    if options.initial_solution:
        order = problem.project.order()
        with suppress(OutOfTime):
            order = best_plan(problem).order
        problem.offer(JobBasedPolicy.from_numbers(problem.project, order))
    problem.stopping.check()
    tree = PrecedenceTree(
        JobBasedRelaxation(problem),
        partial(_offer, CriticalPathBound(problem.objective, problem.scenarios)),
    )
    rules = [LeftShift(tree)] if options.left_shift else []
    return _search(problem, tree.root(), tree.expand, rules, options)


def _with_sets(
    search: Callable[[Problem, Any, SetTable], Outcome],
    takes_choice: bool,
    problem: Problem,
    options: SharedOptions,
) -> Outcome:
    """List the forbidden sets, make the initial solution of them, and search."""
    _check(problem, takes_choice)
    plan = None
    try:
        plan = best_plan(problem) if options.initial_solution else None
        sets = set_table(problem.project, problem.stopping)
        if plan:
            policy = waiting_policy(problem, plan, sets)
            problem.stopping.check()
            problem.offer(policy)
    except (OutOfTime, TooManySets) as obstacle:
        if options.initial_solution:
            order = plan.order if plan else problem.project.order()
            problem.offer(chained(problem.project, order, problem.scenarios, problem.policy_class))
        note = (
            f"There was no search: the project has over {MAX_SETS:,} minimal forbidden "
            "sets. " + phrase("{algorithm} auto does not list them.")
        )
        if not problem.objective.measure.is_makespan:
            note = (
                f"There was only a local search: the project has over {MAX_SETS:,} forbidden sets."
            )
            search_locally(problem)
        return Outcome(notes=[note] if isinstance(obstacle, TooManySets) else [])
    problem.stopping.check()
    return replace(search(problem, options, sets), details={"forbidden_sets": len(sets.sizes)})


def _why_not(project: Project) -> str | None:
    if len(project.jobs) > MAX_JOBS_FOR_SETS:
        return f"takes at most {MAX_JOBS_FOR_SETS:,} jobs, not {len(project.jobs):,}"
    return None


def _check(problem: Problem, takes_choice: bool) -> None:
    if _choices(problem) and not takes_choice:
        raise UnsupportedError(
            "a branching choice picks a forbidden set, but this algorithm lists jobs. "
            "Use prs-fs, lin-fs or es-fs."
        )
    if len(_choices(problem)) > 1:
        raise InputError("give at most one branching choice.")


def _choices(problem: Problem) -> list[BranchingChoice]:
    return [rule for rule in problem.rules if isinstance(rule, BranchingChoice)]


def _offer(exact: LowerBound, leaf: RelaxedNode) -> None:
    problem = leaf.problem
    value = exact.bound(leaf)
    if value < problem.incumbent.value or problem.incumbent.policy is None:
        problem.incumbent.offer(leaf.loaded().policy(), value)


def _search(
    problem: Problem,
    root: RelaxedNode,
    expand: Expand[Any],
    rules: Sequence[object],
    options: SharedOptions,
) -> Outcome:
    parts = list(rules)
    if options.jensen:
        parts.append(JensenBound())
    if options.critical_path:
        parts.append(CriticalPathBound(problem.objective, problem.scenarios))
    if options.single_machine and SingleMachineBound.holds_for(problem.objective):
        parts.append(SingleMachineBound(problem.project, problem.scenarios))
    driver: Driver[Any, Problem] = Driver(problem, parts)
    return driver.outcome(driver.search(root, expand, _frontier(options), problem.stopping))


def _frontier(options: SharedOptions) -> Frontier[Any]:
    if options.search == "flexible":
        return Flexible(options.paths)
    return DepthFirst() if options.search == "depth-first" else BestFirst()


# The three differ only in their policy class, which comes with the problem.
PRS_FS = LIN_FS = ES_FS = Solver(
    partial(_with_sets, _by_forbidden_sets, True), ForbiddenSetOptions, why_not=_why_not
)
LIN_PT = Solver(partial(_with_sets, _by_linear_lists, False), LinearListOptions, why_not=_why_not)
JBP_PT = Solver(_by_job_based_lists, JobBasedOptions, why_not=_why_not)
