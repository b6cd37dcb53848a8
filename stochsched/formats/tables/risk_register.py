"""Finding the risk register: in a file of its own, or on a sheet beside the tasks."""

from dataclasses import replace

from stochsched.errors import InputError
from stochsched.files import PathLike
from stochsched.formats.options import ReadOptions
from stochsched.formats.tables.cells import Sheet
from stochsched.formats.tables.risk_rows import field_of, with_risks_of
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.tables.task_table import read_sheets
from stochsched.formats.text.archives import locate
from stochsched.formats.text.record import located
from stochsched.instances.project import Project

_NEEDED = {"risk", "probability", "tasks"}
_HEADERS = "risk, probability, tasks, optimistic, likely and pessimistic"


def with_register(project: Project, path: PathLike, decimal: str | None = None) -> Project:
    """The project with the risks of a CSV or XLSX file, in place of any that it had."""
    source = locate(path)
    with located(source.name):
        sheets = sheets_of(source)
    sheets = [sheet for sheet in sheets if sheet.is_register] or sheets
    tables = [table for sheet in sheets if (table := SideTable.find(sheet, field_of, _NEEDED))]
    if len(tables) != 1:
        cause = "several sheets have" if tables else "no row has"
        raise InputError(f"{cause} the headers of a risk register: {_HEADERS}.", source.name)
    return with_risks_of(replace(project, risks=()), tables[0], decimal)


def read_with_register(file: str, sheets: list[Sheet], options: ReadOptions) -> Project:
    """The project in a workbook, with the risks of its sheet Risks.

    A sheet of that name without a column of probabilities may hold estimates, and is left alone.
    """
    asked = (options.sheet or "").strip().casefold()
    named = [s for s in sheets if s.is_register and s.name.strip().casefold() != asked]
    own = next((s for s in named if SideTable.find(s, field_of, {"probability"})), None)
    if own is None or len(sheets) == 1:
        return read_sheets(file, sheets, options)
    # An empty sheet keeps the others' numbers, by which --sheet may name them.
    project = read_sheets(file, [replace(s, rows=[]) if s is own else s for s in sheets], options)
    if not options.own_risks:
        return project
    if table := SideTable.find(own, field_of, _NEEDED):
        return with_risks_of(project, table, options.decimal)
    warning = f"{own.place} is not read: a risk register has the headers {_HEADERS}."
    return replace(project, warnings=(*project.warnings, warning))
