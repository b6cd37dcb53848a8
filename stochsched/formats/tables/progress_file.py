"""The progress file: a table of what has started and finished."""

import os
import re
from collections.abc import Iterable
from datetime import date
from typing import Any
from unicodedata import normalize

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.files import PathLike
from stochsched.formats.tables.cells import Row, Sheet, is_nothing
from stochsched.formats.tables.layout import HEADER_ROWS
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.tables.typed_dates import (
    Dates,
    has_time_of_day,
    is_marked_actual,
    serial_date,
)
from stochsched.formats.text.source import load
from stochsched.instances.actuals import Actuals, state_of
from stochsched.instances.calendars.moments import Moment, time_or_date
from stochsched.instances.project import Project
from stochsched.instances.quantities import Exact, Numbers
from stochsched.instances.units import folded, unit_named

_SPELLINGS = {
    "id": "id taskid jobid activityid code activitycode task job activity no",
    "name": "name taskname jobname activityname description task job activity",
    "started": "started start begin began begun startedon startedat startdate starttime",
    "finished": "finished finish end ended done completed completion finishedon finishedat "
    "completedon finishdate enddate completiondate finishtime endtime",
    "remaining": "remaining remainingduration remainingtime timeleft left",
    "status": "status activitystatus state complete percentcomplete progress",
    "mode": "alternative mode",
}
_MOMENTS = ("started", "finished")
_DONE = re.compile(r"done|finished|completed?|closed|yes|100([.,]0+)? ?%?")
_BEGUN = re.compile(r"started|running|in progress|active|ongoing|[1-9]\d?([.,]\d+)? ?%")


def read_progress(
    path: PathLike, project: Project, *, now: Moment | None = None, encoding: str | None = None
) -> Actuals:
    """Read a CSV or XLSX table with the columns `id`, `started`, `finished` and maybe `remaining`.

    A column `alternative` or `mode` has the name or number of the mode in which a job began.

    Parameters
    ----------
    path
        The table.
    project
        Its jobs are named by id or by name.
    now
        The moment that the table describes. By default, its latest.
    encoding
        By default, it is detected.

    Returns
    -------
    Actuals
        For `solve`, `evaluate` and `Dispatcher`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> path = Path(mkdtemp()) / "done.csv"
    >>> _ = path.write_text("id,started,finished\\na,0,4\\nb,4,\\n")
    >>> ss.read_progress(path, ss.Project([ss.Job("a", 3), ss.Job("b", 2)]), now=5)
    Actuals(started={'a': 0.0, 'b': 4.0}, finished={'a': 4.0}, now=5, remaining={})
    """
    source = load(path, encoding)
    sheets = sheets_of(source)
    tables = [(sheet, place) for sheet in sheets if (place := _header_place(sheet)) is not None]
    if len(tables) != 1:
        cause = "several sheets have" if tables else "no row has"
        raise InputError(
            f"{cause} the headers of a progress table: id, started and finished. "
            "Give one such table.",
            os.fspath(path),
        )
    actuals = _ProgressReader(project, *tables[0]).actuals(now)
    state_of(project, actuals)
    return actuals


def _word(header: str) -> str:
    return re.sub(r"[(\[].*|[\W_]", "", folded(header))


def _columns(row: Row) -> dict[str, list[int]]:
    """Each field's columns under its best spelling. Actual dates displace planned ones."""
    words = [_word(row.cell(column)) for column in range(len(row.cells))]
    actual = [re.sub("^actual|actual$", "", word) if "actual" in word else "" for word in words]
    has_actuals = any(word in _SPELLINGS[name].split() for word in actual for name in _MOMENTS)
    columns: dict[str, list[int]] = {}
    for name, spellings in _SPELLINGS.items():
        known = actual if has_actuals and name in _MOMENTS else words
        if best := next((word for word in spellings.split() if word in known), None):
            columns[name] = [column for column, word in enumerate(known) if word == best]
    return columns


def _header_place(sheet: Sheet) -> int | None:
    for place, row in enumerate(sheet.rows[:HEADER_ROWS]):
        names = _columns(row).keys()
        if names & {"id", "name"} and names & set(_MOMENTS):
            return place
    return None


