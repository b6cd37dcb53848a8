"""What workbooks add to tables: sheets, typed cells, formulas and the archive around them."""

import io
import zipfile
from datetime import timedelta

import pytest

from stochsched.errors import InputError
from stochsched.formats.reading import read_source
from stochsched.formats.tables import workbooks
from stochsched.formats.text.source import Source
from stochsched.instances.uncertainty.laws import Pert
from tests.formats.samples import said, workbook

TASKS = [["id", "duration", "after", "resources"], ["A", 2, None, "Crane[2]"], ["B", 1.125, "A"]]
SHEET = "xl/worksheets/sheet1.xml"


def read(data, **options):
    return read_source(Source("plan.xlsx", data), **options)


def with_part(data, name, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for part in old.namelist():
            content = change(old.read(part)) if part == name else old.read(part)
            new.writestr(part, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def test_sheets_of_resources_and_estimates_join_the_tasks():
    project = read(
        workbook(
            Notes=[["Draft"]],
            Tasks=TASKS,
            Resources=[["Name", "Capacity"], ["Crane", 3]],
            Risk=[["id", "opt", "ml", "pess"], ["B", 1, 1.125, 2], ["A", 1, 2, 4]],
        )
    )
    assert (project.capacities, project["A"].demands) == ({"Crane": 3}, {"Crane": 2})
    assert project.laws == (Pert(1, 2, 4), Pert(1, 1.125, 2))
    assert said(project.assumptions, 'Other sheets (1: "Notes")')


def test_of_two_sheets_with_tasks_one_must_be_chosen():
    data = workbook(Old=TASKS, New=TASKS[:2])
    with pytest.raises(InputError, match='--sheet one of "Old", "New"'):
        read(data)
    assert read(data, sheet="new").ids == read(data, sheet="2").ids == ("A",)


def test_estimates_beside_the_tasks_and_results_below_them():
    rows = [
        ["Code", "Predecessors", None, "Code", "Opt", "ML", "Pess"],
        ["A", "-", None, "B", 2, 3, 6],
        ["B", "A", None, "A", 1, 2, 4],
        [],
        ["critical", "T(e)"],
        ["A", 2.2],
    ]
    project = read(workbook(Plan=rows))
    assert (project.laws, project["B"].after) == ((Pert(1, 2, 4), Pert(2, 3, 6)), ("A",))


def test_a_cell_formatted_as_a_time_counts_in_hours():
    assert read(workbook(Plan=[["id", "duration"], ["A", timedelta(hours=12)]])).nominal == [1.5]


def test_a_formula_counts_by_its_stored_value():
    data = workbook(Plan=[["id", "duration"], ["A", "=2*3"]])
    with pytest.raises(InputError, match=r"row 2: .*no stored value"):
        read(data)
    stored = with_part(data, SHEET, lambda part: part.replace(b"</f>", b"</f><v>6</v>"))
    assert read(stored).nominal == [6]


def test_entities_are_refused():
    doctype = b'<!DOCTYPE w [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
    with pytest.raises(InputError, match="DOCTYPE"):
        read(with_part(workbook(Plan=TASKS), SHEET, lambda part: doctype + part))


def test_entities_behind_a_long_comment_are_refused_too():
    start = b"<!--" + b" " * 9000 + b'--><!DOCTYPE w [<!ENTITY a "2">]>'
    data = with_part(workbook(Plan=TASKS), SHEET, lambda p: start + p.replace(b">2<", b">&a;<"))
    with pytest.raises(InputError):
        read(data)


def test_an_oversized_workbook_is_refused_before_it_is_unpacked(monkeypatch):
    data = with_part(workbook(Plan=TASKS), SHEET, lambda part: part + b" " * 2**21)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(data)


def test_other_office_files_are_told_how_to_save():
    with pytest.raises(InputError, match="from Project as XML"):
        read(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500))
