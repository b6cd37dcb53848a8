"""A planner's file gives the planner's dates, or says why not."""

import csv
from datetime import date

import pytest

import stochsched as ss
from stochsched.instances.calendars.moments import date_of
from tests.cli.running import run
from tests.formats.samples import STORED, edited, read_text, refusal, said, sample
from tests.shared_data import shared

PAINT = "<Name>Paint</Name>"


def finish(project, policy=None):
    time = policy.simulate(project).makespans[0] if policy else project.critical_path
    return str(date_of(project, time) or f"{time:g}")


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_small_plans_whose_dates_were_worked_out_by_hand():
    folder = shared("../cases/dates")
    cases, found = rows_of(folder / "expected.csv"), {}
    for case in cases:
        project, policy = ss.read(folder / case["file"], durations="fixed"), None
        if case["check"] == "levelled" and project.has_calendars:
            policy = ss.solve(project, node_limit=50, threads=1).policy
        found[case["file"]] = finish(project, policy)
    assert found == {case["file"]: case["finish"] for case in cases}


@pytest.mark.parametrize(
    ("name", "why"),
    [
        *((name, "") for name in ("Hotel", "Convention", "djouallah", "MDL4RA", "OZB")),
        ("Baseline", "run through holidays"),
        ("drogoXX", "The cause is unknown"),
    ],
)
def test_real_schedules(name, why):
    (row,) = (row for row in rows_of(shared("schedules/index.csv")) if name in row["file"])
    project = ss.read(shared("schedules") / row["file"], project=row["project"] or None)
    assert str(project.recorded.finish) == row["finish"] and not project.overdemand()
    assert why in project.recorded.difference and (finish(project) == row["finish"]) == (not why)


def test_a_limit_that_one_task_exceeds_is_dropped_only_in_tools_files():
    project = edited("small.xml", "<MaxUnits>2.00", "<MaxUnits>0.25")
    assert not project.capacities and said(project.warnings, "evidently not in use", "--capacity")
    assert edited("small.xml", capacities={"Crew": 0.25}).overdemand()
    assert read_text("id,duration,crew\nA,1,2\ncapacity,,1").overdemand()


def test_a_difference_has_its_size_its_task_and_its_cause(tmp_path):
    delayed = "<LevelingDelay>9600</LevelingDelay><Finish>2027-03-15T12:00:00</Finish>"
    path = tmp_path / "plan.xml"
    path.write_text(sample("small.xml").replace(PAINT, PAINT + delayed), encoding="utf-8")
    facts = run("info", path, "--json").json
    assert (facts["file_finish"], facts["critical_path_finish"]) == ("2027-03-15", "2027-03-11")
    assert said(facts["warnings"], "4 days earlier", '"Paint"', "levelling delay")


def test_a_latest_date_gets_its_chance_and_warnings_reach_the_json(tmp_path):
    due = "<Deadline>2027-03-11T12:00:00</Deadline><Manual>1</Manual>"
    plan, policy, page = (tmp_path / name for name in ("plan.xml", "policy.json", "page.html"))
    plan.write_text(sample("small.xml").replace(PAINT, PAINT + due), encoding="utf-8")
    ss.EarliestStartPolicy().save(policy)
    given = (plan, policy, "--ignore-resources", "--json")
    for answer in (run("evaluate", *given, "--report", page).json, run("next", *given).json):
        (limit,) = answer["date_constraints"]
        project = ss.read(plan, ignore_resources=True)
        expected = ss.evaluate(project, ss.EarliestStartPolicy()).validation.chance_by(7.5)
        assert limit["chance"] == pytest.approx(expected, abs=0.04) and 0.1 < expected < 0.9
        assert limit["date"] == "2027-03-11" and said(answer["warnings"], "Manually")
    assert "meet their own dates" in page.read_text(encoding="utf-8")


def test_the_way_back_has_the_levelled_dates(tmp_path):
    plan, policy, out = (tmp_path / name for name in ("plan.csv", "policy.json", "out.xml"))
    plan.write_text(
        "id,name,duration,crew,project calendar\n"
        "A,<a> & b,3,1,start=2027-03-01\nB,,4,1,\ncapacity,,,1,\n"
    )
    ss.EarliestStartPolicy([ss.Wait("B", "A")]).save(policy)
    assert run("convert", plan, out, "--policy", policy).status == 0
    back = ss.read(out)
    assert (finish(back), back.recorded.finish) == ("2027-03-09", date(2027, 3, 9))
    assert (back["1"].name, back["2"].after, back.capacities) == ("<a> & b", ("1",), {"crew": 1})
    ss.JobBasedPolicy("AB").save(policy)
    assert "--policy es" in run("convert", plan, out, "--policy", policy).err


def test_elapsed_time_and_release_dates_in_a_table():
    text = (
        "id,duration,predecessors,release,project calendar\n"
        "A,4,,,start=2027-03-01\nB,3ed,A,,\nC,1,B FS+1ed,,\nD,1,C,{},\n"
    )
    assert finish(read_text(text.format(""))) == "2027-03-10"
    assert finish(read_text(text.format("13 March 2027"))) == "2027-03-15"
    assert "row 5" in refusal(text.format("").replace("C,,", "C,,resource crane: mon-sat"))


def test_a_summary_without_an_outline_gets_a_warning():
    text = "id,duration,predecessors\n1,3,\n2,{},1\n3,4,\n4,3,3\n5,2,4\n"
    assert said(read_text(text.format(7)).warnings, "may be summaries", '"2"')
    assert not read_text(text.format(8)).warnings


def test_all_doubtful_columns_are_asked_for_at_once():
    message = refusal("id,duration,dur,pred,predecessors\nA,1,2,,\nB,1,2,A,\n", "plan.csv")
    assert "--column duration=" in message and "--column predecessors=" in message


def test_primaveras_csv_with_progress_and_day_first_dates():
    project = read_text(
        "Activity ID,Activity Status,Original Duration(d),Start,Finish,Predecessor Details\n"
        "A,Completed,2,11/03/2027 08:00 A,12/03/2027 17:00 A,\n"
        "B,In Progress,5,12/03/2027 08:00 A,18/03/2027 17:00,A: SS 1\n"
        "C,Not Started,1,16/03/2027 08:00,16/03/2027 17:00,A: FS 1\n"
        'D,Not Started,2,23/03/2027 08:00,24/03/2027 17:00,"B: FS 2, C: FS"\n'
    )
    assert (project["B"].duration, finish(project)) == (3, "2027-03-24")
    assert not project.recorded.difference


def test_primaveras_xml_is_the_project_of_its_xer():
    assert ss.read(STORED / "small_p6.xml") == ss.read(STORED / "small.xer")


def test_stray_byte_order_marks_in_an_xer(tmp_path):
    data = sample("small.xer").encode("cp1252").replace(b"%T\tTASK\n", b"\xef\xbb\xbf%T\tTASK\n")
    (tmp_path / "plan.xer").write_bytes(b"\xef\xbb\xbf" * 2 + data)
    assert ss.read(tmp_path / "plan.xer") == ss.read(STORED / "small.xer")


def test_a_stored_project_with_calendars_keeps_its_finish():
    project = ss.read(STORED / "project_v2_calendars.json")
    assert finish(project, ss.JobBasedPolicy(project.ids)) == "2027-03-16"
