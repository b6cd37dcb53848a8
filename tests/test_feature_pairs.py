"""Every pair of features, with each measure and each class. An idle feature changes nothing."""

from itertools import combinations, product

import numpy as np
import pytest

import stochsched as ss
from tests.reference.events import overloads, start_times
from tests.reference.features import (
    FEATURES,
    IDLE,
    a_maximum_lag_that_never_binds,
    case_with,
    modes,
)
from tests.reference.policies import CLASSES, some_policy

MEASURES = ["makespan", "weighted-completion", "weighted-tardiness"]
PAIRS = [*list(combinations(FEATURES, 2)), *((one, modes) for one in FEATURES)]
# Under calendars, each break takes a sliver of the project's time.
SLIVERS = 1e-5


def named(features):
    return "+".join(one.__name__ for one in features) if isinstance(features, tuple) else None


def measured(project, measure, completions):
    if measure == "makespan":
        return completions.max(axis=0)
    total = np.zeros(completions.shape[1])
    for id, row in zip(project.ids, completions, strict=True):
        due = project.due.get(id, np.inf) if measure == "weighted-tardiness" else 0
        total += project.weights[id] * np.maximum(row - due, 0)
    return total


def check_keeps_everything(project, policy, scenarios):
    project = project.with_modes(policy.modes)
    scenarios = scenarios.under(project)
    starts, completions, _ = policy.simulate(project, scenarios)
    at = project.index
    for job in project.jobs:
        assert all((starts[at[job.id]] >= completions[at[id]] - 1e-9).all() for id in job.after)
    for lag in project.lags:
        anchors = (starts if lag.anchor == "start" else completions)[at[lag.before]]
        assert (starts[at[lag.after]] >= anchors + lag.minimum - SLIVERS).all()
    for durations, *times in zip(scenarios.durations.T, starts.T, completions.T, strict=True):
        assert not overloads(project, *times)
        if not project.has_calendars:
            assert times[0] == pytest.approx(start_times(project, policy, durations))
    return completions


@pytest.mark.parametrize("policy_class", ["auto", *CLASSES])
@pytest.mark.parametrize("pair", PAIRS, ids=named)
def test_a_policy_is_found_and_is_worth_what_is_claimed(pair, policy_class):
    project, progress = case_with(pair, PAIRS.index(pair))
    for measure, objective in zip(MEASURES, ("mean", "cvar:0.5", "mean"), strict=True):
        goal = {"objective": objective, "measure": measure, "progress": progress}
        result = ss.solve(
            project,
            policy=policy_class,
            scenarios=16,
            validate=64,
            node_limit=30,
            threads=1,
            **goal,
        )
        assert policy_class in ("auto", result.policy.policy_class)
        assert result.lower_bound is None or result.lower_bound <= result.objective
        again = ss.evaluate(project, result.policy, validate=64, **goal)
        assert again.feasible
        assert again.validation.objective == pytest.approx(result.validation.objective)
        if progress is None:
            sample = ss.sample(project, 16)
            completions = check_keeps_everything(project, result.policy, sample)
            values = np.sort(measured(project, measure, completions))
            expected = values.mean() if objective == "mean" else values[8:].mean()
            assert result.objective == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("pair", PAIRS, ids=named)
def test_a_list_looks_ahead_and_the_search_runs_on_eight_threads(pair):
    project, progress = case_with(pair, PAIRS.index(pair))
    common = {"progress": progress, "node_limit": 40, "validate": 8}
    for result in (
        ss.solve(project, policy="lookahead", options={"rollouts": 32}, threads=1, **common),
        ss.solve(project, threads=8, **common),
    ):
        assert ss.evaluate(project, result.policy, progress=progress, validate=4).feasible


@pytest.mark.parametrize("idle", IDLE)
@pytest.mark.parametrize("beside", [(), *((one,) for one in FEATURES)], ids=named)
def test_a_feature_that_changes_nothing_changes_no_simulated_time(beside, idle):
    for seed, policy_class in product(range(3), CLASSES):
        case = case_with(beside, seed)
        if idle is a_maximum_lag_that_never_binds and case.project.has_calendars:
            with pytest.raises(ss.InputError, match="need one calendar"):
                idle(case, seed)
            return
        policy, both = some_policy(case.project, policy_class, seed), (case, idle(case, seed))
        without, with_it = (
            ss.evaluate(project, policy, progress=progress, validate=48).validation.makespans
            for project, progress in both
        )
        assert with_it == pytest.approx(without, abs=SLIVERS), (seed, policy_class)
        if case.progress is None:
            without, with_it = (policy.simulate(one, ss.sample(one, 8)) for one, _ in both)
            assert with_it.starts == pytest.approx(without.starts, abs=SLIVERS)
            assert with_it.completions == pytest.approx(without.completions, abs=SLIVERS)


@pytest.mark.parametrize("beside", [(), *((one,) for one in FEATURES[:-1])], ids=named)
def test_progress_in_which_nothing_has_happened_changes_no_forecast(beside):
    for seed, policy_class in product(range(3), CLASSES):
        project = case_with(beside, seed).project
        policy = some_policy(project, policy_class, seed)
        without, with_it = (
            ss.evaluate(project, policy, progress=progress, validate=48).validation.makespans
            for progress in (None, ss.Actuals())
        )
        assert with_it == pytest.approx(without, abs=SLIVERS), (seed, policy_class)
