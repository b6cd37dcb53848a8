"""The keywords of `solve` and `evaluate` that change what the project is asked."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from stochsched.analysis.milestones import asked_milestones
from stochsched.errors import InputError, quoted
from stochsched.files import PathLike
from stochsched.formats.tables.progress_file import read_progress
from stochsched.instances.actuals import Actuals
from stochsched.instances.brief import Brief
from stochsched.instances.calendars.moments import days_in
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.risk_effects import risk_named
from stochsched.phrases import phrase


def as_asked(
    project: Project, overhead: float | None, budget: float | None, drivers_of: str | None
) -> Project:
    asked = project.with_costs(overhead, budget)
    if drivers_of is not None:
        try:
            (id,) = asked_milestones(replace(project, brief=Brief()), [str(drivers_of)])
        except InputError as error:
            raise InputError(error.cause, phrase("{drivers_of}")) from None
        asked = replace(asked, brief=replace(asked.brief, drivers_of=id))
    if asked is not project:
        asked.memo.keep("as given", project)
    return asked


def with_dates(
    project: Project, start: str | None, workdays: str | None, holidays: Iterable[str]
) -> Project:
    """As users type them. Each of the `holidays` may be a list of dates and ranges."""
    if (start, workdays, holidays or None) == (None, None, None):
        return project
    return project.with_calendar(start, workdays, days_in(holidays))


def progress_of(
    project: Project,
    table: PathLike | None,
    now: str | None,
    occurred: Iterable[str],
    passed: Iterable[str],
    encoding: str | None = None,
) -> Actuals | None:
    """None if nothing is said of the progress."""
    told = {risk_named(project, name).name: True for name in occurred}
    for name in passed:
        if told.setdefault(risk_named(project, name).name, False):
            raise InputError(phrase("{} is given to both {occurred} and {passed}.", quoted(name)))
    if table is None:
        return None if now is None and not told else Actuals(now=now, risks=told)
    return replace(read_progress(table, project, now=now, encoding=encoding), risks=told)


def with_heading(
    project: Project, title: str | None, author: str | None, revision: str | None
) -> Project:
    named = {"title": title, "author": author, "revision": revision}
    given: dict[str, Any] = {name: str(text) for name, text in named.items() if text is not None}
    return replace(project, brief=replace(project.brief, **given)) if given else project


def is_made_of(asked: Project | None, project: Project) -> bool:
    return asked is project or bool(asked and asked.memo.known("as given") is project)
