"""A project as the rows of a task table, which the readers read back."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from stochsched.formats.plans.plan import Notes
from stochsched.formats.tables.amounts import calendar_text
from stochsched.formats.tables.calendar_columns import add_calendar_columns
from stochsched.formats.tables.cells import CONTROL
from stochsched.formats.tables.cost_writing import cost_columns
from stochsched.formats.tables.headers import RESOURCE_PREFIX, meaning_of
from stochsched.formats.tables.limit_rows import ALTERNATIVE, LIMIT_LABEL
from stochsched.formats.tables.link_writing import link_cells, outline_columns, rows_and_links
from stochsched.formats.written_modes import with_chosen_as_modes
from stochsched.instances.job import Job
from stochsched.instances.modes import Mode
from stochsched.instances.project import Project
from stochsched.instances.recorded import TypedPlan, TypedRow
from stochsched.instances.uncertainty.laws import (
    Beta,
    Fixed,
    Gamma,
    Normal,
    Pert,
    Triangular,
    Uniform,
)

Value = str | float | None

_POINTS = ("optimistic", "likely", "pessimistic")
# More would not fit in a spreadsheet's cell.
_MOST_HOLIDAYS = 2500


class _Line(NamedTuple):
    """A row to be written. One that is no job has no `way`."""

    row: TypedRow
    links: str
    way: Job | Mode | None
    alternative: str = ""


def _lines(project: Project, typed: TypedPlan, warnings: Notes) -> Iterator[_Line]:
    for row, links in zip(typed.rows, link_cells(project, typed, warnings), strict=True):
        if modes := project.modes.get(row.id):
            names = _names(modes)
            if any(mode.name not in ("", name) for mode, name in zip(modes, names, strict=True)):
                warnings.add("Modes that share a name {} are told apart by number.", row.id)
            for number, (mode, name) in enumerate(zip(modes, names, strict=True)):
                yield _Line(row, "" if number else links, mode, name)
        else:
            yield _Line(row, links, project[row.id] if row.id in project.index else None)


def _names(modes: Sequence[Mode]) -> list[str]:
    """Each further row needs a name of its own."""
    names = [modes[0].name]
    for number, mode in enumerate(modes[1:], 2):
        name = mode.name if mode.name.strip(" -–—") else str(number)
        while name.strip() in map(str.strip, names):
            name += f" ({number})"
        names.append(name)
    return names


def table_rows(project: Project) -> tuple[list[list[Value]], list[str]]:
    """The header, the rows and the capacities; and warnings about what a table cannot hold."""
    warnings, project = Notes(), with_chosen_as_modes(project)
    typed = rows_and_links(project, warnings)
    lines = list(_lines(project, typed, warnings))
    columns: dict[str, list[Value]] = {
        "id": [line.row.id for line in lines],
        "name": [project[row.id].name if way else row.name for row, _, way, _ in lines],
    }
    if any(line.alternative for line in lines) and (project.has_choices or project.nonrenewable):
        columns[ALTERNATIVE] = [line.alternative for line in lines]
    columns["predecessors"] = [line.links for line in lines]
    passive = {row.parent for row in typed.rows} | {r.id for r in (project.typed or typed).rows}
    estimates = [
        _estimates(row.id, way, warnings) if way else {} if row.id in passive else {"likely": 0.0}
        for row, _, way, _ in lines
    ]
    unit = "" if project.time_unit == "days" else f" ({project.time_unit})"
    for name in (*_POINTS, "distribution", "mean", "sd", "nominal"):
        if name in _POINTS or any(name in row for row in estimates):
            columns[name + unit * (name != "distribution")] = [row.get(name) for row in estimates]
    due = {id: time if isinstance(time, float) else str(time) for id, time in project.due.items()}
    others: dict[str, Mapping[str, Value]] = {"weight": project.weights, "due": due}
    others |= outline_columns(project, typed)
    others = {heading: values for heading, values in others.items() if values}
    resources = [*project.capacities, *project.nonrenewable]
    costs = cost_columns(project, [(line.row.id, line.way) for line in lines], warnings)
    header = [*columns, *map(_resource_header, resources), *others]
    rows: list[list[Value]] = [[*header]]
    for first, line in zip(zip(*columns.values(), strict=True), lines, strict=True):
        demands = (line.way.demands.get(name) if line.way else None for name in resources)
        rows.append([*first, *demands, *(own.get(str(first[0])) for own in others.values())])
    for label, most in (("capacity", project.capacities), (LIMIT_LABEL, project.nonrenewable)):
        if most:
            gap = [None] * (len(columns) - 1)
            rows.append([label, *gap, *map(most.get, resources), *[None] * len(others)])
    for heading, amounts in costs.items():
        for cells, cell in zip_longest(rows, [heading, *amounts]):
            cells.append(cell)
    for row, _, way, _ in lines:
        holds = way and not project.capacities.keys().isdisjoint(way.demands)
        if way and holds and not way.duration and not (way.law and way.law.mean):
            warnings.add("Jobs that take no time {} will read back without resources.", row.id)
    if any(CONTROL.search(cell) for row in rows for cell in row if isinstance(cell, str)):
        warnings.add("A table cannot hold control characters; they are replaced by spaces.")
    if project.calendar and project.jobs:
        holidays = project.calendar.holidays
        if len(holidays) > _MOST_HOLIDAYS:
            warnings.add(f"Holidays from {holidays[_MOST_HOLIDAYS]} on are left out.")
        text = calendar_text(replace(project.calendar, holidays=holidays[:_MOST_HOLIDAYS]))
        for number, cells in enumerate(rows):
            cells.append({0: "project calendar", 1: text}.get(number))
        add_calendar_columns(project, rows, typed._replace(rows=tuple(one.row for one in lines)))
    if project.recorded and project.recorded.limits:
        warnings.add("A table cannot hold the dates that tasks should meet; they are left out.")
    if project.forbidden_sets:
        warnings.add("A table cannot hold forbidden sets; they are left out.")
    if project.correlation:
        warnings.add("A table cannot hold correlations; they are left out.")
    return rows, warnings.sentences()


def _resource_header(name: str) -> str:
    mistakable = meaning_of(name) or name.lower().startswith(RESOURCE_PREFIX)
    return f"{RESOURCE_PREFIX} {name}" if mistakable else name


def _estimates(id: str, job: Job | Mode, warnings: Notes) -> dict[str, Value]:
    law = job.law
    if law is None:
        return {"likely": job.duration}
    row: dict[str, Value]
    centre = law.mean
    if isinstance(law, Pert | Triangular):
        centre = law.mode
        row = dict(zip(_POINTS, (law.low, law.mode, law.high), strict=True))
        if isinstance(law, Triangular):
            row["distribution"] = "triangular"
    elif isinstance(law, Fixed) or not law.variance:
        row = dict.fromkeys(_POINTS, centre)
    elif isinstance(law, Uniform):
        row = {"optimistic": law.low, "pessimistic": law.high, "distribution": "uniform"}
    elif isinstance(law, Normal):
        row = {"mean": centre, "sd": law.sigma, "distribution": "normal"}
    else:
        sd = math.sqrt(law.variance) if math.isfinite(law.variance) else centre
        row = {"mean": centre, "sd": sd, "distribution": "gamma"}
        if isinstance(law, Beta):
            row.update(optimistic=law.low, pessimistic=law.high, distribution="beta")
        elif not isinstance(law, Gamma):
            warnings.add("Laws that a table cannot hold {} become gamma laws.", id)
    if not math.isclose(centre, job.duration, rel_tol=1e-11):
        row["nominal"] = job.duration
    return row
