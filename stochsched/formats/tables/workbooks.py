"""Excel workbooks as sheets of cells, read and written."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.options import ReadOptions
from stochsched.formats.tables.cells import (
    CONTROL,
    MAX_CELLS,
    MAX_ROWS,
    Row,
    Sheet,
    cleaned,
    guarded,
    number_text,
)
from stochsched.formats.text.source import Source
from stochsched.instances.quantities import UNCOMPUTED, Exact, Percent
from stochsched.instances.units import unit_named
from stochsched.phrases import phrase

MAX_UNPACKED_BYTES = 200 * 2**20
MAX_PARTS = 10_000

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_EXCEL_ROWS = 2**20
EXCEL_COLUMNS = 2**14
EXCEL_CELL = 32_767
# Strict Open XML differs in its namespaces, of which openpyxl knows only the transitional ones.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_ESCAPED_CONTROL = re.compile(r"_x00([01][0-9A-F])_")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


def matches(source: Source) -> bool:
    """Whether the file is a workbook. Of older and other kinds, `read` says how to save them."""
    data = source.data
    return data.startswith(_COMPOUND_FILE) or (
        data.startswith(b"PK") and (b"xl/" in data or b"opendocument.spreadsheet" in data[:200])
    )


def sheets_in(source: Source, options: ReadOptions) -> list[Sheet]:
    """The workbook's visible sheets, and the one that was asked for."""
    if source.data.startswith(_COMPOUND_FILE):
        raise InputError(
            "is an old Excel file, a workbook with a password, or a damaged Project file. "
            "Save it as XLSX without a password, or from Project as XML.",
            source.name,
        )
    with _refusing_damage(source):
        _check_archive(source)
        sheets = _sheets(_transitional(source), options.sheet)
    if not sheets:
        raise InputError(phrase("has no visible sheet. Give {sheet}."), source.name)
    return sheets


@contextmanager
def _refusing_damage(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of every feature that it would lose on saving, which we never do.
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception:
        # openpyxl has no error of its own: a damaged part raises whatever it runs into.
        cause = "is damaged, or is no XLSX workbook. Open it and save it as XLSX or CSV."
        raise InputError(cause, source.name) from None


def _check_archive(source: Source) -> None:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        parts = archive.infolist()
        # zipfile never unpacks more than a part declares, so the declared sizes can be trusted.
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB or "
                f"{MAX_PARTS:,} parts. Save the tasks alone, as XLSX or CSV.",
                source.name,
            )
        for part in parts:
            if part.filename.endswith((".xml", ".rels")):
                with archive.open(part) as stream:
                    if b"<!DOCTYPE" in stream.read(4096).replace(b"\0", b""):
                        cause = "has a DOCTYPE that can define entities, which are not read."
                        raise InputError(cause, source.name)


def _transitional(source: Source) -> Source:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if "_rels/.rels" not in archive.namelist() or not _STRICT.search(
            archive.read("_rels/.rels")
        ):
            return source
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                usual = rb"http://schemas.openxmlformats.org/\1/2006/"
                copy.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return Source(source.name, stream.getvalue())


def _sheets(source: Source, asked: str | None) -> list[Sheet]:
    from openpyxl import load_workbook

    def load(values: bool) -> Any:
        data = io.BytesIO(source.data)
        return closing(load_workbook(data, read_only=True, data_only=values, keep_links=False))

    sheets, with_formulas = [], []
    cells_left = MAX_CELLS
    with load(values=False) as book:
        for page in book.worksheets:
            if page.sheet_state != "visible" and page.title.casefold() != (asked or "").casefold():
                continue
            sheet = Sheet(f"{source.name}, sheet {quoted(page.title)}", [], page.title)
            for number, cells in _rows(page):
                cells_left -= len(cells)
                if cells_left < 0 or len(sheet.rows) > MAX_ROWS or number > _EXCEL_ROWS:
                    cause = f"is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells."
                    raise InputError(cause, sheet.place)
                texts = ["" if cell.value is None else _text(cell) for cell in cells]
                while texts and not texts[-1].strip():
                    texts.pop()
                if texts:
                    sheet.rows.append(Row(number, texts))
            sheets.append(sheet)
            if any(UNCOMPUTED in row.cells for row in sheet.rows):
                with_formulas.append(sheet)
    if with_formulas:
        with load(values=True) as book:
            for sheet in with_formulas:
                _fill_formulas(sheet, book[sheet.name])
    return sheets


