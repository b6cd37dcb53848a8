"""Planned starts: in every simulator, against a linear program, and as users get them."""

import csv
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from matplotlib.figure import Figure

import stochsched as ss
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.simulation.fast_paths.steps import in_project_times, times_for
from tests.cli.running import run
from tests.reference.features import (
    calendars,
    case_with,
    changing_capacities,
    lags,
    progress,
    risks,
)
from tests.reference.planned_starts import instability, least_instability
from tests.reference.policies import CLASSES, some_policy, with_lags
from tests.reference.projects import random_project, random_scenarios

TWO = ss.Project([ss.Job("dig", ss.Uniform(2, 6)), ss.Job("pour", 3, after="dig")])
FREE = ss.EarliestStartPolicy()

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.parametrize("policy_class", CLASSES)
@pytest.mark.parametrize("seed", range(4))
def test_no_job_starts_early_and_the_fast_path_is_the_event_simulator(policy_class, seed):
    features = [(), (lags,), (calendars, lags), (calendars, changing_capacities)][seed]
    project, random = case_with(features, seed).project, np.random.default_rng(seed)
    starts = {id: float(random.integers(0, 30)) / 2 for id in project.ids[1:]}
    policy = replace(some_policy(project, policy_class, seed), starts=starts)
    sample = ss.sample(project, 80, seed)
    fast, slow = policy.simulate(project, sample), times_for(padded(sample.durations, np.float64))
    in_project_times(project, policy.simulator(project).fill, True)(slow)
    assert fast.starts == pytest.approx(slow.starts, abs=1e-9)
    assert (fast.starts[1:] >= np.array(list(starts.values()))[:, None] - 1e-9).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_dates_are_within_a_percent_of_the_linear_programs(seed):
    project = with_lags(random_project(seed, jobs=9), seed)
    project = replace(project, weights={id: 1 + k % 4 for k, id in enumerate(project.ids)})
    policy, sample = some_policy(project, "es", seed), random_scenarios(project, seed, 40)
    deadline = (0.8, 1.0, 1.1, 1.2)[seed % 4] * policy.simulate(project, sample).makespans.mean()
    found = ss.baseline(project, policy, deadline, scenarios=sample, validate=10)
    assert found.late_weight == pytest.approx(10 * np.mean(list(project.weights.values())))
    ours = instability(project, found.policy, sample, deadline, found.late_weight)
    least = least_instability(project, policy, sample, deadline, found.late_weight)
    assert least - 1e-6 <= ours <= 1.01 * least and found.objective == pytest.approx(ours)


def test_the_figures_have_their_closed_forms():
    """Past 5 a later date costs ten times what it gains. "pour" then slips by 1/8 on average."""
    found = ss.baseline(TWO, FREE, 8)
    (dig, pour), (low, high) = found.tasks, found.instability_ci
    assert (dig.start, dig.chance, dig.slip) == (0, 1, 0)
    assert (pour.start, pour.buffer) == pytest.approx((5, 1), abs=0.01)
    assert (pour.chance, pour.slip, found.chance) == pytest.approx((0.75, 0.125, 0.75), abs=0.01)
    assert low < 11 / 8 < high
    assert ss.baseline(TWO, FREE, 8, late_weight=0).instability == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("policy_class", CLASSES)
def test_in_every_class_they_beat_the_mean_starts_under_calendars_risks_and_progress(policy_class):
    project, so_far = case_with([calendars, risks, progress], 3)
    policy = some_policy(project, policy_class, 3)
    undated = ss.assess_risk(project, policy, progress=so_far, scenarios=500)
    deadline = 1.3 * ss.evaluate(project, policy, progress=so_far, validate=500).validation.mean
    found = ss.baseline(project, policy, deadline, progress=so_far, scenarios=256, validate=2000)
    assert found.starts.keys().isdisjoint(so_far.started) and min(found.starts.values()) >= 0.5
    medians = {job.id: job.start[1] for job in undated.jobs if job.id in found.starts}
    usual = ss.evaluate(project, replace(policy, starts=medians), progress=so_far, validate=2000)
    late = found.late_weight * np.maximum(usual.validation.makespans - deadline, 0)
    assert found.instability < 0.9 * (usual.outlook.slips + late).mean()


def test_other_waits_keep_a_wild_job_from_shaking_the_others():
    jobs = [ss.Job("wild", ss.Uniform(0, 10), crew=1), *(ss.Job(id, 2, crew=1) for id in "abc")]
    project = ss.Project(jobs, {"crew": 1})
    first = ss.EarliestStartPolicy([("a", "wild"), ("b", "a"), ("c", "b")])
    kept, changed = (
        ss.baseline(project, first, 14, change_waits=change, time_limit=2)
        for change in (False, True)
    )
    assert kept.policy.waits == first.waits and kept.instability > 2.5
    assert changed.evaluation.feasible and max(changed.starts, key=changed.starts.get) == "wild"
    assert changed.instability == pytest.approx(2, abs=0.15)


