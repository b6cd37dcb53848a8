"""PSPLIB's formats: single-mode `.sm`, and multi-mode `.mm`, also as MMLIB lays it out."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stochsched.formats.benchmarks import numbered
from stochsched.formats.benchmarks.number_rows import NumberRow, Rows
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
from stochsched.formats.written_modes import with_chosen_as_modes
from stochsched.instances.modes import MAX_MODES, MAX_NONRENEWABLE
from stochsched.instances.project import Project
from stochsched.instances.project_checks import MAX_JOBS

_SIGN = re.compile(
    r"^[ \t]*+(?:jobs\s++\(incl|file\s++with\s++basedata|precedence\s++relations:)", re.I | re.M
)
_RULE = "*" * 72


def matches(source: Source) -> bool:
    return bool(_SIGN.search(source.text[:4000]))


def read(source: Source, options: ReadOptions) -> Project:
    rows = Rows(source)
    count, renewable, nonrenewable, warnings = _read_header(rows)
    numbers = range(1, count + 1)
    jobs, mode_counts = [], []
    for number, row in _job_rows(rows, numbers, "precedence relations"):
        modes = row.whole(row.fields[1], f"the number of modes of job {number}", MAX_MODES)
        if not modes:
            raise row.error(f"job {number} has no mode; it needs one or more.")
        mode_counts.append(modes)
        announced = row.whole(row.fields[2], f"the number of successors of job {number}")
        successors = numbered.read_successors(row, row.fields[3:], number, numbers)
        if len(successors) != announced:
            raise row.error(
                f"job {number} announces {announced} successors, but lists {len(successors)}."
            )
        jobs.append(numbered.NumberedJob(row, successors))
    _find_title(rows, "REQUESTS/DURATIONS", count)
    resources = renewable + nonrenewable
    is_multi_mode = nonrenewable or max(mode_counts, default=1) > 1
    for number, first in _job_rows(rows, numbers, "durations"):
        for row, fields in _mode_rows(rows, first, number, mode_counts[number - 1], resources):
            if is_multi_mode:
                jobs[number - 1].read_mode(number, row, fields, renewable)
            else:
                jobs[number - 1].read_needs(number, row, fields)
    _find_title(rows, "RESOURCEAVAILABILITIES", count)
    if resources and (row := rows.take("the capacities")).is_numeric:
        raise row.error("expected the names of the resources, R 1 and so on, above the capacities.")
    if nonrenewable and re.search(r"N\d+R\d", _squeezed(row)):
        raise row.error("the renewable resources must come before the non-renewable ones.")
    capacities, limits = numbered.read_availabilities(rows, renewable, nonrenewable)
    if resources and source.text[-1].isdigit():
        # The last capacity may have lost a digit.
        rows.take("its closing line of stars")
    for row in rows:
        if row.text.strip("*-"):
            raise row.error("the file goes on after the capacities.")
    return replace(numbered.assembled(jobs, capacities, limits), warnings=warnings)


def _squeezed(row: NumberRow) -> str:
    return "".join(row.fields).upper()


def _read_header(rows: Rows) -> tuple[int, int, int, tuple[str, ...]]:
    """The numbers of jobs, of renewable and of non-renewable resources, and warnings."""
    counts: dict[str, int] = {}
    nonrenewable, warnings = 0, []
    while not _squeezed(row := rows.take("PRECEDENCE RELATIONS")).startswith("PRECEDENCEREL"):
        label = _squeezed(row).lstrip("-")
        value = [*row.text.partition(":")[2].split(), ""][0]
        if label.startswith(("JOBS", "RENEWABLE")):
            what = "jobs" if label.startswith("JOBS") else "renewable resources"
            counts[what] = row.whole(value, f"the number of {what}", MAX_JOBS)
        elif label.startswith("PROJECTS") and row.whole(value, "the number of projects") != 1:
            raise row.error("only files with one project can be read.")
        elif label.startswith(("NONRENEWABLE", "NON-RENEWABLE")):
            what = "the number of non-renewable resources"
            nonrenewable = row.whole(value, what, MAX_NONRENEWABLE)
        elif label.startswith("DOUBLY") and row.whole(value, "this number"):
            raise row.error(
                "this project has doubly constrained resources, for whose two limits the format "
                "has one number. Give each as a renewable and a non-renewable resource."
            )
        elif row.is_numeric and len(row.fields) == 6 and float(row.fields[2]):
            warnings.append(f"{row.place}: the release date is left out; the project starts at 0.")
    for what in ("jobs", "renewable resources"):
        if what not in counts:
            raise row.error(f"the header above does not give the number of {what}.")
    return counts["jobs"], counts["renewable resources"], nonrenewable, tuple(warnings)


def _job_rows(rows: Rows, numbers: range, what: str) -> Iterator[tuple[int, NumberRow]]:
    for number in numbers:
        row = rows.take(f"the {what} of job {number}")
        while number == 1 and _squeezed(row).startswith(("JOBNR", "---")):
            row = rows.take(f"the {what} of job 1")
        if row.text.startswith("*"):
            raise row.error(
                f"the header announces {len(numbers)} jobs, but the {what} end after {number - 1}."
            )
        numbered.check_job_number(row, number, numbers)
        yield number, row


def _mode_rows(
    rows: Rows, first: NumberRow, job: int, modes: int, resources: int
) -> Iterator[tuple[NumberRow, list[str]]]:
    """Each mode's row, with its duration and demands. Only the first row names the job."""
    row = first
    fields = row.exactly(3 + resources, f"job, mode, duration and {resources} demands")[1:]
    for mode in range(1, modes + 1):
        if mode > 1:
            row = rows.take(f"mode {mode} of job {job}")
            what = f"mode {mode} of the {modes} of job {job}, duration and {resources} demands"
            fields = row.exactly(2 + resources, what)
        if (found := row.whole(fields[0], f"the mode of job {job}")) != mode:
            raise row.error(f"expected mode {mode} of job {job}, but found mode {found}.")
        yield row, fields[1:]


