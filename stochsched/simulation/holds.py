"""Whatever holds a job back, other than resources, in one form for links and for every policy.

An *event* is a job's finish or start. Event j is the finish of job j, and event jobs + j its start.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.actuals import State
from stochsched.instances.calendars.arithmetic import Hours
from stochsched.instances.graphs import joined, offsets
from stochsched.instances.project import Project
from stochsched.jit.kernels import step
from stochsched.simulation.calendar_tables import CalendarTables, delay_end


class Hold(NamedTuple):
    """A job waits until `delay` after the first finish, or start, among `for_any`.

    With no jobs in `for_any`, the delay counts from the project's start. Under calendars, it counts
    on these `hours`, or else on the main calendar.
    """

    for_any: tuple[int, ...]
    delay: float = 0.0
    from_start: bool = False
    by_policy: bool = True
    hours: Hours | None = None


class PolicyHolds(NamedTuple):
    """A policy: pairs of a job and a hold, and the `priority` list by which jobs get resources.

    Without a list the holds alone keep the capacities, and no job waits for a resource.
    """

    holds: list[tuple[int, Hold]]
    priority: Sequence[int] | None = None


class HoldTable(NamedTuple):
    """Job j has the holds from `first[j]` on. Hold h awaits an `event` from `first_event[h]` on."""

    first: np.ndarray
    first_event: np.ndarray
    event: np.ndarray
    delay: np.ndarray
    by_policy: np.ndarray


def holds_by_job(project: Project, added: Sequence[tuple[int, Hold]] = ()) -> list[list[Hold]]:
    """For each job, the project's own links and then those that a policy has added."""
    if project.has_calendars:
        return _calendar_holds(project, added)
    holds = [[Hold((i,), delay, start, False) for i, delay, start in arcs] for arcs in project.arcs]
    for job, hold in added:
        holds[job].append(hold)
    return holds


def _calendar_holds(project: Project, added: Sequence[tuple[int, Hold]]) -> list[list[Hold]]:
    timeline = project.timeline
    real = timeline.elapsed
    holds = list(map(list.copy, project.memo.get("holds", lambda: _own_holds(project, real))))
    for job, hold in added:
        dated = hold if hold.for_any else Hold((), timeline.real(hold.delay), hours=real)
        holds[job].append(dated)
    return holds


def _own_holds(project: Project, real: Hours) -> list[list[Hold]]:
    timeline, index = project.timeline, project.index
    own = [[Hold((i,), by_policy=False) for i in earlier] for earlier in project.predecessors]
    for lag in project.lags:
        hours, from_start = timeline.hours(lag.calendar), lag.anchor == "start"
        hold = Hold((index[lag.before],), lag.minimum, from_start, False, hours)
        own[index[lag.after]].append(hold)
    for job, time in timeline.release.items():
        own[job].append(Hold((), time, by_policy=False, hours=real))
    return own


def end_of_hold(project: Project, hold: Hold, state: State) -> float:
    """When it ends, by what has happened. It is infinite while none of its events has."""
    times = state.starts if hold.from_start else state.finishes
    first = min((times.get(job, np.inf) for job in hold.for_any), default=0.0)
    if first == np.inf or not (project.has_calendars and hold.delay):
        return first + hold.delay
    timeline = project.timeline
    return timeline.time((hold.hours or timeline.main).add(timeline.real(first), hold.delay))


def first_chance(project: Project, job: int, time: float) -> float:
    """The first moment from then on at which the job's calendar works."""
    if time == np.inf or not project.has_calendars:
        return time
    real = project.timeline.real(time)
    opens = project.timeline.jobs[job].opens(real)
    return project.timeline.time(opens) if opens > real else time


def hours_of(project: Project, holds: Sequence[Sequence[Hold]]) -> list[Hours]:
    """The calendar of each hold, in the order of their table."""
    main = project.timeline.main
    return [hold.hours or main for own in holds for hold in own]


def hold_table(holds: Sequence[Sequence[Hold]]) -> HoldTable:
    flat = [hold for own in holds for hold in own]
    return HoldTable(
        offsets(holds),
        offsets([hold.for_any for hold in flat]),
        joined([job + len(holds) * hold.from_start for job in hold.for_any] for hold in flat),
        np.array([hold.delay for hold in flat], dtype=float),
        np.array([hold.by_policy for hold in flat], dtype=bool),
    )


@step
def hold_end(
    holds: HoldTable, hold: int, events: np.ndarray, tables: CalendarTables | None
) -> float:
    """When a hold ends, given the time of each event. It is infinite while none has happened."""
    if holds.first_event[hold] == holds.first_event[hold + 1]:
        return holds.delay[hold]
    first = np.inf
    for k in range(holds.first_event[hold], holds.first_event[hold + 1]):
        first = min(first, events[holds.event[k]])
    return delay_end(tables, hold, first, holds.delay[hold])
