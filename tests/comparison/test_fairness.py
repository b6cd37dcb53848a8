"""Users' algorithms, factories and rules are timed, flagged and controlled."""

import shutil
import time

import numpy as np
import pytest

import stochsched as ss
from stochsched.comparison import comparing
from tests.comparison.test_axes import PROJECTS, SMALL, STORED, Idle
from tests.solvers.test_own_algorithms import FILE, sampling


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(comparing, "plot_comparison", lambda *arguments: None)


def slow(search):
    time.sleep(0.4)
    search.offer(ss.JobBasedPolicy([search.project.ids[job] for job in search.project.order()]))


def trained(project):
    time.sleep(0.4)
    return ss.BatchPolicy(lambda seen: seen.eligible.argmax(axis=1))


def test_algorithms_and_factories_are_timed_and_flagged_with_what_made_them(tmp_path):
    axes = {"policy": ["job-based", trained], "algorithm": ["priority-rule", slow]}
    found = ss.compare(PROJECTS[0], out=tmp_path, workers=1, time_limit=0.2, validate=50, **axes)
    ours, own, given = found.runs
    assert (own.algorithm, given.policy) == ("slow", "trained") and not own.failed
    assert min(own.seconds, given.seconds) >= 0.4 and own.overran and given.overran
    assert own.lower_bound <= ours.objective and ss.load_comparison(tmp_path).runs == found.runs
    assert all(
        run.numpy == np.__version__ and run.processor and run.seed == 0 for run in found.runs
    )
    summary = (tmp_path / "summary.md").read_text()
    assert "job-based (slow): " in summary.partition("overran")[2] and ours.processor in summary


def test_an_algorithm_from_a_file_is_what_solve_gives_and_its_folder_resumes(tmp_path):
    folder = shutil.copytree(STORED / "comparison_v3", tmp_path / "out")
    (tmp_path / "mine.py").write_text(FILE)
    given = {"node_limit": 40, "scenarios": 16, "validate": 100}
    axes = {"algorithm": f"{tmp_path}/mine.py:sampling", "out": folder, "workers": 1}
    before = ss.load_comparison(folder).runs
    old, new = ss.compare(STORED / "small.sm", seed=[0, 1], **axes, **given).runs
    assert [(run.objective, run.seconds) for run in before] == [(old.objective, old.seconds)]
    same = ss.solve(ss.read(STORED / "small.sm"), algorithm=sampling, seed=1, **given)
    assert (new.objective, new.validation_mean) == (same.objective, same.validation.mean)
    (tmp_path / "mine.py").write_text(FILE + "\n")
    with pytest.raises(ss.InputError, match="has changed"):
        ss.compare(STORED / "small.sm", seed=[0, 1], **axes, **given)


@ss.compiled_rule
def compiled(node):
    return node.depth < 0


def test_only_a_rule_that_gets_the_safe_search_brings_a_control(tmp_path):
    def runs(rules, out):
        given = {"policy": "job-based", "options": {"initial-solution": False}, **SMALL}
        found = ss.compare(PROJECTS[0], rules=rules, out=tmp_path / out, workers=1, **given)
        return {run.rules: run for run in found.runs}

    found = runs({"none": [], "mine": [Idle], "compiled": [compiled]}, "a")
    assert list(found) == ["none", "mine", "compiled", "control"]
    assert found["none"].nodes == found["compiled"].nodes < found["mine"].nodes
    assert found["mine"].nodes == found["control"].nodes and found["compiled"].rule_calls
    assert "job-based with mine: the safe search" in (tmp_path / "a/summary.md").read_text()
    plan = comparing.design_of("job-based", "auto", None, {"rules": {"a": [lambda: compiled]}})
    assert len(plan.variants) == 1
