"""Which rows of a table are tasks, what they are called, and how they nest."""

import re
from dataclasses import dataclass, field

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Link, Plan, Task, nest
from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.columns import Column, letters
from stochsched.formats.tables.headers import ESTIMATES, LINKS, words_of
from stochsched.formats.tables.layout import Table
from stochsched.formats.tables.link_cells import Reference
from stochsched.instances.quantities import is_quantity
from stochsched.instances.units import folded
from stochsched.phrases import phrase

TOTAL = re.compile(r"((grand|sub|project) ?)?(totals?|sum|summe|gesamt|suma|soma|итого|всего)\W*")
_MOST_ROWS_UNDER = 60
# What stands between the levels in a column `outline`.
OUTLINE_MARK = " / "
_YES = frozenset({"yes", "y", "true", "1", "x", "ja", "oui", "si", "sim", "да", ""})
_NO = frozenset({"no", "n", "false", "0", "nein", "non", "nao", "нет"})
_RISKS = ("risk", "risco", "riesgo", "risque", "risiko", "rischio", "ryzyko", "риск")


@dataclass
class Entry:
    """A row on its way to being a task. It is `apart` if an empty row comes before it.

    The `further` entries are the rows of its other alternatives.
    """

    row: Row
    task: Task
    apart: bool
    estimated: bool
    links: dict[str, list[Reference]] = field(default_factory=dict)
    further: list["Entry"] = field(default_factory=list)


def has_estimates(table: Table, row: Row) -> bool:
    """A mean counts only where it is not computed from three estimates, as under a subtotal."""
    computed = "likely" in table.fields and "distribution" not in table.fields
    names = [
        name for name in ESTIMATES if name in table.fields and not (computed and name == "mean")
    ]
    return any(not is_nothing(table.cell(row, name)) for name in names)


def entries(plan: Plan, table: Table) -> list[Entry]:
    """The rows that may be tasks, with their ids."""
    _find_labels(plan, table)
    telling = [n for n in ("id", "name", *LINKS, *ESTIMATES, "resources") if n in table.fields]
    found: list[Entry] = []
    previous = 0
    for row in table.rows:
        id, name = (table.cell(row, label) for label in ("id", "name"))
        if not id.strip("-:") and all(is_nothing(table.cell(row, n)) for n in telling):
            continue
        task = Task(id or name, name, table.sheet.place_of(row))
        task.recorded = task.recorded._replace(wbs=str(table.cell(row, "wbs")))
        linked = any(not is_nothing(table.cell(row, kind)) for kind in LINKS)
        if folded(table.cell(row, "kind")) in _RISKS:
            plan.warnings.add(
                phrase("Risk events {{}} are not modelled. Give them to {risks}."), task.label
            )
        elif not linked and not (id and name) and TOTAL.fullmatch(folded(task.id)):
            plan.assumptions.add("Rows of totals {} are left out.", f"row {row.number}")
        else:
            found.append(Entry(row, task, row.number > previous + 1, has_estimates(table, row)))
        previous = row.number
    if "id" not in table.fields:
        _number(plan, table, found)
    return found


def _find_labels(plan: Plan, table: Table) -> None:
    """Take a column of text, under whatever header, for the ids if nothing else names the tasks."""
    if "id" in table.fields or "name" in table.fields:
        return
    rows = [row for row in table.rows if has_estimates(table, row)]
    for column in table.others:
        cells = [row.cell(column.position) for row in rows]
        if cells and all(cells) and not any(map(is_quantity, cells)):
            table.fields["name"] = column
            table.others.remove(column)
            plan.assumptions.add(f"{quoted(cells[0])} and its like are taken for tasks' names.")
            return


def _number(plan: Plan, table: Table, found: list[Entry]) -> None:
    """Without ids, the names serve, unless they are missing or the links use something else."""
    names = {entry.task.name for entry in found}
    cells = (table.cell(entry.row, kind) for entry in found for kind in LINKS)
    links = [cell for cell in cells if not is_nothing(cell) and cell != "0"]
    if "wbs" in table.fields and not names.intersection(links):
        for entry in found:
            entry.task.id = table.cell(entry.row, "wbs") or entry.task.id
        return
    counted = bool(links) and all(cell[0].isdigit() and cell not in names for cell in links)
    counted = counted and not any(name[:1].isdigit() for name in names)
    if counted:
        for column in table.others:
            _refuse_possible_ids(column, found)
        plan.assumptions.add("The table has no ids; links count its tasks from 1.")
    if counted or "name" not in table.fields or (not links and len(names) < len(found)):
        for number, entry in enumerate(found, 1):
            entry.task.id = str(number)


