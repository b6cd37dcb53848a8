"""A planner's own file comes back with a policy's links and dates, and otherwise as it was."""

import json
import re
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from xml.etree import ElementTree

import pytest

import stochsched as ss
from stochsched.analysis.levelling import as_fixed_waits
from stochsched.analysis.writing_back import write_back
from stochsched.errors import InputError
from stochsched.instances.calendars.moments import date_of
from tests.cli.running import run
from tests.formats.samples import STORED, said, sample
from tests.formats.test_through_mpxj import needs_mpxj
from tests.shared_data import shared

# Monday 1 March 2027. One crew, for A of 3 days and B of 2; C takes a day, and needs nobody.
XER = """ERMHDR|19.12
%T|PROJECT
%F|proj_id|proj_short_name|last_recalc_date|export_flag
%R|1|SITE|2027-03-01 08:00|Y
%R|2|YARD|2027-03-01 08:00|N
%T|RSRC
%F|rsrc_id|rsrc_name|rsrc_type
%R|5|Crew|RT_Labor
%T|RSRCRATE
%F|rsrc_id|max_qty_per_hr|start_date
%R|5|1|2027-01-01 00:00
%T|TASK
%F|task_id|proj_id|task_code|task_name|target_drtn_hr_cnt|act_start_date|\
cstr_type|cstr_date|cstr_type2|cstr_date2|task_type
%R|11|1|A|Façade|24||||||TT_Task
%R|12|1|B|Roof|16||||||TT_Task
%R|13|1|C|Paint|8||||||TT_Task
%R|21|2|A|Gate|8||||||TT_Task
%R|22|2|B|Fence|8||||||TT_Task
%T|TASKPRED
%F|task_pred_id|task_id|pred_task_id|proj_id|pred_proj_id|pred_type|lag_hr_cnt|comments
%R|70|13|12|1|1|PR_FS|0|
%T|TASKRSRC
%F|task_id|rsrc_id|target_qty_per_hr
%R|11|5|1
%R|12|5|1
%T|OURS
%F|anything
%R|""kept""
%E
"""
LINK, NEW_LINK = "%R|70|13|12|1|1|PR_FS|0|\n", "%R|71|12|11|1|1|PR_FS|0|\n"
XML = """<?xml version="1.0"?>
<Project xmlns="http://schemas.microsoft.com/project">
 <StartDate>2027-03-01T08:00:00</StartDate><!-- <Task> -->
 <Tasks>
  <Task><UID>0</UID><ID>0</ID><OutlineLevel>0</OutlineLevel></Task>
  <Task/>
  <Task><UID>11</UID><ID>1</ID><Name>Façade</Name><Duration>PT24H0M0S</Duration></Task>
  <Task>
   <UID>12</UID><ID>2</ID><Duration>PT16H0M0S</Duration>
   <CalendarUID>-1</CalendarUID>
   <Notes><![CDATA[</Task>]]></Notes>
   <Baseline><Number>0</Number></Baseline>
  </Task>
  <Task><UID>13</UID><ID>3</ID><Duration>PT8H0M0S</Duration>
   <PredecessorLink><PredecessorUID>12</PredecessorUID><Type>1</Type></PredecessorLink>
  </Task>
 </Tasks>
 <Resources><Resource><UID>1</UID><Name>Crew</Name><MaxUnits>1</MaxUnits></Resource></Resources>
 <Assignments>
  <Assignment><TaskUID>11</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
  <Assignment><TaskUID>12</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
 </Assignments>
</Project>
"""
NEW_ELEMENT = (
    "<PredecessorLink><PredecessorUID>11</PredecessorUID><Type>1</Type><CrossProject>0"
    "</CrossProject><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink>"
)


def waiting(job="B", before="A", **starts):
    return ss.EarliestStartPolicy([ss.Wait(job, before)], starts=starts)


def as_bytes(text, encoding="utf-8", line_end="\n"):
    return text.replace("|", "\t").replace("\n", line_end).encode(encoding)


def finish(path, **options):
    project = ss.read(path, **options)
    return str(date_of(project, project.critical_path))


@pytest.fixture
def back(tmp_path):
    """Write a policy into a text, and give the new text and the warnings."""

    def written(text, policy, **options):
        extension = ".xer" if text.startswith("ERMHDR") else ".xml"
        plan, out = tmp_path / f"plan{extension}", tmp_path / f"out{extension}"
        plan.write_bytes(as_bytes(text))
        warnings = write_back(plan, out, policy, **options)
        return out.read_bytes().decode().replace("\t", "|"), warnings

    return written


