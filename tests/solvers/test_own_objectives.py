"""An objective that can fall when a makespan grows gets neither a proof nor a bound."""

import numpy as np
import pytest

import stochsched as ss
from tests.reference.projects import random_project


class Own:
    def __init__(self, function):
        self.function = function

    def value(self, makespans, probabilities):
        return self.function(makespans)


FALLING = {
    "sd": np.std,
    "mean and three sd": lambda makespans: makespans.mean() + 3 * makespans.std(),
    "distance from a date": lambda makespans: abs(makespans - 25).mean(),
}


def solve(function, policy):
    project = random_project(3, jobs=6).with_durations("u1")
    given = {"scenarios": 20, "node_limit": 300, "threads": 1, "validate": 10}
    return ss.solve(project, policy=policy, objective=Own(function), **given)


@pytest.mark.parametrize("policy", ["auto", "es", "linear", "preselective", "job-based"])
@pytest.mark.parametrize("name", FALLING)
def test_no_proof_and_no_bound_and_the_reason(policy, name):
    result = solve(FALLING[name], policy)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert "fell from" in result.notes[0]
    assert all(step.lower_bound is None for step in result.history)


def test_one_that_never_falls_keeps_its_proof():
    assert solve(lambda makespans: (makespans**2).mean(), "es").status == "optimal"


@pytest.mark.parametrize("policy", ["es", "linear", "preselective", "job-based"])
def test_one_that_is_just_the_mean_gets_the_means_optimum(policy):
    project = ss.generate_progen(16, resource_strength=0.2, seed=3, durations="exp")
    given = {"policy": policy, "scenarios": 32, "node_limit": 12_000, "threads": 1, "validate": 1}
    best, own = (ss.solve(project, objective=one, **given) for one in ("mean", Own(np.mean)))
    assert best.status == "optimal"
    assert own.objective == pytest.approx(best.objective, rel=1e-5)
