"""`--policy auto`: the best policy of any class that the time allows."""

from dataclasses import replace

from stochsched.bounds import hindsight
from stochsched.branching.incumbent import relative_gap
from stochsched.branching.outcome import Outcome
from stochsched.instances.job_shop import is_job_shop
from stochsched.objectives.criterion import Criterion
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.catalogue import SHOP_SEARCH, WAITING_SEARCH, Algorithm
from stochsched.solvers.local.search import LocalOptions, LocalSearch, local_search
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import TOLERANCE, StoppingRule

_MOST_JOBS_FOR_A_PROOF = 40
_PROOF_SHARE = 0.15
# The bounds' share before the search, and that at the end of a small project's.
_FIRST_BOUND_SHARE, _LAST_BOUND_SHARE = 0.04, 0.25
# Less than this is lost in the noise of the default sample.
_NEGLIGIBLE_GAP = 0.001
# Below this limit, the exact search's share is too short to repay loading or compiling it.
_LEAST_SECONDS_FOR_A_PROOF = 2.0
_MOST_SECONDS_FOR_A_PROOF = 30.0
_SHOP_TRIAL = 0.08
_STEADY_VARIATION = 0.28
_MOST_JOBS_WITHOUT_A_TRIAL = 500


def _run(problem: Problem, options: LocalOptions) -> Outcome:
    stopping, asked = problem.stopping, problem.stopping.gap
    if problem.is_default_sample and problem.may_resample:
        # A copy of the problem would bound and simulate the sample a second time.
        stopping.gap = max(asked, _NEGLIGIBLE_GAP)
    try:
        with local_search(problem, options, hindsight.kernel_calls(problem.project)) as search:
            _search(search, problem)
    finally:
        stopping.gap = asked
    outcome, incumbent = search.outcome(), problem.incumbent
    gap = relative_gap(incumbent.value, incumbent.valid_bound)
    if gap is not None and TOLERANCE < gap <= _NEGLIGIBLE_GAP:
        note = f"No policy is even {_NEGLIGIBLE_GAP:.1%} better on the search's sample."
        return replace(outcome, notes=(*outcome.notes, note))
    return outcome


def _search(search: LocalSearch, problem: Problem) -> None:
    project, stopping = problem.project, problem.stopping
    is_small = len(project.jobs) <= _MOST_JOBS_FOR_A_PROOF
    has_time = search.certain or stopping.time_limit >= _LEAST_SECONDS_FOR_A_PROOF
    problem.bound_all_policies(stopping.share(_FIRST_BOUND_SHARE), hindsight=has_time)
    if is_job_shop(project) and (search.certain or not is_small):
        _search_shop(search)
    elif is_small and has_time and not WAITING_SEARCH.lacks(Needs(project, "linear")):
        search.run(1 - _PROOF_SHARE - _LAST_BOUND_SHARE)
        seconds = min(_PROOF_SHARE * stopping.time_limit, _MOST_SECONDS_FOR_A_PROOF)
        _consult(
            search,
            WAITING_SEARCH,
            "linear",
            stopping.share(1.0 if search.certain else 0.4, seconds),
        )
    else:
        can_bound = is_small and has_time and problem.objective.measure.is_makespan
        search.run(1 - _LAST_BOUND_SHARE if can_bound else 1.0)
    problem.bound_all_policies(stopping.share())


def _search_shop(search: LocalSearch) -> None:
    """Fixed machine orders win at low variance, and priorities at high. A trial tells which."""
    stopping = search.problem.stopping
    durations = search.problem.scenarios.durations
    # The search for machine orders starts more slowly, so a short trial is unfair to it.
    steady = durations.std(axis=1).sum() <= _STEADY_VARIATION * durations.mean(axis=1).sum()
    decided = search.certain or (steady and len(durations) <= _MOST_JOBS_WITHOUT_A_TRIAL)
    if not decided:
        _consult(search, SHOP_SEARCH, "es", stopping.share(_SHOP_TRIAL))
        search.run(_SHOP_TRIAL, contest=False)
    if decided or search.selector.best_class == "es":
        _consult(search, SHOP_SEARCH, "es", stopping.share())
    else:
        search.run(contest=False)


def _consult(
    search: LocalSearch, other: Algorithm, policy_class: str, stopping: StoppingRule
) -> None:
    """Let another solver search one class, and consider its policy."""
    if search.budget.over:
        return
    problem = search.problem
    objective = problem.objective
    if other.lacks(Needs(problem.project, policy_class, objective)):
        objective = Criterion()  # The best policy for the mean stands in for a user's statistic.
    side = problem.subproblem(stopping, policy_class=policy_class, objective=objective)
    # A bound for one class under the true laws would be of no use here.
    other.solver.run_aside(side, **({"q_bound": False} if other is SHOP_SEARCH else {}))
    if side.incumbent.policy:
        search.selector.consider(side.incumbent.policy)
    # With one scenario, the class holds an optimal schedule, so its bound holds for every class.
    if search.certain and objective is problem.objective:
        problem.incumbent.take_bound_of(side.incumbent)


SOLVER = Solver(_run, LocalOptions)
