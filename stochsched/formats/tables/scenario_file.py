"""Scenarios from a CSV file: a header of job ids, and a row a scenario."""

import csv
import io
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.files import PathLike
from stochsched.formats.text.source import Source, load
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers, is_quantity
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.instances.uncertainty.scenarios import Scenarios

_SEPARATORS = ",;\t|"
_MAX_TITLE_ROWS = 20

Row = tuple[int, list[str]]


def read_scenarios(path: PathLike, project: Project) -> Scenarios:
    """Read equally likely scenarios. A job without a column takes its nominal duration.

    Parameters
    ----------
    path
        A table with a column a job and a row a scenario.
    project
        Its ids head the columns.

    Returns
    -------
    Scenarios
        In the order of the rows.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> path = Path(mkdtemp()) / "scenarios.csv"
    >>> _ = path.write_text("b\\n1.5\\n4\\n")
    >>> ss.read_scenarios(path, ss.Project([ss.Job("a", 3), ss.Job("b", 2)])).durations
    array([[3. , 3. ],
           [1.5, 4. ]])
    """
    source = load(path)
    separator, (header_line, header) = _find_header(source, project)
    rows = [row for row in _rows(source, separator) if row[0] > header_line]
    ids = _column_ids(_without_remarks(header, rows, project), project, source.place(header_line))
    if not rows:
        raise InputError("there is no scenario below the header.", source.place(header_line))
    way_out = "Write the numbers with commas between them, decimal points and no grouping."
    numbers = Numbers(None, (cell for _, cells in rows for cell in cells), separator, way_out)
    durations = np.array([_durations(source, row, ids, numbers) for row in rows])
    try:
        return Scenarios(project, dict(zip(filter(None, ids), durations.T, strict=True)))
    except InputError as error:
        raise InputError(error.cause, source.name) from None


def _rows(source: Source, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(source.text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}.", source.place(reader.line_num)) from None


def _find_header(source: Source, project: Project) -> tuple[str, Row]:
    """The first row that names a job or holds a number, under the separator that names most."""
    known = {id.casefold() for id in project.ids}
    candidates = []
    for separator in _SEPARATORS:
        try:
            for _, row in zip(range(_MAX_TITLE_ROWS), _rows(source, separator), strict=False):
                named = sum(cell.casefold() in known for cell in row[1])
                filled = [cell for cell in row[1] if cell]
                is_title = len(filled) < 3 and not is_quantity(filled[0])
                if named or not is_title:
                    candidates.append(((-row[0], named, len(filled)), separator, row))
                    break
        except InputError:
            continue
    if not candidates:
        raise InputError("there is no header with ids of the project's jobs.", source.place(1))
    _, separator, row = max(candidates, key=lambda candidate: candidate[0])
    if len(row[1]) == 1:
        # With one column, a comma can only be a decimal sign.
        separator = "\t" if "," not in row[1][0] else separator
    return separator, row


def _column_ids(header: list[str], project: Project, place: str) -> list[str]:
    """Each column's job, or "" for a column without a heading."""
    spellings: dict[str, list[str]] = {}
    for id in project.ids:
        spellings.setdefault(id.casefold(), []).append(id)
    ids: list[str] = []
    seen = set()
    for cell in header:
        matches = (
            [cell] if cell in project.index or not cell else spellings.get(cell.casefold(), [])
        )
        if len(matches) != 1:
            raise InputError(
                f"the header names {quoted(cell)}, which is not a job of the project."
                + suggestion(cell, project.ids),
                place,
            )
        if cell and matches[0] in seen:
            raise InputError(f"job {quoted(cell)} has two columns.", place)
        seen.add(matches[0])
        ids.append(matches[0])
    return ids


def _without_remarks(header: list[str], rows: list[Row], project: Project) -> list[str]:
    """Blank the cells of each column that names no job and holds no number."""
    known = {id.casefold() for id in project.ids}
    kept = list(header)
    for column, heading in enumerate(header):
        if heading and heading.casefold() not in known:
            filled = [cells for _, cells in rows if column < len(cells)]
            if not any(is_quantity(cells[column]) for cells in filled):
                kept[column] = ""
                for cells in filled:
                    cells[column] = ""
    return kept if any(kept) else header


def _durations(source: Source, row: Row, ids: list[str], numbers: Numbers) -> list[float]:
    line, cells = row
    values = []
    for column, (id, cell) in enumerate(zip_longest(ids, cells, fillvalue=""), 1):
        if not id and cell:
            cause = f"column {column} holds {quoted(cell)} but names no job."
            raise InputError(cause, source.place(line))
        try:
            if id and not cell:
                raise InputError("the cell is empty.")
            if id:
                values.append(checked_duration(numbers.number(cell)))
        except InputError as error:
            raise InputError(f"job {quoted(id)}: " + error.cause, source.place(line)) from None
    return values
