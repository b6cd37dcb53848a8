"""What planning tools mean by their files, and what we say where we differ."""

import re
from datetime import date, datetime, timedelta

import pytest

import stochsched as ss
from tests.cli.running import run
from tests.formats.planners.test_own_dates import finish
from tests.formats.samples import edited, read_text, refusal, said, sample

NIGHTS = "".join(
    f"<WeekDay><DayType>{day}</DayType><DayWorking>1</DayWorking><WorkingTimes><WorkingTime>"
    "<FromTime>00:00:00</FromTime><ToTime>08:00:00</ToTime></WorkingTime></WorkingTimes></WeekDay>"
    for day in range(2, 7)
)


def element(tag, *inner, **fields):
    own = "".join(f"<{name}>{text}</{name}>" for name, text in fields.items())
    return f"<{tag}>{own}{''.join(inner)}</{tag}>"


def march(day, hour):
    return (datetime(2027, 3, 1, hour) + timedelta(day - 1)).isoformat()


def task(uid, days, first, last, *after, **fields):
    links = (element("PredecessorLink", PredecessorUID=other) for other in after)
    dates = {"Start": march(first, 8), "Finish": march(last, 17)}
    return element(
        "Task", *links, UID=uid, Name=f"T{uid}", Duration=f"PT{8 * days}H", **dates, **fields
    )


def plan(*tasks, rest="", **fields):
    fields = {"StartDate": march(1, 8)} | fields
    return element("Project", element("Tasks", *tasks), rest, **fields)


def with_a_crane(*tasks):
    crane = element("Resources", element("Resource", UID=1, Name="Crane", MaxUnits=1))
    uses = (element("Assignment", TaskUID=uid + 1, ResourceUID=1) for uid in range(len(tasks)))
    return plan(*tasks, rest=crane + element("Assignments", *uses))


def test_inactive_tasks_pass_links_on_and_leave_their_summaries():
    tasks = [
        task(1, 2, 1, 2),
        task(2, 9, 3, 15, OutlineLevel=1),
        task(3, 4, 3, 8, 1, Active=0, OutlineLevel=2),
        task(4, 5, 9, 15, 3, Active=0, OutlineLevel=2),
        task(5, 1, 3, 3, 4),
    ]
    project = read_text(plan(*tasks))
    assert (project.ids, project["5"].after, finish(project)) == (("1", "5"), ("1",), "2027-03-03")


def test_a_manual_task_waits_for_its_date_and_for_its_links():
    assert finish(read_text(plan(task(1, 2, 1, 2), task(2, 1, 9, 9, 1, Manual=1)))) == "2027-03-09"
    early = read_text(plan(task(1, 5, 1, 5), task(2, 1, 2, 2, 1, Manual=1)))
    assert finish(early) == "2027-03-08" and "manually scheduled" in early.recorded.difference
    before = read_text(plan(task(1, 1, 1, 1, Manual=1), task(2, 1, 8, 8), StartDate=march(8, 8)))
    assert (str(before.calendar.start), finish(before)) == ("2027-03-01", "2027-03-08")


def test_a_manual_summary_holds_its_tasks_back():
    inside = task(2, 5, 15, 19, OutlineLevel=2)
    assert finish(read_text(plan(task(1, 5, 15, 19, Manual=1), inside))) == "2027-03-19"


def test_an_expected_finish_counts_from_where_the_links_put_the_start():
    more = "\tremain_drtn_hr_cnt\n", "\tremain_drtn_hr_cnt\texpect_end_date\n"
    project = edited("small.xer", *more, "\t16\t16\n", "\t16\t16\t2027-03-26 16:00\n")
    assert finish(project) == "2027-03-26"


def test_day_and_night_crews_each_do_their_own_hours():
    calendars = element("Calendars", element("Calendar", element("WeekDays", NIGHTS), UID=2))
    crews = (element("Resource", UID=uid, Name=f"R{uid}", CalendarUID=uid) for uid in (1, 2))
    work = (element("Assignment", TaskUID=1, ResourceUID=uid, Work="PT24H") for uid in (1, 2))
    rest = calendars + element("Resources", *crews) + element("Assignments", *work)
    assert finish(read_text(plan(task(1, 6, 1, 4), rest=rest))) == "2027-03-04"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            plan(
                task(1, 1, 1, 1, PercentComplete=100),
                task(2, 2, 2, 3, 1, LevelingDelay=1),
                StatusDate=march(12, 17),
            ),
            "status date",
        ),
        (plan(task(1, 2, 1, 2), task(2, 1, 5, 5, 1, LevelingDelay=9600)), "levelling"),
        (plan(task(1, 2, 1, 2), task(2, 1, 12, 12, 1, LevelingDelay=9600)), "unknown"),
        (
            plan(
                task(1, 5, 1, 5), task(2, 5, 2, 8, 1, ConstraintType=2, ConstraintDate=march(2, 8))
            ),
            "constraints",
        ),
        (plan(task(1, 5, 1, 5), task(2, 5, 2, 8, 1)), "unknown"),
        (plan(task(1, 5, 1, 5), task(2, 2, 22, 24, 1, Manual=1)), "unknown"),
        (
            plan(
                task(1, 5, 1, 5),
                task(2, 1, 2, 2, 1, Manual=1),
                task(3, 5, 5, 11, 2, LevelingDelay=9600),
            ),
            "levelling.*; and manually",
        ),
    ],
)
def test_a_cause_is_given_only_if_undoing_it_brings_the_dates_together(text, cause):
    told = read_text(text).recorded.difference.partition("The cause")[2]
    assert re.search(cause, told)
    assert {word for word in ("status date", "levelling", "manually") if word in told} <= set(
        re.findall("status date|levelling|manually", cause)
    )


