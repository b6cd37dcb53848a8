"""Passes below a target: their bounds are valid, and they are planned to fit the budget."""

import math

import pytest

import stochsched as ss
from stochsched.solvers.exact.waiting import course, rounds
from stochsched.solvers.exact.waiting.targets import Targets
from tests.reference import mid_sized


def planned(affordable, slope):
    """The passes for a tree of exp(slope · (target − 100)) nodes, below an incumbent of 110."""
    targets, bound, spent = Targets(is_mean=True), 100.0, []
    while bound < 110 and (target := targets.choose(bound, 110.0, affordable - sum(spent))):
        spent.append(math.exp(slope * (target - 100)))
        targets.record(bound, target, spent[-1])
        bound = target
    return bound, spent


@pytest.mark.parametrize("slope", [1.0, 1.5, 3.0])
def test_the_passes_end_near_the_best_bound_that_the_budget_allows(slope):
    bound, spent = planned(10_000, slope)
    assert 5000 < sum(spent) <= 10_000
    assert bound > 100 + math.log(10_000 / 3) / slope


def test_a_proof_that_fits_takes_little_more_than_its_own_pass():
    bound, spent = planned(1e9, 1.0)
    assert bound == 110
    assert sum(spent) < 1.3 * math.exp(10)


@pytest.mark.parametrize("name", ["es", "linear", "preselective"])
@pytest.mark.parametrize("overrun", [0.01, 5.0])
def test_passes_alone_never_bound_above_the_optimum(name, overrun, monkeypatch):
    """With hardly any overrun, each pass lowers its target as soon as it can."""
    monkeypatch.setattr(
        course.Course, "open", lambda self, *_: self.rounds.fill_pool(self.stopping)
    )
    monkeypatch.setattr(course.Course, "restart", lambda _: None)
    monkeypatch.setattr(rounds, "_FIRST_NODES", 1)
    monkeypatch.setattr(rounds, "_OVERRUN", overrun)
    options, proved = {"initial_solution": False, "layers": False}, 0
    for seed, best in list(mid_sized.optima(name).items())[::3]:
        project, scenarios, objective = mid_sized.case(seed)
        given = {"policy": name, "scenarios": scenarios, "objective": objective, "validate": 1}
        for limit in (20, 100, 700):
            result = ss.solve(project, node_limit=limit, threads=1, options=options, **given)
            assert result.lower_bound <= best * (1 + 1e-5), (seed, limit)
            proved += result.status == "optimal"
    assert proved >= 2