def _rows(page: Any) -> Iterator[tuple[int, Any]]:
    # Some programs declare the wrong size for a sheet, which would hide rows.
    page.reset_dimensions()
    return enumerate(page.iter_rows(), 1)


def _fill_formulas(sheet: Sheet, page: Any) -> None:
    """openpyxl shows formulas or their values, and without a value a formula would look empty."""
    texts_in = dict(sheet.rows)
    for number, cells in _rows(page):
        texts = texts_in.get(number, [])
        for column, (text, cell) in enumerate(zip(texts, cells, strict=False)):
            if text == UNCOMPUTED and cell.value is not None:
                texts[column] = _text(cell)
            elif text == UNCOMPUTED and cell.data_type in ("s", "str"):
                texts[column] = ""


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "f":
        return UNCOMPUTED
    if isinstance(value, int | float) and not isinstance(value, bool):
        is_share = "%" in (shown := cell.number_format or "") and not re.search(r'"%|\\%', shown)
        if not is_share and (unit := _unit_shown(shown)):
            return f"{value:.9f}".rstrip("0").ljust(len(f"{value:.4f}"), "0") + f" {unit}"
        return (Percent if is_share else Exact)(f"{value:.15g}")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        return f"{value / timedelta(hours=1):.9f} hours"
    return _ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)), str(value)).replace(
        "\r\n", "\n"
    )


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str | None:
    """A format such as `0" h"` shows a unit that the cell's value lacks."""
    words = ("".join(parts) for parts in _LITERAL.findall(number_format.partition(";")[0]))
    return unit_named("".join(words).replace("(s)", ""))


def workbook(sheets: Mapping[str, Sequence[Sequence[Any]]]) -> bytes:
    """A sheet a table, whose first row is its header. Text never becomes a formula."""
    from openpyxl import Workbook

    book, stream = Workbook(write_only=True), io.BytesIO()
    try:
        for name, rows in sheets.items():
            _fill(book.create_sheet(name), rows)
        book.save(stream)
    except OSError as error:
        # openpyxl goes through temporary files. Left open, each would fail again at the exit.
        for page in book.worksheets:
            for stream_of in (page._rows, page._writer and page._writer.xf):  # noqa: SLF001
                with suppress(Exception):
                    stream_of.close()
        raise InputError(f"the workbook cannot be written: {error.strerror}.") from None
    return stream.getvalue()


def text_of_cell(value: str) -> str:
    """What a cell of text must hold to read back as this."""
    text = CONTROL.sub(" ", value)
    return guarded(text) if cleaned(text) != text.strip() else text


def _fill(page: Any, rows: Sequence[Sequence[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    page.freeze_panes = "C2"
    for number, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(value) for value in column if isinstance(value, str))
        page.column_dimensions[get_column_letter(number)].width = min(50, max(8, longest + 2))

    def stored(value: str | float | date | None, bold: bool) -> Any:
        if not isinstance(value, str):
            return float(number_text(value)) if isinstance(value, int | float) else value
        cell = WriteOnlyCell(page, text := text_of_cell(value))
        # As text, "=1+1" is no formula, and the links "2,3" stay two when the planner edits them.
        cell.data_type, cell.number_format = "s", "@"
        if bold:
            cell.font = Font(bold=True)
        return cell if text else None

    for number, row in enumerate(rows):
        page.append([stored(value, bold=number == 0) for value in row])
