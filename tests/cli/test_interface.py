"""The names that scripts rely on, and how commands end when something goes wrong."""

import shutil
import signal
from pathlib import Path

import pytest

import stochsched as ss
from stochsched import files
from stochsched.solvers import solving
from stochsched.solvers.catalogue import ALGORITHMS, POLICY_CLASSES
from tests.cli.running import run

STORED = Path(__file__).parents[1] / "stored"
TABLE = """id,name,predecessors,optimistic,likely,pessimistic,crew,crane
A,Dig,,2,3,6,2,
B,Pour,A,4,5,9,3,1
capacity,,,,,,4,1
"""
QUICK = ("--node-limit", 20, "--threads", 1, "--validate", 64)
SOLVE = ("solve", "small.sm", *QUICK)
VALIDATION = {"scenarios", "mean", "mean_ci", "objective", "quantiles"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "small.sm", tmp_path)
    Path("plan.csv").write_text(TABLE)
    Path("none.json").write_text('{"format": 1, "class": "es", "waits": []}')


@pytest.mark.parametrize(
    ("arguments", "fields"),
    [
        (["solve"], {"status", "objective", "lower_bound", "nodes", "seconds", "policy"}),
        (["evaluate", "none.json"], {"feasible", *VALIDATION}),
        (["info"], {"jobs", "resources", "critical_path", "time_unit", "warnings"}),
        (["info", "--forbidden-sets"], {"forbidden_sets"}),
        (["worst-case"], {"worst_case_mean", "estimate", "at_mean", "at_max"}),
    ],
)
def test_json_has_the_promised_fields(arguments, fields):
    ran = run(arguments[0], "plan.csv", *arguments[1:], "--json")
    assert ran.status == 0 and fields <= ran.json.keys()


def test_a_quantile_is_a_scenario_and_jobs_without_a_column_are_nominal():
    Path("given.csv").write_text("A\n4\n1\n3\n2\n")
    given = ("--scenario-file", "given.csv", "--objective", "quantile:0.6", "--json")
    answer = run("solve", "plan.csv", *given).json
    assert answer["objective"] == 3 + 5
    assert answer["validation"].keys() >= VALIDATION
    assert list(answer["validation"]["quantiles"]) == ["0.5", "0.8", "0.95"]


@pytest.mark.parametrize("limit", ["time_limit", "node_limit"])
def test_a_limit_of_zero_still_gives_a_feasible_policy(limit):
    project = ss.read(STORED / "small_orlib.txt")
    for way in [{"policy": c} for c in POLICY_CLASSES] + [{"algorithm": a} for a in ALGORITHMS]:
        result = ss.solve(project, scenarios=16, validate=16, threads=1, **way, **{limit: 0})
        assert ss.evaluate(project, result.policy, scenarios=16).feasible, way


def test_a_search_that_ends_at_its_gap_says_so():
    project = ss.generate_progen(20, resource_strength=0.2, resource_factor=1, seed=1)
    result = ss.solve(project, policy="linear", gap=0.9, node_limit=1000, validate=16, threads=1)
    assert (result.status, result.stopped) == ("feasible", "gap")


def test_an_abrupt_interrupt_in_validation_keeps_the_policy(monkeypatch):
    def press_twice(*arguments):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("stochsched.solvers.validating.Forecaster", press_twice)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    ran = run(*SOLVE, "--out", "policy.json", "--report", "page.html", "--json")
    signal.signal(signal.SIGINT, before)
    assert (ran.status, ran.json["stopped"], ran.json["validation"]) == (130, "interrupted", None)
    assert run("evaluate", "small.sm", "policy.json").status == 0
    assert not Path("page.html").exists()


@pytest.mark.parametrize(
    "arguments", [[*SOLVE, "--out"], ["worst-case", "plan.csv", "--out"], ["convert", "plan.csv"]]
)
def test_an_interrupt_while_writing_leaves_the_old_file(arguments, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr(files.os, "fsync", interrupt)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(*arguments, "none.json").status == 130
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("flag", ["--out", "--report"])
@pytest.mark.parametrize("path", ["missing/file", ".", "small.sm", "plan.csv/file"])
def test_an_unwritable_output_is_refused_before_the_search(flag, path, monkeypatch):
    monkeypatch.setattr(solving, "solve", lambda *a, **k: pytest.fail("the search began"))
    assert run(*SOLVE, flag, path).status == 2


def test_running_out_of_memory_gets_one_message(monkeypatch):
    def exhaust(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr("stochsched.solvers.arguments.sample", exhaust)
    ran = run(*SOLVE, "--json")
    assert (ran.status, ran.out) == (2, "") and "--scenarios" in ran.err
