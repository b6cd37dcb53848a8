"""Users' code, options, seeds and objectives as axes."""

import csv
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pandas
import pytest

import stochsched as ss
from stochsched.comparison import comparing
from stochsched.comparison.fingerprints import Fingerprint
from stochsched.comparison.instances import gather
from stochsched.comparison.outcome import Comparison
from stochsched.comparison.parameters import parameters_of
from stochsched.comparison.results import Run
from stochsched.comparison.summary import summary_lines
from stochsched.comparison.variants import Variant
from tests.cli.running import run
from tests.comparison.watching import ROOT

STORED = ROOT / "tests" / "stored"
RULES = """
import stochsched as ss

class NotTooLong:
    def bound(self, node):
        return node.completions.max(axis=0).mean() + 1e-9 * node.depth

def last(state):
    return state.eligible[-1]

policy = ss.DynamicPolicy(last)
"""
SMALL = {"node_limit": 5000, "scenarios": 16, "validate": 100}
PROJECTS = [ss.generate_progen(8, resource_strength=0.2, seed=seed, name="p") for seed in (1, 2)]


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(comparing, "plot_comparison", lambda *arguments: None)


class Idle:
    def dominated(self, node):
        return False


class Total:
    def of_completions(self, completions, probabilities):
        return completions.sum(axis=0).mean()


def earliest(state):
    return state.eligible[0]


def test_each_run_is_what_solve_or_evaluate_gives(tmp_path):
    axes = {
        "policy": {"a": "job-based", "mine": ss.DynamicPolicy(earliest)},
        "algorithm": "jbp-pt",
        "objective": ["mean", Total()],
        "seed": [1, 2],
        "options": {"left-shift": [True, False]},
        "rules": {"none": [], "idle": [Idle]},
    }
    found = ss.compare(PROJECTS, out=tmp_path, workers=1, **axes, **SMALL)
    assert found.instances == ("p", "p (2)") and len(found.runs) == 2 * 2 * 2 * (4 + 1)
    for one in found.runs:
        project = PROJECTS[found.instances.index(one.instance)]
        goal = {"objective": Total() if one.objective_name == "Total" else "mean", "seed": one.seed}
        if one.policy == "mine":
            alone = ss.evaluate(project, axes["policy"]["mine"], scenarios=100, **goal)
        else:
            own = {
                "options": dict(one.variant.options),
                "rules": [Idle()] * bool(one.variant.rules),
            }
            alone = ss.solve(project, algorithm="jbp-pt", **own, **goal, **SMALL)
            assert one.nodes == alone.nodes
            assert one.rule_calls == (alone.pruning["Idle"].calls if one.variant.rules else None)
        assert one.validation_objective == pytest.approx(alone.validation.objective)
    lines = []
    again = ss.compare(PROJECTS, out=tmp_path, progress=lines.append, **axes, **SMALL)
    assert again.runs == found.runs == ss.load_comparison(tmp_path).runs
    assert lines == ["Runs to make: 0. Already stored: 40."]
    frame, written = found.to_pandas(), pandas.read_csv(tmp_path / "results.csv")
    assert list(frame) == list(written) and np.allclose(frame.objective, written.objective)
    assert "with idle: Idle" in (tmp_path / "summary.md").read_text()
    assert (tmp_path / "summary.tex").read_text() == found.to_latex()
    with pytest.raises(ss.InputError, match=r'"idle" has changed'):
        ss.compare(
            PROJECTS, out=tmp_path, **axes | {"rules": {"none": [], "idle": Idle()}}, **SMALL
        )


def test_one_command_with_files_grows_and_notices_a_changed_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Mine.py").write_text(RULES)
    shutil.copytree(STORED / "comparison_v1", "out")
    before = ss.load_comparison("out").runs[:4]
    command = ["compare", STORED / "small.rcp", STORED / "small.sm", "--out", "out", "--workers", 1]
    command += ["--policy", "job-based,es,Mine.py:last", "--node-limit", 1000, "--scenarios", 32]
    command += [
        "--validate",
        500,
        "--seed",
        "3,0",
        "--rule",
        "none",
        "--rule",
        "Mine.py:NotTooLong",
    ]
    command += ["--rule", "Mine.py:policy"]
    ran = run(*map(str, command))
    assert ran.status == 0 and "Runs to make: 20. Already stored: 4." in ran.err
    after = ss.load_comparison("out").runs
    assert set(before) < set(after) and not any(one.failed for one in after)
    with open("out/results.csv", newline="") as file:
        assert {row["rules"] for row in csv.DictReader(file)} == {"none", "Mine.py:NotTooLong"}
    (tmp_path / "Mine.py").write_text(RULES.replace("-1", "0"))
    ran = run(*map(str, command))
    assert ran.status == 2 and "has changed" in ran.err


