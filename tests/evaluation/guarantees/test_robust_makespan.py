import math

import numpy as np
import pytest
from scipy import stats

import stochsched as ss
from stochsched import Discrete, Job, Normal, PartialOrderSchedule, Project
from stochsched.instances.uncertainty.laws import as_law
from stochsched.objectives.guarantees.law_moments import excess_moments, log_moment_function
from stochsched.objectives.guarantees.law_objectives import RobustMakespan
from stochsched.objectives.guarantees.robust_makespan import GUARANTEES
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project

NO_WAITS = PartialOrderSchedule()
# Added to each duration and taken off the result, so that no normal law is clipped at zero.
SHIFT = 100


def robust(project, rule, epsilon=0.1, policy=NO_WAITS):
    return RobustMakespan(epsilon, rule).of_policy(project, policy)


def normal(after, means, deviations):
    laws = (Normal(mean + SHIFT, s) for mean, s in zip(means, deviations, strict=True))
    return Project([Job(j, law, after[j]) for j, law in enumerate(laws)])


def moments(project, rule):
    """The mean and variance behind a rule that uses Cantelli's inequality."""
    at_one, at_three = robust(project, rule, 0.5), robust(project, rule, 0.1)
    return at_one - (at_three - at_one) / 2, ((at_three - at_one) / 2) ** 2


def parallel(*deviations):
    return normal([[]] * len(deviations), [10] * len(deviations), deviations)


DIAMOND = normal([[], [0], [0], [1, 2]], [10, 5, 3, 2], [2, 1, 1, 1])


@pytest.mark.parametrize(
    ("project", "depth", "expected"),
    [
        (normal([[], [0]], [10, 20], [3, 4]), 2, (45, 45, 45, 40.7298)),
        (parallel(1, 1), 1, (13.2748, 14.9497, 14.9497, 12.4477)),
        (parallel(1, 1, 1, 1), 1, (15.0987, 18.1891, 17.8342, 12.7162)),
        (DIAMOND, 3, (24.9488, 28.5310, 25.8081, 22.4205)),
    ],
)
def test_the_rules_give_the_values_worked_out_by_hand(project, depth, expected):
    found = [robust(project, rule) for rule in ("sla", "gnla", "moment", "chernoff")]
    assert np.array(found) - depth * SHIFT == pytest.approx(expected, abs=1e-4)
    assert robust(project, None) == min(found)


@pytest.mark.parametrize(
    ("layers", "gnla", "sla"), [(5, 84.83, 34.53), (10, 1509.27, 65.81), (20, 895695, 127.03)]
)
def test_gnla_grows_exponentially_on_linked_layers(layers, gnla, sla):
    after = [[j - j % 2 - 2, j - j % 2 - 1] if j > 1 else [] for j in range(2 * layers)]
    project = normal(after, [5] * len(after), [1] * len(after))
    assert robust(project, "gnla") - layers * SHIFT == pytest.approx(gnla, rel=1e-4)
    assert robust(project, "sla") - layers * SHIFT == pytest.approx(sla, abs=0.01)


def test_sla_keeps_the_variance_of_a_job_on_every_path():
    assert [moments(parallel(s), "sla")[1] for s in (1, 4)] == pytest.approx([1, 16])
    assert moments(DIAMOND, "sla")[1] == pytest.approx(5.6817, abs=1e-4)
    skewed = Project([Job("a", Discrete({110: 0.1, 10: 0.9}))])
    assert robust(skewed, "sla", 0.09) == pytest.approx(115.39, abs=0.01)


def test_equation_39_is_the_papers_and_is_labelled():
    variances = [moments(p, "gnla-39")[1] for p in (parallel(1, 1), parallel(3, 4), DIAMOND)]
    assert variances == pytest.approx([0.7268, 9.4028, 4.6338], abs=1e-4)
    four = moments(parallel(1, 1, 1, 1), "gnla-39")
    assert four == pytest.approx((SHIFT + 11.4903, 1.9535), abs=1e-4)
    found = ss.evaluate(DIAMOND, NO_WAITS, objective="robust:0.1:gnla-39", scenarios=1)
    assert "no guarantee" in found.objective_name


