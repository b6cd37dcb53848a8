"""How much of each resource is in use over time."""

from dataclasses import dataclass, field

import numpy as np

from stochsched.instances.project import Project
from stochsched.policies.policy import Schedules
from stochsched.read_only import ReadOnlyFields

_POINTS = 240
_SCENARIOS = 500


@dataclass(frozen=True)
class ResourceUse(ReadOnlyFields):
    """The units in use at `times`: their `mean`, and a `high` that 9 scenarios in 10 stay within.

    `utilisation` is the share of the capacity that is used, up to the project's finish.
    `available` has the units that there are at `times`, and `capacity` the most there ever is.
    """

    name: str
    capacity: float
    utilisation: float
    times: np.ndarray = field(repr=False, compare=False)
    mean: np.ndarray = field(repr=False, compare=False)
    high: np.ndarray = field(repr=False, compare=False)
    available: np.ndarray = field(repr=False, compare=False)


def resource_use(project: Project, schedules: Schedules, now: float) -> list[ResourceUse]:
    """The resources that some job needs, the busiest first, from `now` on."""
    users: dict[str, dict[int, float]] = {}
    for number, job in enumerate(project.jobs):
        for name, units in job.demands.items():
            users.setdefault(name, {})[number] = units
    if not users:
        return []
    lengths = (schedules.completions - schedules.starts).mean(axis=1)
    finishes = schedules.completions.max(axis=0, initial=now)
    span = float(finishes.mean()) - now
    times = now + (np.quantile(finishes, 0.99) - now) * (np.arange(_POINTS) + 0.5) / _POINTS
    # With thousands of resources, each gets fewer scenarios.
    count = min(len(finishes), _SCENARIOS, max(16, 50_000 // max(1, len(users))))
    chosen = np.arange(count) * len(finishes) // count
    first, last = (
        np.searchsorted(times, events[:, chosen]) * count + np.arange(count)
        for events in (schedules.starts, schedules.completions)
    )
    found = []
    for name, held in users.items():
        jobs, amounts = list(held), np.array(list(held.values()), dtype=float)
        taken, released = (
            np.bincount(cells[jobs].ravel(), amounts.repeat(count), (_POINTS + 1) * count)
            for cells in (first, last)
        )
        use = (taken - released).reshape(-1, count).cumsum(axis=0)[:-1].round(9)
        capacity = project.capacities[name]
        available = np.full(_POINTS, float(capacity))
        if project.calendars and name in project.calendars.capacities:
            available[:] = [project.capacity_at(name, time) for time in times.tolist()]
        supply = span * float(available[: max(1, times.searchsorted(now + span))].mean())
        share = float(amounts @ lengths[jobs]) / supply if supply > 0 else 0.0
        high = np.quantile(use, 0.9, axis=1, method="inverted_cdf")
        found.append(ResourceUse(name, capacity, share, times, use.mean(axis=1), high, available))
    return sorted(found, key=lambda use: -use.utilisation)
