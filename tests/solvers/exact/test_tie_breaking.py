"""A policy for a flat objective holds up on durations that the search did not see."""

import numpy as np
import pytest

import stochsched as ss
from tests.shared_data import shared


@pytest.mark.parametrize("name", ["linear", "es", "preselective", "job-based"])
@pytest.mark.parametrize("objective", ["late:60", "tardiness:75", "tardiness:60", "late:54"])
def test_it_is_no_worse_at_its_own_objective_than_the_policy_for_the_mean(name, objective):
    project = ss.read(shared("psplib/j30.zip") / "j301_1.sm", durations="gamma:var=3")
    given = {"policy": name, "threads": 1, "validate": 20_000}
    own = ss.solve(project, objective=objective, node_limit=10_000, **given)
    # It starts from what a quarter of its nodes find for the mean. More may find better.
    for_the_mean = ss.solve(project, node_limit=2500, **given)
    kind, _, deadline = objective.partition(":")
    delays = [np.maximum(r.validation.makespans - float(deadline), 0) for r in (own, for_the_mean)]
    losses = np.subtract(*(delays if kind == "tardiness" else np.sign(delays)))
    assert losses.mean() <= 2 * losses.std() / len(losses) ** 0.5
    assert own.validation.mean < 1.02 * for_the_mean.validation.mean


def test_an_optimum_that_is_fitted_to_a_stated_sample_is_returned_with_a_warning():
    project = ss.read(shared("psplib/j30.zip") / "j301_1.sm", durations="gamma:var=3")
    given = {"policy": "linear", "objective": "tardiness:60", "threads": 1, "node_limit": 10_000}
    stated, default = ss.solve(project, scenarios=200, **given), ss.solve(project, **given)
    assert (stated.status, default.status) == ("optimal", "feasible")
    assert default.lower_bound == pytest.approx(stated.objective, rel=1e-5)
    assert all("fitted to it" in result.notes[0] for result in (stated, default))


def test_a_sample_that_cannot_see_the_tail_is_named():
    project = ss.Project([ss.Job(id, 10, crew=1) for id in "ab"], {"crew": 1}).with_durations("exp")
    given = {"policy": "es", "objective": "late:70", "node_limit": 100}
    assert any("too small to see the tail" in note for note in ss.solve(project, **given).notes)
    assert not ss.solve(project, scenarios=4000, **given).notes
