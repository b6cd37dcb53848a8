"""The sheets Milestones and Settings: what every forecast is asked, and the report's heading."""

from dataclasses import replace
from datetime import date
from typing import Any

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.formats.model.layout import MILESTONES, SETTING_HELP, SETTINGS
from stochsched.formats.model.sheets import ModelSheets, answer, filled
from stochsched.formats.tables.money import typed_amount
from stochsched.formats.tables.typed_dates import Dates, serial_date
from stochsched.formats.text.record import located
from stochsched.instances.calendars.moments import time_or_date
from stochsched.instances.project import Project
from stochsched.instances.task_names import TaskNames


def with_settings(project: Project, sheets: ModelSheets, decimal: str | None) -> Project:
    stated = _settings(project, sheets, decimal)
    project = project.with_costs(stated.pop("overhead", None), stated.pop("budget", None))
    milestones = (*project.brief.milestones, *_milestones(project, sheets))
    return replace(project, brief=replace(project.brief, milestones=milestones, **stated))


def _settings(project: Project, sheets: ModelSheets, decimal: str | None) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    if not (table := sheets.table(SETTINGS, {"setting", "value"})):
        return stated
    for row in filled(table, ["value"])[0].rows():
        name, cell = table.text(row, "setting").casefold(), table.text(row, "value")
        with located(place := table.sheet.place_of(row)):
            if name not in SETTING_HELP:
                cause = f"the settings are {', '.join(SETTING_HELP)}, and not {quoted(name)}."
                raise InputError(cause + suggestion(name, SETTING_HELP))
            if name in stated:
                raise InputError(f"the {name} is given twice.")
            if name == "deadline":
                stated[name] = _moment(project, cell, Dates([cell]), place, sheets.warnings)
            elif name in ("budget", "overhead"):
                stated[name] = typed_amount(cell, f"the {name}", decimal)
            else:
                stated[name] = str(cell)
    return stated


def _milestones(project: Project, sheets: ModelSheets) -> list[str]:
    if not (table := sheets.table(MILESTONES, {"task"})):
        return []
    rows, names = list(filled(table, ("date", "shown"))[0].rows()), TaskNames(project)
    dates = Dates(table.amount(row, "date") for row in rows)
    found, reached = [], []
    for row in rows:
        text, cell = table.text(row, "task"), table.amount(row, "date")
        with located(place := table.sheet.place_of(row)):
            if answer(table, row, "shown") is False:
                continue
            if names.is_left_out(text):
                reached.append(text)
            elif id := names.task(text):
                when = _moment(project, cell, dates, place, sheets.warnings) if cell else None
                found.append(id if when is None else f"{id}={when}")
            else:
                raise InputError(f"there is no task {quoted(text)}.{suggestion(text, names.known)}")
    if reached:
        sheets.warnings.append(
            f"{table.sheet.place}: finished tasks ({listed(reached)}) are left out."
        )
    return found


def _moment(
    project: Project, cell: str, dates: Dates, place: str, warnings: list[str]
) -> float | date | None:
    """None for a date that the update has overtaken."""
    serial = serial_date(float(cell)) if cell.isdecimal() and len(cell) == 5 else None
    when = dates.date(cell) or serial or time_or_date(project, cell)
    start = project.calendar and project.calendar.start
    if isinstance(when, date) and start and when < start:
        warnings.append(f"{place}: {when} has passed by {start}, so it is missed, and left out.")
        return None
    return when
