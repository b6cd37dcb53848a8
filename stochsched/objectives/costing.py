"""What a run costs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.calendars.moments import days_per_unit
from stochsched.instances.costs import Cost, Costs
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.instances.spans import early_times, lengths_of
from stochsched.instances.uncertainty.cost_sampling import Outlays, amounts_of
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.policy import Schedules


def costing_of(project: Project) -> "Costing":
    return project.memo.get("costing", lambda: Costing(project))


class Parts(NamedTuple):
    """Amounts with a column a scenario: a row for each job whose cost varies, for each risk, for
    each span, and one for the overhead.
    """

    jobs: np.ndarray
    risks: np.ndarray
    spans: np.ndarray
    overhead: np.ndarray


class Costing:
    """For a project in one choice of modes. Without `Outlays`, drawn costs take their means.

    The `rates` and the `overhead` are for a unit of the project's time. `certain` is what varies in
    no scenario, and `varying` has the jobs whose cost does.
    """

    def __init__(self, project: Project) -> None:
        self.project, self.costs = project, project.costs or Costs()
        own, days = [self.costs.jobs.get(id, Cost()) for id in project.ids], days_per_unit(project)
        self.overhead = self.costs.overhead * days
        self.rates = np.array([cost.per_day * days for cost in own])
        self.means = np.array([cost.mean for cost in own])
        self.varying = np.flatnonzero([bool(cost.per_day or cost.law) for cost in own])
        self.certain = self.costs.spent + float(np.delete(self.means, self.varying).sum())
        laws = {row: cost.law for row, cost in enumerate(own) if cost.law}
        self._drawn, self._amounts = self.varying.searchsorted(list(laws)), amounts_of(laws)

    @property
    def time_rate(self) -> float:
        """The most that one more unit of time can cost, beside the jobs' own rates."""
        spans = sum(span.per_day for span in self.costs.spans)
        return self.overhead + spans * days_per_unit(self.project)

    @property
    def planned(self) -> float:
        """With nominal durations on links alone, the planned amounts, and no risk."""
        starts, finishes = early_times(self.project)
        fixed = self.costs.spent + sum(cost.fixed for cost in self.costs.jobs.values())
        by_time = self.rates @ self.project.nominal + self.overhead * finishes.max(initial=0.0)
        return float(fixed + by_time + self._spans(starts, finishes).sum())

    def of_jobs(self, durations: np.ndarray, outlays: Outlays | None) -> np.ndarray:
        """Those that are `varying`."""
        rows = self.varying
        amounts = self.rates[rows, None] * durations[rows] + self.means[rows, None]
        if outlays and len(self._drawn):
            amounts[self._drawn] += self._amounts(outlays) - self.means[rows[self._drawn], None]
        return amounts

    def of_risks(
        self, count: int, outlays: Outlays | None, risks: Sequence[RiskEvent] | None = None
    ) -> np.ndarray:
        risks = self.project.risks if risks is None else risks
        if outlays and len(outlays.chances) == len(risks):
            return outlays.of_risks(risks)
        means = [risk.probability * risk.cost.mean if risk.cost else 0.0 for risk in risks]
        return np.repeat(np.reshape(means, (-1, 1)), count, axis=1)

    def _spans(self, starts: np.ndarray, finishes: np.ndarray) -> np.ndarray:
        spans, count = self.costs.spans, starts.shape[1]
        rows = [one.per_day * lengths_of(self.project, one, starts, finishes) for one in spans]
        return np.reshape(rows, (-1, count))

    def parts(
        self,
        durations: np.ndarray,
        schedules: Schedules,
        outlays: Outlays | None,
        risks: Sequence[RiskEvent] | None = None,
    ) -> Parts:
        """A run that breaks a time lag counts as if the work went on."""
        starts, finishes, _ = schedules
        overhead = self.overhead * finishes.max(axis=0, initial=0.0)[None]
        of_risks = self.of_risks(durations.shape[1], outlays, risks)
        return Parts(
            self.of_jobs(durations, outlays), of_risks, self._spans(starts, finishes), overhead
        )

    def total(self, parts: Parts) -> np.ndarray:
        return self.certain + sum((rows.sum(axis=0) for rows in parts), np.zeros(1))


def direct_costs(project: Project, sample: Scenarios) -> tuple[np.ndarray, np.ndarray]:
    """What no policy changes, but by its modes: each mode's cost, with a row a mode or else a job,
    and what comes on top in each scenario.
    """
    table, rows = table_of(project), np.zeros(sample.of_all_modes.shape)
    for layer, (jobs, own) in zip(table.layers, table.rows_by_layer, strict=True):
        costing, durations = costing_of(layer), sample.under(layer).durations
        amounts = np.repeat(costing.means[:, None], len(sample), axis=1)
        amounts[costing.varying] = costing.of_jobs(durations, sample.outlays)
        rows[own] = amounts[jobs]
    return rows, costing.costs.spent + costing.of_risks(len(sample), sample.outlays).sum(axis=0)
