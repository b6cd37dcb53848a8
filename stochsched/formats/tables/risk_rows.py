"""The rows of a risk register. A risk has one, or one for each size that it has on some tasks."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochsched.errors import InputError, listed, quoted
from stochsched.formats.tables.cells import Row
from stochsched.formats.tables.headers import meaning_of, words_of
from stochsched.formats.tables.risk_costs import (
    FIGURES,
    MITIGATED_SIZES,
    SUMS,
    CostReader,
    Sums,
    further_field,
)
from stochsched.formats.tables.risk_sizes import ADDING, SIZES, Size, SizeReader, unit_in
from stochsched.formats.tables.side_tables import SideTable
from stochsched.formats.tables.task_rows import TOTAL
from stochsched.formats.text.record import located
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers
from stochsched.instances.task_names import TaskNames, last_among
from stochsched.instances.uncertainty.laws import Fixed
from stochsched.instances.uncertainty.risks import MAX_RISKS, Response, RiskEvent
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
    "applies": "applies apply applied",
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
_ONCE = {
    "once": True,
    "one time": True,
    "each": False,
    "every": False,
    "per task": False,
    "": False,
}
_MOST_ROWS = 100 * MAX_RISKS


class _Part(NamedTuple):
    """One row of a risk."""

    probability: float
    tasks: list[str]
    size: Size
    place: str
    ids: list[str]
    sums: Sums
    mitigated_size: Size | None
    is_over: bool


def field_of(header: str) -> tuple[str, int] | None:
    return further_field(header, _plain_field) or _plain_field(header)


def _plain_field(header: str) -> tuple[str, int] | None:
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
            names = ("tasks", *SIZES, *MITIGATED_SIZES)
            own = {table.columns[name] for name in names if name in table.columns}
            own |= {n for n in table.columns.values() if row.cell(n)}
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
    project = replace(project, risks=risks, warnings=(*project.warnings, *reader.warnings))
    sign, costs = reader.costs.money.currency, project.costs
    if not (sign and costs) or sign == costs.currency:
        return project
    if not costs.currency:
        return replace(project, costs=replace(costs, currency=sign))
    warning = (
        f"{table.sheet.place}: its costs are in {quoted(sign)}, and the project's in "
        f"{quoted(costs.currency)}. They are added up as they are."
    )
    return replace(project, warnings=(*project.warnings, warning))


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
        cells = (table.amount(r, name) for r in self.rows for name in FIGURES if name not in SUMS)
        self.sizes = SizeReader(project, table, Numbers(decimal, cells, table.sheet.separator))
        self.costs = CostReader(self.sizes, self.rows, decimal)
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
                if not name:
                    raise InputError("the risk's name is empty. Give it one.")
        if closed:
            self.warnings.append(f"{place}: closed risks ({listed(closed)}) are left out.")
        if doubtful:
            self.warnings.append(
                f"{place}: risks whose status is {listed(dict.fromkeys(doubtful))} count as open."
            )
        self.warnings += table.unread()
        if not parts:
            self.warnings.append(f"{place} holds no risk.")
        over = [name for name, own in parts.items() if all(part.is_over for part in own)]
        if over:
            self.warnings.append(
                f"{place}: risks whose tasks are all finished, or are no work of their own "
                f"({listed(over)}), are left out."
            )
        return [self._risk(name, own) for name, own in parts.items() if name not in over]

    def _is_a_risk(self, row: Row) -> bool:
        table = self.table
        labels = (word for cell in row.cells for word in folded(cell).split()[:2])
        tasks = table.text(row, "tasks")
        is_sum = TOTAL.fullmatch(folded(tasks)) if tasks else any(map(TOTAL.fullmatch, labels))
        if is_sum and not self.names.task(tasks):
            return False
        if any(table.amount(row, name) for name in ("tasks", *FIGURES)):
            return True
        if name := table.text(row, "risk"):
            place = table.sheet.place_of(row)
            self.warnings.append(f"{place}: {quoted(name)} has no figures, and is no risk.")
        return False

    def _part(self, row: Row) -> _Part:
        probability, place = self.sizes.probability(row), self.table.sheet.place_of(row)
        sums, cell = self.costs.sums(row), self.table.text(row, "tasks")
        has_size = sums.cost is None or any(self.table.amount(row, name) for name in SIZES)
        if has_size and not cell:
            raise InputError('the risk names no task. Give ids, names, a WBS code or "all".')
        is_named = cell and (has_size or self.table.amount(row, "tasks"))
        tasks = self.names.listed_in(cell) if is_named else []
        size = self.sizes.size(row) if has_size else Size(Fixed(0), False)
        if self._applies_once(row, size):
            tasks = last_among(self.project, tasks)
        name, mean = self.table.text(row, "risk"), size.law.mean
        if size.is_factor and mean < 0.6:
            self.warnings.append(
                f"{place}: {quoted(name)} shortens its tasks to {mean:.0%} of their time. "
                f"For that much longer, write {1 + mean:.0%}."
            )
        if size.is_factor and tasks and all(self.project[id].is_milestone for id in tasks):
            self.warnings.append(f"{place}: a percentage of a milestone is nothing. Give a time.")
        ids, after = list(map(row.cell, self.ids)), self.costs.mitigated_size(row)
        is_over = bool(is_named and not tasks)
        return _Part(probability, tasks, size, place, ids, sums, after, is_over)

    def _applies_once(self, row: Row, size: Size) -> bool:
        cell = self.table.amount(row, "applies")
        if (is_once := _ONCE.get(" ".join(words_of(cell)))) is None:
            raise InputError(f"a risk applies to each task, or once, and not {quoted(cell)}.")
        if is_once and size.is_factor:
            raise InputError("a percentage applies to each task. To apply once, give a time.")
        return is_once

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
        sums = _shared_sums(name, parts)
        return RiskEvent(
            name,
            first.probability,
            list(scales),
            **size,
            scales=scales,
            place=first.place,
            cost=sums.cost,
            response=_response(first, parts, sums),
        )


def _shared_sums(name: str, parts: list[_Part]) -> Sums:
    """Any row of a risk may give them. Another may repeat them, and they still count once."""
    found = parts[0].sums
    for part in parts[1:]:
        for field, known, own in zip(Sums._fields, found, part.sums, strict=True):
            if own is not None and known not in (None, own):
                cause = f"{quoted(name)} has another {field.replace('_', ' ')} in an earlier row."
                raise InputError(f"{cause} Give it once for the risk.", part.place)
        found = found._replace(**{k: v for k, v in part.sums._asdict().items() if v is not None})
    return found


def _response(first: _Part, parts: list[_Part], sums: Sums) -> Response | None:
    after, size = first.mitigated_size, first.size
    for part in parts:
        own = part.mitigated_size
        if own and not (
            after and np.isclose(own.excess * size.excess, after.excess * part.size.excess, 1e-3)
        ):
            raise InputError(
                "a response changes all rows of a risk in proportion. Give the mitigated size in "
                "the first row alone.",
                part.place,
            )
    law = after.law if after else None
    if after and not (after.is_factor or after.law.mean):
        law = Fixed(float(size.is_factor))
    elif after and (after.is_factor, after.sign) != (size.is_factor, size.sign):
        cause = "the mitigated size must be of the size's kind: a percentage, a delay or a saving."
        raise InputError(cause, first.place)
    if law is None and all(figure is None for figure in sums[1:]):
        return None
    price = sums.mitigation_cost or 0.0
    return Response(sums.mitigated_probability, law, cost=sums.mitigated_cost, price=price)
