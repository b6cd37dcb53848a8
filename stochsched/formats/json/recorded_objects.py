"""What a planner's file recorded, in our JSON format."""

from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.json.calendar_objects import CalendarNames, mapping, moment_text
from stochsched.formats.json.fields import placed, value, values
from stochsched.formats.json.strict_text import JsonObject
from stochsched.instances.calendars.assignments import as_datetime
from stochsched.instances.calendars.working_days import parse_date
from stochsched.instances.calendars.working_hours import WorkingTime, as_working_time
from stochsched.instances.project import Project
from stochsched.instances.recorded import (
    DateLimit,
    Recorded,
    RecordedRisk,
    RecordedTask,
    TypedLink,
    TypedPlan,
    TypedRow,
)
from stochsched.instances.typed_plans import steps_of

_FLAGS = ("has_begun", "as_late_as_possible")
_SINCE_VERSION_3 = ("needs", "hours", "rows", "links", "stamp")
_SINCE_VERSION_4 = ("left_out", "prefix", "code_names", "risks", "unlimited", "cost")


def recorded_object(project: Project, names: CalendarNames) -> dict[str, Any] | None:
    if not (recorded := project.recorded):
        return None
    found = {
        "finish": recorded.finish and str(recorded.finish),
        "difference": recorded.difference or None,
        "limits": [limit._asdict() | {"day": str(limit.day)} for limit in recorded.limits] or None,
        "needs": dict(recorded.needs) or None,
        "hours": recorded.hours and str(recorded.hours),
        "tasks": {id: _task_object(task) for id, task in recorded.tasks.items()},
        "left_out": {id: _task_object(task) for id, task in recorded.left_out.items()} or None,
        "prefix": recorded.prefix or None,
        "code_names": dict(recorded.code_names) or None,
        "risks": list(map(_stated, recorded.risks)) or None,
        "unlimited": dict(recorded.unlimited) or None,
        "cost": recorded.cost,
    }
    if typed := project.typed:
        named = (link._replace(calendar=names.get(link.calendar)) for link in typed.links)  # type: ignore[arg-type]
        found |= {"rows": list(map(_stated, typed.rows)), "links": list(map(_stated, named))}
        found["stamp"] = typed.stamp
    return found


def needs_version_3(recorded: dict[str, Any] | None) -> bool:
    if recorded is None:
        return False
    has_flags = any(task.get(flag) for task in recorded["tasks"].values() for flag in _FLAGS)
    return has_flags or any(map(recorded.get, _SINCE_VERSION_3))


def needs_version_4(recorded: dict[str, Any] | None) -> bool:
    if recorded is None:
        return False
    has_more = any(task.keys() & {"codes", "done", "name"} for task in recorded["tasks"].values())
    return has_more or any(map(recorded.get, _SINCE_VERSION_4))


def _stated(fields: Any) -> dict[str, Any]:
    return {name: given for name, given in fields._asdict().items() if given}


def _task_object(task: RecordedTask) -> dict[str, Any]:
    dates = {end: moment_text(day) for end in ("start", "finish") if (day := getattr(task, end))}
    return _stated(task) | dates


def read_recorded(item: JsonObject | None, named: dict[str, WorkingTime]) -> Recorded | None:
    if item is None:
        return None
    keys = ("finish", "difference", "limits", "tasks", *_SINCE_VERSION_3, *_SINCE_VERSION_4)
    item.check_keys(keys, "what was recorded")
    with placed(item.place()):
        finish, hours = (value(item, key, "text", None) for key in ("finish", "hours"))
        return Recorded(
            parse_date(finish) if finish else None,
            value(item, "difference", "text", ""),
            {id: _read_task(task) for id, task in mapping(item, "tasks", "an object").items()},
            tuple(map(_read_limit, values(item, "limits", "an object"))),
            mapping(item, "needs", "a number"),
            as_working_time(hours) if hours else None,
            _read_typed(item, named) if "rows" in item else None,
            {id: _read_task(task) for id, task in mapping(item, "left_out", "an object").items()},
            value(item, "prefix", "text", ""),
            mapping(item, "code_names", "text"),
            tuple(map(_read_risk, values(item, "risks", "an object"))),
            mapping(item, "unlimited", "a number"),
            value(item, "cost", "a number", None),
        )


def _read_task(item: JsonObject) -> RecordedTask:
    item.check_keys(RecordedTask._fields, "a recorded task")
    start, finish = (value(item, end, "text", None) for end in ("start", "finish"))
    if not 0 <= (done := value(item, "done", "a number", 0)) <= 1:
        raise InputError('"done" is a share from 0 to 1.', item.place("done"))
    return RecordedTask(
        value(item, "wbs", "text", ""),
        tuple(values(item, "outline", "text")),
        as_datetime(start) if start else None,
        as_datetime(finish) if finish else None,
        item.get("has_begun") is True,
        item.get("as_late_as_possible") is True,
        tuple(values(item, "codes", "text")),
        float(done),
        value(item, "name", "text", ""),
    )


def _read_risk(item: JsonObject) -> RecordedRisk:
    item.check_keys(RecordedRisk._fields, "a recorded risk")
    tasks = tuple(values(item, "tasks", "text"))
    return RecordedRisk(value(item, "name", "text"), tasks, value(item, "notes", "text", ""))


def _read_limit(item: JsonObject) -> DateLimit:
    item.check_keys(DateLimit._fields, "a date limit")
    return DateLimit(
        str(value(item, "job", "an id")),
        value(item, "kind", "text"),
        parse_date(value(item, "day", "text")),
        value(item, "time", "a number", None),
    )


def _read_typed(item: JsonObject, named: dict[str, WorkingTime]) -> TypedPlan:
    rows, links = [], []
    for row in values(item, "rows", "an object"):
        row.check_keys(TypedRow._fields, "a row")
        rows.append(TypedRow(*(value(row, key, "text", "") for key in TypedRow._fields)))
    for link in values(item, "links", "an object"):
        link.check_keys(TypedLink._fields, "a link")
        if (kind := value(link, "type", "text", "FS")) not in ("FS", "SS", "FF", "SF"):
            raise InputError(f"{quoted(kind)} is no type of link.", link.place())
        text = value(link, "calendar", "text", None)
        ends = (value(link, key, "text", "") for key in ("before", "after"))
        lag, share = (float(value(link, key, "a number", 0)) for key in ("lag", "share"))
        calendar = None if text is None else named.get(text) or as_working_time(text)
        links.append(TypedLink(next(ends), next(ends), kind, lag, share, calendar))
    typed = TypedPlan(tuple(rows), tuple(links), value(item, "stamp", "text", ""))
    steps_of(typed)
    return typed
