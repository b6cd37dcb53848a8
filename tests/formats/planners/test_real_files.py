"""Planners' own files, against the dates that their tools stored in them."""

import shlex
from xml.etree import ElementTree

import pytest

from stochsched import read
from stochsched.errors import InputError
from stochsched.instances.uncertainty.laws import Pert
from tests.cli.running import run
from tests.formats.samples import said, starts
from tests.shared_data import shared


def planners(pattern):
    (path,) = shared("planners").glob(f"*/{pattern}*")
    return path


def stored_starts(path):
    if path.suffix == ".xml":
        tasks = ElementTree.parse(path).findall("{*}Tasks/{*}Task")
        return {task.findtext("{*}ID"): task.findtext("{*}EarlyStart") for task in tasks}
    table = path.read_text(encoding="latin-1").split("%T\tTASK\n")[1].split("%T")[0]
    names, *rows = (line.split("\t") for line in table.splitlines())
    return {row[names.index("task_code")]: row[names.index("early_start_date")] for row in rows}


@pytest.mark.parametrize(
    ("name", "finish"),
    [
        ("stsporen", "2020-09-07"),
        ("joniles--task-links-project2003", "2014-11-03"),
        ("joniles--task-links-project2007", "2014-11-03"),
        ("joniles--task-links-project2019", "2018-11-02"),
        ("Constology--sample", "2022-02-21"),
        ("Constology--wk2", "2015-02-19"),
        ("soulmajor1", "2013-02-27"),
        ("aspose-tasks--Multi", "2024-06-03"),
    ],
)
def test_every_early_start_and_the_finish_agree(name, finish):
    project, stored = read(planners(name)), stored_starts(planners(name))
    calendar, unit = project.calendar, project.time_unit
    early = {id: start for id, start in starts(project).items() if project[id].duration}
    ours = {id: str(calendar.start_date(start, unit)) for id, start in early.items()}
    assert ours == {id: stored[id][:10] for id in ours}
    assert str(calendar.finish_date(project.critical_path, unit)) == finish
    assert not project.has_maximum_lags and not said(project.warnings, "own dates")


@pytest.mark.parametrize(
    ("name", "finish"), [("buildingsmart", "2015-12-17"), ("git-dcollao", "2025-06-24")]
)
def test_the_finish_agrees_though_some_tasks_do_not(name, finish):
    project = read(planners(name))
    assert str(project.calendar.finish_date(project.critical_path, project.time_unit)) == finish
    assert said(project.warnings, "own dates")


def test_a_file_that_contradicts_itself_gets_a_warning():
    assert said(read(planners("aspose-tasks--not_updated")).warnings, "own dates")


def test_day_and_night_crews_end_where_project_has_them():
    project = read(planners("joniles--sample"))
    assert not project.recorded.difference and not said(project.warnings, "own dates")


def test_a_windows_1251_export():
    project = read(planners("aspose-tasks--encoding"))
    assert (project["A1000"].name, project.critical_path) == ("Задача 1", 5)


BY_LETTER = {"id": "A", "pessimistic": "B", "likely": "C", "optimistic": "D", "predecessors": "E"}


@pytest.mark.parametrize(
    ("name", "options", "jobs", "id", "after", "law"),
    [
        ("Yiyang", {"sheet": "Exercise 1"}, 11, "H", ["D", "F", "G"], Pert(2, 5, 14)),
        ("Yiyang", {"sheet": "Exercise 2"}, 23, "25", ["7", "23", "24"], Pert(1, 2, 3)),
        ("ghbonne", {}, 49, "3", ["2"], Pert(127 / 8, 20, 326 / 8)),
        ("dorota17", {}, 8, "1", [], Pert(0.5 / 8, 1 / 8, 3 / 8)),
        ("Lapo4kaKek", {}, 32, "1", [], Pert(5, 8, 12)),
        ("merdemkoc", {}, 11, "T6", ["T5"], Pert(5, 8, 13)),
        ("gaba23--atividades_e", {}, 9, "7", ["4", "5"], Pert(7, 8, 11)),
        ("srama03", {}, 6, "Book Venue", ["Plan Event"], Pert(2, 3, 5)),
        ("jimmy1719", {}, 13, "5", ["3", "6"], Pert(16, 19, 27)),
        ("fusiongyro", {"columns": BY_LETTER}, 8, "Wings", ["Fuselage"], Pert(25, 38, 60)),
        ("jdawood1", {}, 6, "Task24", [], Pert(2.1, 4, 6)),
        ("seifouda", {}, 26, "E", ["A", "B", "C"], Pert(2, 5, 10)),
    ],
)
def test_a_row_of_each_table(name, options, jobs, id, after, law):
    project = read(planners(name), **options)
    assert (len(project.jobs), project[id].law) == (jobs, law)
    assert set(project[id].after) == set(after)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Yiyang", "--sheet one of"),
        ("fusiongyro", "--column id=A"),
        ("gaba23--atividades_pert", "row 4: the estimates are out of order"),
    ],
)
def test_the_others_get_the_cause_and_the_way_out(name, message):
    with pytest.raises(InputError, match=message):
        read(planners(name))


def test_the_capacities_that_the_warning_offers_are_enough():
    project = read(planners("Constology--wk2"))
    (warning,) = (text for text in project.warnings if "evidently not in use" in text)
    flags = shlex.split(warning[warning.index("--capacity") :])
    ran = run("info", planners("Constology--wk2"), *flags)
    assert not project.overdemand() and ran.status == 0 and "--capacity" not in ran.err