def _find_title(rows: Rows, title: str, count: int) -> None:
    while not _squeezed(row := rows.take(title)).startswith(title):
        if row.is_numeric:
            raise row.error(f"the header announces {count} jobs, but there are more rows.")
        if row.text.strip("*-"):
            raise row.error(f"expected the title {title} here.")


def _columns(values: list[int], width: int) -> str:
    return "".join(f" {value:{width - 1}}" for value in values)


def write(project: Project) -> tuple[bytes, list[str]]:
    return _written(project, ".sm")


def write_mm(project: Project) -> tuple[bytes, list[str]]:
    return _written(with_chosen_as_modes(project), ".mm")


def _written(project: Project, extension: str) -> tuple[bytes, list[str]]:
    numbered.refuse_lags(project, extension)
    project, warnings = numbered.numbered(project, 1, extension)
    ways = [numbered.ways_of(project, job) for job in project.jobs]
    horizon = int(sum(max(way.duration for way in own) for own in ways))
    shortest = np.array([min(way.duration for way in own) for own in ways])
    count, path = len(project.jobs), int(project.tails(shortest).max())
    titles = "".join(f"  R {k}" for k in range(1, len(project.capacities) + 1))
    titles += "".join(f"  N {k}" for k in range(1, len(project.nonrenewable) + 1))
    lines = [
        _RULE,
        "file with basedata            : none",
        "initial value random generator: 0",
        _RULE,
        "projects                      :  1",
        f"jobs (incl. supersource/sink ):  {count}",
        f"horizon                       :  {horizon}",
        "RESOURCES",
        f"  - renewable                 :  {len(project.capacities)}   R",
        f"  - nonrenewable              :  {len(project.nonrenewable)}   N",
        "  - doubly constrained        :  0   D",
        _RULE,
        "PROJECT INFORMATION:",
        "pronr.  #jobs rel.date duedate tardcost  MPM-Time",
        _columns([1], 5) + _columns([count - 2, 0], 7) + _columns([path, 0, path], 9),
        _RULE,
        "PRECEDENCE RELATIONS:",
        "jobnr.    #modes  #successors   successors",
    ]
    for number, later in enumerate(numbered.successor_numbers(project), 1):
        lines.append(
            f"{number:4} {len(ways[number - 1]):8} {len(later):10}        {_columns(later, 4)}"
        )
    lines += [_RULE, "REQUESTS/DURATIONS:", f"jobnr. mode duration{titles}", "-" * 72]
    for number, own in enumerate(ways, 1):
        for mode, way in enumerate(own, 1):
            duration, *demands = numbered.needs(project, way)
            label = number if mode == 1 else ""
            lines.append(f"{label:3} {mode:6} {duration:5}   {_columns(demands, 5)}")
    available = {**project.capacities, **project.nonrenewable}
    capacities = _columns([int(units) for units in available.values()], 5)
    lines += [_RULE, "RESOURCEAVAILABILITIES:", titles, capacities, _RULE, ""]
    return "\n".join(lines).encode(), warnings
