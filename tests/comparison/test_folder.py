"""`comparison_v1` was written by the first release. Never make it again: add another beside it."""

import csv
import shutil

import pytest

import stochsched as ss
from stochsched.comparison import comparing
from tests.comparison.watching import ROOT

STORED = ROOT / "tests" / "stored"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "comparison_v1", tmp_path / "out")


def test_the_first_format_opens_as_its_own_table_says(folder):
    comparison = ss.load_comparison(folder)
    with (folder / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 6 and comparison.settings["search"]["node_limit"] == 1000
    for run, row in zip(comparison.runs, rows, strict=True):
        del row["warnings"]
        assert row == {k: "" if getattr(run, k) is None else str(getattr(run, k)) for k in row}
    first = comparison.runs[0]
    project = ss.read(STORED / first.instance)
    assert ss.load_policy(folder / first.file, project).violation(project) is None


def test_the_first_format_resumes(folder, monkeypatch):
    monkeypatch.setattr(comparing, "plot_comparison", lambda *arguments: None)
    before = ss.load_comparison(folder).runs[:4]
    settings = {"policy": "job-based,es", "node_limit": 1000, "scenarios": 32, "validate": 500}
    files = [STORED / "small.rcp", STORED / "small.sm"]
    assert ss.compare(files, out=folder, **settings).runs == before
    assert "earlier release" not in (folder / "summary.md").read_text()
    ss.compare(files, out=folder, **settings | {"policy": "job-based,es,linear"})
    assert "earlier release, whose searches differ: 4" in (folder / "summary.md").read_text()


@pytest.mark.parametrize("pattern", ["comparison.json", "runs/small_sm_es*"])
@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text.replace('"format": 1', '"format": 4', 1), "newer stochsched"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: '{"format": 1}', "damaged"),
        (lambda text: "[]", "damaged"),
    ],
)
def test_newer_and_damaged_files_are_refused_by_name(folder, pattern, edit, cause):
    (file,) = folder.glob(pattern)
    file.write_text(edit(file.read_text()))
    with pytest.raises(ss.InputError, match=f"{file.name}: .*{cause}"):
        ss.compare(STORED / "small.sm", out=folder)


def test_another_folder_is_no_comparison(tmp_path):
    with pytest.raises(ss.InputError, match="no comparison"):
        ss.load_comparison(tmp_path)
