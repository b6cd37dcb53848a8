"""Simulated annealing on common scenarios, which are renewed so that it cannot overfit them."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.objectives.compiled import goal_of
from stochsched.objectives.statistics import Mean
from stochsched.policies.policy import Policy
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.moves import Moves, moves_of
from stochsched.solvers.local.scaling import COST_SCALE, ScaledObjective
from stochsched.solvers.local.walk import new_walk, settle
from stochsched.solvers.problem import Problem
from stochsched.solvers.selection import PolicySelector

# Temperatures, in mean durations of a job in a project of 30.
_HOT, _COLD = 0.03, 0.002
_LEGS = 5


class Landscape(Protocol):
    """The policies of one class, as genes. All threads share it, so each stepper has a workspace.

    A list is `free` if it need not follow the project's arcs. A search renews this many
    `scenarios` at a time, and simulates about `jobs_a_call` jobs in blocks in a millisecond or two.
    """

    free: bool
    variations: int
    scenarios: int
    jobs_a_call: int

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        """The class's kernel on these scenarios. True: the candidate needs judging in Python."""

    def policy(self, genes: np.ndarray) -> Policy: ...


def enough_candidates(jobs: int) -> float:
    """From about here on, more candidates no longer find better policies."""
    return 6000 + jobs**5 / 120


def reserve_for(selector: PolicySelector) -> int:
    """The most simulations that `anneal` makes between two looks at its budget, if frugal."""
    return 6 * len(selector.scenarios)


