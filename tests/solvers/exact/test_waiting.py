"""The default exact search for waiting conditions, against brute force and published values."""

import csv
import os

import numpy as np
import pytest

import stochsched as ss
from stochsched.solvers.exact.waiting_tree import depth_first as walker
from stochsched.solvers.exact.waiting_tree import pool, rounds
from tests.reference import brute_force
from tests.reference.events import overloads
from tests.reference.projects import (
    OBJECTIVES,
    example_1,
    example_2,
    random_project,
    random_scenarios,
)
from tests.shared_data import shared

CLASSES = ["es", "linear", "preselective"]
# STOCHSCHED_PROJECTS=2000 checks a change to the pruning.
PROJECTS = int(os.environ.get("STOCHSCHED_PROJECTS", "12"))


def solve(project, policy, **keywords):
    defaults = {"threads": 1, "validate": 10, "node_limit": 1_000_000}
    return ss.solve(project, policy=policy, **(defaults | keywords))


def contested_project(seed, jobs):
    """Sets of three and four jobs, so that the classes differ and conditions can form cycles."""
    random = np.random.default_rng([seed, 2])
    project = random_project(seed, jobs, resources=1, density=0.15)
    sets = [random.choice(project.ids, random.integers(3, 5), replace=False) for _ in range(4)]
    return (
        project
        if seed % 4 == 0
        else ss.Project(
            [ss.Job(job.id, job.duration, job.after) for job in project.jobs], forbidden_sets=sets
        )
    )


def mid_sized(seed):
    project = random_project(seed, jobs=13, resources=2, density=0.12)
    return project, random_scenarios(project, seed, count=21)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_class_equals_brute_force(objective):
    for seed in range(PROJECTS):
        project = contested_project(seed, jobs=5 + seed % 2)
        scenarios = random_scenarios(project, seed)
        best = {name: brute_force.optimum(project, scenarios, name, objective) for name in CLASSES}
        for name in CLASSES:
            options = {"initial_solution": seed % 3 == 1}
            result = solve(project, name, scenarios=scenarios, objective=objective, options=options)
            assert result.status == "optimal", (seed, name)
            assert result.objective == pytest.approx(best[name], rel=1e-5), (seed, name)
            assert result.policy.policy_class == name
            assert result.policy.violation(project) is None, (seed, name)


