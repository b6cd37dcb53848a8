"""Calendars in our JSON format."""

from datetime import datetime
from typing import Any

from stochsched.formats.json.fields import placed, value
from stochsched.formats.json.strict_text import JsonObject
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime, as_working_time
from stochsched.instances.project import Project


class CalendarNames(dict[WorkingTime, str]):
    """A short name for each calendar of a job, resource or lag, so that each is written once."""

    def __init__(self, project: Project) -> None:
        own = project.calendars or Calendars()
        used = (*own.jobs.values(), *own.resources.values(), *(g.calendar for g in project.lags))
        typed = (link.calendar for link in project.typed.links) if project.typed else ()
        for working in filter(None, (*used, *typed)):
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


def mapping(item: JsonObject, key: str, kind: str) -> dict[str, Any]:
    given = value(item, key, "an object", {})
    return {name: value(given, name, kind) for name in given}


def read_calendars(item: JsonObject | None) -> tuple[Calendars | None, dict[str, WorkingTime]]:
    """The calendars, and those that have names."""
    if item is None:
        return None, {}
    keys = ("main", "start_time", "named", "jobs", "resources", "capacities", "release")
    item.check_keys(keys, "the calendars")
    with placed(item.place()):
        named = {name: as_working_time(t) for name, t in mapping(item, "named", "text").items()}
        jobs, resources = (
            {name: named.get(text, text) for name, text in mapping(item, key, "text").items()}
            for key in ("jobs", "resources")
        )
        return Calendars(
            jobs,
            resources,
            mapping(item, "capacities", "an object"),
            mapping(item, "release", "text"),
            value(item, "main", "text", None),
            value(item, "start_time", "text", "00:00"),
        ), named