@pytest.mark.parametrize(
    ("encoding", "mark", "line_end"),
    [
        *(("cp1252", "", "\r\n"), ("utf-8", "\ufeff", "\n"), ("utf-8", "", "\r")),
        *(("utf-16-be", "\ufeff", "\r\n"), ("utf-16-le", "", "\n")),
    ],
)
@pytest.mark.parametrize("extension", ["xer", "xml"])
def test_only_the_link_is_added(extension, encoding, mark, line_end, tmp_path):
    text, policy, expected = XER, waiting(), XER.replace(LINK, LINK + NEW_LINK)
    if extension == "xml":
        text, policy = XML, waiting("2", "1")
        expected = XML.replace("<Baseline>", f"{NEW_ELEMENT}\n   <Baseline>")
    plan, out = tmp_path / f"plan.{extension}", tmp_path / f"out.{extension}"
    plan.write_bytes(as_bytes(mark + text, encoding, line_end))
    assert write_back(plan, out) == () and out.read_bytes() == plan.read_bytes()
    (warning,) = write_back(plan, out, policy)
    assert out.read_bytes() == as_bytes(mark + expected, encoding, line_end)
    assert finish(out) == "2027-03-08" and said([warning], "F9", "2027-03-08")


def test_a_character_with_two_codes_keeps_its_own(tmp_path):
    plan, out, code = tmp_path / "plan.xer", tmp_path / "out.xer", b"\x87\x90"
    assert code.decode("cp932").encode("cp932") != code
    plan.write_bytes(as_bytes(XER).replace("Façade".encode(), code))
    write_back(plan, out, waiting(A=1), encoding="cp932")
    assert b"\tA\t" + code + b"\t24\t\tCS_MSOA\t" in out.read_bytes()


def test_a_missing_table_is_made_and_missing_columns_are_added(back):
    bare = re.sub(r"%T\|TASKPRED[^$]*?(?=%T)", "", XER)
    table = "%T|TASKPRED\n%F|task_pred_id|task_id|pred_task_id|proj_id|pred_proj_id|pred_type|"
    table += "lag_hr_cnt\n%R|1|12|11|1|1|PR_FS|0\n"
    assert back(bare, waiting())[0] == bare.replace("%E", table + "%E")
    small = re.sub(r"\(0\|\|Cal.*", "", sample("small.xer"))
    text, _ = back(small, waiting("3", "2", **{"4": 10}))
    assert "|remain_drtn_hr_cnt|cstr_type|cstr_date\n" in text
    assert "|16|16|CS_MSOA|2027-03-15 08:00\n" in text and "%R|4|13|12|PR_FS|0\n" in text


def test_another_project_and_codes_that_repeat(back):
    text, _ = back(XER, waiting(), project="YARD")
    assert text == XER.replace(LINK, LINK + "%R|71|22|21|2|2|PR_FS|0|\n")
    repeated = XER.replace("|B|Roof", "|A|Roof")
    assert back(repeated, waiting("12", "11"))[0] == repeated.replace(LINK, LINK + NEW_LINK)


def test_a_row_of_several_lines_gets_its_date(back):
    text = XER.replace("Roof", "Roof\nand gutter")
    assert "Roof\nand gutter|16||CS_MSOA|2027-03-05 08:00|||TT" in back(text, waiting(B=4))[0]


@pytest.mark.parametrize(
    ("own", "added", "warning"),
    [
        ("12|11|1|1|PR_FS|0", "", None),
        ("12|11|1|1|PR_SS|8", "%R|81|12|11|1|1|PR_FS|0|\n", None),
        ("12|11|1|1|PR_FS|-8", "", "no further link"),
        ("11|12|1|1|PR_SS|-40", "", "close a loop"),
    ],
)
def test_a_pair_that_has_a_link_already(own, added, warning, back, tmp_path):
    row = f"%R|80|{own}|\n"
    plan = XER.replace(LINK, LINK + row)
    text, warnings = back(plan, waiting())
    dated = plan.replace("Roof|16|||", "Roof|16||CS_MSOA|2027-03-04 08:00") if warning else plan
    assert text == dated.replace(row, row + added) and finish(tmp_path / "out.xer") == "2027-03-08"
    assert said(warnings, warning, "become dates") if warning else len(warnings) == 1


