"""Stochastic gradient descent on a resource-based policy's priorities and extra arcs.

One change to such a policy moves each scenario's makespan far more than it moves the mean, so
trying changes one by one takes thousands of scenarios each. Here every job has a real priority,
and every arc on trial a *leaning*, and is on if that is positive. All of them are disturbed at
once, both ways, on the same few scenarios, so that each simulation says a little about each.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.kernels import kernel
from stochsched.objectives.statistics import CVaR, Late, Quantile, Statistic, Tardiness
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.fast_paths.priorities import (
    PriorityRun,
    arrange,
    dispatch,
    dispatcher_of,
)
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.holding_arcs import promising_arcs
from stochsched.solvers.local.scaling import ScaledObjective
from stochsched.solvers.local.walk import makespan_or_cost
from stochsched.solvers.selection import PolicySelector

_SECONDS_A_JOB = 4e-8
_JOBS_A_CALL = 4000
_GROWTH = 0.25
_DROPPED, _FIRMEST = -0.9, 2.5
_TAIL_WEIGHT = 3.0


class _Trials(NamedTuple):
    """Trial t adds row t of `noise` to the priorities and leanings, and then subtracts it.

    The lists that come of this are rows t and t + trials of `orders`. Makespans beyond `threshold`
    weigh more. Each list runs on `scenarios` scenarios, and `costs` are as in `Walk`.
    """

    noise: np.ndarray
    orders: np.ndarray
    leanings: np.ndarray
    switches: np.ndarray
    threshold: float
    slopes: np.ndarray
    scenarios: int
    costs: np.ndarray


class Descent:
    """The priorities and leanings, which all threads update without waiting for each other."""

    def __init__(
        self, selector: PolicySelector, budget: Budget, start: ResourceBasedPolicy
    ) -> None:
        self.pace = pace = budget.pace
        self.objective = ScaledObjective(budget.problem.objective)
        self.selector, self.budget, self.project = selector, budget, budget.problem.project
        self.generator = budget.generator()
        jobs = len(start.order)
        self.priorities = np.argsort([self.project.index[id] for id in start.order]) / jobs
        self.arcs = start.extra_arcs(self.project)
        self.leanings = np.full(len(self.arcs), pace.given)
        work = jobs * (1 + jobs / 1000) + sum(map(len, self.project.arcs)) / 8
        self.cost = 2 * pace.scenarios_a_trial
        self.trials = budget.expected_nodes(self.cost * _SECONDS_A_JOB * work, self.cost)
        # A longer run can afford to travel further.
        self.step = (max(self.trials, 1) / (200 * jobs)) ** _GROWTH / max(self.trials, 1) ** 0.5
        self.threshold = np.inf

    def run(self, with_arcs: bool) -> None:
        """Descend in rounds, each with new arcs on trial, and offer what comes of it."""
        budget, jobs = self.budget, len(self.priorities)
        rounds = int(np.clip(self.trials / (self.pace.trials_a_job_and_round * jobs), 3, 24))
        durations, stale_at, judged = np.empty((0, jobs)), 0, 0
        while not budget.over:
            due = int(budget.spent * self.pace.verdicts)
            unjudged, judged = iter([self.policy()] if due > judged else []), due
            if budget.nodes >= stale_at:
                durations = self._by_scenario(
                    self.selector.draw(min(self.pace.sample, self.trials / 2))
                )
                stale_at = budget.nodes + 16 * max(len(durations), 1024)
            number = int(budget.spent * rounds)
            self._prepare(durations, with_arcs and 0 < number < rounds - 1)
            self._descend(durations, (number + 1) / rounds, unjudged)
        if len(durations):
            self.selector.consider(self.policy(), budget.stopping)

    def policy(self) -> ResourceBasedPolicy:
        arcs = (self.arcs[arc] for arc in np.flatnonzero(self.leanings > 0))
        return ResourceBasedPolicy.from_numbers(self.project, self.priorities.argsort(), arcs)

    def _by_scenario(self, sample: Scenarios) -> np.ndarray:
        """Equally likely scenarios in random order, a row each."""
        if sample.probabilities is None:
            chosen = self.generator.permutation(len(sample))[:8192]
        else:
            count = min(8192, 16 * len(sample))
            chosen = self.generator.choice(len(sample), count, p=sample.probabilities)
        return np.ascontiguousarray(sample.durations[:, chosen].T)

    def _prepare(self, durations: np.ndarray, with_new_arcs: bool) -> None:
        """Drop the arcs that failed, put others on trial, and see where the tail begins."""
        jobs = len(self.priorities)
        some = self.generator.integers(len(durations), size=self.pace.runs if jobs < 1000 else 16)
        self.budget.count(0, len(some))
        runs = self.policy().runner(self.project)(durations[some].T)
        self.threshold = _tail_threshold(self.objective.statistic, self.objective.values(runs))
        kept = np.flatnonzero(self.leanings > _DROPPED)
        self.arcs, self.leanings = [self.arcs[arc] for arc in kept], self.leanings[kept]
        if with_new_arcs:
            ranks, count = self.priorities.argsort().argsort(), int(self.pace.arcs_a_job * jobs)
            new = promising_arcs(self.project, ranks, runs, self.arcs, count, self.generator)
            self.arcs += new
            self.leanings = np.append(self.leanings, np.full(len(new), self.pace.new))

    def _descend(self, durations: np.ndarray, until: float, unjudged: Iterator[Policy]) -> None:
        """One thread takes the `unjudged` to the selector, so that the others need not wait."""
        budget, jobs = self.budget, len(self.priorities)
        size, most = jobs + len(self.arcs), int(np.clip(_JOBS_A_CALL / jobs, 1, 128))
        # Drawing all the noise anew would take as long as simulating.
        stock = self.generator.standard_normal(2 * most * size + 2**15, dtype=np.float32)

        def work(generator: np.random.Generator) -> None:
            for policy in unjudged:
                self.selector.consider(policy, budget.stopping)
            dispatcher = dispatcher_of(self.project, self.arcs)
            switches = np.zeros((2, len(self.arcs)), dtype=np.int32)
            while budget.spent < until and not budget.over:
                count = budget.batch(most, self.cost)
                first = generator.integers(len(stock) - count * size)
                noise = stock[first : first + count * size].reshape(count, size)
                self._step(dispatcher, switches, noise, durations, generator)
                budget.count(count, 2 * count * min(self.pace.scenarios_a_trial, len(durations)))

        budget.on_every_thread(work)

    def _step(
        self,
        dispatcher: PriorityRun,
        switches: np.ndarray,
        noise: np.ndarray,
        durations: np.ndarray,
        generator: np.random.Generator,
    ) -> None:
        spent, jobs = self.budget.spent, len(self.priorities)
        pace = self.pace
        spread = pace.wide * (pace.narrow / pace.wide) ** spent
        shifts = spread * noise[:, :jobs]
        orders = (self.priorities + np.concatenate([shifts, -shifts])).argsort().astype(np.int32)
        leanings, slopes = self.leanings / (1 - spent**2 / 2), np.zeros(noise.shape[1])
        count = min(pace.scenarios_a_trial, len(durations))
        trials = _Trials(
            noise, orders, leanings, switches, self.threshold, slopes, count, self.objective.costs
        )
        squares = _try(dispatcher, trials, durations, int(generator.integers(len(durations))))
        if squares > 0:
            slopes *= self.step * (1 - spent) * (len(noise) / squares) ** 0.5
            self.priorities -= pace.priority_step * spread * slopes[:jobs]
            # Roughly the chance that a trial switches the arc, so that all slopes weigh alike.
            chance = np.exp(-(leanings**2) / 2) / (1 + 0.8 * np.abs(leanings))
            self.leanings -= pace.leaning_step * slopes[jobs:] / np.sqrt(np.maximum(chance, 0.01))
            np.minimum(self.leanings, _FIRMEST, out=self.leanings)


def _tail_threshold(statistic: Statistic, values: np.ndarray) -> float:
    """The value beyond which the statistic cares most, low enough to be passed often."""
    if isinstance(statistic, Quantile | CVaR) and statistic.level >= 0.5:
        return float(np.quantile(values, min(statistic.level, 0.8)))
    if isinstance(statistic, Late | Tardiness):
        return min(float(statistic.deadline), float(np.quantile(values, 0.8)))
    return np.inf


@kernel
def _try(dispatcher: PriorityRun, trials: _Trials, durations: np.ndarray, first: int) -> float:
    """Add each trial's difference to the slopes. Return the sum of the squared differences."""
    noise, orders, leanings, switches, threshold, slopes, count, costs = trials
    jobs, squares = orders.shape[1], 0.0
    for trial in range(len(noise)):
        difference = 0.0
        for side in range(2):
            sign = 1 - 2 * side
            for arc in range(len(leanings)):
                switches[side, arc] = leanings[arc] + sign * noise[trial, jobs + arc] > 0
            arrange(dispatcher, orders[trial + side * len(noise)], switches[side])
            for scenario in range(first + trial * count, first + (trial + 1) * count):
                row = scenario % len(durations)
                makespan = dispatch(dispatcher, durations, row)
                makespan = makespan_or_cost(costs, makespan, dispatcher.starts, durations[row])
                difference += sign * (makespan + _TAIL_WEIGHT * max(makespan - threshold, 0.0))
        for job in range(jobs):
            slopes[job] += difference * noise[trial, job]
        for arc in range(len(leanings)):
            slopes[jobs + arc] += difference * (switches[0, arc] - switches[1, arc])
        squares += difference * difference
    return squares
