import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochsched.policies.chaining.conversions import (
    WIDER_CLASSES,
    chained,
    list_by_starts,
    without_loss,
)
from tests.reference.policies import some_policy
from tests.reference.projects import random_project, random_scenarios

seeds = st.integers(0, 10**6)
PAIRS = [(narrow, wide) for narrow, wider in WIDER_CLASSES.items() for wide in wider]


@pytest.mark.parametrize(("narrow", "wide"), PAIRS)
@given(seeds)
def test_a_wider_class_has_a_policy_that_starts_no_job_later(narrow, wide, seed):
    project = random_project(seed, 8)
    policy, scenarios = some_policy(project, narrow, seed), random_scenarios(project, seed)
    converted = without_loss(project, policy, wide)
    assert converted.policy_class == wide and converted.violation(project) is None
    starts = converted.simulate(project, scenarios).starts
    assert (starts <= policy.simulate(project, scenarios).starts + 1e-9).all()


def test_a_narrower_class_has_none():
    project = random_project(1, 8)
    assert without_loss(project, some_policy(project, "preselective", 1), "es") is None


@given(seeds)
def test_any_policy_can_be_chained_into_a_feasible_one(seed):
    project = random_project(seed, 8)
    policy, scenarios = (
        some_policy(project, "resource-based", seed),
        random_scenarios(project, seed),
    )
    order = list_by_starts(project, policy, scenarios.durations)
    assert chained(project, order, scenarios).violation(project) is None
