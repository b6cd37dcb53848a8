import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import run

ROOT = Path(__file__).parents[2]
SMALL = (ROOT / "tests" / "stored" / "small.sm").read_text()
SOLVE = ("solve", "--policy", "job-based", "--threads", 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.sm").write_text(SMALL)
    shutil.copy(ROOT / "tests" / "stored" / "policies_v1" / "es.json", "es.json")


def edited(old, new):
    assert SMALL.count(old) == 1
    return SMALL.replace(old, new)


def test_a_saved_policy_evaluates_to_the_same_forecast():
    solved = run(*SOLVE, "small.sm", "--out", "policy.json", "--json")
    answer = solved.json
    assert (solved.status, answer["status"]) == (0, "optimal")
    assert answer["objective"] == pytest.approx(9, abs=0.05) and answer["gap"] == 0
    assert (1 - 1e-5) * answer["objective"] <= answer["lower_bound"] <= answer["objective"]
    assert answer["policy"] == json.loads(Path("policy.json").read_text())
    assert set(answer["validation"]["quantiles"]) == {"0.5", "0.8", "0.95"}
    Path("answer.json").write_text(solved.out)
    for name in ("policy.json", "answer.json"):
        evaluated = run("evaluate", "small.sm", name, "--json").json
        assert evaluated["feasible"] and evaluated.items() >= answer["validation"].items()


def test_the_summary_says_what_is_proved_and_assumed():
    text = run(*SOLVE, "small.sm").out
    assert all(part in text for part in ("proved optimal", "P95", "gamma:var=3", "time limit"))


def test_a_scenario_file_is_the_sample():
    Path("seen.csv").write_text("2,4\n1,1\n5,3\n")
    given = ("--scenario-file", "seen.csv", "--json")
    assert run(*SOLVE, "small.sm", *given).json["objective"] == 7
    evaluated = run("evaluate", "small.sm", "es.json", *given).json
    assert (evaluated["scenarios"], evaluated["mean"]) == (2, 7)


def test_an_unbounded_interval_is_null():
    answer = run("evaluate", "small.sm", "es.json", "--validate", 1, "--json").json
    assert answer["mean_ci"] == [0, None]


def test_info_and_convert_keep_the_facts():
    for name in ("small.sm", "copy.json", "copy.rcp", "copy.sm"):
        if name != "small.sm":
            assert run("convert", "small.sm", name, "--json").json["out"] == name
        facts = run("info", name, "--forbidden-sets", "--json").json
        wanted = ("jobs", "resources", "critical_path", "forbidden_sets", "warnings")
        assert [facts[key] for key in wanted] == [5, 2, 7, 2, []]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited("4        1          1           5", "4        1          1           2"), "cycle"),
        (edited("4        1          1           5", "4        1          1           9"), "9"),
        (edited("  3      1     2 ", "  2      1     2 "), "2"),
        (edited("  3      1     2 ", "  3      1    -2 "), "negative"),
        (edited("  3      1     2 ", "  3      1   nan "), "nan"),
        (SMALL[: SMALL.index("  4      1     4")], "end"),
        (edited("sink ):  5", "sink ):  6"), "6"),
        (edited("   2        1          1", "   2        3          1"), "mode"),
        (edited(":  0   N", ":  1   N"), "3 demands"),
    ],
    ids="cycle unknown repeated negative nan truncated header modes non-renewable".split(),  # noqa: SIM905
)
def test_a_bad_project_gets_one_message_with_file_and_line(text, message):
    Path("bad.sm").write_text(text)
    for command in (["solve"], ["info"], ["evaluate", "es.json"], ["convert", "out.json"]):
        ran = run(command[0], "bad.sm", *command[1:], "--json")
        assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
        assert ran.err.startswith("Error: bad.sm, line") and message in ran.err.split(":", 2)[2]


@pytest.mark.parametrize(
    "arguments",
    [
        "solve missing.sm",
        "solve .",
        "solve small.sm --out small.sm",
        "solve small.sm --out nowhere/policy.json",
        "solve small.sm --time-limit soon",
        "solve small.sm --time-limit nan",
        "solve small.sm --durations gamma",
        "solve small.sm --objective quantile:95",
        "solve small.sm --capacity crew",
        "solve small.sm --unknown-flag",
        "evaluate small.sm small.sm",
        "evaluate small.sm es.json --validate 0",
        "evaluate small.sm es.json --seed -1",
        "info small.sm --forbidden-sets --time-limit nan",
        "convert small.sm small.sm",
        "convert small.sm out.pdf",
    ],
)
def test_bad_usage_exits_with_2(arguments):
    ran = run(*arguments.split(), "--json")
    assert (ran.status, ran.out, Path("small.sm").read_text()) == (2, "", SMALL)
    assert "Error" in ran.err


def test_a_policy_for_another_project_is_refused():
    run(*SOLVE, "small.sm", "--out", "policy.json")
    Path("other.sm").write_text(edited("3        1          1           5", "3   1   1   4"))
    ran = run("evaluate", "other.sm", "policy.json")
    assert ran.status == 2 and "policy.json, line" in ran.err and "another project" in ran.err


def test_what_is_infeasible_exits_with_1():
    Path("tight.sm").write_text(edited("    2   12", "    1   12"))
    ran = run(*SOLVE, "tight.sm", "--json", "--out", "policy.json")
    assert (ran.status, ran.json["status"], Path("policy.json").exists()) == (
        1,
        "infeasible",
        False,
    )
    assert 'job "2"' in ran.json["notes"][0]
    Path("none.json").write_text('{"format": 1, "class": "es", "waits": []}')
    ran = run("evaluate", "small.sm", "none.json", "--json")
    assert (ran.status, ran.json["feasible"]) == (1, False)


def test_an_interrupt_exits_with_130_and_saves_the_best_policy():
    Path("press.py").write_text(
        "import signal\n"
        "class Press:\n"
        "    def on_progress(self, progress):\n"
        "        if not vars(self):\n"
        "            self.pressed = signal.raise_signal(signal.SIGINT)\n"
    )
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    ran = run(*SOLVE, "small.sm", "--rule", "press.py:Press", "--out", "policy.json", "--json")
    signal.signal(signal.SIGINT, before)
    assert (ran.status, ran.json["stopped"]) == (130, "interrupted")
    assert run("evaluate", "small.sm", "policy.json").status == 0


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], {"numpy", "numba", "scipy", "rich"}),
        (
            [*SOLVE[:3], "tests/stored/small.sm"],
            {"ortools", "scipy.stats", "scipy.optimize", "matplotlib", "networkx", "rich"},
        ),
    ],
)
def test_heavy_libraries_stay_off_the_short_paths(arguments, heavy):
    command = [sys.executable, "-X", "importtime", "-m", "stochsched", *arguments]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported and not imported & heavy
