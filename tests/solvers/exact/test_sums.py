"""The default exact searches for sums of the jobs' costs, against brute force and Stork's."""

from dataclasses import replace

import numpy as np
import pytest

from tests.reference import brute_force, mid_sized
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project, random_scenarios
from tests.solvers.exact.test_soundness import solve_below
from tests.solvers.exact.test_waiting import PROJECTS, contested_project, solve

CLASSES = ["es", "linear", "preselective"]
STATISTICS = ["mean", "mean", "mean", "quantile:0.8", "cvar:0.7", "late:60", "tardiness:40"]


def with_costs(project, seed):
    """The project with weights, the name of a measure, and that measure. Odd seeds are tardy."""
    random = np.random.default_rng([seed, 5])
    weights = random.integers(0, 6, len(project.jobs))
    due = random.integers(0, 9, len(project.jobs)) * (seed % 2)
    ids = project.ids
    weighted = replace(project, weights=dict(zip(ids, weights.tolist(), strict=True)))
    name = "weighted-tardiness" if seed % 2 else "weighted-completion"
    return (
        replace(weighted, due=dict(zip(ids, due.tolist(), strict=True))),
        name,
        lambda ends: weights @ np.maximum(ends - due[:, None], 0),
    )


@pytest.mark.parametrize("name", CLASSES)
def test_each_class_equals_brute_force(name):
    for seed in range(4 * PROJECTS):
        project = with_minimum_lags(contested_project(seed, jobs=5 + seed % 2), seed, seed % 3)
        project, measure, cost = with_costs(project, seed // 2)
        scenarios, statistic = random_scenarios(project, seed), STATISTICS[seed % 7]
        best = brute_force.optimum(project, scenarios, name, statistic, cost)
        given = {"scenarios": scenarios, "objective": statistic, "measure": measure}
        result = solve(project, name, options={"initial_solution": seed % 5 == 1}, **given)
        assert (result.status, result.algorithm) == ("optimal", "auto"), seed
        assert result.objective == pytest.approx(best, rel=1e-5), seed
        assert result.lower_bound <= best + 1e-9, seed


@pytest.mark.parametrize("name", CLASSES)
def test_deeper_trees_find_the_optimum_of_a_published_algorithm(name, monkeypatch):
    proved = 0
    for seed in range(PROJECTS):
        project, measure, _ = with_costs(random_project(seed, jobs=9, density=0.2), seed // 2)
        statistic = "cvar:0.7" if seed % 5 == 4 else "mean"
        given = {"scenarios": random_scenarios(project, seed, 19), "measure": measure}
        given |= {"objective": statistic, "policy": name}
        other = solve(project, algorithm=mid_sized.PUBLISHED[name], node_limit=4000, **given)
        if other.status == "optimal":
            ceiling = other.objective * (1 + 2e-5) + 1e-9
            result = solve_below(monkeypatch, ceiling, project, node_limit=200_000, **given)
            assert result.objective == pytest.approx(other.objective, rel=1e-5), seed
            proved += 1
    assert proved >= PROJECTS // 2


def test_the_options_of_storks_algorithm_still_choose_it():
    project, measure, _ = with_costs(random_project(1, jobs=5), 0)
    assert (
        solve(project, "linear", measure=measure, options={"jensen": False}).algorithm == "lin-pt"
    )
