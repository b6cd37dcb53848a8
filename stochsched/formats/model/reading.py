"""A project with the ranges, risks and settings of a model."""

from dataclasses import replace

from stochsched.errors import listed
from stochsched.formats.model.layout import KNOWN, RANGES, RISKS
from stochsched.formats.model.settings import with_settings
from stochsched.formats.model.sheets import ModelSheets, filled
from stochsched.formats.model.task_costs import with_task_costs
from stochsched.formats.primavera.xer_codes import OWN_RISKS
from stochsched.formats.tables import ranges, risk_rows
from stochsched.formats.tables.risk_costs import FIGURES
from stochsched.instances.project import Project
from stochsched.instances.task_names import lasting_name

_MOST_NAMED = 12


def with_model(
    project: Project, sheets: ModelSheets, decimal: str | None, has_laws: bool, has_risks: bool
) -> Project:
    """If the user `has_laws` or `has_risks` from elsewhere, they replace those of the model."""
    given: dict[str, ranges.Range] = {}
    if table := sheets.table(RANGES, ranges.NEEDED, ranges.field_of):
        table, _ = filled(table, ranges.FIGURES)
        if has_laws and any(table.rows()):
            sheets.warnings.append(f"{table.sheet.place} is not used, since other laws are given.")
        elif not has_laws:
            found = ranges.Ranges(project, table, decimal)
            project, given = found.applied(), found.of
    if not has_risks:
        project = _with_risks(project, sheets, decimal)
    project = with_settings(with_task_costs(project, sheets, decimal), sheets, decimal)
    _name_new_tasks(project, sheets, given)
    return replace(project, warnings=(*project.warnings, *sheets.warnings))


def _with_risks(project: Project, sheets: ModelSheets, decimal: str | None) -> Project:
    """They join the project's own, and replace those of the same name."""
    if not (table := sheets.table(RISKS, {"risk", "probability"}, risk_rows.field_of)):
        return project
    table, empty = filled(table, FIGURES)
    rows = list(table.rows())
    stated = {table.text(row, "risk") for row in rows}
    if names := [name for row in empty if (name := table.text(row, "risk"))]:
        place = table.sheet.place
        sheets.warnings.append(f"{place}: risks without figures ({listed(names)}) are left out.")
    for row in empty:
        # Under merged cells, such a row would have been a further row of the risk above it.
        if table.text(row, "tasks") and not table.text(row, "risk"):
            sheets.warnings.append(f"{table.sheet.place_of(row)} has no figures, and is no risk.")
    warnings = project.warnings
    if project.recorded and {risk.name for risk in project.recorded.risks} <= {*stated, *names}:
        warnings = tuple(text for text in warnings if not text.startswith(OWN_RISKS))
    own = tuple(risk for risk in project.risks if risk.name not in stated)
    project = replace(project, risks=own, warnings=warnings)
    return risk_rows.with_risks_of(project, table, decimal) if rows else project


def _name_new_tasks(project: Project, sheets: ModelSheets, given: dict[str, ranges.Range]) -> None:
    if not (table := sheets.table(KNOWN, {"task"})):
        return
    known = {table.text(row, "task") for row in table.rows()}
    by_range: dict[str, list[str]] = {}
    for job in project.jobs:
        if lasting_name(project, job.id).strip() not in known and project.is_task(job.id):
            own = given.get(job.id)
            text = f"the range {own.text} ({own.place.rpartition(', ')[2]})" if own else "no range"
            by_range.setdefault(text, []).append(f"{job.id} {job.name}".strip())
    sheets.warnings += [
        f"{table.sheet.place}: new tasks ({len(names)}: {listed(names, _MOST_NAMED)}) get {text}."
        for text, names in by_range.items()
    ]
