"""From a plan to a project: the user's capacities, links as waits, and what to say about both."""

import math
import shlex
from collections import Counter
from dataclasses import replace
from itertools import islice

from stochsched.errors import InputError, listed, printable, quoted, suggestion
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.alternatives import modes_of
from stochsched.formats.plans.links import executed
from stochsched.formats.plans.plan import Plan, Task
from stochsched.formats.plans.pricing import with_costs_of
from stochsched.formats.plans.records import with_record
from stochsched.formats.plans.timing import Timing
from stochsched.instances.job import checked_units
from stochsched.instances.project import Project
from stochsched.instances.resources import exceeds
from stochsched.phrases import phrase

_MOST_FLAGS = 50


def as_project(plan: Plan, options: ReadOptions) -> Project:
    """The project that remains of the plan."""
    _check_ids(plan)
    plan = options.revise(plan) if options.revise else plan
    for task in plan.tasks:
        if any(task.demands.values()) or any(task.used_up.values()) or task.running_cost:
            task.tracking = task.tracking._replace(is_loaded=True)
    _set_inactive_aside(plan)
    summaries = {task.parent for task in plan.tasks}
    remaining = []
    for number, task in enumerate(plan.tasks):
        if number not in summaries:
            remaining += [task] if task.finished is None and not task.is_inactive else []
        elif any(task.used_up.values()) or (task.demands and not options.ignore_resources):
            plan.warnings.add("Resources assigned to summary tasks {} are left out.", task.label)
    if not remaining:
        cause = "has no task that is still to do." if plan.tasks else "has no tasks."
        raise InputError(cause, plan.file)
    capacities = _limit_resources(plan, remaining, options)
    if plan.calendars:
        used = {name for task in remaining for way in task.ways for name in way.demands}
        calendars = plan.calendars.keeping((task.id for task in remaining), used)
        plan.calendars = calendars.with_constant(_asked_capacities(plan, options) if used else ())
        _keep_to_the_end(plan, remaining)
    _describe_links(plan)
    timing = Timing(plan)
    execution = executed(plan, timing)
    jobs, lags = execution.result()
    try:
        project = Project(
            jobs,
            capacities,
            lags=lags,
            modes=modes_of(plan, remaining),
            nonrenewable=plan.nonrenewable,
            time_unit=plan.time_unit,
            name=plan.name,
            assumptions=plan.assumptions.sentences(),
            **timing.for_project(remaining),
        )
        project = with_costs_of(plan, project)
        return with_record(
            project, execution, _asked_capacities(plan, options) if capacities else ()
        )
    except InputError as error:
        raise InputError(error.cause, error.place or plan.file) from None


def _check_ids(plan: Plan) -> None:
    places: dict[str, str] = {}
    for task in plan.tasks:
        if task.id in places:
            cause = (
                f"there are two tasks called {quoted(task.id)}; the first is at {places[task.id]}."
            )
            raise InputError(f"{cause} Give each its own id.{plan.repeated_id_hint}", task.place)
        places[task.id] = task.place


def _set_inactive_aside(plan: Plan) -> None:
    """They leave the outline, with all that is under them and any summary that they leave empty."""
    tasks = plan.tasks
    for task in tasks:
        task.is_inactive |= task.parent is not None and tasks[task.parent].is_inactive
    children = Counter(task.parent for task in tasks)
    for task in reversed(tasks):
        if task.is_inactive:
            plan.warnings.add(
                "Inactive tasks {} take no time, and pass their links on.", task.label
            )
            children[task.parent] -= 1
            if task.parent is not None and not children[task.parent]:
                tasks[task.parent].is_inactive = True
            task.parent, task.calendar, task.duration, task.law = None, None, 0.0, None
            task.release, task.not_done_before, task.started, task.finished = 0.0, None, None, None


