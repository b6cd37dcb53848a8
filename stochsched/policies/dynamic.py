"""A user's own policy: a Python function that the event simulator asks what to start."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from stochsched.errors import InputError, UnsupportedError, listed, quoted
from stochsched.html_tables import html_table
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.jit.direct_calls import direct
from stochsched.policies.policy import Policy
from stochsched.simulation.decisions import decisions
from stochsched.simulation.events import Simulator, resume
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.holds import PolicyHolds
from stochsched.stopping import StoppingRule

# Calendars can make events without end, so a rule that only waits has to be stopped.
MOST_IDLE_WAITS = 10_000


class DispatchState:
    """What a rule knows when it is asked. It is the rule's own copy, and may be kept."""

    __slots__ = ("eligible", "finished", "now", "project", "running")

    def __init__(
        self,
        project: Project,
        now: float,
        eligible: list[str],
        running: dict[str, float],
        finished: dict[str, float],
    ) -> None:
        self.project, self.now, self.eligible = project, now, eligible
        self.running, self.finished = running, finished

    @property
    def free(self) -> dict[str, float]:
        """The units of each resource that no running job holds."""
        project = self.project
        free, jobs, index = project.capacities_at(self.now), project.jobs, project.index
        for id in self.running:
            for name, units in jobs[index[id]].demands.items():
                free[name] -= units
        return free

    def __repr__(self) -> str:
        return (
            f"<time {self.now:g}; eligible: {listed(self.eligible, 20)}; "
            f"running: {listed(self.running, 20) or 'none'}; "
            f"finished: {listed(self.finished) or 'none'}; free: {self.free}>"
        )


@dataclass(frozen=True)
class DynamicPolicy(Policy):
    """A policy that is a function. It can be simulated and compared, but not saved as a file.

    Parameters
    ----------
    rule
        Is given the state: `project`, `now`, `eligible` (the ids that may start now and fit, never
        empty), `running` (id → start), `finished` (id → finish) and `free` (resource → units).
        It returns one of `eligible` to start it, and is asked again; or None, to wait for the
        next event.
    name
        For tables. By default, the function's.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> def longest_first(state):
    ...     return max(state.eligible, key=lambda job: state.project[job].duration)
    >>> project = ss.Project([ss.Job("a", 2, crew=1), ss.Job("b", 3, crew=1)], {"crew": 1})
    >>> ss.DynamicPolicy(longest_first).simulate(project).starts[:, 0]
    array([3., 0.])
    """

    policy_class = "dynamic"
    batch_size = 16
    rule: Callable[[Any], str | None]
    name: str = ""
    _rest: Remainder | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.rule):
            raise InputError(f"a {type(self).__name__} takes a function that says what to start.")
        own = getattr(self.rule, "__name__", type(self.rule).__name__)
        object.__setattr__(self, "name", str(self.name or own))

    @property
    def has_fixed_rules(self) -> bool:
        return False

    def _restricted(self, rest: Remainder) -> Self:
        """Internal. The rule goes on seeing the whole project."""
        policy = replace(self, made_for=None)
        object.__setattr__(policy, "_rest", rest)
        return policy

    def _holds(self, project: Project) -> PolicyHolds:
        return PolicyHolds([], range(len(project.jobs)))

    def simulator(self, project: Project) -> Simulator:
        return _RuleRun(project, self, self._rest)

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        """The simulator lets it start only what may start, and refuses a wait for nothing."""
        return None

    def _check_ids(self, project: Project) -> None:
        """It names no job."""

    def _fields(self) -> dict[str, Any]:
        raise UnsupportedError(
            f"a {type(self).__name__} is a Python function, and cannot be saved as a policy file. "
            "Keep it in a Python file, which commands take as FILE.py:NAME."
        )

    def _repr_html_(self) -> str:
        rows = [("Rule", self.name), ("Description", getattr(self.rule, "__doc__", None))]
        return html_table("Policy of your own", (), (row for row in rows if row[1]))


def begin_after(run: Simulator, past: Remainder, durations: np.ndarray) -> None:
    """Begin a run of what is left in the present, with the running jobs started."""
    index, known = past.project.index, past.state
    now = known.now if run.jobs > 1 else max(known.finishes.values(), default=0.0)
    running = {index[past.whole.ids[job]]: now for job in known.running}
    run.begin(durations, now, {index[past.elapsed]: 0.0, **running}, {index[past.elapsed]: now})


