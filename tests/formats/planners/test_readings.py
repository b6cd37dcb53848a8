"""Links as they are executed, as they are shown, and as a planning tool recalculates them."""

import random

import numpy as np
import pytest

import stochsched as ss
from stochsched.policies.recalculation import HeldFinishes, recalculation_of
from tests.cli.running import run
from tests.formats.samples import read_text
from tests.reference.typed_plans import typed_table

PLAN = "id,duration,predecessors\nA,10,\nB,4,A FF\nC,20,B SS\nD,1,B\n"
SLIVERS = 1e-5


@pytest.fixture
def late(tmp_path):
    (tmp_path / "plan.csv").write_text(PLAN)
    (tmp_path / "risks.csv").write_text("risk,probability,tasks,likely\nLate,100%,A,20d\n")
    return tmp_path / "plan.csv", "--risks", tmp_path / "risks.csv", "--durations", "fixed"


@pytest.mark.parametrize("seed", range(90))
def test_recalculating_is_reading_the_file_with_those_durations(seed):
    text, planned = typed_table(seed)
    draw = random.Random(seed)
    other = {id: days and round(draw.uniform(0.3, 2.5) * days, 2) for id, days in planned.items()}
    project, retyped = (read_text(text(own), ignore_resources=True) for own in (planned, other))
    durations = np.array([[other.get(id, 0.0)] for id in project.ids])
    found = recalculation_of(project).runner(project)(durations)
    expected = ss.EarliestStartPolicy().simulate(retyped)
    shown = HeldFinishes(retyped, ss.EarliestStartPolicy(), None)(expected)
    for id in planned:
        own, theirs = project.index[id], retyped.index[id]
        assert found.starts[own, 0] == pytest.approx(expected.starts[theirs, 0], abs=SLIVERS), id
        assert found.completions[own, 0] == pytest.approx(shown.completions[theirs, 0], abs=SLIVERS)


def test_a_finish_obeys_its_link_wherever_it_is_shown(late, tmp_path):
    export = tmp_path / "tasks.csv"
    answer = run("solve", *late, "--milestone", "B=29", "--export", export, "--json").json
    assert (answer["milestones"]["B"]["mean"], answer["milestones"]["B"]["chance"]) == (30, 0)
    assert (answer["validation"]["mean"], answer["recalculated"]["mean"]) == (31, 46)
    assert "\nB,,,,0,6,6,6,30,30,30,30,10" in export.read_text().replace("\r", "")


def test_both_readings_are_given_only_where_they_differ(late, tmp_path):
    page = tmp_path / "page.html"
    assert "P80 is 46 days and not 31 days" in run("solve", *late, "--report", page).out
    assert "P80 is 46 days and not 31 days" in page.read_text(encoding="utf-8")
    assert "recalculated" not in run("solve", late[0], "--durations", "fixed", "--json").json


def test_the_whole_forecast_can_be_recalculated(late, tmp_path):
    given = "--links", "recalculated", "--milestone", "C", "--report", tmp_path / "page.html"
    answer = run("solve", *late, *given, "--json").json
    assert (answer["validation"]["mean"], answer["milestones"]["C"]["mean"]) == (46, 46)
    assert answer["risks"][0]["mean_without"] == 26 and "recalculated" not in answer
    assert "executed or recalculated" in run("solve", *late, "--links", "planned").err


def test_what_has_happened_is_not_recalculated(late):
    project, policy = ss.read(late[0], risks=late[2], durations="fixed"), ss.EarliestStartPolicy()
    for progress, finish in (
        (ss.Actuals({"A": 0}, now=4), 46),
        (ss.Actuals({"A": 0, "B": 6}, now=7), 31),
        (ss.Actuals({"A": 0, "B": 6, "C": 6}, {"A": 30, "B": 30, "C": 26}, now=30), 31),
    ):
        found = ss.evaluate(project, policy, progress=progress, links="recalculated", validate=16)
        assert found.validation.mean == pytest.approx(finish)


def results(project):
    """Of each task, also with other durations than were planned, and in both readings."""
    names = [job.label for job in project.jobs]
    stretch = [random.Random(name).uniform(0.5, 2) for name in names]
    durations = np.column_stack([project.nominal, project.nominal * stretch])
    alone = project.on_links_alone()
    runs = [
        ss.ResourceBasedPolicy(sorted(project.ids, key=lambda id: project[id].label)).runner(
            project
        ),
        recalculation_of(project).runner(alone),
    ]
    rows = [row for row, name in enumerate(names) if name[0] == "T" and name[1:].isdigit()]
    return [run(durations).completions[sorted(rows, key=names.__getitem__)] for run in runs]


@pytest.mark.parametrize("extension", ["csv", "xlsx", "json", "xml"])
def test_converting_changes_no_result_without_a_warning(extension, tmp_path):
    quiet = 0
    for seed in range(150):
        text, planned = typed_table(seed)
        project = read_text(text(planned), durations="fixed")
        warnings = ss.write(project, path := tmp_path / f"plan.{extension}")
        before, after = results(project), results(ss.read(path, durations="fixed"))
        if extension == "xml":
            warnings, before, after = (
                [w for w in warnings if "Leads" not in w],
                before[:1],
                after[:1],
            )
        assert extension == "xml" or not warnings
        quiet += not warnings
        assert warnings or np.allclose(before, after, rtol=0, atol=1e-3), seed
    assert quiet > 40


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_a_table_keeps_the_outline_and_the_links_as_typed(extension, tmp_path):
    project = read_text(
        "id,name,outline level,duration,predecessors\n"
        "1,Shell,1,,\n2,Dig,2,24,\n3,Pour,2,4,2FS-5d\n4,Roof,1,3,1;3FF+50%\n"
    )
    ss.write(project, tmp_path / f"once.{extension}")
    back = ss.read(tmp_path / f"once.{extension}")
    ss.write(back, tmp_path / "twice.csv")
    assert back.recorded.tasks["3"].outline == ("Shell",)
    assert all(link in (tmp_path / "twice.csv").read_text() for link in (",2FS-5d,", ",1;3FF+50%,"))
