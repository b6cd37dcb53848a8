"""Alternatives and non-renewable resources in task tables, and modes in progress tables."""

import pytest

import stochsched as ss
from tests.formats.samples import read_text, refusal, said

WAYS = """id,name,alternative,predecessors,duration,crew,money,notes
A,Dig,,,6,2,,
A,Dig,Two shifts,,4,3,2500,loud
B,Pour,By hand,A,5,2,100,
B,,Ready-mix,A,3,,1800,
C,Hand over,,A;B,0,,50,
capacity,,,,,3,,
nonrenewable,,,,,,3000,
"""


def changed(*changes):
    text = WAYS
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def with_column(header, *cells):
    rows = WAYS.splitlines()
    added = [header, *cells, *[""] * len(rows)]
    return "".join(f"{row},{cell}\n" for row, cell in zip(rows, added, strict=False))


def test_further_rows_are_modes():
    project = read_text(WAYS)
    expected = ss.Project(
        [
            ss.Job("A", 0, name="Dig"),
            ss.Job("B", 0, "A", name="Pour"),
            ss.Job("C", 0, ["A", "B"], name="Hand over", money=50),
        ],
        {"crew": 3},
        modes={
            "A": [
                ss.Mode(6, {"crew": 2}),
                ss.Mode(4, {"crew": 3, "money": 2500}, name="Two shifts"),
            ],
            "B": [
                ss.Mode(5, {"crew": 2, "money": 100}, name="By hand"),
                ss.Mode(3, {"money": 1800}, name="Ready-mix"),
            ],
        },
        nonrenewable={"money": 3000},
        time_unit="days",
    )
    assert project == expected.with_durations("pert:0.8,1,1.5")
    assert not project.warnings and said(project.assumptions, "notes", "not read")


@pytest.mark.parametrize(
    "changes",
    [
        ("A,Dig,Two", ",,Two"),
        ("A,Dig,Two", ",Dig,Two"),
        ("A,Dig,Two shifts,,4,3,2500,loud\n", "", "capacity", "A,,Two shifts,,4,3,2500,\ncapacity"),
        *[("nonrenewable", word) for word in ("Non-renewable", "Budget", "Total available")],
        ("nonrenewable,", ",Budget"),
        ("2500", '"2,500"'),
        ("2500", '"$2,500.00"', "3000", "$ 3 000"),
        ("2500", "2.500 €"),
        ("2500", "EUR 2500", "3000,", "3000,approved"),
    ],
)
def test_as_people_type_it(changes):
    assert read_text(changed(*changes)) == read_text(WAYS)


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        (changed("Ready-mix,A", "Ready-mix,C"), 5, 'under "predecessors", "C" differs'),
        (changed("A,Dig,Two", "A,Digg,Two"), 3, 'under "name"'),
        (with_column("weight", "2", "3"), 3, 'under "weight"'),
        (with_column("due", "", "9"), 3, 'under "due"'),
        (changed("Two shifts", ""), 3, "Name this one"),
        (changed("Ready-mix", "By hand"), 5, "two alternatives"),
        (changed("shifts,,4", "shifts,,"), 3, "no duration"),
        (changed("A,Dig,Two shifts,,4", ",,Two shifts,,"), 3, "no duration"),
        (changed("Dig,,,6", "Dig,,,"), 2, "first alternative"),
        (changed("shifts,,4", "shifts,,soon"), 3, "not a number"),
        (changed("A,Dig,Two", "\n,,Two"), 4, "not directly below"),
        (changed("A,Dig,Two", ",Dig fast,Two"), 3, "no id"),
        ("name,alternative,duration,cost\nA,,2,1\nA,fast,1,3\nbudget,,,2\n", 3, "Add a column id"),
        (changed("2500", "2.5k"), 3, 'under "money"'),
        (changed("2500", "$2500", "1800", "€1800"), 5, "one currency"),
        (changed("3000", "-1"), 8, "between 0"),
        (changed(",,3000", ",9,3000"), 8, "a capacity and a non-renewable limit"),
        (changed("alternative", "way"), 4, "a column called alternative"),
        ("id,duration\nA,1\nA,2\n", 3, "a column called alternative"),
        (with_column("outline level", "1", "", "2", "", "1"), 2, "a summary has no alternatives"),
    ],
)
def test_a_wrong_row_is_named(text, row, cause):
    message = refusal(text, "plan.csv")
    assert message.startswith(f"plan.csv, row {row}: ") and cause in message


