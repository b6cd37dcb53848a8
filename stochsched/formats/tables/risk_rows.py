"""The rows of a risk register. A risk has one, or one for each size that it has on some tasks."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.formats.tables.cells import Row
from stochsched.formats.tables.headers import meaning_of, words_of
from stochsched.formats.tables.risk_sizes import ADDING, SIZES, Size, SizeReader, unit_in
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.tables.task_rows import TOTAL
from stochsched.formats.text.record import located
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers
from stochsched.instances.task_names import TaskNames
from stochsched.instances.uncertainty.risks import MAX_RISKS, RiskEvent
from stochsched.instances.units import folded

_SPELLINGS = {
    "risk": "risk risks riskname risktitle risiko risco riesgo risque | name title event riskevent "
    "| description riskdescription | id riskid no",
    "probability": "probability prob riskprobability riskprob probabilityofoccurrence "
    "wahrscheinlichkeit probabilidade probabilidad probabilite | likelihood chance | p",
    "tasks": "tasks affectedtasks tasksaffected impactedtasks taskids activities activityids jobs "
    "affectedactivities impactedactivities | task taskid activity activityid job affects wbs",
    "likely": f"| | impact scheduleimpact scheduledelay size factor {' '.join(ADDING)}",
    "unit": "unit units",
    "status": "status riskstatus | state",
    "type": "threatopportunity threatoropportunity riskopportunity risktype | type kind",
    "distribution": "distribution law | dist shape",
}
_FIELDS = {
    word: (name, doubt)
    for name, spellings in _SPELLINGS.items()
    for doubt, words in enumerate(spellings.split("|"))
    for word in words.split()
}
_POINTS = dict(zip((*SIZES, "min", "mode", "max"), SIZES * 2, strict=True))
_CLOSED = re.compile(
    r"\b(closed|retired|expired|cancell?ed|rejected|withdrawn|obsolete|inactive|avoided|passed|"
    r"resolved|done|geschlossen|erledigt|cerrado|encerrado|fechado|clos|ferme)\b"
)
_OPEN = re.compile(r"(re-?)?open|active|new|live|current|identified|proposed|monitor|offen|abierto")
_MOST_ROWS = 100 * MAX_RISKS


class _Part(NamedTuple):
    """One row of a risk."""

    probability: float
    tasks: list[str]
    size: Size
    place: str
    ids: list[str]


def field_of(header: str) -> tuple[str, int] | None:
    words = [word for word in words_of(re.sub(r"[(\[].*", "", header)) if word != "in"]
    if len(words) > 1:
        words = unit_in(words)[1]
    if found := _FIELDS.get("".join(words)):
        return found
    meaning = meaning_of(" ".join(w for w in words if w not in ("impact", "size", *ADDING)))
    return (_POINTS[meaning.field], meaning.doubt) if meaning and meaning.field in _POINTS else None


def _filled_down(table: SideTable) -> list[Row]:
    """Merged cells leave the name and the probability of a risk's further rows empty."""
    rows: list[Row] = []
    for row in table.rows():
        is_bare = not (table.text(row, "risk") or table.text(row, "probability"))
        if rows and is_bare and table.text(row, "tasks"):
            own = {table.columns[name] for name in ("tasks", *SIZES) if name in table.columns}
            cells = (
                (row if n in own else rows[-1]).cell(n) for n in range(len(table.header.cells))
            )
            row = row._replace(cells=list(cells))
        rows.append(row)
    return rows


def with_risks_of(project: Project, table: SideTable, decimal: str | None) -> Project:
    """The project with these risks too."""
    reader = _RegisterReader(project, table, decimal)
    risks = (*project.risks, *reader.risks())
    return replace(project, risks=risks, warnings=(*project.warnings, *reader.warnings))


