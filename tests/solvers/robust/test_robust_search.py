import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

import stochsched as ss
from stochsched import Job, Lag, PartialOrderSchedule, Project, Wait
from stochsched.objectives.guarantees.law_objectives import guarantee_named
from stochsched.solvers.deterministic import solve_deterministic
from stochsched.stopping import StoppingRule
from tests.reference.maximum_lags import two_coins, with_maximum_lags
from tests.reference.projects import OBJECTIVES, random_project, random_scenarios
from tests.shared_data import shared

PAPER = {"starts": "random", "shifts": False, "patience": 0, "escape": 0.01, "cp-sat": "off"}


def search(project, nodes=300, **keywords):
    keywords = {"validate": 200, "threads": 1, "algorithm": "robust-local-search"} | keywords
    return ss.solve(project, node_limit=nodes, **keywords)


def assert_sound(project, result):
    assert result.policy.violation(project) is None
    assert math.isfinite(result.policy.simulate(project).makespans[0])
    assert result.lower_bound <= result.objective * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_walk_alone_reaches_the_optimum_that_cp_sat_proves(seed):
    project = with_maximum_lags(random_project(seed, jobs=6, density=0.1), seed, count=2)
    exact = solve_deterministic(project, project.nominal, StoppingRule())
    result = search(project, 200 if exact.infeasible else 600, options={"cp-sat": "off"})
    if exact.infeasible:
        assert result.policy is None
        assert search(project).status == "infeasible"
    else:
        assert_sound(project, result)
        assert result.objective == pytest.approx(exact.makespan)


@pytest.mark.parametrize("chaining", ["slack", "basic", "flexible", "feedback"])
@pytest.mark.parametrize(("ordering", "starts"), [*product([False, True], ["earliest", "random"])])
def test_each_variant_gives_a_sound_policy_and_repeats(chaining, ordering, starts):
    plain = random_project(5, jobs=12, scale=9).with_durations("normal:sd=1")
    project = replace(plain, lags=[Lag("j0", "j9", 0, 25), Lag("j11", "j10", -12)])
    options = PAPER | {"chaining": chaining, "ordering": ordering, "starts": starts}
    options["ordering-samples"] = 4
    first, second = (search(project, 100, objective="robust:0.1", options=options) for _ in "12")
    assert_sound(project, first)
    assert (first.policy, first.nodes) == (second.policy, 100)
    assert first.objective == min(first.details["rules"].values())
    assert bool(first.details.get("orderings")) == ordering


def test_ordering_generation_finds_the_order_that_always_wins():
    jobs = [Job("late", 5, crew=1), Job("urgent", 5, crew=1), Job("tail", 9, "urgent")]
    result = search(
        Project(jobs, {"crew": 1}).with_durations("u1"), 500, options={"ordering": True}
    )
    assert result.details["orderings"] == [["urgent", "late"]]


@pytest.mark.parametrize(("seed", "objective"), list(enumerate(OBJECTIVES)))
def test_simulated_objectives_are_reported_as_the_policy_gives_them(seed, objective):
    project = replace(random_project(seed, jobs=6), lags=[Lag("j0", "j5", -20, 40)])
    scenarios = random_scenarios(project, seed)
    result = search(project, objective=objective, scenarios=scenarios)
    again = ss.evaluate(project, result.policy, objective=objective, scenarios=scenarios)
    assert again.validation.objective == result.objective >= result.lower_bound


