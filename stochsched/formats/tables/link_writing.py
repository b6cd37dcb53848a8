"""The rows, outline and links that a table is written with: as typed, where that is known."""

from collections.abc import Iterator, Mapping

from stochsched.errors import InputError
from stochsched.formats.plans.plan import Notes
from stochsched.formats.tables.cells import number_text
from stochsched.formats.tables.link_cells import LinkReader
from stochsched.formats.tables.task_rows import OUTLINE_MARK
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers
from stochsched.instances.recorded import TypedLink, TypedPlan, TypedRow

_UNITS = {"hours": "h", "days": "d", "weeks": "w"}


def rows_and_links(project: Project, warnings: Notes) -> TypedPlan:
    """A summary comes just before its rows. Dates are links from a row for the project's start."""
    if not (typed := project.typed):
        rows = tuple(TypedRow(id) for id in project.ids)
        return TypedPlan(rows, tuple(_executed_links(project, warnings)))
    under: dict[str, list[TypedRow]] = {}
    for row in typed.rows:
        under.setdefault(row.parent, []).append(row)
    ordered, waiting = [], under.get("", [])[::-1]
    while waiting:
        ordered.append(waiting.pop())
        waiting += under.get(ordered[-1].id, [])[::-1]
    start = "project start"
    while any(row.id == start for row in ordered):
        start += "_"
    if not all(link.before for link in typed.links):
        ordered.append(TypedRow(start, "Project start"))
    links = (link._replace(before=link.before or start) for link in typed.links)
    return TypedPlan(tuple(ordered), tuple(links))


def _executed_links(project: Project, warnings: Notes) -> Iterator[TypedLink]:
    yield from (TypedLink(id, job.id) for job in project.jobs for id in job.after)
    for lag in project.lags:
        if lag.minimum < 0 or lag.maximum is not None:
            warnings.add(
                "A table cannot hold maximum or negative lags {}; they are left out.",
                f"{lag.before} to {lag.after}",
            )
        if lag.minimum >= 0:
            kind = "SS" if lag.anchor == "start" else "FS"
            yield TypedLink(lag.before, lag.after, kind, lag.minimum, calendar=lag.calendar)


def link_cells(project: Project, typed: TypedPlan, warnings: Notes) -> Iterator[str]:
    """A cell a row."""
    ids, unit = [row.id for row in typed.rows], _UNITS.get(project.time_unit, "")
    incoming: dict[str, list[TypedLink]] = {id: [] for id in ids}
    for link in typed.links:
        incoming[link.after].append(link)
    names = [project[row.id].name if row.id in project.index else row.name for row in typed.rows]
    reader = LinkReader(ids, names, Numbers(".", (), ","))
    for id, links in incoming.items():
        cell = ";".join(_text(link, unit if project.typed else "") for link in links)
        try:
            read_back = [ids[link.task] for link in reader.read(cell)]
        except InputError:
            read_back = []
        if read_back != [link.before for link in links]:
            warnings.add("The links of some jobs {} will not read back: simplify the ids.", id)
        yield cell


def _text(link: TypedLink, unit: str) -> str:
    amount, unit = (100 * link.share, "%") if link.share else (link.lag, unit)
    if link.type == "FS" and not amount:
        return link.before
    lag = f"{'+' * (amount > 0)}{number_text(amount)}{unit}" if amount else ""
    return f"{link.before}{'' if link.before[-1].isdigit() else ' '}{link.type}{lag}"


def outline_columns(project: Project, typed: TypedPlan) -> dict[str, Mapping[str, str | float]]:
    """By heading and then by id. An outline that has no summaries is written as names."""
    tasks, levels = project.recorded.tasks if project.recorded else {}, {"": 0}
    for row in typed.rows:
        levels[row.id] = levels[row.parent] + 1
    summaries = {row.parent for row in typed.rows} - {""}
    own = (project.typed or typed).rows
    passing = {
        row.id: "no" for row in own if row.id not in project.index and row.id not in summaries
    }
    codes = {id: task.wbs for id, task in tasks.items() if task.wbs}
    paths = {id: OUTLINE_MARK.join(task.outline) for id, task in tasks.items() if task.outline}
    # Without levels, a code or an id that extends another would read as lying under it.
    is_nested = (
        summaries or codes or any("." in row.id for row in own if row.id not in project.index)
    )
    return {
        "wbs": codes,
        "outline level": levels if is_nested else {},
        "outline": {} if summaries else paths,
        "active": passing,
    }
