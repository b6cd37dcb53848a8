"""The risk register: a table with a row a risk."""

import re
from dataclasses import replace

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.files import PathLike
from stochsched.formats.options import ReadOptions
from stochsched.formats.tables.cells import Row, Sheet
from stochsched.formats.tables.headers import meaning_of, words_of
from stochsched.formats.tables.side_tables import SideTable, sheets_of
from stochsched.formats.tables.task_table import read_sheets
from stochsched.formats.text.archives import locate
from stochsched.formats.text.record import located
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers, Percent
from stochsched.instances.task_names import TaskNames
from stochsched.instances.uncertainty.laws import Fixed, Law, Pert, Uniform
from stochsched.instances.uncertainty.risks import MAX_RISKS, RiskEvent
from stochsched.instances.units import converted, unit_named

_SPELLINGS = {
    "risk": "risk risks riskname risktitle risiko risco riesgo risque | name title event riskevent "
    "| description riskdescription | id riskid no",
    "probability": "probability prob riskprobability probabilityofoccurrence wahrscheinlichkeit "
    "probabilidade probabilidad probabilite | likelihood chance | p",
    "tasks": "tasks affectedtasks tasksaffected impactedtasks taskids activities activityids jobs "
    "affectedactivities impactedactivities | task taskid activity activityid job affects wbs",
    "likely": "| | impact scheduleimpact delay size factor",
    "unit": "unit units",
}
_FIELDS = {
    word: (name, doubt)
    for name, spellings in _SPELLINGS.items()
    for doubt, words in enumerate(spellings.split("|"))
    for word in words.split()
}
_SIZES = ("optimistic", "likely", "pessimistic")
_POINTS = dict(zip((*_SIZES, "min", "mode", "max"), _SIZES * 2, strict=True))
_NEEDED = {"risk", "probability", "tasks"}
_HEADERS = "risk, probability, tasks, optimistic, likely and pessimistic"


def with_register(project: Project, path: PathLike, decimal: str | None = None) -> Project:
    """The project with the risks of a CSV or XLSX file, in place of any that it had."""
    source = locate(path)
    with located(source.name):
        sheets = sheets_of(source)
    sheets = [sheet for sheet in sheets if sheet.is_register] or sheets
    tables = [table for sheet in sheets if (table := SideTable.find(sheet, _field_of, _NEEDED))]
    if len(tables) != 1:
        cause = "several sheets have" if tables else "no row has"
        raise InputError(f"{cause} the headers of a risk register: {_HEADERS}.", source.name)
    return _RegisterReader(project, tables[0], decimal).project_with_risks()


def read_with_register(file: str, sheets: list[Sheet], options: ReadOptions) -> Project:
    """The project in a workbook, with the risks of its sheet Risks.

    A sheet of that name without a column of probabilities may hold estimates, and is left alone.
    """
    asked = (options.sheet or "").strip().casefold()
    named = [s for s in sheets if s.is_register and s.name.strip().casefold() != asked]
    own = next((s for s in named if SideTable.find(s, _field_of, {"probability"})), None)
    if own is None or len(sheets) == 1:
        return read_sheets(file, sheets, options)
    # An empty sheet keeps the others' numbers, by which --sheet may name them.
    project = read_sheets(file, [replace(s, rows=[]) if s is own else s for s in sheets], options)
    if not options.own_risks:
        return project
    if table := SideTable.find(own, _field_of, _NEEDED):
        return _RegisterReader(project, table, options.decimal).project_with_risks()
    warning = f"{own.place} is not read: a risk register has the headers {_HEADERS}."
    return replace(project, warnings=(*project.warnings, warning))


def _unit(word: str) -> str | None:
    """In a header, `min` is the minimum."""
    return word if word == "%" else None if word == "min" else unit_named(word)


def _field_of(header: str) -> tuple[str, int] | None:
    words = words_of(re.sub(r"[(\[].*", "", header))
    words = [w for w in words if w not in ("%", "in") and (len(w) < 2 or not _unit(w))]
    if found := _FIELDS.get("".join(words)):
        return found
    meaning = meaning_of(" ".join(w for w in words if w not in ("impact", "delay", "size")))
    return (_POINTS[meaning.field], meaning.doubt) if meaning and meaning.field in _POINTS else None


