import math

import numpy as np
import pytest
from scipy import stats

from stochsched import (
    Discrete,
    EarliestStartPolicy,
    Gamma,
    InputError,
    Job,
    Project,
    all_scenarios,
    evaluate,
)
from stochsched.evaluation.intervals import (
    lower_rank,
    mean_interval,
    quantile_interval,
    share_interval,
    student_interval,
    upper_rank,
)
from stochsched.objectives.names import criterion_of
from stochsched.objectives.statistics import Late

TWO_SIGMA = stats.norm.cdf(2)


@pytest.mark.parametrize(
    ("count", "level", "confidence", "ranks"),
    [
        (1000, 0.95, TWO_SIGMA, (936, 964)),
        (1000, 0.95, 0.95, (938, 962)),
        (1000, 0.95, 0.99, (933, 966)),
        (1000, 0.99, TWO_SIGMA, (983, 997)),
        (100, 0.95, TWO_SIGMA, (90, 100)),
    ],
)
def test_the_order_statistics_of_a_quantile(count, level, confidence, ranks):
    assert (lower_rank(count, level, confidence), upper_rank(count, level, confidence)) == ranks


def test_too_small_a_sample_bounds_no_quantile():
    assert [upper_rank(count, 0.95, TWO_SIGMA) for count in (73, 74)] == [None, 74]
    assert (
        quantile_interval(np.array([3.0]), 0.5) == mean_interval(np.array([3.0])) == (0, math.inf)
    )


def test_intervals_agree_with_scipy():
    values = np.array([3.0, 4, 8, 1, 7])
    assert student_interval(values) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    for hits in (0, 7, 40):
        assert share_interval(hits, 40) == pytest.approx(stats.binomtest(hits, 40).proportion_ci())


def tail_mean(law, threshold):
    return law.expect(lambda x: x - threshold, lb=threshold)


@pytest.mark.parametrize(
    ("objective", "truth"),
    [
        ("mean", lambda law: law.mean()),
        ("quantile:0.9", lambda law: law.ppf(0.9)),
        ("late:12", lambda law: law.sf(12)),
        ("tardiness:12", lambda law: tail_mean(law, 12)),
        ("cvar:0.8", lambda law: law.ppf(0.8) + tail_mean(law, law.ppf(0.8)) / 0.2),
    ],
)
def test_an_interval_covers_the_truth_19_times_in_20(objective, truth):
    project = Project([Job("a", Gamma(2, 2)), Job("b", Gamma(3, 2), after="a")])
    value, covered = truth(stats.gamma(5, scale=2)), 0
    for seed in range(300):
        found = evaluate(
            project, EarliestStartPolicy(), objective=objective, scenarios=500, seed=seed
        ).validation
        covered += found.objective_ci[0] <= value <= found.objective_ci[1]
    assert 0.91 <= covered / 300 <= 0.985


def test_a_whole_law_leaves_no_doubt():
    project = Project([Job("a", Discrete({1: 0.8, 6: 0.2}))])
    found = evaluate(project, EarliestStartPolicy(), scenarios=all_scenarios(project)).validation
    assert (found.mean, found.sd, *found.mean_ci) == pytest.approx((2, 2, 2, 2))
    assert found.quantiles == {0.5: 1, 0.8: 1, 0.95: 6}
    assert (found.chance_by(1), found.quantile(0.81)) == pytest.approx((0.8, 6))


def test_rounding_makes_nothing_late():
    assert Late(0.3).value(np.array([0.1 + 0.2, 0.30001])) == 0.5


@pytest.mark.parametrize(
    "text", ["median", "mean:1", "quantile", "quantile:95", "cvar:1", "late:-1", "late:nan", 5]
)
def test_a_bad_objective_is_refused(text):
    with pytest.raises(InputError, match="objective"):
        criterion_of(text)
