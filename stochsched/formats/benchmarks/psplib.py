"""PSPLIB's single-mode `.sm` format."""

import re
from collections.abc import Iterator
from dataclasses import replace

from stochsched.formats.benchmarks import numbered
from stochsched.formats.benchmarks.number_rows import NumberRow, Rows
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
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
    count, resources, warnings = _read_header(rows)
    numbers = range(1, count + 1)
    jobs = []
    for number, row in _job_rows(rows, numbers, "precedence relations"):
        announced = row.whole(row.fields[2], f"the number of successors of job {number}")
        successors = numbered.read_successors(row, row.fields[3:], number, numbers)
        if len(successors) != announced:
            raise row.error(
                f"job {number} announces {announced} successors, but lists {len(successors)}."
            )
        jobs.append(numbered.NumberedJob(row, successors))
    _find_title(rows, "REQUESTS/DURATIONS", count)
    for number, row in _job_rows(rows, numbers, "durations"):
        fields = row.exactly(3 + resources, f"job, mode, duration and {resources} demands")
        jobs[number - 1].read_needs(number, row, fields[2:])
    _find_title(rows, "RESOURCEAVAILABILITIES", count)
    if resources and (row := rows.take("the capacities")).is_numeric:
        raise row.error("expected the names of the resources, R 1 and so on, above the capacities.")
    capacities = numbered.read_capacities(rows, resources)
    if resources and source.text[-1].isdigit():
        # The last capacity may have lost a digit.
        rows.take("its closing line of stars")
    for row in rows:
        if row.text.strip("*-"):
            raise row.error("the file goes on after the capacities.")
    return replace(numbered.assembled(jobs, capacities), warnings=warnings)


def _squeezed(row: NumberRow) -> str:
    return "".join(row.fields).upper()


def _read_header(rows: Rows) -> tuple[int, int, tuple[str, ...]]:
    """The number of jobs and of resources, and warnings."""
    counts: dict[str, int] = {}
    warnings = []
    while not _squeezed(row := rows.take("PRECEDENCE RELATIONS")).startswith("PRECEDENCEREL"):
        label = _squeezed(row).lstrip("-")
        value = [*row.text.partition(":")[2].split(), ""][0]
        if label.startswith(("JOBS", "RENEWABLE")):
            what = "jobs" if label.startswith("JOBS") else "renewable resources"
            counts[what] = row.whole(value, f"the number of {what}", MAX_JOBS)
        elif label.startswith("PROJECTS") and row.whole(value, "the number of projects") != 1:
            raise row.error("only files with one project can be read.")
        elif label.startswith(("NONRENEWABLE", "DOUBLY")) and row.whole(value, "this number"):
            kind = "non-renewable" if label.startswith("NON") else "doubly constrained"
            raise row.error(
                f"this project has {kind} resources, as multi-mode files do. "
                "Only single-mode projects with renewable resources can be read."
            )
        elif row.is_numeric and len(row.fields) == 6 and float(row.fields[2]):
            warnings.append(f"{row.place}: the release date is left out; the project starts at 0.")
    for what in ("jobs", "renewable resources"):
        if what not in counts:
            raise row.error(f"the header above does not give the number of {what}.")
    return counts["jobs"], counts["renewable resources"], tuple(warnings)


def _job_rows(rows: Rows, numbers: range, what: str) -> Iterator[tuple[int, NumberRow]]:
    for number in numbers:
        row = rows.take(f"the {what} of job {number}")
        while number == 1 and _squeezed(row).startswith(("JOBNR", "---")):
            row = rows.take(f"the {what} of job 1")
        if row.text.startswith("*"):
            raise row.error(
                f"the header announces {len(numbers)} jobs, but the {what} end after {number - 1}."
            )
        numbered.check_job_row(row, number, numbers)
        yield number, row


def _find_title(rows: Rows, title: str, count: int) -> None:
    while not _squeezed(row := rows.take(title)).startswith(title):
        if row.is_numeric:
            raise row.error(f"the header announces {count} jobs, but there are more rows.")
        if row.text.strip("*-"):
            raise row.error(f"expected the title {title} here.")


def _columns(values: list[int], width: int) -> str:
    return "".join(f" {value:{width - 1}}" for value in values)


def write(project: Project) -> tuple[bytes, list[str]]:
    numbered.refuse_lags(project, ".sm")
    project, warnings = numbered.numbered(project, 1, ".sm")
    count, path = len(project.jobs), int(project.critical_path)
    titles = "".join(f"  R {k}" for k in range(1, len(project.capacities) + 1))
    lines = [
        _RULE,
        "file with basedata            : none",
        "initial value random generator: 0",
        _RULE,
        "projects                      :  1",
        f"jobs (incl. supersource/sink ):  {count}",
        f"horizon                       :  {int(project.nominal.sum())}",
        "RESOURCES",
        f"  - renewable                 :  {len(project.capacities)}   R",
        "  - nonrenewable              :  0   N",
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
        lines.append(f"{number:4} {1:8} {len(later):10}        {_columns(later, 4)}")
    lines += [_RULE, "REQUESTS/DURATIONS:", f"jobnr. mode duration{titles}", "-" * 72]
    for number, job in enumerate(project.jobs, 1):
        duration, *demands = numbered.needs(project, job)
        lines.append(f"{number:3} {1:6} {duration:5}   {_columns(demands, 5)}")
    capacities = _columns([int(units) for units in project.capacities.values()], 5)
    lines += [_RULE, "RESOURCEAVAILABILITIES:", titles, capacities, _RULE, ""]
    return "\n".join(lines).encode(), warnings
