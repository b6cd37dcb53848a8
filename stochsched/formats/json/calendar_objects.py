"""Calendars, and what a planner's file recorded, in our JSON format."""

from datetime import datetime
from typing import Any

from stochsched.formats.json.fields import placed, value, values
from stochsched.formats.json.strict_text import JsonObject
from stochsched.instances.calendars.assignments import Calendars, as_datetime
from stochsched.instances.calendars.working_days import parse_date
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime, as_working_time
from stochsched.instances.project import Project
from stochsched.instances.recorded import DateLimit, Recorded, RecordedTask


class CalendarNames(dict[WorkingTime, str]):
    """A short name for each calendar of a job, resource or lag, so that each is written once."""

    def __init__(self, project: Project) -> None:
        own = project.calendars or Calendars()
        used = (*own.jobs.values(), *own.resources.values(), *(g.calendar for g in project.lags))
        for working in filter(None, used):
            self.setdefault(working, "elapsed" if working == ELAPSED else f"C{len(self) + 1}")

    def definitions(self) -> dict[str, str]:
        return {name: str(working) for working, name in self.items() if working != ELAPSED}


def moment_text(moment: datetime) -> str:
    return moment.isoformat(" ", "minutes").removesuffix(" 00:00")


def calendars_object(calendars: Calendars, names: CalendarNames) -> dict[str, Any]:
    entries = {
        "main": calendars.main and str(calendars.main),
        "start_time": f"{calendars.start_time:%H:%M}",
        "named": names.definitions(),
        "jobs": {id: names[working] for id, working in calendars.jobs.items()},
        "resources": {name: names[working] for name, working in calendars.resources.items()},
        "capacities": {
            name: {moment_text(day): units for day, units in levels.items()}
            for name, levels in calendars.capacities.items()
        },
        "release": {id: moment_text(day) for id, day in calendars.release.items()},
    }
    return {key: entry for key, entry in entries.items() if entry}


def _mapping(item: JsonObject, key: str, kind: str) -> dict[str, Any]:
    given = value(item, key, "an object", {})
    return {name: value(given, name, kind) for name in given}


def read_calendars(item: JsonObject | None) -> tuple[Calendars | None, dict[str, WorkingTime]]:
    """The calendars, and those that have names."""
    if item is None:
        return None, {}
    keys = ("main", "start_time", "named", "jobs", "resources", "capacities", "release")
    item.check_keys(keys, "the calendars")
    with placed(item.place()):
        named = {name: as_working_time(t) for name, t in _mapping(item, "named", "text").items()}
        jobs, resources = (
            {name: named.get(text, text) for name, text in _mapping(item, key, "text").items()}
            for key in ("jobs", "resources")
        )
        return Calendars(
            jobs,
            resources,
            _mapping(item, "capacities", "an object"),
            _mapping(item, "release", "text"),
            value(item, "main", "text", None),
            value(item, "start_time", "text", "00:00"),
        ), named


def recorded_object(recorded: Recorded) -> dict[str, Any]:
    return {
        "finish": recorded.finish and str(recorded.finish),
        "difference": recorded.difference or None,
        "limits": [limit._asdict() | {"day": str(limit.day)} for limit in recorded.limits] or None,
        "tasks": {
            id: {
                "wbs": task.wbs or None,
                "outline": task.outline or None,
                "start": task.start and moment_text(task.start),
                "finish": task.finish and moment_text(task.finish),
            }
            for id, task in recorded.tasks.items()
        },
    }


def read_recorded(item: JsonObject | None) -> Recorded | None:
    if item is None:
        return None
    item.check_keys(("finish", "difference", "limits", "tasks"), "what was recorded")
    with placed(item.place()):
        finish = value(item, "finish", "text", None)
        return Recorded(
            parse_date(finish) if finish else None,
            value(item, "difference", "text", ""),
            {id: _read_task(task) for id, task in _mapping(item, "tasks", "an object").items()},
            tuple(map(_read_limit, values(item, "limits", "an object"))),
        )


def _read_task(item: JsonObject) -> RecordedTask:
    item.check_keys(RecordedTask._fields, "a recorded task")
    start, finish = (value(item, end, "text", None) for end in ("start", "finish"))
    return RecordedTask(
        value(item, "wbs", "text", ""),
        tuple(values(item, "outline", "text")),
        as_datetime(start) if start else None,
        as_datetime(finish) if finish else None,
    )


def _read_limit(item: JsonObject) -> DateLimit:
    item.check_keys(DateLimit._fields, "a date limit")
    return DateLimit(
        str(value(item, "job", "an id")),
        value(item, "kind", "text"),
        parse_date(value(item, "day", "text")),
        value(item, "time", "a number", None),
    )
