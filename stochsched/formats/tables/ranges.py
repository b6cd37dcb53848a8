"""Ranges: laws for groups of tasks, in a table beside the planner's file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

from stochsched.errors import InputError, listed, quoted
from stochsched.files import PathLike
from stochsched.formats.catalogue import NO_LAWS
from stochsched.formats.plans.plan import Notes, Task
from stochsched.formats.tables.cells import Row
from stochsched.formats.tables.estimate_columns import estimate
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.risk_rows import field_of as field_of_register
from stochsched.formats.tables.risk_sizes import SIZES, SizeReader
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.text.archives import locate
from stochsched.formats.text.record import located
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers
from stochsched.instances.task_names import TaskNames
from stochsched.instances.uncertainty.laws import Fixed, Law

NEEDED = {"tasks", "optimistic", "pessimistic"}
FIGURES = (*SIZES, "distribution", "correlation")

_OF_GROUPS = ("group", "code", "id", "name")
# Below this share of the plan, a percentage was more likely meant as a change.
_LEAST_USUAL = 0.6


class Range(NamedTuple):
    """Its `points` are times, or else shares of each task's duration."""

    points: Mapping[str, float]
    is_share: bool
    distribution: str
    text: str
    place: str

    def law(self, scale: float) -> Law:
        task, times = Task("", "", ""), {name: scale * x for name, x in self.points.items()}
        estimate(task, times, self.distribution, Notes())
        return task.law or Fixed(task.duration)


def field_of(header: str) -> tuple[str, int] | None:
    word = "".join(words_of(header))
    if word.startswith(("correl", "korrel")):
        return "correlation", 0
    if word in _OF_GROUPS:
        return "tasks", 2 + _OF_GROUPS.index(word)
    found = field_of_register(header)
    return found if found and found[0] in ("tasks", "unit", "distribution", *SIZES) else None


def table_of_ranges(path: PathLike) -> SideTable:
    source = locate(path)
    with located(source.name):
        sheets = sheets_of(source)
    sheets = [sheet for sheet in sheets if sheet.name.strip().casefold() == "ranges"] or sheets
    tables = [table for sheet in sheets if (table := SideTable.find(sheet, field_of, NEEDED))]
    if len(tables) != 1:
        cause = "several sheets have" if tables else "no row has"
        headers = "tasks, optimistic, likely and pessimistic"
        raise InputError(f"{cause} the headers of ranges: {headers}.", source.name)
    if not any(tables[0].rows()):
        raise InputError("there is no range under the headers.", tables[0].sheet.place)
    return tables[0]