def test_correlated_durations_are_refused():
    law = Discrete({110: 0.1, 10: 0.9})
    jobs = [Job("a", law), Job("b", law, "a")]
    assert robust(Project(jobs), "sla", 0.09) == pytest.approx(174.9, abs=0.05)
    with pytest.raises(ss.UnsupportedError, match=r"quantile:0\.91"):
        robust(Project(jobs, correlation=1), None, 0.09)


@pytest.mark.parametrize("seed", range(25))
def test_no_guarantee_is_exceeded_too_often_under_two_point_laws(seed):
    random = np.random.default_rng(seed)
    network = with_minimum_lags(random_project(seed, 7, 0, 0.35), seed, count=seed % 4)
    chances = random.choice([0.02, 0.11, 0.3, 0.5, 0.9], 7)
    jobs = [
        Job(job.id, Discrete({job.duration: 1 - p, random.uniform(7, 40): p}), job.after)
        for job, p in zip(network.jobs, chances, strict=True)
    ]
    project = Project(jobs, lags=network.lags)
    policy = PartialOrderSchedule(release={"j3": 15 * (seed % 2)})
    outcomes = ss.all_scenarios(project)
    makespans, weights = policy.simulate(project, outcomes).makespans, outcomes.probabilities
    for epsilon in (0.01, 0.1, 0.45):
        for value in RobustMakespan(epsilon).by_rule(project, policy).values():
            assert weights[makespans > value + 1e-9].sum() <= epsilon
    if not project.lags and not seed % 2:
        mean = makespans @ weights
        bounds = moments(project, "moment")
        assert bounds[0] >= mean - 1e-9
        assert bounds[1] >= (makespans - mean) ** 2 @ weights - 1e-9


@pytest.mark.parametrize("law", ["exp", "gamma:var=3", "b2", "normal:cv=1", "triangular:1,1,9"])
def test_no_guarantee_is_exceeded_too_often_under_skewed_laws(law):
    project = random_project(1, 8, 0, 0.3).with_durations(law)
    makespans = NO_WAITS.simulate(project, ss.sample(project, 4000, method="plain")).makespans
    for rule in GUARANTEES:
        assert np.mean(makespans > robust(project, rule, 0.05)) <= 0.05


@pytest.mark.parametrize(
    "law",
    [
        Normal(1, 2),
        Normal(50, 1),
        ss.Gamma(2.5, 0.4),
        ss.Uniform(1, 5),
        ss.Pert(1, 2, 9),
        ss.Beta(1, 4, 1 / 6, 1 / 3),
        ss.Triangular(1, 2, 6),
        ss.Triangular(1, 6, 6),
        Discrete([1, 2, 9]),
    ],
)
def test_the_moments_of_each_law_agree_with_quadrature(law):
    durations = law.quantile((np.arange(30_000) + 0.5) / 30_000)
    excess, rates = np.maximum(durations - law.mean, 0), np.array([0.05, 0.6])
    assert excess_moments(law) == pytest.approx((excess.mean(), excess.var()), rel=2e-3)
    integrals = np.log(np.exp(np.outer(rates, durations)).mean(axis=1))
    assert log_moment_function(law, rates) == pytest.approx(integrals, rel=2e-3)


def test_laws_from_scipy_get_bounds_or_fewer_rules():
    bounded, rate = as_law(stats.uniform(1, 4)), np.array([0.5])
    assert log_moment_function(bounded, rate) > log_moment_function(ss.Uniform(1, 5), rate)
    heavy = Project([Job("a", stats.lognorm(1)), Job("b", 1, "a")])
    with pytest.raises(ss.UnsupportedError, match="tail"):
        robust(heavy, "chernoff")
    assert stats.lognorm(1).ppf(0.9) + 1 < robust(heavy, None) < math.inf


def test_implied_waits_change_nothing():
    implied = PartialOrderSchedule([ss.Wait(3, 0), ss.Wait(1, 0)])
    objective = RobustMakespan(0.1)
    assert objective.by_rule(DIAMOND, implied) == objective.by_rule(DIAMOND, NO_WAITS)


@pytest.mark.parametrize(
    "text", ["robust", "robust:x", "robust:0", "robust:nan", "robust:0.1:slaa", "worst-case:1"]
)
def test_a_malformed_objective_is_refused(text):
    with pytest.raises(ss.InputError, match="objective"):
        ss.evaluate(DIAMOND, NO_WAITS, objective=text)
