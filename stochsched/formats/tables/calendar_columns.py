"""Calendars in a table: the columns `calendar` and `release`, and more of `project calendar`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.json.calendar_objects import CalendarNames, moment_text
from stochsched.formats.plans.plan import Link, Plan
from stochsched.formats.tables.amounts import STATEMENT
from stochsched.formats.tables.cells import is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.date_columns import BEGINS, first_day, is_headed
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.task_rows import Entry
from stochsched.formats.tables.typed_dates import Dates
from stochsched.formats.text.record import located
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime, as_working_time
from stochsched.instances.project import Project
from stochsched.instances.recorded import TypedPlan

_CALENDAR = (["calendar"], ["task", "calendar"], ["activity", "calendar"])
_RELEASE = (
    *(["release"], ["release", "date"], ["not", "before"], ["earliest", "begin"], ["snet"]),
    *(["no", "earlier", "than"], ["start", "no", "earlier", "than"]),
)
_LEVEL = re.compile(r"\s*([^=]+?)\s*=\s*(\d+(?:\.\d+)?)\s*")


def _holds_releases(column: Column, table: Table) -> bool:
    """An earliest start that every task has was computed from the links, and binds nothing."""
    words = words_of(column.header)
    has_gaps = any(is_nothing(row.cell(column.position)) for row in table.rows)
    return words in _RELEASE or (words[:2] == ["earliest", "start"] and has_gaps)


def start_for_releases(plan: Plan, table: Table) -> None:
    """Release dates need a start. If the table states none, its first planned start will do."""

    def first(columns: Iterable[Column]) -> date | None:
        return first_day(row.cell(column.position) for column in columns for row in table.rows)

    if (plan.calendar and plan.calendar.start) or not first(
        column for column in table.others if _holds_releases(column, table)
    ):
        return
    if start := first(column for column in table.others if is_headed(column.header, BEGINS)):
        plan.calendar = replace(plan.calendar or Calendar(), start=start)
        plan.assumptions.add(f"The project starts on {start}, the table's first planned start.")


class CalendarColumns:
    """Statements have the form `kind name: text`. All of this needs the table's start date."""

    def __init__(self, plan: Plan, table: Table) -> None:
        self._plan, self._table = plan, table
        self._is_dated = bool(plan.calendar and plan.calendar.start)
        self._said: dict[str, dict[str, tuple[str, str]]] = {}
        self._release: dict[str, datetime] = {}
        self._lags_used: set[str] = set()
        for row in table.all_rows:
            if kind := STATEMENT.match(text := table.cell(row, "calendar")):
                name, *rest = re.split(r":(?:\s+|$)", text[kind.end(1) :], maxsplit=1)
                place = table.sheet.place_of(row)
                if not (self._is_dated and rest):
                    cause = 'needs the form "kind name: text", and a cell "start=2027-03-01".'
                    raise InputError(f"{quoted(text)} {cause}", place)
                self._said.setdefault(kind[1].lower(), {})[name.strip()] = rest[0], place
        self._named: dict[str, WorkingTime] = {}
        self._named = {name.casefold(): own for name, own in self._calendars("calendar").items()}
        self._lags = self._calendars("lag")

    def _calendar(self, text: str) -> WorkingTime:
        if text.casefold() not in self._named:
            self._named[text.casefold()] = as_working_time(text)
        return self._named[text.casefold()]

    def _calendars(self, kind: str) -> dict[str, WorkingTime]:
        found = {}
        for name, (text, place) in self._said.get(kind, {}).items():
            with located(place):
                found[name] = self._calendar(text)
        return found

    def as_elapsed(self, times: dict[str, float]) -> dict[str, float]:
        """Times that were turned into working time of as many weeks, in elapsed time again."""
        calendar, unit = self._plan.calendar, self._plan.time_unit
        assert calendar
        scale = calendar.days_per(unit) / len(calendar.workdays) * 168 / ELAPSED.hours_per(unit)
        return {n: round(t * scale ** (1 + (n == "variance")), 9) for n, t in times.items()}

    def dated(self, link: Link, unit: str | None) -> Link:
        """The link, with its lag on the calendar that the table gives it."""
        if self._is_dated and (unit or "").startswith("elapsed"):
            return link._replace(lag=self.as_elapsed({"": link.lag})[""], calendar=ELAPSED)
        pair = f"{self._plan.tasks[link.before].id} to {self._plan.tasks[link.after].id}"
        for name in (f"{pair} {link.type}", pair):
            if name in self._lags:
                self._lags_used.add(name)
                return link._replace(calendar=self._lags[name])
        return link

    def take(self, columns: list[Column], entries: list[Entry]) -> None:
        """Read the two columns, and take them out of the table's `others`."""
        for column in columns:
            words = words_of(column.header)
            cells = [(e.task, e.row.cell(column.position)) for e in entries]
            cells = [(task, cell) for task, cell in cells if not is_nothing(cell)]
            dates = Dates(cell for _, cell in cells)
            is_release = _holds_releases(column, self._table)
            if not (words in _CALENDAR or (is_release and dates.date(cells[0][1]))):
                continue
            self._table.others.remove(column)
            if not self._is_dated:
                self._plan.warnings.add(
                    "Columns of calendars and dates {} are not modelled without a start. Add a "
                    'column "project calendar" with a cell such as "start=2027-03-01".',
                    column.header,
                )
                continue
            for task, cell in cells:
                if is_release:
                    with located(task.place):
                        self._release[task.id] = dates.moment(cell)
                    continue
                try:
                    task.calendar = self._calendar(cell)
                except InputError:
                    self._plan.warnings.add(
                        f"The calendar {quoted(cell)} is not known, so its tasks {{}} follow the "
                        'project\'s. Define it under "project calendar": "calendar NAME: mon-sat".',
                        task.label,
                    )

    def give_to_plan(self) -> None:
        plan, said = self._plan, self._said
        spelling = {name.casefold(): name for name in plan.capacities} | {
            n: n for n in plan.capacities
        }
        for kind in said.keys() & {"resource", "capacity"}:
            said[kind] = {
                spelling.get(n) or spelling.get(n.casefold(), n): text
                for n, text in said[kind].items()
            }
        for kind, known in (
            ("resource", plan.capacities),
            ("capacity", plan.capacities),
            ("lag", self._lags_used),
        ):
            for name, (_, place) in said.get(kind, {}).items():
                if name not in known:
                    what = "link" if kind == "lag" else "resource"
                    cause = f"the table has no {what} {quoted(name)}.{suggestion(name, known)}"
                    raise InputError(cause, place)
        timed: list[Any] = [*plan.tasks, *plan.links]
        if not (said or self._release or any(one.calendar for one in timed)):
            return
        main = next(iter(self._calendars("main").values()), None)
        calendars = Calendars({}, self._calendars("resource"), {}, self._release, main)
        for text, place in said.get("start time", {}).values():
            with located(place):
                calendars = replace(calendars, start_time=text)
        for name, (text, place) in said.get("capacity", {}).items():
            with located(place):
                levels = [_LEVEL.fullmatch(part) for part in re.split("[;,]", text) if part.strip()]
                if not all(levels):
                    raise InputError(f"write {quoted(text)} as in 2027-03-01=2; 2027-04-01=3.")
                dated = {level[1]: float(level[2]) for level in filter(None, levels)}
                dated = {"0001-01-01": plan.capacities[name] or 0.0} | dated
                calendars = replace(calendars, capacities={**calendars.capacities, name: dated})
                plan.capacities[name] = max(dated.values())
        summaries = {plan.tasks[task.parent].id for task in plan.tasks if task.parent is not None}
        for id in summaries.intersection(self._release):
            plan.warnings.add("Release dates of summaries {} are left out.", id)
        plan.calendars = calendars


