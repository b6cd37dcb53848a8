"""Task tables as text, separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from stochsched.errors import InputError
from stochsched.formats.options import ReadOptions
from stochsched.formats.tables.cells import MAX_CELLS, MAX_ROWS, Row, Sheet, guarded, number_text
from stochsched.formats.tables.columns import asked_fields
from stochsched.formats.tables.layout import HEADER_ROWS, find_header
from stochsched.formats.tables.table_writing import Value, table_rows
from stochsched.formats.tables.task_table import read_sheets
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project

_SEPARATORS = ",;\t|"
_SAMPLE = 100_000
_LONGEST_CELL = 2**21


def matches(source: Source) -> bool:
    """Whether the file has a header that names two or more fields."""
    return any(_merit(source.text, separator, {})[0] > 1 for separator in _SEPARATORS)


def is_separated(source: Source) -> bool:
    """Whether the file could be a table at all."""
    return any(separator in source.text[:_SAMPLE] for separator in _SEPARATORS)


def read(source: Source, options: ReadOptions) -> Project:
    """The project in a CSV or TSV file."""
    return read_sheets(source.name, sheets_in(source, options), options)


def sheets_in(source: Source, options: ReadOptions) -> list[Sheet]:
    """The file's rows, as one sheet."""
    text = source.text
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    separator = (
        declared[1] if declared and declared[1] in _SEPARATORS else _separator(text, options)
    )
    if text.count(separator) > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells.", source.name)
    usual_limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        rows = _checked_rows(source, text, separator)
    finally:
        csv.field_size_limit(usual_limit)
    return [Sheet(source.name, rows, separator=separator)]


def write(project: Project) -> tuple[bytes, list[str]]:
    """The project as CSV, and warnings about what a table cannot hold."""
    return _written(project, ",")


def write_tsv(project: Project) -> tuple[bytes, list[str]]:
    """The project as TSV, and warnings about what a table cannot hold."""
    return _written(project, "\t")


def _written(project: Project, separator: str) -> tuple[bytes, list[str]]:
    rows, warnings = table_rows(project)
    return separated(rows, separator), warnings


def separated(rows: Iterable[Iterable[Value]], separator: str = ",") -> bytes:
    """Rows as CSV or TSV, in which text never becomes a formula."""
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(
        [guarded(v) if isinstance(v, str) else "" if v is None else number_text(v) for v in row]
        for row in rows
    )
    text = stream.getvalue()
    # Without the mark, Excel reads UTF-8 in the computer's legacy code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    padded = re.search(f'{re.escape(separator)} +"', text) is not None
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, strict=strict, skipinitialspace=padded)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if any(map(str.strip, cells)):
                yield Row(number, cells)
    except csv.Error:
        cause = "a quotation mark is not closed, or a cell is far too long."
        raise InputError(cause, f"row {number + 1}") from None


def _checked_rows(source: Source, text: str, separator: str) -> list[Row]:
    try:
        rows = list(islice(_rows(text, separator, strict=True), MAX_ROWS + 1))
    except InputError as error:
        # Stray quotation marks are harmless unless they make one cell swallow the rows after it.
        refusal = InputError(error.cause, f"{source.name}, {error.place}")
        try:
            rows = list(islice(_rows(text + "\n", separator), MAX_ROWS + 1))
        except InputError:
            raise refusal from None
        if any("\n" in cell for row in rows for cell in row.cells):
            raise refusal from None
    if len(rows) > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows.", source.name)
    return rows


def _separator(text: str, options: ReadOptions) -> str:
    """The one under which most headers are known, or else most rows are equally long."""
    asked = asked_fields(options.columns)
    return max(_SEPARATORS, key=lambda separator: _merit(text, separator, asked))


def _merit(text: str, separator: str, asked: dict[str, str]) -> tuple[int, int]:
    try:
        rows = list(islice(_rows(text[:_SAMPLE], separator), HEADER_ROWS))
    except InputError:
        return 0, 0
    widths = [len(row.cells) for row in rows if len(row.cells) > 1]
    header = find_header(Sheet("", rows), asked) if widths else None
    return header.score if header else 0, max((widths.count(w) * w for w in widths), default=0)
