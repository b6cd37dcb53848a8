import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stochsched as ss
from stochsched.evaluation.lookahead_gain import gain_of
from stochsched.instances.generators.progen import generate_progen
from stochsched.policies.lookahead.futures import Futures, Seen
from stochsched.policies.lookahead.lookahead_policy import LookaheadPolicy
from stochsched.stopping import StoppingRule
from tests.reference.features import FEATURES, case_with
from tests.reference.policies import some_policy

STORED = Path(__file__).parents[1] / "stored"
PLAIN = generate_progen(10, resource_strength=0.2, seed=3, durations="exp")
IDS = [PLAIN.ids[job] for job in PLAIN.order()]
PROJECTS = {
    "plain": PLAIN,
    "lags": replace(PLAIN, lags=(ss.Lag(IDS[1], IDS[4], 2), ss.Lag(IDS[2], IDS[6], 0))),
    "correlated": replace(PLAIN, correlation=0.6),
    "risks": replace(PLAIN, risks=[ss.RiskEvent("r", 0.5, IDS[1:-1:2], factor=ss.Uniform(2, 3))]),
    "calendars": replace(
        PLAIN.with_calendar("2027-03-01"), calendars=ss.Calendars({IDS[2]: "mon-sun"})
    ),
}
BASES = {
    "priorities": ss.ResourceBasedPolicy(IDS[::-1], starts_after=[(IDS[2], IDS[5])]),
    "list": ss.JobBasedPolicy(IDS),
}


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("kind", PROJECTS)
def test_runs_are_feasible_repeat_and_never_see_the_future(kind, base):
    project, policy = PROJECTS[kind], LookaheadPolicy(BASES[base], 64)
    durations = ss.sample(project, 3, 1).durations
    starts, ends, _ = policy.runner(project)(durations)
    assert np.array_equal(starts[:, ::-1], policy.runner(project)(durations[:, ::-1]).starts)
    demands, capacities = project.resources
    for job, earlier in enumerate(project.predecessors):
        assert (starts[job] >= ends[list(earlier)] - 1e-9).all()
        running = (starts <= starts[job]) & (starts[job] < ends - 1e-9)
        assert (running.T @ demands <= capacities).all()
    for lag in project.lags:
        first, second = project.index[lag.before], project.index[lag.after]
        assert (starts[second] >= starts[first] + lag.minimum - 1e-9).all()
    now = np.median(ends, axis=0)
    other = policy.runner(project)(np.where(ends > now, 3 * durations, durations)).starts
    assert np.array_equal(np.minimum(other, now), np.minimum(starts, now))


@pytest.mark.parametrize("policy_class", ["resource-based", "job-based", "es"])
@pytest.mark.parametrize("features", [(), FEATURES[:1], FEATURES[1:3], FEATURES[:4]], ids=len)
def test_the_fast_rollouts_equal_the_event_simulator(features, policy_class):
    project, seed = case_with(features, 1, jobs=16).project, len(features)
    base = some_policy(project, policy_class, seed)
    run, random, compared = LookaheadPolicy(base).simulator(project), np.random.default_rng(0), []

    def in_single_precision(durations):
        """Its sums of these are exact."""
        return np.ceil(256 * durations) / 256

    def compare(choices, seen):
        durations = in_single_precision(
            run.futures.given(seen, run.futures.pool(random, 70), random)
        )
        quick, fast = run.chooser.makespans(choices, durations), run.chooser._fast
        run.chooser._fast = None
        compared.append(np.array_equal(quick, run.chooser.makespans(choices, durations)))
        run.chooser._fast = fast
        return choices[random.integers(len(choices))]

    run.decide = compare
    run.begin(in_single_precision(ss.sample(project, 1, seed).durations[:, 0]))
    run.run()
    assert len(compared) > 5
    assert all(compared)


def test_the_estimated_gain_agrees_with_paired_runs_and_the_optimum():
    policy = LookaheadPolicy(BASES["list"], 64)
    gain = gain_of(PLAIN, policy, 150, 0, StoppingRule())
    excess = gain.differences - gain.estimates
    assert gain.interval[0] > 0
    assert abs(excess.mean()) < 3.5 * excess.std() / 150**0.5
    assert gain.estimates.std() < gain.differences.std()
    most = ss.evaluate(PLAIN, policy.base).validation.mean_ci[1]
    assert most - gain.interval[0] > ss.solve(PLAIN, policy="markov", validate=2).objective


@pytest.mark.parametrize("risks", [[], [ss.RiskEvent("r", 0.3, [*"bcd"], delay=ss.Uniform(1, 2))]])
@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_draws_given_what_was_seen_agree_with_rejection(correlation, risks):
    laws = [ss.Uniform(0, 4), ss.Gamma(2, 1), ss.Triangular(1, 2, 6), ss.Uniform(1, 3)]
    project = ss.Project(map(ss.Job, "abcd", laws), correlation=correlation, risks=risks)
    all_ = ss.sample(project, 400_000, 0, "plain").durations
    kept = all_[:, (abs(all_[0] - 1) < 0.1) & (all_[1] > 1.5) & (all_[2] > 2.5)]
    futures, random = Futures(project), np.random.default_rng(0)
    drawn = futures.given(Seen({1: 1.5, 2: 2.5}, {0: 1.0}), futures.pool(random, 20_000), random)
    assert drawn.mean(axis=0)[1:] == pytest.approx(kept.mean(axis=1)[1:], rel=0.03)


