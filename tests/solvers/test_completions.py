"""Objectives on the jobs' completions, against brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import stochsched as ss
from stochsched.comparison.small_projects import small_case
from stochsched.objectives.measures import Measure
from tests.reference import brute_force
from tests.reference.events import start_times

CLASSES = ("es", "linear", "preselective", "job-based")


def weighted_case(seed):
    random = np.random.default_rng(seed)
    while True:
        project, scenarios = small_case(5, random)
        project = project.allowing_for(scenarios.durations)
        busy = [
            job if row.any() else replace(job, demands={})
            for job, row in zip(project.jobs, scenarios.durations, strict=True)
        ]
        project = replace(project, jobs=busy)
        if 2 <= len(brute_force.forbidden_sets(project)) <= 4:
            break
    weights = {id: int(random.integers(5)) for id in project.ids[1:]}
    due = {id: float(random.integers(10)) for id in project.ids[:-1]}
    return replace(project, weights=weights, due=due), scenarios


class Squares:
    def of_completions(self, completions, probabilities):
        return np.average((completions**2).sum(axis=0), weights=probabilities) ** 0.5


def value_of(objective, project, completions, chances):
    if not isinstance(objective, str):
        return objective.of_completions(completions, chances)
    total = 0
    for id, row in zip(project.ids, completions, strict=True):
        due = project.due.get(id, math.inf) if objective == "weighted-tardiness" else 0
        total += project.weights.get(id, 1) * np.average(np.maximum(row - due, 0), weights=chances)
    return total


def every_schedule(project, durations, policy_class):
    sets, orders = brute_force.forbidden_sets(project), list(brute_force.orders(project))
    if policy_class == "job-based":
        for policy in map(ss.JobBasedPolicy, orders):
            yield np.transpose([start_times(project, policy, c) + c for c in durations.T])
        return
    if policy_class == "es":
        systems = product(*([(j, {i}) for i in s for j in s if i != j] for s in sets))
    else:
        lasts = {tuple(max(s, key=order.index) for s in sets) for order in orders}
        chosen = lasts if policy_class == "linear" else product(*sets)
        systems = ([(j, s - {j}) for j, s in zip(c, sets, strict=True)] for c in chosen)
    for system in systems:
        completions = brute_force.completions_under(project, system, durations)
        if np.isfinite(completions).all():
            yield completions


@pytest.mark.parametrize("seed", range(12))
def test_every_exact_search_finds_the_optimum_of_brute_force(seed):
    project, scenarios = weighted_case(seed)
    chances, settings = scenarios.probabilities, {"scenarios": scenarios, "validate": scenarios}
    for policy in CLASSES:
        schedules = list(every_schedule(project, scenarios.durations, policy))
        for objective in ("weighted-completion", "weighted-tardiness", Squares()):
            best = min(value_of(objective, project, times, chances) for times in schedules)
            # Without a first policy, a bound or rule that is wrong has nothing to hide behind.
            options = {"initial-solution": seed % 4 == 0}
            found = ss.solve(
                project, policy=policy, objective=objective, options=options, **settings
            )
            assert found.status == "optimal"
            assert found.objective == pytest.approx(best, rel=1e-5), (policy, objective)
            assert found.validation.objective == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("policy", ["auto", "resource-based", "job-based", "es"])
def test_local_search_finds_smiths_rule_on_one_machine(policy):
    random = np.random.default_rng(1)
    means, weights = random.integers(1, 9, 8), random.integers(1, 9, 8)
    project = ss.Project(
        [ss.Job(j, ss.Uniform(0.5 * mean, 1.5 * mean), crew=1) for j, mean in enumerate(means)],
        {"crew": 1},
        weights=dict(enumerate(weights.tolist())),
    )
    order = np.argsort(means / weights)
    best = weights[order] @ means[order].cumsum()

    class Own:
        def of_completions(self, completions, probabilities):
            return (weights @ completions).mean()

    for objective in ("weighted-completion", Own()):
        limits = {"node_limit": 600, "threads": 1, "scenarios": 64}
        found = ss.solve(
            project, policy=policy, algorithm="local-search", objective=objective, **limits
        )
        assert found.lower_bound <= found.objective
        assert found.validation.objective == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("policy", ["resource-based", "job-based", "es"])
def test_the_kernels_improve_on_the_first_lists_and_on_the_makespans_policy(policy):
    project = ss.generate_progen(20, resource_strength=0.2, seed=2)
    random = np.random.default_rng(0)
    project = replace(project, due={id: float(random.integers(5, 40)) for id in project.ids})
    settings = {"policy": policy, "algorithm": "local-search", "threads": 1, "validate": 2000}
    short, long = (
        ss.solve(project, objective="weighted-tardiness", node_limit=nodes, **settings)
        for nodes in (20, 5000)
    )
    other = ss.solve(project, node_limit=2000, **settings).policy
    theirs = ss.evaluate(project, other, objective="weighted-tardiness", scenarios=2000).validation
    assert long.validation.objective < min(short.validation.objective, theirs.objective)


def test_under_way_the_finished_jobs_still_count():
    jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1), ss.Job("c", 4, crew=1)]
    project = ss.Project(jobs, {"crew": 1}, weights={"a": 2, "c": 10})
    progress = ss.Actuals(started={"a": 0}, finished={"a": 5})
    for objective, value in (("weighted-completion", 10 + 90 + 11), (Squares(), 195**0.5)):
        found = ss.solve(project, policy="job-based", objective=objective, progress=progress)
        again = ss.evaluate(project, found.policy, objective=objective, progress=progress)
        assert found.objective == pytest.approx(value) == again.validation.objective


def test_an_objective_that_falls_gets_no_proof():
    class Earliness:
        def of_completions(self, completions, probabilities):
            return np.abs(completions - 9).mean()

    project, scenarios = weighted_case(0)
    found = ss.solve(project, policy="job-based", objective=Earliness(), scenarios=scenarios)
    assert found.status == "feasible" and found.lower_bound is None
    assert "completions grew" in found.notes[0]


def test_what_cannot_work_is_refused():
    class OnMakespans:
        def bound(self, node):
            return node.objective.value(node.completions.max(axis=0), None)

    project, _ = weighted_case(0)
    weighted = {"objective": "weighted-completion"}
    for request, cause in (
        ({"objective": "weighted-tardiness"}, "needs due times"),
        ({**weighted, "algorithm": "bb-n"}, "completions"),
        ({**weighted, "policy": "es", "rules": [OnMakespans()]}, "applies_to"),
    ):
        with pytest.raises(ss.InputError, match=cause):
            ss.solve(replace(project, due={}), node_limit=50, **request)


def test_check_rule_tells_a_rule_for_the_makespan_from_one_for_all_objectives():
    class ForTheMakespan:
        """On one machine without precedences, every list has the same makespan."""

        def dominated(self, node):
            jobs, demands = node.project.jobs, node.project.resources
            on_one = (2 * demands.demands > demands.capacities).all(axis=0).any()
            is_free = on_one and not any(job.after for job in jobs)
            return is_free and node.order != node.project.ids[: len(node.order)]

    settings = {"algorithm": "jbp-pt", "options": {"left-shift": False}, "projects": 60, "jobs": 3}
    assert ss.check_rule(ForTheMakespan, **settings) is None
    assert ss.check_rule(ForTheMakespan, objective="weighted-tardiness", **settings).project.due


@pytest.mark.parametrize("statistic", ["quantile:0.8", "cvar:0.6", "late:20", "tardiness:15"])
@pytest.mark.parametrize("measure", ["weighted-completion", "weighted-tardiness"])
def test_any_statistic_of_any_measure_has_the_optimum_of_brute_force(measure, statistic):
    for seed, policy_class in enumerate(CLASSES * 2):
        project, scenarios = weighted_case(seed)
        chances, best = scenarios.probabilities, math.inf
        for completions in every_schedule(project, scenarios.durations, policy_class):
            costs = [value_of(measure, project, one[:, None], None) for one in completions.T]
            best = min(best, brute_force.objective_value(statistic, np.array(costs), chances))
        goal = {"objective": statistic, "measure": measure, "scenarios": scenarios}
        found = ss.solve(project, policy=policy_class, threads=1, **goal)
        assert (found.status, found.objective) == ("optimal", pytest.approx(best, abs=1e-9))
        assert found.objective_name == f"{statistic} of {measure}"
        again = ss.evaluate(
            project, found.policy, objective=found.objective_name, scenarios=scenarios
        )
        assert again.validation.objective == pytest.approx(best, abs=1e-9)
        local = ss.solve(project, policy="resource-based", node_limit=200, threads=1, **goal)
        assert local.lower_bound <= min(best, local.objective) + 1e-9


def test_a_measure_that_rewards_delay_gets_no_bound_and_no_proof():
    class Closeness(Measure):
        name, is_regular = "closeness", False

        def of_completions(self, completions):
            return np.abs(completions - 9).sum(axis=0)

    project, scenarios = weighted_case(0)
    for policy_class in ("auto", *CLASSES):
        found = ss.solve(
            project, policy=policy_class, measure=Closeness(), scenarios=scenarios, node_limit=500
        )
        assert (found.status, found.lower_bound) == ("feasible", None)
