"""The columns among which a user can choose, also in a table that could not be read."""

from stochsched.formats.catalogue import format_of
from stochsched.formats.tables.columns import letters
from stochsched.formats.tables.headers import ESTIMATES, LINKS
from stochsched.formats.tables.layout import HEADER_ROWS, find_header
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.tables.task_table import sheets_named
from stochsched.formats.text.archives import locate, unpacked
from stochsched.formats.text.source import Source
from stochsched.instances.quantities import is_quantity

_MOST_COLUMNS = 200


def column_choices(
    source: Source, format: str | None, encoding: str | None, sheet: str | None
) -> list[tuple[str, str]]:
    """For each column, how `read(columns=)` names it, and a label. Empty for other files."""
    source = unpacked(locate(source, encoding))
    if "columns" not in format_of(source, format).takes:
        return []
    sheets = sheets_named(sheets_of(source), sheet)
    headers = [header for one in sheets if (header := find_header(one, {}))]
    rows = [row for one in sheets for row in one.rows[:HEADER_ROWS]]
    if headers:
        texts = max(headers, key=lambda h: (h.has(*LINKS), h.has(*ESTIMATES), h.score)).texts
    elif rows:
        # Headers fill more cells than a title does, and no fewer than a task.
        fullest = max(rows, key=lambda row: sum(map(bool, row.cells)))
        texts = [fullest.cell(n) for n in range(len(fullest.cells))]
    else:
        return []
    texts = texts[:_MOST_COLUMNS]
    is_bare = not headers and any(map(is_quantity, texts))
    return [
        (letters(n) if is_bare or texts.count(text) > 1 else text, f"{letters(n)}: {text}")
        for n, text in enumerate(texts)
        if text
    ]
