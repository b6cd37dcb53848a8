"""Registers and histories, as people type them."""

import numpy as np
import pytest
from openpyxl import Workbook

import stochsched as ss
from stochsched.formats.tables.history import read_history
from stochsched.instances.uncertainty.empirical import BUILT_IN, Finished, fit
from studies.backtest import backtest
from tests.shared_data import shared

PLAN = """id,name,wbs,predecessors,duration
A,"Dig, then level",1.1,,3
B,Pour,1.2,A,4
M,Ready,1.3,B,0
C,Roof,2.1,M,5
"""
HEADER = "risk,probability,tasks,optimistic,likely,pessimistic\n"
RISKS = (
    ss.RiskEvent("Water", 0.3, "A", delay=ss.Pert(2, 5, 10)),
    ss.RiskEvent("Slow", 0.5, ["A", "B"], factor=1.25),
)


def read(folder, register, encoding="utf-8", **keywords):
    (folder / "plan.csv").write_text(PLAN, encoding="utf-8")
    (folder / "risks.csv").write_text(register, encoding=encoding)
    return ss.read(folder / "plan.csv", risks=folder / "risks.csv", **keywords)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "register",
    [
        HEADER + "Water,30%,A,2d,5d,10d\nSlow,0.5,A;B,,125%,\n",
        HEADER + 'Water,30 %,"dig, then level",16h,1w,2 weeks\n\n,,,\nSlow,.5,1,-,+25%,-\n',
        "Site risks\n\nID;Risk Name;Probability (%);Affected Tasks;Min (days);Most Likely (days);"
        "Max (days)\n1;Water;30;a;2;5,0;10\n2;Slow;50;A, Pour;;x1,25;\n",
    ],
)
def test_registers_as_people_type_them(tmp_path, register, encoding):
    assert read(tmp_path, register, encoding).risks == RISKS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,30%,Rof,,5d,", 'no task or WBS code "Rof".*Did you mean "Roof"'),
        ("X,30,A,,5d,", "not between 0 and 1"),
        ("X,High,A,,5d,", "not a number"),
        ("X,0.3,A,,5,", "has no unit"),
        ("X,0.3,A,,5m,", "not clear"),
        ("X,0.3,A,1d,120%,5d", "mix times and percentages"),
        ("X,0.3,A,5d,2d,9d", "out of order"),
        ("X,0.3,A,1d,2d,", "likely alone"),
        ("X,0.3,,,5d,", "names no task"),
        ("X,0.3,A,B,1d,2d,3d", "more cells"),
        ("Fine,0.3,A,,5d,", "two risks"),
    ],
)
def test_errors_name_the_row(tmp_path, row, cause):
    with pytest.raises(ss.InputError, match=f"risks.csv, row 3: .*{cause}"):
        read(tmp_path, f"{HEADER}Fine,0.1,all,,1d,\n{row}\n")


def test_a_sheet_with_cells_formatted_as_percentages(tmp_path):
    book = Workbook()
    for row in (["id", "predecessors", "duration"], ["A", None, 3], ["B", "A", 4]):
        book.active.append(row)
    sheet = book.create_sheet("Risks")
    sheet.append(HEADER.strip().split(","))
    sheet.append(["Water", 0.3, "A", "2d", "5d", "10d"])
    sheet.append(["Slow", 0.5, "all", None, 1.25])
    sheet["B2"].number_format = sheet["E3"].number_format = "0%"
    book.save(tmp_path / "plan.xlsx")
    assert ss.read(tmp_path / "plan.xlsx").risks == RISKS
    assert ss.read(tmp_path / "plan.xlsx", without="water").risks == RISKS[1:]


def test_risks_are_stored_with_the_project_or_their_loss_is_told(tmp_path):
    project = ss.read("examples/house.csv", risks="examples/house-risks.csv")
    for name in ("house.json", "house.xlsx"):
        assert not ss.write(project, tmp_path / name)
        assert ss.read(tmp_path / name).risks == project.risks
    assert "risks are left out" in ss.write(project, tmp_path / "house.csv")[-1]


def test_the_fit_finds_the_figures_that_made_the_history():
    generator, planned = np.random.default_rng(0), np.full(40, 5.0)
    factors = 1.2 * generator.lognormal(0, 0.15, 1000)
    found = fit(
        [Finished(planned, planned * f * generator.lognormal(-0.02, 0.2, 40)) for f in factors]
    )
    figures = found.factor, found.project_spread, found.task_spread
    assert figures == pytest.approx((1.2, 0.15, 0.2), rel=0.05)
    project = ss.Project([ss.Job("a", 5), ss.Job("b", 9)]).with_durations(found)
    logs = np.log(ss.sample(project, 20_000).durations)
    assert np.cov(logs)[0] == pytest.approx([0.15**2 + 0.2**2, 0.15**2], rel=0.1)


def test_a_short_history_is_used_with_a_warning(tmp_path):
    (tmp_path / "old.csv").write_text(
        "Task;Duration (weeks);Actual duration (days)\na;1;10\nb;2;20"
    )
    project = ss.read("examples/house.csv", durations="empirical", history=tmp_path)
    assert "Too little history" in project.warnings[-1]
    assert project["A"].law.median == pytest.approx(2 * project["A"].duration)
    ss.write(project, tmp_path / "fitted.json")
    assert ss.read(tmp_path / "fitted.json") == project
    with pytest.raises(ss.InputError, match="no other law"):
        ss.read("examples/house.csv", durations="exp", history=tmp_path)


def test_the_built_in_figures_are_those_of_the_finished_projects_and_hold_their_outcomes():
    found = fit(list(read_history([shared("history")])[0].values()))
    assert vars(found) == pytest.approx(vars(BUILT_IN), abs=5e-4)
    scores = backtest(shared("history"), 4000)
    assert scores["default"][:, 0].sum() <= 12 and 19 <= scores["empirical"][:, 0].sum() <= 25
