"""An XER file with further rows of TASKPRED, and with constraints in the free fields of TASK."""

from collections import Counter
from datetime import datetime

from stochsched.formats.additions import (
    KEPT,
    MOVED,
    NO_ROOM,
    PINNED,
    Additions,
    FileNetwork,
    fitted,
)
from stochsched.formats.plans.plan import Link, Notes, Plan
from stochsched.formats.primavera.xer_projects import chosen_project
from stochsched.formats.primavera.xer_tables import TableEditor, parse_tables
from stochsched.formats.text.record import Record
from stochsched.formats.text.source import Source

_MANDATORY = ("CS_MANDSTART", "CS_MANDFIN")
# Primavera allows no secondary constraint beside these.
_SOLE = ("CS_MSO", "CS_MEO", *_MANDATORY)
_SLOTS = (("cstr_type", "cstr_date"), ("cstr_type2", "cstr_date2"))


def amend(source: Source, additions: Additions) -> tuple[bytes, list[str]]:
    """The file with the additions, and warnings about those that it cannot take."""
    if not (additions.links or additions.starts):
        return source.data, []
    tables = parse_tables(source, ("PROJECT", "TASK", "TASKPRED"))
    rows, notes, editor = tables.all("TASK"), Notes(), TableEditor(source)
    project = chosen_project(tables, additions.project, Plan(source.name))
    network = _network(tables, project["proj_id"])
    additions = fitted(additions, network, notes)
    ids = (row["task_pred_id"] for row in tables.all("TASKPRED"))
    last = max((int(id) for id in ids if id.isdecimal()), default=0)
    for id, link in enumerate(additions.links, last + 1):
        before, after = rows[network.numbers[link.before]], rows[network.numbers[link.after]]
        fields = {
            "task_pred_id": str(id),
            "task_id": editor.field(after, "task_id"),
            "pred_task_id": editor.field(before, "task_id"),
            "proj_id": editor.field(after, "proj_id"),
            "pred_proj_id": editor.field(before, "proj_id"),
            "pred_type": f"PR_{link.type}",
            "lag_hr_cnt": f"{link.hours:.6f}".rstrip("0").rstrip("."),
        }
        editor.add("TASKPRED", fields, optional=("task_pred_id", "proj_id", "pred_proj_id"))
    for job in dict.fromkeys(link.after for link in additions.links):
        if rows[network.numbers[job]]["cstr_type"] in _MANDATORY:
            notes.add(PINNED, job)
    for job, start in additions.starts.items():
        if warning := _constrain(editor, rows[network.numbers[job]], start):
            notes.add(warning, job)
    return editor.content(), notes.sentences()


def _network(tables: Record, project: str) -> FileNetwork:
    """A job's id is its activity's code if that is unique in the project, and else its task_id."""
    rows = tables.all("TASK")
    own = {n: row for n, row in enumerate(rows) if row["proj_id"] in ("", project)}
    codes = Counter(row["task_code"] for row in own.values())
    numbers = {
        row["task_code"] if row["task_code"] and codes[row["task_code"]] == 1 else row["task_id"]: n
        for n, row in own.items()
    }
    index = {row["task_id"]: n for n, row in enumerate(rows)}
    links = [
        Link(
            index[row["pred_task_id"]],
            index[row["task_id"]],
            (row["pred_type"] or "PR_FS").removeprefix("PR_")[:2],
            row.number("lag_hr_cnt"),
        )
        for row in tables.all("TASKPRED")
        if row["pred_task_id"] in index and row["task_id"] in index
    ]
    return FileNetwork(numbers, [None] * len(rows), links, one_link_a_pair=False)


def _constrain(editor: TableEditor, row: Record, start: datetime) -> str | None:
    """Enter the date, and return a warning unless a slot was free."""
    # A finish milestone has no start to constrain.
    code = "CS_MEOA" if row["task_type"] == "TT_FinMile" else "CS_MSOA"
    text = start.isoformat(" ", "minutes")
    for kind, date in _SLOTS:
        if row[kind] == code:
            if (own := row.moment(date)) and own >= start:
                return KEPT if own > start else None
            editor.change(row, {date: text})
            return MOVED
    free = [(kind, date) for kind, date in _SLOTS if not row[kind]]
    if not free or row["cstr_type"] in _SOLE:
        return NO_ROOM
    editor.change(row, dict(zip(free[0], (code, text), strict=True)))
    return None
