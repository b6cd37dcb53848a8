"""Capacities that change with dates: for the event simulator, and for proofs of feasibility."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.resources import Resources, exceeds
from stochsched.simulation.fast_paths.network import Needs, needs_from

# A changing resource counts in these parts of its greatest capacity.
_PARTS = 2**40
_ROUNDING = 2**10


def changing_needs(project: Project) -> tuple[Needs, list[tuple[float, int, int]]]:
    """The needs with one more column a changing resource, and its changes: time, column, units."""
    return project.memo.get("changing needs", lambda: _changing_needs(project))


def _changing_needs(project: Project) -> tuple[Needs, list[tuple[float, int, int]]]:
    demands, capacities = project.resources
    levels, columns, changes = project.timeline.levels, [demands], []
    for column, (name, dated) in enumerate(levels.items(), len(capacities)):
        part = project.capacities[name] / _PARTS
        held = (0 if job.takes_no_time else job.demands.get(name, 0) for job in project.jobs)
        columns.append(np.array([[int(units / part)] for units in held], dtype=np.int64))
        steps = [(0.0, 0), *((time, math.ceil(n / part) + _ROUNDING) for time, n in dated)]
        changes += [(time, column, n - last) for (_, last), (time, n) in pairwise(steps)]
    capacities = np.concatenate([capacities, np.zeros(len(levels), dtype=np.int64)])
    return needs_from(Resources(np.hstack(columns), capacities)), changes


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