class _ProgressReader:
    def __init__(self, project: Project, sheet: Sheet, header_place: int) -> None:
        self.project, self.sheet = project, sheet
        self.header, *self.rows = sheet.rows[header_place:]
        columns = _columns(self.header)
        if not (project.modes or project.chosen):
            columns.pop("mode", None)
        self.not_begun: list[str] = []
        for name in (name for name, found in columns.items() if len(found) > 1):
            raise InputError(f"two columns are called {name}.", sheet.place_of(self.header))
        self.columns = {name: found[0] for name, found in columns.items()}
        cells = [self.cell(row, name) for row in self.rows for name in (*_MOMENTS, "remaining")]
        self.dates = Dates(cell.rstrip("* ") for cell in cells)
        # Primavera shows actual and planned dates in one column, and marks the first with an A.
        headers = [_word(self.header.cell(self.columns[n])) for n in _MOMENTS if n in self.columns]
        says_actual = any(re.search("actual|ed($|on|at)|began|begun|done", h) for h in headers)
        self.has_marks = any(map(is_marked_actual, cells)) and not says_actual
        self.numbers = Numbers(None, (c for c in cells if c.count(".") < 2), sheet.separator)
        self.has_clock_times = any(map(has_time_of_day, cells))
        self.called: dict[str, set[str]] = {}
        for job in project.jobs:
            for text in filter(None, (job.id, job.name)):
                self.called.setdefault(_plain(text), set()).add(job.id)

    def cell(self, row: Row, name: str) -> str:
        text = row.cell(self.columns[name]) if name in self.columns else ""
        if name in ("id", "name"):
            return text
        return "" if is_nothing(text) else text if text.isascii() else normalize("NFKC", text)

    def actuals(self, now: Moment | None) -> Actuals:
        found: dict[str, dict[str, Any]] = {name: {} for name in (*_MOMENTS, "remaining", "mode")}
        places = {}
        for row in filter(self._is_about_a_job, self.rows):
            try:
                for name, value in self._values(row).items():
                    id = self._id(row)
                    places[id] = self.sheet.place_of(row)
                    if found[name].setdefault(id, value) != value:
                        raise InputError(f"job {quoted(id)} has another {name} in an earlier row.")
            except InputError as error:
                raise InputError(error.cause, self.sheet.place_of(row)) from None
        started, finished, remaining, modes = found.values()
        warnings = tuple(self._warnings())
        return Actuals(started, finished, now, remaining, warnings, places, modes=modes)

    def _is_about_a_job(self, row: Row) -> bool:
        text = _plain(self.cell(row, "id") or self.cell(row, "name"))
        is_sum = text in ("total", "sum") and text not in self.called
        return row.cells != self.header.cells and not is_sum

    def _values(self, row: Row) -> dict[str, float | date]:
        if any(map(str.strip, row.cells[len(self.header.cells) :])):
            raise InputError("the row has more cells than the header. Quote cells with commas.")
        is_actual = is_marked_actual if self.has_marks else bool
        values = {n: self._moment(row, n) for n in _MOMENTS if is_actual(self.cell(row, n))}
        status = self.cell(row, "status").casefold()
        if _DONE.fullmatch(status) and "finished" not in values:
            raise InputError(f"the status is {quoted(status)}, but there is no finish. Give it.")
        if _BEGUN.fullmatch(status) and list(values) != ["started"]:
            raise InputError(f"the status is {quoted(status)}, so give a start and no finish.")
        if values and re.fullmatch(r"not started|planned|to ?do", status):
            raise InputError(f"the status is {quoted(status)}. Give only actual dates.")
        if list(values) == ["started"] and self.cell(row, "remaining"):
            values["remaining"] = self._moment(row, "remaining")
            if isinstance(values["remaining"], date):
                raise InputError("the remaining time is an amount, such as 3 days, not a date.")
        if values and (mode := self._mode(row)):
            values["mode"] = mode
        elif not values and self.cell(row, "mode"):
            self.not_begun.append(self.cell(row, "id") or self.cell(row, "name"))
        return values

    def _mode(self, row: Row) -> int | None:
        """A name comes before a number, since a mode may be called 2."""
        text = row.cell(self.columns["mode"]) if "mode" in self.columns else ""
        if not text:
            return None
        id = self._id(row)
        if chosen := self.project.chosen.get(id):
            names = {chosen.number: chosen.name}
        else:
            names = dict(enumerate([mode.name for mode in self.project.modes.get(id, ())], 1))
        names = names or {1: ""}
        found = [number for number, name in names.items() if _plain(name) == _plain(text)]
        found = found or [number for number in names if str(number) == text.removesuffix(".0")]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"several modes are called {quoted(text)}. Give the number.")
        if is_nothing(text):
            return None
        known = [name or str(number) for number, name in names.items()]
        cause = f"job {quoted(id)} has no mode {quoted(text)}, only {listed(known)}."
        raise InputError(cause + suggestion(text, known))

    def _moment(self, row: Row, name: str) -> float | date:
        cell, header = self.cell(row, name), self.header.cell(self.columns[name])
        if day := self.dates.date(cell):
            return day
        if not re.match(r"[-+.,\d]", cell):
            raise InputError(
                f"under {quoted(header)}, {quoted(cell)} is neither a date, such as 2027-03-01, "
                "nor a time since the project's start."
            )
        bare = isinstance(cell, Exact) or cell[-1].isdigit()
        unit = re.search(r"[(\[](.+)[)\]]", header)
        if bare and unit and unit_named(unit[1]):
            cell = f"{self.numbers.quantity(cell)[0]:.15e} {unit[1]}"
        time = time_or_date(self.project, cell, self.numbers)
        if isinstance(time, float) and serial_date(time) and time > self._horizon():
            raise InputError(
                f"{quoted(self.cell(row, name))} looks like a spreadsheet's number for a date. "
                "Format the cell as a date."
            )
        return time

    def _horizon(self) -> float:
        return 10 * float(self.project.nominal.sum())

    def _id(self, row: Row) -> str:
        text = self.cell(row, "id") or self.cell(row, "name")
        if text in self.project.index:
            return text
        ids = self.called.get(_plain(text), set())
        if len(ids) == 1:
            return next(iter(ids))
        if ids:
            raise InputError(f"{quoted(text)} may be {listed(sorted(ids))}. Give the id.")
        if not text:
            raise InputError("the row names no job.")
        known = [name for job in self.project.jobs for name in (job.id, job.label)]
        raise InputError(f"there is no job {quoted(text)} in the project.{suggestion(text, known)}")

    def _warnings(self) -> Iterable[str]:
        others = set(range(len(self.header.cells))).difference(self.columns.values())
        if unread := [self.header.cell(c) for c in sorted(others) if self.header.cell(c)]:
            yield f"{self.sheet.place}: the columns {listed(unread)} are not read."
        if self.not_begun:
            yield (
                f"{self.sheet.place}: the modes of jobs that have not begun "
                f"({listed(self.not_begun)}) are not read."
            )
        if self.has_marks:
            yield f"{self.sheet.place}: dates without an A are planned ones, and are not read."
        if self.has_clock_times:
            yield (
                f"{self.sheet.place}: times of day are not read. A job starts in the morning of "
                "its date, and finishes in the evening."
            )


def _plain(text: str) -> str:
    return " ".join(folded(text).split())
