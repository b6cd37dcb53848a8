import numpy as np
import pytest

import stochsched as ss
from stochsched.policies.chaining import conversions
from stochsched.policies.feasibility.list_waits import conditions_of_list
from stochsched.solvers.catalogue import ALGORITHMS, POLICY_CLASSES
from stochsched.stopping import OutOfTime, StoppingRule
from tests.reference import brute_force
from tests.reference.projects import random_project, random_scenarios

PROJECT = random_project(5, jobs=9, density=0.1)
SAMPLE = random_scenarios(PROJECT, 1, count=21)


def solve(project=PROJECT, **given):
    return ss.solve(project, **({"scenarios": SAMPLE, "threads": 1, "validate": 1} | given))


@pytest.mark.parametrize("source", ["job-based", "es", "linear", "preselective", "resource-based"])
def test_a_policy_of_any_class_starts_a_search_in_any_other(source):
    first = solve(policy=source, node_limit=3000)
    for wanted in ("auto", *POLICY_CLASSES):
        found = solve(policy=wanted, initial=first.policy, node_limit=1)
        assert found.policy.violation(PROJECT) is None
        assert wanted in ("auto", found.policy_class)
        if wanted in ("auto", source, *conversions.WIDER_CLASSES.get(source, ())):
            assert found.objective <= first.objective * (1 + 1e-9)
        else:
            assert "has no equal" in " ".join(found.notes)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_algorithm_ends_above_its_initial_policy(algorithm):
    shop = ss.generate_jobshop(3, uncertainty=0.5)
    given = {"scenarios": ss.sample(shop, 16), "objective": "mean"}
    first = solve(shop, policy=ALGORITHMS[algorithm].classes[0], node_limit=500, **given)
    found = solve(shop, algorithm=algorithm, initial=first.policy, node_limit=20, **given)
    assert found.objective <= first.objective * (1 + 1e-9)


def test_an_infeasible_initial_policy_is_refused():
    with pytest.raises(ss.InputError, match="initial policy is not feasible"):
        solve(initial=ss.EarliestStartPolicy())


@pytest.mark.parametrize("seed", range(6))
def test_the_local_search_finds_the_best_list_of_a_small_project(seed):
    project = random_project(seed, jobs=6, density=0.1)
    scenarios = random_scenarios(project, seed, count=19)
    policy_class = ("linear", "preselective")[seed % 2]
    found = solve(
        project, scenarios=scenarios, algorithm="local-search", policy=policy_class, node_limit=9000
    )
    assert found.policy_class == policy_class
    assert found.objective <= brute_force.optimum(project, scenarios, "linear") * (1 + 1e-5)


def test_a_list_with_many_waits_gets_fewer_that_lose_nothing_on_the_sample(monkeypatch):
    project = ss.generate_progen(40, resource_strength=0.2, seed=1, durations="u1")
    order, sample = project.order(), ss.sample(project, 20)
    whole = ss.LinearPolicy.from_list(project, order, conditions_of_list(project, order))

    def refusing_the_whole(given, *rest):
        if given is project:
            raise conversions.OutOfTime
        return conditions_of_list(given, *rest)

    monkeypatch.setattr(conversions, "conditions_of_list", refusing_the_whole)
    thinned = conversions.following_list(project, order, sample)
    assert thinned.order is None
    assert thinned.violation(project) is None
    times = [policy.simulate(project, sample).completions for policy in (thinned, whole)]
    assert np.allclose(*times, rtol=1e-5)


def test_writing_out_a_list_obeys_the_time_limit():
    project = ss.generate_progen(12, resource_strength=0.2)
    with pytest.raises(OutOfTime):
        conversions.following_list(
            project, project.order(), ss.sample(project, 4), stopping=StoppingRule(0)
        )
