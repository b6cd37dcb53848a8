"""The tasks' percentiles and criticality, as a table for a spreadsheet."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import PurePath
from typing import Any

from stochsched.analysis.planned_starts import PlannedStart
from stochsched.analysis.sensitivity import Risk
from stochsched.errors import InputError
from stochsched.files import PathLike
from stochsched.formats.tables.delimited import separated
from stochsched.formats.tables.workbooks import workbook
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.instances.task_names import outline_of
from stochsched.report.wording import late_remark

Rows = list[list[Any]]

_TIMES = ["start P10", "start P50", "start P90"]
_TIMES += ["finish P10", "finish P50", "finish P80", "finish P90", "planned finish"]
_EXCEL_CELL = 32_000


def task_table(risk: Risk, starts: Sequence[PlannedStart] = ()) -> Rows:
    """A row a task, with dates if the project has a start, and with times in any case."""
    project, outline = risk.project, outline_of(risk.project)
    recorded = project.recorded.tasks if project.recorded else {}
    is_dated = date_of(project, 0.0) is not None
    header = ["id", "name", "wbs", "outline", "criticality", *(_TIMES if is_dated else ())]
    rows: Rows = [header + [f"{name} ({project.time_unit})" for name in _TIMES]]
    for job in (job for job in risk.jobs if project.is_task(job.id)):
        times = [*job.start, *job.finish[:2], job.finish_p80, job.finish[2], job.planned[1]]
        days = []
        if is_dated:
            lasts = job.start != job.finish
            days = [date_of(project, t, lasts and n < 3) for n, t in enumerate(times)]
        code = recorded[job.id].wbs if job.id in recorded else ""
        texts = [job.id, project[job.id].name, code, " / ".join(outline.get(job.id, ()))]
        rows.append([*texts, round(job.criticality, 4), *days, *(float(f"{t:.6g}") for t in times)])
    if starts:
        rows = _with_planned_starts(rows, project, starts)
    remarks = ["remark", *(late_remark(project, str(row[0])) for row in rows[1:])]
    return (
        [[*row, remark] for row, remark in zip(rows, remarks, strict=True)]
        if any(remarks[1:])
        else rows
    )


def _with_planned_starts(rows: Rows, project: Project, starts: Sequence[PlannedStart]) -> Rows:
    """They follow the name, since they are then what the table is for."""
    unit, skipped = project.time_unit, date_of(project, 0.0) is None
    header = ["planned start", f"planned start ({unit})", f"buffer ({unit})"]
    header += ["chance of starting on time", f"mean slip ({unit})"]
    cells = {
        one.id: [date_of(project, one.start, morning=True), float(f"{one.start:.6g}")]
        + [round(value, 4) for value in (one.buffer, one.chance, one.slip)]
        for one in starts
    }
    more: Rows = [header, *(cells.get(row[0], [None] * len(header)) for row in rows[1:])]
    return [[*row[:2], *own[skipped:], *row[2:]] for row, own in zip(rows, more, strict=True)]


def as_csv(rows: Rows) -> bytes:
    return separated([str(v) if isinstance(v, date) else v for v in row] for row in rows)


def as_xlsx(rows: Rows) -> bytes:
    fitting = [[v[:_EXCEL_CELL] if isinstance(v, str) else v for v in row] for row in rows]
    return workbook({"Tasks": fitting})


def writer_for(path: PathLike) -> Callable[[Rows], bytes]:
    writer = {".csv": as_csv, ".xlsx": as_xlsx}.get(PurePath(path).suffix.lower())
    if writer is None:
        raise InputError("the tasks are exported as .xlsx or .csv. End the name so.", str(path))
    return writer
