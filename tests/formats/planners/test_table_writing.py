"""Tables that `convert` writes read back, and users' text stays text."""

import csv
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from stochsched import Job, Project, read, write
from stochsched.instances.uncertainty.laws import (
    Beta,
    Fixed,
    Gamma,
    Normal,
    Pert,
    Triangular,
    Uniform,
)
from tests.cli.running import run
from tests.formats.samples import STORED, said

EXTENSIONS = ["csv", "tsv", "xlsx"]
TEXTS = [
    "<script>alert(1)</script>",
    "=1+1",
    "[red]",
    "$x^$",
    "@home",
    "-5 floor",
    "'=x",
    'a "b", c',
]


def awkward():
    jobs = [
        Job(text, 2, after=TEXTS[:k][-2:], law=Pert(1, 2, 4), name=text, demands={text: 1})
        for k, text in enumerate(TEXTS)
    ]
    return Project(jobs, dict.fromkeys(TEXTS, 2), time_unit="days")


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("name", ["small.csv", "small.xml", "small.xer"])
def test_a_planners_file_reads_back(name, extension, tmp_path):
    project, path = read(STORED / name), tmp_path / f"plan.{extension}"
    assert write(project, path) == ()
    again = read(path)
    assert replace(again, jobs=project.jobs) == project
    for job, same in zip(project.jobs, again.jobs, strict=True):
        assert replace(same, law=job.law) == job
        assert same.law.support == pytest.approx(job.law.support)


def test_laws_read_back(tmp_path):
    laws = [
        Fixed(2),
        Uniform(1, 3),
        Triangular(1, 2, 6),
        Gamma(4, 0.5),
        Beta(1, 5, 2, 3),
        Normal(9, 1),
    ]
    write(Project(Job(number, law) for number, law in enumerate(laws)), tmp_path / "laws.csv")
    for law, same in zip(laws, read(tmp_path / "laws.csv").laws, strict=True):
        assert type(same) is type(law)
        assert (same.mean, same.variance) == pytest.approx((law.mean, law.variance))


def test_what_a_table_cannot_hold_is_named(tmp_path):
    assert said(write(read(STORED / "small.sch"), tmp_path / "plan.csv"), "maximum or negative")


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_awkward_text_reads_back(extension, tmp_path):
    assert write(awkward(), tmp_path / f"plan.{extension}") == ()
    assert read(tmp_path / f"plan.{extension}") == awkward()


def test_no_cell_is_a_formula(tmp_path):
    write(awkward(), tmp_path / "plan.csv")
    write(awkward(), tmp_path / "plan.xlsx")
    rows = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]
    cells = [cell for row in load_workbook(tmp_path / "plan.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_the_terminal_shows_text_as_it_is(tmp_path):
    path = tmp_path / "plan.csv"
    write(awkward(), path)
    assert all(f"  {text}: capacity 2" in run("info", path).out for text in TEXTS)
    path.write_text("id,duration,after\nA,1,[red]\x1b[2J\n")
    ran = run("info", path)
    assert ran.status == 2 and "[red]\\x1b[2J" in ran.err
