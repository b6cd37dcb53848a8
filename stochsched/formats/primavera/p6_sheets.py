"""Primavera's exports of activities to a workbook or to CSV, which have no calendars."""

import re
from datetime import datetime, timedelta

from stochsched.errors import InputError, quoted
from stochsched.formats.options import ReadOptions
from stochsched.formats.primavera.p6_words import CONSTRAINTS, LINKS, STATUSES, TYPES, code_of
from stochsched.formats.primavera.xer import read_tables
from stochsched.formats.tables.cells import Sheet, is_nothing
from stochsched.formats.tables.headers import meaning_of
from stochsched.formats.tables.typed_dates import Dates
from stochsched.formats.text.record import Record, located
from stochsched.instances.calendars.arithmetic import Hours, real_time
from stochsched.instances.calendars.working_hours import WorkingTime
from stochsched.instances.project import Project

# A workbook names its columns twice: as the database does, and as the screen does.
_COLUMNS = {
    "task_code": "activity id",
    "task_name": "activity name",
    "status_code": "activity status",
    "task_type": "activity type",
    "wbs_id": "wbs code",
    "target_drtn_hr_cnt": "original duration|planned duration",
    "remain_drtn_hr_cnt": "remaining duration",
    "total_drtn_hr_cnt": "at completion duration",
    "start_date": "start",
    "end_date": "finish",
    "act_start_date": "actual start",
    "act_end_date": "actual finish",
    "cstr_type": "primary constraint",
    "cstr_date": "primary constraint date",
    "cstr_type2": "secondary constraint",
    "cstr_date2": "secondary constraint date",
    "pred_list": "predecessors",
    "pred_details": "predecessor details",
    "succ_details": "successor details",
    "pred_task_id": "predecessor",
    "task_id": "successor",
    "pred_type": "relationship type",
    "lag_hr_cnt": "lag",
    "delete_record_flag": "delete this row",
}
_COLUMN_OF = {
    label: name for name, labels in _COLUMNS.items() for label in (name, *labels.split("|"))
}
_DATES = [name for name in _COLUMNS if "_date" in name]
_HOURS = {"h": 1, "d": 8, "w": 40}
_AMOUNT = re.compile(r"([+-]?\d{1,9}(?:[.,]\d+)?(?:e[+-]?0?\d)?)\s*([hdw])?[a-z]*\*?")
_DETAIL = re.compile(r"(.+?)(?::\s*(FS|SS|FF|SF)\s*(\S.*)?)?")


def read_export(file: str, sheets: list[Sheet], options: ReadOptions) -> Project | None:
    """The project, if the sheets are such an export and nobody has added estimates to it."""
    if options.columns or options.capacities or (options.sheet or "task").lower() != "task":
        return None
    tables = [rows for sheet in sheets if (rows := _records(sheet))]
    tasks = next(
        (rows for rows in tables if {"task_code", "status_code"} <= rows[0].fields.keys()), None
    )
    links = next((rows for rows in tables if "pred_task_id" in rows[0].fields), [])
    if not tasks or not any("drtn" in name or name == "end_date" for name in tasks[0].fields):
        return None
    if not {code_of(row["status_code"], STATUSES) for row in tasks} <= set(STATUSES.values()):
        return None
    known = {row["task_code"] for row in tasks}
    warnings = [
        "This export of Primavera has no calendars: all work Monday to Friday, 8 hours a day."
    ]
    if len(known) < len(tasks):
        raise InputError("two activities have one id. Export one project at a time.", file)
    now = _read_dates(tasks)
    if now:
        warnings.append(f"It has no data date either. Its first unstarted work gives {now.date()}.")
    if any(row["cstr_type"] and not row["cstr_date"] for row in tasks):
        warnings.append("Constraints without dates take those that their activities have.")
    for row in tasks:
        with located(row.place):
            _complete(row, now)
    for row in links:
        with located(row.place):
            row.fields["pred_type"] = code_of(row["pred_type"], LINKS)
    codes = dict.fromkeys(row["wbs_id"] for row in tasks)
    tops = {code.partition(".")[0] for code in codes if code}
    prefix = tops.pop() if len(tops) == 1 else ""
    parts = {
        "PROJECT": [Record(file, {"last_recalc_date": str(now or ""), "wbs_prefix": prefix})],
        "PROJWBS": [
            Record(file, dict.fromkeys(("wbs_id", "wbs_short_name", "wbs_name"), c))
            for c in codes
            if c
        ],
        "TASK": tasks,
        "TASKPRED": links or _links_in_cells(tasks),
    }
    if any(sheet.name.upper() == "TASKRSRC" for sheet in sheets):
        warnings.append("Its resources limit nothing. For their limits, export as XER.")
    return read_tables(Record(file, parts=parts), options, warnings)


