"""Small projects on which advice, replanning and `--what-if` once went wrong."""

import pytest

import stochsched as ss
from stochsched.instances.calendars.moments import date_of

START = ss.Calendar("2027-03-01")


def test_a_later_change_of_capacity_holds_nothing_back_after_a_milestone():
    project = ss.Project(
        [ss.Job("kickoff", 0), ss.Job("dig", 3, "kickoff", crew=1)],
        {"crew": 1},
        calendar=START,
        calendars=ss.Calendars(capacities={"crew": {"2027-04-01": 2}}),
    )
    policy = ss.solve(project, node_limit=20).policy
    assert "dig" in ss.Dispatcher(project, policy).advise(ss.Actuals()).start_now


def test_a_milestone_that_work_has_passed_is_past_its_risk():
    jobs = [ss.Job("a", 5), ss.Job("m", 0, "a"), ss.Job("b", 5, "m"), ss.Job("c", 2, "m")]
    project = ss.Project(jobs, risks=[ss.RiskEvent("Permit", 0.5, "m", delay=20)])
    dispatcher = ss.Dispatcher(project, ss.EarliestStartPolicy())
    so_far = ss.Actuals({"a": 0, "b": 5}, {"a": 5}, now=8)
    assert dispatcher.advise(so_far).start_now == ("c",)
    assert set(dispatcher.forecast(so_far).estimate.makespans) == {10}


@pytest.mark.parametrize("policy", ["auto", "es", "linear", "job-based", "resource-based"])
def test_an_initial_policy_may_name_a_milestone_that_is_past(policy):
    jobs = [ss.Job("m", 0), ss.Job("a", 2, crew=1), ss.Job("b", 3, crew=1)]
    found = ss.solve(
        ss.Project(jobs, {"crew": 1}),
        policy=policy,
        progress=ss.Actuals({"a": 0}, {"a": 2}),
        initial=ss.JobBasedPolicy("abm"),
        node_limit=20,
    )
    assert found.objective == 5


def test_an_option_stays_valid_once_the_last_maximum_lag_is_past():
    jobs = [ss.Job("a", ss.Uniform(1, 3)), ss.Job("b", 2), ss.Job("c", 2, "b")]
    project = ss.Project(jobs, lags=[ss.Lag("a", "b", maximum=1, anchor="finish")])
    so_far = ss.Actuals({"a": 0, "b": 2}, {"a": 2, "b": 4})
    found = ss.solve(project, options={"delays": "on"}, progress=so_far, node_limit=20)
    assert found.validation.mean == 6


def test_one_more_unit_helps_where_there_is_none_until_a_date():
    project = ss.Project(
        [ss.Job("lift", 3, crane=1)],
        {"crane": 0},
        time_unit="days",
        calendar=START,
        calendars=ss.Calendars(capacities={"crane": {"2027-03-15": 1}}),
    )
    gains = ss.solve(project, what_if=True, node_limit=20).capacity_gains
    assert gains["crane"].gain == pytest.approx(10)


@pytest.mark.parametrize(
    ("goal", "gain"),
    [
        ({"objective": "weighted-completion"}, 50),
        ({"objective": "quantile:0.8", "measure": "weighted-tardiness"}, 40),
        ({"objective": "late:8"}, 1),
        ({"objective": "mean"}, 3),
    ],
)
def test_what_if_speaks_of_the_objective_that_was_asked_for(goal, gain):
    jobs = [ss.Job("a", 5, crew=1), ss.Job("b", 5, crew=1), ss.Job("c", 7)]
    weights, due = {"a": 10, "b": 10, "c": 0}, {"a": 6, "b": 6}
    project = ss.Project(jobs, {"crew": 1}, weights=weights, due=due)
    found = ss.solve(project, what_if=True, node_limit=20, **goal)
    assert found.capacity_gains["crew"].gain == pytest.approx(gain)


def test_a_milestone_is_past_once_its_longest_delay_is_over():
    jobs = [ss.Job("a", 5), ss.Job("m", 0, "a"), ss.Job("b", 5, "m")]
    project = ss.Project(jobs, risks=[ss.RiskEvent("Permit", 0.5, "m", delay=20)])
    dispatcher = ss.Dispatcher(project, ss.EarliestStartPolicy())
    so_far = ss.Actuals({"a": 0}, {"a": 5}, now=30)
    assert dispatcher.advise(so_far).start_now == ("b",)
    assert set(dispatcher.forecast(so_far).estimate.makespans) == {35}


@pytest.mark.parametrize("policy", ["auto", "es", "linear", "preselective", "job-based"])
def test_replanning_for_weights_does_not_count_on_putting_off_a_running_job(policy):
    jobs = [ss.Job("run", 10, crew=1), ss.Job("x", 8, crew=1), ss.Job("y", 1, "run", crew=1)]
    project = ss.Project(jobs, {"crew": 1}, weights={"run": 1, "x": 20, "y": 10})
    goal = {"measure": "weighted-completion", "progress": ss.Actuals({"run": 0}, now=1)}
    assert ss.solve(project, policy=policy, node_limit=500, **goal).objective == 10 + 110 + 380


def test_a_running_job_is_shown_with_its_actual_start():
    project = ss.Project([ss.Job("a", ss.Uniform(8, 12)), ss.Job("b", 1, "a")])
    risk = ss.assess_risk(project, ss.EarliestStartPolicy(), progress=ss.Actuals({"a": 2}, now=6))
    assert (risk.jobs[0].start, risk.jobs[0].planned) == ((2, 2, 2), (2, 12))


def test_a_job_waits_for_one_date_on_which_it_can_really_start():
    project = ss.Project(
        [ss.Job("pour", 2), ss.Job("lift", 3, crane=1)],
        {"crane": 0},
        lags=[ss.Lag("pour", "lift", 2, anchor="finish", calendar="elapsed")],
        time_unit="days",
        calendar=START,
        calendars=ss.Calendars(
            capacities={"crane": {"2027-03-11": 1}}, release={"lift": "2027-03-08"}
        ),
    )
    dispatcher = ss.Dispatcher(project, ss.ResourceBasedPolicy(project.ids))
    advice = dispatcher.advise(ss.Actuals({"pour": 0}, {"pour": 2}))
    assert [one.time for one in advice.waiting["lift"]] == [advice.next_time]
    assert str(date_of(project, advice.next_time, morning=True)) == "2027-03-11"


def test_a_class_whose_trial_gets_no_time_is_no_rival():
    project = ss.generate_progen(6, resource_strength=0.1, seed=1, durations="u2")
    for milliseconds in range(1, 40):
        limits = {"time_limit": milliseconds / 1000, "validate": 2, "threads": 1}
        assert ss.solve(project, algorithm="local-search", **limits).policy