def _refuse_possible_ids(column: Column, found: list[Entry]) -> None:
    cells = [entry.row.cell(column.position) for entry in found]
    in_order = cells == [str(number + 1) for number in range(len(cells))]
    if all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) and not in_order:
        raise InputError(
            phrase(
                "the links use numbers, but no column is headed id. If {} holds the ids, "
                "give {column} id={}; if not, add such a column.",
                quoted(column.header),
                letters(column.position),
            )
        )


def outline(table: Table, found: list[Entry]) -> None:
    """Put tasks under their summaries, by outline level, WBS code, or the indent of their names."""
    tasks = [entry.task for entry in found]
    levels = [table.cell(entry.row, "level") for entry in found]
    if all(re.fullmatch(r"[0-9]{1,4}", level) for level in levels):
        nest(tasks, [float(level) for level in levels])
        return
    coded = "wbs" in table.fields
    codes = [(table.cell(e.row, "wbs") if coded else e.task.id).removesuffix(".0") for e in found]
    numbers = {code: number for number, code in enumerate(codes) if code}
    if len(numbers) == sum(map(bool, codes)):
        for task, code in zip(tasks, codes, strict=True):
            parent = numbers.get(code.rpartition(".")[0])
            # As ids, 4 and 4.1 may be two tasks; only a row without a duration is surely a summary.
            task.parent = (
                parent if parent is not None and (coded or not found[parent].estimated) else None
            )
    label = table.fields.get("name") or table.fields.get("id")
    if label and all(task.parent is None for task in tasks):
        indents = [_indent(entry.row, label.position) for entry in found]
        if sum(map(bool, indents)) > 1:
            nest(tasks, indents)


def take_outline_columns(table: Table, found: list[Entry], columns: list[Column]) -> None:
    """`active` says which rows take part, and `outline` names the parts that a task is in."""
    for column in columns:
        cells, words = [e.row.cell(column.position) for e in found], words_of(column.header)
        answers = list(map(folded, cells))
        if words in (["active"], ["aktiv"], ["actif"], ["activo"]) and set(answers) <= _YES | _NO:
            for entry, answer in zip(found, answers, strict=True):
                entry.task.is_inactive = answer in _NO
        elif words == ["outline"] and not any(map(is_quantity, cells)):
            for entry, cell in zip(found, cells, strict=True):
                path = tuple(cell.split(OUTLINE_MARK)) if cell else ()
                entry.task.recorded = entry.task.recorded._replace(outline=path)
        else:
            continue
        table.others.remove(column)


def _indent(row: Row, position: int) -> float:
    """Stray spaces are no indent: one alone, some after the text too, or some in other cells."""
    cell = row.cells[position] if position < len(row.cells) else ""
    spaces = len(cell) - len(cell.lstrip())
    if spaces < 2 or cell != cell.rstrip():
        return 0
    return spaces if sum(other[:1].isspace() for other in row.cells) == 1 else 0


def warn_of_hidden_summaries(plan: Plan) -> None:
    """Without an outline, a summary looks like a task that is as long as the rows after it.

    Those rows are linked among themselves, and none of them is linked to the summary.
    """
    tasks = plan.tasks
    if any(task.parent is not None for task in tasks):
        return
    earlier: list[list[Link]] = [[] for _ in tasks]
    for link in plan.links:
        earlier[link.after].append(link)
    followed = {link.before for link in plan.links}
    for first, task in enumerate(tasks):
        finishes: dict[int, float] = {}
        is_chain = False
        for number in range(first + 1, min(len(tasks), first + _MOST_ROWS_UNDER)):
            if first in followed and any(link.before == first for link in earlier[number]):
                break
            inner = [link for link in earlier[number] if link.before in finishes]
            start = max((finishes[link.before] + link.lag for link in inner), default=0.0)
            finishes[number], is_chain = start + tasks[number].duration, is_chain or bool(inner)
            if finishes[number] > task.duration - 1e-9:
                is_open = not (earlier[first + 1] and earlier[first] and first in followed)
                if is_chain and is_open and finishes[number] < task.duration + 1e-9:
                    plan.warnings.add(
                        "Rows that last just as long as the linked rows after them {} may be "
                        "summaries, but count as tasks. If they are, add a column Outline Level.",
                        task.label,
                    )
                break
