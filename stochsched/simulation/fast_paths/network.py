"""A project with waiting conditions, as the arrays that the lane kernels take."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stochsched.errors import PolicyError
from stochsched.instances.graphs import joined, offsets, topological_order
from stochsched.instances.project import Project
from stochsched.simulation.calendar_tables import CalendarTables, calendar_tables, real_times
from stochsched.simulation.capacities import dated_resources
from stochsched.simulation.conditions import Condition, mentioned_before, start_order

# Up to this many units, a resource keeps the time at which each of them falls free.
MAX_TRACKED_UNITS = 512


class Arcs(NamedTuple):
    """What each job must wait for in full: the plain arcs, and the arcs with a lag.

    Job j's plain predecessors are `before[first[j] : first[j + 1]]`; likewise for its lags.
    With `calendars`, all times are real times.
    """

    first: np.ndarray
    before: np.ndarray
    first_lag: np.ndarray
    lag_before: np.ndarray
    lag_delay: np.ndarray
    lag_from_start: np.ndarray
    release: np.ndarray
    calendars: CalendarTables | None


class Network(NamedTuple):
    """A system of waiting conditions, ready to simulate.

    Job j's conditions on two or more jobs are numbered from `first_choice[j]`, and condition c
    waits for one of `member[first_member[c] : first_member[c + 1]]`.
    """

    order: np.ndarray
    cyclic: bool
    arcs: Arcs
    first_choice: np.ndarray
    first_member: np.ndarray
    member: np.ndarray


def arcs_of(project: Project, conditions: Sequence[Condition] = ()) -> Arcs:
    """The project's own arcs, and the conditions that name one job."""
    jobs, (after, before, delay, from_start) = len(project.jobs), project.arc_table
    is_lag = (delay != 0) | from_start
    single = [(job, for_any[0]) for job, for_any in conditions if len(for_any) == 1]
    added = np.array(single, dtype=np.int32).reshape(-1, 2)
    waiting = np.concatenate([after[~is_lag], added[:, 0]])
    by_job, edges = np.argsort(waiting, kind="stable"), np.arange(jobs + 1)
    release = np.zeros(jobs)
    if tables := calendar_tables(project):
        tables, timeline = tables._replace(of_delay=tables.of_delay[is_lag]), project.timeline
        release[list(timeline.release)] = list(timeline.release.values())
    return Arcs(
        np.searchsorted(waiting[by_job], edges).astype(np.int32),
        np.concatenate([before[~is_lag], added[:, 1]])[by_job],
        np.searchsorted(after[is_lag], edges).astype(np.int32),
        before[is_lag],
        delay[is_lag],
        from_start[is_lag],
        release,
        tables,
    )


def released(arcs: Arcs, times: Mapping[int, float]) -> Arcs:
    """With further release times, in project time."""
    if not times:
        return arcs
    release, jobs = arcs.release.copy(), list(times)
    release[jobs] = np.maximum(release[jobs], real_times(arcs.calendars, list(times.values())))
    return arcs._replace(release=release)


def network_of(project: Project, conditions: Sequence[Condition] = ()) -> Network:
    order = (
        topological_order(mentioned_before(project, conditions)) if conditions else project.order()
    )
    cyclic = len(order) < len(project.jobs)
    if cyclic:
        order = start_order(project, conditions)
        if len(order) < len(project.jobs):
            raise PolicyError("the policy cannot be simulated: its jobs wait for each other.")
    choices: list[list[tuple[int, ...]]] = [[] for _ in project.jobs]
    for job, for_any in conditions:
        if len(for_any) > 1:
            choices[job].append(for_any)
    flat = [for_any for own in choices for for_any in own]
    arcs = arcs_of(project, conditions)
    return Network(joined([order]), cyclic, arcs, offsets(choices), offsets(flat), joined(flat))


class Needs(NamedTuple):
    """Job j holds `amount[k]` of `resource[k]`, for k from `first[j]` to `first[j + 1]`.

    Resource r's units are the rows `first_unit[r]` to `first_unit[r + 1]` of a scratch matrix. One
    with too many units has no rows, nor has one that changes. `demands` and `capacities` serve for
    it instead, and from `first_change[r]` on, the rows of `changes`: a real time, and its units.
    """

    first: np.ndarray
    resource: np.ndarray
    amount: np.ndarray
    first_unit: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray
    first_change: np.ndarray
    changes: np.ndarray


def needs_of(project: Project) -> Needs:
    demands, capacities, periods = dated_resources(project)
    holders, resources = np.nonzero(demands)
    first = np.searchsorted(holders, np.arange(len(demands) + 1)).astype(np.int32)
    first_change = np.searchsorted([one.column for one in periods], np.arange(len(capacities) + 1))
    units = capacities * (capacities <= MAX_TRACKED_UNITS) * (np.diff(first_change) == 0)
    return Needs(
        first,
        resources.astype(np.int32),
        demands[demands > 0],
        np.cumsum([0, *units]).astype(np.int32),
        demands,
        capacities,
        first_change,
        np.array([(one.since, one.units) for one in periods], dtype=float).reshape(-1, 2),
    )