def test_a_late_task_is_marked_and_a_running_one_is_no_milestone(tmp_path):
    running = task(
        2, 2, 1, 1, PercentComplete=99, RemainingDuration="PT0H", ActualStart=march(1, 8)
    )
    text = plan(
        task(1, 20, 1, 26), running, task(3, 0, 26, 26, ConstraintType=1), StatusDate=march(1, 8)
    )
    (path := tmp_path / "plan.xml").write_text(text)
    assert list(run("solve", path, "--json").json["milestones"]) == ["3"]
    page, export, remark = (
        tmp_path / "page.html",
        tmp_path / "tasks.csv",
        "as late as possible, Fri 26 Mar",
    )
    assert remark in run("solve", path, "--report", page, "--export", export).out
    assert page.read_text(encoding="utf-8").count(remark) == 2 and remark in export.read_text()


def test_a_file_that_breaks_its_limits_leads_with_its_links(tmp_path):
    path, page = tmp_path / "plan.xml", tmp_path / "page.html"
    path.write_text(with_a_crane(task(1, 5, 1, 5), task(2, 5, 1, 5), task(3, 5, 1, 5)))
    given = "solve", path, "--durations", "fixed"
    answer, summary = run(*given, "--json").json, run(*given, "--report", page).out
    assert (answer["dates"]["0.8"], answer["validation"]["mean"]) == ("2027-03-19", 15)
    alone = answer["without_limits"]
    assert (alone["dates"]["0.8"], alone["mean"], alone["needs"]) == ("2027-03-05", 5, {"Crane": 3})
    assert summary.index("5 Mar 2027") < summary.index("19 Mar 2027") < summary.index("Crane: 3")
    assert "<h1>The project finishes by Fri 5 Mar 2027" in page.read_text(encoding="utf-8")
    assert "without_limits" not in run(*given, "--capacity", "Crane=3", "--json").json
    assert "links alone" not in run(*given, "--capacity", "Crane=2").out


def test_a_levelled_file_leads_with_its_limits(tmp_path):
    (path := tmp_path / "plan.xml").write_text(with_a_crane(task(1, 5, 1, 5), task(2, 5, 8, 12)))
    given = "solve", path, "--durations", "fixed"
    assert "links alone" not in run(*given).out
    assert run(*given, "--json").json["without_limits"]["mean"] == 5


def test_primaveras_risks_are_named_and_its_costs_read():
    more = "%T\tRISK\n%F\trisk_id\trisk_name\n%R\t1\tFlood\n"
    more += "%T\tPROJCOST\n%F\ttask_id\ttarget_cost\n%R\t12\t500\n%E"
    project = edited("small.xer", "%E", more)
    assert said(project.warnings, "risks", "Flood") and project.costs


def test_only_a_field_of_text_runs_over_lines():
    assert edited("small.xer", "\tDig\t", "\tDig\n\nout\t")["2"].name.split() == ["Dig", "out"]
    assert "no row of the table" in refusal(sample("small.xer").replace("%E", "8\n%E"), "plan.xer")


@pytest.mark.parametrize("code", ["\x01", "&#1;", "&#x1F;", "&#011;"])
def test_control_characters_in_xml_become_spaces(code):
    assert edited("small_p6.xml", ">Dig<", f">Dig{code}out<")["2"].name == "Dig out"


def test_project_xml_is_what_project_accepts(tmp_path):
    hours = " ".join(f"{hour:02}:00-{hour:02}:45" for hour in range(8, 15))
    project = ss.Project(
        [ss.Job("a", 2, demands={"Smith, J [lead]": 1})],
        {"Smith, J [lead]": 1},
        time_unit="days",
        calendar=ss.Calendar("2027-03-01"),
        calendars=ss.Calendars(
            {"a": f"mon-fri {hours}"}, capacities={"Smith, J [lead]": {"2060-01-01": 2}}
        ),
    )
    warnings, text = ss.write(project, tmp_path / "a.xml"), (tmp_path / "a.xml").read_text()
    assert said(warnings, "commas") and said(warnings, "periods a day")
    assert "<Name>Smith J (lead)</Name>" in text and "<CurrencyCode>" in text
    assert max(day.count("<WorkingTime>") for day in text.split("<WeekDay>")) == 5
    ranges = re.findall(r"<AvailableFrom>(.*)</.*\s*<AvailableTo>(.*)</", text)
    assert len(ranges) == 2 and all(first < last for first, last in ranges)


def test_project_xml_keeps_the_hours_that_a_file_worked(tmp_path):
    early = edited(
        "small.xer", *["08:00|f|16:00", "06:00|f|14:00"] * 5, *["01 08:00", "01 06:00"] * 2
    )
    ss.write(early, tmp_path / "plan.json")
    ss.write(ss.read(tmp_path / "plan.json"), tmp_path / "plan.xml")
    assert "<FromTime>06:00:00" in (tmp_path / "plan.xml").read_text(encoding="utf-8")
    assert ss.read(tmp_path / "plan.xml").recorded.finish == date.fromisoformat(finish(early))
