"""A project as the rows of a task table, which the readers read back."""

import math
from dataclasses import replace
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Notes
from stochsched.formats.tables.amounts import calendar_text
from stochsched.formats.tables.calendar_columns import add_calendar_columns
from stochsched.formats.tables.headers import RESOURCE_PREFIX, meaning_of
from stochsched.formats.tables.link_cells import LinkReader
from stochsched.instances.job import Job
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers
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


def table_rows(project: Project) -> tuple[list[list[Value]], list[str]]:
    """The header, a row a job and the capacities; and warnings about what a table cannot hold."""
    warnings = Notes()
    links = _links(project, warnings)
    estimates = [_estimates(job, warnings) for job in project.jobs]
    extras = ("distribution", "mean", "sd", "nominal")
    names = [*_POINTS, *(name for name in extras if any(name in row for row in estimates))]
    unit = "" if project.time_unit == "days" else f" ({project.time_unit})"
    header: list[Value] = ["id", "name", "predecessors"]
    header += [name if name == "distribution" else name + unit for name in names]
    header += [_resource_header(name) for name in project.capacities]
    rows = [header]
    for job, cell, row in zip(project.jobs, links, estimates, strict=True):
        demands = map(job.demands.get, project.capacities)
        rows.append([job.id, job.name, cell, *map(row.get, names), *demands])
    if project.capacities:
        rows.append(["capacity", None, None, *[None] * len(names), *project.capacities.values()])
    due = {id: time if isinstance(time, float) else str(time) for id, time in project.due.items()}
    for heading, values in (("weight", project.weights), ("due", due)):
        column: list[Value] = [heading, *map(values.get, project.ids), None]
        for cells, entry in zip(rows if values else (), column, strict=False):
            cells.append(entry)
    if project.calendar and project.jobs:
        holidays = project.calendar.holidays
        if len(holidays) > _MOST_HOLIDAYS:
            warnings.add(f"Holidays from {holidays[_MOST_HOLIDAYS]} on are left out.")
        text = calendar_text(replace(project.calendar, holidays=holidays[:_MOST_HOLIDAYS]))
        for number, cells in enumerate(rows):
            cells.append({0: "project calendar", 1: text}.get(number))
        add_calendar_columns(project, rows)
    if project.recorded and project.recorded.limits:
        warnings.add("A table cannot hold the dates that tasks should meet; they are left out.")
    if project.forbidden_sets:
        warnings.add("A table cannot hold forbidden sets; they are left out.")
    if project.correlation:
        warnings.add("A table cannot hold correlations; they are left out.")
    return rows, warnings.sentences()


def risk_rows(project: Project, warnings: list[str]) -> list[list[Value]]:
    """The register, which holds PERT, uniform and fixed sizes."""
    rows: list[list[Value]] = [["risk", "probability", "tasks", *_POINTS]]
    work = tuple(job.id for job in project.jobs if not job.is_milestone)
    for risk in project.risks:
        law = risk.size
        sizes: list[Any] = [None, law.mean, None]
        if isinstance(law, Pert | Uniform):
            sizes = [law.low, getattr(law, "mode", None), law.high]
        elif law.variance:
            warnings.append(f"The size of the risk {quoted(risk.name)} is written as its mean.")
        scale, unit = (100, "%") if risk.factor else (1, f" {project.time_unit}")
        cells = [None if size is None else number_text(scale * size) + unit for size in sizes]
        is_all = risk.tasks == work and "all" not in project.index
        rows.append(
            [risk.name, risk.probability, "all" if is_all else ";".join(risk.tasks), *cells]
        )
    return rows


def number_text(value: float) -> str:
    """A number without the noise in its last digits."""
    return f"{value:.12g}"


def _resource_header(name: str) -> str:
    mistakable = meaning_of(name) or name.lower().startswith(RESOURCE_PREFIX)
    return f"{RESOURCE_PREFIX} {name}" if mistakable else name


def _links(project: Project, warnings: Notes) -> list[str]:
    links = {job.id: [(id, id) for id in job.after] for job in project.jobs}
    for lag in project.lags:
        if lag.minimum < 0 or lag.maximum is not None:
            warnings.add(
                "A table cannot hold maximum or negative lags {}; they are left out.",
                f"{lag.before} to {lag.after}",
            )
        if lag.minimum >= 0:
            gap = "" if lag.before[-1].isdigit() else " "
            kind = "SS" if lag.anchor == "start" else "FS"
            amount = f"+{number_text(lag.minimum)}" if lag.minimum else ""
            links[lag.after].append((lag.before, f"{lag.before}{gap}{kind}{amount}"))
    reader = LinkReader(project.ids, [job.name for job in project.jobs], Numbers(".", (), ","))
    cells = []
    for job in project.jobs:
        cells.append(";".join(text for _, text in links[job.id]))
        try:
            read_back = [project.ids[link.task] for link in reader.read(cells[-1])]
        except InputError:
            read_back = []
        if read_back != [id for id, _ in links[job.id]]:
            warnings.add("The links of some jobs {} will not read back: simplify the ids.", job.id)
        if job.demands and not job.duration and not (job.law and job.law.mean):
            warnings.add("Jobs that take no time {} will read back without resources.", job.id)
    return cells


def _estimates(job: Job, warnings: Notes) -> dict[str, Value]:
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
            warnings.add("Laws that a table cannot hold {} become gamma laws.", job.id)
    if not math.isclose(centre, job.duration, rel_tol=1e-11):
        row["nominal"] = job.duration
    return row
