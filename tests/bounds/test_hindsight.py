import numpy as np
import pytest

import stochsched as ss
from stochsched.bounds.best import BestBound
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.names import statistic_named
from stochsched.objectives.statistics import Mean
from stochsched.solvers.deterministic import solve_deterministic
from stochsched.stopping import StoppingRule
from tests.reference import brute_force, mid_sized
from tests.reference.all_policies import best_mean
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project, random_scenarios
from tests.shared_data import shared


def best_bound(project, scenarios, objective=None, nodes=10**9, threads=1):
    best, stopping = (
        BestBound(project, scenarios, Criterion(objective or Mean())),
        StoppingRule(node_limit=nodes),
    )
    best.weigh_work(stopping)
    best.look_back(stopping, None, threads, patient=True)
    return best


@pytest.mark.parametrize("seed", range(20))
def test_it_is_each_scenarios_best_makespan(seed):
    project = random_project(seed, jobs=6, resources=1 + seed % 3)
    lasting = project.nominal[:, None] > 0
    durations = random_scenarios(project, seed, count=2).durations + lasting
    bounds = best_bound(project, ss.Scenarios(project, durations), threads=1 + seed % 2).values
    for bound, column in zip(bounds, durations.T, strict=True):
        best = brute_force.optimum(project, ss.Scenarios(project, column[:, None]), "es")
        assert best * (1 - 1e-8) <= bound <= best * (1 + 1e-14)


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_cp_sat_where_some_jobs_take_no_time(seed):
    project = random_project(seed, jobs=13, resources=1 + seed % 3, density=0.17)
    best = solve_deterministic(project, project.nominal, StoppingRule()).makespan
    assert best_bound(project, ss.sample(project, 1)).value == pytest.approx(best, rel=1e-8)


def test_it_is_below_the_optimum_of_storks_widest_class():
    for seed, best in mid_sized.optima("preselective").items():
        project, scenarios, objective = mid_sized.case(seed)
        assert best_bound(project, scenarios, statistic_named(objective)).value <= best + 1e-7


@pytest.mark.parametrize("seed", range(7))
def test_no_policy_of_any_kind_beats_it(seed):
    drawn = random_project(seed, jobs=5)
    jobs = [ss.Job(job.id, 2, job.after, demands=job.demands) for job in drawn.jobs]
    project = ss.Project(jobs, drawn.capacities)
    scenarios = ss.Scenarios(project, np.random.default_rng(seed).integers(1, 4, (5, 5)))
    costs = {"mean": lambda t: t, "late:6": lambda t: t > 6, "tardiness:5": lambda t: max(0, t - 5)}
    for name, cost in costs.items():
        best = best_mean(project, scenarios, cost)
        assert best_bound(project, scenarios, statistic_named(name)).value <= best + 1e-12
        found = ss.solve(
            project, scenarios=scenarios, objective=name, node_limit=300, validate=1, threads=1
        )
        assert found.lower_bound - 1e-9 <= best <= found.objective + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_with_lags_and_zero_durations_it_is_below_every_run(seed):
    project = with_minimum_lags(random_project(seed, jobs=7), seed)
    scenarios = random_scenarios(project, seed)
    bounds = best_bound(project, scenarios).values
    for order in np.random.default_rng(seed).random((40, 7)):
        policy = ss.JobBasedPolicy.from_numbers(project, project.order(order))
        assert (bounds <= policy.simulate(project, scenarios).makespans + 1e-12).all()


@pytest.mark.parametrize(("name", "optimum"), [("j301_1", 43), ("j305_2", 82), ("j3021_1", 84)])
def test_it_rises_to_the_published_optimum_and_is_valid_on_the_way(name, optimum):
    project = ss.read(shared("psplib/j30.zip") / f"{name}.sm", durations="fixed")
    values = [best_bound(project, ss.sample(project, 1), nodes=n).value for n in (1, 5, 10**6)]
    assert values == sorted(values)
    assert values[-1] == pytest.approx(optimum, rel=1e-8)
