"""Our own JSON format, the only one that holds everything in a project."""

import json
import re
from dataclasses import replace
from typing import Any

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.json.calendar_objects import (
    CalendarNames,
    calendars_object,
    read_calendars,
)
from stochsched.formats.json.cost_objects import (
    brief_object,
    cost_object,
    costs_object,
    law_or_number,
    read_brief,
    read_cost,
    read_costs,
    read_response,
    response_object,
)
from stochsched.formats.json.fields import REQUIRED, entries, placed, value, values
from stochsched.formats.json.law_objects import law_object, read_law
from stochsched.formats.json.recorded_objects import (
    needs_version_3,
    needs_version_4,
    read_recorded,
    recorded_object,
)
from stochsched.formats.json.strict_text import JsonObject, parse_json
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
from stochsched.formats.written_modes import with_chosen_as_modes
from stochsched.instances.calendars.working_days import DAY_NAMES, Calendar
from stochsched.instances.calendars.working_hours import as_working_time
from stochsched.instances.costs import Cost
from stochsched.instances.job import Job, Lag, checked_units
from stochsched.instances.modes import Mode
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.empirical import Lognormal
from stochsched.instances.uncertainty.risks import RiskEvent

VERSION = 4
# A project is written in the oldest format that holds it.
_SINCE_VERSION_2 = ("weights", "due", "calendars", "recorded", "risks")

_KEYS = (
    *("format", "name", "time_unit", "calendar", "capacities", "jobs", "lags"),
    *("forbidden_sets", "correlation", "assumptions", "warnings", "nonrenewable"),
    *("costs", "groups", "brief"),
    *_SINCE_VERSION_2,
)
_NEEDS = ("duration", "law", "demands")
# Comments are no JSON, but a file that has them should be told so.
_BLANK = r"(?:\s++|(?://|#).*+|/\*(?s:.*?)\*/)*+"
_SIGN = re.compile(rf"{_BLANK}(?:\{{(?![\w-]++\}})|\[{_BLANK}[\[{{])")


def matches(source: Source) -> bool:
    return bool(_SIGN.match(source.text))


def read(source: Source, options: ReadOptions) -> Project:
    top = parse_json(source)
    if not isinstance(top, JsonObject):
        raise InputError('a project is a JSON object with a list of "jobs".', source.place(1))
    if "jobs" not in top and top.keys() & {"class", "policy"}:
        raise InputError("this file holds a policy, not a project.")
    _check_version(top)
    top.check_keys(_KEYS, "a project")
    items = values(top, "jobs", "an object", REQUIRED)
    jobs = [_read_job(item) for item in items]
    modes = {
        job.id: own for job, item in zip(jobs, items, strict=True) if (own := _read_modes(item))
    }
    costs = {job.id: c for job, item in zip(jobs, items, strict=True) if (c := read_cost(item))}
    calendars, named = read_calendars(value(top, "calendars", "an object", None))
    project = Project(
        jobs,
        _read_units(top, "capacities"),
        forbidden_sets=_read_forbidden_sets(top, {job.id for job in jobs}),
        lags=[_read_lag(item, named) for item in values(top, "lags", "an object")],
        risks=[_read_risk(item) for item in values(top, "risks", "an object")],
        modes=modes,
        nonrenewable=_read_units(top, "nonrenewable"),
        costs=read_costs(value(top, "costs", "an object", None), costs),
        brief=read_brief(value(top, "brief", "an object", None)),
        calendars=calendars,
        recorded=read_recorded(value(top, "recorded", "an object", None), named),
        time_unit=value(top, "time_unit", "text", "periods"),
        calendar=_read_calendar(value(top, "calendar", "an object", None)),
        name=value(top, "name", "text", ""),
        assumptions=values(top, "assumptions", "text"),
        warnings=values(top, "warnings", "text"),
    )
    for key in ("weights", "due"):
        if given := value(top, key, "an object", None):
            with placed(top.place(key)):
                project = replace(project, **{key: given})
    if groups := values(top, "groups", "an object"):
        with placed(top.place("groups")):
            if top.get("correlation"):
                raise InputError('give either "groups" or "correlation".')
            return replace(project, correlation=tuple(map(_read_group, groups)))
    if top.get("correlation") is None:
        return project
    with placed(top.place("correlation")):
        return replace(project, correlation=_read_correlation(top))


def _check_version(top: JsonObject) -> None:
    version = top.get("format", VERSION)
    if type(version) not in (int, float) or version < 1:
        raise InputError(
            f'"format" must be a version number, such as {VERSION}.', top.place("format")
        )
    if version > VERSION:
        raise InputError(
            f"this file has format {version}, which is newer than the format {VERSION} that this "
            "stochsched reads. Upgrade stochsched.",
            top.place("format"),
        )


def _read_units(item: JsonObject, key: str) -> dict[str, float]:
    given = value(item, key, "an object", {})
    units = {}
    for name in given:
        with placed(given.place(name)):
            units[name] = checked_units(value(given, name, "a number"), quoted(name))
    return units


