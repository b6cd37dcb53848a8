"""What the project will cost, in the same scenarios as its finish."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from stochsched.evaluation.estimates import LEVELS
from stochsched.evaluation.intervals import Interval, mean_interval, quantile_interval
from stochsched.evaluation.stream import Batch, Observer, Source, probabilities_of
from stochsched.instances.calendars.moments import to_the_day
from stochsched.instances.project import Project
from stochsched.objectives.costing import costing_of
from stochsched.objectives.statistics import Late, Quantile

MAX_DRIVERS = 20


class CostDriver(NamedTuple):
    """A `task`, `risk`, `span` or the `overhead`, with its mean, and its `share` of the variance.

    That is its covariance with the total, over the total's variance. All shares add up to 1.
    """

    kind: str
    name: str
    mean: float
    share: float


@dataclass(frozen=True)
class CostForecast:
    """`planned` has nominal durations on links alone, and no risks. `totals` and `makespans` are by
    scenario.
    """

    planned: float
    totals: np.ndarray = field(repr=False, compare=False)
    makespans: np.ndarray = field(repr=False, compare=False)
    probabilities: np.ndarray | None = field(repr=False, compare=False)
    budget: float | None = None
    drivers: tuple[CostDriver, ...] = field(default=(), repr=False)

    @property
    def mean(self) -> float:
        return float(np.average(self.totals, weights=self.probabilities))

    @property
    def mean_ci(self) -> Interval:
        return mean_interval(self.totals) if self.probabilities is None else (self.mean, self.mean)

    @property
    def quantiles(self) -> Mapping[float, float]:
        return {level: Quantile(level).value(self.totals, self.probabilities) for level in LEVELS}

    @property
    def contingency(self) -> Mapping[float, float]:
        """What must be added to the planned cost, for each chance."""
        return {level: amount - self.planned for level, amount in self.quantiles.items()}

    @property
    def chance(self) -> float | None:
        """Of keeping within the budget."""
        return self._chance_of(self._is_within)

    @property
    def _is_within(self) -> np.ndarray | None:
        return None if self.budget is None else self.totals <= self.budget * (1 + 1e-12)

    def joint_chance(self, project: Project, deadline: float | None) -> float | None:
        """Of keeping both the budget and the deadline."""
        if deadline is None or (within := self._is_within) is None:
            return None
        return self._chance_of(within & ~Late(to_the_day(project, deadline)).tail(self.makespans))

    def _chance_of(self, event: np.ndarray | None) -> float | None:
        return None if event is None else float(np.average(event, weights=self.probabilities))

    def to_json(self) -> dict[str, Any]:
        plain = ("planned", "mean", "mean_ci", "quantiles", "contingency")
        found = {name: getattr(self, name) for name in plain} | {"scenarios": len(self.totals)}
        if self.probabilities is None:
            ascending = np.sort(self.totals)
            found["quantile_cis"] = {level: quantile_interval(ascending, level) for level in LEVELS}
        found |= {"drivers": [one._asdict() for one in self.drivers]} if self.drivers else {}
        return found | (
            {} if self.budget is None else {"budget": self.budget, "chance": self.chance}
        )


class CostObserver(Observer):
    """`project` is what is left of the `whole`."""

    def __init__(self, whole: Project, project: Project, source: Source) -> None:
        self.whole, self.costing, self._chances = (
            whole,
            costing_of(project),
            probabilities_of(source),
        )
        self._totals, self._makespans = list[np.ndarray](), list[np.ndarray]()
        self._sums: Any = 0.0
        self._count, self._centre = 0, 0.0

    def reader(self) -> Callable[[Batch], tuple]:
        def read(batch: Batch) -> tuple:
            parts = self.costing.parts(batch.durations, batch.schedules, batch.outlays)
            return parts, self.costing.total(parts), batch.schedules.makespans

        return read

    def observe(self, found: tuple) -> None:
        parts, totals, makespans = found
        first, self._count = self._count, self._count + len(totals)
        weights = (
            np.ones(len(totals)) if self._chances is None else self._chances[first : self._count]
        )
        # Sums around a typical total lose no digits.
        self._centre = self._centre if first else float(totals[0])
        factors = np.array([weights, weights * (totals - self._centre)])
        self._sums = self._sums + np.hstack(
            [np.einsum("ks,js->kj", factors, rows) for rows in parts]
        )
        self._totals.append(totals)
        self._makespans.append(makespans)

    def forecast(self) -> CostForecast:
        totals, chances = np.concatenate(self._totals), self._chances
        budget, planned = self.costing.costs.budget, costing_of(self.whole).planned
        drivers = self._drivers(totals) if np.ptp(totals) > 1e-9 * abs(totals[0]) else ()
        return CostForecast(
            planned, totals, np.concatenate(self._makespans), chances, budget, drivers
        )

    def _drivers(self, totals: np.ndarray) -> tuple[CostDriver, ...]:
        costing, project = self.costing, self.costing.project
        means, products = self._sums / (self._count if self._chances is None else 1)
        covariances = products - means * (np.average(totals, weights=self._chances) - self._centre)
        names = [("task", project.ids[job]) for job in costing.varying.tolist()]
        names += [("risk", risk.name) for risk in project.risks]
        names += [*(("span", span.name) for span in costing.costs.spans), ("overhead", "Overhead")]
        shares = covariances / covariances.sum()
        largest = np.argsort(-shares, kind="stable")[:MAX_DRIVERS].tolist()
        return tuple(
            CostDriver._make([*names[k], float(means[k]), float(shares[k])])
            for k in largest
            if shares[k] > 1e-6
        )
