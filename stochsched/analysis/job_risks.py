"""When each job runs, and how often the finish waits for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochsched.analysis.criticality import Tracer
from stochsched.evaluation.stream import (
    Batch,
    Observer,
    Recording,
)
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.task_names import outline_of
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy, Schedules
from stochsched.policies.recalculation import HeldFinishes

# So many times are kept for the percentiles. The chances and means have all scenarios.
_MOST_TIMES = 20_000_000
BAND = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class JobRisk:
    """One job. `start` and `finish` are P10, P50 and P90, and `planned` has nominal durations.

    `criticality` is the chance that the project would finish later were the job a little longer.
    Of that, `through_waits` is the part in which the next critical job has no link to this one,
    but waits for its resources or by the policy. `wait` is
    the mean time for which such waits hold this job back.
    """

    id: str
    label: str
    planned: tuple[float, float]
    start: tuple[float, float, float]
    finish: tuple[float, float, float]
    criticality: float
    through_waits: float
    wait: float
    finish_p80: float = 0.0


class JobRisks(Observer):
    """Of the jobs, and of the parts of the outline. It takes equally likely scenarios.

    Jobs that have begun are shown with their actual starts, and all with the finishes that their
    links allow. What is critical is traced as links are executed.
    """

    simulations = 2.0

    def __init__(self, project: Project, policy: Policy, rest: Remainder | None) -> None:
        self.project, self._tracer, self._policy = project, Tracer(project, policy), policy
        self._begun = rest.actual_starts if rest else {}
        self._held = HeldFinishes(rest.whole if rest else project, policy, rest)
        self._members: dict[tuple[str, ...], list[int]] = {}
        for id, path in outline_of(project).items():
            for depth in range(len(path) if id in project.index else 0):
                self._members.setdefault(path[: depth + 1], []).append(project.index[id])
        # For each depth of the outline, each job's part, or -1.
        depths = max(map(len, self._members), default=0)
        self._part_of = np.full((depths, len(project.jobs)), -1)
        for number, (path, rows) in enumerate(self._members.items()):
            self._part_of[len(path) - 1, rows] = number
        self._sums = np.zeros((3, len(project.jobs)))
        self._critical_parts = np.zeros(len(self._members))
        self._kept, self._delays, self.scenarios = Recording(), 0.0, 0

    def reader(self) -> Callable[[Batch], tuple]:
        unlimited = EarliestStartPolicy().runner(self.project, reuse=True)

        def read(batch: Batch) -> tuple:
            traced = unlimited(batch.durations) if self._policy.sees_ahead else batch.schedules
            sums, each = self._tracer.trace(traced)
            scenarios, jobs = np.divmod(np.flatnonzero(each), each.shape[1])
            parts = np.zeros((len(self._members) + 1, len(each)), dtype=bool)
            parts[self._part_of[:, jobs], scenarios] = True
            delays = 0.0
            if len(self._tracer.may_wait):
                delays = (finishes(batch.schedules) - finishes(unlimited(batch.durations))).sum()
            return batch, sums, parts[:-1].sum(axis=1), float(delays)

        return read

    def observe(self, found: tuple) -> None:
        batch, sums, parts, delays = found
        self._sums += sums
        self._critical_parts += parts
        self._delays += delays
        if 3 * self.scenarios * len(batch.durations) <= _MOST_TIMES:
            self._kept.observe(batch)
        self.scenarios += len(batch.schedules.makespans)

    @property
    def resource_delay(self) -> float:
        return self._delays / self.scenarios

    @cached_property
    def sample(self) -> tuple[np.ndarray, Schedules]:
        """The first scenarios' durations and schedules."""
        return self._kept.joined()

    def jobs(self, plan: Schedules) -> list[JobRisk]:
        names = [(job.id, job.label) for job in self.project.jobs]
        plan, schedules = self._as_shown(plan), self._shown_sample
        measures = self._sums.T / self.scenarios
        return _summed_up(
            names, np.hstack(plan[:2]), schedules.starts, schedules.completions, measures
        )

    def parts(self, plan: Schedules) -> dict[tuple[str, ...], JobRisk]:
        if not self._members:
            return {}
        plan, schedules = self._as_shown(plan), self._shown_sample
        rolled_up = self._rolled_up
        parts = _summed_up(
            [("", path[-1]) for path in self._members],
            np.hstack([rolled_up(plan.starts, np.min), rolled_up(plan.completions, np.max)]),
            rolled_up(schedules.starts, np.min),
            rolled_up(schedules.completions, np.max),
            self._critical_parts[:, None] / self.scenarios * [1, 0, 0],
        )
        return dict(zip(self._members, parts, strict=True))

    @cached_property
    def _shown_sample(self) -> Schedules:
        return self._as_shown(self.sample[1])

    def _as_shown(self, schedules: Schedules) -> Schedules:
        schedules = self._held(schedules)
        if not self._begun:
            return schedules
        starts = schedules.starts.copy()
        starts[list(self._begun)] = np.array(list(self._begun.values()))[:, None]
        return schedules._replace(starts=starts)

    def _rolled_up(self, matrix: np.ndarray, pick: Callable[..., np.ndarray]) -> np.ndarray:
        return np.array([pick(matrix[rows], axis=0) for rows in self._members.values()])


def finishes(schedules: Schedules) -> np.ndarray:
    """A run that breaks a time lag counts as if the work went on."""
    return schedules.completions.max(axis=0, initial=0.0)


def _summed_up(
    names: list[tuple[str, str]],
    planned: np.ndarray,
    starts: np.ndarray,
    finishes: np.ndarray,
    measures: np.ndarray,
) -> list[JobRisk]:
    plans, own = planned.tolist(), measures.tolist()
    first = np.quantile(starts, BAND, axis=1).T.tolist()
    last = np.quantile(finishes, (*BAND, 0.8), axis=1).T.tolist()
    return [
        JobRisk(
            id, label, tuple(plans[j]), tuple(first[j]), tuple(last[j][:3]), *own[j], *last[j][3:]
        )
        for j, (id, label) in enumerate(names)
    ]
