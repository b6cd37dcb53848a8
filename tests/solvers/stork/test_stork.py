import math
from functools import cache

import numpy as np
import pytest

import stochsched as ss
from stochsched.branching import frontier, set_table
from tests.reference.brute_force import optimum
from tests.reference.projects import (
    OBJECTIVES,
    example_1,
    example_2,
    random_project,
    random_scenarios,
)

CLASSES = {
    "prs-fs": "preselective",
    "lin-fs": "linear",
    "es-fs": "es",
    "lin-pt": "linear",
    "jbp-pt": "job-based",
}
SHARED = ["initial-solution", "critical-path", "jensen", "single-machine"]
OWN = {"lin-pt": ["same-selection", "settled-job"], "jbp-pt": ["left-shift"]}

each_algorithm = pytest.mark.parametrize("algorithm", CLASSES)


class SquaredLateness:
    def value(self, makespans, probabilities):
        return np.average(np.maximum(makespans - 6, 0) ** 2, weights=probabilities) - 50


def ingredients(algorithm):
    return SHARED + OWN.get(algorithm, ["implied-sets", "sort-sets"])


def solve(project, algorithm, scenarios=None, **keywords):
    keywords = {"node_limit": 10**6, "validate": scenarios or 100} | keywords
    return ss.solve(project, algorithm=algorithm, scenarios=scenarios, threads=1, **keywords)


@cache
def case(seed, jobs=5):
    project = random_project(seed, jobs)
    return project, random_scenarios(project, seed)


@cache
def best(seed, policy_class, objective="mean"):
    return optimum(*case(seed), policy_class, objective)


def assert_optimal(seed, algorithm, objective="mean", **options):
    project, scenarios = case(seed)
    result = solve(project, algorithm, scenarios, objective=objective, options=options)
    highest = best(seed, CLASSES[algorithm], objective)
    lowest = best(seed, "preselective", objective) if algorithm == "lin-fs" else highest
    assert result.status == "optimal"
    assert lowest - 1e-4 <= result.objective <= highest + 1e-4
    assert result.policy.policy_class == CLASSES[algorithm]
    assert result.policy.violation(project) is None


@each_algorithm
def test_equals_brute_force_with_each_ingredient_on_and_off(algorithm):
    for seed in range(10):
        assert_optimal(seed, algorithm)
        for name in ingredients(algorithm):
            assert_optimal(seed, algorithm, **{name: "off", "initial-solution": "off"})
    assert_optimal(1, algorithm, **dict.fromkeys(ingredients(algorithm), False))


@each_algorithm
@pytest.mark.parametrize("search", ["flexible", "depth-first", "best-first"])
@pytest.mark.parametrize("pooled", [2, 1000])
def test_every_search_order_finds_the_optimum(algorithm, search, pooled, monkeypatch):
    monkeypatch.setattr(frontier, "MAX_POOLED", pooled)
    for seed in range(4):
        assert_optimal(seed, algorithm, search=search, initial_solution=False)


@each_algorithm
@pytest.mark.parametrize("objective", [*OBJECTIVES[1:], SquaredLateness()], ids=str)
def test_equals_brute_force_for_other_objectives(algorithm, objective):
    for seed in range(4):
        assert_optimal(seed, algorithm, objective, initial_solution=False)


@each_algorithm
def test_dominance_keeps_the_optimum_of_projects_beyond_brute_force(algorithm):
    rules = OWN.get(algorithm, ["implied-sets"])
    pruned = dict.fromkeys(rules, 0)
    for seed in range(12):
        project = random_project(seed, 7, density=0.25)
        scenarios = random_scenarios(project, seed, 70)
        on = solve(project, algorithm, scenarios, options={"initial-solution": False})
        off = solve(project, algorithm, scenarios, options=dict.fromkeys(rules, False))
        assert on.status == off.status == "optimal"
        assert on.objective <= off.objective + 1e-4
        assert algorithm == "lin-fs" or on.objective >= off.objective - 1e-4
        assert on.policy.violation(project) is None
        pruned = {name: count + on.pruning[name].pruned for name, count in pruned.items()}
    assert min(pruned.values()) > 0


@each_algorithm
def test_bounds_for_the_mean_serve_no_other_objective(algorithm):
    project, scenarios = case(1)
    assert {"jensen", "single-machine"} < set(solve(project, algorithm, scenarios).pruning)
    for objective in ("quantile:0.2", SquaredLateness()):
        pruning = solve(project, algorithm, scenarios, objective=objective).pruning
        assert not {"jensen", "single-machine"} & set(pruning)