class _RuleRun(Simulator):
    """A simulator in which the rule picks the jobs."""

    def __init__(self, project: Project, policy: DynamicPolicy, past: Remainder | None) -> None:
        super().__init__(project, policy.holds(project))
        self.policy, self.past, self.ids, self.index = policy, past, project.ids, project.index
        self.shown = self.past.whole if self.past else project
        if self.past:
            known = self.past.state.starts.items()
            self.started_before = {self.shown.ids[job]: time for job, time in known}
        self.found = np.zeros(self.jobs, dtype=np.int64)
        self._resume = direct(resume, self.model, self.state, self.durations)
        self._decisions = direct(decisions, self.model, self.state, self.durations, self.found)

    def redraw(self, durations: np.ndarray) -> None:
        self.durations = np.array(durations, dtype=float)
        self._resume(self.model, self.state, self.durations)

    def fill(self, times: LaneTimes) -> None:
        for column, durations in enumerate(times.durations.T):
            if self.past:
                begin_after(self, self.past, durations)
            else:
                self.begin(durations)
            self.run()
            times.completions[:, column], times.starts[:, column] = self.state.events.reshape(2, -1)
        times.makespans[0] = times.completions.max(axis=0, initial=0.0)

    def eligible(self) -> list[int]:
        """The job that the rule starts now, if it starts one."""
        if not (ids := [self.ids[job] for job in super().eligible()]):
            return []
        state = DispatchState(self.shown, self.now, ids.copy(), *self._so_far())
        choice = self.policy.rule(state)
        if choice is not None and choice not in ids:
            raise self._wrong_choice(choice, ids)
        return [] if choice is None else [self.index[choice]]

    def run(self, choose: Any = None) -> bool:
        rule, project, ids, index = self.policy.rule, self.shown, self.ids, self.index
        # A memoryview gives Python numbers several times as fast as an array does.
        found, chosen, events = self.found.data, self.state.chosen.data, self.state.events.data
        clock, own_now, now, idle = self.state.clock["now"].data, math.nan, 0.0, 0
        running, finished = self._so_far()
        last, id_of, never = None, ids.__getitem__, math.inf
        shown = self.timeline.time if self.timeline else float
        for count in self._decisions(self.model, self.state, self.durations, self.found):
            if clock[0] != own_now or (last is not None and events[last] < never):
                own_now, now = clock[0], shown(clock[0])
                for id in [id for id in running if events[index[id]] < never]:
                    finished[id] = shown(events[index[id]])
                    del running[id]
            eligible = [*map(id_of, found[:count])]
            choice = rule(DispatchState(project, now, eligible[:], running.copy(), finished.copy()))
            if choice is None:
                last, idle = None, idle + (not running)
                if idle > MOST_IDLE_WAITS:
                    break
            elif choice in eligible:
                chosen[0] = last = index[choice]
                running[ids[last]], idle = now, 0
            else:
                raise self._wrong_choice(choice, eligible)
        if self.state.clock["unfinished"][0]:
            waiting = [ids[job] for job in Simulator.eligible(self)]
            raise self._error("waits, but nothing runs and nothing more can happen", waiting)
        return True

    def _so_far(self) -> tuple[dict[str, float], dict[str, float]]:
        """The running jobs' starts, and the finished jobs' finishes."""
        running, finished, starts, finishes = {}, {}, self.starts, self.finishes
        if self.past:
            known = self.past.state.finishes.items()
            finished = {self.shown.ids[job]: time for job, time in known}
        for job in (starts < np.inf).nonzero()[0].tolist():
            id, start, finish = self.ids[job], float(starts[job]), float(finishes[job])
            if finish == math.inf:
                running[id] = self.started_before.get(id, start) if self.past else start
            elif not (self.past and id == self.past.elapsed):
                finished[id] = finish
        return running, finished

    def _wrong_choice(self, choice: object, eligible: list[str]) -> InputError:
        what = (
            quoted(choice)
            if isinstance(choice, str)
            else f"the {type(choice).__name__} {quoted(choice)}"
        )
        return self._error(f"returned {what}, which may not start now", eligible)

    def _error(self, cause: str, eligible: list[str]) -> InputError:
        state = DispatchState(self.shown, self.now, eligible, *self._so_far())
        return InputError(
            f"the rule {quoted(self.policy.name)} {cause}. Return one of state.eligible. "
            f"The state: {state}"
        )
