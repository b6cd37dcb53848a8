"""The sheet Limits: which resource limits are real, and what they are."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.model.layout import LIMITS
from stochsched.formats.model.sheets import ModelSheets, answer, filled
from stochsched.formats.text.record import located
from stochsched.instances.job import checked_units
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers


class Limit(NamedTuple):
    resource: str
    is_real: bool
    units: float | None
    is_from_template: bool
    place: str


def limits_in(sheets: ModelSheets, decimal: str | None) -> list[Limit]:
    if not (table := sheets.table(LIMITS, {"resource"})):
        return []
    table, _ = filled(table, ("real", "limit"))
    numbers = Numbers(decimal, (table.amount(row, "limit") for row in table.rows()), ",")
    found: dict[str, Limit] = {}
    for row in table.rows():
        name, cell, units = table.text(row, "resource"), table.amount(row, "limit"), None
        with located(place := table.sheet.place_of(row)):
            if not name or _key(name) in found:
                raise InputError("each row needs a resource of its own.")
            if cell:
                amount, unit = numbers.quantity(cell)
                if unit not in (None, "%"):
                    raise InputError(f"{quoted(cell)} is a time, not a number of units.")
                units = checked_units(amount / 100 if unit else amount, "the limit")
            is_real = answer(table, row, "real") is not False
        is_made = bool(table.text(row, "largest demand"))
        found[_key(name)] = Limit(name, is_real, units if is_real else None, is_made, place)
    return list(found.values())


def read_within(
    limits: list[Limit], asked: Mapping[str, float], read: Callable[[Mapping[str, float]], Project]
) -> Project:
    """Limits go to the reader, which drops the demands of resources without one."""
    limits = [one for one in limits if _key(one.resource) not in set(map(_key, asked))]
    given = {one.resource: one.units for one in limits if one.units is not None}
    try:
        project = read(given | dict(asked))
    except InputError:
        if not given:
            raise
        # A resource may have gone from the file, which its row should then be blamed for.
        known = _resources(read(asked))
        project = read({n: units for n, units in given.items() if _key(n) in known} | dict(asked))
    return _applied(project, limits)


def _key(name: str) -> str:
    return name.strip().casefold()


def _resources(project: Project) -> dict[str, str]:
    unlimited = project.recorded.unlimited if project.recorded else {}
    return {_key(name): name for name in (*project.capacities, *project.nonrenewable, *unlimited)}


def check_limits(project: Project, limits: list[Limit]) -> tuple[dict[str, bool], list[str]]:
    """Whether each resource that they name is really limited, and warnings."""
    known, warnings, stated = _resources(project), [], dict[str, bool]()
    limited = {*project.capacities, *project.nonrenewable}
    for limit in limits:
        name, shown = known.get(_key(limit.resource)), quoted(limit.resource)
        if name is None and not limit.is_from_template:
            cause = f"the project has no resource {shown}."
            raise InputError(cause + suggestion(limit.resource, known.values()), limit.place)
        if name is None:
            warnings += [f"{limit.place}: no remaining task needs {shown}."] * limit.is_real
        elif limit.is_real and limit.units is None and name not in limited:
            raise InputError(f"the file has no usable limit for {shown}. Give one.", limit.place)
        else:
            stated[name] = limit.is_real
    return stated, warnings


def _applied(project: Project, limits: list[Limit]) -> Project:
    stated, warnings = check_limits(project, limits)
    if not (stated or warnings):
        return project
    recorded = project.recorded and replace(
        project.recorded, needs={n: x for n, x in project.recorded.needs.items() if n not in stated}
    )
    project = replace(project, recorded=recorded, warnings=(*project.warnings, *warnings))
    return _without(project, {name for name, is_real in stated.items() if not is_real})


def _without(project: Project, resources: Collection[str]) -> Project:
    def rest(units: Mapping[str, float]) -> dict[str, float]:
        return {name: amount for name, amount in units.items() if name not in resources}

    if not resources:
        return project
    capacities = rest(project.capacities)
    return replace(
        project,
        jobs=tuple(replace(job, demands=rest(job.demands)) for job in project.jobs),
        modes={
            id: tuple(replace(mode, demands=rest(mode.demands)) for mode in own)
            for id, own in project.modes.items()
        },
        capacities=capacities,
        nonrenewable=rest(project.nonrenewable),
        calendars=project.calendars and project.calendars.keeping(project.ids, capacities),
    )
