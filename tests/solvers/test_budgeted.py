"""At most Γ overruns, against every choice of overruns, every policy, and published optima."""

import csv
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import stochsched as ss
from stochsched.report.wording import overrun_sentence
from stochsched.solvers.budgeted import search
from studies.budgeted import TABLE, with_overruns, worst_makespan
from tests.reference import brute_force
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import random_project
from tests.shared_data import shared


def overrunning(seed, jobs=6):
    """Some jobs cannot overrun, and some take no time unless they do. Odd seeds share no unit."""
    project, random = random_project(seed, jobs), np.random.default_rng([seed, 7])
    extra = random.uniform(0, 5, jobs) if seed % 2 else random.integers(0, 5, jobs)
    laws = [
        ss.Uniform(0, d + e) if e else None for d, e in zip(project.nominal, extra, strict=True)
    ]
    made = [replace(job, law=law) for job, law in zip(project.jobs, laws, strict=True)]
    return with_minimum_lags(replace(project, jobs=made), seed, seed % 3)


def with_these_late(project, choices):
    longest = np.array([law.support[1] for law in project.laws])
    columns = [np.where(np.isin(range(len(longest)), c), longest, project.nominal) for c in choices]
    return ss.Scenarios(project, np.transpose(columns))


def every_choice(project, gamma):
    jobs = len(project.jobs)
    return with_these_late(project, combinations(range(jobs), min(gamma, jobs)))


def solve(project, gamma, **keywords):
    given = {"policy": "es", "threads": 1, "validate": 4, "node_limit": 100_000} | keywords
    return ss.solve(project, objective=f"budgeted:{gamma}", **given)


@pytest.mark.parametrize("seed", range(24))
def test_the_worst_case_is_the_worst_of_all_choices_and_its_overruns_cause_it(seed):
    project, gamma = overrunning(seed, 8), (0, 1, 2, 3, 9)[seed % 5]
    waits = ss.solve(project, policy="es", node_limit=0, validate=1).policy.waits
    first, second = (project.ids[job] for job in project.order()[:2])
    policy = ss.PartialOrderSchedule(waits, {first: 1.5, second: seed % 4})
    found = ss.evaluate(project, policy, objective=f"budgeted:{gamma}", scenarios=4)
    worst = policy.simulate(project, every_choice(project, gamma)).makespans.max()
    assert found.validation.objective == pytest.approx(worst)
    late = [project.index[id] for id in found.to_json()["overruns"]]
    assert len(late) <= gamma
    assert policy.simulate(project, with_these_late(project, [late])).makespans == pytest.approx(
        worst
    )


@pytest.mark.parametrize("most_sets", [10_000, -1], ids=["listed", "on demand"])
def test_the_optimum_equals_brute_force(most_sets, monkeypatch):
    monkeypatch.setattr(search, "_MOST_SETS", most_sets)
    monkeypatch.setattr(search, "_OPENING_NODES_A_JOB", 0)
    for seed in range(40):
        project, gamma, name = overrunning(seed), (0, 1, 2, 3, 9)[seed % 5], ("es", "pos")[seed % 2]
        best = brute_force.optimum(project, every_choice(project, gamma), "es", "quantile:1")
        result = solve(project, gamma, policy=name)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5)), seed
        assert result.lower_bound <= best + 1e-9, seed
        assert (result.policy.policy_class, result.policy.violation(project)) == (name, None), seed


def test_a_search_that_is_cut_short_has_a_valid_bound():
    for seed in range(6):
        project = overrunning(seed, 12)
        best = solve(project, 2)
        assert best.status == "optimal"
        for limit in (0, 5, 50):
            result = solve(project, 2, node_limit=limit)
            assert result.lower_bound <= best.objective + 1e-9 <= result.objective + 1e-4, seed


@pytest.mark.parametrize("threads", [1, 8])
def test_published_optima(threads):
    with shared("stochastic/budgeted-j30.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["lower"] == row["upper"]][::131]
    for row in rows:
        project, gamma = with_overruns(row["instance"]), int(row["gamma"])
        result = solve(project, gamma, threads=threads, node_limit=None, time_limit=60)
        assert (result.status, result.objective) == ("optimal", float(row["upper"])), row
        assert worst_makespan(project, result.policy.waits, gamma) == result.objective


def test_our_table_holds():
    shared("psplib/j30.zip")
    with TABLE.open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 1440
    for row in rows[::37]:
        project = with_overruns(row["instance"])
        waits = [ss.Wait(*pair.split("<")[::-1]) for pair in row["waits"].split()]
        found = ss.evaluate(
            project,
            ss.EarliestStartPolicy(waits),
            objective=f"budgeted:{row['gamma']}",
            scenarios=1,
        )
        assert found.validation.objective == int(row["upper"])


def test_a_large_project_gets_a_policy_and_a_bound():
    project = ss.generate_progen(250, resource_strength=0.3, durations="pert:0.8,1,1.5", seed=1)
    result = solve(project, 5, node_limit=60)
    assert result.policy.violation(project) is None
    assert project.critical_path < result.lower_bound < result.objective


def test_a_law_without_a_maximum_is_refused_with_the_way_out():
    with pytest.raises(ss.UnsupportedError, match=r"budgeted:2 needs a maximum .* pert:0.8,1,1.5"):
        solve(random_project(1).with_durations("exp"), 2)


@pytest.mark.parametrize("text", ["budgeted", "budgeted:-1", "budgeted:1.5", "budgeted:²"])
def test_gamma_is_a_whole_number(text):
    with pytest.raises(ss.InputError, match="as in budgeted:3"):
        ss.solve(overrunning(0), objective=text)


@pytest.mark.parametrize(("longest", "said"), [(178.5, "178.5"), (112.341, "112.35"), (120, "120")])
def test_the_sentence_never_promises_less_than_the_guarantee(longest, said):
    project = ss.Project([ss.Job("a", 100, law=ss.Uniform(100, longest))])
    found = ss.evaluate(project, ss.EarliestStartPolicy(), objective="budgeted:1", scenarios=5)
    assert f"takes {said} periods," in overrun_sentence(project, found.validation)
