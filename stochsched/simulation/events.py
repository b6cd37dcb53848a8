"""The event simulator, which defines what running a project means.

A job is *allowed* once all its holds have ended, and *eligible* if it also fits beside the running
jobs. While a job is eligible, one is started: the first by priority, or the one that Python picks.
Otherwise time moves on to the next finish, or to the end of a delay. The other kernels of this
package are fast paths, which tests hold equal to this one.

A duration is read when its job starts, and goes into the queue alone, so no decision can see it.
Under calendars, a job is eligible only while its calendar works, and the kernels count in real
time. `Simulator` takes and gives project times.
"""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Self

import numpy as np

from stochsched.instances.calendars.timeline import SLIVER
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.jit.bitsets import empty_sets
from stochsched.simulation.calendar_tables import (
    calendar_tables,
    to_project_time,
)
from stochsched.simulation.capacities import capacity_changes
from stochsched.simulation.event_kernels import (
    CHANGE,
    CLOCK,
    SAME_TIME,
    EventModel,
    RunState,
    list_eligible,
    next_event,
    resume,
    run_column,
    run_to_end,
    start_job,
)
from stochsched.simulation.fast_paths.network import needs_of
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.holds import (
    PolicyHolds,
    hold_table,
    holds_by_job,
    hours_of,
)

__all__ = [
    "SAME_TIME",
    "EventModel",
    "RunState",
    "Simulator",
    "list_eligible",
    "next_event",
    "resume",
    "start_job",
]


class Simulator:
    """One run at a time of a policy on a project, from any state. Jobs go by their numbers."""

    def __init__(self, project: Project, policy: PolicyHolds) -> None:
        self.holds, self.jobs = holds_by_job(project, policy.holds), len(project.jobs)
        table, jobs = hold_table(self.holds), self.jobs
        count, by_event = len(table.delay), np.argsort(table.event, kind="stable")
        ranked = np.array(range(jobs) if policy.priority is None else policy.priority, np.int64)
        self.timeline = project.timeline if project.has_calendars else None
        needs, changes = needs_of(project), capacity_changes(project)
        self.model = EventModel(
            table,
            np.repeat(np.arange(jobs), np.diff(table.first)),
            np.searchsorted(table.event[by_event], np.arange(2 * jobs + 1)),
            np.repeat(np.arange(count), np.diff(table.first_event))[by_event],
            needs,
            policy.priority is not None,
            ranked,
            ranked.argsort(),
            np.array([*changes, (np.inf, 0, 0)], CHANGE),
            calendar_tables(project, hours_of(project, self.holds)) if self.timeline else None,
        )
        self.state = RunState(
            np.zeros(1, CLOCK),
            np.zeros(2 * jobs),
            np.zeros(count),
            np.zeros(jobs, dtype=np.int64),
            empty_sets(1, jobs),
            needs.capacities.copy(),
            np.zeros(jobs + count + 2),
            np.zeros(jobs + count + 2, dtype=np.uint32),
            np.zeros(1, dtype=np.int64),
            empty_sets(len(needs.capacities) if self.timeline else 0, jobs),
        )
        self.durations = np.zeros(jobs)

    @property
    def now(self) -> float:
        now = float(self.state.clock["now"][0])
        return self.timeline.time(now) if self.timeline else now

    @property
    def starts(self) -> np.ndarray:
        return self.in_project_time(self.state.events[self.jobs :])

    @property
    def finishes(self) -> np.ndarray:
        return self.in_project_time(self.state.events[: self.jobs])

    def in_project_time(self, times: np.ndarray) -> np.ndarray:
        """A vector of the state's own times."""
        if self.timeline:
            times = times.copy()
            to_project_time(self.model.calendars, times)
        return times

    def begin(
        self,
        durations: np.ndarray,
        now: float = 0.0,
        starts: Mapping[int, float] | None = None,
        finishes: Mapping[int, float] | None = None,
    ) -> None:
        """Take up a run in which these jobs have started and finished, by the policy or not."""
        own = self.timeline.real if self.timeline else float
        self.state.events[:], self.state.clock["now"] = np.inf, own(now)
        for first, known in ((self.jobs, starts or {}), (0, finishes or {})):
            for job, time in known.items():
                self.state.events[first + job] = own(time)
        self.redraw(durations)

    def take_up(self, rest: Remainder) -> list[int]:
        """Begin in the present of a project under way. Start what starts now, and return that."""
        project, now = rest.project, rest.state.now
        # What starts now is the same for all positive durations. They must only survive rounding.
        durations = np.maximum(project.nominal, 1e-6 * max(1.0, now))
        durations[[job.takes_no_time for job in project.jobs]] = 0
        elapsed = project.index[rest.elapsed]
        running = {project.index[id]: now for id in rest.running}
        self.begin(durations, now, {elapsed: 0.0, **running}, {elapsed: now})
        started: list[int] = []
        while eligible := self.eligible() or self._after_the_break(now, started):
            started.append(eligible[0])
            self.start(eligible[0])
        return started

    def _after_the_break(self, now: float, started: list[int]) -> list[int]:
        """Asked at night, the advice is for the next moment at which some work can begin."""
        if not self.timeline or self.durations[started].any():
            return []
        ahead = self.copy()
        eligible = ahead.next_decision()
        is_same = np.array_equal(ahead.finishes, self.finishes)
        is_due = eligible and is_same and ahead.now <= now + 1.001 * SLIVER
        return self.next_decision() if is_due else []

    def redraw(self, durations: np.ndarray) -> None:
        """Go on with other durations. Those of running jobs count from their starts."""
        self.durations = np.array(durations, dtype=float)
        resume(self.model, self.state, self.durations)

    def copy(self) -> Self:
        """An independent run in the same state."""
        other = copy(self)
        other.state = RunState(*map(np.copy, self.state))
        return other

    def run(self, choose: Callable[[list[int]], int | None] | None = None) -> bool:
        """Go on to the end. Return False if jobs are left that nothing will ever start.

        `choose` is given the eligible jobs by priority, and returns one to start, or None to wait.
        """
        while choose and (eligible := self.next_decision()):
            if (job := choose(eligible)) is not None:
                self.start(job)
            elif not next_event(self.model, self.state):
                return False
        return bool(run_to_end(self.model, self.state, self.durations))

    def eligible(self) -> list[int]:
        """The jobs that could start now, by priority."""
        found = np.empty(self.jobs, dtype=np.int64)
        return found[: list_eligible(self.model, self.state, found)].tolist()

    def next_decision(self) -> list[int]:
        """Let time pass until jobs are eligible, and return them. Empty if none ever are."""
        while not (eligible := self.eligible()) and next_event(self.model, self.state):
            pass
        return eligible

    def start(self, job: int) -> None:
        """Start an eligible job now."""
        start_job(self.model, self.state, job, self.durations[job])

    def fill(self, times: LaneTimes) -> None:
        """Run every scenario from the start, as a lane kernel would, and in its times."""
        events, durations = self.state.events, np.zeros(self.jobs)
        for column in range(times.durations.shape[1]):
            if self.timeline:
                run_column(self.model, self.state, durations, times, column)
                continue
            self.begin(times.durations[:, column])
            self.run()
            times.completions[:, column], times.starts[:, column] = events.reshape(2, -1)
        times.makespans[0] = times.completions.max(axis=0, initial=0.0)
