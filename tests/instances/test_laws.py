import math

import numpy as np
import pytest
from scipy import stats

from stochsched import (
    Beta,
    Discrete,
    Fixed,
    Gamma,
    InputError,
    Job,
    Normal,
    Pert,
    Triangular,
    Uniform,
)
from stochsched.instances.uncertainty.law_families import parse_family

LEVELS = (np.arange(20_000) + 0.5) / 20_000
SPREAD = ["gamma", "normal", "uniform", "triangular"]
FAMILIES = [f"{name}:{spread}" for name in SPREAD for spread in ("var=3", "sd=2", "cv=0.3")]
FAMILIES += ["fixed", "exp", "u1", "u2", "b1", "b2", "pert:0.5,1,1.5", "triangular:0.5,1,1.5"]


@pytest.mark.parametrize(
    ("law", "other"),
    [
        (Gamma(2.5, 3), stats.gamma(2.5, scale=3)),
        (Gamma(1, 4), stats.expon(scale=4)),
        (Normal(50, 2), stats.norm(50, 2)),
        (Uniform(1, 4), stats.uniform(1, 3)),
        (Triangular(2, 3, 7), stats.triang(0.2, 2, 5)),
        (Triangular(2, 2, 7), stats.triang(0, 2, 5)),
        (Triangular(2, 7, 7), stats.triang(1, 2, 5)),
        (Beta(1, 4, 0.5, 3), stats.beta(0.5, 3, 1, 3)),
        (Pert(2, 4, 10), stats.beta(2, 4, 2, 8)),
        (Job("a", stats.lognorm(0.5, scale=3)).law, stats.lognorm(0.5, scale=3)),
    ],
)
def test_a_law_agrees_with_scipy(law, other):
    levels, times = np.linspace(0.001, 0.999, 50), np.linspace(-1, 60, 245)
    assert (law.mean, law.variance) == pytest.approx((other.mean(), other.var()))
    assert law.quantile(levels) == pytest.approx(other.ppf(levels))
    assert law.cdf(times) == pytest.approx(other.cdf(times), abs=1e-12)
    assert stats.kstest(law.draw(np.random.default_rng(1), 2000), other.cdf).pvalue > 0.001


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_keeps_the_mean_and_is_never_negative(family):
    assert parse_family(family)(0) == Fixed(0)
    for nominal in (0.01, 0.5, 2 / 3, 1, 3, 10, 1e6):
        law = parse_family(family)(nominal)
        assert law.mean == pytest.approx(nominal)
        assert law.draw(np.random.default_rng(0), 500).min() >= law.support[0] >= 0
    for nominal in (1, 10):
        law = parse_family(family)(nominal)
        durations = law.quantile(LEVELS)
        assert durations.min() >= 0
        assert (durations.mean(), durations.var()) == pytest.approx((nominal, law.variance), 0.005)


@pytest.mark.parametrize(
    ("family", "variance"),
    [
        *((f"{name}:var=3", 3) for name in SPREAD),
        *((f"{name}:sd=2", 4) for name in SPREAD),
        *((f"{name}:cv=0.1", 1.44) for name in SPREAD),
        *(("u1", 12 / 3), ("b1", 12 / 3), ("u2", 144 / 3), ("b2", 144 / 3), ("exp", 144)),
        ("gamma:var=0", 0),
    ],
)
def test_a_family_has_the_variance_asked_for(family, variance):
    assert parse_family(family)(12).variance == pytest.approx(variance)


def test_where_the_spread_does_not_fit_it_shrinks():
    assert parse_family("uniform:var=3")(1) == Uniform(0, 2)
    assert parse_family("triangular:var=3")(1) == Triangular(0, 1, 2)
    assert parse_family("u1")(0.25) == Uniform(0, 0.5)
    assert parse_family("b1")(0.5).support == (0.25, 1)
    assert parse_family("normal:var=3")(1).variance < 3
    assert parse_family("gamma:var=3")(0.1).variance == pytest.approx(3)


def test_three_points_are_multiples_of_the_nominal_duration():
    assert parse_family("pert:0.8,1,1.5")(10) == Pert(8, 10, 15)
    assert parse_family(" Triangular: 0.8, 1, 1.5")(10) == Triangular(8, 10, 15)


def test_a_discrete_law():
    law = Discrete({9: 0.25, 5: 0.75, 7: 0})
    assert (law.mean, law.variance, law.support) == (6, 3, (5, 9))
    assert law.cdf(np.array([4, 5, 8, 9])).tolist() == [0, 0.75, 0.75, 1]
    assert law.quantile(np.array([0.1, 0.75, 0.76])).tolist() == [5, 5, 9]
    assert Discrete([1, 1, 4]).probabilities == pytest.approx((2 / 3, 1 / 3))


@pytest.mark.parametrize("law", [Uniform(3, 3), Triangular(3, 3, 3), Pert(3, 3, 3), Fixed(3)])
def test_a_law_without_width_is_certain(law):
    assert (law.mean, law.variance, set(law.quantile(LEVELS[::999]))) == (3, 0, {3})
    assert law.cdf(np.array([2.9, 3])).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fixed(-1), "negative"),
        (lambda: Fixed(math.nan), "finite"),
        (lambda: Fixed(1e13), "limit"),
        (lambda: Gamma(0, 1), "above zero"),
        (lambda: Pert(3, 2, 5), "out of order"),
        (lambda: Discrete({1: 0.5}), "add up to 0.5"),
        (lambda: Discrete({1: 1.5, 2: -0.5}), "negative"),
        (lambda: Job("a", stats.norm(5, 1)), "can be negative"),
        (lambda: Job("a", stats.gamma), "freeze"),
        (lambda: Job("a", stats.pareto(0.5)), "finite"),
        (lambda: parse_family("gama:var=3"), 'Did you mean "gamma"'),
        (lambda: parse_family("gamma"), "give the spread"),
        (lambda: parse_family("gamma:var=-1"), "zero or more"),
        (lambda: parse_family("exp:3"), "no parameters"),
        (lambda: parse_family("pert:1,2"), "three multiples"),
        (lambda: parse_family("pert:2,1,3"), "out of order"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
