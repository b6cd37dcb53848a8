import pytest

import stochsched as ss
from stochsched import Job, Lag, Project
from stochsched.bounds.universal import least_makespans
from tests.reference import brute_force
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import OBJECTIVES, random_project, random_scenarios


def solve(project, node_limit=6000, **settings):
    return ss.solve(project, node_limit=node_limit, threads=1, validate=16, **settings)


def test_without_a_conflict_there_is_nothing_to_search():
    jobs = [Job("a", 3, crew=2), Job("b", 2, "a", crew=2), Job("c", 4, crew=1)]
    project = Project(jobs, {"crew": 3}, lags=[Lag("a", "c", 2)]).with_durations("exp")
    result = solve(project)
    assert (result.status, result.nodes, result.policy.waits) == ("optimal", 0, ())


@pytest.mark.parametrize("seed", range(5))
def test_it_is_no_worse_than_the_optimum_of_other_classes(seed):
    project, objective = random_project(seed + 40, 5), OBJECTIVES[seed]
    scenarios = random_scenarios(project, seed)
    result = solve(project, 30_000, scenarios=scenarios, objective=objective)
    for policy_class in ("es", "job-based"):
        optimum = brute_force.optimum(project, scenarios, policy_class, objective)
        assert result.objective <= optimum * (1 + 1e-5)
    assert result.policy.violation(project) is None


def test_it_names_the_class_that_won_on_common_scenarios():
    result = solve(ss.generate_progen(50, resource_strength=0.2, durations="exp"))
    values = result.details["classes"]
    assert (
        {"job-based", "resource-based"} <= set(values) <= {"linear", "job-based", "resource-based"}
    )
    assert result.policy_class == min(values, key=values.get) == "resource-based"
    assert "Chose the class resource-based" in result.notes[0]
    assert result.status == "feasible"


def test_a_small_project_with_lags_ends_before_its_limit():
    project = with_minimum_lags(random_project(3, 7, density=0.1), 3).with_durations("u2")
    result = solve(project, 10**8)
    assert result.stopped is None
    assert 0 < result.nodes < 10**5


@pytest.mark.parametrize(("law", "winner"), [("normal:cv=0.02", "es"), ("exp", "resource-based")])
def test_in_a_job_shop_the_variance_decides_the_class(law, winner):
    shop = ss.generate_jobshop(7, uncertainty=0.1, seed=1).with_durations(law)
    verdicts = solve(shop, 5000).details["classes"]
    assert verdicts[winner] <= min(verdicts.values()) * 1.002
    assert law != "exp" or verdicts["es"] > 1.02 * verdicts[winner]


def test_the_universal_bound_by_hand():
    jobs = [Job("a", 2), *(Job(id, 4, "a", crew=3) for id in "bc"), Job("d", 1, crew=2)]
    project = Project(jobs, {"crew": 5})
    scenarios = ss.Scenarios(project, {"a": [2, 2, 2], "b": [4, 0, 4], "d": [1, 1, 14]})
    assert least_makespans(project, scenarios).tolist() == [10, 6, 14]
    project = Project([Job(id, 3, crew=1) for id in "abcd"], {"crew": 3})
    assert least_makespans(project, ss.sample(project, 1)) == pytest.approx([4])


@pytest.mark.parametrize("seed", range(8))
def test_the_universal_bound_is_below_each_scenarios_best_schedule(seed):
    project = random_project(seed, 5, 3, density=0.1)
    scenarios = random_scenarios(project, seed, 3)
    for column, bound in zip(
        scenarios.durations.T, least_makespans(project, scenarios), strict=True
    ):
        known = ss.Scenarios(project, column[:, None])
        assert bound <= brute_force.optimum(project, known, "job-based") + 1e-9
