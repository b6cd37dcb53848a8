"""A model's workbook, made pleasant to edit."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

from stochsched.errors import InputError
from stochsched.formats.model.layout import KNOWN, RANGES, RISKS, SETTINGS, Page
from stochsched.formats.tables.columns import letters
from stochsched.formats.tables.workbooks import text_of_cell

Rows = Sequence[Mapping[str, Any]]

_FIRST_ROW, _SPARE_ROWS, _LAST_LISTED = 3, 30, 5000
_HELP_WIDTH = 130


def model_workbook(pages: Mapping[Page, Rows]) -> bytes:
    """The rows go from headers to values."""
    from openpyxl import Workbook

    book, stream = Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for page, rows in pages.items():
        sheet = book.create_sheet(page.name)
        _head(sheet, page)
        _fill(sheet, page, [*rows, *[{}] * _SPARE_ROWS * (page not in (SETTINGS, KNOWN))])
        _offer_choices(sheet, page, len(pages[RANGES]))
    try:
        book.save(stream)
    except OSError as error:
        raise InputError(f"the workbook cannot be written: {error.strerror}.") from None
    return stream.getvalue()


def _head(sheet: Any, page: Page) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    width = spanned = 0
    for number, field in enumerate(page.fields):
        cell = sheet.cell(2, number + 1, field.header)
        cell.font = Font(name="Calibri", bold=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor="6B7785" if field.informs else "1F3A5F")
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        column = sheet.column_dimensions[letters(number)]
        column.width, column.number_format = field.width, field.number_format
        if width < _HELP_WIDTH:
            width, spanned = width + field.width, number + 1
    cell = sheet.cell(1, 1, page.help)
    cell.font = Font(name="Calibri", italic=True, color="444444")
    cell.alignment = Alignment(wrap_text=True, vertical="center")
    sheet.merge_cells(start_row=1, start_column=1, end_row=1, end_column=spanned)
    sheet.row_dimensions[1].height = 8 + 15 * (len(page.help) // width + 1)
    sheet.row_dimensions[2].height = 32
    sheet.freeze_panes, sheet.print_title_rows = f"B{_FIRST_ROW}", "2:2"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _fill(sheet: Any, page: Page, rows: Rows) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    shade, line = PatternFill("solid", fgColor="FFFBE6"), Side("thin", color="D9D9D9")
    frame, wrapped = Border(line, line, line, line), Alignment(wrap_text=True, vertical="top")
    for number, row in enumerate(rows, _FIRST_ROW):
        if page is RISKS and row:
            lines = max(len(row.get(one.header, "")) // (one.width - 4) for one in page.fields)
            sheet.row_dimensions[number].height = 15 * (min(lines, 20) + 1)
        for column, field in enumerate(page.fields, 1):
            cell, value = sheet.cell(number, column), row.get(field.header)
            if isinstance(value, str):
                # As text, a name such as "=1+1" is no formula.
                cell.value, cell.data_type = text_of_cell(value) or None, "s"
            else:
                cell.value = value
            cell.number_format = field.number_format
            if page is RISKS:
                cell.alignment = wrapped
            if not field.informs and page is not KNOWN and (column > 1 or not row):
                cell.fill, cell.border = shade, frame


def _offer_choices(sheet: Any, page: Page, groups: int) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    for number, field in enumerate(page.fields):
        if field.choices:
            source = f'"{",".join(field.choices)}"'
        elif page is RISKS and field.header == "tasks":
            source = f"{RANGES.name}!$A${_FIRST_ROW}:$A${_FIRST_ROW + groups - 1}"
        else:
            continue
        # The lists only suggest: the reader knows further words, and lists of tasks.
        rule = DataValidation(type="list", formula1=source, allow_blank=True)
        rule.add(f"{letters(number)}{_FIRST_ROW}:{letters(number)}{_LAST_LISTED}")
        sheet.add_data_validation(rule)