class _RegisterReader:
    def __init__(self, project: Project, table: SideTable, decimal: str | None) -> None:
        self.project, self.table, self.names = project, table, TaskNames(project)
        self.rows = list(table.rows())
        if len(self.rows) > MAX_RISKS:
            raise InputError(f"has more than the limit of {MAX_RISKS:,} risks.", table.sheet.place)
        cells = (table.amount(r, name) for r in self.rows for name in ("probability", *_SIZES))
        self.numbers = Numbers(decimal, cells, table.sheet.separator)
        self.warnings: list[str] = []

    def project_with_risks(self) -> Project:
        table, risks = self.table, []
        for row in self.rows:
            place = table.sheet.place_of(row)
            if not any(table.amount(row, name) for name in ("probability", "tasks", *_SIZES)):
                if name := table.text(row, "risk"):
                    self.warnings.append(f"{place}: {quoted(name)} has no figures, and is no risk.")
                continue
            with located(place):
                risks.append(self._risk(row, place))
        others = set(range(len(table.header.cells))).difference(table.columns.values())
        if unread := [text for column in sorted(others) if (text := table.header.cell(column))]:
            self.warnings.append(f"{table.sheet.place}: the columns {listed(unread)} are not read.")
        if not risks:
            self.warnings.append(f"{table.sheet.place} holds no risk.")
        return replace(
            self.project, risks=tuple(risks), warnings=(*self.project.warnings, *self.warnings)
        )

    def _risk(self, row: Row, place: str) -> RiskEvent:
        name, probability = " ".join(self.table.text(row, "risk").split()), self._probability(row)
        tasks = self._tasks(self.table.text(row, "tasks"))
        sizes = {n: self._size(row, n) for n in _SIZES if self.table.amount(row, n)}
        kinds = {kind for _, kind in sizes.values() if kind}
        if len(kinds) > 1:
            raise InputError("the sizes mix times and percentages. Give each kind its own row.")
        law = _law({n: amount for n, (amount, _) in sizes.items()})
        if kinds != {"factor"}:
            return RiskEvent(name, probability, tasks, delay=law, place=place)
        if law.mean < 0.6:
            self.warnings.append(
                f"{place}: {quoted(name)} shortens its tasks to {law.mean:.0%} of their time. "
                f"For that much longer, write {1 + law.mean:.0%}."
            )
        if all(self.project[id].is_milestone for id in tasks):
            self.warnings.append(f"{place}: a percentage of a milestone is nothing. Give a time.")
        return RiskEvent(name, probability, tasks, factor=law, place=place)

    def _probability(self, row: Row) -> float:
        cell, way_out = self.table.amount(row, "probability"), "Write it as in 30% or 0.3."
        if not cell:
            raise InputError(f"the probability is missing. {way_out}")
        try:
            amount, unit = self.numbers.quantity(cell)
        except InputError as error:
            raise InputError(f"the probability {error.cause} {way_out}") from None
        if not unit and not isinstance(cell, Percent) and "%" in self.table.heading("probability"):
            if 0 < amount < 1:
                raise InputError(f"{quoted(cell)} may be {amount:g}% or {amount:.0%}. Add the %.")
            unit = "%"
        chance = amount / 100 if unit else amount
        if unit not in (None, "%") or not 0 <= chance <= 1:
            raise InputError(f"the probability {quoted(cell)} is not between 0 and 1. {way_out}")
        return chance

    def _size(self, row: Row, name: str) -> tuple[float, str | None]:
        """An amount, and whether it is a `delay` or a `factor`. A bare zero may be either."""
        cell = self.table.amount(row, name)
        if isinstance(cell, Percent):
            return float(cell), "factor"
        if times := re.fullmatch(r"[x×*]\s*([\d.,]+)|([\d.,]+)\s*[x×]", cell):
            return self.numbers.number(times[1] or times[2]), "factor"
        amount, unit = self.numbers.quantity(cell)
        words = [self.table.text(row, "unit"), *words_of(self.table.heading(name))]
        unit = unit or next(filter(None, map(_unit, words)), None)
        if unit == "%":
            return amount / 100 + (cell[0] in "+-−"), "factor"
        if unit is None and amount:
            raise InputError(
                f"the size {quoted(cell)} has no unit. Write a time to add, such as 5d, or a "
                "percentage to multiply by, such as 120%."
            )
        if amount < 0:
            raise InputError("a risk cannot take time away. To shorten tasks, write as in 90%.")
        if unit is None:
            return 0.0, None
        calendar = self.project.calendar or Calendar()
        return converted(amount, unit, self.project.time_unit, calendar), "delay"

    def _tasks(self, cell: str) -> list[str]:
        """Names may hold commas and spaces, so the cell is split only as far as needed."""
        if not cell:
            raise InputError('the risk names no task. Give ids, names, a WBS code or "all".')
        return self._split(cell, (r"[;\n|]", ",", r"\s+"))

    def _split(self, text: str, separators: tuple[str, ...]) -> list[str]:
        if found := self.names.meant_by(text):
            return found
        parts = [p.strip() for p in re.split(separators[0], text) if p.strip()]
        if separators[1:]:
            return [id for part in parts for id in self._split(part, separators[1:])]
        if all(part in self.project.index for part in parts):
            return parts
        raise InputError(
            f"there is no task or WBS code {quoted(text)} with work still to do in the project."
            + suggestion(text, self.names.known)
        )


def _law(sizes: dict[str, float]) -> Law:
    if tuple(sizes) == _SIZES:
        low, mode, high = sizes.values()
        if not low <= mode <= high:
            raise InputError("the sizes are out of order: optimistic, likely, pessimistic.")
        return Pert(low, mode, high) if low < high else Fixed(low)
    if tuple(sizes) == _SIZES[::2]:
        return Uniform(*sizes.values())
    if tuple(sizes) == ("likely",):
        return Fixed(sizes["likely"])
    raise InputError("give the size as optimistic, likely and pessimistic, or as likely alone.")
