"""The 14 checks and total float: by hand, by delaying each task, and beside the tools' own."""

import random
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

import pytest

import stochsched as ss
from stochsched.formats.primavera.xer_tables import parse_tables
from stochsched.formats.text.archives import locate
from tests.cli.running import run
from tests.formats.model.site_files import site
from tests.shared_data import shared

BRIDGE = files("stochsched") / "examples/footbridge-2.xer"

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def by_number(project):
    return {one.number: one for one in ss.check_schedule(project).checks}


def table(text, **given):
    Path("plan.csv").write_text("id,duration,predecessors\n" + text)
    return ss.read("plan.csv", durations="fixed", **given)


def test_the_links_and_durations_of_a_table():
    found = by_number(table("S,0,\nA,50,S\nB,2,A FS-1\nC,3,A SS+2\nD,1,B;C\nE,1,S\nF,0,D"))
    figures = {n: (one.count, one.passes, one.tasks) for n, one in found.items()}
    assert figures[1] == (1, False, ("E",)) and found[1].share == 1 / 5
    assert figures[2] == (1, False, ("B",)) and figures[3] == (1, False, ("C",))
    assert figures[4] == (5, False, ("C",)) and found[4].share == 5 / 6
    assert figures[5] == (0, True, ()) and figures[7] == (0, True, ())
    assert figures[6] == (2, False, ("C", "E")) and figures[8] == (1, False, ("A",))
    assert found[12].passes and found[13].share == 1
    for number in (9, 10, 11, 14):
        assert figures[number] == (None, None, ()) and "has no" in found[number].remark


def test_the_example_is_late_for_the_date_that_its_file_sets():
    """It must finish by 16 July, and ends on the 21st: three of its 58 working days late."""
    found = ss.check_schedule(ss.read(BRIDGE))
    checks = {one.number: one for one in found.checks}
    assert found.total_float["FB1160"] == found.total_float["FB1080"] == -24
    assert checks[13].share == pytest.approx(55 / 58) and not checks[13].passes
    # Seven tasks were due by the data date. One of them is open, and only one ended in time.
    assert (checks[11].count, checks[11].share, checks[14].share) == (6, 6 / 7, 6 / 7)
    assert checks[14].tasks == ("FB1060",) and checks[9].passes and checks[10].passes


def test_dates_on_the_wrong_side_and_a_mandatory_date_that_stops_a_slip(tmp_path):
    pinned = (
        "|M1|Done|TT_FinMile|TK_NotStart|0|0||",
        "|M1|Done|TT_FinMile|TK_NotStart|0|0|||CS_MANDFIN|2027-03-26 17:00",
    )
    columns = ("act_start_date|act_end_date", "act_start_date|act_end_date|cstr_type|cstr_date")
    project = ss.read(site(tmp_path, pinned, columns, ("2027-02-05 17:00", "2027-03-05 17:00")))
    found = by_number(project)
    assert found[9].tasks == ("G10",) and ss.check_schedule(project).constrained == ("M1",)
    assert (found[12].passes, found[12].share) == (False, 0)
    assert by_number(ss.read(site(tmp_path)))[12].passes


@pytest.mark.parametrize("seed", range(12))
def test_float_is_the_longest_delay_that_leaves_the_finish(seed):
    draw, rows = random.Random(seed), []
    for task in range(7):
        earlier = draw.sample(range(task), min(task, draw.randint(0, 2)))
        links = [
            f"T{k} {draw.choice(['FS', 'FS', 'SS', 'FF'])}+{draw.randint(0, 3)}" for k in earlier
        ]
        rows.append([f"T{task}", str(draw.randint(1, 6)), ";".join(links)])
    project = table("\n".join(map(",".join, rows)))
    starts = ss.EarliestStartPolicy().simulate(project).starts[:, 0]
    for id, hours in ss.check_schedule(project).total_float.items():
        for more in (0, 1):
            wait = f";Z FS+{starts[project.index[id]] + hours / 8 + more:g}"
            held = [[*row[:2], (row[2] + wait * (row[0] == id)).strip(";")] for row in rows]
            delayed = table("\n".join(["Z,0,", *map(",".join, held)]))
            assert delayed.critical_path == project.critical_path + more


def stored_floats(path):
    if path.suffix == ".xml":
        tasks = ElementTree.parse(path).findall("{*}Tasks/{*}Task")
        return {
            task.findtext("{*}ID"): float(task.findtext("{*}TotalSlack")) / 600 for task in tasks
        }
    rows = parse_tables(locate(path, None), ("TASK",)).all("TASK")
    return {
        row["task_code"]: row.number("total_float_hr_cnt")
        for row in rows
        if row["total_float_hr_cnt"]
    }


@pytest.mark.parametrize(
    "name",
    [
        *(
            "*Hotel_Project*",
            "*Convention*",
            "djouallah*",
            "*MDL4RA*",
            "*TERMINAL*",
            "Constology*wk2*",
        ),
        *("stsporen*", "*KARCE*", "*project2007*", "*project2019*"),
    ],
)
def test_float_is_the_tools_own(name):
    (path,) = [*shared("schedules").glob(name), *shared("planners").glob(f"*/{name}")]
    project = ss.read(path, project="HBTF-2" if "Hotel" in name else None)
    ours, theirs = ss.check_schedule(project).total_float, stored_floats(path)
    assert len(ours.keys() - theirs.keys()) <= 1
    assert [id for id in ours if abs(ours[id] - theirs.get(id, ours[id])) > 8] == []


def test_a_project_that_was_saved_as_json_or_changed_is_checked_as_it_is_now():
    project = table("A,5,\nB,2,A SS+1\nC,1,A;B")
    ss.write(project, "plan.json")
    floats = ss.check_schedule(project).total_float
    assert (
        ss.check_schedule(ss.read("plan.json")).total_float == floats == {"A": 0, "B": 16, "C": 0}
    )
    longer = replace(
        project, jobs=[replace(j, duration=9, law=None) if j.id == "B" else j for j in project.jobs]
    )
    assert ss.check_schedule(longer).total_float["B"] == 0


def test_the_command():
    found = run("check", BRIDGE, "--json").json
    assert [one["number"] for one in found["checks"]] == list(range(1, 15))
    assert {"name", "count", "share", "passes", "tasks"} <= found["checks"][0].keys()
    assert found["total_float"]["FB1160"] == -24
    table("A,5,\nB,2,\nC,1,A")
    text = run("check", "plan.csv").out
    assert "The file has no baseline." in text and "finish of 1 task: B." in text


def test_a_further_holiday_changes_no_check_of_the_file():
    project = ss.read(BRIDGE)
    assert ss.check_schedule(project.with_calendar(holidays="2027-06-01")) == ss.check_schedule(
        project
    )


def test_a_plan_without_constraints_has_no_negative_float():
    for path in shared("../cases/dates").glob("finish-to-finish*"):
        assert min(ss.check_schedule(ss.read(path)).total_float.values()) == 0


def test_a_delay_once_reaches_a_long_task_that_a_short_one_only_starts_after():
    Path("risks.csv").write_text("risk,probability,tasks,likely,applies\nStorm,100%,A;B;C,10d,once")
    project = table("A,50,\nB,3,A SS+1\nC,1,B", risks="risks.csv")
    assert set(project.risks[0].tasks) == {"A", "C"}