def test_project_takes_one_link_a_pair(back):
    own = "<PredecessorLink><PredecessorUID>11</PredecessorUID><Type>3</Type></PredecessorLink>"
    text, warnings = back(XML.replace("<Baseline>", own + "<Baseline>"), waiting("2", "1"))
    assert text.count("<PredecessorUID>11") == 1 and ">2027-03-04T08:00:00</Constr" in text
    assert said(warnings, "no further link", "1 to 2")


@pytest.mark.parametrize(
    ("own", "new", "warning"),
    [
        ("|||", "CS_MSOA|2027-03-08 08:00||", None),
        ("CS_MEOB|2027-04-01 17:00||", "CS_MEOB|2027-04-01 17:00|CS_MSOA|2027-03-08 08:00", None),
        ("CS_MSOA|2027-03-02 08:00||", "CS_MSOA|2027-03-08 08:00||", "in its place"),
        ("CS_MSOA|2027-03-09 08:00||", None, "keep it"),
        ("CS_MSO|2027-03-02 08:00||", None, "no room"),
        ("CS_MEOB|2027-04-01 17:00|CS_MSOB|2027-04-01 08:00", None, "no room"),
    ],
)
def test_a_planned_start_takes_a_free_slot(own, new, warning, back):
    row = "Paint|8||{}|TT".format
    text, warnings = back(XER.replace(row("|||"), row(own)), waiting(C=5))
    assert text == XER.replace(row("|||"), row(new or own)).replace(LINK, LINK + NEW_LINK)
    assert said(warnings, warning, '"C"') if warning else len(warnings) == 1


def test_a_date_that_is_years_away_is_right_to_the_minute(back):
    monday = datetime(2027, 3, 1, 8) + timedelta(weeks=400)
    assert f"|CS_MSOA|{monday:%Y-%m-%d %H:%M}|" in back(XER, waiting(C=2000))[0]


def test_a_finish_milestone_gets_a_date_for_its_finish(back):
    text, warnings = back(
        XER.replace("Paint|8||||||TT_Task", "End|0||||||TT_FinMile"), waiting(C=7)
    )
    assert "End|0||CS_MEOA|2027-03-09 17:00|" in text and said(warnings, "F9", "2027-03-09")


def test_a_running_task_keeps_its_actuals_and_gets_no_date(back):
    plan = XER.replace("Roof|16|", "Roof|16|2027-02-25 08:00")
    text, warnings = back(plan, waiting(B=4))
    assert text == plan.replace(LINK, LINK + NEW_LINK)
    assert said(warnings, "no planned start") and said(warnings, "retained logic")
    assert said(warnings, "on other days", '"B"') and said(warnings, "itself", "2027-03-09")


def test_a_task_waits_by_a_date_for_its_resource_to_arrive(back, tmp_path):
    plan = XER.replace(
        "%R|5|1|2027-01-01 00:00", "%R|5|0|2027-01-01 00:00\n%R|5|1|2027-03-03 00:00"
    )
    text, warnings = back(plan, waiting())
    assert "Façade|24||CS_MSOA|2027-03-03 08:00|" in text and "Paint|8||||" in text
    assert len(warnings) == 1 and finish(tmp_path / "out.xer") == "2027-03-10"


def test_a_policys_own_lags_and_release_times(back, tmp_path):
    policy = ss.PartialOrderSchedule(
        [ss.Wait("B", "A")], release={"A": 1}, lags=[ss.Lag("A", "C", 6.5)]
    )
    text, warnings = back(XER, policy)
    assert "|13|11|1|1|PR_SS|52|\n" in text and "|24||CS_MSOA|2027-03-02 08:00|" in text
    assert len(warnings) == 1 and finish(tmp_path / "out.xer") == "2027-03-11"


@pytest.mark.parametrize("own", ["", "<ConstraintType>0</ConstraintType>", "<ConstraintType/>"])
def test_elements_stand_in_the_schemas_order(own, back):
    plan = XML.replace("<CalendarUID>", own + "<CalendarUID>")
    text, _ = back(plan, waiting("2", "1", **{"1": 1, "2": 5}))
    first, second = ElementTree.fromstring(text).findall("{*}Tasks/{*}Task")[2:4]
    assert [child.text for child in first][-2:] == ["4", "2027-03-02T08:00:00"]
    assert [child.tag.partition("}")[2] for child in second][3:] == [
        *("ConstraintType", "CalendarUID", "ConstraintDate"),
        *("Notes", "PredecessorLink", "Baseline"),
    ]


