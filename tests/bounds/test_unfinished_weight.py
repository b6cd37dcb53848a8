"""The bound on sums of the jobs' costs, against each scenario's best schedule."""

from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from stochsched.bounds.best import BestBound
from stochsched.objectives.names import criterion_of
from stochsched.stopping import StoppingRule
from tests.reference import brute_force
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project, random_scenarios
from tests.solvers.exact.test_sums import with_costs


def bounds(project, scenarios, measure):
    """Without the resources, and with them."""
    best = BestBound(project, scenarios, criterion_of(measure).for_project(project, project))
    quick = best.values.copy()
    best.weigh_work(StoppingRule())
    return quick, best.values


def test_it_is_never_above_a_scenarios_best_schedule_and_often_sees_the_resources():
    raised = 0
    for seed in range(40):
        project = random_project(seed, jobs=5 + seed % 2, resources=1 + seed % 3)
        project, measure, cost = with_costs(with_minimum_lags(project, seed, seed % 3), seed // 3)
        scenarios = random_scenarios(project, seed, count=3)
        quick, found = bounds(project, scenarios, measure)
        for bound, column in zip(found, scenarios.durations.T, strict=True):
            alone = ss.Scenarios(project, column[:, None])
            assert bound <= brute_force.optimum(project, alone, "es", "mean", cost) + 1e-9, seed
        raised += (found > 1.02 * quick).any()
    assert raised >= 15


@pytest.mark.parametrize("machines", [1, 2])
def test_on_identical_machines_it_is_the_bound_of_eastman_even_and_isaacs(machines):
    random = np.random.default_rng(machines)
    weights, durations = random.integers(1, 9, 30), random.uniform(1, 9, (30, 20))
    jobs = [ss.Job(j, 1, crew=1) for j in range(30)]
    project = ss.Project(jobs, {"crew": machines}, weights=dict(enumerate(weights.tolist())))
    found = bounds(project, ss.Scenarios(project, durations), "weighted-completion")[1]
    for bound, lengths in zip(found, durations.T, strict=True):
        order = np.argsort(lengths / weights)
        alone, own = weights[order] @ lengths[order].cumsum(), weights @ lengths
        theirs = alone / machines + own * (machines - 1) / (2 * machines)
        assert bound == pytest.approx(theirs, rel=0.01)
        assert machines > 1 or bound <= alone


def test_under_calendars_no_policy_is_below_it():
    for seed in range(6):
        project = random_project(seed, jobs=9, density=0.1).with_durations("u2")
        project, measure, cost = with_costs(project.with_calendar("2027-03-01"), seed)
        hours = ss.Calendars({"j1": "mon-sun", "j4": "mon-wed"}, release={"j2": "2027-03-06"})
        project = replace(project, calendars=hours)
        scenarios = ss.sample(project, 16, seed)
        given = {"measure": measure, "scenarios": scenarios, "node_limit": 400, "validate": 1}
        policy = ss.solve(project, policy="resource-based", threads=1, **given).policy
        reached = cost(policy.simulate(project, scenarios).completions)
        assert (bounds(project, scenarios, measure)[1] <= reached + 1e-9).all()
