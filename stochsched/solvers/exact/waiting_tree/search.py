"""The exact search from end to end: a first policy, rounds, the bound, and a last polish."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise

from stochsched.branching.driver import Driver
from stochsched.branching.outcome import Outcome, undeclared, without
from stochsched.jit.ahead import Call, compiling_ahead
from stochsched.policies.chaining.unit_chains import chain_list
from stochsched.policies.feasibility.forbidden_sets import blocking_of, new_cursor, next_sets
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.preselective import PreselectivePolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.conditions import Condition
from stochsched.solvers.exact.tie_breaking import breaking_ties
from stochsched.solvers.exact.waiting_tree.depth_first import DepthFirstSearch
from stochsched.solvers.exact.waiting_tree.drafts import Drafts
from stochsched.solvers.exact.waiting_tree.heuristics import SMALL, search_without_the_tree
from stochsched.solvers.exact.waiting_tree.leaf_lists import list_backwards, new_listing
from stochsched.solvers.exact.waiting_tree.leaf_waits import rate, resolve, update_blocking
from stochsched.solvers.exact.waiting_tree.leaves import LaneSample, floor_of
from stochsched.solvers.exact.waiting_tree.options import WaitingOptions
from stochsched.solvers.exact.waiting_tree.phases import Phases
from stochsched.solvers.exact.waiting_tree.polishing import polish
from stochsched.solvers.exact.waiting_tree.rounds import Rounds
from stochsched.solvers.exact.waiting_tree.tree import explore
from stochsched.solvers.exact.waiting_tree.writing_out import is_easy_to_write, write_out
from stochsched.solvers.priority_rules import priority_orders
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import TOLERANCE, OutOfTime, StoppingRule

_MOST_JOBS = 1000
_MOST_DURATIONS = 10_000_000
_SHARE_FOR_LISTS = 0.92


def search(problem: Problem, options: WaitingOptions) -> Outcome:
    with compiling_ahead(_kernel_calls(problem), problem.threads):
        return _search(problem, options)


def _fits_the_tree(problem: Problem) -> bool:
    jobs, durations = len(problem.project.jobs), problem.scenarios.durations.size
    return jobs <= _MOST_JOBS and durations <= _MOST_DURATIONS


def _kernel_calls(problem: Problem) -> list[Call]:
    """The kernels that the search needs last come first, for other processes to compile."""
    if not (problem.project.resources.capacities.size and _fits_the_tree(problem)):
        return []

    @cache
    def worker() -> DepthFirstSearch:
        assert problem.goal
        sample = LaneSample(problem.lanes, problem.goal, problem.lanes[0], is_example=True)
        return Rounds(Driver(problem), sample).workers[0]

    def leaf() -> tuple:
        resolver = worker().resolver
        return resolver.system, resolver.times, resolver.costs, resolver.batch

    def enumeration() -> tuple:
        users, found = worker().resolver.users, worker().resolver.batch.found
        return users, blocking_of(problem.project, []), new_cursor(users), found, 0

    last: Call = resolve, lambda: (*leaf(), 0, 0)
    if problem.policy_class == "linear":
        last = list_backwards, lambda: (*leaf(), new_listing(worker().resolver), 0)
    return [
        (explore, lambda: (worker().tree, 0, False)),
        last,
        (rate, lambda: (*leaf(), 0, 0)),
        (next_sets, enumeration),
        (update_blocking, lambda: (leaf()[0], enumeration()[1])),
    ]


def _search(problem: Problem, options: WaitingOptions) -> Outcome:
    project = problem.project
    kind, first_list = WAITING_CLASSES[problem.policy_class], _first_list(problem, options)
    problem.offer(kind.from_conditions(project, _first_conditions(problem, options, first_list)))
    problem.bound_all_policies()
    pruning = Driver(problem).pruning
    if not project.resources.capacities.size:
        return Outcome(pruning=pruning)
    if not _fits_the_tree(problem):
        search_without_the_tree(problem)
        note = (
            f"A proof is tried for up to {_MOST_JOBS:,} jobs and {_MOST_DURATIONS:,} sampled "
            "durations, so this policy comes from the local search."
        )
        return Outcome(notes=[note], pruning=pruning)
    sample = _sample(problem)
    has_lists = problem.policy_class == "linear" or (
        problem.policy_class == "preselective"
        and options.initial_solution
        and len(project.jobs) > SMALL
    )
    if not (has_lists and is_easy_to_write(problem, first_list)):
        # Any waits without a cycle then stand in for lists. Only a proof needs the list.
        outcome = _search_waits(problem, sample, options)
        is_proved = problem.is_settled and problem.stopping.gap <= TOLERANCE
        if not (is_proved and problem.policy_class == "linear"):
            return outcome
    elif problem.policy_class == "preselective":
        _take_best_list(problem, sample, options, first_list)
        return _search_waits(problem, sample, options, locally=False)
    return _search_lists(problem, sample, options, first_list)


def _search_waits(
    problem: Problem, sample: LaneSample, options: WaitingOptions, locally: bool = True
) -> Outcome:
    rounds = Rounds(Driver(problem), sample)
    phases = Phases(rounds, _before_polish(problem.stopping), options)
    with suppress(OutOfTime):
        phases.open(locally)
        phases.restart()
        phases.try_to_prove()
        phases.bound()
    if problem.stopping.seconds_left > 0 and problem.stopping.reason != "interrupted":
        polish(rounds.workers[0].resolver, problem.stopping)
    return _outcome(rounds)


def _search_lists(
    problem: Problem,
    sample: LaneSample,
    options: WaitingOptions,
    first_list: list[int],
    bounding: bool = True,
) -> Outcome:
    """The tree is searched against the best list alone, since other waits may beat every list."""
    known = problem.incumbent.policy
    drafting = replace(problem, incumbent=problem.incumbent.for_drafts())
    drafts = Drafts(problem, sample.durations, sample.goal)
    rounds = Rounds(Driver(drafting), sample._replace(drafts=drafts))
    phases = Phases(rounds, _before_polish(problem.stopping), options)
    assert isinstance(known, LinearPolicy)
    with suppress(OutOfTime):
        if known.order is not None:
            drafting.offer(known)
        for order in filter(None, (first_list, problem.initial_list)):
            drafts.offer(drafting, order)
        phases.open()
        phases.restart()
        phases.try_to_prove()
        if bounding:
            phases.bound()
    outcome, notes = _outcome(rounds), write_out(problem, drafting)
    problem.incumbent.take_bound_of(drafting.incumbent)
    return replace(outcome, notes=(*outcome.notes, *notes))


def _take_best_list(
    problem: Problem, sample: LaneSample, options: WaitingOptions, first_list: list[int]
) -> None:
    """Search as the class `linear` does, up to where that turns to its bound."""
    side = problem.subproblem(
        problem.stopping.share(_SHARE_FOR_LISTS), policy_class="linear", rules=()
    )
    side.offer(
        LinearPolicy.from_conditions(side.project, _first_conditions(side, options, first_list))
    )
    side.incumbent.take_bound_of(problem.incumbent)
    _search_lists(side, sample, options, first_list, bounding=False)
    assert isinstance(side.incumbent.policy, LinearPolicy)
    problem.offer(PreselectivePolicy(side.incumbent.policy.waits))


def _outcome(rounds: Rounds) -> Outcome:
    met, notes = len(rounds.pool), []
    if rounds.pool.is_full and not rounds.problem.is_settled:
        notes = [f"The search met {met:,} forbidden sets, which is all that it can hold."]
    driver = rounds.driver
    outcome = Outcome(notes=notes, details={"forbidden_sets_met": met}, pruning=driver.pruning)
    if not rounds.is_safe_search:
        return outcome
    parts = ["layers"] * (rounds.sample.drafts is not None) + ["threads in the tree", "most passes"]
    cause = undeclared(driver.unsafe) if driver.unsafe else "A branching choice was given"
    return without(outcome, parts, cause)


def _before_polish(stopping: StoppingRule) -> StoppingRule:
    part = stopping.share()
    part.time_limit -= min(0.5, 0.02 * part.time_limit)
    return part


def _sample(problem: Problem) -> LaneSample:
    assert problem.goal
    return LaneSample(problem.lanes, problem.goal, floor_of(problem))


def _first_list(problem: Problem, options: WaitingOptions) -> list[int]:
    if not options.initial_solution:
        return problem.project.order()
    return next(priority_orders(problem.project, problem.scenarios.means))[1]


def _first_conditions(
    problem: Problem, options: WaitingOptions, order: list[int]
) -> list[Condition]:
    """Chain the list's schedule; or, without heuristics, let the jobs run one after another."""
    if not problem.project.resources.capacities.size:
        return []
    if not options.initial_solution:
        return [Condition(job, (before,)) for before, job in pairwise(order)]
    return chain_list(problem.project, order, problem.scenarios)


SOLVER = Solver(breaking_ties(search), WaitingOptions)
