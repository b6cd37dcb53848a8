"""The report as a client gets it."""

import re
from html import unescape
from importlib.resources import files
from pathlib import Path

import pytest

import stochsched as ss
from stochsched.report.for_clients import without_flags
from tests.cli.running import run
from tests.report.browser import chromium, measured
from tests.shared_data import shared

EXAMPLES = files("stochsched") / "examples"
BRIDGE = [EXAMPLES / "footbridge-2.xer", "--risks", EXAMPLES / "footbridge-risks.csv"]

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def text_of(path):
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2].partition("<script>")[0]
    return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("It is slow. Give --validate 5 for all. That is so.", "It is slow. That is so."),
        ("P80 is May (--durations empirical). It is later.", "P80 is May. It is later."),
        ('Tasks (1: "a --b. C") wait. --links x gives it.', 'Tasks (1: "a --b. C") wait.'),
        ("The file a--b.xer has 2.5 days.", "The file a--b.xer has 2.5 days."),
    ],
)
def test_only_the_sentences_about_flags_go(text, expected):
    assert without_flags(text) == expected


def test_the_heading_the_cost_the_responses_and_the_named_milestone():
    heading = ["--title", "<b>Bridge</b>", "--author", "Planning", "--revision", "B"]
    asked = ["--budget", "650k", "--deadline", "2027-08-06", "--drivers-of", "Abutments ready"]
    found = run("solve", *BRIDGE, *heading, *asked, "--report", "r.html", "--json").json
    text = text_of("r.html")
    assert "<b>Bridge</b> Author: Planning Revision: B Data date: Mon 3 May 2027" in text
    assert f"Keeping both {found['cost']['joint_chance']:.0%}" in text
    assert "What drives the finish of “Abutments ready”?" in text and "1 other milestone" in text
    assert found["risks"][0]["name"] == "River in flood" and "Price of a day" in text
    assert "passes 10 of the 14 DCMA checks" in text and " --" not in text


def test_python_gives_the_heading_too():
    project = ss.Project(
        [ss.Job("a", ss.Pert(2, 3, 9), name="Pour"), ss.Job("b", ss.Pert(2, 3, 9), name="Pour")]
    )
    ss.write_report("r.html", project, ss.solve(project), title="Slab", author="Site office")
    assert "Slab Author: Site office" in text_of("r.html") and "“Pour (a)”" in text_of("r.html")


def test_the_convention_centre_prints_on_eight_pages(tmp_path):
    (path,) = shared("schedules").glob("*Convention*")
    page, printed = tmp_path / "r.html", tmp_path / "r.pdf"
    run("solve", path, "--time-limit", 0.5, "--validate", 300, "--report", page)
    assert not re.search(
        r" --[a-z]|\d hours", re.sub(r"The file shows.*?calendar\.", "", text_of(page))
    )
    share = (
        "page => page.querySelector('.bar').offsetWidth / page.querySelector('#tree').offsetWidth"
    )
    assert measured(page, share, 1280) > 0.5
    chromium(tmp_path, f"--print-to-pdf={printed}", page.as_uri())
    assert 3 < len(re.findall(rb"/Type /Page\b", printed.read_bytes())) <= 8
