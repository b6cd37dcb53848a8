"""Local search where the plain one does not fit: under a limit on simulations, or on completions.

It has the same parts, but counts every simulation that decides anything, and asks nothing of the
objective but its value.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.completions import WeightedCost, is_on_completions, sample_value
from stochsched.policies.chaining.conversions import without_loss
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.solvers.local.annealing import Landscape, anneal, enough_candidates, genes_of
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.genetic import evolve
from stochsched.solvers.local.gradient import Descent
from stochsched.solvers.local.holding_arcs import keeping_in_step
from stochsched.solvers.local.job_lists import JobLists
from stochsched.solvers.local.pace import FRUGAL, PATIENT
from stochsched.solvers.local.partial_orders import PartialOrders
from stochsched.solvers.local.priority_lists import PriorityLists
from stochsched.solvers.local.starts import starting_orders, weighted_orders
from stochsched.solvers.problem import Problem
from stochsched.solvers.selection import PolicySelector, Score

# The share of the budget for the plans.
_PLANNING = 0.3
# With fewer simulations for each job, new arcs add more noise than they are worth.
_LEAST_FOR_ARCS = 70
# Above this coefficient of variation, a plan for the mean durations is not worth its simulations.
_STEADY = 0.45
_LEEWAYS = (4, 8, 16)
_MOST_JUDGING = 2048


def is_needed(problem: Problem) -> bool:
    return problem.stopping.simulation_limit < math.inf or is_on_completions(problem.objective)


def lean_search(problem: Problem, arcs: bool = True, plans: bool = True) -> Outcome:
    """`arcs` and `plans` are the options of `local-search`."""
    problem.bound_all_policies()
    search = _LeanSearch(problem, arcs, plans)
    try:
        search.run()
    finally:
        search.publish()
    stopping = problem.stopping
    if search.is_limited and not (stopping.reached() or search.sufficed or problem.is_settled):
        stopping.cancel("simulation limit")
    return Outcome(details={"simulations": stopping.simulations})


class _CountingSelector(PolicySelector):
    """Keeps the best policy on its own scenarios, whatever the kind of objective.

    Its simulations are charged to `budget`, which is that of the present phase.
    """

    def __init__(self, search: "_LeanSearch", problem: Problem, count: int) -> None:
        super().__init__(problem)
        self.search, self.scenarios = search, self.draw(count)
        self.budget = search.budget
        self.known: dict[Policy, Score] = {}

    def consider(self, policy: Policy) -> Score:
        if policy in self.known:
            return self.known[policy]
        value = sample_value(self.objective, self.problem.project, policy, self.scenarios)
        self.budget.count(0, len(self.scenarios))
        score, name = Score(value, 0.0), policy.policy_class
        with self._lock:
            self.known[policy] = score
            if name not in self.scores or score < self.scores[name]:
                self.policies[name], self.scores[name] = policy, score
                if not self.search.is_limited:
                    self.search.publish()
        return score


class _LeanSearch:
    def __init__(self, problem: Problem, arcs: bool, plans: bool) -> None:
        self.whole, self.project, self.arcs = problem, problem.project, arcs
        limit = problem.stopping.simulation_limit
        self.is_limited, self.sufficed = limit < math.inf, False
        self.is_certain = len(problem.scenarios) == 1 and not problem.may_resample
        self.plans = plans and not is_on_completions(problem.objective)
        count = min(_MOST_JUDGING, 40 * problem.stopping.time_limit, problem.stopping.node_limit)
        if self.is_limited:
            count = max(1, min(0.7 * limit**0.5, limit / 8))
            few = _first(problem, int(count))
            problem = problem.apart(problem.stopping, scenarios=few, threads=1)
        self.problem, self.budget = problem, Budget(problem)
        self.selector = _CountingSelector(self, problem, int(count))
        self.size = len(self.selector.scenarios)
        self.enough = enough_candidates(len(self.project.jobs))
        self.initial = self.whole.incumbent.policy
        self._published: Policy | None = None

    def run(self) -> None:
        name, first = self.problem.policy_class, self._lft()
        plain = self._landscape(name).policy(genes_of(self._landscape(name), first))
        self._offer(plain)
        if not self.project.jobs or self.whole.is_settled:
            return
        given = [list(self.whole.initial_list)] if self.whole.initial_list else []
        orders = [first, *given, *self._orders()]
        if name == "auto" and not self.is_limited:
            self._anneal("job-based", self.budget.share(0.3), orders)
        if name in ("auto", "resource-based"):
            self._priorities(orders)
        else:
            self._anneal(name, self.budget, [*self._plan(orders), *orders])

    def publish(self) -> None:
        """Make the best policy the incumbent."""
        if self.selector.scores:
            self._offer(self.selector.policies[self.selector.best_class])

    def _offer(self, policy: Policy) -> None:
        """Its value on the whole sample is for the record, and steers nothing."""
        if policy is self._published:
            return
        self._published, whole = policy, self.whole
        if whole.may_resample:
            whole.incumbent.replace(policy, whole.value(policy))
        else:
            whole.offer(policy)

    def _lft(self) -> list[int]:
        return next(starting_orders(self.project, self.whole.scenarios))

    def _orders(self) -> list[list[int]]:
        problem, listing = self.problem, self.budget.share(0.1, reserve=self.size)
        orders: Iterator[list[int]] = islice(
            starting_orders(self.project, problem.scenarios), 1, None
        )
        if self.is_limited and not listing.over:
            # The lists by simulation all come of one pass over the sample.
            listing.count(0, len(problem.scenarios))
            return list(islice(orders, None if self.is_certain else 1)) + self._weighted()
        found = []
        while not listing.over and (order := next(orders, None)):
            found.append(order)
        return self._weighted() + found

    def _weighted(self) -> list[list[int]]:
        objective, means = self.problem.objective, self.problem.scenarios.means
        if not isinstance(objective, WeightedCost):
            return []
        return list(weighted_orders(self.project, means, objective.weights, objective.due))

    def _plan(self, orders: Sequence[list[int]]) -> list[list[int]]:
        """The best schedule for the mean durations, where that is a good start."""
        durations = self.whole.scenarios.durations
        is_steady = durations.std(axis=1).sum() <= _STEADY * durations.mean(axis=1).sum()
        is_list = self.problem.policy_class not in ("auto", "resource-based")
        share = 1.0 if self.is_certain and (self.arcs or is_list) else _PLANNING
        part = self.budget.share(share, self.enough, reserve=16)
        if not (self.plans and is_steady) or part.over:
            return []
        plans = evolve(part, self.whole.scenarios.means, orders)[:1]
        self.sufficed = self.is_certain and part.sufficed
        return plans

    def _screen(self, policies: Sequence[Policy]) -> None:
        stopping = self.budget.stopping
        for policy in policies:
            if stopping.simulations_left >= self.size and not self.budget.over:
                self.selector.consider(policy)

    def _priorities(self, orders: Sequence[list[int]]) -> None:
        project, selector = self.project, self.selector
        starts: list[Policy] = (
            [self.initial] if isinstance(self.initial, ResourceBasedPolicy) else []
        )
        for plan in self._plan(orders):
            for leeway in ((1,) if self.is_certain else _LEEWAYS) if self.arcs else (len(plan),):
                arcs = keeping_in_step(plan, leeway)
                starts.append(ResourceBasedPolicy.from_numbers(project, plan, arcs))
        if self.arcs and (listed := selector.policies.get("job-based")):
            starts += filter(None, [without_loss(project, listed, "resource-based")])
        self._screen(starts + [ResourceBasedPolicy.from_numbers(project, o) for o in orders])
        best = selector.policies.get("resource-based")
        if not isinstance(best, ResourceBasedPolicy):
            return
        objective = self.problem.objective
        has_gradient = isinstance(objective, WeightedCost) or not is_on_completions(objective)
        if self.is_certain or not has_gradient:
            self._anneal_priorities(best)
            return
        pace = FRUGAL if self.is_limited else PATIENT
        reserve = self.size + pace.runs + 2 * pace.scenarios_a_trial
        selector.budget = part = self.budget.share(enough=self.enough / 2, reserve=reserve)
        can_afford = part.stopping.simulations_left >= _LEAST_FOR_ARCS * len(project.jobs)
        Descent(selector, part, best, pace).run(self.arcs and can_afford)
        self.sufficed = part.sufficed

    def _anneal_priorities(self, best: ResourceBasedPolicy) -> None:
        landscape = PriorityLists(self.project, best.extra_arcs(self.project))
        genes = genes_of(landscape, [self.project.index[id] for id in best.order])
        genes[len(best.order) :] = 1
        self._walk(landscape, self.budget, genes)

    def _anneal(self, name: str, budget: Budget, orders: Sequence[list[int]]) -> None:
        landscape = self._landscape(name)
        starts = {}
        for order in orders:
            if budget.stopping.simulations_left >= self.size and not budget.over:
                genes = genes_of(landscape, order)
                starts[self.selector.consider(landscape.policy(genes))] = genes
        if starts:
            self._walk(landscape, budget, starts[min(starts)])

    def _walk(self, landscape: Landscape, budget: Budget, genes: np.ndarray) -> None:
        if self.is_limited:
            landscape.scenarios = len(self.problem.scenarios)
        # At most two visits, a candidate and a score come between two looks at the budget.
        self.selector.budget = part = budget.share(enough=self.enough, reserve=6 * self.size)
        if not part.over:
            anneal(landscape, self.selector, part, [genes])
            self.sufficed = part.sufficed

    def _landscape(self, name: str) -> Landscape:
        if name in ("es", "pos"):
            return PartialOrders(self.project, self.problem.scenarios, WAITING_CLASSES[name])
        if name in ("auto", "resource-based"):
            return PriorityLists(self.project, [])
        return JobLists(self.project)


def _first(problem: Problem, count: int) -> Scenarios:
    """So many scenarios that stand for the sample."""
    scenarios = problem.scenarios
    if count >= len(scenarios):
        return scenarios
    chances, random = scenarios.probabilities, np.random.default_rng(problem.seed)
    chosen = random.choice(len(scenarios), count, replace=chances is not None, p=chances)
    return Scenarios(problem.project, scenarios.durations[:, chosen])


def sample_optimum_guess(problem: Problem, policy_class: str, share: float) -> Policy | None:
    """A good policy for the problem's own sample, from which an exact search can start."""
    # A candidate that Python must judge costs as much as several nodes of the tree.
    per_node = 4 if isinstance(problem.objective, WeightedCost) else 100
    part = problem.stopping.share(share, nodes=20 + len(problem.project.jobs) ** 4 // per_node)
    side = problem.apart(part, policy_class=policy_class, may_resample=False)
    lean_search(replace(side, rules=(), threads=1))
    return side.incumbent.policy
