"""Opening a small table beside the project's file, whether it is text or a workbook."""

from stochsched.formats.options import ReadOptions
from stochsched.formats.tables import delimited, workbooks
from stochsched.formats.tables.cells import Sheet
from stochsched.formats.text.source import Source


def sheets_of(source: Source) -> list[Sheet]:
    return (workbooks if workbooks.matches(source) else delimited).sheets_in(source, ReadOptions())
