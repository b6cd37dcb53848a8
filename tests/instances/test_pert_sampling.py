"""The fast PERT sampler agrees with SciPy, and sampling can be stopped."""

import numpy as np
import pytest
from scipy import stats

import stochsched as ss
from stochsched.instances.uncertainty.pert_quantiles import (
    PERT_TOLERANCE,
    levels_to_durations,
    pert_laws,
)
from stochsched.instances.uncertainty.sampling import fresh_draws
from stochsched.stopping import StoppingRule


def scipy_law(law):
    width = law.high - law.low
    shapes = 1 + 4 * (law.mode - law.low) / width, 1 + 4 * (law.high - law.mode) / width
    return stats.beta(*shapes, law.low, width)


def test_quantiles_are_within_the_tolerance_for_every_mode_and_far_into_the_tails():
    random = np.random.default_rng(0)
    laws = [ss.Pert(2, mode, 5) for mode in [2, 5, *random.uniform(2, 5, 30)]]
    tails = np.concatenate([2.0 ** -random.uniform(1, 53, 200), 2.0 ** -np.arange(1, 54)])
    levels = np.concatenate([tails, 1 - tails, random.random(200)])
    matrix = np.tile(levels, (len(laws), 1))
    levels_to_durations(pert_laws(dict(enumerate(laws))), matrix)
    assert abs(matrix - [scipy_law(law).ppf(levels) for law in laws]).max() < 3 * PERT_TOLERANCE
    assert matrix.min() >= 2 and matrix.max() <= 5


def mixed_project(**keywords):
    laws = [ss.Pert(1, 2, 9), 4, ss.Gamma(2, 3), ss.Pert(3, 3, 3), ss.Pert(0, 5, 5)]
    return ss.Project([ss.Job(number, law) for number, law in enumerate(laws)], **keywords)


@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_fresh_durations_follow_their_laws(correlation):
    project = mixed_project(correlation=correlation)
    durations = np.concatenate(
        [one.durations() for one in fresh_draws(project, 30_000, seed=1)], axis=1
    )
    for job in (0, 4):
        assert stats.kstest(durations[job], scipy_law(project.laws[job]).cdf).pvalue > 0.001
    assert stats.kstest(durations[2], stats.gamma(2, scale=3).cdf).pvalue > 0.001
    assert set(durations[1]) == {4} and set(durations[3]) == {3}
    expected = 6 / np.pi * np.arcsin(correlation / 2)
    assert stats.spearmanr(durations[0], durations[4])[0] == pytest.approx(expected, abs=0.02)
    assert abs(np.corrcoef(durations[0, 1:], durations[0, :-1])[0, 1]) < 0.02


def test_a_latin_hypercube_of_several_batches_takes_each_range_once():
    project, count = mixed_project(), 60_000
    levels = scipy_law(project.laws[0]).cdf(np.sort(ss.sample(project, count).durations[0]))
    assert abs(levels * count - np.arange(count) - 0.5).max() < 0.55


@pytest.mark.parametrize("method", ["latin", "plain"])
def test_a_stopped_sample_is_smaller_but_still_typical(method):
    project = mixed_project()
    drawn = ss.sample(project, 2_000_000, method=method, stopping=StoppingRule(0))
    assert 16 <= len(drawn) < 100_000
    assert drawn.means == pytest.approx(project.means, rel=0.02)


def test_solve_says_when_time_cut_its_sample_short():
    result = ss.solve(mixed_project(), scenarios=2_000_000, time_limit=0, validate=10, threads=1)
    assert any("could be drawn" in note for note in result.notes)