def test_solve_reports_the_gain_over_the_initial_policy(tmp_path):
    base, options = BASES["priorities"], {"rollouts": 64}
    result = ss.solve(PLAIN, policy="lookahead", initial=base, options=options, node_limit=9)
    assert (result.status, result.policy.base) == ("feasible", base)
    plain = ss.evaluate(PLAIN, base).validation.mean
    assert result.validation.mean == pytest.approx(plain - result.details["gain"])
    assert result.details["gain_ci"][0] > 0
    (path := tmp_path / "answer.json").write_text(json.dumps(result.to_json(), allow_nan=False))
    assert ss.load_policy(path, PLAIN) == result.policy


def test_a_stored_policy_is_read_and_written_back(tmp_path):
    project, path = ss.read(STORED / "small.sm"), STORED / "policies_v2" / "lookahead.json"
    policy = ss.load_policy(path, project)
    assert policy.simulate(project).makespans <= policy.base.simulate(project).makespans
    policy.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(path.read_text())


def test_advice_for_today_prices_each_choice():
    jobs = [ss.Job("a", 1, crew=1), ss.Job("b", 3, crew=1), ss.Job("c", 9, "a")]
    project, base = ss.Project(jobs, {"crew": 1}), ss.ResourceBasedPolicy("bac")
    advice = ss.Dispatcher(project, base).advise(ss.Actuals(), lookahead=0.01)
    assert advice.start_now == ("a",)
    found = [(one.start_now, one.cost, one.by_policy) for one in advice.alternatives]
    assert found == [(("a",), 0, False), (("b",), pytest.approx(3), True)]
    dispatcher = ss.Dispatcher(project, LookaheadPolicy(base))
    so_far = ss.Actuals(started={"b": 0}, now=1)
    assert dispatcher.advise(so_far).start_now == ()
    assert dispatcher.forecast(so_far, scenarios=2).estimate.mean == pytest.approx(13)


def test_maximum_lags_are_refused():
    project = replace(PLAIN, lags=(ss.Lag(IDS[1], IDS[4], 0, 50),))
    with pytest.raises(ss.UnsupportedError, match=r"maximum time lags\. Use --policy auto"):
        ss.solve(project, policy="lookahead")


@pytest.mark.parametrize(("took", "first"), [(1.2, "y"), (18.8, "x")])
def test_advice_for_today_learns_from_a_correlated_job_that_has_finished(took, first):
    """What follows x takes about as long as the probe did, and what follows y takes 10."""
    wide = ss.Uniform(1, 19)
    jobs = [ss.Job("probe", wide), *(ss.Job(id, 4, "probe", crew=1) for id in "xy")]
    jobs += [ss.Job("after x", wide, "x"), ss.Job("after y", 10, "y")]
    project = ss.Project(jobs, {"crew": 1}, correlation={("probe", "after x"): 0.99})
    so_far = ss.Actuals(started={"probe": 0}, finished={"probe": took})
    advice = ss.Dispatcher(project, ss.ResourceBasedPolicy(project.ids)).advise(so_far, 0.01)
    assert advice.start_now == (first,)
    assert advice.alternatives[1].cost == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(("took", "first"), [(2, "y"), (22, "x")])
def test_it_learns_of_a_risk_from_a_task_that_the_risk_has_hit(took, first):
    """What follows x takes 5, or 25 if the probe was slow too. What follows y takes 10."""
    jobs = [ss.Job("probe", 2), *(ss.Job(id, 4, "probe", crew=1) for id in "xy")]
    jobs += [ss.Job("after x", 5, "x"), ss.Job("after y", 10, "y")]
    risk = ss.RiskEvent("rock", 0.5, ["probe", "after x"], delay=20)
    project = ss.Project(jobs, {"crew": 1}, risks=[risk])
    policy = LookaheadPolicy(ss.ResourceBasedPolicy(project.ids), 64)
    starts = policy.runner(project)(np.array([[took, 4, 4, took + 3, 10.0]]).T).starts
    assert starts[project.index[first]] == took
    so_far = ss.Actuals(started={"probe": 0}, finished={"probe": took})
    assert ss.Dispatcher(project, policy).advise(so_far).start_now == (first,)


def test_runs_that_never_leave_the_base_do_not_rule_a_gain_out():
    jobs = [ss.Job("a", 1, crew=1), ss.Job("b", 3, crew=1), ss.Job("c", ss.Uniform(8, 12), "a")]
    policy = LookaheadPolicy(ss.ResourceBasedPolicy("abc"), 32)
    gain = gain_of(ss.Project(jobs, {"crew": 1}), policy, 10, 0, StoppingRule())
    assert (gain.mean, gain.interval[0]) == (0, 0)
    assert 0.1 < gain.interval[1] < 0.6