def _read_job(item: JsonObject) -> Job:
    item.check_keys(("id", "name", *_NEEDS, "after", "modes", "cost"), "a job")
    needs = _read_needs(item) if item.get("modes") is None else {"duration": 0}
    one = type(item.get("after")) in (str, int)
    return Job(
        value(item, "id", "an id"),
        after=[item["after"]] if one else values(item, "after", "an id"),
        name=value(item, "name", "text", ""),
        place=item.place(),
        **needs,
    )


def _read_needs(item: JsonObject) -> dict[str, Any]:
    """The duration, law and demands of a job or a mode."""
    given = value(item, "law", "an object", None)
    law = None if given is None else read_law(given)
    duration = value(item, "duration", "a number", REQUIRED if law is None else None)
    return {
        "duration": law if duration is None else duration,
        "law": None if duration is None else law,
        "demands": _read_units(item, "demands"),
    }


def _read_modes(job: JsonObject) -> list[Mode]:
    if job.get("modes") is None:
        return []
    for key in (key for key in _NEEDS if job.get(key) is not None):
        cause = f'a job with "modes" has no {quoted(key)} of its own. Move it into the modes.'
        raise InputError(cause, job.place(key))
    modes = []
    for item in values(job, "modes", "an object"):
        item.check_keys(("name", *_NEEDS, "cost"), "a mode")
        with placed(item.place()):
            name = value(item, "name", "text", "")
            modes.append(Mode(name=name, cost=read_cost(item), **_read_needs(item)))
    if not modes:
        raise InputError('"modes" must list one or more modes.', job.place("modes"))
    return modes


def _read_risk(item: JsonObject) -> RiskEvent:
    keys = ("name", "probability", "tasks", "delay", "factor", "scales", "cost", "response")
    item.check_keys(keys, "a risk")
    cost = law_or_number(item, "cost")
    delay, factor = (
        read_law(item[key]) if isinstance(item.get(key), JsonObject) else item.get(key)
        for key in ("delay", "factor")
    )
    one = type(item.get("tasks")) in (str, int)
    return RiskEvent(
        value(item, "name", "text"),
        value(item, "probability", "a number"),
        item["tasks"] if one else values(item, "tasks", "an id", REQUIRED if cost is None else ()),
        delay=delay,
        factor=factor,
        scales=value(item, "scales", "an object", None),
        place=item.place(),
        cost=cost,
        response=read_response(value(item, "response", "an object", None)),
    )


def _read_group(item: JsonObject) -> Any:
    item.check_keys(("jobs", "correlation"), "a group")
    return values(item, "jobs", "an id", REQUIRED), value(item, "correlation", "a number")


def _read_lag(item: JsonObject, named: dict[str, Any]) -> Lag:
    item.check_keys(("before", "after", "minimum", "maximum", "anchor", "calendar"), "a lag")
    with placed(item.place()):
        text = value(item, "calendar", "text", None)
        calendar = None if text is None else named.get(text) or as_working_time(text)
    return Lag(
        value(item, "before", "an id"),
        value(item, "after", "an id"),
        value(item, "minimum", "a number", 0),
        value(item, "maximum", "a number", None),
        value(item, "anchor", "text", "start"),
        item.place(),
        calendar,
    )


def _read_forbidden_sets(top: JsonObject, ids: set[str]) -> list[set[str]]:
    key = "forbidden_sets"
    sets = [set(map(str, entries(top, key, s, "an id"))) for s in values(top, key, "a list")]
    for members in sets:
        for id in sorted(members - ids):
            cause = f"a forbidden set names {quoted(id)}, which is no job.{suggestion(id, ids)}"
            raise InputError(cause, top.place(key))
        if len(members) < 2:
            raise InputError("a forbidden set needs two or more jobs.", top.place(key))
    return sets


def _read_correlation(top: JsonObject) -> Any:
    if not isinstance(top["correlation"], list):
        return value(top, "correlation", "a number")
    pairs: dict[tuple[str, ...], float] = {}
    for item in values(top, "correlation", "an object"):
        item.check_keys(("jobs", "value"), "a correlation")
        pair = tuple(map(str, values(item, "jobs", "an id", REQUIRED)))
        if len(pair) != 2 or pair in pairs:
            raise InputError("a correlation names two jobs, and each pair once.", item.place())
        pairs[pair] = value(item, "value", "a number")
    return pairs


def _read_calendar(item: JsonObject | None) -> Calendar | None:
    if item is None:
        return None
    item.check_keys(("start", "workdays", "holidays", "hours_per_day"), "a calendar")
    usual = Calendar()
    workdays: Any = item.get("workdays")
    if not isinstance(workdays, str):
        workdays = ",".join(values(item, "workdays", "text", _day_names(usual)))
    holidays: Any = values(item, "holidays", "text")
    with placed(item.place()):
        return Calendar(
            value(item, "start", "text", None),
            workdays,
            holidays,
            value(item, "hours_per_day", "a number", usual.hours_per_day),
        )


