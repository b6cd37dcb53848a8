from datetime import date

import pytest
from openpyxl import load_workbook

import stochsched as ss
from stochsched.formats.model import layout
from stochsched.formats.model.template import template_of
from stochsched.formats.tables.workbooks import workbook
from stochsched.instances.brief import Brief
from tests.cli.running import run
from tests.formats.model.site_files import saved, site

EDITS = {
    "Ranges": {"WBS=2": {"optimistic": "50%", "likely": "100%", "pessimistic": "200%"}},
    "Risks": {"Flood": {"probability": "20%", "likely": "5d"}},
    "Milestones": {"M1": {"date": date(2027, 4, 1)}},
    "Limits": {"Crew": {"real": "no"}, "Crane": {"limit": 3}},
    "Settings": {
        "title": {"value": "Site"},
        "deadline": {"value": "2 Apr 2027"},
        "budget": {"value": "15k"},
    },
}


def model(folder, edits):
    """The edits go by sheet, first cell and header. A row that is not there is added."""
    ss.write_template(ss.read(site(folder)), path := folder / "model.xlsx")
    book = load_workbook(path)
    for name, rows in edits.items():
        sheet = book[name]
        headers = [cell.value for cell in sheet[2]]
        for key, cells in rows.items():
            row = next((c.row for c in sheet["A"] if c.value == key), sheet.max_row + 1)
            for header, value in {headers[0]: key, **cells}.items():
                sheet.cell(row, headers.index(header) + 1, value)
    book.save(path)
    return path


def test_unedited_it_changes_nothing_even_in_another_project(tmp_path):
    path = model(tmp_path, {})
    for file in (site(tmp_path), saved(tmp_path, "other.csv", "id,duration\na,3\n")):
        plain, found = ss.read(file), ss.read(file, model=path)
        assert (found, found.brief, found.assumptions) == (plain, plain.brief, plain.assumptions)
    cells = [cell for sheet in load_workbook(path) for row in sheet.rows for cell in row]
    assert "=Roof" in [cell.value for cell in cells]
    assert all(cell.data_type != "f" for cell in cells)


def test_every_sheet_is_read(tmp_path):
    project = ss.read(site(tmp_path), model=model(tmp_path, EDITS))
    assert project["F10"].law == ss.Pert(5, 10, 20)
    assert project.risks == (ss.RiskEvent("Flood", 0.2, "G20", delay=5),)
    assert project.brief == Brief("Site", "", "", date(2027, 4, 2), ("M1=2027-04-01",))
    assert (project.capacities, project["F20"].demands) == ({"Crane": 3}, {"Crane": 2})
    assert project.costs.budget == 15000
    assert not any("own risks" in text for text in project.warnings)
    ss.write(project, tmp_path / "p.json")
    assert ss.read(tmp_path / "p.json").brief == project.brief


def test_flags_win(tmp_path):
    flags = {"budget": 9, "capacities": {"crew": 4}, "durations": "fixed"}
    project = ss.read(site(tmp_path), model=model(tmp_path, EDITS), **flags)
    assert (project.costs.budget, project.capacities["Crew"]) == (9, 4)
    assert project["F10"].law.variance == 0


def test_it_fits_the_next_update(tmp_path):
    changes = [("TK_Active", "TK_Complete"), ("F30|Porch", "F40|Deck"), ("|Crane|", "|Hoist|")]
    project = ss.read(site(tmp_path, *changes, name="next.xer"), model=model(tmp_path, EDITS))
    said = " ".join(project.warnings)
    assert '"F40 Deck") get the range 50%, 100%, 200% (row 5)' in said
    assert 'no remaining task needs "Crane"' in said and not project.risks


@pytest.mark.parametrize(
    ("sheet", "key", "cells", "cause"),
    [
        ("Ranges", "Wals", {"likely": "110%"}, 'Did you mean "Walls"'),
        ("Milestones", "Don", {"shown": "yes"}, 'Did you mean "Done"'),
        ("Milestones", "M1", {"shown": "maybe"}, "yes or no"),
        ("Limits", "Crow", {"limit": 2}, 'Did you mean "Crew"'),
        ("Limits", "Crane", {"real": "yes"}, "no usable limit"),
        ("Settings", "budgit", {"value": 5}, 'Did you mean "budget"'),
    ],
)
def test_an_error_names_the_sheet_and_the_row(tmp_path, sheet, key, cells, cause):
    with pytest.raises(ss.InputError, match=rf'model\.xlsx, sheet "{sheet}", row \d+: .*{cause}'):
        ss.read(site(tmp_path), model=model(tmp_path, {sheet: {key: cells}}))


def test_the_command_never_overwrites(tmp_path):
    arguments = "template", str(site(tmp_path)), str(path := tmp_path / "m.xlsx")
    assert run(*arguments).status == 0
    before, again = path.read_bytes(), run(*arguments)
    assert again.status and "exists" in again.err and path.read_bytes() == before


def test_the_sheet_of_costs_replaces_the_files_and_gives_them_a_range(tmp_path):
    def read(*rows):
        header = ["tasks", "cost", "cost per day", "optimistic", "pessimistic"]
        (tmp_path / "m.xlsx").write_bytes(workbook({"Costs": [header, *rows]}))
        return ss.read(site(tmp_path), model=tmp_path / "m.xlsx").costs.jobs

    found = read(["all", None, None, "90%", "150%"], ["Porch", "2k", 50, None, 2600])
    assert found["F10"] == ss.Cost(7000, 200, law=ss.Pert(6300, 7000, 10500))
    assert found["F30"] == ss.Cost(2000, 50, law=ss.Pert(2000, 2000, 2600))
    with pytest.raises(ss.InputError, match=r'row 2: the range does not hold .* "Walls", 7,000'):
        read(["F10", None, None, "110%", "150%"])


def test_a_tasks_own_estimates_stand_beside_its_name(tmp_path):
    text = "id,name,duration,optimistic,likely,pessimistic\nA,Dig,,4,5,9\nB,Pour,3,,,"
    rows = template_of(ss.read(saved(tmp_path, "plan.csv", text)))[layout.RANGES]
    assert [row["about"] for row in rows[1:]] == ["Dig (4, 5, 9 days)", "Pour"]