@each_algorithm
def test_example_5(algorithm, monkeypatch):
    # The paper's figures are for its own bounds, without those that every result gets.
    monkeypatch.setattr("stochsched.solvers.running.bound_with_what_is_left", lambda _: None)
    jobs = [ss.Job(job.id, ss.Discrete([7, 13]), job.after) for job in example_1().jobs]
    project = ss.Project(jobs, forbidden_sets=example_1().forbidden_sets)
    scenarios = ss.all_scenarios(project)
    assert solve(project, algorithm, scenarios).objective == pytest.approx(23.375)
    only_path = {"single-machine": False}

    class Watching:
        def bound(self, node):
            self.seen = node.bound
            return node.bound

    rule = Watching()
    root = solve(project, algorithm, scenarios, node_limit=0, options=only_path, rules=[rule])
    assert rule.seen == pytest.approx(22.25, rel=1e-5)
    assert 22.25 * (1 - 1e-5) <= root.lower_bound <= 23.375


def test_example_2_lets_the_job_wait_that_is_wrong_for_mean_durations():
    project = example_2()
    result = solve(project, "prs-fs", ss.all_scenarios(project))
    assert result.objective == pytest.approx(31)
    assert result.policy.waits == (ss.Wait(2, [1, 3]),)


def test_a_preselective_optimum_may_have_a_cycle():
    class KeepsCyclic:
        def dominated(self, node):
            return not set(node.waits) <= {ss.Wait("a", ["b", "c"]), ss.Wait("b", ["a", "d"])}

    lengths = {"a": [1, 1], "b": [1, 1], "c": [1, 9], "d": [9, 1]}
    project = ss.Project([ss.Job(id, 1) for id in lengths], forbidden_sets=["abc", "abd"])
    keywords = {"rules": [KeepsCyclic()], "options": {"initial-solution": False}}
    scenarios = ss.Scenarios(project, lengths)
    assert solve(project, "prs-fs", scenarios, **keywords).objective == 9
    linear = solve(project, "lin-fs", scenarios, **keywords)
    assert linear.status == "unknown"
    assert "discarded every policy" in linear.notes[0]


@each_algorithm
@pytest.mark.parametrize("initial", [True, False])
def test_projects_with_nothing_to_decide(algorithm, initial):
    for jobs, makespan in (([], 0), ([ss.Job("a", 3)], 3), ([ss.Job("a", 0), ss.Job("b", 0)], 0)):
        result = solve(ss.Project(jobs), algorithm, options={"initial-solution": initial})
        assert (result.status, result.objective) == ("optimal", makespan)


@each_algorithm
def test_more_than_64_jobs_and_a_huge_capacity(algorithm):
    chain = [ss.Job(j, 1, [j - 1] if j else []) for j in range(70)]
    last = [ss.Job("a", 3, [69], crew=601), ss.Job("b", 2, [69], crew=600), ss.Job("c", 4, "b")]
    project = ss.Project(chain + last, {"crew": 1000})
    result = solve(project, algorithm, options={"initial-solution": False})
    assert (result.status, result.objective) == ("optimal", 76)


@each_algorithm
def test_a_stopped_search_keeps_a_policy_and_a_valid_bound_and_repeats(algorithm):
    project, scenarios = case(3, jobs=8)
    exact = solve(project, algorithm, scenarios).objective
    for limit in ({"time_limit": 0}, {"node_limit": 0}, {"node_limit": 5}, {"gap": 0.1}):
        result = solve(project, algorithm, scenarios, **limit)
        again = solve(project, algorithm, scenarios, **limit)
        assert result.policy.violation(project) is None
        assert (result.lower_bound or -math.inf) <= exact + 1e-4
        assert (result.policy, result.nodes) == (again.policy, again.nodes)
    assert result.gap <= 0.1 + 1e-9


def test_too_many_sets_leave_the_initial_solution(monkeypatch):
    monkeypatch.setattr(set_table, "MAX_SETS", 1)
    result = solve(example_1(), "lin-fs")
    assert result.status == "feasible"
    assert result.policy.violation(example_1()) is None
    assert "--algorithm auto" in result.notes[0]


@each_algorithm
def test_time_lags_are_refused(algorithm):
    project = ss.Project([ss.Job("a", 1), ss.Job("b", 1)], lags=[ss.Lag("a", "b", 2)])
    with pytest.raises(ss.UnsupportedError, match=r"time lags\. Use --algorithm auto"):
        solve(project, algorithm)


def test_there_is_at_least_one_path():
    with pytest.raises(ss.InputError, match="paths"):
        solve(example_1(), "lin-fs", options={"paths": 0})


def test_an_es_policy_can_beat_the_linear_optimum():
    after = {4: [2], 5: [3]}
    jobs = [ss.Job(j, 1, after.get(j, []), r=r) for j, r in enumerate([2, 3, 3, 5, 4, 2, 2])]
    project = ss.Project(jobs, {"r": 8})
    given = ss.Scenarios(project, [[6, 5], [9, 7], [2, 5], [5, 5], [9, 2], [7, 9], [3, 7]])
    es, linear = (
        ss.solve(project, algorithm=name, scenarios=given, validate=given, node_limit=5000)
        for name in ("es-fs", "lin-fs")
    )
    assert (es.objective, linear.objective, linear.status) == (16.5, 17, "optimal")
    assert ss.LinearPolicy(es.policy.waits).violation(project) is None
    assert ss.solve(project, policy="linear", scenarios=given).objective == 17
