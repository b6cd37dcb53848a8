"""Microsoft Project XML. The codes are those of its schema."""

from datetime import date

import pytest

from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.uncertainty.laws import Pert
from tests.cli.running import run
from tests.formats.samples import STORED, edited, refusal, refusal_of_edit, said, starts

LINK = "<Type>3</Type><LinkLag>4800</LinkLag><LagFormat>7</LagFormat>"
DIG, PAINT = "<Name>Dig</Name>", "<Name>Paint</Name>"


def tags(**fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())


def test_the_sample():
    project = edited("small.xml")
    assert starts(project) == {"2": 0, "3": 1, "4": 5.5}
    assert (project["3"].name, project["4"].law) == ("Façade & roof", Pert(1.6, 2, 3))
    assert project.capacities == {"Crew": 2}
    assert [job.demands for job in project.jobs] == [{"Crew": 2}, {"Crew": 0.5}, {}]
    assert project.calendar == Calendar("2027-03-01", holidays=["2027-03-05"])
    assert not project.warnings and said(project.assumptions, '"Sand"')


@pytest.mark.parametrize(
    ("type", "lag", "format", "start"),
    [
        *[(1, 0, 7, 3), (1, 9600, 7, 5), (1, -4800, 7, 2), (1, 2400, 5, 3.5)],
        *[(3, 0, 7, 0), (0, 14400, 7, 1.5), (2, 28800, 7, 1.5)],
        *[(1, 50, 19, 4.5), (1, -50, 51, 1.5), (1, 100_800, 8, 7)],
    ],
)
def test_types_of_link_and_units_of_lag(type, lag, format, start):
    project = edited("small.xml", LINK, tags(Type=type, LinkLag=lag, LagFormat=format))
    assert starts(project)["3"] == pytest.approx(start)


def test_info_gives_the_dates_to_compare_with_the_tools():
    facts = run("info", STORED / "small.xml", "--json").json
    assert (facts["start"], facts["critical_path_finish"]) == ("2027-03-01", "2027-03-11")


def test_a_day_that_differs_from_the_calendars_gives_hours():
    project = edited("small.xml", ">480<", ">540<")
    assert (project.time_unit, project["2"].duration) == ("hours", 24)


def test_finished_and_running_tasks_give_what_remains():
    begun = tags(ActualStart="2027-03-01T08:00:00")
    project = edited(
        "small.xml",
        *("<Calendars>", tags(StatusDate="2027-03-03T17:00:00") + "<Calendars>"),
        *(DIG, DIG + begun + tags(PercentComplete=100, ActualFinish="2027-03-03T17:00:00")),
        *("<ID>3</ID>", begun + tags(ID=3, PercentComplete=40, RemainingDuration="PT20H0M0S")),
    )
    assert starts(project) == {"3": 0, "4": 2.5}
    assert project.calendar.start == date(2027, 3, 4)
    assert said(project.assumptions, 'Finished tasks (1: "Dig")')


def test_a_task_waits_for_its_earliest_date_but_not_for_its_latest():
    day = "2027-03-15T08:00:00"
    project = edited("small.xml", PAINT, PAINT + tags(ConstraintType=4, ConstraintDate=day))
    assert starts(project)["4"] == 9
    project = edited("small.xml", PAINT, PAINT + tags(ConstraintType=5, ConstraintDate=day))
    assert starts(project)["4"] == 5.5
    assert project.recorded.limits == (("4", "start no later than", date(2027, 3, 15), 9),)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"Active": 0}, "Inactive"),
        ({"LevelingDelay": 4800}, "Levelling"),
        ({"Manual": 1}, "Manually"),
        ({"IsSubproject": 1}, "Subprojects"),
        ({"EarlyFinish": "2027-03-19T17:00:00"}, "own dates"),
    ],
)
def test_what_is_not_modelled_is_counted_and_named(fields, words):
    project = edited("small.xml", PAINT, PAINT + tags(**fields))
    assert said(project.warnings, words, '(1: "Paint")')


@pytest.mark.parametrize(
    ("rule", "days"),
    [
        ({"Type": 2, "Month": 3, "MonthDay": 9}, ["04-09"]),
        ({"Type": 3, "Month": 4, "MonthItem": 4, "MonthPosition": 4}, ["05-31"]),
        ({"Type": 4, "MonthDay": 10, "Period": 2}, ["03-10", "05-10"]),
        ({"Type": 5, "MonthItem": 8, "MonthPosition": 0}, ["03-05", "04-02", "05-07"]),
        ({"Type": 6, "DaysOfWeek": 32, "Period": 5}, ["03-05", "04-09", "05-14"]),
    ],
)
def test_recurring_holidays(rule, days):
    project = edited("small.xml", "2027-03-05T23", "2027-05-31T23", "<Type>1</Type>", tags(**rule))
    assert list(map(str, project.calendar.holidays)) == [f"2027-{day}" for day in days]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("PT24H0M0S", "3 days", ["line 31", "PT8H0M0S"]),
        ("<Type>3</Type>", "<Type>4</Type>", ["line 34", "not 0 to 3"]),
        ("<PredecessorUID>12", "<PredecessorUID>14", ["cycle"]),
        ("</Project>", "", ["cut short"]),
    ],
)
def test_faults_are_named(old, new, words):
    assert said([refusal_of_edit("small.xml", old, new)], *words)


def test_entity_expansion_is_refused():
    entities = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
    text = f'<!DOCTYPE Project [<!ENTITY e0 "x">{entities}]><Project><Name>&e9;</Name></Project>'
    assert "DOCTYPE" in refusal(text)


def test_other_xml_is_told_what_to_export():
    assert "export as XER" in refusal('<?xml version="1.0"?><APIBusinessObjects/>')
