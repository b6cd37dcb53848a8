from dataclasses import replace
from functools import cache
from importlib import import_module

import numpy as np
import pytest

from stochsched import InputError, Job, JobBasedPolicy, Project, Scenarios, sample, solve
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.objectives.names import statistic_named
from stochsched.simulation.fast_paths.job_order import simulate_order
from stochsched.simulation.fast_paths.network import arcs_of, needs_of
from stochsched.simulation.fast_paths.steps import times_for
from tests.reference.brute_force import optimum
from tests.reference.projects import OBJECTIVES, random_project, random_scenarios


@pytest.fixture
def unaided(monkeypatch):
    """The sweeps must find the optimum themselves, or a faulty pruning would go unnoticed."""
    module = import_module("stochsched.solvers.exact.job_based_layers.search")
    monkeypatch.setattr(module, "_search_locally", lambda problem: None)


def exact(project, scenarios, objective="mean", **more):
    settings = {"threads": 1, "validate": 1, "node_limit": 10**7} | more
    return solve(project, policy="job-based", scenarios=scenarios, objective=objective, **settings)


def all_lists(project, listed=()):
    if len(listed) == len(project.jobs):
        yield listed
    for job, earlier in enumerate(project.predecessors):
        if job not in listed and all(i in listed for i in earlier):
            yield from all_lists(project, (*listed, job))


def all_makespans(project, scenarios):
    """Each distinct outcome of a list, by the simulator, which shares no code with the search."""
    arcs, needs, count = arcs_of(project), needs_of(project), len(scenarios)
    durations = lane_matrix(len(project.jobs), count, float)
    durations[:, :count] = scenarios.durations
    free = lane_matrix(needs.first_unit[-1], LANES, float)
    times, found = times_for(durations), set()
    for order in all_lists(project):
        simulate_order(np.array(order, dtype=np.int32), arcs, needs, free, times)
        found.add(tuple(times[-1][0, :count].tolist()))
    return np.array(list(found))


