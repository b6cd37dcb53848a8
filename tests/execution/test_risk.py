"""Risk measures, against finite differences and closed forms."""

import numpy as np
import pytest

import stochsched as ss
from stochsched.report.findings import assumptions
from tests.reference.policies import CLASSES, some_policy, with_lags
from tests.reference.projects import random_project


@pytest.mark.parametrize("policy_class", CLASSES)
def test_a_job_is_critical_when_a_little_more_of_it_delays_the_finish(policy_class):
    for seed in range(10):
        project = with_lags(random_project(seed, jobs=9), seed)
        policy = some_policy(project, policy_class, seed)
        durations = np.random.default_rng(seed).uniform(0.1, 6, (9, 40))
        run = policy.runner(project)
        slopes = [
            (run(durations + 1e-7 * row[:, None]).makespans - run(durations).makespans).mean()
            / 1e-7
            for row in np.eye(9)
        ]
        risk = ss.assess_risk(project, policy, scenarios=ss.Scenarios(project, durations))
        assert [job.criticality for job in risk.jobs] == pytest.approx(slopes, abs=1e-4)


def crane_project():
    jobs = [
        ss.Job("lift", ss.Uniform(2, 6), crane=1),
        ss.Job("frame", 1, crane=1),
        ss.Job("roof", ss.Uniform(9, 11), "frame"),
        ss.Job("aside", ss.Uniform(0, 5)),
    ]
    return ss.Project(jobs, {"crane": 1, "unused": 3})


@pytest.mark.parametrize(
    "policy",
    [
        ss.EarliestStartPolicy([("frame", "lift")]),
        ss.JobBasedPolicy(["aside", "lift", "frame", "roof"]),
        ss.ResourceBasedPolicy(["lift", "frame", "roof", "aside"]),
    ],
    ids=lambda policy: policy.policy_class,
)
def test_a_job_without_successors_drives_the_finish_through_its_crane(policy):
    risk = ss.assess_risk(crane_project(), policy)
    lift, frame, _, aside = risk.jobs
    assert (lift.through_waits, frame.through_waits, frame.criticality) == (1, 0, 1)
    assert aside.criticality == 0
    assert (frame.wait, risk.resource_delay) == pytest.approx((4, 4), abs=0.1)
    assert frame.start == pytest.approx((2.4, 4, 5.6), abs=0.15)
    assert [swing.id for swing in risk.swings] == ["lift", "roof"]
    assert (risk.swings[0].if_short, risk.swings[0].if_long) == pytest.approx((-1.6, 1.6), abs=0.1)
    [crane] = risk.resources
    assert crane.utilisation == pytest.approx(5 / 15, abs=0.01)
    assert crane.mean == pytest.approx(np.clip((7 - crane.times) / 4, 0, 1), abs=0.07)
    assert set(crane.high[crane.times < 6]) == {1} and set(crane.high[crane.times > 7]) == {0}


def test_scenarios_count_by_their_probabilities():
    project = ss.Project([ss.Job("a", ss.Discrete({1: 0.7, 9: 0.3})), ss.Job("b", 5)])
    risk = ss.assess_risk(project, ss.EarliestStartPolicy(), scenarios=ss.all_scenarios(project))
    assert [job.criticality for job in risk.jobs] == pytest.approx([0.3, 0.7])
    assert risk.swings[0].if_long - risk.swings[0].if_short == pytest.approx(4)


def test_equal_paths_are_both_critical_and_fixed_durations_swing_nothing():
    risk = ss.assess_risk(ss.Project([ss.Job(id, 0.1) for id in "ab"]), ss.EarliestStartPolicy())
    assert ([job.criticality for job in risk.jobs], risk.swings) == ([1, 1], ())


def test_without_time_there_is_still_an_answer():
    policy = ss.EarliestStartPolicy([("frame", "lift")])
    risk = ss.assess_risk(crane_project(), policy, scenarios=500_000, time_limit=0)
    assert risk.scenarios < 10_000
    assert len(risk.swings) == len(ss.assess_risk(crane_project(), policy).swings) > 1
    forecast = ss.Forecast(risk.project, ss.evaluate(risk.project, policy).validation)
    assert "Time ran out" in " ".join(assumptions(forecast, risk))
