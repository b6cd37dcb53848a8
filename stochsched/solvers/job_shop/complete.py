"""B&B-N and B&B-DQ-L, the approximately complete searches (Beck and Wilson 2007, 5.2.1–5.2.2)."""

import math
from typing import Any

import numpy as np
from scipy import special

from stochsched.branching.outcome import Outcome
from stochsched.evaluation.intervals import (
    implausible_ranks,
    lower_rank,
    scenarios_needed,
    upper_rank,
)
from stochsched.objectives.statistics import CVaR, Mean, Quantile, quantile_rank
from stochsched.simulation.fast_paths.network import Network
from stochsched.solvers.job_shop.options import Descending, Statistics
from stochsched.solvers.job_shop.selection import (
    DEFAULT_LEVEL,
    ShopSelector,
    is_over,
    sample_moments,
)
from stochsched.solvers.job_shop.tree import ShopTree
from stochsched.solvers.problem import Problem
from stochsched.stopping import TIE

_Q_INITIAL, _Q_INITIAL_IF_LARGE, _LARGE = 1.25, 0.9, 400


class Estimates:
    """A lower and an upper estimate of a solution's objective. `least` is the paper's D*.

    For a quantile on a drawn sample they are order statistics on either side of the sample's own
    quantile. Otherwise both are the sample's objective.
    """

    def __init__(self, selector: ShopSelector, options: Statistics) -> None:
        self.selector, self.least = selector, math.inf
        self.ranks: tuple[int, int] | None = None
        self.notes: list[str] = []
        problem = selector.problem
        drawn = problem.may_resample and options.statistics != "off"
        if drawn and isinstance(problem.statistic, Quantile) and problem.statistic.level < 1:
            self._choose_ranks(len(problem.scenarios), problem.statistic.level, options)

    def _choose_ranks(self, count: int, level: float, options: Statistics) -> None:
        confidence, rare = float(special.ndtr(options.k)), min(level, 1 - level)
        if options.statistics == "exact":
            low, high = lower_rank(count, level, confidence), upper_rank(count, level, confidence)
            needed = scenarios_needed(1 - rare, confidence)
        else:
            low, high = implausible_ranks(count, level, options.k)
            needed = math.ceil(round(options.k**2 * (1 - rare) / rare, 9))
        if low and high:
            middle = quantile_rank(level, count)
            self.ranks = min(low, middle), max(high, middle)
        else:
            self.notes.append(
                f"A confidence of {confidence:.2%} takes {max(needed, count + 1):,} scenarios or "
                f"more, so the search pruned by the quantile of its {count:,}."
            )

    def _estimate(self, makespans: np.ndarray, side: int) -> float:
        if self.ranks is None:
            return self.selector.value(makespans)
        place = self.ranks[side] - 1
        return float(np.partition(makespans, place)[place])

    def lower(self, network: Network) -> float:
        return self._estimate(self.selector.makespans(network), 0)

    def admit(self, network: Network) -> np.ndarray:
        """Simulate a solution, lower D* to its upper estimate, and return its makespans."""
        makespans = self.selector.consider_network(network)
        self.least = min(self.least, self._estimate(makespans, 1))
        return makespans

    def outcome(self, **details: Any) -> Outcome:
        if self.ranks:
            details |= {"ranks": self.ranks, "least_upper_estimate": self.least}
        return Outcome(notes=self.notes, details=details)


def simulate_every_node(selector: ShopSelector, options: Statistics) -> Outcome:
    estimates = Estimates(selector, options)
    _search_by_simulation(selector.problem, estimates)
    return estimates.outcome()


def _search_by_simulation(problem: Problem, estimates: Estimates) -> None:
    def on_leaf(network: Network, _: float) -> float:
        estimates.admit(network)
        return estimates.least

    tree = ShopTree(problem, problem.scenarios.means, simulated=estimates.lower)
    # Any policy in hand has its objective on the sample, but only the tree's own have a D(s).
    if estimates.ranks is None:
        estimates.least = problem.incumbent.value
    tree.search(estimates.least, on_leaf)
    # All nodes share one sample, on which a lower estimate never exceeds the objective below it.
    if tree.open_bound > -math.inf:
        problem.record_bound(min(tree.open_bound, problem.incumbent.value))


def descend_in_q(selector: ShopSelector, options: Descending) -> Outcome:
    problem, estimates = selector.problem, Estimates(selector, options)
    means, deviations = sample_moments(problem.scenarios)
    deadline = math.inf

    def on_leaf(network: Network, _: float) -> float:
        nonlocal deadline
        makespans = estimates.admit(network)
        if isinstance(problem.statistic, Mean | Quantile | CVaR):
            deadline = estimates.least
        else:
            # The other objectives are no makespans, so a quantile stands in as the deadline.
            stand_in = Quantile(DEFAULT_LEVEL).value(makespans, problem.scenarios.probabilities)
            # They may jump, so only makespans within the rounding of the best may pass as ties.
            deadline = min(deadline, stand_in * (1 - 2 * problem.precision.error) / (1 - TIE))
        return deadline

    def on_first_leaf(network: Network, makespan: float) -> float:
        on_leaf(network, makespan)
        return -1.0

    ShopTree(problem, means).search(math.inf, on_first_leaf)
    q = options.q_initial
    if q is None:
        q = _Q_INITIAL_IF_LARGE if len(means) >= _LARGE else _Q_INITIAL
    while not is_over(problem):
        q = q if deviations.any() else 0.0
        if not ShopTree(problem, means + q * deviations).search(deadline, on_leaf):
            break
        if q > 0:
            q = max(0.0, round(q - options.q_decrement, 9))
        elif len(problem.scenarios) == 1:
            problem.record_bound(problem.incumbent.value)
        else:
            _search_by_simulation(problem, estimates)
            break
    return estimates.outcome(lowest_q=q)
