import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import stochsched as ss
from stochsched.policies.markov.state_table import Recursion
from stochsched.stopping import StoppingRule

STORED = Path(__file__).parents[1] / "stored"


def random_project(seed, jobs=7):
    random = np.random.default_rng(seed)
    made = [
        ss.Job(
            str(j),
            int(random.integers(0, 7)),
            [str(i) for i in range(j) if random.random() < 0.2],
            crew=int(random.integers(0, 4)),
            crane=int(random.integers(0, 3)),
        )
        for j in range(jobs)
    ]
    sets = [{"0", "3", "5"}, {"1", "6"}] if seed % 2 else []
    project = ss.Project(made, {"crew": 4, "crane": 3}, forbidden_sets=sets)
    return project.with_durations("exp")


def slow_optimum(project):
    @cache
    def to_go(done, running):
        open_jobs = [job for job in project.jobs if job.id not in done | running]
        open_jobs = [job for job in open_jobs if done.issuperset(job.after)]
        if instant := [job.id for job in open_jobs if not job.duration]:
            return to_go(done | {instant[0]}, running)
        options = [to_go(done, more) for job in open_jobs if fits(more := running | {job.id})]
        if rates := {id: 1 / project[id].duration for id in running}:
            later = sum(rate * to_go(done | {id}, running - {id}) for id, rate in rates.items())
            options.append((1 + later) / sum(rates.values()))
        return min(options, default=0.0)

    def fits(ids):
        return not any(members <= ids for members in project.forbidden_sets) and all(
            sum(project[id].demands.get(name, 0) for id in ids) <= units
            for name, units in project.capacities.items()
        )

    return to_go(frozenset(), frozenset())


@pytest.mark.parametrize("seed", range(12))
def test_the_value_is_that_of_the_plain_recursion_and_the_policy_reaches_it(seed):
    project = random_project(seed)
    result = ss.solve(project, policy="markov", validate=4000, threads=1)
    assert (result.status, result.policy_class) == ("optimal", "markov")
    assert result.objective == result.lower_bound == pytest.approx(slow_optimum(project), rel=1e-10)
    assert result.details["preemptive_bound"] <= result.objective * (1 + 1e-12)
    assert abs(result.validation.mean - result.objective) < 4 * result.validation.sd / 4000**0.5


def test_threads_and_many_resources_change_nothing():
    jobs = [ss.Job(f"j{k}", 1 + k % 3, **{f"r{r}": 400 for r in range(9)}) for k in range(15)]
    wide = ss.Project(jobs, {f"r{r}": 1000 for r in range(9)}).with_durations("exp")
    narrow = ss.Project([ss.Job(j.id, j.duration, r=1) for j in jobs], {"r": 2})
    two, one = Recursion(wide, wide.means), Recursion(narrow, narrow.means)
    assert np.array_equal(two.run(StoppingRule(), 2).entries, one.run(StoppingRule()).entries)
    assert two.value == one.value


def test_a_stored_policy_still_means_the_same_and_is_written_back(tmp_path):
    project, path = ss.read(STORED / "small.sm"), STORED / "policies_v2" / "markov.json"
    policy, laws = ss.load_policy(path, project), project.with_durations("exp")
    found = ss.evaluate(laws, policy, scenarios=50).validation.makespans
    assert np.array_equal(found, ss.solve(laws, policy="markov", validate=50).validation.makespans)
    policy.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(path.read_text())


def test_advice_goes_on_from_work_that_the_policy_would_not_have_started():
    jobs = [ss.Job("a", 1, crew=1), ss.Job("b", 3, crew=1), ss.Job("c", 9, "a")]
    project = ss.Project(jobs, {"crew": 1}).with_durations("exp")
    dispatcher = ss.Dispatcher(project, ss.solve(project, policy="markov").policy)
    assert dispatcher.advise(ss.Actuals()).start_now == ("a",)
    so_far = ss.Actuals(started={"b": 0}, now=2)
    assert dispatcher.advise(so_far).start_now == ()
    assert dispatcher.forecast(so_far).estimate.mean == pytest.approx(2 + 3 + 1 + 9, rel=0.03)


def test_without_memory_it_returns_another_class_and_the_preemptive_bound():
    project = random_project(1, jobs=10)
    exact = ss.solve(project, policy="markov", validate=2)
    sets = len(exact.policy.guide(project).table.finished)
    options = {"gigabytes": 41e-9 * sets}
    result = ss.solve(project, policy="markov", options=options, node_limit=50, threads=1)
    assert result.status == "feasible"
    assert result.policy_class != "markov"
    assert result.lower_bound == exact.details["preemptive_bound"]
    assert "GB" in result.notes[0]


def test_a_certificate_uses_the_exact_optimum():
    project = random_project(2)
    found = ss.evaluate(project, ss.JobBasedPolicy(project.ids), scenarios=20_000, certify=30)
    assert found.certificate.lower_bound == pytest.approx(slow_optimum(project))
    assert found.certificate.value == pytest.approx(found.validation.mean, rel=0.02)


@pytest.mark.parametrize(
    ("keywords", "request_", "words"),
    [
        ({"correlation": 0.5}, {}, "independent"),
        ({"lags": [ss.Lag("a", "b", 1)]}, {}, "time lags"),
        ({}, {"objective": "quantile:0.9"}, "mean alone"),
        ({}, {"replications": 3}, "replications"),
        ({}, {"algorithm": "lin-fs"}, "not markov"),
    ],
)
def test_what_the_recursion_does_not_cover_is_refused(keywords, request_, words):
    project = ss.Project([ss.Job("a", 1), ss.Job("b", 2)], **keywords)
    with pytest.raises(ss.UnsupportedError, match=words):
        ss.solve(project.with_durations("exp"), policy="markov", **request_)
    with pytest.raises(ss.UnsupportedError, match="Use --policy lookahead"):
        ss.solve(project, policy="markov")
