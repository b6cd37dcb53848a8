"""A makespan that a partial order exceeds with a probability of at most ε, without simulation."""

import math

import numpy as np

from stochsched.errors import UnsupportedError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Law, ScipyLaw
from stochsched.jit.bitsets import empty_sets
from stochsched.objectives.guarantees.law_moments import excess_moments, log_moment_function
from stochsched.objectives.guarantees.robust_rules import (
    Events,
    Moments,
    Scratch,
    list_events,
    nonlinear,
    segregated,
    sum_over_paths,
    two_moments,
)
from stochsched.phrases import phrase
from stochsched.policies.partial_order import PartialOrder, longest_path

GUARANTEES = ("chernoff", "sla", "moment", "gnla")
RULES = (*GUARANTEES, "gnla-39")


class RobustRules:
    """Works on `order` as it stands at each call, so that a search may rewrite its arcs."""

    def __init__(
        self, project: Project, order: PartialOrder, epsilon: float, rules: tuple[str, ...]
    ) -> None:
        self._order, self._epsilon, self._rules = order, epsilon, rules
        numbers: dict[Law, int] = {}
        self._law_of_job = [numbers.setdefault(law, len(numbers)) for law in project.laws]
        self._laws = list(numbers)
        _check_laws(project, self._laws, epsilon, rules)
        rows = np.array([(law.mean, law.variance, *excess_moments(law)) for law in self._laws])
        self._moments = Moments(*rows.reshape(-1, 4)[self._law_of_job].T.copy())
        self._events, self._scratch = _room_for(order)
        self._tuned: tuple[np.ndarray, np.ndarray] | None = None

    def values(self, quick: bool = False) -> dict[str, float]:
        """Each rule's robust makespan, infinite where the rule has nothing to say.

        If `quick`, Chernoff's rule tries only a few rates near its last best one. Any is valid.
        """
        at_mean = longest_path(self._order.network, self._moments.mean)
        if not self._moments.variance.any():
            return dict.fromkeys(self._rules, at_mean)
        list_events(self._order, self._events)
        return {
            rule: self._chernoff(quick) if rule == "chernoff" else self._cantelli(rule, at_mean)
            for rule in self._rules
        }

    def _cantelli(self, rule: str, at_mean: float) -> float:
        events, moments, scratch = self._events, self._moments, self._scratch
        if rule == "moment":
            mean, variance = two_moments(events, self._order.finished, moments, scratch)
        else:
            added, variance = (
                segregated(events, moments)
                if rule == "sla"
                else nonlinear(events, moments, scratch, rule == "gnla-39")
            )
            mean = at_mean + added
        return mean + math.sqrt((1 - self._epsilon) / self._epsilon * variance)

    def _chernoff(self, quick: bool) -> float:
        if quick and self._tuned:
            return float(self._at_rates(*self._tuned).min())
        # The bound is quasiconvex in the rate, so the best lies beside the best of any grid.
        rates = np.geomspace(1e-4, 1e6, 31) / math.sqrt(self._moments.variance.sum())
        for _ in range(5):
            bounds = self._at_rates(rates, self._growth(rates))
            best = int(bounds.argmin())
            rates = np.geomspace(rates[max(0, best - 1)], rates[min(len(rates) - 1, best + 1)], 9)
        near = rates[4] * np.array([0.5, 0.7, 0.85, 1, 1.2, 1.5, 2])
        self._tuned = near, self._growth(near)
        return float(bounds[best])

    def _growth(self, rates: np.ndarray) -> np.ndarray:
        return np.array([log_moment_function(law, rates) for law in self._laws])[self._law_of_job]

    def _at_rates(self, rates: np.ndarray, growth: np.ndarray) -> np.ndarray:
        sums = np.empty(len(rates))
        sum_over_paths(self._events, rates, growth, self._scratch, sums)
        return (sums - math.log(self._epsilon)) / rates


def _check_laws(project: Project, laws: list[Law], epsilon: float, rules: tuple[str, ...]) -> None:
    way_out = phrase("Use {objective} quantile:{}, which simulates.", f"{1 - epsilon:.15g}")
    if not project.has_independent_durations:
        cause = "risks tie these together" if project.risks else "these are correlated"
        raise UnsupportedError(
            f"a robust makespan holds only for independent durations, and {cause}. " + way_out
        )
    for law in laws:
        if not math.isfinite(law.variance):
            cause = "has no finite variance. " + way_out
        elif rules == ("chernoff",) and isinstance(law, ScipyLaw) and math.isinf(law.support[1]):
            cause = "has a tail that the rule chernoff cannot bound. Leave the rule out."
        else:
            continue
        job = project.ids[project.laws.index(law)]
        raise UnsupportedError(f"the duration of job {quoted(job)} " + cause)


def _room_for(order: PartialOrder) -> tuple[Events, Scratch]:
    jobs, arcs = len(order.last), order.network.arcs
    inputs = 2 * jobs + len(arcs.before) + len(arcs.lag_before)
    job, place, first, source, ranked = (
        np.zeros(size, dtype=np.int64) for size in (jobs, jobs, jobs + 2, inputs, inputs)
    )
    return Events(job, place, first, source, np.zeros(inputs)), Scratch(
        np.zeros((2 * jobs + 1, 3)), np.zeros((inputs, 4)), ranked, empty_sets(1, jobs)
    )
