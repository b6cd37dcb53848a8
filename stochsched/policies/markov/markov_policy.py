"""The policy that the recursion of `state_table.py` defines."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.html_tables import html_table
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.jit.bitsets import ONE
from stochsched.jit.kernels import kernel
from stochsched.phrases import phrase
from stochsched.policies.markov.recursion import Decisions, best_start
from stochsched.policies.markov.state_table import Recursion
from stochsched.policies.policy import Policy, check_known
from stochsched.read_only import ReadOnlyDict
from stochsched.simulation.events import (
    EventModel,
    RunState,
    Simulator,
    list_eligible,
    next_event,
    resume,
    start_job,
)
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.holds import PolicyHolds
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class MarkovPolicy(Policy):
    """In each state, do what is best if durations are exponential with these `means`.

    The means define every choice, so they are all that is saved. The table of choices is worked
    out on first use. `_running` are the jobs of a project under way, which cannot be put off.
    """

    policy_class = "markov"
    means: Mapping[str, float]
    _running: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    _tables: dict[object, Decisions] = field(
        default_factory=dict, repr=False, compare=False, kw_only=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        means = {
            str(id): checked_duration(mean, f"the mean of {quoted(id)}")
            for id, mean in self.means.items()
        }
        object.__setattr__(self, "means", ReadOnlyDict(means))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tables": {}}

    @classmethod
    def solved(
        cls, recursion: Recursion, stopping: StoppingRule, threads: int = 1
    ) -> "MarkovPolicy":
        ids, means = recursion.project.ids, recursion.means.tolist()
        tables = {recursion.key: recursion.run(stopping, threads)}
        return cls({ids[job]: means[job] for job in sorted(recursion.jobs)}, _tables=tables)

    def guide(self, project: Project, stopping: StoppingRule | None = None) -> "Guide":
        """A job that takes time, but has no mean in the policy, has that of its law."""
        if project.lags or project.has_calendars:
            raise UnsupportedError(
                phrase(
                    "a markov policy cannot follow time lags, several calendars or "
                    "capacities that change. Solve again with {policy} lookahead."
                )
            )
        means = [
            0.0 if job.takes_no_time else self.means.get(job.id) or law.mean
            for job, law in zip(project.jobs, project.laws, strict=True)
        ]
        recursion = Recursion(project, np.array(means, dtype=float))
        if (table := self._tables.get(recursion.key)) is None:
            table = recursion.run(stopping or StoppingRule(), os.cpu_count() or 1)
            for old in list(self._tables)[1:]:
                self._tables.pop(old, None)  # Another thread may have done so.
            self._tables[recursion.key] = table
        at_once = (recursion.means == 0) | np.isin(project.ids, self._running)
        jobs = np.array(recursion.jobs, dtype=np.int64)
        return Guide(table, jobs, at_once, np.zeros(len(means), np.int64))

    @property
    def has_fixed_rules(self) -> bool:
        return False

    def _restricted(self, rest: Remainder) -> Self:
        means = {id: mean for id, mean in self.means.items() if id in rest.project.index}
        return replace(self, means=means, made_for=None, _running=rest.running)

    def _holds(self, project: Project) -> PolicyHolds:
        return PolicyHolds([], range(len(project.jobs)))

    def simulator(self, project: Project) -> Simulator:
        return _GuidedRun(project, self)

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        """A table starts only what fits, and never waits while nothing runs."""
        self.guide(project, stopping)
        return None

    def _check_ids(self, project: Project) -> None:
        check_known(project, self.means)

    @property
    def _format(self) -> int:
        return 2

    def _fields(self) -> dict[str, Any]:
        return {"means": dict(self.means)}

    def _repr_html_(self) -> str:
        return html_table("Policy of the class markov", ["Job", "Mean"], self.means.items())


def read_means(value: Any, project: Project | None) -> dict[str, float]:
    if not isinstance(value, dict) or any(type(m) not in (int, float) for m in value.values()):
        raise InputError('"means" must give a number for each of its ids.')
    return dict(MarkovPolicy(value).means)


class Guide(NamedTuple):
    """Bit k of the table is `jobs[k]`. Jobs start `at_once` without asking. `found` is scratch."""

    table: Decisions
    jobs: np.ndarray
    at_once: np.ndarray
    found: np.ndarray


class _GuidedRun(Simulator):
    def __init__(self, project: Project, policy: MarkovPolicy) -> None:
        super().__init__(project, policy.holds(project))
        self.guide = policy.guide(project)

    def eligible(self) -> list[int]:
        job = _next_start(self.model, self.state, self.guide)
        return [job] if job >= 0 else []

    def run(self, choose: Any = None) -> bool:
        return super().run(lambda eligible: eligible[0])

    def fill(self, times: LaneTimes) -> None:
        _follow(self.model, self.state, self.guide, self.durations, times)
        times.makespans[0] = times.completions.max(axis=0, initial=0.0)


@kernel
def _next_start(model: EventModel, state: RunState, guide: Guide) -> int:
    count = list_eligible(model, state, guide.found)
    for k in range(count):
        if guide.at_once[guide.found[k]]:
            return guide.found[k]
    finished = started = np.uint64(0)
    for bit, job in enumerate(guide.jobs):
        finished |= (ONE << np.uint64(bit)) * np.uint64(state.events[job] < np.inf)
        has_started = state.events[len(guide.found) + job] < np.inf
        started |= (ONE << np.uint64(bit)) * np.uint64(has_started)
    choice = best_start(guide.table, finished, started ^ finished) if count else -1
    # A milestone to which a scenario gives time can still hold the chosen job back.
    for k in range(count if choice >= 0 else 0):
        if guide.found[k] == guide.jobs[choice]:
            return guide.found[k]
    return -1


@kernel
def _follow(
    model: EventModel, state: RunState, guide: Guide, durations: np.ndarray, times: LaneTimes
) -> None:
    jobs = len(durations)
    for column in range(times.durations.shape[1]):
        for job in range(jobs):
            durations[job] = times.durations[job, column]
            state.events[job] = state.events[jobs + job] = np.inf
        state.clock[0].now = 0.0
        resume(model, state, durations)
        while True:
            chosen = _next_start(model, state, guide)
            if chosen >= 0:
                start_job(model, state, chosen, durations[chosen])
            elif not next_event(model, state):
                break
        for job in range(jobs):
            times.completions[job, column] = state.events[job]
            times.starts[job, column] = state.events[jobs + job]
