"""The layered search for linear policies, without the tree that usually comes first."""

import pytest

import stochsched as ss
from stochsched.branching.incumbent import Incumbent
from stochsched.objectives.criterion import Criterion
from stochsched.solvers.exact.linear_layers.sweep import sweeper_for
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule
from tests.reference import brute_force, mid_sized
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project, random_scenarios


def swept(project, scenarios, memory=50_000_000):
    stopping = StoppingRule(node_limit=10**9)
    problem = Problem(
        project, "linear", Criterion(), scenarios, False, 0, 1, stopping, Incumbent(stopping)
    )

    def offer(order):
        problem.offer(ss.LinearPolicy.from_order(project, [project.ids[job] for job in order]))

    offer(project.order())
    sweeper = sweeper_for(problem, stopping, memory)
    # A first call that is cut short must leave nothing out of the second.
    for part in (stopping.share(nodes=3), stopping):
        sweeper.sweep(part, offer)
    return problem.incumbent


@pytest.mark.parametrize("lags", [0, 4])
@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_best_of_all_lists(seed, lags):
    project = with_minimum_lags(random_project(seed, jobs=7, resources=1 + seed % 3), seed, lags)
    scenarios = random_scenarios(project, seed, count=19)
    found, best = swept(project, scenarios), brute_force.optimum(project, scenarios, "linear")
    assert best * (1 - 1e-5) <= found.valid_bound <= best
    assert found.value == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("seed", "best"), [c for c in mid_sized.optima("linear").items() if c[0] % 3 != 2]
)
def test_it_agrees_with_storks_algorithm_and_stays_valid_in_little_memory(seed, best):
    project, scenarios, _ = mid_sized.case(seed)
    found = swept(project, scenarios)
    assert best * (1 - 1e-5) <= found.valid_bound <= best + 1e-7
    assert found.value == pytest.approx(best, rel=1e-5)
    assert (swept(project, scenarios, memory=120_000).valid_bound or 0) <= best + 1e-7
