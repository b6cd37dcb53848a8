"""The default exact searches under minimum lags and release dates, against brute force."""

from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from tests.reference import brute_force, mid_sized
from tests.reference.events import overloads
from tests.reference.lags import with_minimum_lags
from tests.reference.projects import OBJECTIVES, random_project, random_scenarios
from tests.solvers.exact.test_waiting import PROJECTS, contested_project, solve

CLASSES = ["es", "linear", "preselective", "job-based"]
NO_HEURISTICS = {"initial_solution": False}


@pytest.mark.parametrize("name", CLASSES)
def test_each_class_equals_brute_force_under_lags(name):
    for seed in range(4 * PROJECTS):
        project = with_minimum_lags(contested_project(seed, jobs=5 + seed % 2), seed, 2 + seed % 3)
        scenarios, objective = random_scenarios(project, seed), OBJECTIVES[max(0, seed % 7 - 2)]
        best = brute_force.optimum(project, scenarios, name, objective)
        options = {"initial_solution": seed % 5 == 1}
        result = solve(project, name, scenarios=scenarios, objective=objective, options=options)
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(best, rel=1e-5), seed
        assert result.lower_bound <= best + 1e-12, seed
        unseen = np.random.default_rng(seed).exponential(1, (len(project.jobs), 8)) ** 3
        starts, ends, _ = result.policy.simulate(project, ss.Scenarios(project, unseen))
        assert not any(overloads(project, starts[:, k], ends[:, k]) for k in range(8)), seed


def with_a_job_for_each_lag(project):
    """A lag from a finish is a job that holds nothing, for all classes but `job-based`."""
    timers = [ss.Job(f"lag {k}", lag.minimum, lag.before) for k, lag in enumerate(project.lags)]
    jobs = [
        replace(
            job,
            after=[
                *job.after,
                *(t.id for t, lag in zip(timers, project.lags, strict=True) if lag.after == job.id),
            ],
        )
        for job in project.jobs
    ]
    return replace(project, jobs=[*jobs, *timers], lags=())


@pytest.mark.parametrize("name", CLASSES[:3])
def test_in_deeper_trees_a_lag_costs_what_a_job_in_its_place_does(name):
    for seed in range(0, 16, 2):
        project, scenarios, objective = mid_sized.case(seed)
        lags = [replace(lag, anchor="finish") for lag in with_minimum_lags(project, seed, 4).lags]
        lagged = replace(project, lags=lags)
        plain = with_a_job_for_each_lag(lagged)
        lengths = np.repeat([[lag.minimum] for lag in lags], len(scenarios), axis=1)
        samples = scenarios.durations, np.vstack([scenarios.durations, lengths])
        own, other = (
            solve(
                one,
                name,
                scenarios=ss.Scenarios(one, sample),
                objective=objective,
                options=NO_HEURISTICS,
            )
            for one, sample in zip((lagged, plain), samples, strict=True)
        )
        assert (own.status, other.status) == ("optimal", "optimal"), seed
        assert own.objective == pytest.approx(other.objective, rel=1e-5), seed


@pytest.mark.parametrize("name", CLASSES)
def test_a_release_date_costs_what_a_lag_from_the_beginning_does(name):
    """3 March 2027 is the third working day, and Saturday the 6th follows the fifth."""
    dates = {"j1": ("2027-03-03", 2), "j3": ("2027-03-06", 5), "j4": ("2027-03-09", 6)}
    for seed in range(PROJECTS):
        project = replace(random_project(seed, jobs=5), time_unit="days")
        durations = random_scenarios(project, seed).durations
        begun = [ss.Job("begin", 0), *project.jobs]
        lags = [ss.Lag("begin", id, time) for id, (_, time) in dates.items()]
        lagged = replace(project, jobs=begun, lags=lags)
        best = brute_force.optimum(
            lagged, ss.Scenarios(lagged, np.vstack([0 * durations[0], durations])), name
        )
        release = ss.Calendars(release={id: day for id, (day, _) in dates.items()})
        dated = replace(project.with_calendar("2027-03-01"), calendars=release)
        options = {"initial_solution": seed % 3 == 0}
        result = solve(dated, name, scenarios=ss.Scenarios(dated, durations), options=options)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5)), seed


@pytest.mark.parametrize("name", CLASSES)
def test_a_milestone_that_is_released_on_monday_misses_fridays_deadline(name):
    jobs = [ss.Job("a", 2, crew=1), ss.Job("b", 3, crew=1), ss.Job("m", 0, ["a"])]
    project = ss.Project(jobs, {"crew": 1}, time_unit="days").with_calendar("2027-03-01")
    project = replace(project, calendars=ss.Calendars(release={"m": "2027-03-08"}))
    result = solve(project, name, objective="late:5", scenarios=ss.sample(project, 2))
    assert (result.status, result.objective) == ("optimal", 1)


@pytest.mark.parametrize("name", CLASSES)
def test_a_lag_that_never_binds_changes_no_optimum(name):
    for seed, best in list(mid_sized.optima(name).items())[::6]:
        project, scenarios, objective = mid_sized.case(seed)
        job = next(job for job in project.jobs if job.after)
        idle = replace(project, lags=[ss.Lag(job.after[0], job.id, 0)])
        given = {"scenarios": ss.Scenarios(idle, scenarios.durations), "objective": objective}
        result = solve(idle, name, options=NO_HEURISTICS, **given)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5)), seed


def test_the_options_of_the_algorithm_that_took_lags_before_still_choose_it():
    project = with_minimum_lags(random_project(1, jobs=6), 1)
    result = solve(project, "job-based", node_limit=50, options={"plans": False})
    assert result.algorithm == "local-search"


def test_a_proof_that_the_calendar_undoes_is_explained():
    """Job z takes no time here, but cannot start on Friday evening."""
    jobs = [ss.Job("a", 2, crew=1), ss.Job("b", 3, crew=1), ss.Job("z", 1, ["a", "b"], crew=1)]
    project = ss.Project(jobs, {"crew": 1}, time_unit="days").with_calendar("2027-03-01")
    project = replace(project, calendars=ss.Calendars(release={"b": "2027-03-02"}))
    sample = ss.Scenarios(project, {"z": [0]})
    result = solve(project, "job-based", objective="late:5", scenarios=sample)
    assert (result.status, result.objective) == ("feasible", 1)
    assert "best in working time" in " ".join(result.notes)


class SameTimes:
    """It notes whether the tree's times at each node are those of the policy of its waits."""

    beside_built_in = True

    def __init__(self):
        self.verdicts = []

    def dominated(self, node):
        own = ss.PreselectivePolicy(node.waits).simulate(node.project, node.scenarios).completions
        self.verdicts.append(np.allclose(own, node.completions, rtol=1e-5, atol=1e-5))
        return False


@pytest.mark.parametrize("name", CLASSES[:3])
def test_the_tree_has_the_simulators_times_at_every_node(name):
    rule = SameTimes()
    for seed in range(0, 6, 2):
        project, sample, _ = mid_sized.case(seed)
        release = ss.Calendars(release=dict.fromkeys(project.ids[1::4], "2027-03-05"))
        project = replace(with_minimum_lags(project, seed, 4), time_unit="days")
        project = replace(project.with_calendar("2027-03-01"), calendars=release)
        given = {"scenarios": ss.Scenarios(project, sample.durations), "options": NO_HEURISTICS}
        ss.solve(project, policy=name, rules=[rule], node_limit=100, threads=1, validate=1, **given)
    assert len(rule.verdicts) > 20 and all(rule.verdicts)
