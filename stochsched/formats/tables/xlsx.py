"""Task tables in Excel workbooks."""

from stochsched.errors import InputError
from stochsched.formats.options import ReadOptions
from stochsched.formats.tables.risk_register import read_with_register
from stochsched.formats.tables.risk_writing import risk_rows
from stochsched.formats.tables.table_writing import table_rows
from stochsched.formats.tables.workbooks import (
    EXCEL_CELL,
    EXCEL_COLUMNS,
    matches,
    sheets_in,
    workbook,
)
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project

__all__ = ["matches", "read", "write"]


def read(source: Source, options: ReadOptions) -> Project:
    """The project in a workbook. Formulas count by the values that were saved with them."""
    return read_with_register(source.name, sheets_in(source, options), options)


def write(project: Project) -> tuple[bytes, list[str]]:
    """The project as a workbook, and warnings about what a table cannot hold."""
    rows, notes = table_rows(project)
    sheets = {"Tasks": rows} | ({"Risks": risk_rows(project, notes)} if project.risks else {})
    texts = [v for table in sheets.values() for row in table for v in row if isinstance(v, str)]
    if len(rows[0]) > EXCEL_COLUMNS or max(map(len, texts)) >= EXCEL_CELL:
        raise InputError("the project has more links or resources than Excel holds. Write CSV.")
    return workbook(sheets), notes
