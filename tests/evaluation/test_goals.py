import numpy as np
import pytest

from stochsched import Job, Project, Scenarios
from stochsched.objectives.compiled import goal_of, goal_value
from stochsched.objectives.names import statistic_named
from tests.reference.brute_force import objective_value

OBJECTIVES = [
    *("mean", "late:0", "late:9", "tardiness:0", "tardiness:7", "tardiness:1000"),
    *("quantile:0.01", "quantile:0.5", "quantile:0.8", "quantile:1", "cvar:0.1", "cvar:0.9"),
]


def in_kernel(objective, makespans, chances=None):
    project = Project([Job("other", 1), Job("row", 1)])
    scenarios = Scenarios(project, {"row": makespans}, chances)
    return goal_value(goal_of(statistic_named(objective), scenarios), scenarios.lanes, 1)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_kernel_and_python_equal_the_definition(objective):
    for seed, count in enumerate([1, 2, 5, 10, 15, 16, 17, 40] * 3):
        random = np.random.default_rng(seed)
        makespans = random.uniform(0, 15, count).round(seed % 2 * 3)
        chances = random.dirichlet(np.ones(count)) if seed % 3 == 0 else None
        expected = pytest.approx(objective_value(objective, makespans, chances), rel=1e-6)
        assert in_kernel(objective, makespans, chances) == expected
        assert statistic_named(objective).value(makespans, chances) == expected


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("weighted", [False, True])
def test_rounding_does_not_grow_with_the_sample(objective, weighted):
    random = np.random.default_rng(1)
    makespans = random.gamma(9, 1, 100_003).astype(np.float32).astype(float)
    chances = random.dirichlet(np.ones(len(makespans))) if weighted else None
    expected = statistic_named(objective).value(makespans, chances)
    assert in_kernel(objective, makespans, chances) == pytest.approx(expected, rel=1e-6)


def test_a_level_that_the_probabilities_meet_exactly():
    for count in range(2, 40):
        chances = np.full(count, 1 / count)
        for rank in range(1, count + 1):
            objective = f"quantile:{rank / count!r}"
            assert in_kernel(objective, np.arange(1, count + 1), chances) == rank
            assert in_kernel(objective, np.arange(1, count + 1)) == rank


def test_the_worst_case_counts_however_unlikely():
    assert in_kernel("quantile:1", [3, 50], [1 - 1e-9, 1e-9]) == 50


def test_a_users_objective_has_no_kernel():
    assert goal_of(object(), Scenarios(Project([Job("a", 1)]), [[1]])) is None
