import numpy as np
import pytest
from scipy import special, stats

from stochsched.instances.uncertainty import group_levels as tabled
from stochsched.instances.uncertainty.group_levels import group_levels


@pytest.mark.parametrize("correlation", [0.01, 0.4, 0.99, 1.0])
def test_the_tables_give_scipys_levels(correlation):
    count, rows = 50_001, np.array([0, 2, 3])
    found = group_levels(4, [(rows, correlation)], np.random.default_rng(1), count)
    alone = group_levels(4, [], generator := np.random.default_rng(1), count)
    factor = np.sqrt(correlation) * generator.standard_normal(count)
    scores = np.sqrt(1 - correlation) * special.ndtri(alone[rows]) + factor
    assert np.abs(special.ndtri(found[rows]) - scores).max() < 1e-6
    assert np.array_equal(found[1], alone[1])


def test_levels_are_uniform_and_correlated_within_their_group_alone():
    groups = [(np.array([0, 1]), 0.3), (np.array([2, 4]), 0.8)]
    levels = group_levels(5, groups, np.random.default_rng(2), 100_000)
    expected = np.eye(5)
    expected[[0, 1, 2, 4], [1, 0, 4, 2]] = 0.3, 0.3, 0.8, 0.8
    assert np.corrcoef(special.ndtri(levels)) == pytest.approx(expected, abs=0.015)
    assert min(stats.kstest(row, "uniform").pvalue for row in levels) > 1e-3


def test_the_farthest_scores_give_levels_inside_the_unit_interval():
    scores = np.array([[-40, -8.25, -8, -6, 6, 8.25, 40.0]])
    levels, one = np.empty_like(scores), np.zeros(1, int)
    given = one.astype(np.uint64), one, np.zeros(1), scores
    tabled._fill(levels, *given, *tabled._tables(), np.empty(7, np.uint64))
    assert levels == pytest.approx(special.ndtr(scores).clip(2**-53, 1 - 2**-53), rel=1e-6, abs=0)
    assert 0 < levels.min() < levels.max() < 1
