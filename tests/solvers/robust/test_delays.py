"""A policy's own lags: they act as the project's would, and keep maximum lags at less cost."""

from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from stochsched.analysis.levelling import with_waits_as_links
from tests.reference.projects import random_project, random_scenarios


def solve(project, **options):
    return ss.solve(project, node_limit=1500, threads=1, validate=4000, options=options)


def random_lags(project, random, count):
    ids = [project.ids[job] for job in project.order()]
    pairs = (sorted(random.choice(len(ids), 2, replace=False)) for _ in range(count))
    return [
        ss.Lag(ids[i], ids[j], int(random.integers(4)), anchor=random.choice(["start", "finish"]))
        for i, j in pairs
    ]


def test_a_lag_follows_the_luck_so_far_and_a_release_time_cannot():
    """Mixing should start 1 to 3 before the mould is done. Only the dig before that varies."""
    jobs = [ss.Job("dig", ss.Uniform(0, 20)), ss.Job("mould", 5, "dig"), ss.Job("mix", 1)]
    jobs.append(ss.Job("pour", 1, ["mould", "mix"]))
    project = ss.Project(jobs, lags=[ss.Lag("mix", "pour", maximum=3)])
    by_events, by_clock = solve(project, delays="on"), solve(project)
    assert by_events.policy.lags == (ss.Lag("mould", "mix", 2),)
    assert by_events.validation.failure_probability == 0
    assert by_events.objective == pytest.approx(10 + 5 + 1, rel=0.01)
    assert by_clock.objective > 18
    assert not by_clock.policy.lags


@pytest.mark.parametrize("seed", range(8))
def test_they_act_as_the_same_lags_of_the_project_do_also_under_way(seed):
    project = replace(random_project(seed, jobs=7, resources=0), lags=())
    policy = ss.PartialOrderSchedule(lags=random_lags(project, np.random.default_rng(seed), 4))
    same, scenarios = replace(project, lags=policy.lags), random_scenarios(project, seed)
    expected = ss.EarliestStartPolicy().simulate(same, ss.Scenarios(same, scenarios.durations))
    assert policy.simulate(project, scenarios).starts == pytest.approx(expected.starts)
    starts, ends, makespans = (times[..., 0] for times in policy.simulate(project))
    assert with_waits_as_links(project, policy).critical_path == pytest.approx(makespans)
    now = 0.45 * float(makespans) + 0.01
    so_far = ss.Actuals(
        started={id: time for id, time in zip(project.ids, starts, strict=True) if time < now},
        finished={id: time for id, time in zip(project.ids, ends, strict=True) if time < now},
        now=now,
    )
    forecast = ss.Dispatcher(project, policy).forecast(so_far, scenarios=2)
    assert forecast.estimate.mean == pytest.approx(makespans)


@pytest.mark.parametrize("seed", range(6))
def test_a_policy_with_delays_keeps_the_capacities_and_at_the_nominal_durations_every_lag(seed):
    project = random_project(seed, jobs=8).with_durations("uniform:cv=0.3")
    lags = random_lags(project, np.random.default_rng(seed), 3)
    loose = replace(project, lags=lags)
    starts, ends, _ = ss.JobBasedPolicy.from_numbers(loose, project.order()).simulate(loose)
    # Each maximum leaves one schedule at the nominal durations a little room.
    for k, lag in enumerate(lags):
        anchor = (starts if lag.anchor == "start" else ends)[project.index[lag.before], 0]
        lags[k] = replace(lag, maximum=float(starts[project.index[lag.after], 0] - anchor) + 1)
    project = replace(project, lags=lags)
    result = solve(project, delays="on")
    assert result.policy.violation(project) is None
    assert np.isfinite(result.policy.simulate(project).makespans).all()
    assert result.objective <= 1.02 * solve(project).objective


def test_lags_that_close_a_cycle_are_a_violation():
    project = ss.Project([ss.Job("a", 1), ss.Job("b", 1, "a")])
    assert "form a cycle" in ss.PartialOrderSchedule(lags=[ss.Lag("b", "a", 1)]).violation(project)
