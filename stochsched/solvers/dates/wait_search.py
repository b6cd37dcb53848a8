"""Other waits for an earliest-start policy, which make its planned starts more stable."""

from dataclasses import replace

import numpy as np

from stochsched.objectives.criterion import Criterion
from stochsched.policies.chaining.conversions import list_by_starts
from stochsched.policies.policy import Policy
from stochsched.solvers.dates.descent import STEPS
from stochsched.solvers.dates.planner import DatePlanner
from stochsched.solvers.dates.waits import StableOrders
from stochsched.solvers.local.annealing import anneal, enough_candidates, genes_of
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.preparing import Prepared, prepare
from stochsched.solvers.problem import Problem
from stochsched.solvers.request import ForecastRequest, SearchRequest
from stochsched.solvers.selection import PolicySelector, Score
from stochsched.stopping import StoppingRule

# Enough to rank two policies. The last descent goes on from there, without the long steps.
_STEPS_TO_JUDGE, _NEAR = STEPS // 10, 0.3


class _ByDates(PolicySelector):
    """Scores a policy by the dates that a short descent finds for it, and keeps the best."""

    def __init__(self, problem: Problem, prepared: Prepared, planner: DatePlanner) -> None:
        super().__init__(problem)
        self.prepared, self.planner = prepared, planner
        self.best = planner, planner.dates(problem.stopping.share(0.3), 2 * _STEPS_TO_JUDGE)
        self.least = planner.descent.value(self.best[1])
        self._known: dict[Policy, Score] = {}

    def consider(self, policy: Policy, charged: StoppingRule | None = None) -> Score:
        if policy in self._known:
            return self._known[policy]
        waits = self.prepared.fit(policy).rules.waits
        other = self.planner.changed(policy=replace(self.planner.policy, waits=waits))  # type: ignore[call-arg]
        dates = other.dates(self.problem.stopping.share(), _STEPS_TO_JUDGE)
        value = other.descent.value(dates)
        with self._lock:
            if value < self.least:
                self.best, self.least = (other, dates), value
            return self._known.setdefault(policy, Score(value, value))


def with_better_waits(
    planner: DatePlanner, threads: int, stopping: StoppingRule
) -> tuple[DatePlanner, np.ndarray]:
    """The planner of the best waits, which may be the given ones, and its dates."""
    given = None if isinstance(planner.scenarios, int) else planner.scenarios
    search = SearchRequest(
        "es", "local-search", None, (), None, given, "latin", planner.seed, None, threads
    )
    forecast = ForecastRequest(1, (), None)
    prepared = prepare(planner.whole, planner.progress, Criterion(), search, forecast, False)
    problem = prepared.problem(stopping.share(0.9))[0]
    selector, own, project = (
        _ByDates(problem, prepared, planner),
        planner.descent.instability,
        problem.project,
    )
    if selector.least > 0:
        scale = float(problem.scenarios.means.mean()) / selector.least
        by_id = dict(zip(own.project.ids, own.weights.tolist(), strict=True))
        weights = scale * np.array([by_id.get(id, 0.0) for id in project.ids])
        landscape = StableOrders(
            project, problem.scenarios, weights, own.deadline, scale * own.late_weight
        )
        listed = list_by_starts(own.project, own.policy, planner.sample.means[:, None])
        place = {own.project.ids[job]: number for number, job in enumerate(listed)}
        order = project.order(np.array([place.get(id, -1) for id in project.ids]))
        budget = Budget(problem).share(1.0, enough_candidates(len(order)))
        anneal(landscape, selector, budget, [genes_of(landscape, order)])
    best, dates = selector.best
    return best, best.descent.run(dates, stopping, STEPS, _NEAR)
