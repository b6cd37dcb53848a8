"""The event simulator defines a run. The fast paths, and a slow reference, must agree with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochsched as ss
from stochsched.execution.underway import continuation
from stochsched.solvers.catalogue import POLICY_CLASSES
from tests.reference.events import overloads, start_times
from tests.reference.policies import some_policy, with_lags
from tests.reference.projects import random_project, random_scenarios

seeds = st.integers(0, 10**6)
classes = pytest.mark.parametrize("policy_class", POLICY_CLASSES)


def case(seed, policy_class, count=19):
    project = random_project(seed, 8)
    if seed % 4 == 0 and policy_class in ("job-based", "resource-based", "pos"):
        project = with_lags(project, seed)
    durations = random_scenarios(project, seed, count).durations
    return project, some_policy(project, policy_class, seed), durations


def run_from_the_start(project, policy, durations):
    simulator = policy.simulator(project)
    simulator.begin(durations)
    assert simulator.run()
    return simulator


@classes
@given(seeds)
def test_each_fast_path_gives_the_times_of_the_event_simulator(policy_class, seed):
    project, policy, durations = case(seed, policy_class)
    fast = policy.runner(project)(durations)
    for column, lengths in enumerate(durations.T):
        simulator = run_from_the_start(project, policy, lengths)
        assert simulator.starts == pytest.approx(fast.starts[:, column], rel=1e-12)
        assert simulator.finishes == pytest.approx(fast.completions[:, column], rel=1e-12)
    assert simulator.starts == pytest.approx(start_times(project, policy, lengths), rel=1e-12)


@classes
@given(seeds, st.floats(0, 1))
def test_a_run_goes_on_from_any_of_its_states_as_it_would_have(policy_class, seed, share):
    project, policy, durations = case(seed, policy_class, 1)
    whole = run_from_the_start(project, policy, durations[:, 0])
    now = share * whole.finishes.max()
    starts = {job: time for job, time in enumerate(whole.starts) if time < now}
    finishes = {job: whole.finishes[job] for job in starts if whole.finishes[job] < now}
    rest = policy.simulator(project)
    rest.begin(durations[:, 0], now, starts, finishes)
    assert rest.run()
    assert rest.starts == pytest.approx(whole.starts, rel=1e-9)


@classes
@given(seeds, st.floats(0.05, 0.95))
def test_the_remainder_of_a_project_finishes_when_the_whole_would(policy_class, seed, share):
    project, policy, _ = case(seed, policy_class, 1)
    whole = run_from_the_start(project, policy, project.nominal)
    now, ids = share * whole.finishes.max(), project.ids
    starts = {ids[job]: time for job, time in enumerate(whole.starts) if time < now}
    finishes = {id: end for id in starts if (end := whole.finishes[project.index[id]]) <= now}
    rest, followed = continuation(project, policy, ss.Actuals(starts, finishes, now=now))
    assert followed.simulate(rest.project).makespans[0] == pytest.approx(whole.finishes.max())


@given(seeds)
def test_python_can_choose_and_no_choice_overloads_a_resource(seed):
    project, random = random_project(seed, 8), np.random.default_rng(seed)
    simulator = ss.ResourceBasedPolicy(project.ids).simulator(project)
    simulator.begin(project.nominal)

    def choose(eligible):
        is_running = (simulator.starts < np.inf) & (simulator.finishes == np.inf)
        return None if is_running.any() and random.random() < 0.3 else random.choice(eligible)

    assert simulator.run(choose)
    assert (simulator.finishes == simulator.starts + project.nominal).all()
    assert not overloads(project, simulator.starts, simulator.finishes)
    for job, earlier in enumerate(project.predecessors):
        assert all(simulator.finishes[other] <= simulator.starts[job] for other in earlier)


def test_a_copy_goes_its_own_way_and_waiting_for_nothing_ends_the_run():
    jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1), ss.Job("c", 4, after="b")]
    project = ss.Project(jobs, {"crew": 1})
    simulator = ss.ResourceBasedPolicy("abc").simulator(project)
    simulator.begin(project.nominal)
    other, idle = simulator.copy(), simulator.copy()
    assert other.next_decision() == [0, 1]
    other.start(1)
    other.redraw([3, 1, 4])
    assert other.run() and simulator.run()
    assert (other.finishes.tolist(), simulator.finishes.tolist()) == ([4, 1, 5], [3, 5, 9])
    assert not idle.run(lambda eligible: None)
