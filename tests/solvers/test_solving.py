import math

import pytest

from stochsched import (
    InputError,
    Job,
    Project,
    ResourceBasedPolicy,
    Scenarios,
    Uniform,
    UnsupportedError,
    evaluate,
    generate_jobshop,
    sample,
    solve,
)
from stochsched.branching.outcome import Outcome

PROJECT = Project([Job("a", Uniform(1, 5), crew=1), Job("b", 2, crew=1)], {"crew": 1})
OTHER = Scenarios(Project([Job("x", 1)]), [[1]])


class Worst:
    def value(self, makespans, probabilities):
        return makespans.max()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policy": "linar"}, 'Did you mean "linear"'),
        ({"algorithm": "simplex"}, "no algorithm"),
        ({"policy": "es", "algorithm": "lin-fs"}, "class linear, not es"),
        ({"objective": Worst}, "instance of Worst"),
        *(({"time_limit": bad}, "time limit") for bad in (-1, math.nan, "5")),
        *(({"node_limit": bad}, "node limit") for bad in (-1, 2.5, "")),
        *(({"gap": bad}, "gap") for bad in (-0.1, 5, math.nan)),
        *(({"scenarios": bad}, "scenarios") for bad in (0, 1.5, 10**12, [[1], [2]], OTHER)),
        *(({"validate": bad}, "scenarios") for bad in (0, True, 10**12, OTHER)),
        *(({"threads": bad}, "threads") for bad in (0, 10**6)),
        ({"seed": -1}, "seed"),
        ({"sampling": "sobol"}, "latin"),
        ({"options": {"speed": 1}}, 'no option "speed"'),
        ({"rules": [Worst]}, "instance of Worst"),
        ({"rules": [Worst()]}, "no rule"),
        ({"rules": Worst()}, "list"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(PROJECT, **{"policy": "job-based"} | arguments)


def test_file_names_are_no_projects_or_policies():
    with pytest.raises(InputError, match="read"):
        solve("plan.csv")
    with pytest.raises(InputError, match="load_policy"):
        evaluate(PROJECT, "policy.json")


def test_the_objective_is_on_the_sample_and_validation_on_the_fresh_scenarios_of_the_seed():
    result = solve(PROJECT, policy="job-based", scenarios=5, seed=3, validate=50, threads=1)
    assert result.objective == pytest.approx(sample(PROJECT, 5, 3).means.sum())
    assert result.validation == evaluate(PROJECT, result.policy, scenarios=50, seed=3).validation
    assert result.validation.mean != pytest.approx(result.objective)
    assert any("time limit was 10 s" in note for note in result.notes)


def test_a_demand_above_capacity_is_proved_infeasible():
    result = solve(Project([Job("lift", 1, crane=2)], {"crane": 1}))
    assert (result.status, result.policy) == ("infeasible", None)
    assert '"lift"' in result.notes[0]


class NoBound:
    def bound(self, node):
        return 0.0


def test_rules_are_refused_for_a_partial_order_of_a_job_shop():
    shop = generate_jobshop(3, uncertainty=0.5)
    with pytest.raises(UnsupportedError, match="--policy es"):
        solve(shop, policy="pos", rules=[NoBound()])


def test_rules_on_a_large_job_shop_get_the_tree_search_with_its_options():
    shop, options = generate_jobshop(9, uncertainty=0.5), {"initial-solution": "off"}
    result = solve(shop, policy="es", rules=[NoBound()], options=options, node_limit=5, validate=1)
    assert result.pruning["NoBound"].calls > 0


@pytest.mark.parametrize(("used", "stopped"), [(0.5, None), (0.98, "time limit")])
def test_a_search_that_ends_just_before_its_time_limit_names_it(monkeypatch, used, stopped):
    def ending_then(run, options, problem):
        problem.offer(ResourceBasedPolicy(problem.project.ids))
        problem.stopping.started -= used * problem.stopping.time_limit
        return Outcome()

    monkeypatch.setattr("stochsched.solvers.run.run_to_the_end", ending_then)
    assert solve(PROJECT, time_limit=1e5, validate=1).stopped == stopped
