import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import stochsched as ss
from stochsched import Job, Lag, PartialOrderSchedule, Project, Wait
from stochsched.objectives.failures import MeanPerSuccess, hindsight_check
from tests.reference.maximum_lags import two_coins, with_maximum_lags
from tests.reference.projects import random_project, random_scenarios


@pytest.mark.parametrize(
    ("release", "failure"),
    [({}, 1), ({"X": 1, "B": 3, "C": 4}, 0.5), ({"X": 3, "B": 5, "C": 6}, 0.5)],
)
def test_releases_change_the_failures_but_not_the_hindsight_bound(release, failure):
    project, policy = two_coins(), PartialOrderSchedule(release=release)
    found = ss.evaluate(project, policy, scenarios=ss.all_scenarios(project)).to_json()
    assert found["failure_probability"] == failure
    assert found["hindsight_failure_probability"] == 0.25
    assert found["quantiles"]["0.8"] is None


def test_the_default_objective_stays_finite_and_the_interval_holds_the_chance():
    policy = PartialOrderSchedule(release={"X": 3})
    found = ss.evaluate(two_coins(), policy, scenarios=2000)
    low, high = found.validation.failure_probability_ci
    assert low < 0.5 < high < low + 0.05
    assert (found.objective_name, found.validation.mean) == ("mean-per-success", 7)
    assert found.validation.objective == pytest.approx(7 / 0.5, rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_hindsight_agrees_with_a_linear_programme(seed):
    project = with_maximum_lags(random_project(seed, resources=0), seed)
    durations, unit = random_scenarios(project, seed).durations, np.eye(len(project.jobs))
    lost = hindsight_check(project, PartialOrderSchedule())(durations)
    for lengths, answer in zip(durations.T, lost, strict=True):
        links = [Lag(id, job.id, anchor="finish") for job in project.jobs for id in job.after]
        rows, limits = [], []
        for lag in (*links, *project.lags):
            i, j = project.index[lag.before], project.index[lag.after]
            offset = lengths[i] * (lag.anchor == "finish")
            rows += [unit[i] - unit[j], unit[j] - unit[i]]
            limits += [-offset - lag.minimum, 1e6 if lag.maximum is None else offset + lag.maximum]
        assert answer == (not linprog(np.zeros(len(unit)), rows, limits).success)


@pytest.mark.parametrize("lags", [[Lag("a", "b"), Lag("b", "a")], [Lag("a", "b", 0, 0)]])
def test_jobs_on_a_cycle_of_zero_lags_start_together(lags):
    jobs = [Job("a", 1), Job("b", 2, after="c"), Job("c", 3), Job("d", 4)]
    project = Project(jobs, lags=lags)
    assert project.critical_path == 5
    for policy, start in (
        (PartialOrderSchedule(), 3),
        (PartialOrderSchedule([Wait("b", "d")]), 4),
        (PartialOrderSchedule(release={"b": 6}), 6),
    ):
        assert policy.simulate(project).starts[:2, 0].tolist() == [start, start]
    assert "deadlock" in PartialOrderSchedule([Wait("b", "a")]).violation(project)


def test_a_cycle_that_takes_time_always_fails():
    project = Project([Job("a", 1), Job("b", 2)], lags=[Lag("a", "b", 1), Lag("b", "a")])
    assert ss.evaluate(project, PartialOrderSchedule(), scenarios=5).validation.mean == math.inf


def test_the_least_mean_per_success_is_the_least_over_all_failures():
    makespans, chances = np.array([9.0, 1, 50, 2]), np.array([0.1, 0.5, 0.1, 0.3])
    values = [
        MeanPerSuccess().value(np.where(failed, np.inf, makespans), chances)
        for failed in product([False, True], repeat=4)
    ]
    assert MeanPerSuccess().least(makespans, chances) == pytest.approx(min(values))
