"""The keywords of `solve` and `evaluate` that change what the project is asked."""

from dataclasses import replace
from typing import Any

from stochsched.analysis.milestones import asked_milestones
from stochsched.errors import InputError
from stochsched.instances.brief import Brief
from stochsched.instances.project import Project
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


def with_heading(
    project: Project, title: str | None, author: str | None, revision: str | None
) -> Project:
    named = {"title": title, "author": author, "revision": revision}
    given: dict[str, Any] = {name: str(text) for name, text in named.items() if text is not None}
    return replace(project, brief=replace(project.brief, **given)) if given else project


def is_made_of(asked: Project | None, project: Project) -> bool:
    return asked is project or bool(asked and asked.memo.known("as given") is project)
