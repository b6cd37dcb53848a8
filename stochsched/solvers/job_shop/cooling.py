"""One run of the annealing: how it cools, and on which scenarios it weighs its moves.

It sees a batch of scenarios at a time, and changes them before it can fit itself to them. The
batches grow as it cools. On a batch it minimises the mean of the worst makespans, which is far
less noisy than a quantile or a probability, and falls with them.
"""

import math

import numpy as np

from stochsched.instances.job_shop import Shop
from stochsched.objectives.compiled import TARDINESS, Goal, goal_of
from stochsched.objectives.statistics import CVaR, Late, Mean, Quantile, Tardiness
from stochsched.solvers.job_shop.annealing import Batch, anneal, new_batch, time_batch
from stochsched.solvers.job_shop.selection import ShopSelector, is_over
from stochsched.solvers.job_shop.sequences import arrange, new_sequences
from stochsched.solvers.job_shop.tabu import Solution
from stochsched.stopping import StoppingRule

# Until which share of a run a batch has how many scenarios.
_WIDTHS = ((0.5, 64), (0.75, 128), (0.88, 256), (0.95, 1024), (math.inf, 4096))
_FEWEST_BAD = 32
_COOLING = 0.1
_SWEEPS_A_BATCH = 8
_DURATIONS_A_CALL = 200_000_000
_LAST_PART = 0.75


class Annealer:
    """Improves solutions on the selector's scenarios, and shows the selector the results."""

    def __init__(self, selector: ShopSelector, shop: Shop, random: np.random.Generator) -> None:
        self.selector, self.shop, self.random = selector, shop, random
        self.sequences = new_sequences(shop, random)
        self.mean_duration = float(selector.scenarios.means.mean())
        self._batches: dict[int, Batch] = {}
        whole = goal_of(Mean(), selector.scenarios)
        assert whole is not None
        self._whole = whole
        # A sample that was given is the whole problem, so a run ends on the objective itself.
        given = not selector.problem.may_resample
        self._exact = goal_of(selector.problem.statistic, selector.scenarios) if given else None

    def run(self, start: np.ndarray, heat: float, stopping: StoppingRule) -> Solution:
        """Cool from `heat`, a share of the mean duration, as the budget is spent."""
        arrange(self.sequences, self.shop, start)
        best, judged = Solution(math.inf, start), 0.0
        while not (stopping.reached() or is_over(self.selector.problem)):
            spent = stopping.spent
            if self._exact and spent >= _LAST_PART:
                self._anneal(self._batch(len(self.selector.scenarios)), self._exact, 0, 0, stopping)
            else:
                self._anneal_a_batch(spent, heat * self.mean_duration * _COOLING**spent, stopping)
            if spent >= max(_LAST_PART, judged + 0.03):
                best, judged = self._better(best), spent
        return self._better(best)

    def _better(self, best: Solution) -> Solution:
        value = self.selector.value(self.selector.consider_sequences(self.sequences))
        return Solution(value, self._timely_order()) if value < best.value else best

    def _timely_order(self) -> np.ndarray:
        batch, order = self._batch(_WIDTHS[0][1]), self.sequences.order
        middles = (batch.completions - batch.tails).mean(axis=1)
        return order[np.argsort(middles[order], kind="stable")]

    def _anneal_a_batch(self, spent: float, temperature: float, stopping: StoppingRule) -> None:
        batch = self._batch(next(width for until, width in _WIDTHS if spent < until))
        scenarios, goal = self.selector.scenarios, self._whole
        count = min(len(scenarios), batch.durations.shape[1])
        if count < len(scenarios):
            goal = goal._replace(weights=goal.weights[:, :count].copy(), total_weight=float(count))
        makespans = batch.makespans[0, :count].astype(float)
        share = _bad_share(self.selector.problem.statistic, makespans, scenarios.probabilities)
        share = max(share, _FEWEST_BAD / count)
        bad = Quantile(1 - share).value(makespans, scenarios.probabilities) if share < 1 else 0.0
        goal = goal._replace(kind=TARDINESS, parameter=bad)
        self._anneal(batch, goal, bad, temperature * min(1.0, share), stopping)

    def _batch(self, width: int) -> Batch:
        """So many of the scenarios, timed. All of them if they are no more, or have weights."""
        scenarios = self.selector.scenarios
        if scenarios.probabilities is not None or width >= len(scenarios):
            width = scenarios.lanes.shape[1]
        if width not in self._batches:
            self._batches[width] = new_batch(len(self.shop.machine), width)
        batch, first = self._batches[width], self.random.integers(max(1, len(scenarios) - width))
        batch.durations[:] = scenarios.lanes[:, first : first + width]
        time_batch(self.sequences, batch)
        return batch

    def _anneal(
        self, batch: Batch, goal: Goal, bad: float, temperature: float, stopping: StoppingRule
    ) -> None:
        tries = min(
            _SWEEPS_A_BATCH * len(self.shop.machine),
            1 + _DURATIONS_A_CALL // batch.durations.size,
            stopping.node_limit - stopping.nodes,
        )
        anneal(self.sequences, batch, goal, float(bad), float(temperature), math.ceil(tries))
        stopping.count(math.ceil(tries))


def _bad_share(objective: object, makespans: np.ndarray, chances: np.ndarray | None) -> float:
    """The share of the worst scenarios whose mean makespan stands in for the objective."""
    # The mean of an exponential tail is the quantile with 1/e as much beyond it.
    if isinstance(objective, Quantile):
        return math.e * (1 - objective.level)
    if isinstance(objective, Late):
        return math.e * objective.value(makespans, chances)
    if isinstance(objective, Tardiness):
        return Late(objective.deadline).value(makespans, chances)
    return 1 - objective.level if isinstance(objective, CVaR) else 1.0
