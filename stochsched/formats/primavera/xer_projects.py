"""Which project of a Primavera file is read."""

import shlex
from collections import Counter

from stochsched.errors import InputError, listed, printable, quoted, suggestion
from stochsched.formats.plans.plan import Plan
from stochsched.formats.text.record import Record
from stochsched.phrases import offering, phrase

_MOST_PROJECTS = 100


def chosen_project(tables: Record, asked: str | None, plan: Plan) -> Record:
    described = {row["proj_id"]: row for row in tables.all("PROJECT")}
    projects = [
        described.get(id or next(iter(described), ""), Record("", {"proj_id": id}))
        for id in dict.fromkeys(row["proj_id"] for row in tables.all("TASK"))
    ]
    names = [project["proj_short_name"] or project["proj_id"] for project in projects]
    if asked is not None:
        chosen = [p for p in projects if asked in (p["proj_short_name"], p["proj_id"])] or [
            p for p in projects if p["proj_short_name"].casefold() == asked.casefold()
        ]
        if len(chosen) > 1:
            ids = listed(project["proj_id"] for project in chosen)
            raise InputError(
                phrase("has several projects of that name. Give {project} one of {}.", ids)
            )
        if not chosen:
            cause = f"has no project {quoted(asked)}. " + phrase(
                "Give {project} one of {}.", listed(names)
            )
            offer = _choices(tables, projects, names)
            raise InputError(offering(cause + suggestion(asked, names), "project", offer))
        return chosen[0]
    if len(projects) == 1:
        return projects[0]
    # Projects that were not exported themselves come along where links lead to them.
    exported = [project for project in projects if project.flag("export_flag", default=True)]
    if len(exported) != 1:
        choices = _choices(tables, projects, names)
        cause = f"holds {len(names)} projects. Give one of: "
        for place, (name, size) in enumerate(choices):
            cause += phrase(
                "{}{project} {} ({})", "; " * bool(place), shlex.quote(printable(name)), size
            )
        raise InputError(offering(cause + ".", "project", choices))
    plan.warnings.add(
        phrase("Other projects in the file {{}} are not read; {project} chooses one."),
        *(name for name, p in zip(names, projects, strict=True) if p is not exported[0]),
    )
    return exported[0]


def _choices(tables: Record, projects: list[Record], names: list[str]) -> list[tuple[str, str]]:
    sizes, choices = Counter(row["proj_id"] for row in tables.all("TASK")), []
    for name, id in zip(names[:_MOST_PROJECTS], (p["proj_id"] for p in projects), strict=False):
        size = "1 activity" if sizes[id] == 1 else f"{sizes[id]:,} activities"
        choices.append((name if names.count(name) == 1 else id, size))
    return choices
