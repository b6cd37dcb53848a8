"""Good choices of modes, each with a list of the jobs, whatever class will follow them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from stochsched.instances.mode_table import table_of
from stochsched.objectives.criterion import Criterion
from stochsched.policies.chaining.conversions import list_by_starts
from stochsched.solvers.deterministic import Answer, solve_deterministic
from stochsched.solvers.local.annealing import anneal, reserve_for
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.genetic import evolve
from stochsched.solvers.local.mode_lists import ModeLists
from stochsched.solvers.local.mode_moves import mode_moves_of, repaired
from stochsched.solvers.local.simulation_budget import selector_for
from stochsched.solvers.modes.limits import cheapest
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

# A list of the jobs, and then each job's row of the `ModeTable`.
Plan = Sequence[int]

_ROUNDINGS = 12
_SCENARIOS_FOR_THE_LIST = 64


class ModePlanner:
    """Plans for the mean durations, and then priority lists on the scenarios."""

    def __init__(self, problem: Problem, first: np.ndarray) -> None:
        self.problem, self.table = problem, table_of(problem.project)
        table, sample = self.table, problem.scenarios
        self.means = np.average(sample.of_all_modes, 1, sample.probabilities)
        if problem.project.has_calendars:
            self.means = self.means * table.side_by_side.timeline.stretches
        prices = problem.best_bound.prices
        self.moves = mode_moves_of(table, self.means, prices, problem.best_bound.charges)
        self.choosing = len(self.moves.choosing)
        choices = [*self._rounded(prices.shares), first] if prices else [first]
        if (charges := problem.best_bound.charges) is not None:
            choices += self._rounded(1.0 * (charges == 0))[:1]
        self.seeds = [self.listed(choice) for choice in choices]

    def listed(self, choice: np.ndarray) -> Plan:
        """With the list by latest finish times."""
        project, durations = self.problem.project, self.means[choice]
        return project.order(durations - project.tails(durations)) + choice.tolist()

    def _rounded(self, shares: np.ndarray) -> list[np.ndarray]:
        """Choices near the best mix of modes, repaired where they exceed a limit."""
        table, generator = self.table, np.random.default_rng([self.problem.seed, 3])
        found = []
        for turn in range(min(_ROUNDINGS, 1 + 3000 // len(table.rows_of))):
            choice = cheapest(
                table, -shares / (generator.exponential(size=len(shares)) if turn else 1)
            )
            if repaired(self.moves, generator, choice):
                found.append(choice)
        return found

    def evolved(self, budget: Budget, on_better: Callable[[Plan], object] | None = None) -> Plan:
        """The best for the mean durations. It is also a seed for the next time."""
        if self.choosing and not budget.over:
            self.seeds.insert(0, evolve(budget, self.means, self.seeds, on_better, self.moves)[0])
        return self.seeds[0]

    def solved(self, stopping: StoppingRule, below: float) -> tuple[Plan | None, Answer]:
        """By CP-SAT, for the mean durations on one calendar."""
        problem, tick = self.problem, self.problem.incumbent.tick
        answer = solve_deterministic(
            problem.project,
            self.means,
            stopping,
            threads=problem.threads,
            seed=problem.seed,
            relaxed=not problem.project.has_maximum_lags,
            below=below,
            on_wait=tick,
        )
        if answer.starts is None or answer.choice is None:
            return None, answer
        self.seeds.insert(0, problem.project.order(answer.starts) + answer.choice.tolist())
        return self.seeds[0], answer

    def annealed(self, stopping: StoppingRule, starts: Sequence[Plan]) -> Plan:
        """The best as a priority list. For a guarantee, the mean stands in."""
        problem, jobs = self.problem, len(self.table.rows_of)
        objective = problem.objective if problem.objective.is_sampled else Criterion()
        side = problem.subproblem(stopping, policy_class="resource-based", objective=objective)
        selector, landscape = selector_for(side), ModeLists(self.table, self.moves)
        enough = 300 * self.choosing + self.choosing**4
        budget = Budget(replace(side, objective=objective.as_searched)).share(
            1.0, enough, reserve_for(selector)
        )
        if budget.over or not self.choosing:
            return starts[0]
        genes = anneal(landscape, selector, budget, [np.array(one, np.int32) for one in starts])
        policy = landscape.policy(genes)
        project = policy.project_of(problem.project)
        sample = problem.scenarios.under(project).durations[:, :_SCENARIOS_FOR_THE_LIST]
        return [*list_by_starts(project, policy, sample), *genes[jobs:].tolist()]
