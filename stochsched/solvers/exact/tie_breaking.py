"""Choosing, among policies that tie on the sample, one that holds up on unseen durations.

An objective other than the mean looks at the few latest scenarios only. Countless policies tie on
those, and most of them waste time in all the others, which fresh scenarios then show.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.instances.uncertainty.sampling import sample
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.compiled import is_built_in
from stochsched.objectives.statistics import CVaR, Mean
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.problem import Problem
from stochsched.stopping import TIE, OutOfTime, StoppingRule

Search = Callable[[Problem, Any], Outcome]

_SHARE_FOR_THE_MEAN, _SHARE_FOR_THE_OBJECTIVE = 0.25, 0.8
_ROUNDS = 4
_NODES_A_ROUND = 3000
_MOST_SCENARIOS, _MOST_DURATIONS = 16_384, 1_000_000
# Apart from the streams of the local search, the polish and the replications.
_STREAM = 2**30 + 1
_LATE_SCENARIOS = 96
_STRESS = 12
_BATCHES = 32
# With fewer of its scenarios in the objective's tail, a sample says little about it.
THIN_TAIL = 10


def breaking_ties(search: Search) -> Search:
    """An exact search that starts from the policy for the mean, and then tries those like it."""
    return partial(_search_and_choose, search)


def _search_and_choose(search: Search, problem: Problem, options: Any) -> Outcome:
    statistic, stopping, project = problem.statistic, problem.stopping, problem.project
    is_flat = is_built_in(statistic) and type(statistic) is not Mean and len(problem.scenarios) > 1
    if not (is_flat and options.initial_solution and project.resources.capacities.size):
        return search(problem, options)

    def best_mean(part: StoppingRule, scenarios: Scenarios, start: Policy | None) -> Policy | None:
        mean = replace(problem.objective, statistic=Mean())
        side = problem.subproblem(part, objective=mean, scenarios=scenarios, rules=())
        if start:
            side.offer(start)
        with suppress(OutOfTime):
            search(side, options)
        return side.incumbent.policy

    for_the_mean = best_mean(stopping.share(_SHARE_FOR_THE_MEAN), problem.scenarios, None)
    if for_the_mean:
        problem.offer(for_the_mean)
    began = stopping.nodes
    outcome = search(replace(problem, stopping=stopping.share(_SHARE_FOR_THE_OBJECTIVE)), options)
    if for_the_mean is None or stopping.reason in ("interrupted", "callback"):
        return outcome
    choice = _Choice(problem, for_the_mean)
    nodes, latest = _NODES_A_ROUND + began, for_the_mean
    for left in range(_ROUNDS, 0, -1):
        if stopping.reached() or choice.is_as_good_as_for_the_mean:
            break
        stressed = choice.stressed_sample(latest)
        latest = best_mean(stopping.share(1 / left, nodes=nodes), stressed, choice.best) or latest
        choice.consider(latest)
    if not (problem.is_settled or stopping.reached()):
        outcome = search(problem, options)
        choice.consider(problem.incumbent.policy)
    notes = choice.give_up_a_misleading_optimum() if problem.is_settled else choice.admit_all()
    problem.incumbent.replace(choice.best, problem.value(choice.best))
    return replace(outcome, notes=(*outcome.notes, *notes))


def _has_order(policy: Policy) -> bool:
    return policy.rules.order is not None


class _Choice:
    """Compares policies on many further scenarios, or else on the sample by their mean."""

    def __init__(self, problem: Problem, for_the_mean: Policy) -> None:
        assert problem.incumbent.policy
        self.problem, self.statistic, self.for_the_mean = problem, problem.statistic, for_the_mean
        self.further = problem.scenarios
        if problem.may_resample:
            count = max(1, min(_MOST_SCENARIOS, _MOST_DURATIONS // len(problem.project.jobs)))
            self.further = sample(problem.project, count, problem.seed, "plain", _STREAM)
        self.weights = np.ones(len(problem.scenarios))
        if problem.scenarios.probabilities is not None:
            self.weights = problem.scenarios.probabilities * len(problem.scenarios)
        self.ties_only = True
        self.seen: list[tuple[tuple[float, float], float, Policy]] = []
        self.values = self._values(for_the_mean, self.further)
        is_rare = self.statistic.tail(self.values).sum() < _LATE_SCENARIOS
        # An event that hardly ever occurs tells policies apart less well than the worst runs do.
        worst = CVaR(max(0.5, 1 - _LATE_SCENARIOS / len(self.further)))
        self.judge = worst if is_rare and problem.may_resample else self.statistic
        self.consider(for_the_mean)
        self.consider(problem.incumbent.policy)

    def consider(self, policy: Policy | None) -> None:
        assert policy
        values, chances = self._values(policy, self.further), self.further.probabilities
        score = self.judge.value(values, chances), Mean().value(values, chances)
        self.seen.append((score, self.problem.value(policy), policy))

    def admit_all(self) -> list[str]:
        """Without a proof to keep, the further scenarios alone decide."""
        self.ties_only = False
        return []

    @property
    def best(self) -> Policy:
        """Of those that can stand in for the incumbent, and with an order if that has one."""
        incumbent = self.problem.incumbent.policy
        assert incumbent
        most = self.problem.value(incumbent) * (1 + TIE)
        needs_order = _has_order(incumbent)
        fit = [
            (score, policy)
            for score, value, policy in self.seen
            if not self.ties_only or (value <= most and (_has_order(policy) or not needs_order))
        ]
        return min(fit, key=lambda pair: pair[0])[1]

    @property
    def is_as_good_as_for_the_mean(self) -> bool:
        best = self.best
        return any(policy is best and score <= self.seen[0][0] for score, _, policy in self.seen)

    def stressed_sample(self, latest: Policy) -> Scenarios:
        """The sample, with more weight where `latest` loses to the incumbent, and late runs."""
        problem, sampled = self.problem, self.problem.scenarios
        assert problem.incumbent.policy
        own, best = (self._values(p, sampled) for p in (latest, problem.incumbent.policy))
        lost = self.statistic.tail(own, sampled.probabilities) & (own > best * (1 + TIE))
        self.weights = self.weights * np.where(lost, _STRESS, 1)
        durations, weights = sampled.durations, self.weights
        if problem.may_resample:
            late = np.argsort(-self.values, kind="stable")[:_LATE_SCENARIOS]
            durations = np.hstack([durations, self.further.durations[:, late]])
            weights = np.concatenate([weights, np.ones(len(late))])
        return Scenarios(problem.project, durations, weights / weights.sum())

    def give_up_a_misleading_optimum(self) -> list[str]:
        """Say so if every optimum loses to the policy for the mean. By default, take another."""
        problem, objective = self.problem, self.statistic
        if not problem.may_resample or self.is_as_good_as_for_the_mean:
            return []
        runs = self._values(self.best, self.further), self.values
        own, other = (objective.value(values, None) for values in runs)
        losses = [
            objective.value(runs[0][k::_BATCHES], None)
            - objective.value(runs[1][k::_BATCHES], None)
            for k in range(min(_BATCHES, len(self.further)))
        ]
        if own <= 1.01 * other or np.mean(losses) <= np.std(losses) / len(losses) ** 0.5:
            return []
        note = (
            f"The sample's optimum is fitted to it: on {len(self.further):,} further scenarios, "
            f"{objective} is {own:.4g}, and {other:.4g} with the mean's policy."
        )
        in_the_tail = objective.tail(self.values).mean() * len(problem.scenarios)
        if not problem.is_default_sample or in_the_tail >= THIN_TAIL:
            return [phrase("{} Raise {scenarios}.", note)]
        self.admit_all()
        return [
            f"{note} So another policy was chosen. "
            + phrase("With {scenarios}, the optimum is returned.")
        ]

    def _values(self, policy: Policy, scenarios: Scenarios) -> np.ndarray:
        return self.problem.objective.values(self.problem.project, policy, scenarios)
