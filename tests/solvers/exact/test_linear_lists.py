"""`linear` is the class of the policies that one list defines."""

import numpy as np
import pytest

import stochsched as ss
from stochsched.policies.chaining.conversions import waits_on_sample
from stochsched.policies.feasibility.list_waits import conditions_of_list
from stochsched.solvers.exact.waiting_tree import search, writing_out
from stochsched.stopping import StoppingRule
from tests.reference import brute_force
from tests.reference.projects import random_project, random_scenarios


def solve(project, **keywords):
    defaults = {"threads": 1, "validate": 10, "node_limit": 1_000_000}
    return ss.solve(project, policy="linear", **(defaults | keywords))


def completions_by_definition(project, order, durations):
    sets, ends = brute_force.forbidden_sets(project), {}
    for id in order:
        waits = [s - {id} for s in sets if max(s, key=order.index) == id]
        waits += [{before} for before in project[id].after]
        ready = [np.min([ends[i] for i in members], axis=0) for members in waits]
        ends[id] = np.max([0 * durations[0], *ready], axis=0) + durations[project.index[id]]
    return np.array([ends[id] for id in project.ids])


def wild_durations(project, seed):
    lasting = project.nominal[:, None] > 0
    return np.random.default_rng(seed).exponential(1, (len(project.jobs), 300)) ** 3 * lasting


@pytest.mark.parametrize("seed", range(25))
def test_the_waits_of_a_list_act_as_all_its_forbidden_sets_do(seed):
    project = random_project(seed, jobs=10, resources=1 + seed % 3, scale=1, density=0.15)
    project = project.with_capacities(
        {k: units + seed % 4 for k, units in project.capacities.items()}
    )
    order = project.order(np.random.default_rng(seed).random(10))
    policy = ss.LinearPolicy.from_list(project, order, conditions_of_list(project, order))
    durations = wild_durations(project, seed)
    expected = completions_by_definition(project, list(policy.order), durations)
    assert policy.runner(project)(durations).completions == pytest.approx(expected)
    assert ss.LinearPolicy(policy.waits).violation(project) is None


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_one_number_and_its_order_defines_it(seed):
    project = random_project(seed, jobs=11, density=0.12)
    scenarios = random_scenarios(project, seed, count=21)
    result = solve(project, scenarios=scenarios)
    durations = wild_durations(project, seed)
    expected = completions_by_definition(project, result.policy.to_json()["order"], durations)
    assert result.policy.runner(project)(durations).completions == pytest.approx(expected)
    for threads in (1, 3):
        rows = np.random.default_rng(threads).permutation(len(project.jobs))
        shuffled = ss.Project([project.jobs[row] for row in rows], project.capacities)
        same = ss.Scenarios(shuffled, scenarios.durations[rows], scenarios.probabilities)
        other = solve(shuffled, scenarios=same, threads=threads)
        assert (result.status, other.status) == ("optimal", "optimal")
        assert other.objective == pytest.approx(result.objective, rel=1e-5)


def test_a_list_is_proved_where_other_waits_without_a_cycle_do_better(monkeypatch):
    """Such waits are rare, so a policy without any, which no list can match, plays their part."""
    project = random_project(1, jobs=7)
    scenarios = random_scenarios(project, 1)
    search_waits = search._search_waits

    def finding_better_waits(problem, *given):
        outcome = search_waits(problem, *given)
        assert problem.offer(ss.LinearPolicy())
        return outcome

    monkeypatch.setattr(search, "is_easy_to_write", lambda *_: False)
    monkeypatch.setattr(search, "_search_waits", finding_better_waits)
    result = solve(project, scenarios=scenarios)
    assert (result.status, result.policy.violation(project)) == ("optimal", None)
    assert result.objective == pytest.approx(brute_force.optimum(project, scenarios, "linear"))


@pytest.mark.parametrize("seed", range(6))
def test_the_waits_for_a_sample_are_feasible_and_keep_the_times_of_the_list(seed):
    project = random_project(seed, jobs=10, density=0.1)
    scenarios, order = random_scenarios(project, seed, count=5), project.order()
    conditions = waits_on_sample(project, order, scenarios, StoppingRule())
    policy = ss.LinearPolicy.from_conditions(project, conditions)
    ids = [project.ids[job] for job in order]
    assert policy.violation(project) is None
    assert policy.simulate(project, scenarios).completions == pytest.approx(
        completions_by_definition(project, ids, scenarios.durations)
    )


def test_a_list_with_too_many_waits_gets_fewer_in_their_place(monkeypatch):
    jobs = [ss.Job("long", 100), *(ss.Job(k, 1, crew=1) for k in range(20))]
    monkeypatch.setattr(writing_out, "_HANDY_WAITS", 100)
    project = ss.Project(jobs, {"crew": 10})
    result = solve(project)
    assert (result.status, result.objective) == ("optimal", 100)
    assert sorted(result.policy.order) == sorted(project.ids)
    assert "too many waits" in result.notes[0]
    assert result.policy.violation(project) is None


def test_an_objective_of_ones_own_is_minimised_over_lists():
    class Worst:
        def value(self, makespans, probabilities):
            return makespans.max()

    project = random_project(3, jobs=6)
    scenarios = random_scenarios(project, 1)
    result = solve(project, scenarios=scenarios, objective=Worst())
    assert result.objective == pytest.approx(
        brute_force.optimum(project, scenarios, "linear", Worst())
    )
    assert result.status == "optimal"
    assert result.policy.order
