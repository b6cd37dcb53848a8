"""Risks against closed forms."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stochsched as ss
from stochsched.execution.underway import what_is_left
from stochsched.instances.uncertainty.risk_effects import moments, supports
from stochsched.instances.uncertainty.sampling import fresh_draws, is_certain

EARLY = ss.EarliestStartPolicy()
FLOOD = ss.RiskEvent("Flood", 0.3, ["a", "b"], delay=10)
RAIN = ss.RiskEvent("Rain", 0.5, "all", factor=ss.Uniform(1, 2))


def chain(*risks, a=4, b=6):
    return ss.Project([ss.Job("a", a), ss.Job("b", b, "a"), ss.Job("end", 0, "b")], risks=risks)


def fresh(project, count=20_000):
    return np.hstack([one.durations() for one in fresh_draws(project, count, 0)])


def test_a_risk_hits_all_its_tasks_or_none_and_factors_come_first():
    double = ss.RiskEvent("Double", 1, "all", factor=2)
    drawn = ss.sample(chain(FLOOD, double), 100).durations.T.tolist()
    assert (drawn.count([18, 22, 0]), drawn.count([8, 12, 0])) == (30, 70)
    assert not is_certain(chain(FLOOD)) and is_certain(chain(double))


def test_moments_and_ranges():
    project = chain(FLOOD, RAIN, a=ss.Uniform(2, 6))
    means, variances = moments(project)
    assert means.tolist() == pytest.approx([4 * 1.25 + 3, 6 * 1.25 + 3, 0])
    assert variances[0] == pytest.approx((16 + 4 / 3) * (0.5 + 0.5 * 7 / 3) - 25 + 21)
    assert supports(project).tolist() == [[2, 22], [6, 22], [0, 0]]
    assert fresh(project).var(axis=1) == pytest.approx(variances, rel=0.03)


def test_leaving_a_risk_out_changes_no_other_draw():
    project = chain(FLOOD, RAIN, a=ss.Pert(2, 3, 9))
    for draw in (fresh, lambda one: ss.sample(one, 50).durations):
        assert set((draw(project) - draw(project.without("flood"))).round(9).ravel()) == {0, 10}


def test_the_ranking_is_that_of_evaluating_without_each():
    project = chain(RAIN, FLOOD)
    ranked = ss.evaluate(project, EARLY).to_json()["risks"]
    assert [one["name"] for one in ranked] == ["Flood", "Rain"]
    assert [one["mean_without"] for one in ranked] == pytest.approx([12.5, 16], rel=0.02)
    assert [one["p80_without"] for one in ranked] == pytest.approx([16, 30], rel=0.02)
    alone = ss.evaluate(project.without("Rain"), EARLY).validation
    assert ranked[1]["mean_without"] == pytest.approx(alone.mean)


def test_a_milestone_that_a_risk_gives_time_holds_its_resources():
    jobs = [ss.Job("check", 0, crew=1), ss.Job("work", 4, crew=1)]
    project = ss.Project(jobs, {"crew": 1}, risks=[ss.RiskEvent("Fails", 0.5, "check", delay=6)])
    assert not ss.evaluate(pickle.loads(pickle.dumps(project)), EARLY).feasible
    assert ss.evaluate(project.without("Fails"), EARLY).feasible
    result = ss.solve(project, policy="es", threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(7))


def test_methods_refuse_risks_or_allow_for_them():
    project = chain(FLOOD)
    assert not project.has_independent_durations
    with pytest.raises(ss.InputError, match="risks"):
        ss.all_scenarios(project)
    with pytest.raises(ss.UnsupportedError, match="independent durations, and risks"):
        ss.evaluate(project, ss.PartialOrderSchedule(), objective="robust:0.1")
    assert not ss.q_bound(chain(FLOOD, a=ss.Normal(9, 1))).is_bound
    worst = ss.evaluate(project, ss.PartialOrderSchedule(), objective="worst-case-mean")
    assert worst.validation.objective == pytest.approx(16)


def chances(project, **actuals):
    return [r.probability for r in what_is_left(project, ss.Actuals(**actuals)).project.risks]


def test_finished_tasks_revise_a_risk_by_bayes_rule():
    project = chain(FLOOD, a=ss.Uniform(0, 20))
    after = [chances(project, started={"a": 0}, finished={"a": t}) for t in (5, 15, 25)]
    assert after == [[], [pytest.approx(0.3, abs=1e-3)], [1]]
    assert chances(project, finished={"a": 25}) == [0.3]
    rival = ss.RiskEvent("Strike", 0.2, "a", delay=10)
    both = chances(chain(FLOOD, rival), started={"a": 0}, finished={"a": 14})
    assert both == [pytest.approx(0.3 * 0.8 / (0.3 * 0.8 + 0.7 * 0.2), abs=0.02)]


def mean_given(project, **actuals):
    return ss.evaluate(project, EARLY, progress=ss.Actuals(**actuals)).validation.mean


def test_a_finished_task_shows_the_size_and_a_running_one_counts_too():
    assert mean_given(chain(RAIN), started={"a": 0}, finished={"a": 6}) == pytest.approx(15, 0.01)
    assert mean_given(chain(FLOOD), started={"a": 0}, now=5) == pytest.approx(30)
    # After 10, the odds are 0.3 × 1 to 0.7 × 0.5, and a takes 20 or 15 on average.
    project, chance = chain(FLOOD, a=ss.Uniform(0, 20)), 0.3 / 0.65
    expected = chance * 36 + (1 - chance) * 21
    assert mean_given(project, started={"a": 0}, now=10) == pytest.approx(expected, 0.015)


def test_being_told_of_a_risk():
    told = [mean_given(chain(FLOOD), risks={"flood": came}) for came in (True, False)]
    assert told == [30, 10]
    with pytest.raises(ss.InputError, match=r'no risk "Flod".*Did you mean "Flood"'):
        mean_given(chain(FLOOD), risks={"Flod": True})


def test_the_stored_file_opens():
    project = ss.read(Path(__file__).parents[1] / "stored" / "project_v2_risks.json")
    assert project.risks == replace(chain(), risks=[FLOOD, RAIN]).risks
    assert project["a"].law.median == 4