@pytest.mark.parametrize("objective", ["worst-case-mean", "robust:0.1"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_order_on_two_machines_is_found(objective, seed):
    random = np.random.default_rng(seed)
    laws = [ss.Pert(*sorted(random.uniform(1, 12, 3))) for _ in range(6)]
    jobs = [Job(f"a{k}", laws[k], a=1) for k in range(3)]
    jobs += [Job(f"b{k}", laws[3 + k], f"a{k}", b=1) for k in range(3)]
    project, goal = Project(jobs, {"a": 1, "b": 1}), guarantee_named(objective)
    policies = (
        PartialOrderSchedule(
            [Wait(f"{m}{o[k + 1]}", f"{m}{o[k]}") for m, o in (("a", a), ("b", b)) for k in (0, 1)]
        )
        for a, b in product(permutations(range(3)), repeat=2)
    )
    best = min(goal.of_policy(project, policy) for policy in policies)
    result = search(project, objective=objective, algorithm="auto")
    assert result.lower_bound <= result.objective == pytest.approx(best)


def test_releases_save_runs_that_would_all_fail_without_them():
    project = two_coins()
    outcomes = ss.all_scenarios(project)
    result = search(project, 500, scenarios=outcomes, validate=outcomes)
    assert result.validation.failure_probability < 1
    assert "X" in result.policy.release
    assert result.objective_name == "mean-per-success"


def test_a_failure_weight_buys_safety_with_time():
    jobs = [Job("mould", ss.Uniform(2, 10)), Job("mix", 1), Job("pour", 5, "mould")]
    project = Project([*jobs, Job("wash", 9, "mix")], lags=[Lag("mix", "pour", 1, 2)])
    bold, safe = (
        search(project, objective="robust:0.1", options={"failure-weight": w}) for w in (0, 2)
    )
    assert safe.validation.failure_probability < 0.1 < bold.validation.failure_probability
    assert safe.objective > bold.objective


def test_jobs_that_start_together_share_the_wait():
    jobs = [Job(id, 2, crew=units) for id, units in (("a", 1), ("b", 1), ("c", 2))]
    lags = [Lag("a", "b"), Lag("b", "a"), Lag("c", "a")]
    project = Project(jobs, {"crew": 2}, lags=lags).with_durations("u2")
    result = search(project)
    assert_sound(project, result)
    assert result.validation.failure_probability == 0
    assert search(replace(project, lags=[*lags, Lag("a", "c")])).policy is None


@pytest.mark.parametrize("back", [-2, 0])
def test_contradicting_lags_are_named(back):
    lags = [Lag("a", "b", 3), Lag("b", "a", back)]
    result = search(Project([Job("a", 1), Job("b", 1), Job("c", 1)], lags=lags))
    assert result.status == "infeasible"
    assert '"a" -> "b"' in result.notes[0]


@pytest.mark.parametrize("objective", ["mean", "robust:0.1", "worst-case-mean"])
@pytest.mark.parametrize("durations", [[], [0], [3], [0, 0], [2, 2]])
def test_the_smallest_projects(objective, durations):
    project = Project([Job(j, d, crew=1) for j, d in enumerate(durations)], {"crew": 1})
    result = search(project, objective=objective)
    assert (result.status, result.objective) == ("optimal", sum(durations))
    assert result.policy.violation(project) is None


def test_a_callback_stops_the_search():
    class AtOnce:
        def on_progress(self, progress):
            return True

    project = random_project(3, jobs=70).with_durations("u1")
    result = search(project, 10**9, objective="worst-case-mean", rules=[AtOnce()])
    assert (result.stopped, result.nodes) == ("callback", 0)
    assert_sound(project, result)


@pytest.mark.parametrize("option", [{"escape": 2}, {"ordering-threshold": 0.1}, {"chaining": "x"}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(ss.InputError, match=next(iter(option))):
        search(two_coins(), options=option)


@pytest.mark.parametrize(("number", "optimum"), [(1, 26), (2, None), (3, 36)])
def test_published_optima(number, optimum):
    project = ss.read(shared("rcpsp-max/j10.zip") / f"PSP{number}.SCH", durations="fixed")
    result = search(project, 2000, algorithm="auto")
    assert (result.status, result.objective) == ("optimal" if optimum else "infeasible", optimum)


def test_a_policy_that_never_succeeds_is_not_praised():
    project = ss.read(shared("rcpsp-max/j10.zip") / "PSP2.SCH")
    found = ss.solve(project, node_limit=3000, threads=1, validate=64)
    assert "keeps the lags in any scenario" in (notes := " ".join(found.notes))
    assert "per success" not in notes
