"""Choose the modes, and let the project's algorithm find the policy for them.

A choice is cheap to judge by a plan for the mean durations, and by a priority list on scenarios.
The best by each get a trial of the algorithm itself, and the winner gets the rest of the time.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.instances.mode_table import table_of
from stochsched.phrases import phrase
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.solvers.catalogue import LOCAL_SEARCH
from stochsched.solvers.concluding import has_whole_times
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.simulation_budget import selector_for
from stochsched.solvers.modes.fixing import in_modes
from stochsched.solvers.modes.limits import Shortage, first_choice
from stochsched.solvers.modes.plans import ModePlanner, Plan
from stochsched.solvers.modes.tree import ModeTree
from stochsched.solvers.problem import Problem
from stochsched.solvers.routing import Route
from stochsched.solvers.starting import in_class
from stochsched.stopping import OutOfTime, StoppingRule

# Up to so many choices, as a power of ten, and jobs, a tree over the modes is likely to end.
_MOST_DIGITS_FOR_A_TREE, _MOST_JOBS_FOR_A_TREE = 6, 40
# With known durations, CP-SAT proves most projects up to the first size, and few above the second.
_FEW_JOBS, _MOST_JOBS_FOR_CP_SAT = 36, 150
_BEST_IN_ITS_MODES = "The policy is proved best for its modes. Other modes may allow a better one."


def choosing_modes(
    route: Route, run: Callable[[Problem, Any], Outcome], problem: Problem, options: Any
) -> Outcome:
    table = table_of(problem.project)
    given = problem.incumbent.policy
    first = table.choice_of(given.modes) if given else first_choice(table, problem.stopping)
    if isinstance(first, Shortage):
        return Outcome(infeasible=first.cause + phrase(" Raise a limit with {capacity}."))
    return _ModeSearch(route, run, problem, options).run(first)


class _ModeSearch:
    def __init__(
        self, route: Route, run: Callable[[Problem, Any], Outcome], problem: Problem, options: Any
    ) -> None:
        self.problem, self.options, self.table = problem, options, table_of(problem.project)
        self.algorithm, self._run, self.jobs = route.algorithm, run, len(problem.project.jobs)
        # An algorithm that was asked for by name, or that reacts, must make the policy itself.
        is_ours = not route.is_named or route.algorithm is LOCAL_SEARCH
        self.takes_plans = is_ours and problem.is_on_sample
        self.is_certain = len(problem.scenarios) == 1 and not problem.may_resample

    def run(self, first: np.ndarray) -> Outcome:
        problem, stopping, project = self.problem, self.problem.stopping, self.problem.project
        if problem.is_on_sample:
            self._bound_quickly()
        planner = ModePlanner(problem, first)
        if problem.incumbent.policy:
            planner.seeds.insert(0, [*(problem.initial_list or project.order()), *first.tolist()])
        self._offer(planner.seeds[0])
        is_planning = self.is_certain and problem.objective.measure.is_makespan
        if is_planning and not project.has_calendars and self.takes_plans:
            return self._plan(planner)
        own = self.algorithm.solver.over_modes
        exact = (
            own(problem) if own else self._tree(self._solve) if self.algorithm.is_exact else None
        )
        last = exact or (None if own else self._tree(None))
        outcome = self._search_locally(
            planner, stopping.share(0.15 if exact else 0.8 if last else 0.97)
        )
        if last and not problem.is_settled and problem.incumbent.policy:
            last(stopping.share(0.97))
        return outcome

    def _bound_quickly(self) -> None:
        problem, incumbent = self.problem, self.problem.incumbent
        problem.best_bound.price_modes(problem.stopping.share(0.15))
        problem.bound_all_policies()
        if incumbent.valid_bound and has_whole_times(problem):
            incumbent.raise_bound(np.ceil(incumbent.valid_bound - 1e-9))

    def _tree(
        self, search: Callable[[Problem], object] | None
    ) -> Callable[[StoppingRule], None] | None:
        problem, digits = self.problem, np.log10(list(map(len, self.table.options))).sum()
        is_small = digits <= _MOST_DIGITS_FOR_A_TREE and self.jobs <= _MOST_JOBS_FOR_A_TREE
        has_bounds = problem.is_on_sample and problem.incumbent.takes_bounds
        return ModeTree(problem, search).run if is_small and has_bounds else None

    def _plan(self, planner: ModePlanner) -> Outcome:
        """With known durations the best plan is the answer, and every class can follow it."""
        problem, budget = self.problem, Budget(self.problem)
        has_lags, is_small = problem.project.has_maximum_lags, self.jobs <= _FEW_JOBS
        best: Plan | None = planner.seeds[0]
        if self.jobs <= _MOST_JOBS_FOR_CP_SAT or has_lags:
            self._offer(best := planner.evolved(budget.share(0.04, self.jobs**3), self._offer))
            if not problem.is_settled:
                policy, sample = problem.incumbent.policy, problem.scenarios
                below = float(policy.makespans(problem.project, sample)[0]) if policy else np.inf
                part = budget.stopping.share(0.7 if has_lags else 0.4 if is_small else 0.04)
                found, answer = planner.solved(part, below)
                if answer.infeasible:
                    return Outcome(infeasible="no choice of modes keeps the lags and the limits.")
                self._offer(best := found or best)
                least = np.array([answer.lower_bound])
                is_sampled = problem.objective.is_sampled
                problem.incumbent.raise_bound(
                    problem.statistic.least(least, None) if is_sampled else least[0]
                )
        if not has_lags:
            self._offer(
                best := planner.evolved(budget.share(0.97, 100 * self.jobs**4), self._offer)
            )
        if best and not problem.is_settled:
            self._try(best, budget.stopping.share(0.9))
        return Outcome()

    def _search_locally(self, planner: ModePlanner, stopping: StoppingRule) -> Outcome:
        problem, has_lags = self.problem, self.problem.project.has_maximum_lags
        budget = Budget(problem, stopping)
        plans = [planner.evolved(budget.share(0.2, 30 * self.jobs**3))]
        self._offer(plans[0])
        if has_lags:
            plans[:0] = filter(None, planner.solved(stopping.share(0.3), np.inf)[:1])
        elif not problem.is_settled:
            plans.insert(0, planner.annealed(stopping.share(0.45), planner.seeds[:3]))
        plans = list({tuple(plan[self.jobs :]): plan for plan in reversed(plans)}.values())[::-1]
        if not self.takes_plans:
            outcome = self._try(plans[0], stopping.share())[1]
            notes = [f"For the modes that were chosen: {note}" for note in outcome.notes]
            notes += [_BEST_IN_ITS_MODES] * (outcome.proved and not problem.is_on_sample)
            return Outcome(None, notes, outcome.details, outcome.pruning, False, outcome.scenarios)
        # The least cost may leave the finish open.
        if not problem.is_settled or problem.objective.measure.is_priced:
            self._race(plans, stopping)
        return Outcome()

    def _race(self, plans: Sequence[Plan], stopping: StoppingRule) -> None:
        """Judged on scenarios that no search is tuned to, if more can be drawn."""
        problem = self.problem
        judge = problem.subproblem(stopping)
        selector = selector_for(judge) if problem.objective.is_sampled else None

        def score(policy: Policy | None) -> Any:
            if policy is None:
                return (np.inf,)
            return selector.consider(policy, stopping) if selector else (problem.value(policy),)

        trials = [
            (plan, self._try(plan, stopping.share(0.12))[0] if plans[1:] else None)
            for plan in plans
        ]
        plan, policy = min(trials, key=lambda trial: score(trial[1]))
        final = self._try(plan, stopping.share(), policy)[0]
        if best := min((final, policy, problem.incumbent.policy), key=score):
            problem.incumbent.replace(best, problem.value(best))

    def _try(
        self, plan: Plan, stopping: StoppingRule, start: Policy | None = None
    ) -> tuple[Policy | None, Outcome]:
        """Run the algorithm in a plan's modes, from its list and from a policy for them."""
        modes = self.table.modes_of(plan[self.jobs :])
        side = in_modes(self.problem, modes, stopping)
        if self.takes_plans:
            side = replace(side, initial_list=tuple(plan[: self.jobs]))
        if start:
            side.offer(start.with_modes({}))
        outcome, policy = self._solve(side), side.incumbent.policy
        if policy:
            self.problem.incumbent.offer(policy := policy.with_modes(modes), side.incumbent.value)
        return policy, outcome

    def _solve(self, side: Problem) -> Outcome:
        with suppress(OutOfTime):
            return self._run(side, self.options)
        return Outcome()

    def _offer(self, plan: Plan) -> None:
        """As a policy of the class, which keeps to the plan if durations are known."""
        problem, order = self.problem, list(plan[: self.jobs])
        if not self.takes_plans or problem.project.has_maximum_lags:
            return
        modes = self.table.modes_of(plan[self.jobs :])
        side = in_modes(problem, modes, problem.stopping.share())
        is_exact = self.is_certain and getattr(self.options, "arcs", True)
        kind = JobBasedPolicy if is_exact else ResourceBasedPolicy
        if problem.policy_class == "auto" and (is_exact or not problem.objective.is_sampled):
            side = replace(side, policy_class="es")
        if policy := in_class(side, kind.from_numbers(side.project, order), order):
            problem.stopping.count(0, len(side.scenarios))
            problem.incumbent.offer(policy.with_modes(modes), side.value(policy))
