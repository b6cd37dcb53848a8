"""Calendars and slack lags get the same search as the textbook's problem, and as good a policy."""

from dataclasses import replace

import pytest

import stochsched as ss

NODES = 20_000


@pytest.fixture(scope="module")
def plain():
    return ss.generate_progen(60, resource_factor=0.75, resource_strength=0.15, durations="u1")


def solve(project, node_limit=NODES, **request):
    return ss.solve(project, node_limit=node_limit, threads=1, validate=2000, **request)


def with_calendars(project, own):
    return replace(project.with_calendar("2027-03-01"), calendars=ss.Calendars(own))


def check_as_good(found, without, listed):
    """It keeps most of what the search without the feature gains over a plain list."""
    gain = listed - without
    assert gain > 0.02 * listed
    assert found < without + gain / 4


@pytest.mark.parametrize("policy", ["auto", "resource-based", "job-based", "es", "linear"])
def test_a_day_off_long_after_the_finish_costs_no_class_anything(plain, policy):
    dated = with_calendars(plain, {plain.ids[5]: "mon-fri; 2047-03-05 off"})
    assert dated.has_calendars
    found, without = (solve(one, policy=policy, algorithm="local-search") for one in (dated, plain))
    first = solve(plain, 1, policy=policy, algorithm="local-search")
    check_as_good(*(result.validation.mean for result in (found, without, first)))
    assert found.lower_bound == pytest.approx(without.lower_bound, rel=0.02)


def test_under_calendars_that_matter_it_does_as_well_as_the_policy_found_without(plain):
    dated = with_calendars(plain, dict.fromkeys(plain.ids[::3], "mon-sun"))
    carried = ss.evaluate(dated, solve(plain).policy, validate=2000)
    listed = solve(dated, algorithm="priority-rule")
    check_as_good(*(result.validation.mean for result in (solve(dated), carried, listed)))


def test_a_maximum_lag_that_cannot_bind_costs_nothing(plain):
    found = solve(replace(plain, lags=(ss.Lag(plain.ids[1], plain.ids[-1], 0, 10_000),)))
    assert found.validation.failure_probability == 0
    assert found.stopped == "node limit" and "resource-based" in found.details["classes"]
    listed = solve(plain, algorithm="priority-rule")
    check_as_good(*(result.validation.mean for result in (found, solve(plain), listed)))


def test_a_lag_that_only_better_policies_break_is_still_kept():
    """A plain list starts `mix` last and keeps the lag. To start it first would end sooner."""
    jobs = [
        ss.Job("long", ss.Uniform(9, 11), crew=1),
        ss.Job("mix", ss.Uniform(1, 2), crew=1),
        ss.Job("pour", ss.Uniform(1, 2), ["long", "mix"]),
        ss.Job("test", ss.Uniform(0, 1), "mix", lab=1),
    ]
    project = ss.Project(jobs, {"crew": 1, "lab": 1}, lags=[ss.Lag("mix", "pour", 0, 3)])
    assert solve(project, 2000, objective="quantile:0.5").validation.failure_probability == 0


@pytest.mark.parametrize("objective", ["mean", "weighted-completion"])
def test_every_class_enters_the_race_and_the_best_wins(plain, objective):
    found = solve(plain.with_durations("normal:cv=0.05"), objective=objective)
    values = found.details["classes"]
    assert {"job-based", "linear", "resource-based"} <= set(values)
    assert found.policy_class == min(values, key=values.get)
