"""Modes in the local searches, in forecasts and under way."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stochsched as ss
from stochsched.instances.mode_table import table_of
from stochsched.objectives.criterion import Criterion
from stochsched.solvers.local.annealing import _SampleWalk
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.mode_lists import ModeLists
from stochsched.solvers.local.mode_moves import mode_moves_of
from stochsched.solvers.local.moves import moves_of
from stochsched.solvers.preparing import prepare
from stochsched.solvers.request import ForecastRequest, SearchRequest
from stochsched.stopping import StoppingRule
from tests.cli.running import run
from tests.reference.features import calendars, case_with, changing_capacities, lags, modes, risks
from tests.reference.modes import feasible_choices
from tests.reference.policies import CLASSES

STORED = Path(__file__).parents[2] / "stored"
QUICK = {"node_limit": 3000, "threads": 1}

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def two_crews():
    """The money pays for one quick way. Only that of "walls", which "roof" follows, helps."""
    jobs = [ss.Job("walls", 10), ss.Job("roof", 4, "walls"), ss.Job("garden", 6)]
    ways = {
        "walls": [
            ss.Mode(ss.Uniform(8, 12)),
            ss.Mode(ss.Uniform(6, 8), {"money": 5}, name="Two crews"),
        ],
        "garden": [ss.Mode(6), ss.Mode(1, {"money": 5})],
    }
    return ss.Project(jobs, modes=ways, nonrenewable={"money": 7}, time_unit="days")


@pytest.mark.parametrize("seed", range(16))
def test_the_kernel_gives_each_choice_its_own_makespans(seed):
    more = (calendars, changing_capacities, lags, risks)
    project = case_with(
        [modes, *(one for k, one in enumerate(more) if seed >> k & 1)], seed
    ).project
    if seed % 5 == 0:
        project = replace(project, forbidden_sets=[list(project.modes)[:2]])
    if seed & 1:
        project = replace(
            project, calendars=replace(project.calendars, resources={"r1": "mon-thu"})
        )
    search = SearchRequest("auto", "auto", None, (), None, 80, "latin", seed, None, 1)
    prepared = prepare(project, None, Criterion(), search, ForecastRequest(1, (), None), False)
    problem, table = prepared.problem(StoppingRule())[0], table_of(project)
    landscape, random = (
        ModeLists(table, mode_moves_of(table, table.means, None)),
        np.random.default_rng(seed),
    )
    leg = _SampleWalk(
        landscape, Budget(problem), moves_of(project, random, True), problem.scenarios
    )
    start = [*range(len(project.jobs)), *table.choice_of({})]
    leg.begin([np.array(start, np.int32)], Budget(problem))
    seen = set()
    for _ in range(25):
        leg.advance(1e9, 1)
        policy = landscape.policy(leg.walk.current)
        assert policy.modes in feasible_choices(project)
        own = np.sort(leg.walk.current_makespans[0, :80])
        assert own == pytest.approx(np.sort(problem.values(policy)), rel=1e-4)
        seen.add(policy.modes)
    assert len(seen) > 1 or len(feasible_choices(project)) < 3


@pytest.mark.parametrize("policy", [*CLASSES, "auto", "lookahead"])
def test_every_class_takes_the_alternative_that_helps(policy):
    found = ss.solve(two_crews(), policy=policy, time_limit=1)
    assert found.policy.modes == {"walls": 2, "garden": 1}
    assert found.validation.mean == pytest.approx(11, abs=0.03)


def test_it_prefers_the_steadier_mode_where_the_means_tie():
    """Beside a sure job of 10, a steady mode ends at 10.1, and the wild one at 12.25 on average."""
    ways = {"a": [ss.Mode(ss.Uniform(0, 19)), ss.Mode(10.1)]}
    project = ss.Project([ss.Job("a", 1), ss.Job("b", 10)], modes=ways)
    assert ss.solve(project, **QUICK).policy.modes == {"a": 2}


def test_what_an_alternative_gains_is_said_everywhere(tmp_path):
    project = two_crews()
    found = ss.solve(project, **QUICK)
    (gain,) = found.outlook.mode_gains
    assert (gain.id, gain.name, gain.uses) == ("walls", "Two crews", {"money": 5})
    assert gain.gain == pytest.approx(3, abs=gain.noise) and gain.noise < 0.02
    assert found.to_json()["nonrenewable"] == {"money": {"used": 5, "limit": 7}}
    ss.write_report(tmp_path / "page.html", project, found)
    assert "saves 3 days" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("law", ["gamma:var=3", "b1", "pert:0.8,1,1.5", "u2"])
def test_changing_a_mode_changes_nothing_else(law):
    project = two_crews().with_durations(law)
    one, other = (project.with_modes({"walls": k, "garden": 1}) for k in (1, 2))
    for method in ("latin", "plain"):
        first, second = (ss.sample(own, 4000, 3, method).durations for own in (one, other))
        assert np.array_equal(first[1:], second[1:])
        assert np.array_equal(first[0].argsort(), second[0].argsort())
        assert second[0].mean() == pytest.approx(other.means[0], abs=0.1)
        policy = ss.EarliestStartPolicy(modes={"walls": 2})
        run = policy.simulate(project, ss.sample(project, 4000, 3, method))
        assert np.array_equal(run.completions[0], second[0])


def test_a_policy_is_one_for_the_project_in_its_modes():
    project, policy = two_crews(), ss.EarliestStartPolicy(modes={"walls": 2})
    whole, fixed = (ss.evaluate(one, policy) for one in (project, project.with_modes({"walls": 2})))
    assert whole.validation == fixed.validation
    with pytest.raises(ss.InputError, match="fixed in mode 1, not 2"):
        ss.evaluate(project.with_modes({"walls": 1}), policy)
    with pytest.raises(ss.InputError, match="has no mode 3"):
        ss.evaluate(project, ss.EarliestStartPolicy(modes={"walls": 3}))
    greedy = ss.evaluate(project, ss.EarliestStartPolicy(modes={"walls": 2, "garden": 2}))
    assert greedy.violation == 'the modes use 10 of "money", whose limit is 7.'


def test_a_job_that_has_begun_keeps_its_mode_and_what_it_has_used():
    project, begun = two_crews(), ss.Actuals({"garden": 0}, now=0.5)
    followed = ss.EarliestStartPolicy(modes={"garden": 2})
    for given in (
        {"progress": replace(begun, modes={"garden": 2})},
        {"progress": begun, "initial": followed},
    ):
        found = ss.solve(project, **given, **QUICK)
        assert found.policy.modes == {"walls": 1, "garden": 2}
        assert found.validation.mean == pytest.approx(14.5, abs=0.05)
    unknown = ss.solve(project, progress=begun, **QUICK)
    assert unknown.policy.modes == {"walls": 2, "garden": 1}
    assert any("in which mode" in note for note in unknown.notes)
    departed = ss.evaluate(project, unknown.policy, progress=replace(begun, modes={"garden": 2}))
    assert "whose limit is 7" in departed.violation


def test_one_more_unit_may_pay_through_another_mode():
    ways = {"a": [ss.Mode(10, {"crew": 1}), ss.Mode(ss.Uniform(3, 5), {"crew": 2})]}
    jobs = [ss.Job("a", 10), ss.Job("b", 1, crew=1)]
    found = ss.solve(ss.Project(jobs, {"crew": 1}, modes=ways), what_if=True, time_limit=2)
    assert found.capacity_gains["crew"].gain == pytest.approx(6, abs=0.05)


def test_what_takes_one_mode_says_so():
    project = two_crews()
    given = ss.Scenarios(project, {"walls": [3, 4]})
    for refused in (
        lambda: ss.solve(project, scenarios=given),
        lambda: ss.Environment(project),
        lambda: ss.Evaluator(project, "es", 8),
        lambda: ss.q_bound(project),
        lambda: ss.all_scenarios(project),
    ):
        with pytest.raises(ss.InputError, match="mode"):
            refused()


def test_a_stored_policy_with_modes_and_dates_still_means_the_same(tmp_path):
    path = STORED / "policies_v3" / "es.json"
    policy = ss.load_policy(path, project := two_crews())
    assert policy.simulate(project).completions[:, 0].tolist() == [7, 12.5, 7]
    policy.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(path.read_text())


def test_lookahead_measures_its_gain_in_the_modes_that_it_takes():
    slow, quick = (
        ss.Mode(ss.Uniform(100, 900), {"crew": 1, "m": 3}),
        ss.Mode(ss.Uniform(1, 9), {"crew": 1}),
    )
    project = ss.Project(
        [ss.Job(k, 1) for k in "abc"],
        {"crew": 1},
        modes=dict.fromkeys("abc", (slow, quick)),
        nonrenewable={"m": 4},
    )
    found = ss.solve(project, policy="lookahead", options={"rollouts": 32}, validate=200, **QUICK)
    assert found.policy.modes == dict.fromkeys("abc", 2)
    assert found.validation.mean == pytest.approx(15, abs=1)


def test_a_maximum_lag_is_no_reason_to_simulate_first_modes_that_exceed_a_limit():
    ways = [ss.Mode(ss.Uniform(1, 3), {"m": 3}), ss.Mode(ss.Uniform(2, 4), {"m": 1})]
    project = ss.Project(
        [ss.Job("a", ss.Uniform(1, 3)), ss.Job("b", 2)],
        lags=[ss.Lag("a", "b", 0, 4)],
        modes={"b": ways},
        nonrenewable={"m": 2},
    )
    assert ss.solve(project, **QUICK).policy.modes == {"b": 2}


def test_after_a_task_began_in_a_dearer_mode_the_others_are_chosen_afresh():
    ways = [ss.Mode(4), ss.Mode(2, {"m": 3})]
    jobs = [ss.Job("a", 4), ss.Job("b", 4), ss.Job("c", 4, "b")]
    project = ss.Project(jobs, modes=dict.fromkeys("abc", ways), nonrenewable={"m": 6})
    planned = ss.solve(project, **QUICK).policy
    assert planned.modes == {"a": 1, "b": 2, "c": 2}
    progress = ss.Actuals({"a": 0, "b": 0}, now=1, modes={"a": 2})
    found = ss.solve(project, initial=planned, progress=progress, **QUICK)
    assert (found.policy.modes, found.objective) == ({"a": 2, "b": 2, "c": 1}, 6)
    assert any("afresh" in note for note in found.notes)


def test_next_and_the_worst_case_say_how_to_do_a_task():
    ways = [
        ss.Mode(ss.Uniform(4, 6), name="By hand"),
        ss.Mode(ss.Uniform(1, 3), {"m": 3}, name="Digger"),
    ]
    ss.write(ss.Project([ss.Job("dig", 4)], modes={"dig": ways}, nonrenewable={"m": 3}), "p.json")
    text = run("worst-case", "p.json", "--node-limit", "100", "--out", "policy.json").out
    assert "  dig: Digger\n" in text and "3 of m" in text and "first modes" not in text
    assert "Start now:\n  dig: Digger\n" in run("next", "p.json", "policy.json").out


def test_markov_says_that_its_proof_leaves_out_the_choice_of_modes():
    project = ss.generate_progen(8, modes=2, nonrenewable=1, seed=1, durations="exp")
    found = ss.solve(project, policy="markov", node_limit=5000, validate=64)
    assert found.status == "feasible" and any("best for its modes" in n for n in found.notes)