def _records(sheet: Sheet) -> list[Record]:
    """The rows, with durations and lags in hours. Empty if these are not Primavera's headers."""
    names: dict[int, str] = {}
    units: dict[str, str] = {}
    below, is_coded = 0, False
    for number, row in enumerate(sheet.rows[:5]):
        cells = [row.cell(n).lower().removeprefix("(*)").strip() for n in range(len(row.cells))]
        split = [re.fullmatch(r"(.*?)\s*(?:\(([hdw])\w*\))?", cell, re.DOTALL) for cell in cells]
        labels = {n: _COLUMN_OF[m[1]] for n, m in enumerate(split) if m and m[1] in _COLUMN_OF}
        # The second row of headers is in the language of the screen.
        is_second = number == below and is_coded and not any(map(str.isdigit, "".join(cells)))
        is_coded = not {"task_code", "pred_task_id"}.isdisjoint(cells)
        if is_second or {"task_code", "pred_task_id"}.intersection(labels.values()):
            if any(
                (found := meaning_of(c)) and found.field in ("optimistic", "pessimistic")
                for c in cells
            ):
                return []
            names, below = labels | names, number + 1
            units |= {names[n]: m[2] for n, m in enumerate(split) if m and m[2] and n in names}
    if not {"status_code", "pred_task_id"}.intersection(names.values()):
        return []
    found_rows = []
    for row in sheet.rows[below:]:
        record = Record(sheet.place_of(row), {name: row.cell(n) for n, name in names.items()})
        # Bands of the WBS have a name in the column of ids, and no status.
        if not record["delete_record_flag"] and (record["status_code"] or record["pred_task_id"]):
            with located(record.place):
                for name in filter(lambda name: name.endswith("_hr_cnt"), names.values()):
                    record.fields[name] = _hours(record[name], units.get(name, "d"))
            found_rows.append(record)
    return found_rows


def _hours(cell: str, unit: str) -> str:
    match = _AMOUNT.fullmatch(cell.strip().lower())
    if not (match or is_nothing(cell)):
        raise InputError(f"{quoted(cell)} is not an amount of time, such as 5 or 5d.")
    return str(float(match[1].replace(",", ".")) * _HOURS[match[2] or unit]) if match else ""


def _read_dates(tasks: list[Record]) -> datetime | None:
    """Turn the dates into ISO text. Return the earliest moment that the data date can be."""
    dates = Dates(row[name].rstrip("* ") for row in tasks for name in _DATES)
    for row in tasks:
        row.fields["status_code"] = code_of(row["status_code"], STATUSES)
        for name in filter(row.__getitem__, _DATES):
            with located(row.place):
                moment = dates.moment(row[name].rstrip("* "))
            is_end = "end" in name or "Finish" in row[name.replace("date", "type")]
            if is_end and not (moment.hour or moment.minute):
                moment += timedelta(hours=17)
            row.fields[name] = str(moment)
    unstarted = [row for row in tasks if row["status_code"] == "TK_NotStart"]
    first = (row.moment("start_date") or row.moment("end_date") for row in unstarted or tasks)
    return min(filter(None, first), default=None)


def _complete(row: Record, now: datetime | None) -> None:
    """Fill in the columns that an XER file would have."""
    fields, status = row.fields, row["status_code"]
    start, end = row["start_date"] or row["end_date"], row["end_date"] or row["start_date"]
    fields.update(task_id=row["task_code"], task_type=code_of(row["task_type"], TYPES))
    fields.update(early_start_date=start if status == "TK_NotStart" else "", early_end_date=end)
    if status != "TK_NotStart":
        fields["act_start_date"] = row["act_start_date"] or start
    if status == "TK_Complete":
        fields["act_end_date"] = row["act_end_date"] or end
    planned = row["target_drtn_hr_cnt"] or row["total_drtn_hr_cnt"]
    fields["target_drtn_hr_cnt"] = planned
    if not row["remain_drtn_hr_cnt"] and end and now and (status == "TK_Active" or not planned):
        first = max(now, datetime.fromisoformat(start))
        left = Hours(WorkingTime(), first, 1.0).between(
            0, real_time(first, datetime.fromisoformat(end))
        )
        fields["remain_drtn_hr_cnt"] = str(max(0.0, left))
    for suffix in ("", "2"):
        kind = fields["cstr_type" + suffix] = code_of(row["cstr_type" + suffix], CONSTRAINTS)
        if kind and not row["cstr_date" + suffix] and not kind.endswith("B"):
            fields["cstr_date" + suffix] = end if kind.startswith(("CS_ME", "CS_MANDF")) else start


def _links_in_cells(tasks: list[Record]) -> list[Record]:
    """Cells such as `A1000: FS 2, A1010: SS`."""
    found = {}
    for row in tasks:
        own = row["pred_details"] or row["pred_list"]
        later = "" if "pred_details" in row.fields else row["succ_details"]
        for cell, is_earlier in ((own, True), (later, False)):
            for text in filter(
                None, map(str.strip, re.split(r",(?!\d+\s*[hdw]?\s*(?:,|$))|\n", cell))
            ):
                other, kind, lag = _DETAIL.fullmatch(text).groups("")  # type: ignore[union-attr]
                ends = (other, row["task_code"])[:: 1 if is_earlier else -1]
                with located(row.place):
                    values = (*ends, kind or "FS", _hours(lag, "d"))
                names = ("pred_task_id", "task_id", "pred_type", "lag_hr_cnt")
                found[values] = Record(row.place, dict(zip(names, values, strict=True)))
    return list(found.values())