def test_prefixes_manual_tasks_and_a_constraint_that_is_in_the_way(back):
    own = "<Manual>1</Manual><ConstraintType>7</ConstraintType><CalendarUID>"
    plan = XML.replace("<CalendarUID>", own).replace("xmlns=", "xmlns:p=")
    text, warnings = back(re.sub(r"<(/?)(?=[A-Z])", r"<\1p:", plan), waiting("2", "1", **{"2": 5}))
    assert "<p:PredecessorUID>11<" in text and "ConstraintDate" not in text
    assert said(warnings, "no room") and said(warnings, "manually scheduled")


def test_the_command_takes_any_class_a_zip_and_capacities(tmp_path):
    packed, policy, out = (tmp_path / name for name in ("plans.zip", "policy.json", "out.xer"))
    plan = XER.replace("%R|5|1|2027", "%R|5|2|2027")
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("site.xer", as_bytes(plan))
    ss.JobBasedPolicy("ABC").save(policy)
    for file in (packed, packed / "site.xer"):
        given = ("convert", file, out, "--policy", policy, "--capacity", "Crew=1", "--json")
        warnings = run(*given).json["warnings"]
        assert out.read_bytes() == as_bytes(plan.replace(LINK, LINK + NEW_LINK))
        assert said(warnings, "job-based", "on average") and said(warnings, "keeps its own limits")
    assert run("convert", packed, out).status == 0 and out.read_bytes() == as_bytes(plan)


def test_flags_that_change_project_xml_still_do(tmp_path):
    plan, out = tmp_path / "plan.xml", tmp_path / "out.xml"
    plan.write_text(XML.replace("<Name>F", "<PercentComplete>50</PercentComplete><Name>F"), "utf-8")
    ran = run("convert", plan, out, "--capacity", "Crew=3")
    assert ss.read(out).capacities == {"Crew": 3}
    assert "written anew" in ran.err and "actual dates are left out" in ran.err
    run("convert", plan, out, "--ignore-resources")
    assert not ss.read(out).capacities
    run("convert", plan, out, "--start", "2027-04-05")
    assert str(ss.read(out).calendar.start) == "2027-04-05"
    run("convert", plan, out, "--time-unit", "hours", "--durations", "u1")
    assert out.read_bytes() == plan.read_bytes()


def test_what_cannot_go_back_is_refused_and_nothing_is_written(back, tmp_path):
    ran = run("convert", STORED / "small.xml", tmp_path / "out.xer")
    assert ran.status and "out.xer: a .xer file is made only" in ran.err and ".xml" in ran.err
    with pytest.raises(InputError, match=r"out\.xml: only an XER file"):
        write_back(STORED / "small.csv", tmp_path / "out.xml")
    with pytest.raises(InputError, match="not feasible"):
        back(XER, ss.EarliestStartPolicy())
    assert not list(tmp_path.glob("out.*"))


@needs_mpxj
def test_mpxj_schedules_the_results_to_our_dates(tmp_path):
    cases = []
    for name, extension in (
        ("inigmat--MDL4RA.xer", "xer"),
        ("djouallah--Harbour_Pointe_Assisted_Living_Center.xer", "xer"),
        ("aspose-tasks--Residential_Construction.mpp", "xml"),
    ):
        plan, out = shared(f"schedules/{name}"), tmp_path / f"{len(cases)}.{extension}"
        if extension == "xml":
            write_back(plan, plan := tmp_path / "plan.xml")
        project = ss.read(plan)
        order = [project.ids[job] for job in project.order(project.heads(project.nominal))]
        policy, _ = as_fixed_waits(project, ss.JobBasedPolicy(order))
        starts = policy.simulate(project).starts[:, 0]
        dated = next(id for id in reversed(order) if project[id].duration)
        policy = policy.with_starts({dated: starts[project.index[dated]] + 200})
        write_back(plan, out, policy)
        cases.append((str(out), project, policy))
    command = [sys.executable, "-m", "tests.reference.mpxj_rescheduling", *(c[0] for c in cases)]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    for (_, project, policy), theirs in zip(
        cases, json.loads(ran.stdout.splitlines()[-1]), strict=True
    ):
        ours = dict(zip(project.ids, policy.simulate(project).completions[:, 0], strict=True))
        assert policy.waits and max(ours.values()) > project.critical_path
        for id, task in project.recorded.tasks.items():
            if project[id].duration and not task.as_late_as_possible:
                end = datetime.fromisoformat(theirs["finishes"][id]) - timedelta(seconds=1)
                assert end.date() == date_of(project, ours[id]), id
