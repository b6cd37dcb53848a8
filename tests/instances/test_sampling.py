import math

import numpy as np
import pytest
from scipy import stats

from stochsched import (
    Discrete,
    Gamma,
    InputError,
    Job,
    Project,
    Scenarios,
    Uniform,
    all_scenarios,
    sample,
)
from stochsched.instances.uncertainty.sampling import fresh_draws

JOBS = [Job("a", Uniform(0, 1)), Job("b", Gamma(2, 3)), Job("c", stats.weibull_min(2))]
PROJECT = Project(JOBS)


def drawn(project, how, count, seed=1):
    if how == "fresh":
        return np.concatenate(
            [one.durations() for one in fresh_draws(project, count, seed)], axis=1
        )
    return sample(project, count, seed, how).durations


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_a_latin_hypercube_takes_each_range_once(correlation):
    durations = drawn(Project(JOBS, correlation=correlation), "latin", 50)
    for job, row in zip(JOBS, durations, strict=True):
        assert sorted((50 * job.law.cdf(row)).astype(int)) == list(range(50))


@pytest.mark.parametrize("how", ["latin", "plain", "fresh"])
@pytest.mark.parametrize(
    ("correlation", "expected"),
    [
        (0, [0, 0, 0]),
        (0.6, [0.6, 0.6, 0.6]),
        (1, [1, 1, 1]),
        ({("c", "a"): -0.8}, [0, -0.8, 0]),
        ([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]], [0.5, 0.2, -0.3]),
    ],
)
def test_a_copula_gives_its_rank_correlations_and_keeps_the_laws(how, correlation, expected):
    durations = drawn(Project(JOBS, correlation=correlation), how, 5000)
    ranks = stats.spearmanr(durations, axis=1).statistic[np.triu_indices(3, 1)]
    assert ranks == pytest.approx([6 / math.pi * math.asin(r / 2) for r in expected], abs=0.045)
    for job, row in zip(JOBS, durations, strict=True):
        assert stats.kstest(row, job.law.cdf).pvalue > 0.001


def test_a_seed_repeats_and_no_stream_shares_a_draw_with_another():
    assert (drawn(PROJECT, "latin", 20) == drawn(PROJECT, "latin", 20)).all()
    samples = [sample(PROJECT, 20, seed, "plain", k).durations for seed in (0, 1) for k in (0, 1)]
    samples += [drawn(PROJECT, "fresh", 20, seed) for seed in (0, 1)]
    assert len(np.unique(samples)) == np.size(samples)


def test_enumeration_lists_each_outcome_with_its_probability():
    jobs = [Job("a", Discrete({1: 0.75, 5: 0.25})), Job("b", 2), Job("c", Discrete([3, 4]))]
    found = all_scenarios(Project(jobs))
    assert dict(zip(map(tuple, found.durations.T), found.probabilities, strict=True)) == {
        (1, 2, 3): 0.375,
        (1, 2, 4): 0.375,
        (5, 2, 3): 0.125,
        (5, 2, 4): 0.125,
    }
    assert found.means.tolist() == [2, 2, 3.5]


def test_impossible_scenarios_are_dropped_and_spare_lanes_repeat_the_last():
    scenarios = Scenarios(Project([Job("a", 1)]), [[1, 2, 3]], [0.5, 0.5, 0])
    assert scenarios.lanes.tolist() == [[1] + [2] * 15]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sample(PROJECT, 0), "1 to"),
        (lambda: sample(PROJECT, 10**9), "1 to"),
        (lambda: sample(PROJECT, 2.5), "1 to"),
        (lambda: sample(PROJECT, 5, seed=-1), "seed"),
        (lambda: sample(PROJECT, 5, method="sobol"), "latin"),
        (lambda: all_scenarios(PROJECT), "no Discrete law"),
        (lambda: all_scenarios(Project(Job(j, Discrete([1, 2])) for j in range(70))), "more than"),
        (lambda: Scenarios(PROJECT, [[1, 2]]), "a row for each"),
        (lambda: Scenarios(PROJECT, {"a": [1], "b": [1, 2]}), "as many"),
        (lambda: Scenarios(PROJECT, {"d": [1]}), "no job"),
        (lambda: Scenarios(PROJECT, {"b": [1, math.nan]}), 'scenario 2, job "b"'),
        (lambda: Scenarios(PROJECT, {"b": [1, 2]}, [0.5, 0.6]), "add up"),
        (lambda: Project(JOBS, correlation=-0.5), r"\[0, 1\]"),
        (lambda: Project(JOBS, correlation={("a", "x"): 0.5}), "two different jobs"),
        (lambda: Project(JOBS, correlation={"a": 0.5}), "pair"),
        (lambda: Project(JOBS, correlation=np.eye(2)), "3 × 3"),
        (lambda: Project(JOBS, correlation=2 * np.eye(3) - 1), "contradict"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