def _limit_resources(plan: Plan, tasks: list[Task], options: ReadOptions) -> dict[str, float]:
    """The capacities. Demands that no capacity limits are taken off the tasks."""
    if options.ignore_resources:
        for way in (way for task in tasks for way in task.ways):
            way.demands = {}
        plan.assumptions.add("Resources are ignored, as asked.")
        return {}
    given = {**plan.capacities, **_asked_capacities(plan, options)}
    capacities = {name: units for name, units in given.items() if units is not None}
    unlimited: dict[str, None] = {}
    largest: dict[str, float] = {}
    exceeded: dict[str, Task] = {}
    for task in tasks:
        for way in task.ways:
            # A milestone holds nothing, so its resources deserve no warning.
            takes_time = way.duration > 0 or (way.law is not None and way.law.mean > 0)
            demands = {name: units for name, units in way.demands.items() if units and takes_time}
            unlimited.update((name, None) for name in demands if name not in capacities)
            for name, units in demands.items():
                largest[name] = max(units, largest.get(name, 0))
            way.demands = {name: units for name, units in demands.items() if name in capacities}
        if task.alternatives and _fits_some_way(plan, task, capacities):
            continue
        for name, units in task.demands.items():
            most = exceeded[name].demands[name] if name in exceeded else capacities[name]
            if exceeds(units, most):
                exceeded[name] = task
    if unlimited:
        plan.warnings.add(
            phrase("Resources without a capacity {{}} limit nothing. Give {capacity} NAME=N."),
            *unlimited,
        )
    asked = _asked_capacities(plan, options)
    unmeant = {r: task for r, task in exceeded.items() if plan.default_limits and r not in asked}
    plan.unlimited = {name: largest[name] for name in (*unlimited, *unmeant)}
    if unmeant:
        plan.warnings.add(
            "Limits that one task alone exceeds {} are evidently not in use, so these resources "
            "are unlimited here. To impose one, give at least what its largest task needs: "
            + _flags(unmeant),
            *unmeant,
        )
    if exceeded := {name: task for name, task in exceeded.items() if name not in unmeant}:
        plan.warnings.add(_over_capacity(exceeded, capacities))
    for task in tasks if unmeant else ():
        task.demands = {name: units for name, units in task.demands.items() if name not in unmeant}
    return {name: units for name, units in capacities.items() if name not in unmeant}


def _fits_some_way(plan: Plan, task: Task, capacities: dict[str, float]) -> bool:
    """If it does, warn of the alternatives that do not."""
    unfit = [
        f"{task.label}: {way.alternative or 'the first'}"
        for way in task.ways
        if any(exceeds(units, capacities[name]) for name, units in way.demands.items())
    ]
    fits = len(unfit) < len(task.ways)
    if fits and unfit:
        plan.warnings.add("Alternatives that exceed a capacity {} are never chosen.", *unfit)
    return fits


def _keep_to_the_end(plan: Plan, tasks: list[Task]) -> None:
    """A task that overruns would never end if its resource had left for good."""
    assert plan.calendars
    changes = {name: dict(levels) for name, levels in plan.calendars.capacities.items()}
    for name, levels in changes.items() if plan.default_limits else ():
        most = max(task.demands.get(name, 0) for task in tasks)
        gone = None
        while len(levels) > 1 and exceeds(most, levels[max(levels)]):
            gone, _ = levels.popitem()
        if gone:
            plan.warnings.add(
                "Resources that the file takes away for good {} stay until their tasks are done.",
                f"{name} on {gone.date()}",
            )
    changing = {name: levels for name, levels in changes.items() if len(set(levels.values())) > 1}
    plan.calendars = replace(plan.calendars, capacities=changing)


def _flags(exceeded: dict[str, Task]) -> str:
    flags = [
        phrase("{capacity} ")
        + shlex.quote(f"{printable(resource)}={math.ceil(user.demands[resource])}")
        for resource, user in islice(exceeded.items(), _MOST_FLAGS)
    ]
    rest = f" and {len(exceeded) - len(flags)} more" if len(exceeded) > len(flags) else ""
    return " ".join(flags) + rest


def _over_capacity(exceeded: dict[str, Task], capacities: dict[str, float]) -> str:
    """Name one task, and spell out all the options that would make the project feasible."""
    name, task = next(iter(exceeded.items()))
    return (
        f"Task {quoted(task.label)} alone needs {task.demands[name]:g} of {quoted(name)}, "
        f"whose capacity is {capacities[name]:g}, so no schedule exists. "
        + phrase(
            "Use {ignore_resources}, or raise every capacity that a single task exceeds: {}",
            _flags(exceeded),
        )
    )


def _asked_capacities(plan: Plan, options: ReadOptions) -> dict[str, float]:
    spelling = {name.casefold(): name for name in plan.capacities}
    asked = {}
    for name, units in options.capacities.items():
        known = name if name in plan.capacities else spelling.get(name.strip().casefold())
        if known is None:
            names = [*plan.capacities, *plan.nonrenewable]
            others = f"Its resources are {listed(names)}." if names else "It has none."
            raise InputError(
                phrase(
                    "{capacity} names {}, which is no resource of this file. {}",
                    quoted(name),
                    others,
                )
                + suggestion(name, names),
                plan.file,
            )
        asked[known] = checked_units(units, f"the capacity of {quoted(name)}")
    return asked


def _describe_links(plan: Plan) -> None:
    for link in plan.links:
        before, after = plan.tasks[link.before], plan.tasks[link.after]
        pair = f"{before.id} to {after.id}"
        if after.finished is not None:
            if before.finished is None and before.started is None and not plan.retains_logic:
                plan.warnings.add("Links from unstarted to finished tasks {} are left out.", pair)
        elif link.is_timed_nominally:
            plan.assumptions.add(
                "Leads, percentage lags and links to a finish {} time a task's start by nominal "
                "durations, since the true ones are not known in advance.",
                pair,
            )
