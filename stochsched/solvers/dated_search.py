"""The local search under calendars: it improves a list of the jobs by simulating them in full.

The kernels of the other searches add durations, which is wrong once jobs pause.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.policies.chaining.conversions import chained, list_by_starts
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.capacities import changing_needs
from stochsched.solvers.local.search import LocalOptions
from stochsched.solvers.local.starts import starting_orders
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import TIE, OutOfTime

# The search ends after this many candidates in a row for each job, none of them better.
_PATIENCE = 40
_FORECAST, _FORECAST_SHARE = 10_000, 0.5


class _ListSearch:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.project = problem, problem.project
        self.generator = np.random.default_rng([problem.seed, 2])
        self.users = np.flatnonzero(changing_needs(self.project)[0].demands.any(axis=1))
        self.order, self.value = self.project.order(), np.inf
        self.kind = "resource-based" if problem.policy_class == "auto" else problem.policy_class

    @property
    def is_over(self) -> bool:
        stopping = self.problem.stopping
        is_spent = stopping.simulations + len(self.problem.scenarios) > stopping.simulation_limit
        return self.problem.is_settled or stopping.reached() or is_spent or self.must_yield()

    def must_yield(self) -> bool:
        """On a large project, leave the forecast the time for enough scenarios."""
        stopping = self.problem.stopping
        needed = _FORECAST * stopping.seconds / max(stopping.simulations, 1)
        return stopping.seconds_left < min(needed, _FORECAST_SHARE * stopping.time_limit)

    def policy_of(self, order: list[int], kind: str) -> Policy:
        if kind == "resource-based":
            return ResourceBasedPolicy.from_numbers(self.project, order)
        if kind == "job-based":
            return JobBasedPolicy.from_numbers(self.project, order)
        return chained(self.project, order, self.problem.scenarios, kind)

    def attempt(self, order: list[int], kind: str) -> bool:
        """Move to this list unless it is worse. Return whether it is better."""
        policy = self.policy_of(order, kind)
        value = self.problem.value(policy)
        self.problem.incumbent.offer(policy, value)
        self.problem.stopping.count(1, len(self.problem.scenarios))
        self.problem.incumbent.tick()
        is_better = value < self.value * (1 - TIE) if self.value > 0 else value < self.value
        if value <= self.value:
            self.order, self.value, self.kind = order, value, kind
        return is_better

    def start(self) -> None:
        """Try the priority rules, and the order in which the best policy starts the jobs."""
        problem, kind = self.problem, self.kind
        given = [list(problem.initial_list)] if problem.initial_list else []
        for order in chain(given, starting_orders(self.project, problem.scenarios)):
            self.attempt(order, kind)
            if self.is_over:
                return
        dispatching = self.policy_of(self.order, "resource-based")
        order = list_by_starts(self.project, dispatching, problem.scenarios.durations[:, :16])
        for other in (kind, "job-based", "es") if problem.policy_class == "auto" else (kind,):
            if not self.is_over:
                self.attempt(order, other)

    def moved(self) -> list[int]:
        """The list with some jobs that need resources moved, and their links kept."""
        draw: Callable[..., np.ndarray] = self.generator.integers
        place, jobs = np.argsort(self.order).astype(float), len(self.order)
        movable = self.users if len(self.users) else np.arange(jobs)
        for job in self.generator.choice(movable, 1 + draw(1 + len(movable) // 20 + draw(2))):
            place[job] += self.generator.choice((-1, 1)) * (1.5 + draw(1 + draw(jobs)))
        for job in reversed(self.order):
            for arc in self.project.arcs[job]:
                place[arc.before] = min(place[arc.before], place[job] - 1e-6)
        return self.project.order(place)

    def improve(self) -> None:
        failures = 0
        while failures < _PATIENCE * len(self.order) and not self.is_over:
            failures = 0 if self.attempt(self.moved(), self.kind) else failures + 1


def _needs_no_waits(problem: Problem, policy: Policy) -> bool:
    try:
        return policy.violation(problem.project, problem.stopping.share(0.3)) is None
    except OutOfTime:
        return False


def _run(problem: Problem, options: LocalOptions) -> Outcome:
    problem.bound_all_policies()
    notes = [
        "The exact searches cannot follow several calendars or changing capacities, so a local "
        "search answers. Its lower bound is the critical path under the calendars."
    ]
    waiting = WAITING_CLASSES.get("es" if problem.policy_class == "auto" else problem.policy_class)
    if waiting and _needs_no_waits(problem, waiting()):
        problem.offer(waiting())
        return Outcome(notes=["No resource can run short, so each job starts as soon as it may."])
    search = _ListSearch(problem)
    search.start()
    search.improve()
    if search.must_yield():
        problem.stopping.cancel("time limit")
    return Outcome(notes=notes)


SOLVER = Solver(_run, LocalOptions)
