"""Running projects under calendars, against a reference that goes hour by hour."""

import random
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

import stochsched as ss
from stochsched.instances.calendars.moments import date_of
from tests.reference.calendars import RandomPlan, at


def assert_same(plan, policy, expected):
    project, found = plan.project, policy.simulate(plan.project)
    for times, hours in zip(found[:2], expected, strict=True):
        hours = [hours[id] for id in project.ids]
        assert times[:, 0] == pytest.approx(list(map(plan.worked, hours)), abs=1e-6)
        real = [project.timeline.real(time) + plan.first for time in times[:, 0]]
        assert real == pytest.approx(hours, abs=1e-6)
    last = at(max(expected[1].values())) - timedelta(minutes=1)
    assert date_of(project, found.makespans[0]) == last.date()


@pytest.mark.parametrize("seed", range(60))
def test_every_class_runs_as_the_reference_does(seed):
    plan = RandomPlan(seed)
    project, ids = plan.project, list(plan.project.ids)
    shuffled = random.Random(seed).sample(ids, len(ids))
    assert_same(plan, ss.ResourceBasedPolicy(shuffled), plan.run(shuffled))
    assert_same(plan, ss.JobBasedPolicy(ids), plan.run(ids, in_turn=True))
    assert_same(plan, ss.EarliestStartPolicy(), plan.run(ids, sharing=False))
    last = max(plan.run(ids, sharing=False, limited=False)[1].values())
    assert project.timeline.real(project.critical_path) + plan.first == pytest.approx(last)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["auto", "es", "linear", "job-based"])
def test_solved_policies_keep_the_capacities_and_bounds_hold(seed, kind):
    plan = RandomPlan(seed)
    project = plan.project.with_durations("u2")
    sample = ss.sample(project, 8, seed)
    result = ss.solve(project, policy=kind, scenarios=sample, validate=16, node_limit=15, threads=1)
    assert result.policy.violation(project) is None
    runs = result.policy.simulate(project, sample)
    units = np.array([job.demands.get("crew", 0) for job in project.jobs])
    for starts, finishes in zip(runs.starts.T, runs.completions.T, strict=True):
        for start in starts[units > 0]:
            hour = project.timeline.real(start) + plan.first + 1e-6
            assert units[(starts <= start) & (start < finishes)].sum() <= plan.capacity(hour)
    other = ss.ResourceBasedPolicy(project.ids[::-1]).simulate(project, sample).makespans.mean()
    assert result.lower_bound <= min(other, result.objective) + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_progress_along_the_plan_leaves_the_finish(seed):
    plan = RandomPlan(seed)
    project, policy = plan.project, ss.ResourceBasedPolicy(plan.project.ids)
    starts, finishes, (end,) = (times.ravel() for times in policy.simulate(project))
    now = np.sort(finishes)[2]
    so_far = ss.Actuals(
        {id: time for id, time in zip(project.ids, starts, strict=True) if time < now},
        {id: time for id, time in zip(project.ids, finishes, strict=True) if time <= now},
    )
    dispatcher = ss.Dispatcher(project, policy)
    assert dispatcher.forecast(so_far, scenarios=16).estimate.mean == pytest.approx(end, abs=1e-7)
    advice = dispatcher.advise(so_far)
    assert all(advice.waiting.values())
    for id in advice.start_now:
        assert starts[project.index[id]] == pytest.approx(advice.now, abs=1e-7)


def weekend_work(last):
    jobs = [ss.Job("a", 5), ss.Job("b", last, "a"), ss.Job("c", 1)]
    calendars = ss.Calendars({"b": "mon-sun"})
    return ss.Project(jobs, calendar=ss.Calendar("2027-03-01"), calendars=calendars)


def test_a_finish_on_the_weekend_has_its_own_date_and_chance():
    project = weekend_work(ss.Uniform(0, 2))
    found = ss.evaluate(project, ss.EarliestStartPolicy(), scenarios=4000).validation
    chances = [ss.Forecast(project, found, f"2027-03-0{day}").chance for day in (5, 6, 7)]
    assert chances == pytest.approx([0, 0.5, 1], abs=0.03)
    assert ss.Forecast(project, found).dates[0.8] == date(2027, 3, 7)
    late = ss.evaluate(project, ss.EarliestStartPolicy(), objective="late:2027-03-06")
    assert late.validation.objective == pytest.approx(0.5, abs=0.03)


def test_criticality_is_traced_across_breaks():
    risk = ss.assess_risk(weekend_work(ss.Uniform(1, 4)), ss.EarliestStartPolicy(), scenarios=64)
    assert [job.criticality for job in risk.jobs] == [1, 1, 0]
    assert [job.wait for job in risk.jobs] == pytest.approx([0, 0, 0], abs=1e-9)


def test_what_cannot_follow_calendars_says_so():
    project = weekend_work(2)
    for keywords in ({"algorithm": "es-fs"}, {"objective": "robust:0.1"}):
        with pytest.raises(ss.UnsupportedError, match="cannot"):
            ss.solve(project, **keywords)
    for function in (ss.worst_case, lambda p: ss.q_bound(p, 0.95)):
        with pytest.raises(ss.UnsupportedError, match="calendars"):
            function(project)
    with pytest.raises(ss.InputError, match="maximum lags"):
        replace(project, lags=[ss.Lag("a", "c", 0, 3)])


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "xml"])
@pytest.mark.parametrize("seed", range(6))
def test_calendars_survive_writing_and_reading(tmp_path, seed, extension):
    project, path = RandomPlan(seed).project, tmp_path / f"plan.{extension}"
    ss.write(project, path)
    back = ss.read(path, durations="fixed", time_unit="hours")
    assert back.critical_path == pytest.approx(project.critical_path, abs=1e-9)
    if extension != "xml":
        policy, durations = (
            ss.ResourceBasedPolicy(project.ids),
            ss.sample(project.with_durations("u2"), 8).durations,
        )
        assert policy.runner(back)(durations).starts == pytest.approx(
            policy.runner(project)(durations).starts
        )
        assert back.calendars == project.calendars
        assert back.capacities == project.capacities


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["auto", "es", "preselective"])
def test_initial_policies_certificates_and_new_plans_allow_for_calendars(seed, kind):
    project = RandomPlan(seed).project.with_durations("u2")
    quick = {"policy": kind, "scenarios": 8, "validate": 16, "node_limit": 10, "threads": 1}
    result = ss.solve(project, initial=ss.JobBasedPolicy(project.ids), certify=0.01, **quick)
    assert result.policy.violation(project) is None
    fresh = result.certificate.scenarios
    other = ss.evaluate(project, ss.ResourceBasedPolicy(project.ids), scenarios=fresh)
    assert result.certificate.lower_bound <= other.validation.mean + 1e-9
    so_far = ss.Actuals({"j0": "2027-03-03"}, now="2027-03-04")
    again = ss.solve(project, progress=so_far, **quick)
    assert ss.evaluate(project, again.policy, progress=so_far, scenarios=16).feasible


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_in_python_runs_under_calendars(seed):
    plan = RandomPlan(seed)
    first = ss.DynamicPolicy(lambda state: state.eligible[0])
    assert_same(plan, first, plan.run(plan.project.ids))
