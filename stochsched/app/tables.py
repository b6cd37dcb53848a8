"""The page's tables: the sheets of a model and the progress, as rows from headers to texts."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from stochsched.app.settings import MAX_TEXT
from stochsched.errors import InputError, listed, quoted
from stochsched.formats.model import layout
from stochsched.formats.model.sheets import SheetsInHand
from stochsched.formats.model.styling import model_workbook
from stochsched.formats.tables.cells import Row, Sheet
from stochsched.formats.tables.delimited import separated
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.text.record import located
from stochsched.formats.text.source import Source

Rows = list[dict[str, str]]
Tables = dict[str, Rows]

MAX_ROWS = 100_000
PROGRESS = layout.Page(
    "Progress",
    "A row for each task that has begun since the file's data date. Give dates, as in 2027-03-01, "
    "or times since the start. Fill in what remains only if you know better than the range.",
    tuple(map(layout.Field, ("task", "started", "finished", "remaining", "alternative"))),
)
PAGES = {page.name: page for page in (*layout.PAGES, PROGRESS)}
_LABELS = {name: name.lower() for name in ("Ranges", "Risks", "Milestones", "Costs", "Progress")}
_LABELS |= {"Limits": "resources", "Settings": "dates and cost"}
_SHORT_FORMS = {"cost": "cost likely"}


def checked(given: Any) -> Tables:
    if not isinstance(given, dict):
        raise InputError("the tables must be an object.")
    for name, rows in given.items():
        if name not in PAGES or not isinstance(rows, list) or len(rows) > MAX_ROWS:
            raise InputError(f"{quoted(name)} is no table of at most {MAX_ROWS:,} rows.")
        headers = {field.header for field in PAGES[name].fields}
        for row in rows:
            if not (isinstance(row, dict) and row.keys() <= headers):
                raise InputError(f"a row of {name} has other columns than the table.")
            if not all(isinstance(cell, str) and len(cell) <= MAX_TEXT for cell in row.values()):
                raise InputError(f"a cell of {name} is no text of at most {MAX_TEXT:,} letters.")
    return given


def as_texts(template: Mapping[layout.Page, list[dict[str, Any]]]) -> Tables:
    def text(value: Any) -> str:
        return f"{value:g}" if isinstance(value, float) else str(value)

    return {
        page.name: [{k: text(v) for k, v in row.items() if v not in (None, "")} for row in rows]
        for page, rows in template.items()
    }


def refreshed(tables: Tables, template: Tables) -> Tables:
    """For a file that has been read: what informs is brought up to date, and rows are added.

    Which tasks are known is for the user to say.
    """
    found = dict(tables)
    for name, fresh in template.items():
        own = tables.get(name, [])
        found[name] = (
            (own or fresh) if name == layout.KNOWN.name else _merged(PAGES[name], own, fresh)
        )
    return found


def _merged(page: layout.Page, own: Rows, fresh: Rows) -> Rows:
    """No row moves, since a later range wins. A new one follows its neighbour in the template."""
    key, about = page.fields[0].header, {row[page.fields[0].header]: row for row in fresh}
    informing = {field.header for field in page.fields if field.informs}

    def is_gone(row: dict[str, str]) -> bool:
        used = {header for header, cell in row.items() if cell} - {key}
        return bool(used) and used <= informing and row.get(key) not in about

    kept = [row for row in own if not is_gone(row)]
    present, followers = {row.get(key) for row in kept}, dict[str | None, Rows]()
    before = None
    for row in fresh:
        if row[key] in present:
            before = row[key]
        else:
            followers.setdefault(before, []).append(row)
    found = followers.pop(None, [])
    for row in kept:
        news = {h: cell for h, cell in about.get(row.get(key, ""), {}).items() if h in informing}
        found += [row | news, *followers.pop(row.get(key, ""), ())]
    return found


def digests(document: Mapping[str, Any]) -> dict[str, str]:
    """They tell which inputs differ between two runs, or since a run."""
    parts: dict[str, Any] = {"file": document["updates"][document["current"]]["file"]}
    for name, label in _LABELS.items():
        entered = [field.header for field in PAGES[name].fields if not field.informs]
        rows = ([row.get(h, "") for h in entered] for row in document["tables"].get(name, []))
        parts[label] = [row for row in rows if any(row[1:])], document["attachments"].get(label)
    parts["settings"] = document["settings"], document["attachments"].get("history")
    return {
        label: hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:12]
        for label, part in parts.items()
    }


def as_model(tables: Tables, names: Iterable[str] = ()) -> SheetsInHand:
    """All sheets, or those that are named. The first row under the headers has the number 1."""
    sheets = []
    for name in names or [page.name for page in layout.PAGES]:
        headers = [field.header for field in PAGES[name].fields]
        rows = enumerate(tables.get(name, []), 1)
        cells = [Row(n, [row.get(h, "") for h in headers]) for n, row in rows if any(row.values())]
        sheets.append(Sheet(name, [Row(0, headers), *cells], name))
    return SheetsInHand("The model", sheets)


def as_progress(tables: Tables) -> Source | None:
    """A text file, in which the first row under the headers has the number 2."""
    rows, headers = tables.get(PROGRESS.name, []), [field.header for field in PROGRESS.fields]
    if not any(any(row.values()) for row in rows):
        return None
    headers = headers if any(row.get(headers[-1]) for row in rows) else headers[:-1]
    cells = ([" ".join(row.get(header, "").split()) for header in headers] for row in rows)
    return Source(PROGRESS.name, separated([headers, *cells]))


def as_workbook(tables: Tables) -> bytes:
    return model_workbook({page: tables.get(page.name, []) for page in layout.PAGES})


def from_workbook(source: Source) -> Tables:
    """The tables of the sheets that it has."""
    with located(source.name):
        sheets = {sheet.name.strip().casefold(): sheet for sheet in sheets_of(source)}
    known = {page.name.casefold(): page for page in layout.PAGES}
    if others := [sheet.name for key, sheet in sheets.items() if key not in known and sheet.rows]:
        cause = (
            f"a model has no sheet {listed(others)}."
            if sheets.keys() & known
            else "this is no model."
        )
        raise InputError(f"{cause} Begin with the workbook that this page saves.", source.name)
    return {page.name: rows_of(sheets[key], page) for key, page in known.items() if key in sheets}


def rows_of(sheet: Sheet, page: layout.Page) -> Rows:
    if not sheet.rows:
        return []
    own = {field.header for field in page.fields}
    for place, row in enumerate(sheet.rows):
        headers = [" ".join(words_of(row.cell(n))) for n in range(len(row.cells))]
        headers = [_SHORT_FORMS.get(header, header) for header in headers]
        if page.fields[0].header not in headers:
            continue
        found = []
        for line in sheet.rows[place + 1 :]:
            cells = {n: str(line.cell(n)) for n in range(len(line.cells)) if line.cell(n)}
            for n in cells:
                if n >= len(headers) or headers[n] not in own or headers[n] in headers[:n]:
                    cause = f"the page has no place for the column {quoted(row.cell(n))}."
                    raise InputError(f"{cause} Rename or remove it.", sheet.place_of(line))
            found.append({headers[n]: cell for n, cell in cells.items()})
        return found
    raise InputError(f"no row has the header {quoted(page.fields[0].header)}.", sheet.place)