@cache
def case(seed, scale=1):
    """A project, its scenarios, and the optimum of each objective, with deadlines that bite."""
    jobs = 6 + seed % 4
    project = random_project(seed, jobs, seed // 4 % 4, density=(jobs - 4) / 13, scale=scale)
    scenarios = random_scenarios(project, seed, count=(1, 3, 7, 20, 70)[seed % 5])
    outcomes = all_makespans(project, scenarios)
    deadline = round(float(np.median(outcomes.min(axis=0)))) + seed % 3
    names = ["mean", "quantile:0.6", "cvar:0.7", f"late:{deadline}", f"tardiness:{deadline}"]
    values = {name: statistic_named(name).value for name in names}
    chances = scenarios.probabilities
    optima = {name: min(values[name](row, chances) for row in outcomes) for name in names}
    return project, scenarios, optima


def check_optima(seed, scale=1, **more):
    project, scenarios, optima = case(seed, scale)
    for objective, best in optima.items():
        result = exact(project, scenarios, objective, **more)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_optimum_is_that_of_event_by_event_brute_force(objective):
    for seed in range(4):
        project = random_project(seed)
        scenarios = random_scenarios(project, seed)
        best = optimum(project, scenarios, "job-based", objective)
        assert exact(project, scenarios, objective).objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_is_the_best_of_all_lists(seed, unaided):
    check_optima(seed)


@pytest.mark.parametrize(
    "options", [{"megabytes": 0.001}, {"dominance": False}, {"initial_solution": False}]
)
def test_without_memory_dominance_or_heuristics_the_proof_only_takes_longer(options, unaided):
    for seed in (4, 5, 8, 9, 12):
        check_optima(seed, options=options)


def test_capacities_that_single_precision_cannot_count():
    large = 2**25
    jobs = [Job("a", 1, r=large), Job("b", 1, r=large + 1), Job("c", 1, r=large + 2)]
    for spare, makespan in ((0, 3), (1, 2)):
        result = exact(Project(jobs, {"r": 2 * large + spare}), 1)
        assert (result.status, result.objective) == ("optimal", makespan)
    for seed in (8, 9):
        check_optima(seed, scale=10**7)


@pytest.mark.parametrize("limit", [{"node_limit": n} for n in (0, 3, 15, 40)] + [{"gap": 0.1}])
def test_the_bound_is_valid_at_any_stop(limit, unaided):
    for seed in range(4, 16):
        project, scenarios, optima = case(seed)
        for objective, best in optima.items():
            result = exact(project, scenarios, objective, **limit)
            assert result.lower_bound <= best * (1 + 1e-5)
            assert result.nodes <= limit.get("node_limit", result.nodes)
            assert result.gap <= limit.get("gap", 1) + 1e-9


def test_no_job_one_job_and_forbidden_sets():
    for jobs, makespan in (([], 0), ([Job("a", 0)], 0), ([Job("a", 2)], 2)):
        result = exact(Project(jobs), 1)
        assert (result.status, result.objective) == ("optimal", makespan)
    project = Project([Job(j, j) for j in range(1, 5)], forbidden_sets=[[1, 2], [2, 3, 4]])
    assert exact(project, 1).objective == optimum(project, sample(project, 1), "job-based")


def test_a_project_of_more_than_64_jobs():
    project, scenarios, optima = case(9)
    chain = [Job(k, 1, after=[k - 1] if k else []) for k in range(62)]
    rest = [replace(job, after=[*job.after, 61]) for job in project.jobs]
    longer = Project(chain + rest, project.capacities)
    rows = dict(zip(project.ids, scenarios.durations, strict=True))
    result = exact(longer, Scenarios(longer, rows, scenarios.probabilities))
    assert (result.status, result.objective) == ("optimal", pytest.approx(62 + optima["mean"]))


def test_dominance_saves_most_of_the_work_and_runs_repeat(unaided):
    project = random_project(2, jobs=12, density=0.15).with_durations("gamma:var=1")
    first, again = exact(project, 30), exact(project, 30)
    without = exact(project, 30, options={"dominance": False}, node_limit=5 * first.nodes)
    assert (first.status, without.status) == ("optimal", "feasible")
    assert (first.policy, first.nodes) == (again.policy, again.nodes)


@pytest.mark.parametrize("jobs", [30, 90])
def test_a_larger_project_gets_a_better_list_and_a_bound_within_the_limit(jobs):
    project = random_project(3, jobs, density=3 / jobs).with_durations("gamma:var=1")
    result, again = (exact(project, 20, node_limit=2000) for _ in range(2))
    assert (result.stopped, result.nodes) == ("node limit", pytest.approx(2000, abs=1))
    assert project.critical_path < result.lower_bound < result.objective
    assert result.objective < exact(project, 20, node_limit=0).objective
    assert (result.policy, result.lower_bound) == (again.policy, again.lower_bound)


def test_users_rules_see_lists_and_prune():
    project, scenarios, optima = case(9)
    seen = []

    class Watch:
        def bound(self, node):
            seen.append((node.order, node.completions))
            return node.objective.value(node.completions.max(axis=0), scenarios.probabilities)

    class Nothing:
        def dominated(self, node):
            return len(node.order) == 2

    assert exact(project, scenarios, rules=[Watch()]).objective == pytest.approx(optima["mean"])
    assert max(len(order) for order, _ in seen) > 3
    for order, completions in seen[:40]:
        rest = [project.ids[job] for job in project.order() if project.ids[job] not in order]
        real = JobBasedPolicy([*order, *rest]).simulate(project, scenarios).completions
        listed = [project.index[id] for id in order]
        assert (completions <= real).all() and (completions[listed] == real[listed]).all()
    assert exact(project, scenarios, rules=[Nothing()]).pruning["Nothing"].pruned > 0


def test_a_rule_on_sets_of_jobs_may_be_combined_with_dominance():
    class TwinsInOrder:
        def dominated(self, node):
            return "a" in node.order and "b" not in node.order

    for seed in range(4, 12):
        project, scenarios, optima = case(seed)
        twinned = Project([Job("a", 0), Job("b", 0), *project.jobs], project.capacities)
        rows = dict(zip(project.ids, scenarios.durations, strict=True))
        given = Scenarios(twinned, rows, scenarios.probabilities)
        result = exact(twinned, given, rules=[TwinsInOrder()], options={"dominance": True})
        assert result.objective == pytest.approx(optima["mean"])


def test_memory_must_be_positive():
    with pytest.raises(InputError, match="megabytes"):
        exact(Project([Job("a", 1)]), 1, options={"megabytes": 0})
