"""Many runs of the event simulator in step. Each pauses wherever a job could start."""

from typing import Any, NamedTuple

import numpy as np

from stochsched.errors import InputError, listed, quoted
from stochsched.instances.project import Project
from stochsched.jit.direct_calls import direct
from stochsched.jit.kernels import search_kernel, step
from stochsched.simulation.decisions import WAIT
from stochsched.simulation.event_kernels import (
    EventModel,
    RunState,
    begin_job,
    find_eligible,
    pass_time,
    resume,
)
from stochsched.simulation.events import Simulator
from stochsched.simulation.holds import PolicyHolds
from stochsched.simulation.observation import Observation


class Seen(NamedTuple):
    """What the kernel keeps up to date of each run. `found` is scratch."""

    eligible: np.ndarray
    may_wait: np.ndarray
    found: np.ndarray


@step
def _run_of(states: RunState, run: int) -> RunState:
    return RunState(
        states.clock[run],
        states.events[run],
        states.ends[run],
        states.missing[run],
        states.allowed[run],
        states.free[run],
        states.queue_time[run],
        states.queue_item[run],
        states.chosen[run],
        states.parked[run],
    )


@step
def _note(model: EventModel, state: RunState, seen: Seen, run: int, count: int) -> None:
    clock, eligible = state.clock[0], seen.eligible[run]
    for job in range(len(eligible)):
        eligible[job] = False
    for place in range(count):
        eligible[np.uint32(seen.found[place])] = True
    coming = min(clock.opening, model.changes[clock.changes].time)
    seen.may_wait[run] = clock.unfinished > 0 and (clock.queued > 0 or coming < np.inf)


@search_kernel
def advance(
    model: EventModel, states: RunState, durations: np.ndarray, seen: Seen, actions: np.ndarray
) -> int:
    """Take each run to its next decision; without actions, to its first.

    If an action is not allowed, return its run and change nothing. Otherwise return −1.
    """
    for run in range(len(actions)):
        job = actions[run]
        if 0 <= job < durations.shape[1]:
            is_allowed = seen.eligible[run, job]
        else:
            is_allowed = job == WAIT and seen.may_wait[run]
        if states.clock[run, 0].unfinished and not is_allowed:
            return run
    for run in range(len(durations)):
        state, waits = _run_of(states, run), False
        if not len(actions):
            resume(model, state, durations[run])
        elif not state.clock[0].unfinished:
            continue
        elif actions[run] == WAIT:
            waits = True
        else:
            begin_job(model, state, actions[run], durations[run, actions[run]])
        while True:
            count = 0 if waits else find_eligible(model, state, seen.found)
            if count or not state.clock[0].unfinished or not pass_time(model, state):
                break
            waits = False
        _note(model, state, seen, run, count)
    return -1


class ManyRuns:
    """So many runs of a project, in which nothing holds a job back but its links and resources."""

    def __init__(self, project: Project, runs: int) -> None:
        self.project, self.runs, self.jobs = project, runs, len(project.jobs)
        self._one = one = Simulator(project, PolicyHolds([], range(self.jobs)))
        self._states = RunState(*(np.repeat(own[None], runs, axis=0) for own in one.state))
        self._capacities = np.array([*project.capacities.values()], float)
        self._demands = project.demand_table
        self._seen = Seen(
            np.zeros((runs, self.jobs), bool), np.zeros(runs, bool), np.zeros(self.jobs, np.int64)
        )
        self._durations, self._none = np.zeros((runs, self.jobs)), np.zeros(0, np.int64)
        self._given = one.model, self._states, self._durations, self._seen
        self._advance = direct(advance, *self._given, self._none)

    @property
    def done(self) -> np.ndarray:
        return self._states.clock["unfinished"][:, 0] == 0

    @property
    def now(self) -> np.ndarray:
        return self._in_project_time(self._states.clock["now"][:, 0].copy())

    @property
    def capacities(self) -> np.ndarray:
        """A row for all runs or, where they change, one for each."""
        if not (timeline := self._one.timeline) or not timeline.levels:
            return self._capacities
        found, now = np.tile(self._capacities, (self.runs, 1)), self._states.clock["now"][:, 0]
        for column, name in enumerate(self.project.capacities):
            for since, units in timeline.levels.get(name, ()):
                found[now >= since, column] = units
        return found

    def begin(self, durations: np.ndarray, like: Simulator | None = None) -> None:
        """With jobs × runs durations: from the start, or from where another run stands."""
        self._durations[:] = durations.T
        self._states.events[:] = like.state.events if like else np.inf
        self._states.clock["now"] = like.state.clock["now"] if like else 0
        self._advance(*self._given, self._none)

    def step(self, given: Any) -> None:
        actions = np.asarray(given)
        if actions.shape != (self.runs,) or actions.dtype.kind not in "iu":
            raise InputError(
                f"give a whole number for each of the {self.runs} runs, not {actions.dtype} in the "
                f"shape {actions.shape}."
            )
        if (run := self._advance(*self._given, np.array(actions, np.int64))) >= 0:
            raise self.refusal(run, int(actions[run]))

    def observe(self) -> Observation:
        events = self._in_project_time(self._states.events.copy())
        times = events[:, self.jobs :], events[:, : self.jobs]
        eligible, may_wait = self._seen.eligible.copy(), self._seen.may_wait.copy()
        return Observation(self.now, eligible, may_wait, times, self.capacities, self._demands)

    def refusal(self, run: int, action: int) -> InputError:
        ids, rows = self.project.ids, np.flatnonzero(self._seen.eligible[run]).tolist()
        cause = "its action is neither a job that is left nor -1"
        if action == WAIT:
            cause = "it waits, but nothing more will happen"
        elif 0 <= action < self.jobs:
            cause = f"job {quoted(ids[action])} (row {action}) may not start now"
        return InputError(
            f"{cause}. At time {self.now[run]:g}, the eligible jobs are "
            f"{listed(ids[row] for row in rows)}, in the rows {', '.join(map(str, rows[:8]))}.",
            f"run {run}",
        )

    def _in_project_time(self, times: np.ndarray) -> np.ndarray:
        """In place."""
        if self._one.timeline:
            known = np.isfinite(times)
            times[known] = self._one.in_project_time(times[known])
        return times
