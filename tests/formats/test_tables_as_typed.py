"""Registers, progress and task tables as planners and their tools really fill them in."""

import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import stochsched as ss
from stochsched.comparison import exports
from stochsched.formats.reading import read_source
from stochsched.formats.tables.cells import cleaned, guarded
from stochsched.formats.tables.history import read_history
from stochsched.formats.text.source import Source
from stochsched.instances.uncertainty.risk_effects import moments
from tests.formats.samples import STORED, read_text, refusal, said, workbook

CHAIN = "id,duration,predecessors\nA,10,\nB,10,A\nC,10,B\n"


@pytest.fixture
def register(tmp_path):
    def read(text):
        (tmp_path / "plan.csv").write_text(CHAIN)
        (tmp_path / "risks.csv").write_text(text)
        return ss.read(tmp_path / "plan.csv", risks=tmp_path / "risks.csv", durations="fixed")

    return read


def outcomes(project):
    return sorted(set(ss.sample(project, 64).durations.sum(axis=0).round(6).tolist()))


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("delay (%)", "Rain,50%,B,80", [30, 38]),
        ("delay", "Rain,50%,B,80%", [30, 38]),
        ("impact (%)", "Rain,50%,B,80", [28, 30]),
        ("delay (calendar days)", "Rain,50%,B,7", [30, 35]),
        ("Delay in working days", "Rain,50%,B,7", [30, 37]),
        ("impact (days)", "Rain,50%,B,3\nTotal,,,3", [30, 33]),
        ("impact (days)", "Precast,50%,B,-14", [20, 30]),
        ("impact (days),type", "Precast,50%,B,4,Opportunity", [26, 30]),
        ("impact (days),status", "Rain,50%,B,4,Open\nRock,50%,A,9,Rejected (Closed)", [30, 34]),
        ("impact (days)", "Rock,50%,A,8\nRock,50%,B;C,-1", [30, 36]),
        ("impact (days)", "Rock,50%,A,8\n,,B,2\nTotal exposure,,,10", [30, 40]),
        ("impact (days),type,status", "Precast,50%,B,4,O,Open - close to done", [26, 30]),
        ("impact", "Rock,50%,A,150%\nRock,50%,B,110%", [30, 36]),
    ],
)
def test_a_register_means_what_its_planner_did(register, tmp_path, header, rows, expected):
    project = register(f"risk,probability,tasks,{header}\n{rows}\n")
    assert outcomes(project) == expected
    for name in ("copy.json", "copy.xlsx"):
        ss.write(project, tmp_path / name)
        assert outcomes(ss.read(tmp_path / name)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("risk,probability (1-5),tasks,likely\nRock,1,A,2d\n", "grades"),
        ("risk,probability,tasks,likely\nRock,50%,A,2d\nRock,40%,B,2d\n", "two risks called"),
        ("risk,probability,tasks,likely\nRock,50%,A,2d\nRock,50%,A,3d\n", "two risks called"),
        ("risk,probability (out of 5),tasks,likely\nRock,1,A,2d\n", "grades"),
        ("id,risk,probability,tasks,likely\n1,Rock,50%,A,2d\n2,Rock,50%,B,2d\n", "two risks"),
        ("risk,probability,tasks,min,max\nRock,50%,A,-2d,3d\n", "both add and save"),
        ("risk,probability,tasks,likely,type\nRock,50%,A,120%,opportunity\n", "shortens"),
    ],
)
def test_a_register_that_could_be_misread_is_refused(register, text, cause):
    with pytest.raises(ss.InputError, match=cause):
        register(text)


def test_scales_are_in_the_moments_and_in_what_progress_reveals():
    jobs = [ss.Job("a", 10), ss.Job("b", 10, "a"), ss.Job("c", 10, "b")]
    risk = ss.RiskEvent("rock", 0.5, "all", delay=ss.Uniform(2, 6), scales={"a": 0.5, "c": -1})
    project = ss.Project(jobs, risks=[risk])
    drawn, (means, variances) = ss.sample(project, 20_000).durations, moments(project)
    assert means.tolist() == [11, 12, 8] and variances == pytest.approx(drawn.var(axis=1), rel=0.01)
    progress = ss.Actuals({"a": 0}, {"a": 12.5})
    found = ss.evaluate(project, ss.EarliestStartPolicy(), progress=progress, milestone="b")
    assert found.outlook.milestones[0].mean == pytest.approx(12.5 + 15, abs=0.1)


def test_a_stored_project_keeps_its_scales_and_its_links_as_typed():
    project = ss.read(STORED / "project_v3.json")
    found = ss.evaluate(project, ss.EarliestStartPolicy(), validate=16)
    assert (found.validation.mean, found.outlook.recalculated.mean) == (31, 44)


