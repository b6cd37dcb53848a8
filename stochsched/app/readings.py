"""How a file was read, and what is wrong with the tables. Both come before any run."""

import json
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from stochsched.analysis.asking import as_asked
from stochsched.analysis.milestones import asked_milestones
from stochsched.analysis.schedule_checks import check_schedule
from stochsched.analysis.slippage import data_date
from stochsched.app import tables
from stochsched.app.inputs import Inputs
from stochsched.app.problems import problem_of
from stochsched.app.settings import in_our_words, lines_of
from stochsched.errors import InputError
from stochsched.evaluation.forecast import deadline_time
from stochsched.formats.model import layout
from stochsched.formats.model.limits import check_limits, limits_in
from stochsched.formats.model.reading import with_model
from stochsched.formats.model.sheets import ModelSheets
from stochsched.formats.model.template import template_of
from stochsched.formats.plans.pricing import planned_cost
from stochsched.formats.reading import read
from stochsched.formats.tables.history import fitted_to
from stochsched.formats.tables.ranges import Ranges, table_of_ranges
from stochsched.formats.tables.risk_register import with_register
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.instances.task_names import lasting_name
from stochsched.report import fitness
from stochsched.report.wording import counted, day, moment, money, title_of

_KEPT, _MOST_PROBLEMS, _MOST_TASKS = 3, 5, 200


class Reading(NamedTuple):
    """The file alone, without its model and warnings. `key` tells the file and how it was read."""

    key: str
    project: Project
    template: tables.Tables
    summary: dict[str, Any]


class Readings:
    """Keeps the last few. Readers change Python's warning filters, so they take turns."""

    def __init__(self) -> None:
        self._kept: dict[str, Reading] = {}
        self.lock = threading.RLock()

    def of(self, inputs: Inputs) -> Reading:
        document, keywords = inputs.document, inputs.for_file()
        update = document["updates"][document["current"]]
        dates = [inputs.text(name) for name in ("start", "workdays", "holidays")]
        key = json.dumps([update["file"], update["name"], keywords, dates])
        if found := self._kept.get(key):
            return found
        with self.lock:
            if key not in self._kept:
                project = inputs.dated(read(inputs.source, **keywords))
                found = Reading(
                    key,
                    replace(project, warnings=()),
                    tables.as_texts(template_of(project)),
                    _summary(project),
                )
                self._kept = dict(list(self._kept.items())[1 - _KEPT :]) | {key: found}
            return self._kept[key]

    def remarks(self, inputs: Inputs, step: str) -> dict[str, Any]:
        """The `problems` and `warnings` of one table, or of the settings of a run."""
        project, problems = self.of(inputs).project, list[dict[str, Any]]()
        with self.lock:
            while len(problems) < _MOST_PROBLEMS:
                try:
                    warnings = _CHECKS[step](project, inputs, step)
                except InputError as error:
                    problems.append(found := problem_of(error, inputs.document))
                    if "row" not in found or found in problems[:-1]:
                        break
                    inputs.document["tables"][found["table"]][found["row"]] = {}
                else:
                    return {"problems": problems, "warnings": list(map(in_our_words, warnings))}
        return {"problems": problems, "warnings": []}


def _with_sheets(project: Project, inputs: Inputs, *names: str) -> Project:
    sheets = ModelSheets(tables.as_model(inputs.document["tables"], names))
    return with_model(project, sheets, inputs.text("decimal"), False, False)


def _of_sheet(project: Project, inputs: Inputs, name: str) -> tuple[str, ...]:
    project = _with_sheets(project, inputs, name)
    deadline_time(project, project.brief.deadline)
    asked_milestones(project, ())
    return project.warnings


def _of_limits(project: Project, inputs: Inputs, name: str) -> tuple[str, ...]:
    sheets = ModelSheets(tables.as_model(inputs.document["tables"], [name]))
    return tuple(check_limits(project, limits_in(sheets, inputs.text("decimal")))[1])


