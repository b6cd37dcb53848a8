"""A project with waiting conditions, as the arrays that the lane kernels take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.errors import PolicyError
from stochsched.instances.graphs import joined, offsets, topological_order
from stochsched.instances.project import Project
from stochsched.instances.resources import Resources
from stochsched.simulation.conditions import Condition, mentioned_before, start_order

# Up to this many units, a resource keeps the time at which each of them falls free.
MAX_TRACKED_UNITS = 512


class Arcs(NamedTuple):
    """What each job must wait for in full: the plain arcs, and the arcs with a lag.

    Job j's plain predecessors are `before[first[j] : first[j + 1]]`; likewise for its lags.
    """

    first: np.ndarray
    before: np.ndarray
    first_lag: np.ndarray
    lag_before: np.ndarray
    lag_delay: np.ndarray
    lag_from_start: np.ndarray
    release: np.ndarray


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


def arcs_of(
    project: Project, conditions: Sequence[Condition] = (), release: np.ndarray | None = None
) -> Arcs:
    """The project's own arcs, and the conditions that name one job."""
    jobs, (after, before, delay, from_start) = len(project.jobs), project.arc_table
    is_lag = (delay != 0) | from_start
    single = [(job, for_any[0]) for job, for_any in conditions if len(for_any) == 1]
    added = np.array(single, dtype=np.int32).reshape(-1, 2)
    waiting = np.concatenate([after[~is_lag], added[:, 0]])
    by_job, edges = np.argsort(waiting, kind="stable"), np.arange(jobs + 1)
    return Arcs(
        np.searchsorted(waiting[by_job], edges).astype(np.int32),
        np.concatenate([before[~is_lag], added[:, 1]])[by_job],
        np.searchsorted(after[is_lag], edges).astype(np.int32),
        before[is_lag],
        delay[is_lag],
        from_start[is_lag],
        np.zeros(jobs) if release is None else np.array(release, dtype=float),
    )


def network_of(
    project: Project, conditions: Sequence[Condition] = (), release: np.ndarray | None = None
) -> Network:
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
    arcs = arcs_of(project, conditions, release)
    return Network(joined([order]), cyclic, arcs, offsets(choices), offsets(flat), joined(flat))


class Needs(NamedTuple):
    """Job j holds `amount[k]` of `resource[k]`, for k from `first[j]` to `first[j + 1]`.

    Resource r's units are the rows `first_unit[r]` to `first_unit[r + 1]` of a scratch matrix. One
    with too many units has no rows. `demands` and `capacities` serve for it instead.
    """

    first: np.ndarray
    resource: np.ndarray
    amount: np.ndarray
    first_unit: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray


def needs_of(project: Project) -> Needs:
    return needs_from(project.resources)


def needs_from(resources_held: Resources) -> Needs:
    demands, capacities = resources_held
    holders, resources = np.nonzero(demands)
    first = np.searchsorted(holders, np.arange(len(demands) + 1)).astype(np.int32)
    units = np.where(capacities <= MAX_TRACKED_UNITS, capacities, 0)
    first_unit = np.cumsum([0, *units]).astype(np.int32)
    return Needs(
        first, resources.astype(np.int32), demands[demands > 0], first_unit, demands, capacities
    )
