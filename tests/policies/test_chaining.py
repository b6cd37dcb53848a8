"""Chaining makes partial order schedules, and a flow verifies them."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import stochsched as ss
from stochsched.policies.chaining.unit_chains import chain_list
from stochsched.policies.feasibility.antichains import overloading_jobs
from tests.reference.events import fits
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project

seeds = st.integers(0, 10**6)


def chained(project, seed):
    order = project.order(np.random.default_rng(seed).random(len(project.jobs)))
    plan = ss.JobBasedPolicy([project.ids[job] for job in order]).simulate(project)
    return plan, chain_list(project, order, project.nominal)


@given(seeds, st.sampled_from([1, 10**8]), st.booleans())
def test_the_flow_agrees_with_listing_the_forbidden_sets(seed, scale, with_lags):
    project = random_project(seed, 10, 3, density=0.1, scale=scale)
    if with_lags:
        project = with_minimum_lags(project, seed)
    plan, conditions = chained(project, seed)
    policy = ss.PartialOrderSchedule.from_conditions(project, conditions)
    assert ss.LinearPolicy(policy.waits).violation(project) is None
    assert (policy.simulate(project).starts <= plan.starts).all()
    for dropped in range(len(conditions) + 1):
        rest = conditions[:dropped] + conditions[dropped + 1 :]
        jobs = [project.ids[job] for job in overloading_jobs(project, rest)]
        listing = ss.LinearPolicy.from_conditions(project, rest)
        assert bool(jobs) == (listing.violation(project) is not None)
        if jobs:
            long = ss.Scenarios(project, {id: [1000] for id in jobs})
            assert (
                listing.simulate(project, long).starts.max(
                    where=np.isin(project.ids, jobs)[:, None], initial=0
                )
                < 1000
            )
            assert not fits(project, jobs)


def test_a_large_partial_order_schedule_is_verified():
    project = ss.generate_progen(600, resource_strength=0.2, seed=1)
    policy = ss.PartialOrderSchedule.from_conditions(project, chained(project, 1)[1])
    assert policy.violation(project) is None
    assert "same time" in ss.PartialOrderSchedule(policy.waits[::2]).violation(project)