def test_tables_without_alternatives_keep_their_meaning():
    text = "id,predecessors,duration,cost,alternative\nA,,2,70,or wood\nB,A,3,60,\nBudget,,,100,\n"
    project = read_text(text)
    assert not (project.modes or project.nonrenewable)
    assert said(project.warnings, "Budget", "left out") and said(project.warnings, "alternative")
    resource = read_text("id,duration,alternative\nA,2,1\nnonrenewable,3,1\ncapacity,,1\n")
    assert resource.capacities == {"alternative": 1} and len(resource.jobs) == 2


def test_a_task_may_be_called_budget():
    assert read_text(changed("C,Hand over", "Budget,")).ids == ("A", "B", "Budget")


def test_three_decimals_without_a_currency_are_decimals():
    assert read_text(changed("2500", "2.125")).modes["A"][1].demands["money"] == 2.125


def test_a_law_in_a_further_row_alone_is_kept():
    text = "id,alternative,optimistic,likely,pessimistic\nA,,,10,\nA,fast,1,2,6\n"
    assert [m.law for m in read_text(text).modes["A"]] == [ss.Pert(8, 10, 15), ss.Pert(1, 2, 6)]


def test_options():
    project = read_text(WAYS, capacities={"Money": 10}, ignore_resources=True)
    assert (project.capacities, project.nonrenewable) == ({}, {"money": 10})
    assert project.modes["A"][1].demands == {"money": 2500}


def test_warnings():
    assert said(read_text(changed("A;B", "A;B FF")).warnings, "B to C", "first alternative's")
    (warning,) = read_text(changed(",6,2,", ",6,4,")).warnings
    assert "never chosen" in warning
    assert said(read_text(WAYS, capacities={"crew": 1}).warnings, "Dig", "no schedule exists")


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx", "json"])
def test_calendars_weights_and_typed_links_come_back(extension, tmp_path):
    text = """id,alternative,predecessors,duration,crane,money,weight,calendar,project calendar
A,,,0,,,2,mon-sat,start=2027-03-01
A,Lift,,10,1,5,2,,resource crane: mon-thu
B,,A SS+1,20,,,,,
B,Fast,,5,,7,,,
capacity,,,,1,,,,
budget,,,,,9,,,
"""
    for project in (read_text(text), ss.read("examples/house-alternatives.csv")):
        ss.write(project, tmp_path / f"copy.{extension}")
        assert ss.read(tmp_path / f"copy.{extension}") == project
    calendars = read_text(text).calendars
    assert (list(calendars.jobs), list(calendars.resources)) == (["A"], ["crane"])


def test_modes_that_share_a_name_are_written_apart(tmp_path):
    modes = {"a": [ss.Mode(1, name="x"), ss.Mode(2, name="x"), ss.Mode(3)]}
    assert said(ss.write(ss.Project([ss.Job("a", 1)], modes=modes), tmp_path / "a.csv"), "a name")
    assert [mode.name for mode in ss.read(tmp_path / "a.csv").modes["a"]] == ["x", "x (2)", ""]


def test_progress_names_the_modes_of_begun_jobs(tmp_path):
    def progress(text):
        (tmp_path / "done.csv").write_text(text)
        return ss.read_progress(tmp_path / "done.csv", read_text(WAYS))

    found = progress("id,started,finished,alternative\nA,0,4,two shifts\nB,4,,1\nC,,,1\n")
    assert found.modes == {"A": 2, "B": 1} and said(found.warnings, "not begun", "C")
    assert progress("id,started,mode\nA,0,\n").modes == {}
    with pytest.raises(ss.InputError, match=r'row 2: .*Did you mean "Two shifts"'):
        progress("id,started,mode\nA,0,Two shift\n")
    with pytest.raises(ss.InputError, match=r'row 2: job "A" has no mode "3"'):
        progress("id,started,mode\nA,0,3\n")