@pytest.mark.parametrize(
    ("name", "published"), [("es", "es-fs"), ("preselective", "prs-fs"), ("linear", "lin-pt")]
)
def test_deeper_trees_agree_with_the_published_algorithms(name, published):
    for seed in range(PROJECTS // 2):
        project = contested_project(seed, jobs=9) if seed % 2 else random_project(seed, jobs=8)
        given = {"scenarios": random_scenarios(project, seed // 2, count=19)}
        given["objective"] = OBJECTIVES[seed % 5].replace(":9", ":14").replace(":7", ":12")
        other = solve(project, name, algorithm=published, **given)
        result = solve(project, name, options={"initial_solution": False}, **given)
        assert (result.status, other.status) == ("optimal", "optimal")
        assert result.objective == pytest.approx(other.objective, rel=1e-5), seed


def test_example_1_ranks_the_classes_as_published():
    project = example_1()
    scenarios = ss.sample(project, 20_000)
    value = {n: solve(project, n, scenarios=scenarios).objective for n in [*CLASSES, "job-based"]}
    assert value["preselective"] == pytest.approx(value["linear"], rel=1e-6)
    assert value["linear"] + 0.005 < value["es"] < value["job-based"] - 0.005


@pytest.mark.parametrize("name", ["linear", "preselective"])
def test_example_2_is_not_solved_by_planning_on_means(name):
    project = example_2()
    outcomes = ss.all_scenarios(project)
    assert solve(project, name, scenarios=outcomes).objective == 31
    on_means = solve(project, name, scenarios=ss.Scenarios(project, project.means[:, None]))
    assert on_means.objective == 30
    assert on_means.policy.simulate(project, outcomes).makespans.mean() == 32.5


@pytest.mark.parametrize("name", CLASSES)
def test_a_policy_never_overloads_on_durations_unlike_the_sample(name):
    for seed in range(4):
        project, scenarios = mid_sized(seed)
        policy = solve(project, name, scenarios=scenarios, node_limit=300).policy
        unseen = np.random.default_rng(seed).exponential(1, (13, 30)) ** 3
        starts, ends, _ = policy.simulate(project, ss.Scenarios(project, unseen))
        assert not any(overloads(project, starts[:, k], ends[:, k]) for k in range(30))


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.parametrize("objective", ["mean", "quantile:0.8", "cvar:0.7"])
def test_the_bound_is_valid_wherever_the_search_stops(name, objective):
    project, scenarios = mid_sized(1)
    given = {"scenarios": scenarios, "objective": objective}
    best = solve(project, name, **given)
    assert best.status == "optimal"
    stopped = [solve(project, name, node_limit=limit, **given) for limit in (0, 1, 7, 40, 150)]
    assert any(result.status == "feasible" for result in stopped)
    for result in [*stopped, solve(project, name, gap=0.05, **given)]:
        assert result.lower_bound <= best.objective * (1 + 1e-5)
        assert name == "linear" or best.objective <= result.objective * (1 + 1e-5)
    assert result.gap <= 0.05 + 1e-6


@pytest.mark.parametrize("name", CLASSES)
def test_threads_that_trade_nodes_find_the_same_optimum(name, monkeypatch):
    monkeypatch.setattr(rounds, "_NODES_FOR_THREADS", 0)
    monkeypatch.setattr(walker, "_VALUES_A_CALL", 1)
    for seed in range(4):
        project, scenarios = mid_sized(seed)
        given = {"scenarios": scenarios, "options": {"initial_solution": False}}
        alone, together = (solve(project, name, threads=count, **given) for count in (1, 3))
        assert together.status == "optimal"
        assert together.objective == pytest.approx(alone.objective, rel=1e-5)


def test_one_thread_and_a_node_limit_repeat_exactly():
    project = ss.generate_progen(30, resource_factor=1.0, resource_strength=0.2, seed=1)
    first, second = (solve(project, "linear", node_limit=1500, scenarios=32) for _ in range(2))
    assert first.status == "feasible"
    assert (first.policy, first.lower_bound, first.nodes) == (
        second.policy,
        second.lower_bound,
        second.nodes,
    )
    assert first.nodes <= 1500


def test_no_condition_of_the_result_follows_from_the_others():
    project = random_project(5, jobs=12).with_durations("exp")
    waits = solve(project, "preselective", node_limit=200).policy.waits
    assert waits
    for k, wait in enumerate(waits):
        assert not ss.PreselectivePolicy(waits[:k] + waits[k + 1 :]).implies(project, wait)


class Watcher:
    """A sound bound and a branching choice, which also check what they are shown."""

    chosen = 0

    def bound(self, node):
        expected = brute_force.makespans_under(
            node.project,
            [(wait.job, wait.for_any) for wait in node.waits],
            node.scenarios.durations,
        )
        assert node.completions.max(axis=0) == pytest.approx(expected)
        return node.objective.value(expected, node.scenarios.probabilities)

    def choose(self, node, candidates):
        self.chosen += 1
        return candidates[-1]


@pytest.mark.parametrize("name", CLASSES)
def test_sound_rules_keep_the_optimum_and_are_counted(name):
    project = random_project(7, jobs=9)
    given = {"scenarios": random_scenarios(project, 7), "options": {"initial_solution": False}}
    watcher = Watcher()
    result = solve(project, name, rules=[watcher], **given)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(project, name, **given).objective)
    assert result.pruning["Watcher"].calls > watcher.chosen > 1


def test_a_rule_prunes_the_default_search():
    class Everything:
        def dominated(self, node):
            return True

    project, scenarios = mid_sized(1)
    given = {"scenarios": scenarios, "options": {"initial_solution": False}}
    result = solve(project, "linear", rules=[Everything()], **given)
    assert result.pruning["Everything"].pruned > 0
    assert result.objective > solve(project, "linear", **given).objective


def test_more_than_64_jobs():
    """Copies of a project in series cost as much as each alone."""
    part = random_project(2, jobs=6)
    durations = random_scenarios(part, 1).durations
    jobs, after = [], []
    for copy in range(12):
        for job in part.jobs:
            earlier = [*after, *(f"{id}/{copy}" for id in job.after)]
            jobs.append(
                ss.Job(
                    f"{job.id}/{copy}",
                    job.duration,
                    earlier,
                    demands=job.demands if copy in (0, 10) else {},
                )
            )
        after = [f"{id}/{copy}" for id in part.ids]
    project = ss.Project(jobs, part.capacities)
    alone, free = (
        ss.Scenarios(part, durations),
        brute_force.makespans_under(part, [], durations).mean(),
    )
    for name in CLASSES:
        result = solve(
            project,
            name,
            scenarios=ss.Scenarios(project, np.tile(durations, (12, 1))),
            options={"initial_solution": False},
        )
        best = brute_force.optimum(part, alone, name)
        assert best > free
        assert (result.status, result.objective) == ("optimal", pytest.approx(2 * best + 10 * free))


@pytest.mark.parametrize("name", CLASSES)
def test_with_fixed_durations_proofs_equal_the_published_optima(name):
    with shared("psplib/bounds.csv").open(newline="") as file:
        known = {row["instance"]: float(row["upper"]) for row in csv.DictReader(file)}
    proved = 0
    for instance in (f"j30{group}_4" for group in range(1, 49, 3)):
        project = ss.read(shared("psplib/j30.zip") / f"{instance}.sm", durations="fixed")
        result = solve(project, name, node_limit=1500)
        assert result.lower_bound <= known[instance] <= result.objective
        proved += result.status == "optimal"
    assert proved >= 10


def test_a_full_pool_ends_the_tree_with_a_valid_bound_and_a_note(monkeypatch):
    project = ss.generate_progen(20, resource_strength=0.2, seed=1)
    best = solve(project, "linear", scenarios=16)
    monkeypatch.setattr(pool, "MOST_SETS", 3)
    layered = solve(project, "linear", scenarios=16, node_limit=3000)
    assert (layered.status, layered.objective) == ("optimal", pytest.approx(best.objective))
    cramped = solve(project, "linear", scenarios=16, node_limit=3000, options={"layers": False})
    assert (best.status, cramped.status) == ("optimal", "feasible")
    assert cramped.lower_bound <= best.objective <= cramped.objective
    assert cramped.policy.violation(project) is None
    assert "all that it can hold" in cramped.notes[0]
