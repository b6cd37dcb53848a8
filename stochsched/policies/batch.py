"""A user's own policy that decides for many runs at once, such as a trained network."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np

from stochsched.errors import InputError, quoted
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.policies.dynamic import MOST_IDLE_WAITS, DynamicPolicy, begin_after
from stochsched.simulation.decisions import WAIT
from stochsched.simulation.events import Simulator
from stochsched.simulation.fast_paths.steps import LaneKernel, LaneTimes
from stochsched.simulation.many_runs import ManyRuns
from stochsched.simulation.observation import Observation

# Stands for a job that had finished before, which is no action.
_GONE = -2


@dataclass(frozen=True)
class BatchPolicy(DynamicPolicy):
    """A policy that is a function of an `Environment`'s observation. It goes where a
    `DynamicPolicy` does.

    Parameters
    ----------
    rule
        Is given an `Observation` of any number of runs. It returns an action for each: the row of
        an eligible job, or −1 to wait. What it does in a run must depend on that run alone.
    name
        For tables. By default, the function's.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 2, crew=1), ss.Job("b", 3, crew=1)], {"crew": 1})
    >>> def longest_first(observation):
    ...     return (observation.eligible * (1 + project.nominal)).argmax(axis=1)
    >>> ss.BatchPolicy(longest_first).simulate(project).starts[:, 0]
    array([3., 0.])
    """

    batch_size: ClassVar[int] = 1024
    rule: Callable[[Any], Any]

    def simulator(self, project: Project) -> Simulator:
        return _OneRun(project, self, _Asking(project, self, self._rest))

    def _fast_path(self, project: Project, all_times: bool) -> LaneKernel:
        return _Asking(project, self, self._rest).fill


class _Asking:
    """Asks the rule about runs of a project. Under way, the rule goes on seeing the whole."""

    def __init__(self, project: Project, policy: BatchPolicy, past: Remainder | None) -> None:
        self.project, self.policy, self.past = project, policy, past
        self.runs_of = lru_cache(2)(partial(ManyRuns, project))
        if past:
            self._own = np.array([project.index.get(id, _GONE) for id in past.whole.ids])
            self._known = np.full((2, len(past.whole.jobs)), np.inf)
            for row, known in enumerate((past.state.starts, past.state.finishes)):
                self._known[row, list(known)] = list(known.values())

    def fill(self, times: LaneTimes) -> None:
        size, begun = BatchPolicy.batch_size, None
        if self.past:
            begun = Simulator(self.project, self.policy.holds(self.project))
            begin_after(begun, self.past, times.durations[:, 0])
        for first in range(0, times.durations.shape[1], size):
            part = LaneTimes(*(matrix[:, first : first + size] for matrix in times))
            runs = self.runs_of(part.durations.shape[1])
            runs.begin(part.durations, begun)
            idle = np.zeros(runs.runs, int)
            while not runs.done.all():
                idle = (idle + 1) * self.step(runs)[1]
                if idle.max() > MOST_IDLE_WAITS:
                    raise self._named(runs.refusal(int(idle.argmax()), WAIT))
            seen = runs.observe()
            part.starts[:], part.completions[:] = seen.started.T, seen.ended.T
            part.makespans[0] = part.completions.max(axis=0, initial=0.0)

    def step(self, runs: ManyRuns) -> tuple[np.ndarray, np.ndarray]:
        """Return the actions, and which of them wait while nothing runs."""
        seen = runs.observe()
        # Only calendars make events without end.
        is_idle = self.project.has_calendars and seen.may_wait & ~seen.running.any(axis=1)
        actions = np.asarray(
            self.policy.rule(self._of_the_whole(seen, runs) if self.past else seen)
        )
        if self.past and actions.dtype.kind in "iu":
            is_job = (actions >= 0) & (actions < len(self._own))
            others = np.where(actions == WAIT, WAIT, _GONE)
            actions = np.where(is_job, self._own[actions * is_job], others)
        try:
            runs.step(actions)
        except InputError as error:
            raise self._named(error) from None
        return actions, is_idle & (actions == WAIT)

    def _of_the_whole(self, seen: Observation, runs: ManyRuns) -> Observation:
        assert self.past
        rows, (starts, finishes) = self._own.clip(0), self._known
        started = np.where(starts < np.inf, starts, seen.started[:, rows])
        ended = np.where(finishes < np.inf, finishes, seen.ended[:, rows])
        eligible, demands = (
            seen.eligible[:, rows] & (started == np.inf),
            self.past.whole.demand_table,
        )
        times = started, ended
        return Observation(seen.now, eligible, seen.may_wait, times, runs.capacities, demands)

    def _named(self, error: InputError) -> InputError:
        rule = f"the rule {quoted(self.policy.name)}"
        return InputError(error.cause, f"{rule}, {error.place}" if error.place else rule)


class _OneRun(Simulator):
    """For advice, which asks what starts now."""

    def __init__(self, project: Project, policy: BatchPolicy, asking: _Asking) -> None:
        super().__init__(project, policy.holds(project))
        self._asking = asking

    def eligible(self) -> list[int]:
        if not super().eligible():
            return []
        runs = self._asking.runs_of(1)
        runs.begin(self.durations[:, None], self)
        return [job for job in self._asking.step(runs)[0].tolist() if job != WAIT]

    def run(self, choose: Any = None) -> bool:
        while eligible := self.next_decision():
            self.start(eligible[0])
        return super().run()
