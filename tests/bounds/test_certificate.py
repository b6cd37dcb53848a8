import json

import numpy as np
import pytest

import stochsched as ss
from stochsched.bounds.certificate import _gap_bound
from stochsched.objectives.statistics import Late, Mean
from tests.reference.projects import OBJECTIVES, random_project

# With a crew of 2, the list a, b, c ends at 2 or 4. Hindsight ends at 2 or 3.
JOBS = [ss.Job("a", 1, crew=1), ss.Job("b", 1, crew=1), ss.Job("c", ss.Discrete([1, 3]), crew=1)]
PROJECT, POLICY = ss.Project(JOBS, {"crew": 2}, time_unit="days"), ss.JobBasedPolicy("abc")


def test_on_given_scenarios_it_is_exact():
    found = ss.evaluate(PROJECT, POLICY, scenarios=ss.all_scenarios(PROJECT), certify=60)
    expected = {"scenarios": 2, "value": 3, "lower_bound": 2.5, "gap": 1 / 6, "gap_bound": 1 / 6}
    assert json.loads(json.dumps(found.to_json()))["certificate"] == pytest.approx(expected)


def test_the_report_says_it_in_a_sentence(tmp_path):
    found = ss.evaluate(PROJECT, POLICY, scenarios=ss.all_scenarios(PROJECT), certify=60)
    ss.write_report(tmp_path / "page.html", PROJECT, found)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "No way of working can finish more than 0.5 days sooner on average" in page


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_without_any_time_it_is_still_valid(objective):
    project = random_project(4, jobs=7).with_durations("exp")
    found = ss.solve(project, objective=objective, node_limit=200, validate=10, certify=0)
    certificate = found.certificate
    assert certificate.scenarios == 200
    assert 0 <= certificate.lower_bound <= certificate.value
    assert certificate.gap <= certificate.gap_bound <= 1


@pytest.mark.parametrize(("objective", "chance"), [(Mean(), 0.5), (Mean(), 0.01), (Late(11), 0.02)])
def test_the_bound_covers_the_true_gap_even_where_gains_are_rare(objective, chance, monkeypatch):
    monkeypatch.setattr("stochsched.bounds.certificate._RESAMPLES", 20)
    random, covered = np.random.default_rng(0), 0
    truth = (
        2 * chance / (10.4 + 2 * chance)
        if objective == Mean()
        else 0.8 * chance / (0.2 + 0.8 * chance)
    )
    for _ in range(60):
        bounds = 10.0 + 2 * (random.random(200) < 0.2)
        covered += (
            _gap_bound(objective, bounds + 2 * (random.random(200) < chance), bounds) >= truth
        )
    assert covered >= 54


@pytest.mark.parametrize(
    "given", [{"certify": -1}, {"certify": "3"}, {"certify": 1, "objective": "robust:0.1"}]
)
def test_what_cannot_be_certified_is_refused_before_the_search(given):
    with pytest.raises(ss.InputError, match="certif"):
        ss.solve(PROJECT, **given)


def test_a_weighted_sum_has_one_that_sees_the_resources(tmp_path):
    """The policy ends the jobs at 10 to 19. With the long one last, they end at 1 to 9, and 19."""
    project = ss.Project([ss.Job(k, 1 if k else 10, crew=1) for k in range(10)], {"crew": 1})
    policy, given = ss.JobBasedPolicy(range(10)), {"measure": "weighted-completion", "certify": 60}
    for objective in ("mean", "quantile:0.8"):
        found = ss.evaluate(project, policy, objective=objective, **given)
        assert found.certificate.value == 145
        assert 0.98 * 64 < found.certificate.lower_bound <= 64
    ss.write_report(tmp_path / "page.html", project, found)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "No way of working can lower quantile:0.8 of weighted-completion by more than" in page
