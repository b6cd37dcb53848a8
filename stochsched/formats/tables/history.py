"""Finished projects: a table each, with the columns `duration` and `actual`."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stochsched.errors import InputError, listed, quoted
from stochsched.files import PathLike
from stochsched.formats.tables.cells import Row
from stochsched.formats.tables.headers import meaning_of, words_of
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.text.record import located
from stochsched.formats.text.source import Source, load
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.quantities import Numbers
from stochsched.instances.uncertainty import empirical
from stochsched.instances.uncertainty.empirical import Empirical, Finished
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.instances.units import converted, unit_named
from stochsched.phrases import phrase

MAX_PROJECTS = 2000
_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_PLANNED = ({"baseline", "bl"}, {"original", "planned"})
_TIMES = ("duration", "actual")
_NO_HEADERS = 'no row has the headers "duration" and "actual", which a finished project needs.'


def fitted_to(paths: Iterable[PathLike], decimal: str | None = None) -> tuple[Empirical, list[str]]:
    """The laws of the user's own history, and warnings."""
    history, warnings = read_history(paths, decimal)
    if len(history) < empirical.ENOUGH_PROJECTS:
        is_borrowed = len(history) < empirical.LEAST_FOR_SPREAD
        warnings.append(
            f"Too little history: {len(history)} of the {empirical.ENOUGH_PROJECTS} or more "
            "finished projects that a fit needs, so the forecast's range may be far off."
            + " The spread between projects is the built-in one."
            * is_borrowed
        )
    return empirical.fit(list(history.values())), warnings


def read_history(
    paths: Iterable[PathLike], decimal: str | None = None
) -> tuple[dict[str, Finished], list[str]]:
    """Each project by its table's place, and warnings."""
    history: dict[str, Finished] = {}
    skipped, partial, files = [], [], dict[str, tuple[Path | Source, bool]]()
    for given in paths:
        if isinstance(given, Source):
            files[given.name] = given, False
            continue
        path = Path(given)
        for found in _tables_in(path) if path.is_dir() else [path]:
            files[os.path.realpath(found)] = found, found != path
    if len(files) > MAX_PROJECTS:
        raise InputError(f"the history has more than the limit of {MAX_PROJECTS:,} files.")
    for file, is_in_folder in files.values():
        with located(os.fspath(file)):
            sheets = sheets_of(load(file))
        tables = [one for s in sheets if (one := SideTable.find(s, _field_of, set(_TIMES)))]
        if not tables and not is_in_folder:
            raise InputError(_NO_HEADERS, os.fspath(file))
        skipped += [] if tables else [file.name]
        for table in tables:
            history[table.sheet.place], gaps = _finished(table, decimal)
            partial += [file.name] * gaps
    if not history:
        raise InputError(_NO_HEADERS, phrase("{history}"))
    warnings = []
    if skipped:
        warnings.append(f"The history leaves out {listed(skipped)}: {_NO_HEADERS}")
    if partial:
        warnings.append(f"In {listed(partial)}, tasks without both durations are left out.")
    return history, warnings


def _tables_in(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", str(folder)) from None
    files = [f for f in files if f.suffix.lower() in _EXTENSIONS and f.name[0] not in ".~"]
    if not files:
        raise InputError("this folder holds no CSV or XLSX table.", str(folder))
    return files


def _field_of(header: str) -> tuple[str, int] | None:
    words = words_of(header)
    if {"actual", "actuals", "real"}.intersection(words):
        rest = " ".join(word for word in words if word not in ("actual", "actuals", "real"))
        meaning = meaning_of(rest)
        return ("actual", 0) if not rest or (meaning and meaning.field == "duration") else None
    # A tool's "Duration" follows the progress, so what was planned is better found elsewhere.
    for rank, marks in enumerate(_PLANNED, -len(_PLANNED)):
        rest = " ".join(word for word in words if word not in (*marks, "project"))
        if marks.intersection(words) and (meaning := meaning_of(rest)):
            return ("duration", rank) if meaning.field == "duration" else None
    if meaning := meaning_of(header):
        if meaning.field in ("id", "name", "task"):
            return "label", 3 * meaning.doubt + ("id", "task", "name").index(meaning.field)
        return ("duration", meaning.doubt) if meaning.field == "duration" else None
    return None


def _finished(table: SideTable, decimal: str | None) -> tuple[Finished, bool]:
    """The project, and whether some task lacks a planned or an actual duration."""
    rows = [r for r in table.rows() if table.text(r, "label").casefold() not in ("total", "sum")]
    cells = (table.amount(row, name) for row in rows for name in _TIMES)
    numbers = Numbers(decimal, cells, table.sheet.separator)
    units = [next(filter(None, map(unit_named, words_of(table.heading(n)))), None) for n in _TIMES]

    def days(row: Row, name: str) -> float:
        amount, unit = numbers.quantity(cell := table.amount(row, name))
        if unit == "%":
            raise InputError(f"{quoted(cell)} is a percentage, not a time.")
        unit = unit or units[_TIMES.index(name)] or units[0] or units[1] or "days"
        return converted(checked_duration(amount), unit, "days", Calendar())

    pairs, has_gaps = [], False
    for row in rows:
        with located(table.sheet.place_of(row)):
            given = [days(row, name) for name in _TIMES if table.amount(row, name)]
        if len(given) == 2 and given[0]:
            pairs.append(given)
        elif any(given):
            has_gaps = True
    if not any(actual for _, actual in pairs):
        raise InputError("no task has both a planned and an actual duration.", table.sheet.place)
    return Finished(*np.array(pairs).T), has_gaps