def _of_ranges(project: Project, inputs: Inputs, name: str) -> tuple[str, ...]:
    if history := inputs.attached("history"):
        fitted_to([history], inputs.text("decimal"))
    if attached := inputs.attached("ranges"):
        return Ranges(project, table_of_ranges(attached), inputs.text("decimal")).applied().warnings
    return _with_sheets(project, inputs, name, layout.KNOWN.name).warnings


def _with_risks(project: Project, inputs: Inputs) -> Project:
    if attached := inputs.attached("risks"):
        return with_register(project, attached, inputs.text("decimal"))
    return _with_sheets(project, inputs, layout.RISKS.name)


def _of_risks(project: Project, inputs: Inputs, _: str) -> tuple[str, ...]:
    project = _with_risks(project, inputs)
    for name, change in (("without", Project.without), ("mitigate", Project.mitigated)):
        try:
            project = change(project, *own) if (own := lines_of(inputs.settings, name)) else project
        except InputError as error:
            raise InputError(error.cause, name) from None
    return project.warnings


def _of_progress(project: Project, inputs: Inputs, _: str) -> tuple[str, ...]:
    names_risks = {"occurred", "passed"} & inputs.settings.keys()
    actuals = inputs.progress(_with_risks(project, inputs) if names_risks else project)
    return actuals.warnings if actuals else ()


def _of_run(project: Project, inputs: Inputs, _: str) -> tuple[str, ...]:
    inputs.for_run()
    project = _with_sheets(project, inputs, layout.SETTINGS.name)
    inputs.aim(as_asked(project, None, None, inputs.text("drivers_of")))
    return ()


_CHECKS: dict[str, Callable[[Project, Inputs, str], tuple[str, ...]]] = {
    layout.RANGES.name: _of_ranges,
    layout.RISKS.name: _of_risks,
    layout.LIMITS.name: _of_limits,
    layout.MILESTONES.name: _of_sheet,
    layout.SETTINGS.name: _of_sheet,
    layout.TASK_COSTS.name: _of_sheet,
    tables.PROGRESS.name: _of_progress,
    "Run": _of_run,
}
CHECKED = frozenset(_CHECKS)


def _summary(project: Project) -> dict[str, Any]:
    recorded, today = project.recorded, data_date(project)
    tasks = [job for job in project.jobs if project.is_task(job.id)]
    facts = {
        "Tasks to do": f"{len(tasks):,}",
        "Resources with a limit": f"{len(project.capacities):,}",
        "Data date": today and day(today),
        "Finish, on links alone": moment(project, project.critical_path),
        "Planned cost": project.costs and money(project, planned_cost(project), exact=True),
    }
    return {
        "facts": [[name, value] for name, value in facts.items() if value],
        "is_dated": bool(date_of(project, 0.0)),
        "data_date": today and str(today),
        "own_dates": _own_dates(project),
        "warnings": [
            in_our_words(w) for w in project.warnings if not recorded or w != recorded.difference
        ],
        "assumptions": list(map(in_our_words, project.assumptions)),
        "tasks": [[lasting_name(project, job.id), job.name] for job in tasks],
        "broken_limits": len(recorded.needs) if recorded else 0,
        "has_alternatives": project.has_choices,
        "checks": None if project.has_maximum_lags else _checks(project),
    }


def _own_dates(project: Project) -> dict[str, Any] | None:
    if not (project.recorded and project.recorded.finish):
        return None
    same = (
        f"The dates are your tool's own: the file also finishes on {day(project.recorded.finish)}."
    )
    return {"agree": not project.recorded.difference, "text": project.recorded.difference or same}


def _checks(project: Project) -> dict[str, Any]:
    found = check_schedule(project)

    def titles(ids: tuple[str, ...]) -> Iterator[str]:
        yield from (
            title_of(project, id) if id in project.index else id for id in ids[:_MOST_TASKS]
        )
        yield from [f"and {counted(len(ids) - _MOST_TASKS, 'other')}"] * (len(ids) > _MOST_TASKS)

    rows = [
        one._asdict() | {"figure": fitness.figure_of(one), "tasks": list(titles(one.tasks))}
        for one in found.checks
    ]
    cautions = list(fitness.cautions(project, found))
    return {"verdict": fitness.verdict(found), "cautions": cautions, "rows": rows}