def genes_of(landscape: Landscape, order: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.concatenate([order, np.zeros(landscape.variations)]).astype(np.int32)


def in_blocks(durations: np.ndarray) -> np.ndarray:
    """A lane matrix of one vector's width for each 16 scenarios."""
    jobs, count = len(durations), -(-durations.shape[1] // LANES)
    blocks = lane_matrix(count * jobs, LANES).reshape(count, jobs, LANES)
    blocks[:] = padded(durations, np.float32).reshape(jobs, count, LANES).swapaxes(0, 1)
    return blocks


class _SampleWalk:
    """A walk on one sample."""

    def __init__(
        self, landscape: Landscape, budget: Budget, moves: Moves, sample: Scenarios
    ) -> None:
        # A given sample may be sorted, and the race needs each block to be typical.
        mixed = np.random.default_rng(0).permutation(len(sample))
        self.landscape, self.sample, self.problem = landscape, sample, budget.problem
        scaled = ScaledObjective(self.problem.objective)
        self.statistic, self.is_opaque = scaled.statistic, scaled.is_opaque
        self.worth = self._worth_of_a_unit() if self.is_opaque else 1.0
        self.chances = None if sample.probabilities is None else sample.probabilities[mixed]
        self.size, self.jobs = len(sample), len(sample.ids)
        self.blocks_a_call = landscape.jobs_a_call // self.jobs + 1
        self.step = landscape.stepper(sample.of_all_modes[:, mixed])
        goal = goal_of(self.statistic, sample)
        is_judged_outside = goal is None
        goal = goal or goal_of(Mean(), sample)
        assert goal is not None
        goal.weights[0, : self.size] = goal.weights[0, mixed]
        if self.is_opaque:
            goal.weights[:] = 0  # A race by makespans would say nothing, so none drops out.
        self.walk = new_walk(moves, goal, self.jobs + landscape.variations, scaled.costs)
        self.state = self.walk.state[0]
        self.state["judged_outside"] = is_judged_outside

    def begin(self, starts: Sequence[np.ndarray], budget: Budget) -> None:
        """Try each start, as time allows. The last becomes current, and the best is noted."""
        self.walk.current[:] = self.walk.best[:] = starts[0]
        if not (isinstance(self.statistic, Mean) or self.is_opaque):
            self._visit(starts[0], budget)
            self.state["scale"] = self._scale()
        self.state["best_value"] = self.state["best_energy"] = np.inf
        for genes in starts:
            self._visit(genes, budget)
            if budget.over:
                break

    def advance(self, temperature: float, nodes: int) -> tuple[int, int]:
        """Try up to so many candidates. Return how many, and the scenarios simulated."""
        state = self.state
        state["temperature"], state["nodes"], state["blocks"] = temperature, 0, 0
        state["last_node"], state["last_block"] = nodes, self.blocks_a_call
        while self.step(self.walk):
            settle(self.walk, self._judge())
        nodes, blocks = int(state["nodes"]), int(state["blocks"])
        simulations = min(blocks * LANES, nodes * self.size)
        return nodes, simulations * (1 + self.is_opaque)

    def _visit(self, genes: np.ndarray, budget: Budget) -> None:
        self.walk.candidate[:] = genes
        budget.count(0, self.advance(np.inf, 1)[1])

    def _judge(self) -> float:
        if not self.is_opaque:
            return self._value(self.walk.candidate_makespans[0, : self.size].astype(float))
        policy = self.landscape.policy(self.walk.candidate)
        return self.worth * self.problem.objective.of_policy(
            self.problem.project, policy, self.sample
        )

    def _worth_of_a_unit(self) -> float:
        """Scales an opaque objective as costs are, at times that no policy beats."""
        means, chances = self.sample.means, self.sample.probabilities
        early = self.problem.project.heads(means)[:, None] + self.sample.durations
        nudge = 0.5 * float(early.mean()) or 1.0
        low, high = (
            self.problem.objective.of_completions(early + x, chances) for x in (0.0, nudge)
        )
        return float(COST_SCALE * nudge / (high - low)) if high > low else 1.0

    def _value(self, makespans: np.ndarray) -> float:
        return self.statistic.value(makespans, self.chances)

    def _scale(self) -> float:
        """The time that one unit of the objective is worth."""
        makespans = self.walk.current_makespans[0, : self.size].astype(float)
        nudge = max(makespans.std(), 0.05 * makespans.mean(), 1e-9)
        rise = self._value(makespans + nudge) - self._value(np.maximum(makespans - nudge, 0))
        return float(2 * nudge / rise) if rise > 0 else 1.0


def example_call(landscape: Landscape, problem: Problem) -> tuple:
    """Arguments of the types that the class's kernel will be called with."""
    moves = moves_of(problem.project, np.random.default_rng(0))
    leg = _SampleWalk(landscape, Budget(problem), moves, problem.scenarios)
    return (*landscape.stepper(problem.scenarios.durations).args, leg.walk)


def _room_to_gain(problem: Problem) -> float:
    """The gap of the mean, which the temperature need not exceed. Other gaps are in other units."""
    incumbent = problem.incumbent
    is_known = problem.objective.is_mean_makespan and not problem.may_resample
    return max(0.0, incumbent.value - (incumbent.lower_bound or 0.0)) if is_known else np.inf


def anneal(
    landscape: Landscape, selector: PolicySelector, budget: Budget, starts: Sequence[np.ndarray]
) -> np.ndarray:
    """Anneal from the best of the starts. Return the genes that the selector scored best.

    The walk cools in cycles, the last of which ends with the budget. Each has a few legs, and each
    leg its own scenarios.
    """
    problem = budget.problem
    jobs = len(problem.project.jobs)
    unit = float(problem.scenarios.means.mean()) * min(2, 30 / jobs)
    cycle_nodes = (1000 + jobs**3) * budget.threads
    renews = problem.may_resample and budget.pace.renews
    first = problem.scenarios if budget.pace.renews else selector.scenarios

    def work(generator: np.random.Generator) -> tuple[tuple[float, float], np.ndarray]:
        moves = moves_of(problem.project, generator, landscape.free)
        leg = _SampleWalk(landscape, budget, moves, first)
        leg.begin(starts, budget)
        favourite = best = leg.walk.best.copy()
        score = selector.consider(landscape.policy(best), budget.stopping)
        while not budget.over:
            current, first_node, first_spent = best, budget.nodes, budget.spent
            cooled, scale = 0.0, min(unit, _room_to_gain(problem))
            while cooled < 1 and not budget.over:
                if renews:
                    leg = _SampleWalk(landscape, budget, moves, selector.draw(landscape.scenarios))
                leg.begin([best, current], budget)
                leg_end = min(1.0, cooled + 1 / _LEGS)
                while cooled < leg_end and not budget.over:
                    temperature = scale * _HOT * (_COLD / _HOT) ** cooled
                    batch = budget.batch(cycle_nodes / 50, leg.size * (1 + leg.is_opaque))
                    budget.count(*leg.advance(temperature, batch))
                    cooled = max(
                        (budget.nodes - first_node) / cycle_nodes,
                        (budget.spent - first_spent) / max(1 - first_spent, 1e-9),
                    )
                current = leg.walk.current.copy()
                if not np.array_equal(best, leg.walk.best):
                    best = leg.walk.best.copy()
                    if (
                        found := selector.consider(landscape.policy(best), budget.stopping)
                    ) < score:
                        score, favourite = found, best
            best = favourite
        return score, favourite

    return min(budget.on_every_thread(work), key=lambda found: found[0])[1]
