"""Capacities that change with dates: for the event simulator, and for proofs of feasibility."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.resources import exceeds, in_whole_units


class Period(NamedTuple):
    """From one real time to another, the resource of this column has so many units."""

    column: int
    units: int
    since: float
    until: float


class DatedResources(NamedTuple):
    """As `Resources`, with a further column for each capacity that changes, at its greatest.

    Its `periods` follow one another.
    """

    demands: np.ndarray
    capacities: np.ndarray
    periods: list[Period]


def dated_resources(project: Project) -> DatedResources:
    if not (project.has_calendars and project.timeline.levels):
        return DatedResources(*project.resources, [])
    return project.memo.get("dated resources", lambda: _dated_resources(project))


def _dated_resources(project: Project) -> DatedResources:
    columns, capacities = [project.resources.demands], project.resources.capacities.tolist()
    periods = []
    for column, (name, dated) in enumerate(project.timeline.levels.items(), len(capacities)):
        held = [0 if job.takes_no_time else job.demands.get(name, 0) for job in project.jobs]
        demands, levels = in_whole_units(set(held) - {0}, [units for _, units in dated])
        columns.append(np.array([[demands.get(units, 0)] for units in held], dtype=np.int64))
        spans = pairwise([*(since for since, _ in dated), np.inf])
        periods += [Period(column, n, *span) for n, span in zip(levels, spans, strict=True)]
        capacities.append(max(levels))
    return DatedResources(np.hstack(columns), np.array(capacities, dtype=np.int64), periods)


def capacity_changes(project: Project) -> list[tuple[float, int, int]]:
    """In order of time: each a real time, a column, and the units that it adds."""
    _, capacities, periods = dated_resources(project)
    changes, levels = [], capacities.tolist()
    for column, units, since, _ in periods:
        changes.append((since, column, units - levels[column]))
        levels[column] = units
    return sorted(changes)


def at_least_capacities(project: Project) -> Project:
    """A project of constant capacities, whose feasible waiting policies are feasible for this one.

    A job pauses while a resource has too few units for it alone. So the least capacity that counts
    is the least at which some job works, and a job that needs more must then run alone.
    """
    if not (project.calendars and project.calendars.capacities):
        return project
    return project.memo.get("least capacities", lambda: _at_least_capacities(project))


def _at_least_capacities(project: Project) -> Project:
    least = {}
    for name, levels in project.timeline.levels.items():
        needs = [job.demands[name] for job in project.jobs if name in job.demands]
        usable = (n for _, n in levels if not exceeds(min(needs, default=0), n))
        least[name] = min(usable, default=project.capacities[name])
    jobs = tuple(
        replace(job, demands={r: min(n, least.get(r, n)) for r, n in job.demands.items()})
        for job in project.jobs
    )
    return replace(project, jobs=jobs).with_capacities(least)
