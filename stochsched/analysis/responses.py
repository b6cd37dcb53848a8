"""What the responses to risks would gain: the same policy in the same scenarios, after each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochsched.analysis.cost_forecast import CostForecast
from stochsched.evaluation.estimates import Estimate, estimate_of
from stochsched.evaluation.stream import Batch, Columns, Observer
from stochsched.instances.calendars.moments import days_per_unit
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import block_size
from stochsched.objectives.costing import costing_of
from stochsched.objectives.statistics import Quantile
from stochsched.policies.policy import Policy


class ResponseGain(NamedTuple):
    """With the response to this risk alone: the finish, and the mean working days saved.

    `days_per_price` is None for a response that is free.
    """

    name: str
    price: float
    mean: float
    p80: float
    days_saved: float
    days_per_price: float | None
    scenarios: int


class Mitigated(NamedTuple):
    """The forecast with all responses, whose cost has their prices; and each one's gain, the most
    days for the price first.
    """

    estimate: Estimate
    cost: CostForecast | None
    gains: list[ResponseGain]


class Responses(Observer):
    """Simulates a scenario again only if a response changes it. `project` may be what is left."""

    def __init__(self, whole: Project, project: Project, policy: Policy) -> None:
        self.whole, self.project, self.policy = whole, project, policy
        self.after = [risk.mitigated() for risk in project.risks]
        self.rows = np.flatnonzero([bool(risk.response) for risk in project.risks])
        self.prices = [risk.response.price for risk in project.risks if risk.response]
        self.simulations = 1 + sum(project.risks[row].probability for row in self.rows)
        self._found = Columns()

    def reader(self) -> Callable[[Batch], np.ndarray]:
        """Rows: the makespans as they are, after each response, after all; and then the cost."""
        project, costing = self.project, costing_of(self.project)
        run, run_all = self.policy.makespan_runner(project), self.policy.runner(project, reuse=True)

        def read(batch: Batch) -> np.ndarray:
            assert batch.drawn
            drawn = batch.drawn._replace(laws=np.ascontiguousarray(batch.drawn.laws), outlays=None)
            own, sizes = drawn.draws, drawn.draws.sizes.copy()
            for row in self.rows:
                sizes[row] = self.after[row].sizes_at(own.chances[row])
            found = np.tile(batch.schedules.makespans, (len(self.rows) + 3, 1))
            places, columns = np.nonzero((sizes != own.sizes)[self.rows])
            step = block_size(8 * len(drawn.laws))
            for first in range(0, len(places), step):
                place, chosen = places[first : first + step], columns[first : first + step]
                one, rows = drawn.columns(chosen), self.rows[place]
                one.draws.sizes[rows, np.arange(len(rows))] = sizes[rows, chosen]
                found[1 + place, chosen] = run(one.risks.apply(one.laws, one.draws))
            durations = drawn.risks.apply(drawn.laws.copy(), own._replace(sizes=sizes))
            if not project.costs:
                found[-2] = run(durations)
                return found
            schedules = run_all(durations)
            parts = costing.parts(durations, schedules, batch.outlays, self.after)
            found[-2:] = schedules.makespans, costing.total(parts) + sum(self.prices)
            return found

        return read

    def observe(self, found: np.ndarray) -> None:
        self._found.add(found)

    def mitigated(self) -> Mitigated:
        (usual, *each, together, totals), gains = self._found.matrix, []
        for row, price, makespans in zip(self.rows, self.prices, each, strict=True):
            ended = np.isfinite(usual) & np.isfinite(makespans)
            saved = (
                float((usual - makespans)[ended].sum())
                / max(1, ended.sum())
                * days_per_unit(self.project)
            )
            mean = float(makespans[ended].mean()) if ended.any() else np.inf
            p80, name = Quantile(0.8).value(makespans), self.project.risks[row].name
            gains.append(
                ResponseGain(
                    name, price, mean, p80, saved, saved / price if price else None, len(usual)
                )
            )
        gains.sort(key=_rank, reverse=True)
        cost, costs = None, self.whole.costs
        if costs:
            planned = costing_of(self.whole).planned + sum(self.prices)
            cost = CostForecast(planned, totals, together, None, costs.budget)
        return Mitigated(estimate_of(together), cost, gains)


def _rank(one: ResponseGain) -> tuple[float, float]:
    if one.days_per_price is None:
        return np.inf if one.days_saved > 0 else 0.0, one.days_saved
    return one.days_per_price, one.days_saved
