"""Optima and bounds over all choices of modes, against brute force."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import stochsched as ss
from stochsched.bounds.best import BestBound
from stochsched.branching.outcome import Outcome
from stochsched.objectives.names import criterion_of
from stochsched.stopping import StoppingRule
from tests.reference import brute_force
from tests.reference.features import calendars, case_with, lags, modes, risks
from tests.reference.modes import feasible_choices, with_modes
from tests.reference.policies import some_policy, with_lags
from tests.reference.projects import random_project
from tests.shared_data import shared


def small(seed, law="u2", tightness=0.45):
    plain = random_project(seed, jobs=5, density=0.25).with_durations(law)
    return with_modes(plain, seed, choosing=3, tightness=tightness)


def least_by_brute_force(project, sample, *asked):
    fixed = map(project.with_modes, feasible_choices(project))
    return min((brute_force.optimum(one, sample.under(one), *asked) for one in fixed), default=None)


def check(found, least, project):
    if least is None:
        assert found.status == "infeasible"
        return
    assert (found.status, found.objective) == ("optimal", pytest.approx(least, rel=2e-5, abs=1e-9))
    assert found.lower_bound <= least + 1e-9
    assert found.policy.modes in feasible_choices(project)
    assert found.policy.violation(project) is None


@pytest.mark.parametrize("seed", range(24))
def test_an_exact_search_finds_the_best_of_all_choices(seed):
    project, policy = small(seed), ("es", "linear", "job-based", "preselective")[seed % 4]
    sample, objective = ss.sample(project, 6, seed), ("mean", "quantile:0.8", "cvar:0.7")[seed % 3]
    found = ss.solve(project, policy=policy, objective=objective, scenarios=sample, validate=1)
    check(found, least_by_brute_force(project, sample, policy, objective), project)


@pytest.mark.parametrize("seed", range(24))
def test_the_tree_alone_finds_it_from_a_poor_start(seed, monkeypatch):
    monkeypatch.setattr(
        "stochsched.solvers.modes.search._ModeSearch._search_locally", lambda *_: Outcome()
    )
    project = small(seed + 50, tightness=0.7)
    sample = ss.sample(project, 6, seed)
    found = ss.solve(project, policy="es", scenarios=sample, validate=1)
    check(found, least_by_brute_force(project, sample, "es"), project)


@pytest.mark.parametrize("seed", range(4))
def test_weighted_sums_and_a_published_algorithm(seed):
    project = small(seed + 30)
    sample, total = ss.sample(project, 5, seed), lambda ends: ends.sum(axis=0)
    given = {"policy": "linear", "algorithm": ("auto", "lin-pt")[seed % 2], "scenarios": sample}
    found = ss.solve(project, objective="weighted-completion", validate=1, **given)
    check(found, least_by_brute_force(project, sample, "linear", "mean", total), project)


@pytest.mark.parametrize("seed", range(18))
def test_known_durations_get_a_proof_in_every_class(seed):
    project = small(seed + 100, "fixed").with_durations("fixed")
    project = with_lags(project, seed) if seed % 2 else project
    policy = ("auto", "es", "job-based", "resource-based", "linear", "pos")[seed // 2 % 6]
    least = least_by_brute_force(project, ss.sample(project, 1), "job-based")
    check(ss.solve(project, policy=policy, validate=1), least, project)


def test_a_maximum_lag_decides_the_mode():
    """The quick way would end at 5, but needs the crane, which leaves "b" waiting too long."""
    jobs = [ss.Job("a", 4), ss.Job("b", 3, crane=1)]
    ways = {"a": [ss.Mode(2, {"crane": 1}), ss.Mode(6)]}
    project = ss.Project(jobs, {"crane": 1}, modes=ways, lags=[ss.Lag("a", "b", 0, 1)])
    found = ss.solve(project, time_limit=5)
    assert (found.status, found.objective, found.policy.modes) == ("optimal", 6, {"a": 2})


def loose(seed):
    plain = random_project(seed, jobs=5, density=0.1).with_durations("u2")
    return with_modes(plain, seed, tightness=0.7)


# In the loose ones, jobs that cannot run together in some modes do so in the best.
@pytest.mark.parametrize(
    ("kind", "seed"), [*((small, seed) for seed in range(200, 208)), (loose, 219), (loose, 350)]
)
def test_at_most_so_many_overruns(kind, seed):
    project, gamma, values = kind(seed), 1 + seed % 2, []
    for fixed in map(project.with_modes, feasible_choices(project)):
        longest = np.maximum(fixed.nominal, [law.support[1] for law in fixed.laws])
        late = [np.isin(range(5), some) for some in combinations(range(5), gamma)]
        sample = ss.Scenarios(fixed, np.transpose(np.where(late, longest, fixed.nominal)))
        values.append(brute_force.optimum(fixed, sample, "es", "quantile:0.999"))
    found = ss.solve(project, objective=f"budgeted:{gamma}", validate=1)
    check(found, min(values, default=None), project)


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_in_any_modes_is_below_the_bound(seed):
    features = [modes, *(one for k, one in enumerate((calendars, lags, risks)) if seed >> k & 1)]
    project = case_with(features, seed).project
    sample = ss.sample(project, 12, seed)
    for name in ("mean", "quantile:0.7", "weighted-completion"):
        objective = criterion_of(name).for_project(project, project)
        best = BestBound(project, sample, objective)
        best.weigh_work(StoppingRule())
        best.look_back(StoppingRule(node_limit=2000), None)
        for number, choice in enumerate(feasible_choices(project)[::3]):
            policy = some_policy(project.with_modes(choice), "job-based", number).with_modes(choice)
            assert (best.values <= objective.values(project, policy, sample) + 1e-9).all()
            assert best.value <= objective.of_policy(project, policy, sample) + 1e-9


def test_the_bound_sees_that_the_money_pays_for_half_the_quick_ways():
    """A chain of 60 jobs, each 5 days for nothing or 3 days for a coin, with 30 coins: 240 days."""
    jobs = [ss.Job(k, 5, after=[k - 1] * (k > 0)) for k in range(60)]
    ways = dict.fromkeys(range(60), (ss.Mode(5), ss.Mode(3, {"coins": 1})))
    project = ss.Project(jobs, modes=ways, nonrenewable={"coins": 30}).with_durations("u1")
    found = ss.solve(project, node_limit=2000, threads=1, certify=0.1)
    assert found.objective == pytest.approx(240, abs=0.2) and found.gap < 0.001
    assert 150 < found.certificate.lower_bound < 240


def test_a_certificate_holds_for_other_modes_too():
    project = ss.Project([ss.Job("a", 9)], modes={"a": [ss.Mode(9), ss.Mode(4)]})
    found = ss.evaluate(project, ss.EarliestStartPolicy(), certify=1).certificate
    assert (found.value, found.lower_bound) == (9, pytest.approx(4))


@pytest.mark.parametrize("seed", range(30))
def test_a_shortage_names_the_least_that_would_do(seed):
    project = small(seed + 300, tightness=0.1)
    if seed % 3 == 0:
        project = replace(project, nonrenewable={"n0": 0, "n1": 1})
    found = ss.solve(project, node_limit=1, validate=1)
    assert (found.status == "infeasible") == (not feasible_choices(project))
    if found.status != "infeasible":
        return
    needed = {name: int(n) for n, name in re.findall(r'(\d+) of "(n\d)"', found.notes[0])}
    is_alone = "The least that would do" in found.notes[0]
    assert len(needed) >= (1 if is_alone else 2)
    for name, amount in needed.items():
        others = {} if is_alone else needed
        assert feasible_choices(project.with_capacities({**others, name: amount}))
        assert not feasible_choices(project.with_capacities({**others, name: amount - 1}))
    if is_alone:
        for name in project.nonrenewable.keys() - needed.keys():
            assert not feasible_choices(project.with_capacities({name: 1000}))


def test_a_job_that_fits_in_no_mode_is_named():
    ways = {"a": [ss.Mode(2, {"crew": 3}), ss.Mode(1, {"crew": 5})]}
    found = ss.solve(ss.Project([ss.Job("a", 2)], {"crew": 2}, modes=ways))
    assert found.status == "infeasible" and '"a" fits in none of its modes' in found.notes[0]


@pytest.mark.parametrize(("name", "least"), [("j102_2", 20), ("j102_4", 18), ("j301_1", None)])
def test_published_results(name, least):
    project = ss.read(shared(f"multi-mode/{name[:3]}.zip") / f"{name}.mm", durations="fixed")
    found = ss.solve(project, validate=1)
    assert (found.status, found.objective) == ("optimal" if least else "infeasible", least)
