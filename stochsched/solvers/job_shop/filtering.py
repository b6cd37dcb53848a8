"""Deterministic filtering: only solutions with a short makespan for μ + qσ are simulated.

These are B&B-TBS, B&B-I-BS, Tabu-TBS and Tabu-I-BS (Beck and Wilson 2007, 5.2.3–5.3).
"""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.instances.job_shop import shop_of
from stochsched.policies.chaining.conversions import chained, list_of_schedule
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.fast_paths.network import Network
from stochsched.solvers.deterministic import solve_deterministic
from stochsched.solvers.job_shop.options import Iterative, IterativeTabu, Tabu, Timed, TimedTabu
from stochsched.solvers.job_shop.selection import ShopSelector, is_over
from stochsched.solvers.job_shop.tabu import TabuSearch
from stochsched.solvers.job_shop.tree import ShopTree
from stochsched.stopping import TOLERANCE, StoppingRule

_MOST_REMEMBERED = 1_000_000


def schedule_by_rule(selector: ShopSelector, durations: np.ndarray) -> np.ndarray:
    """Offer the solution of a priority rule, and return its starts."""
    project = selector.problem.project
    order = project.order(-project.tails(durations))
    run = ResourceBasedPolicy.from_numbers(project, order).runner(project)
    return _offer_schedule(selector, run(durations[:, None]).starts[:, 0], durations)


def _offer_schedule(
    selector: ShopSelector, starts: np.ndarray, durations: np.ndarray
) -> np.ndarray:
    """Chain a schedule into a solution and simulate that. Return its starts for the durations."""
    project = selector.problem.project
    policy = chained(project, list_of_schedule(project, starts, starts + durations), durations)
    selector.consider_network(policy.network(project))
    return policy.runner(project)(durations[:, None]).starts[:, 0]


def shortest_schedule(
    selector: ShopSelector, durations: np.ndarray, starts: np.ndarray, share: float
) -> np.ndarray:
    """Let CP-SAT improve a schedule, and offer the result. With one scenario its bound holds."""
    problem = selector.problem
    answer = solve_deterministic(
        problem.project,
        durations,
        problem.stopping.share(share),
        threads=problem.threads,
        seed=problem.seed,
        hint=starts,
        on_wait=problem.incumbent.tick,
    )
    if len(problem.scenarios) == 1:
        problem.incumbent.raise_bound(selector.value(np.array([answer.lower_bound])))
    if answer.starts is None or answer.makespan > (starts + durations).max():
        return starts
    return _offer_schedule(selector, answer.starts, durations)


def _tree_filter(
    selector: ShopSelector, options: Timed | Iterative
) -> tuple[Outcome, float, Callable[[float, float], bool]]:
    """Find D_initial. Give with it a search that simulates the solutions between two makespans."""
    problem = selector.problem
    q, durations = options.durations(problem)
    starts = schedule_by_rule(selector, durations)
    starts = shortest_schedule(selector, durations, starts, options.initial_share)
    initial, tree = float((starts + durations).max()), ShopTree(problem, durations, guide=starts)

    def simulate_between(shortest: float, longest: float) -> bool:
        ceiling = math.inf if longest >= durations.sum() else longest * (1 + TOLERANCE)

        def on_leaf(network: Network, makespan: float) -> float:
            if makespan > shortest:
                selector.consider_network(network)
            return ceiling

        exhausted = tree.search(ceiling, on_leaf)
        if exhausted and ceiling == math.inf:
            problem.record_bound(problem.incumbent.value)
        return exhausted

    return _outcome(q, initial), initial, simulate_between


def _outcome(q: float, initial: float) -> Outcome:
    return Outcome(details={"q": q, "deterministic_makespan": initial})


def timed_tree(selector: ShopSelector, options: Timed) -> Outcome:
    outcome, initial, simulate_between = _tree_filter(selector, options)
    simulate_between(-1.0, initial)
    return outcome


def iterative_tree(selector: ShopSelector, options: Iterative) -> Outcome:
    outcome, initial, simulate_between = _tree_filter(selector, options)
    covered = -1.0
    for iteration in count():
        longest = initial * (1 + iteration * options.step / 100)
        if is_over(selector.problem) or not simulate_between(covered, longest):
            break
        covered = longest
    return outcome


class TabuFilter:
    """Runs of the tabu search, whose solutions are each simulated at most once."""

    def __init__(self, selector: ShopSelector, options: Tabu, worker: int = 0) -> None:
        problem = selector.problem
        shop, random = shop_of(problem.project), np.random.default_rng([problem.seed, worker])
        assert shop is not None
        self.selector, self._seen = selector, set[int]()
        self.q, durations = options.durations(problem)
        self.search = TabuSearch(
            problem.project, shop, durations, random, options.tenure, options.elites
        )

    @property
    def shortest(self) -> float:
        return self.search.population[0].value

    def run(self, stopping: StoppingRule, threshold: float = -1.0) -> None:
        """Simulate the solutions of one run that are within the threshold, and its best."""
        problem, part = self.selector.problem, stopping.share()
        threshold *= 1 + 1e-12
        for makespan in self.search.run(part, threshold):
            if makespan <= threshold:
                self._simulate()
            problem.incumbent.tick()
            if problem.is_settled:
                part.cancel("settled")
        self._simulate()

    def repeat(self, stopping: StoppingRule, threshold: float = -1.0) -> None:
        self.run(stopping, threshold)
        while not (stopping.reached() or is_over(self.selector.problem)):
            self.run(stopping, threshold)

    def _simulate(self) -> None:
        sequences = self.search.sequences
        key = hash(sequences.before[:-1].tobytes())
        if key not in self._seen:
            if len(self._seen) >= _MOST_REMEMBERED:
                self._seen.clear()
            self._seen.add(key)
            self.selector.consider_sequences(sequences)


def timed_tabu(selector: ShopSelector, options: TimedTabu) -> Outcome:
    problem, tabu = selector.problem, TabuFilter(selector, options)
    # With one scenario the deterministic problem is the whole problem.
    tabu.repeat(problem.stopping.share(options.initial_share if len(problem.scenarios) > 1 else 1))
    initial = tabu.shortest
    if not is_over(problem):
        tabu.repeat(problem.stopping, initial)
    return _outcome(tabu.q, initial)


def iterative_tabu(selector: ShopSelector, options: IterativeTabu) -> Outcome:
    problem, tabu = selector.problem, TabuFilter(selector, options)
    if len(problem.scenarios) > 1:
        tabu.run(problem.stopping.share(options.initial_share))
    else:
        tabu.repeat(problem.stopping)
    initial, iteration = tabu.shortest, 0
    while not is_over(problem):
        tabu.run(problem.stopping, initial * (1 + iteration * options.step / 100))
        iteration += 1
    return _outcome(tabu.q, initial)
