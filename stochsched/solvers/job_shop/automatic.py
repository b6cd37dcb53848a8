"""The default search for job shops: tabu search on μ + qσ, and annealing on the scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from stochsched.branching.outcome import Outcome
from stochsched.instances.uncertainty.sampling import sample
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.solvers.job_shop.algorithms import TRIALS
from stochsched.solvers.job_shop.complete import descend_in_q, simulate_every_node
from stochsched.solvers.job_shop.evolution import Evolution, budget
from stochsched.solvers.job_shop.filtering import TabuFilter, shortest_schedule
from stochsched.solvers.job_shop.options import Descending, ShopOptions, Statistics, Tabu
from stochsched.solvers.job_shop.q_problem import true_law_bound
from stochsched.solvers.job_shop.selection import ShopSelector, is_over
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import StoppingRule
from stochsched.threads import in_threads

_MOST_JOBS_FOR_A_PROOF = 36
_PROOF_SHARE = 0.4
_POOL_DURATIONS, _MOST_IN_THE_POOL = 4_000_000, 32_000


def search(problem: Problem, options: ShopOptions) -> Outcome:
    selector = ShopSelector(problem)
    tabu = TabuFilter(selector, Tabu())
    tabu.run(problem.stopping.share(0.05))
    problem.bound_all_policies()
    if len(problem.project.jobs) <= _MOST_JOBS_FOR_A_PROOF and not is_over(problem):
        _try_to_prove(problem, tabu)
    outcome = true_law_bound(problem) if options.q_bound else Outcome()
    if is_over(problem):
        return outcome
    if len(problem.scenarios) == 1:
        _solve_known_durations(selector, tabu)
    else:
        selector = _broader(selector)
        workers = range(1, problem.threads + 1)
        _side_by_side(problem, [partial(_evolve, selector, worker) for worker in workers])
    return outcome


def _try_to_prove(problem: Problem, tabu: TabuFilter) -> None:
    tabu.run(problem.stopping.share(0.05), threshold=1.05 * tabu.shortest)
    selector = ShopSelector(
        replace(problem, stopping=problem.stopping.share(_PROOF_SHARE)), proof=True
    )
    if len(problem.scenarios) == 1:
        descend_in_q(selector, Descending())
    else:
        simulate_every_node(selector, Statistics(statistics="off"))


def _solve_known_durations(selector: ShopSelector, tabu: TabuFilter) -> None:
    """The tabu search finds the better schedules, and CP-SAT the proof."""
    problem = selector.problem
    tabu.repeat(budget(problem.stopping, 0.1, len(problem.project.jobs), runs=6))
    if not is_over(problem):
        assert problem.incumbent.policy is not None
        starts = problem.incumbent.policy.simulate(problem.project, problem.scenarios).starts[:, 0]
        shortest_schedule(selector, problem.scenarios.means, starts, _PROOF_SHARE)
    if not is_over(problem):
        others = [partial(_repeat_tabu, selector, worker) for worker in range(1, problem.threads)]
        _side_by_side(problem, [tabu.repeat, *others])


def _evolve(selector: ShopSelector, worker: int, stopping: StoppingRule) -> None:
    Evolution(selector, worker).run(stopping)


def _repeat_tabu(selector: ShopSelector, worker: int, stopping: StoppingRule) -> None:
    TabuFilter(selector, Tabu(), worker).repeat(stopping)


def _broader(selector: ShopSelector) -> ShopSelector:
    """A selector with many more scenarios, if they can be had, that has the best policy so far."""
    problem = selector.problem
    size = min(_MOST_IN_THE_POOL, _POOL_DURATIONS // len(problem.project.jobs))
    if not problem.may_resample or size <= len(problem.scenarios):
        return selector
    broader = ShopSelector(problem, sample(problem.project, size, problem.seed, "plain", stream=1))
    assert isinstance(problem.incumbent.policy, WaitingPolicy)
    broader.consider_network(problem.incumbent.policy.network(problem.project))
    return broader


def _side_by_side(problem: Problem, searches: Sequence[Callable[[StoppingRule], None]]) -> None:
    """Run independent searches, a thread each, which share the nodes that are left."""
    whole = problem.stopping.share()
    parts = [whole.share(nodes=whole.node_limit / len(searches)) for _ in searches]
    in_threads(lambda run: run(), list(map(partial, searches, parts)), whole)


SOLVER = Solver(search, ShopOptions, scenarios=TRIALS)
