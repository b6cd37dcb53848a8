import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import stochsched as ss
from stochsched import Job, Project
from stochsched.policies.feasibility.forbidden_sets import list_forbidden_sets
from tests.reference import brute_force
from tests.reference.projects import example_1, random_project
from tests.shared_data import shared


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(0, 4))
def test_each_minimal_set_is_listed_once(seed, jobs, resources):
    project = random_project(seed, jobs, resources, density=0.1)
    listed = sorted(map(sorted, ss.minimal_forbidden_sets(project)))
    assert listed == sorted(map(sorted, brute_force.forbidden_sets(project)))


def test_sets_that_are_given_directly_come_back():
    assert set(ss.minimal_forbidden_sets(example_1())) == set(example_1().forbidden_sets)


def test_a_long_enumeration_resumes_where_it_paused():
    project = Project([Job(j, 1, crew=1) for j in range(18)], {"crew": 6})
    assert len(set(ss.minimal_forbidden_sets(project))) == 31824  # 18 choose 7


def test_fractions_that_fill_a_resource_exactly_fit():
    project = Project([Job("a", 1, crew=0.1), Job("b", 1, crew=0.2)], {"crew": 0.3})
    assert list(ss.minimal_forbidden_sets(project)) == []


def test_j30_has_the_published_numbers_of_sets():
    archive = shared("psplib/j30.zip")
    names = [f"j30{group}_{number}.sm" for group in range(1, 49) for number in range(1, 11)]
    counts = [len(list_forbidden_sets(ss.read(archive / name))) for name in names]
    assert (round(np.mean(counts), 1), max(counts)) == (326.2, 4411)