def _day_names(calendar: Calendar) -> list[str]:
    return [DAY_NAMES[day][:3] for day in calendar.workdays]


def write(project: Project) -> tuple[bytes, list[str]]:
    project = with_chosen_as_modes(project)
    correlation, names = project.correlation, CalendarNames(project)
    groups, costs = correlation if isinstance(correlation, tuple) else (), project.costs
    own = costs.jobs if costs else {}
    top = {
        "format": VERSION,
        "time_unit": project.time_unit,
        "calendar": project.calendar and _calendar_object(project.calendar),
        "calendars": project.calendars and calendars_object(project.calendars, names),
        "capacities": project.capacities,
        "nonrenewable": project.nonrenewable,
        "jobs": [
            _job_object(job, project.modes.get(job.id, ()), own.get(job.id)) for job in project.jobs
        ],
        "lags": [_lag_object(lag) | {"calendar": names.get(lag.calendar)} for lag in project.lags],
        "forbidden_sets": [
            sorted(s, key=project.index.__getitem__) for s in project.forbidden_sets
        ],
        "correlation": None if groups else _correlation_object(correlation),
        "groups": [{"jobs": ids, "correlation": number} for ids, number in groups],
        "costs": costs and costs_object(costs),
        "brief": brief_object(project.brief),
        "risks": [_risk_object(risk) for risk in project.risks],
        "weights": project.weights,
        "due": {id: due if isinstance(due, float) else str(due) for id, due in project.due.items()},
        "recorded": (recorded := recorded_object(project, names)),
        "assumptions": list(project.assumptions),
        "warnings": list(project.warnings),
    }
    has_new_law = any(isinstance(job.law, Lognormal) for job in project.jobs)
    top["format"] = 2 if has_new_law or any(top[key] for key in _SINCE_VERSION_2) else 1
    if needs_version_3(recorded) or any(risk.scales for risk in project.risks):
        top["format"] = 3
    is_modelled = groups or costs or top["brief"] or any(risk.response for risk in project.risks)
    if project.modes or project.nonrenewable or is_modelled or needs_version_4(recorded):
        top["format"] = 4
    parts = [f'  "{key}": {_laid_out(item)}' for key, item in top.items() if item or key == "jobs"]
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode("utf-8", "replace"), []


def _correlation_object(correlation: Any) -> Any:
    if isinstance(correlation, float):
        return correlation
    return [{"jobs": pair, "value": number} for pair, number in correlation.items()]


def _laid_out(item: Any) -> str:
    """A list gets a line an entry, so that the file is easy to read, edit and compare."""
    if not isinstance(item, list):
        return json.dumps(_plain(item), ensure_ascii=False)
    lines = (f"    {json.dumps(_plain(entry), ensure_ascii=False)}" for entry in item)
    return "[\n" + ",\n".join(lines) + "\n  ]"


def _plain(item: Any) -> Any:
    """Whole numbers without their ".0", and objects without their absent values."""
    if isinstance(item, dict):
        return {key: _plain(entry) for key, entry in item.items() if entry is not None}
    if isinstance(item, list | tuple):
        return list(map(_plain, item))
    return int(item) if isinstance(item, float) and item.is_integer() and abs(item) < 1e15 else item


def _job_object(job: Job, modes: tuple[Mode, ...], cost: Cost | None) -> dict[str, Any]:
    after = job.after or None
    try:
        if not modes:
            return {"id": job.id, **_way_object(job, after), "cost": cost_object(cost)}
        own = [_way_object(mode) | {"cost": cost_object(mode.cost)} for mode in modes]
    except InputError as error:
        raise InputError(f"job {quoted(job.id)}: " + error.cause) from None
    named = {"id": job.id, "name": job.name or None, "after": after}
    return named | {"modes": own, "cost": cost_object(cost)}


def _way_object(way: Job | Mode, after: tuple[str, ...] | None = None) -> dict[str, Any]:
    return {
        "name": way.name or None,
        # Written even where it is the law's mean, whose last digit may differ between machines.
        "duration": way.duration,
        "law": way.law and law_object(way.law),
        "after": after,
        "demands": way.demands or None,
    }


def _risk_object(risk: RiskEvent) -> dict[str, Any]:
    size = {"delay" if risk.delay else "factor": law_object(risk.size)}
    hit = {"tasks": risk.tasks, "scales": dict(risk.scales) or None}
    cost, response = risk.cost and law_object(risk.cost), risk.response
    further = {"cost": cost, "response": response and response_object(response)}
    return {"name": risk.name, "probability": risk.probability, **size, **hit, **further}


def _lag_object(lag: Lag) -> dict[str, Any]:
    return {key: getattr(lag, key) for key in ("before", "after", "minimum", "maximum", "anchor")}


def _calendar_object(calendar: Calendar) -> dict[str, Any]:
    return {
        "start": calendar.start and calendar.start.isoformat(),
        "workdays": _day_names(calendar),
        "holidays": [day.isoformat() for day in calendar.holidays] or None,
        "hours_per_day": calendar.hours_per_day,
    }
