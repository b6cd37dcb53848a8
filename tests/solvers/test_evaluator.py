from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from tests.reference import features
from tests.reference.events import start_times
from tests.shared_data import shared

CLASSES = ["linear", "job-based", "resource-based", "es"]
STILL = [one for one in features.FEATURES if one is not features.progress]


def random_lists(project, count, seed=0):
    random = np.random.default_rng(seed)
    return np.array([project.order(random.permutation(len(project.jobs))) for _ in range(count)])


@pytest.mark.parametrize("name", CLASSES)
def test_values_are_those_of_the_reference_simulator(name):
    for seed in range(6):
        project = features.case_with([features.lags] * (seed % 2), seed).project
        sample, lists = ss.sample(project, 5, seed), random_lists(project, 3, seed)
        evaluator = ss.Evaluator(project, name, sample)
        for order, value in zip(lists, evaluator.values(lists), strict=True):
            policy = evaluator.policy(order)
            assert policy.policy_class == name and policy.violation(project) is None
            if name == "linear":
                policy = ss.LinearPolicy.from_order(project, [project.ids[job] for job in order])
            ends = [(start_times(project, policy, own) + own).max() for own in sample.durations.T]
            assert value == pytest.approx(np.mean(ends), rel=1e-5)


class Spread:
    def of_completions(self, completions, probabilities):
        return completions[1:3].sum(axis=0).max()


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.parametrize("own", [[], STILL], ids=["plain", "every feature"])
def test_values_are_what_evaluate_gives_for_any_objective(name, own):
    project = features.case_with(own, 3).project
    chances = np.random.default_rng(0).dirichlet(np.ones(70))
    sample = ss.Scenarios(project, ss.sample(project, 70).durations, chances)
    lists = random_lists(project, 4)
    for objective in ("mean", "cvar:0.8", "quantile:0.7 of weighted-tardiness", Spread()):
        evaluator = ss.Evaluator(project, name, sample, objective)
        given = {"scenarios": sample, "objective": objective}
        found = [ss.evaluate(project, evaluator.policy(order), **given) for order in lists]
        expected = [one.validation.objective for one in found]
        assert evaluator.values(lists) == pytest.approx(expected, rel=1e-5, abs=1e-4)


def test_a_broken_maximum_lag_counts_as_it_does_in_solve():
    jobs = [ss.Job(id, 2, crew=1) for id in "abc"]
    project = ss.Project(jobs, {"crew": 1}, lags=[ss.Lag("a", "c", 0, 3)])
    assert ss.Evaluator(project, "job-based", 1).values([[0, 2, 1], [0, 1, 2]]).tolist() == [
        6,
        np.inf,
    ]


def test_many_resources_are_all_seen():
    jobs = [ss.Job(k, 1 + k, demands={f"r{k}": 1, f"r{k + 1}": 1}) for k in range(20)]
    project = ss.Project(jobs, {f"r{k}": 1 for k in range(21)})
    assert ss.Evaluator(project, "linear", 1).values([range(20)]) == [210]


def test_where_resources_are_loose_a_list_still_gets_its_exact_value_and_a_policy():
    project = ss.read(shared("psplib/j120.zip") / "j12013_4.sm", durations="u1")
    order = project.order(project.heads(project.nominal).argsort().argsort())
    with pytest.raises(ss.UnsupportedError, match="Evaluator"):
        ss.LinearPolicy.from_order(project, [project.ids[job] for job in order])
    evaluator = ss.Evaluator(project, "linear", 20)
    found = ss.evaluate(project, evaluator.policy(order), scenarios=evaluator.scenarios)
    assert evaluator.values([order]) == pytest.approx([found.validation.mean], rel=1e-5)


def test_from_order_leaves_out_only_waits_that_others_imply(monkeypatch):
    project = ss.generate_progen(20, resource_strength=0.4, seed=2)
    ids, sample = [project.ids[job] for job in project.order()], ss.sample(project, 50)
    whole = ss.LinearPolicy.from_order(project, ids)
    monkeypatch.setattr("stochsched.policies.linear._MOST_SETS", len(whole.waits) - 1)
    fewer = ss.LinearPolicy.from_order(project, ids)
    assert len(fewer.waits) < len(whole.waits) and fewer.violation(project) is None
    assert (fewer.simulate(project, sample).starts == whole.simulate(project, sample).starts).all()


@pytest.mark.parametrize(
    ("lists", "cause"),
    [
        ([[0, 1, 2], [1, 0, 2]], 'list 1 has job "b" .row 1. before "a"'),
        ([[0, 1, 2], [0, 1, 1]], "list 1 must have each of 0 to 2 once"),
        ([[0, 1, -1]], "list 0 must have each"),
        ([[0, 1, 2**40]], "list 0 must have each"),
        ([0, 1, 2], "candidates × 3 jobs"),
        ([[0, 1, 2], [0]], "3 entries"),
        ([["a", "b", "c"]], "whole numbers"),
    ],
)
def test_a_list_that_is_none_is_refused(lists, cause):
    project = ss.Project([ss.Job("a", 1), ss.Job("b", 1, "a"), ss.Job("c", 1)])
    with pytest.raises(ss.InputError, match=cause):
        ss.Evaluator(project, "es", 1).values(lists)


def test_a_lists_waits_hold_for_a_capacity_at_its_lowest():
    project = ss.Project([ss.Job(id, 3, crew=1) for id in "ab"], {"crew": 1}, time_unit="days")
    rising = ss.Calendars(capacities={"crew": {"2027-03-01": 1, "2027-03-20": 2}})
    project = replace(project.with_calendar("2027-03-01"), calendars=rising)
    policy = ss.LinearPolicy.from_order(project, "ab")
    assert policy == ss.Evaluator(project, "linear", 1).policy([0, 1])
    assert policy.waits == (ss.Wait("b", "a"),)
