"""The best of the bounds that hold for every policy of every class. Each solver asks here."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from stochsched.bounds import hindsight
from stochsched.bounds.clocks import further_clocks, quick_clock
from stochsched.bounds.mixed_modes import Prices, prices_of
from stochsched.bounds.unfinished_weight import least_costs
from stochsched.bounds.universal import least_makespans, workload
from stochsched.bounds.weighted_work import best_weights, concurrent_sets, weighted_work
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.failures import without_maximum_lags
from stochsched.objectives.measures import JobCosts
from stochsched.objectives.statistics import CVaR, Guarantee, Late, Mean, Quantile, Tardiness
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.stopping import TIE, StoppingRule

_MOST_JOBS_FOR_WEIGHTS = 1000
_RESOURCES_FOR_SUMS, _MOST_DURATIONS_FOR_SUMS = 4, 2_000_000
# Once scenarios have this many nodes a turn, a round must close this share of the gap to go on.
_PATIENCE, _LEAST_GAIN = 5000, 0.02


class BestBound:
    """A lower bound on the measure in each scenario, in `values`. It starts with the quick ones.

    A guarantee, which comes from the laws, is bounded on a few scenarios of its own.
    Under calendars, the bounds that add durations are those of the best clock's plain project.
    Where jobs have modes, they are those of a project with the best of all modes, or of the rows
    of their table that are `allowed`.
    """

    def __init__(
        self,
        project: Project,
        scenarios: Scenarios,
        objective: Criterion,
        allowed: np.ndarray | None = None,
    ) -> None:
        self.prices: Prices | None = None
        self.charges: np.ndarray | None = None
        self._by_mode, self._floor = None, -math.inf
        if project.has_choices:
            table = table_of(project)
            self._by_mode = table, scenarios, allowed
            project, least = table.relaxed(allowed), table.least(scenarios.of_all_modes, allowed)
            scenarios = Scenarios(project, least, scenarios.probabilities)
        self.project, self.objective = without_maximum_lags(project), objective
        if isinstance(objective.statistic, Guarantee):
            durations = objective.statistic.bounding_durations(self.project)
            scenarios = Scenarios(self.project, durations)
        self.scenarios = scenarios
        if objective.measure.is_makespan:
            self.values = least_makespans(self.project, scenarios)
        else:
            # No job finishes sooner than it does without resources.
            self.values = objective.values(self.project, EarliestStartPolicy(), scenarios)
        self._is_weighed = False
        self._clock, self._untried = quick_clock(self.project), further_clocks(self.project)
        self._plain: Scenarios | None = None
        self._best_workload = 0.0
        self._together: np.ndarray | None = None
        self._hindsight: hindsight.Hindsight | None = None

    @property
    def value(self) -> float:
        """No statistic falls as a value grows, so that of the bounds is a bound."""
        statistic = self.objective.statistic
        least = statistic.least(self.values, self.scenarios.probabilities)
        return max(least, statistic.floor(self.project), self._floor)

    def price_modes(self, stopping: StoppingRule, prices: Prices | None = None) -> None:
        """Try the bound that sees what modes use up, with these prices or else the best."""
        if not self._by_mode or self.prices:
            return
        (table, sample, allowed), objective = self._by_mode, self.objective
        means = np.average(sample.of_all_modes, 1, sample.probabilities)
        means = means if objective.is_sampled else table.shortest
        self.prices = prices = prices or prices_of(table, means, stopping, self.charges)
        if not prices or not objective.measure.is_makespan or self.project.has_several_calendars:
            return
        # The modes are chosen before the durations are known, so the means give a higher bound.
        if type(objective.statistic) in (Mean, CVaR) or not objective.is_sampled:
            self._floor = float(prices.bounds(table, means[:, None], allowed)[0])
        if objective.is_sampled and self.charges is None:
            each = prices.bounds(table, sample.of_all_modes, allowed)
            np.maximum(self.values, each, out=self.values)

    def weigh_work(self, stopping: StoppingRule) -> None:
        """Try the weighted work. It is valid whenever it is stopped."""
        self.price_modes(stopping)
        if costs := self.objective.measure.costs:
            self._weigh_unfinished_jobs(costs, stopping)
        if self._can_improve(math.inf):
            self._try_clocks(stopping)
        if self._is_weighed or not self._can_improve(_MOST_JOBS_FOR_WEIGHTS) or stopping.reached():
            return
        if self._together is None:
            self._together = concurrent_sets(self.project, stopping)
        if self._together is not None:
            self._raise(weighted_work(self.project, self._relaxed(), stopping, self._together))
        self._is_weighed = not stopping.reached()

    def _weigh_unfinished_jobs(self, costs: JobCosts, stopping: StoppingRule) -> None:
        project, (demands, capacities) = self.project, self.project.resources
        if self._is_weighed or not capacities.size or stopping.reached():
            return
        if self.scenarios.durations.size > _MOST_DURATIONS_FOR_SUMS:
            return
        plain, shares = self._relaxed(), demands.T / np.maximum(capacities, 1)[:, None]
        rows = list(shares[np.argsort(-(shares @ plain.means))[:_RESOURCES_FOR_SUMS]])
        if len(project.jobs) <= _MOST_JOBS_FOR_WEIGHTS:
            brief = stopping.share(0.3)
            if (together := concurrent_sets(project, brief)) is not None:
                rows += islice(best_weights(together, plain, brief), 1)
        ends = self._clock.reading(
            EarliestStartPolicy().simulate(project, self.scenarios).completions
        )
        found = least_costs(project, costs, np.array(rows), plain.durations, ends, stopping)
        np.maximum(self.values, found, out=self.values)
        self._is_weighed = not stopping.reached()

    def _try_clocks(self, stopping: StoppingRule) -> None:
        """Keep the clock whose workload bound is best."""
        heads = None
        while not stopping.reached() and (clock := next(self._untried, None)):
            if heads is None:
                heads = EarliestStartPolicy().simulate(self.project, self.scenarios).starts
            spans = clock.spans(self.scenarios.durations)
            found = clock.time(workload(self.project, clock.reading(heads), spans))
            np.maximum(self.values, found, out=self.values)
            if found.mean() > self._best_workload and self._hindsight is None:
                self._clock, self._best_workload = clock, found.mean()
                self._plain, self._is_weighed = self._with_durations(spans), False

    def _relaxed(self) -> Scenarios:
        if self._plain is None:
            self._plain = self._with_durations(self._clock.spans(self.scenarios.durations))
        return self._plain

    def _with_durations(self, durations: np.ndarray) -> Scenarios:
        own = self.scenarios
        return (
            own
            if durations is own.durations
            else Scenarios(self.project, durations, own.probabilities)
        )

    def _raise(self, readings: np.ndarray) -> None:
        np.maximum(self.values, self._clock.time(readings), out=self.values)

    def look_back(
        self,
        stopping: StoppingRule,
        reached: np.ndarray | None,
        threads: int = 1,
        tick: Callable[[], None] = lambda: None,
        patient: bool = False,
    ) -> None:
        """Go on with the hindsight bound, first where it is furthest below a policy's makespans.

        Unless `patient`, it ends when it has stopped improving.
        """
        if not self._can_improve(hindsight.MOST_JOBS) or stopping.reached():
            return
        if reached is None or not np.isfinite(reached).all():
            reached = 2 * self.scenarios.durations.sum(axis=0) + self.values
        clock = self._clock
        self._hindsight = search = self._hindsight or hindsight.Hindsight(
            self.project, self._relaxed(), clock.reading(self.values), self._together
        )
        bounds = np.maximum(search.bounds, clock.reading(self.values), out=search.bounds)
        while not stopping.reached():
            enough = clock.reading(self._of_interest(reached))
            gaps = np.where(search.solved, 0.0, enough * (1 - TIE / 100) - bounds)
            numbers = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > 0)]
            if not len(numbers):
                return
            before = bounds.sum()
            search.run_round(np.column_stack([numbers, enough[numbers]]), stopping, threads, tick)
            self._raise(bounds)
            left = np.minimum(gaps[numbers], 0.2 * bounds[numbers]).sum()
            is_stalled = bounds.sum() - before < _LEAST_GAIN * left
            if is_stalled and search.nodes > _PATIENCE and not patient:
                return

    def _can_improve(self, most_jobs: float) -> bool:
        project = self.project
        is_limited = self.objective.measure.is_makespan and project.resources.capacities.size > 0
        return is_limited and len(project.jobs) <= most_jobs

    def _of_interest(self, reached: np.ndarray) -> np.ndarray:
        """For each scenario, the makespan up to which a higher bound can raise the objective's."""
        statistic = self.objective.statistic
        if isinstance(statistic, Quantile | CVaR):
            level = Quantile(statistic.level).value(self.values, self.scenarios.probabilities)
            return np.where(reached >= level, reached, 0.0)
        if isinstance(statistic, Late | Tardiness):
            most = statistic.deadline * (1 + 1e-5) if isinstance(statistic, Late) else np.inf
            return np.where(reached > statistic.deadline, np.minimum(reached, most), 0.0)
        return reached