def add_calendar_columns(project: Project, rows: list[list[Any]], typed: TypedPlan) -> None:
    """Add the project's calendars to rows whose last column is `project calendar`."""
    own, names = project.calendars, CalendarNames(project)
    if own is None:
        return
    statements = [f"main: {own.main}"] if own.main else []
    statements += [f"start time: {own.start_time:%H:%M}"] * (own.start_time != time())
    statements += [f"calendar {name}: {text}" for name, text in names.definitions().items()]
    statements += [f"resource {name}: {names[working]}" for name, working in own.resources.items()]
    for name, levels in own.capacities.items():
        changes = "; ".join(
            f"{moment_text(day)}={units:.12f}".rstrip("0").rstrip(".")
            for day, units in levels.items()
        )
        statements.append(f"capacity {name}: {changes}")
    for link in typed.links:
        if link.calendar:
            statements.append(
                f"lag {link.before} to {link.after} {link.type}: {names[link.calendar]}"
            )
    rows += [[None] * len(rows[0]) for _ in range(len(statements) + 2 - len(rows))]
    for cells, statement in zip(rows[2:], statements, strict=False):
        cells[-1] = statement
    for heading, texts in (
        ("calendar", {id: names[working] for id, working in own.jobs.items()}),
        ("release", {id: moment_text(day) for id, day in own.release.items()}),
    ):
        column = [heading, *(texts.get(row.id) for row in typed.rows)]
        for number, row in enumerate(rows if texts else ()):
            row.append(column[number] if number < len(column) else None)