def test_dates_columns_of_risk_and_inactive_rows():
    dated = read_text(
        "task,Start Date,End Date,after\nDig,1 Mar 2027,9 Mar 2027,\n"
        "Fill,10 Mar 2027,10 Mar 2027,Dig\n"
    )
    assert dated.critical_path == 8 and said(dated.warnings, "no durations")
    risky = read_text(
        "id,duration (weeks),Risk Probability,Risk Impact\nA,2,50%,1\nB,1,,\n", durations="fixed"
    )
    assert outcomes(risky) == [3, 4]
    assert "before it begins" in refusal(
        "task,start,finish\nDig,2027-03-09,2027-03-01\n", "plan.csv"
    )
    passing = read_text("id,active,duration,Predecessor_Act\nA,yes,2,\nB,no,9,A\nC,,1,B\n")
    assert (passing.ids, passing.critical_path) == (("A", "C"), 3)


def test_a_serial_number_under_due_is_a_date():
    project = read_text("id,duration,due,project calendar\nA,3,46451,start=2027-03-01\nB,1,7,\n")
    assert dict(project.due) == {"A": date(2027, 3, 5), "B": 7}


@pytest.mark.parametrize("header", ["Assigned to", "Risk level", "Wait", "End date", "Work"])
def test_a_column_that_may_matter_gets_a_warning(header):
    project = read_text(f"id,duration,predecessors,{header},Colour\nA,3,,some,red\n")
    assert said(project.warnings, header) and said(project.assumptions, "Colour")


def test_a_sheet_of_assignments_names_tasks_beyond_doubt():
    def read(second):
        sheets = {
            "Tasks": [["ID", "Name", "Duration", "Predecessors"], [1, "Lift", 2], [2, second, 3]],
            "Resources": [["Name", "Max Units"], ["Crane", "200%"]],
            "Assignments": [
                ["Task Name", "Resource Name", "Assignment Units", "Duration"],
                ["Lift", "crane", "50%", 2],
                ["Lift", "Sand", "20 m3", 2],
            ],
        }
        return read_source(Source("plan.xlsx", workbook(**sheets)))

    assert read("Lower")["1"].demands == {"Crane": 0.5}
    assert said(read("Lift").warnings, "share their name")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("No. of Successors", "2"),
        ("Dependency Level", "2"),
        ("risk_prob,Risk impact ($)", "0.25,5000"),
        ("risk_prob,risk_factor", "0.25,1.5"),
        ("Probability,Impact", "1,3"),
    ],
)
def test_a_column_that_only_sounds_like_links_or_delays_is_not_read(header, cells):
    project = read_text(f"id,duration,predecessors,{header}\n1,4,,{cells}\n2,5,,\n")
    assert (project.critical_path, project.risks) == (5, ()) and project.warnings


def test_primaveras_planned_dates_are_no_progress(tmp_path):
    (path := tmp_path / "done.csv").write_text(
        "Activity ID,Start,Finish\nA,01-Mar-27 A,12-Mar-27 A\nB,15-Mar-27 A,26-Mar-27\n"
        "C,29-Mar-27*,09-Apr-27\n"
    )
    done = ss.read_progress(path, read_text(CHAIN).with_calendar("2027-03-01"))
    assert (list(done.started), list(done.finished)) == (["A", "B"], ["A"])


def test_a_history_compares_with_the_baseline(tmp_path):
    (path := tmp_path / "past.csv").write_text(
        "Name,Duration,Baseline Duration,Actual Duration\na,6,3,6\n"
    )
    (past,) = read_history([path])[0].values()
    assert np.ravel(past).tolist() == [3, 6]


@pytest.mark.parametrize("text", ["a;=1+1", "=1", ' "=1', "a;'-2", "'@x", "a;b", "it's", "x; +1"])
def test_one_rule_keeps_text_from_being_a_formula(text):
    assert exports._cell(text) == guarded(text) and cleaned(guarded(text)) == text
    assert not any(part.lstrip(' "')[:1] in "=+-@" for part in guarded(text).split(";"))


@pytest.mark.parametrize("extension", ["csv", "xlsx", "xml", "html"])
def test_control_characters_reach_no_table_and_no_page(extension, tmp_path):
    name, path = "a\x1b[2J\x9b\u202e", tmp_path / f"out.{extension}"
    project = read_text(f"id,name,duration,{name} start\nA,{name},3,soon\n")
    if extension == "html":
        ss.write_report(path, project, ss.solve(project, validate=16))
    else:
        ss.write(project, path)
    text = ss.read(path).jobs[0].name if extension == "xlsx" else path.read_text(encoding="utf-8")
    assert "[2J" in text and not set(text) & set("\x1b\x9b\u202e")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "line", ["{} info plan.csv >/dev/full", "trap '' XFSZ; ulimit -f 2; {} convert plan.csv a.xlsx"]
)
def test_a_write_that_fails_gives_one_line(line, tmp_path):
    (tmp_path / "plan.csv").write_text(CHAIN + "".join(f"T{n},1,\n" for n in range(99)))
    command = ["bash", "-c", line.format(f"{sys.executable} -B -m stochsched")]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (ran.returncode, len(ran.stderr.splitlines())) == (2, 1), ran.stderr
    assert "cannot be written" in ran.stderr