class _RegisterReader:
    def __init__(self, project: Project, table: SideTable, decimal: str | None) -> None:
        self.project, self.table, self.names = project, table, TaskNames(project)
        self.rows = _filled_down(table)
        headers = ("".join(words_of(cell[:80])) for cell in table.header.cells)
        self.ids = [n for n, word in enumerate(headers) if word in ("id", "riskid", "no")]
        named = {table.text(row, "risk") for row in self.rows}
        if len(named) > MAX_RISKS or len(self.rows) > _MOST_ROWS:
            cause = f"has more than the limit of {MAX_RISKS:,} risks or {_MOST_ROWS:,} rows."
            raise InputError(cause, table.sheet.place)
        cells = (table.amount(r, name) for r in self.rows for name in ("probability", *SIZES))
        self.sizes = SizeReader(project, table, Numbers(decimal, cells, table.sheet.separator))
        self.warnings: list[str] = []

    def risks(self) -> list[RiskEvent]:
        table, parts, place = self.table, dict[str, list[_Part]](), self.table.sheet.place
        closed, doubtful = [], []
        for row in filter(self._is_a_risk, self.rows):
            name, status = " ".join(table.text(row, "risk").split()), table.text(row, "status")
            if _CLOSED.search(folded(status)) and not folded(status).startswith(("not", "open")):
                closed.append(name)
                continue
            doubtful += [status] * bool(status and not _OPEN.match(folded(status)))
            with located(table.sheet.place_of(row)):
                parts.setdefault(name, []).append(self._part(row))
        if closed:
            self.warnings.append(f"{place}: closed risks ({listed(closed)}) are left out.")
        if doubtful:
            self.warnings.append(
                f"{place}: risks whose status is {listed(dict.fromkeys(doubtful))} count as open."
            )
        others = set(range(len(table.header.cells))).difference(table.columns.values())
        if unread := [text for column in sorted(others) if (text := table.header.cell(column))]:
            self.warnings.append(f"{place}: the columns {listed(unread)} are not read.")
        if not parts:
            self.warnings.append(f"{place} holds no risk.")
        return [self._risk(name, own) for name, own in parts.items()]

    def _is_a_risk(self, row: Row) -> bool:
        table = self.table
        labels = (word for cell in row.cells for word in folded(cell).split()[:2])
        tasks = table.text(row, "tasks")
        is_sum = TOTAL.fullmatch(folded(tasks)) if tasks else any(map(TOTAL.fullmatch, labels))
        if is_sum and not self.names.task(tasks):
            return False
        if any(table.amount(row, name) for name in ("probability", "tasks", *SIZES)):
            return True
        if name := table.text(row, "risk"):
            place = table.sheet.place_of(row)
            self.warnings.append(f"{place}: {quoted(name)} has no figures, and is no risk.")
        return False

    def _part(self, row: Row) -> _Part:
        probability, place = self.sizes.probability(row), self.table.sheet.place_of(row)
        tasks, size = self._tasks(self.table.text(row, "tasks")), self.sizes.size(row)
        name, mean = self.table.text(row, "risk"), size.law.mean
        if size.is_factor and mean < 0.6:
            self.warnings.append(
                f"{place}: {quoted(name)} shortens its tasks to {mean:.0%} of their time. "
                f"For that much longer, write {1 + mean:.0%}."
            )
        if size.is_factor and all(self.project[id].is_milestone for id in tasks):
            self.warnings.append(f"{place}: a percentage of a milestone is nothing. Give a time.")
        return _Part(probability, tasks, size, place, list(map(row.cell, self.ids)))

    def _risk(self, name: str, parts: list[_Part]) -> RiskEvent:
        """All rows occur together. Each is the law of the first that has an effect, scaled."""
        first = next((part for part in parts if part.size.excess), parts[0])
        law, is_factor, sign = first.size
        scales: dict[str, float] = {}
        for part in parts:
            is_alike = part.size.is_factor == is_factor or not part.size.law.mean
            is_alike = is_alike and (part.ids == first.ids or not any(part.ids))
            if part.probability != first.probability or not is_alike or scales.keys() & part.tasks:
                raise InputError(
                    f"there are two risks called {quoted(name)}. Give each its own name. Rows of "
                    "one risk have one id, one probability, one kind of size, and different tasks.",
                    part.place,
                )
            ratio = part.size.excess / first.size.excess if first.size.excess else 1.0
            scales |= dict.fromkeys(part.tasks, sign * ratio)
            ranges = (np.ptp(one.size.law.support) for one in (first, part))
            if not np.isclose(abs(ratio) * next(ranges), next(ranges)):
                self.warnings.append(
                    f"{part.place}: this row of {quoted(name)} keeps its mean, but takes the shape "
                    "of the risk's first row."
                )
        size = {"factor" if is_factor else "delay": law}
        return RiskEvent(
            name, first.probability, list(scales), **size, scales=scales, place=first.place
        )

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