def test_a_later_deadline_buys_stability():
    found = ss.baseline(TWO, FREE, 8, validate=2000)
    values = [one.instability for one in found.by_deadline]
    assert values == sorted(values, reverse=True) and values[0] > 5 and values[-1] < 0.01
    ss.plot_stability(axis := Figure().add_subplot(), found)
    assert list(axis.lines[0].get_xdata()) == [one.deadline for one in found.by_deadline]


def test_a_deadline_that_can_hardly_be_met_gets_dates_and_a_warning():
    found = ss.baseline(TWO, FREE, 1)
    assert found.chance == 0 and len(found.starts) == 2 and "hardly" in found.warnings[0]
    careless = ss.baseline(TWO, FREE, 8, late_weight=0.01)
    assert "lowers the chance" in careless.warnings[0]


def test_what_cannot_keep_dates_is_refused_with_the_way_out():
    limited = replace(TWO, lags=[ss.Lag("dig", "pour", 0, 9)])
    for cause, refused in {
        "keeps to no dates": lambda: ss.baseline(TWO, ss.DynamicPolicy(min), 8),
        "maximum time lag": lambda: ss.baseline(limited, FREE, 8),
        "takes an es policy": lambda: ss.baseline(
            TWO, ss.JobBasedPolicy(TWO.ids), 8, change_waits=True
        ),
        "late weight": lambda: ss.baseline(TWO, FREE, 8, late_weight=-1),
        "not feasible": lambda: ss.baseline(TWO, ss.EarliestStartPolicy([("dig", "pour")]), 8),
    }.items():
        with pytest.raises(ss.InputError, match=cause):
            refused()


def test_the_dates_go_through_every_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = replace(TWO, time_unit="days").with_calendar("2027-03-01")
    ss.write(project, "plan.json")
    ss.JobBasedPolicy(TWO.ids).save("policy.json")
    files = ("--out", "dated.json", "--export", "dates.csv", "--report", "page.html")
    found = run(
        "baseline", "plan.json", "policy.json", "--deadline", "2027-03-10", *files, "--json"
    ).json
    assert found["starts"] == found["policy"]["starts"] == {"dig": 0, "pour": 5}
    assert found["policy"]["format"] == 3 and found["chance"] == pytest.approx(0.75, abs=0.01)
    with open("dates.csv", encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[1]
    assert (row["planned start"], row["buffer (days)"]) == ("2027-03-08", "1")
    assert "What a later deadline buys" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert run("evaluate", "plan.json", "dated.json", "--json").json["mean"] == found["mean"]
    (tmp_path / "done.csv").write_text("id,started,finished\ndig,2027-03-01,2027-03-03\n")
    advice = run("next", "plan.json", "dated.json", "--progress", "done.csv", "--json").json
    assert (advice["start_now"], advice["next_time"]) == ([], 5)
    assert run("convert", "plan.json", "booked.json", "--policy", "dated.json").status == 0
    assert ss.read("booked.json").calendars.release["pour"].date() == date(2027, 3, 8)


def test_without_a_task_to_date_it_says_so():
    begun = ss.Project([ss.Job("a", ss.Uniform(2, 6))]), ss.Actuals({"a": 0}, now=1)
    for project, so_far in (begun, (ss.Project([]), None)):
        with pytest.raises(ss.InputError, match="no starts to plan"):
            ss.baseline(project, ss.EarliestStartPolicy(), 9, progress=so_far)


def test_convert_takes_the_start_that_the_dates_were_planned_from():
    ss.write(ss.Project([ss.Job("a", 2), ss.Job("b", 3, "a")]), "p.json")
    ss.EarliestStartPolicy(starts={"b": 4}).save("dated.json")
    given = ("convert", "p.json", "out.json", "--policy", "dated.json")
    assert "--start" in run(*given).err
    assert not run(*given, "--start", "2027-03-01").err
    assert ss.read("out.json").calendars.release["b"].date() == date(2027, 3, 5)


@pytest.mark.parametrize("seed", range(3))
def test_no_date_lies_a_rounding_error_after_the_start(seed):
    project = ss.generate_progen(12, seed=seed)
    policy = ss.solve(project, policy="es", node_limit=50, validate=1).policy
    found = ss.baseline(project, policy, 1.6 * project.critical_path, validate=64)
    assert min(task.start for task in found.tasks) == 0
