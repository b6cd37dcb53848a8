"""The algorithm `local-search`: from priority rules and good schedules to a good policy."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from stochsched.branching.outcome import Outcome
from stochsched.jit.ahead import Call, compiling_ahead
from stochsched.policies.feasibility.antichains import overloading_jobs
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.capacities import at_least_capacities
from stochsched.solvers.local.annealing import enough_candidates
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.classes import Orders, kernel_calls, search_of
from stochsched.solvers.local.genetic import evolve
from stochsched.solvers.local.race import entrants, race
from stochsched.solvers.local.simulation_budget import note_the_limit, selector_for
from stochsched.solvers.local.starts import SCENARIOS, starting_orders, weighted_orders
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import OutOfTime

# The best plans are scheduled once more when the planning has ended.
_RESERVE_FOR_PLANS = 16


@dataclass(frozen=True)
class LocalOptions:
    """`arcs`: give resource-based policies extra arcs. `plans`: start from good schedules."""

    arcs: bool = True
    plans: bool = True


class LocalSearch:
    """The search in the problem's class, or for `auto` in all three. It starts with one policy."""

    def __init__(self, problem: Problem, options: LocalOptions) -> None:
        self.problem, self.options = problem, options
        self.budget, self.selector = Budget(problem), selector_for(problem)
        problem.bound_all_policies()
        self.certain = len(problem.scenarios) == 1 and not problem.may_resample
        self.has_plans = options.plans and problem.objective.measure.is_makespan
        # With known durations the best plan is the answer, and every class can follow it. Plans
        # see calendars only on average, so under those they only point the way.
        self.is_planning = (
            self.certain
            and problem.objective.measure.is_makespan
            and not problem.project.has_calendars
        )
        self.notes: list[str] = []
        self._simulated = min(SCENARIOS, len(self.selector.scenarios))
        self._more_rules = starting_orders(problem.project, problem.scenarios, self._simulated)
        self._rules = [next(self._more_rules)]
        self._given = [list(problem.initial_list)] if problem.initial_list else []
        initial = problem.incumbent.policy
        self.main_class = problem.policy_class
        if self.main_class == "auto":
            self.main_class = "es" if self.is_planning else "resource-based"
        self.search = search_of(self.main_class, self.selector, options.arcs)
        waiting = WAITING_CLASSES.get("es" if problem.policy_class == "auto" else self.main_class)
        if waiting and self._is_free_of_conflicts():
            self.selector.consider(waiting(), self.budget.stopping)
            self.notes.append("No resource can run short, so each job starts as soon as it may.")
        else:
            self.selector.consider(self.search.policy_of(self._rules[0]), self.budget.stopping)
        if initial:
            self.selector.consider(initial, self.budget.stopping)

    @property
    def best_list(self) -> Sequence[int] | None:
        """In the classes whose policies are made of a list alone."""
        return getattr(self.search, "best", None)

    def run(self, fraction: float = 1.0, contest: bool = True) -> None:
        """Search for this share of the budget. Without a `contest`, `auto` keeps to one class."""
        budget = self.budget.share(fraction)
        if budget.over:
            return
        rules = self._list_rules(budget.share(0.1, reserve=self._simulated))
        plans = [*self._given, *(self._plan(budget, rules) if self.has_plans else [])]
        is_open = self.problem.policy_class == "auto" and not self.is_planning
        if budget.over:
            return
        if contest and budget.pace.contest and is_open:
            race(self.selector, self.search, budget, plans, rules)
        elif self.search.run(budget, plans, rules) and not self.problem.is_settled:
            note_the_limit(self.problem.stopping)
        if not budget.over and budget.spent < 0.9:
            self.notes.append("The search ended early: more time is unlikely to improve on it.")

    def outcome(self) -> Outcome:
        scores, policy = self.selector.scores, self.problem.incumbent.policy
        details: dict[str, object] = {}
        notes = list(self.notes)
        if self.problem.policy_class == "auto" and policy:
            values = {name: scores[name].value for name in sorted(scores, key=scores.__getitem__)}
            details |= {"classes": values, "common_scenarios": len(self.selector.scenarios)}
            choice = f"Chose the class {policy.policy_class}"
            if len(values) > 1:
                ranking = ", ".join(f"{name} {value:.5g}" for name, value in values.items())
                choice += f" on {len(self.selector.scenarios):,} common scenarios ({ranking})"
            notes.insert(0, f"{choice}. The lower bound holds for policies of every class.")
        return Outcome(notes=notes, details=details)

    def _is_free_of_conflicts(self) -> bool:
        project, stopping = at_least_capacities(self.problem.project), self.problem.stopping
        if project.resources.capacities.size and stopping.seconds_left == 0:
            return False
        try:
            return not overloading_jobs(project, (), stopping.share(0.5))
        except OutOfTime:
            return False

    def _list_rules(self, budget: Budget) -> Orders:
        problem, rules = self.problem, self._rules
        most = math.inf if self.certain else budget.pace.rules
        if len(rules) == 1 and not budget.over:
            budget.count(0, self._simulated)
            if costs := problem.objective.measure.costs:
                rules += weighted_orders(problem.project, problem.scenarios.means, costs)
                most += len(rules) - 1
        while len(rules) < most and not budget.over and (order := next(self._more_rules, None)):
            rules.append(order)
        return rules

    def _plan(self, budget: Budget, rules: Orders) -> Orders:
        """Good schedules for the mean durations. If those are certain, that is most of the work."""
        means, enough = self.problem.scenarios.means, enough_candidates(len(rules[0]))
        if self.problem.project.has_calendars:
            means = means * self.problem.project.timeline.stretches
        if not self.is_planning:
            sample = self.problem.scenarios
            variation = sample.durations.std(axis=1).sum() / (sample.means.sum() or 1.0)
            is_steady = variation <= budget.pace.steady or self.main_class != "resource-based"
            share = budget.pace.planning if is_steady else budget.pace.planning_unsteady
            part = budget.share(share, enough / 32, _RESERVE_FOR_PLANS)
            return [] if not share or part.over else evolve(part, means, rules)
        # Without extra arcs, a resource-based policy cannot be made to follow a schedule.
        follows = self.options.arcs or self.main_class != "resource-based"

        def offer(order: list[int]) -> None:
            self.selector.consider(self.search.policy_of(order, exactly=True), budget.stopping)

        part = budget.share(0.95 if follows else 0.3, enough, _RESERVE_FOR_PLANS)
        if part.over:
            return []
        plans = evolve(part, means, rules, offer)
        offer(plans[0])
        return plans


@contextmanager
def local_search(
    problem: Problem, options: LocalOptions, sooner: Sequence[Call] = ()
) -> Iterator[LocalSearch]:
    """A search whose kernels are compiled on a first run while it starts, after those `sooner`."""
    classes = (
        entrants(problem.project) if problem.policy_class == "auto" else [problem.policy_class]
    )
    is_limited = problem.project.resources.capacities.size > 0
    calls = [*sooner, *kernel_calls(classes, problem)] if is_limited else []
    with compiling_ahead(calls, problem.threads):
        yield LocalSearch(problem, options)


def _run(problem: Problem, options: LocalOptions) -> Outcome:
    with local_search(problem, options) as search:
        search.run()
    return search.outcome()


SOLVER = Solver(_run, LocalOptions)
