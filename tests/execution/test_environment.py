import warnings

import numpy as np
import pytest

import stochsched as ss
from tests.reference import features
from tests.reference.events import start_times

STILL = [one for one in features.FEATURES if one is not features.progress]
JOBS = [ss.Job("a", ss.Uniform(2, 4), crew=1), ss.Job("b", 2, crew=1), ss.Job("c", 1, "a", crew=2)]
PROJECT = ss.Project(JOBS, {"crew": 2})


def first(seen):
    return seen.eligible.argmax(axis=1)


def episode(environment, rule, scenarios=None):
    """Each observation, and the sum of the rewards."""
    seen, done, total = [environment.reset(scenarios)], np.zeros(1, bool), 0
    while not done.all():
        observation, rewards, done = environment.step(rule(seen[-1]))
        seen, total = [*seen, observation], total + rewards
    return seen, total


@pytest.mark.parametrize("seed", range(12))
def test_a_list_as_a_dispatcher_does_what_the_lists_policy_does(seed):
    own = [[], [features.lags, features.risks], STILL][seed % 3]
    project = features.case_with(own, seed).project
    sample, ranks = ss.sample(project, 9, seed), np.random.default_rng(seed).permutation(7)
    policy = ss.ResourceBasedPolicy([project.ids[job] for job in np.argsort(-ranks)])

    def by_rank(seen):
        return (seen.eligible * (1 + ranks)).argmax(axis=1)

    seen, total = episode(environment := ss.Environment(project, 9), by_rank, sample)
    expected = policy.simulate(project, sample)
    if not project.has_calendars:
        starts = [start_times(project, policy, own) for own in sample.durations.T]
        assert seen[-1].started == pytest.approx(np.array(starts))
    assert seen[-1].ended == pytest.approx(expected.completions.T)
    assert environment.makespans == pytest.approx(expected.makespans) == -total
    assert ss.BatchPolicy(by_rank).simulate(project, sample).starts == pytest.approx(
        expected.starts
    )


def hesitant(seen):
    """It waits whenever two jobs are eligible while one runs."""
    waits = seen.running.any(axis=1) & (seen.eligible.sum(axis=1) > 1)
    return np.where(waits, -1, first(seen))


def hesitant_in_one_run(state):
    return None if state.running and len(state.eligible) > 1 else state.eligible[0]


@pytest.mark.parametrize("seed", range(6))
def test_it_shows_what_a_dynamic_policy_is_shown_also_under_way(seed):
    project, progress = features.case_with([STILL, features.FEATURES][seed % 2], seed)
    states, observations = [], []
    one = ss.DynamicPolicy(lambda state: states.append(state) or hesitant_in_one_run(state))
    many = ss.BatchPolicy(lambda seen: observations.append(seen) or hesitant(seen))
    means = [
        ss.evaluate(project, p, scenarios=1, progress=progress).validation.mean for p in (one, many)
    ]
    assert means[0] == means[1] and states
    ids = np.array(project.ids)
    for state, seen in zip(states, observations, strict=True):
        assert state.now == pytest.approx(seen.now[0]) and state.eligible == [
            *ids[seen.eligible[0]]
        ]
        for known, mask, times in (
            (state.running, seen.running, seen.started),
            (state.finished, seen.finished, seen.ended),
        ):
            assert known == pytest.approx(dict(zip(ids[mask[0]], times[mask], strict=True)))
        assert [*state.free.values()] == pytest.approx(seen.free[0])
    advice = [ss.Dispatcher(project, p).advise(progress or ss.Actuals()) for p in (one, many)]
    assert advice[0].start_now == advice[1].start_now


@pytest.mark.parametrize("seed", range(6))
def test_no_duration_shows_before_its_job_ends(seed):
    project = features.case_with(STILL * (seed % 2), seed).project
    durations = np.repeat(ss.sample(project, 1, seed).durations, 2, axis=1)
    job = np.flatnonzero(durations[:, 0])[seed % 3]
    durations[job, 1] += 5
    seen, _ = episode(ss.Environment(project, 2), hesitant, ss.Scenarios(project, durations))
    before = [one for one in seen if not one.finished[0, job]]
    assert before and len(before) < len(seen)
    assert all(np.array_equal(*rows) for one in before for rows in one.values())


@pytest.mark.parametrize(
    ("action", "cause"),
    [(2, 'run 1: job "c" .row 2. may not'), (-1, "run 1: it waits"), (7, "run 1: its action")],
)
def test_an_action_that_is_not_allowed_names_its_run_and_moves_none(action, cause):
    (environment := ss.Environment(PROJECT, 2)).reset()
    with pytest.raises(ss.InputError, match=cause):
        environment.step([0, action])
    with pytest.raises(ss.InputError, match="a whole number for each of the 2 runs"):
        environment.step([0.0, 0.0])
    assert environment.step([0, 1])[0].running.tolist() == [[1, 0, 0], [0, 1, 0]]
    assert np.isnan(environment.makespans).all()
    with pytest.raises(ss.InputError, match='the rule "<lambda>", run 0'):
        ss.evaluate(PROJECT, ss.BatchPolicy(lambda seen: np.full(len(seen.now), action)))


def test_each_reset_draws_anew_from_the_seed_and_from_the_laws():
    def finishes(seed):
        environment = ss.Environment(PROJECT, 2000, seed)
        return np.array([-episode(environment, first)[1] for _ in range(2)])

    found = finishes(1)
    assert (found == finishes(1)).all() and len(np.unique([found, finishes(2)])) == 8000
    assert found.mean() == pytest.approx(4, abs=0.03)


def test_a_broken_lag_makes_the_makespan_infinite():
    jobs = [ss.Job(id, 2, crew=1) for id in "abc"]
    project = ss.Project(jobs, {"crew": 1}, lags=[ss.Lag("a", "c", 0, 3)])
    (environment := ss.Environment(project, 2)).reset()
    for actions in ([0, 0], [1, 2], [2, 1]):
        environment.step(actions)
    assert environment.makespans.tolist() == [np.inf, 6]


def test_a_batch_policy_is_forecast_and_certified_as_its_list_is():
    given = {"scenarios": 2500, "certify": 0.1, "threads": 8}
    found = ss.evaluate(PROJECT, ss.BatchPolicy(first), **given)
    listed = ss.evaluate(PROJECT, ss.ResourceBasedPolicy("abc"), **given)
    assert found.validation.mean == pytest.approx(listed.validation.mean)
    assert found.certificate.gap == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("own", [[], STILL], ids=["plain", "every feature"])
def test_the_gymnasium_form_passes_its_checker_and_ends_with_minus_the_makespan(own):
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    environment = ss.gymnasium_env(features.case_with(own, 1).project)
    with warnings.catch_warnings(action="error"):
        checker.check_env(environment, skip_render_check=True)
    (seen, info), total, done = environment.reset(seed=3), 0.0, False
    refused = environment.step(info["action_mask"].argmin())
    assert refused[1:4] == (0, False, False) and refused[4]["invalid_action"]
    while not done:
        action = environment.action_space.sample(mask=seen["action_mask"])
        seen, reward, done, _, info = environment.step(action)
        total += reward
        assert seen in environment.observation_space and not info["invalid_action"]
    assert total == pytest.approx(-info["makespan"]) and seen["finished"].all()
