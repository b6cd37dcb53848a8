"""A forecast is one set of scenarios, whose number follows the clock only under a time limit."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from stochsched.evaluation.stream import listening
from stochsched.objectives.statistics import Quantile
from stochsched.report.wording import chance
from tests.cli.running import run

QUICK = ("--policy", "resource-based", "--node-limit", 20, "--threads", 1)
HOUSE = ("examples/house.csv", "--risks", "examples/house-risks.csv", "--start", "2027-03-01")


@pytest.fixture(scope="module")
def large():
    """So large that a forecast comes in several batches."""
    project = ss.generate_progen(150, seed=2, durations="u2")
    ids = [project.ids[job] for job in project.order()]
    risks = [
        ss.RiskEvent("rare", 0.22, ids[3:9], delay=ss.Uniform(20, 60)),
        ss.RiskEvent("slow", 0.5, "all", factor=ss.Uniform(1, 1.2)),
    ]
    return replace(project, risks=risks), ss.ResourceBasedPolicy(ids), ids[-1]


@pytest.fixture
def busy_machine(monkeypatch):
    """Each look at the clock finds it an hour later."""
    hours = itertools.count(0.0, 3600.0)
    return lambda: monkeypatch.setattr("stochsched.stopping.clock", lambda: next(hours))


@pytest.mark.parametrize("correlation", [0, 0.3])
def test_the_figures_without_a_risk_are_those_of_the_project_without_it(large, correlation):
    project, policy, _ = large
    project = replace(project, correlation=correlation)
    for risk in ss.evaluate(project, policy, validate=5000).outlook.risks:
        spared = ss.evaluate(project.without(risk.name), policy, validate=5000).validation
        assert (risk.p80_without, risk.scenarios) == (spared.quantiles[0.8], 5000)
        assert risk.mean_without == pytest.approx(spared.mean, rel=1e-12)


def test_the_last_milestone_is_the_finish(large):
    project, policy, last = large
    found = ss.evaluate(project, policy, validate=5000, milestone=last)
    (end,) = found.outlook.milestones
    assert (end.quantiles, end.scenarios) == (found.validation.quantiles, 5000)


def test_a_count_that_was_asked_for_is_reached_however_busy_the_machine(large, busy_machine):
    project, policy, last = large
    calm = ss.evaluate(project, policy, milestone=last)
    busy_machine()
    told = []
    with listening(lambda task, done, size: told.append((done, size))):
        by_default = ss.evaluate(project, policy, milestone=last)
    asked = ss.evaluate(project, policy, milestone=last, validate=10_000, time_limit=1)
    assert by_default.to_json() == asked.to_json() == calm.to_json()
    assert len(told) > 2 and told == sorted(told) and told[-1] == (10_000, 10_000)
    solved = ss.solve(project, policy="resource-based", time_limit=1, validate=10_000)
    assert {solved.validation.scenarios, *(r.scenarios for r in solved.outlook.risks)} == {10_000}


def test_cut_short_every_figure_has_the_same_first_scenarios(large, busy_machine):
    project, policy, last = large
    whole = ss.evaluate(project, policy).validation.makespans
    busy_machine()
    found = ss.evaluate(project, policy, milestone=last, time_limit=1)
    count, outlook = found.validation.scenarios, found.outlook
    assert count < found.validation.scenarios_asked == 10_000
    assert {one.scenarios for one in (*outlook.risks, *outlook.milestones)} == {count}
    assert np.array_equal(found.validation.makespans, whole[:count])
    assert found.validation.quantiles[0.8] == Quantile(0.8).value(whole[:count])


def test_a_headline_that_was_cut_short_says_so_and_gives_dates(large, busy_machine, tmp_path):
    project, policy, _ = large
    ss.write(replace(project, time_unit="days"), plan := tmp_path / "plan.json")
    policy.save(saved := tmp_path / "policy.json")
    busy_machine()
    page = tmp_path / "page.html"
    said = run(
        "evaluate", plan, saved, "--start", "2027-03-01", "--time-limit", 1, "--report", page
    )
    for text in (said.out, page.read_text(encoding="utf-8")):
        after = " ".join(text.split()).partition("Time ran out after")[2][:200]
        assert "of 10,000" in after and after.count(" 202") >= 2, after


def test_a_report_changes_no_figure(tmp_path):
    plain = run("solve", *HOUSE, *QUICK, "--json").json
    reported = run("solve", *HOUSE, *QUICK, "--json", "--report", tmp_path / "page.html").json
    for field in ("validation", "dates", "risks"):
        assert reported[field] == plain[field]


def test_a_count_and_scenarios_are_not_given_together(large):
    with pytest.raises(ss.InputError, match="not both"):
        ss.evaluate(*large[:2], validate=10, scenarios=20)


def test_few_scenarios_claim_no_more_than_they_can_show():
    assert [chance(0, 16), chance(1, 100), chance(1, 10_000)] == [
        "under 19%",
        "over 97%",
        "over 99%",
    ]
