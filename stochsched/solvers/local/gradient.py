"""Stochastic gradient descent on a resource-based policy's priorities and extra arcs.

One change to such a policy moves each scenario's makespan far more than it moves the mean, so
trying changes one by one takes thousands of scenarios each. Here every job has a real priority,
and every arc on trial a *leaning*, and is on if that is positive. All of them are disturbed at
once, both ways, on the same scenario, so that each such *trial* says a little about each.
"""

from collections.abc import Iterator

import numpy as np

from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.lanes import (
    LANES,
)
from stochsched.objectives.statistics import CVaR, Late, Quantile, Statistic, Tardiness
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.solvers.local.annealing import in_blocks
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.holding_arcs import promising_arcs
from stochsched.solvers.local.list_trials import PAIRS, Trials, Workspace, try_lists, workspace_for
from stochsched.solvers.local.scaling import ScaledObjective
from stochsched.solvers.selection import PolicySelector

_SECONDS_A_JOB = 4e-8
_JOBS_A_CALL = 16_000
_GROWTH = 0.25
_DROPPED, _FIRMEST = -0.9, 2.5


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
        self.trials = budget.expected_nodes(2 * _SECONDS_A_JOB * work, 2)
        # A longer run can afford to travel further.
        self.step = (max(self.trials, 1) / (200 * jobs)) ** _GROWTH / max(self.trials, 1) ** 0.5
        self.threshold = np.inf

    def run(self, with_arcs: bool) -> None:
        """Descend in rounds, each with new arcs on trial, and offer what comes of it."""
        budget, jobs = self.budget, len(self.priorities)
        rounds = int(np.clip(self.trials / (self.pace.trials_a_job_and_round * jobs), 3, 24))
        durations, stale_at, judged = np.empty((0, jobs, LANES)), 0, 0
        while not budget.over:
            due = int(budget.spent * self.pace.verdicts)
            unjudged, judged = iter([self.policy()] if due > judged else []), due
            if budget.nodes >= stale_at:
                sample = self.selector.draw(min(self.pace.sample, self.trials / 2))
                durations = self._in_lanes(sample)
                stale_at = budget.nodes + 64 * max(len(sample), 1024)
            number = int(budget.spent * rounds)
            self._prepare(durations, with_arcs and 0 < number < rounds - 1)
            self._descend(durations, (number + 1) / rounds, unjudged)
        if len(durations):
            self.selector.consider(self.policy(), budget.stopping)

    def policy(self) -> ResourceBasedPolicy:
        arcs = (self.arcs[arc] for arc in np.flatnonzero(self.leanings > 0))
        return ResourceBasedPolicy.from_numbers(self.project, self.priorities.argsort(), arcs)

    def _in_lanes(self, sample: Scenarios) -> np.ndarray:
        """Equally likely scenarios in random order, in whole batches."""
        count = min(8192, len(sample) * (1 if sample.probabilities is None else 16))
        count += -count % PAIRS
        if sample.probabilities is None:
            chosen = np.resize(self.generator.permutation(len(sample)), count)
        else:
            chosen = self.generator.choice(len(sample), count, p=sample.probabilities)
        return in_blocks(sample.durations[:, chosen])

    def _prepare(self, durations: np.ndarray, with_new_arcs: bool) -> None:
        """Drop the arcs that failed, put others on trial, and see where the tail begins."""
        jobs = len(self.priorities)
        some = self.generator.integers(
            len(durations), size=self.pace.runs // LANES if jobs < 1000 else 1
        )
        self.budget.count(0, LANES * len(some))
        runs = self.policy().runner(self.project)(np.hstack([*durations[some]], dtype=float))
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
        most = PAIRS * int(np.clip(_JOBS_A_CALL / PAIRS / jobs, 1, 8))
        # Drawing all the noise anew would take as long as simulating.
        size = most * (jobs + len(self.arcs))
        stock = self.generator.standard_normal(size + 2**15, dtype=np.float32)

        def work(generator: np.random.Generator) -> None:
            for policy in unjudged:
                self.selector.consider(policy, budget.stopping)
            workspace = workspace_for(self.project, self.arcs)
            while budget.spent < until and not budget.over:
                count = budget.batch(most, 2, PAIRS)
                first = generator.integers(len(stock) - size)
                self._step(workspace, stock[first : first + size], count, durations, generator)
                budget.count(count, 2 * count)

        budget.on_every_thread(work)

    def _step(
        self,
        workspace: Workspace,
        noise: np.ndarray,
        count: int,
        durations: np.ndarray,
        generator: np.random.Generator,
    ) -> None:
        spent, jobs, pace = self.budget.spent, len(self.priorities), self.pace
        spread, batches = pace.wide * (pace.narrow / pace.wide) ** spent, -(-count // PAIRS)
        shifts = np.abs(noise[-batches * jobs :]).reshape(batches, jobs)
        places = np.hstack([self.priorities + spread * shifts, self.priorities - spread * shifts])
        signs = generator.bit_generator.random_raw((batches, jobs))
        leanings, slopes = self.leanings / (1 - spent**2 / 2), np.zeros(jobs + len(self.arcs))
        trials = Trials(
            shifts,
            places.argsort(),
            signs,
            noise[None],
            leanings,
            self.threshold,
            self.objective.costs,
            count,
            slopes,
        )
        squares = try_lists(workspace, trials, durations, int(generator.integers(len(durations))))
        if squares > 0:
            slopes *= self.step * (1 - spent) * (count / squares) ** 0.5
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
