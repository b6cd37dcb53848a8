"""Primavera exports."""

import re
from datetime import date

import pytest

from stochsched.formats.reading import read_source
from stochsched.formats.text.source import Source
from tests.formats.samples import (
    edited,
    read_text,
    refusal,
    refusal_of_edit,
    said,
    sample,
    starts,
)

OTHER_PROJECT = (
    *("\n%T\tCALENDAR", "\n%R\t2\tSHOP\t7\t2027-03-01 08:00\t\tY\n%T\tCALENDAR"),
    *("\n%T\tTASKPRED", "\n%R\t20\t2\t7\tS\tSign\tTT_Task\tTK_NotStart\t8\t8\n%T\tTASKPRED"),
)


def test_the_sample_is_the_project_of_the_xml_sample():
    project = edited("small.xer")
    assert project == edited("small.xml") and not project.warnings


@pytest.mark.parametrize(
    ("link", "start"),
    [
        ("PR_FS\t0", 3),
        ("PR_FS\t-8", 2),
        ("PR_SS\t4,0", 0.5),
        ("PR_FF\t24", 1.5),
        ("PR_SF\t40", 0.5),
    ],
)
def test_types_of_link(link, start):
    assert starts(edited("small.xer", "PR_SS\t8", link))["3"] == start


@pytest.mark.parametrize("table", ["PROJECT", "CALENDAR", "RSRC", "RSRCRATE", "TASKRSRC"])
def test_a_table_may_be_missing(table):
    text = re.sub(rf"%T\t{table}\n(%[FR].*\n)+", "", sample("small.xer"))
    assert len(text) < len(sample("small.xer")) and read_text(text).critical_path == 7.5


def test_of_several_projects_one_must_be_chosen():
    with pytest.raises(ValueError, match=r"--project CAFE \(3 activities\); --project SHOP \(1"):
        edited("small.xer", *OTHER_PROJECT)
    assert edited("small.xer", *OTHER_PROJECT, project="shop").ids == ("S",)


def test_finished_and_running_activities_give_what_remains():
    project = edited(
        "small.xer",
        *("08:00\t2027-03-01 08:00", "08:00\t2027-03-04 08:00"),
        *("remain_drtn_hr_cnt", "remain_drtn_hr_cnt\tact_start_date\tact_end_date"),
        *("TK_NotStart\t24\t24", "TK_Complete\t24\t0\t2027-03-01 08:00\t2027-03-03 16:00"),
        *("TK_NotStart\t36\t36", "TK_Active\t36\t20\t2027-03-02 08:00"),
        *("14\t12\tPR_FS\t0", "14\t12\tPR_FS\t32"),
    )
    assert (starts(project)["3"], project["3"].duration, starts(project)["4"]) == (0, 2.5, 4)
    assert "2" not in project.ids and project.calendar.start == date(2027, 3, 4)


def test_level_of_effort_is_left_out_and_named():
    project = edited("small.xer", "Dig\tTT_Task", "Dig\tTT_LOE")
    assert starts(project) == {"3": 0, "4": 4.5}
    assert said(project.warnings, 'Level-of-effort activities (1: "Dig")')


def test_an_activity_on_another_calendar_counts_in_its_days():
    days = "".join(f"(0||{day}()((0||0(s|00:00|f|00:00)())))" for day in range(1, 8))
    project = edited(
        "small.xer",
        *("\n%T\tRSRC\n", f"\n%R\t8\tAlways\t24\t(0||DaysOfWeek()({days}))\n%T\tRSRC\n"),
        *(
            "7\t4\tPaint\tTT_Task\tTK_NotStart\t16\t16",
            "8\t4\tCure\tTT_Task\tTK_NotStart\t168\t168",
        ),
    )
    assert project["4"].duration == 7 and str(project.calendars.jobs["4"]) == "elapsed"


def test_a_legacy_code_page():
    data = sample("small.xer").replace("Façade & roof", "Монтаж кровли").encode("cp1251")
    assert read_source(Source("plan.xer", data))["3"].name == "Монтаж кровли"


def test_faults_are_named():
    assert "cut short" in refusal(sample("small.xer").removesuffix("%E\n"))
    assert said([refusal_of_edit("small.xer", "PR_SS", "PR_XX")], "line 22", "no type of link")
    assert said([refusal_of_edit("small.xer", "\t24\t24", "\t\t")], "line 17", "no duration")