class Ranges:
    """`of` has, by id, the range of the last row that names the task."""

    def __init__(self, project: Project, table: SideTable, decimal: str | None) -> None:
        self._project, self._table, self._names = project, table, TaskNames(project)
        rows = list(table.rows())
        cells = (table.amount(row, name) for row in rows for name in (*SIZES, "correlation"))
        self._sizes = SizeReader(project, table, Numbers(decimal, cells, table.sheet.separator))
        self.of: dict[str, Range] = {}
        self._groups: dict[str, tuple[int, float] | None] = {}
        self._warnings = table.unread()
        for row in rows:
            with located(table.sheet.place_of(row)):
                self._read(row)

    def _read(self, row: Row) -> None:
        table, project = self._table, self._project
        cell, place = table.text(row, "tasks"), table.sheet.place_of(row)
        if not any(table.amount(row, name) for name in FIGURES):
            self._warnings += [f"{place}: {quoted(cell)} has no range."] * bool(cell)
            return
        if not cell:
            raise InputError('the range names no task. Give ids, names, a WBS code or "all".')
        ids = self._names.listed_in(cell)
        if instant := [id for id in ids if project[id].is_milestone and id not in project.modes]:
            self._warnings.append(f"{place}: milestones ({listed(instant)}) take no range.")
            ids = [id for id in ids if id not in set(instant)]
        correlation = self._correlation(row)
        if any(table.amount(row, name) for name in (*SIZES, "distribution")):
            self.of |= dict.fromkeys(ids, self._range(row))
        group = None if correlation is None else (row.number, correlation)
        self._groups |= dict.fromkeys(ids, group)

    def _correlation(self, row: Row) -> float | None:
        if not (cell := self._table.amount(row, "correlation")):
            return None
        amount, unit = self._sizes.numbers.quantity(cell)
        amount /= 100 if unit == "%" else 1
        if unit not in (None, "%") or not 0 <= amount <= 1:
            raise InputError(f"the correlation {quoted(cell)} is not between 0 and 1.")
        return amount

    def _range(self, row: Row) -> Range:
        table, place = self._table, self._table.sheet.place_of(row)
        cells = {name: cell for name in SIZES if (cell := table.amount(row, name))}
        if tuple(cells) not in (SIZES, SIZES[::2], ("likely",)):
            raise InputError("give optimistic, likely and pessimistic, or likely alone.")
        given = {name: self._point(row, name) for name in cells}
        kinds = {kind for _, kind in given.values() if kind}
        if len(kinds) > 1:
            raise InputError("the range mixes times and percentages. Give one kind.")
        points, is_share = {name: point[0] for name, point in given.items()}, kinds == {"factor"}
        if is_share and any(cell[0] in "+-−" for cell in cells.values()):
            # A spreadsheet drops the plus from -10%, 0%, +30%.
            unsigned = [name for name, cell in cells.items() if cell[0] not in "+-−"]
            if any(points[name] >= _LEAST_USUAL for name in unsigned if name != "pessimistic"):
                raise InputError("write all as in 90%, 100%, 130%, or all as in -10%, 0%, +30%.")
            points |= {name: points[name] + 1 for name in unsigned}
        values = list(points.values())
        if values != sorted(values):
            raise InputError("the range is out of order: optimistic, likely, pessimistic.")
        if is_share and values[-1] < _LEAST_USUAL:
            self._warnings.append(
                f"{place}: this range shortens its tasks to at most {values[-1]:.0%} of their "
                f"time. For that much longer, write {1 + values[-1]:.0%}."
            )
        unit = "%" if is_share else f" {self._project.time_unit}"
        text = ", ".join(f"{value * (100 if is_share else 1):g}{unit}" for value in values)
        found = Range(points, is_share, table.amount(row, "distribution"), text, place)
        found.law(1.0)
        return found

    def _point(self, row: Row, name: str) -> tuple[float, str | None]:
        try:
            return self._sizes.point(row, name)
        except InputError as error:
            if "has no unit" not in error.cause:
                raise
            cause = f"{quoted(self._table.amount(row, name))} has no unit."
            raise InputError(f"{cause} Write a time, such as 8d, or as in 120%.") from None

    def applied(self) -> Project:
        """The project with these laws and correlations."""
        project, jobs, modes = self._project, [], dict(self._project.modes)
        tasks = project.recorded.tasks if project.recorded else {}
        known: dict[tuple[str, float], Law] = {}
        for job in project.jobs:
            if not (own := self.of.get(job.id)):
                jobs.append(job)
                continue
            with located(own.place):
                ways = modes.get(job.id, ())
                if ways[1:] and not own.is_share:
                    raise InputError(f"{quoted(job.label)} has alternatives, so give percentages.")
                left = 1 - tasks[job.id].done if job.id in tasks else 1.0
                scales = [way.duration if own.is_share else left for way in ways or [job]]
                for scale in (scale for scale in scales if (own.place, scale) not in known):
                    known[own.place, scale] = own.law(scale)
                laws = [known[own.place, scale] for scale in scales]
            jobs.append(replace(job, law=laws[0]))
            if ways:
                modes[job.id] = tuple(replace(w, law=x) for w, x in zip(ways, laws, strict=True))
        return replace(
            project,
            jobs=tuple(jobs),
            modes=modes,
            correlation=self._correlations(),
            assumptions=self._assumptions(),
            warnings=(*project.warnings, *self._warnings),
        )

    def _correlations(self) -> Any:
        project, members = self._project, dict[tuple[int, float], list[str]]()
        for id, group in self._groups.items():
            if group:
                members.setdefault(group, []).append(id)
        if not members:
            return project.correlation
        if isinstance(before := project.correlation, Mapping):
            cause = "the project has correlations between pairs of jobs, so it takes no groups."
            raise InputError(f"{cause} Remove one or the other.", self._table.sheet.place)
        others: Any = before if isinstance(before, tuple) else [(project.ids, before)]
        kept = [([id for id in ids if not self._groups.get(id)], value) for ids, value in others]
        return [*kept, *((ids, value) for (_, value), ids in members.items())]

    def _assumptions(self) -> tuple[str, ...]:
        project, place = self._project, self._table.sheet.place
        if not self.of:
            return project.assumptions
        rest = sum(job.id not in self.of and not job.is_milestone for job in project.jobs)
        count = f"{len(self.of):,} of {len(self.of) + rest:,}"
        texts = [
            f"The ranges of {PurePath(place).name} give the laws of {count} tasks that take time."
        ]
        for text in project.assumptions:
            if text.startswith(NO_LAWS):
                texts += ["The other durations follow" + text[len(NO_LAWS) :]] * bool(rest)
            elif " law" in text and text.startswith(("Tasks with", "Normal and gamma")):
                texts += [text + " A range takes precedence."] * bool(rest)
            else:
                texts.append(text)
        return tuple(texts)