def test_the_second_format_opens():
    found = ss.load_comparison(STORED / "comparison_v2")
    assert not found.missing and {(r.seed, r.rules) for r in found.runs} == {
        (seed, rules) for seed in (1, 2) for rules in ("none", "mine.py:NotTooLong")
    }


def test_an_objects_digest_is_the_same_in_another_session_and_changes_with_it():
    script = "\n" * 3 + "LIMIT = {'a', 'b', 'c'}\ndef helper(): return LIMIT\n"
    script += "class Rule:\n  def __init__(self): self.k = [2]\n"
    script += "  def bound(self, node): return helper()\n"

    def digest(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return Fingerprint(names["Rule"]()).digest

    shown = "from stochsched.comparison.fingerprints import *; print(Fingerprint(Rule()).digest)"
    other = subprocess.run(
        [sys.executable, "-c", script.strip() + "\n" + shown],
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert other.stdout.strip() == digest(script)
    edits = [("'c'", "'d'"), ("[2]", "[3]"), ("return helper()", "return 1")]
    assert len({digest(script), *(digest(script.replace(*edit)) for edit in edits)}) == 4


def test_a_pattern_picks_members_of_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "j30.zip", "w") as packed:
        for name in ("set/j301_1.sm", "set/j301_10.sm", "set/J302_1.SM"):
            packed.writestr(name, "x")
    found = gather([tmp_path / "j30.zip/j30*_1.sm"], print)
    assert [place.name for place in found] == ["j301_1.sm", "J302_1.SM"]
    with pytest.raises(ss.InputError, match="no instance file matches"):
        gather([tmp_path / "j30.zip/j60*"], print)


def test_names_give_psplibs_parameters():
    assert parameters_of("j3013_4.sm") == {"nc": 1.5, "rf": 1.0, "rs": 0.2}
    assert parameters_of("a/j12060_10.sm") == {"nc": 2.1, "rf": 1.0, "rs": 0.5}
    assert parameters_of("j10_nc1.5_rf0.5_rs0.2_1.json") == {"nc": 1.5, "rf": 0.5, "rs": 0.2}
    assert parameters_of("j3049_1.sm") == parameters_of("house.csv") == {}


def test_seeds_are_averaged_effort_is_paired_and_labels_stay_text(tmp_path):
    label, runs = "<b>|$x_1$ & 5%", []
    for name, nodes in (("j301_1.sm", (100, 50)), ("j302_1.sm", (80, 10))):
        for rules, count in zip((None, label), nodes, strict=True):
            for seed in (1, 2):
                one = Run(name, "es", "auto", None, "optimal", 1, 1, 1, 10 * seed, 1.0, count)
                runs.append(replace(one, asked=Variant("es", "auto", None, rules=rules, seed=seed)))
    variants = tuple(dict.fromkeys(one.variant for one in runs))
    found = Comparison(
        tmp_path, {"search": {}, "reading": {}}, ("j301_1.sm", "j302_1.sm"), variants, tuple(runs)
    )
    text = "\n".join(summary_lines(found))
    effort = next(line for line in text.splitlines() if " / es" in line)
    assert "| 0.25 (" in effort and "2/0/0" in effort and "<b>" not in text
    assert next(line for line in text.splitlines() if "strength 0.5" in line).count("15 (2)") == 2
    assert r"\textless{}b\textgreater{}\textbar{}\$x\_1\$ \& 5\% & 2 & 2 & 10 &" in found.to_latex(
        by="rs"
    )
    assert "&lt;b&gt;" in found._repr_html_() and "<b>|" not in found._repr_html_()


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ({"seed": "1,x"}, "seed"),
        ({"seed": range(10**9)}, "combinations"),
        ({"algorithm": "jbp-pt", "options": {"left-shift": "on,maybe"}}, "on or off"),
        ({"algorithm": "local-search", "rules": {"a": Idle}}, "cannot use rules"),
        ({"policy": [lambda state: None, lambda state: 1]}, "two different things"),
        ({"rules": "absent.py:Rule"}, "no such file"),
    ],
)
def test_what_no_run_could_do_is_refused_at_once(axes, cause, tmp_path):
    with pytest.raises(ss.InputError, match=cause):
        ss.compare(PROJECTS, out=tmp_path / "out", **axes)
    assert not (tmp_path / "out").exists()
