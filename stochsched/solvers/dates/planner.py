"""Dates for one policy and one deadline, from the sample to the calendar."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stochsched.analysis.outlook import Forecaster
from stochsched.analysis.planned_starts import is_booked_by_the_day, mornings_around
from stochsched.evaluation.stream import Fresh
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.policies.policy import Policy
from stochsched.simulation.holds import first_chance
from stochsched.solvers.arguments import search_sample_of
from stochsched.solvers.dates.descent import STEPS, DateDescent
from stochsched.solvers.dates.slopes import Instability
from stochsched.solvers.dates.waits import WaitSearch, dated_project
from stochsched.stopping import StoppingRule

_MOST_SCENARIOS, _FEWEST_SCENARIOS, _MOST_DURATIONS = 4096, 256, 4_000_000
# A descent from dates that are near the best leaves out the long steps.
_NEAR = 0.35
# Jobs can change places only if their dates are eased, by so many times their spread. None is a
# fresh start.
_EASINGS = (None, None, None, None, None, 2.0, 1.0, 0.5, 0.0)


@dataclass(frozen=True)
class DatePlanner:
    """The `policy` has no dates, and the `whole` project is in its modes."""

    whole: Project
    policy: Policy
    progress: Actuals | None
    deadline: float
    late_weight: float
    scenarios: int | Scenarios | None
    seed: int

    @cached_property
    def left(self) -> Forecaster:
        return Forecaster(self.whole, self.policy, Criterion(), Fresh(1), self.progress)

    @property
    def now(self) -> float:
        return self.left.rest.state.now if self.left.rest else 0.0

    @cached_property
    def sample(self) -> Scenarios:
        project = self.left.project
        usual = int(
            np.clip(_MOST_DURATIONS / len(project.jobs), _FEWEST_SCENARIOS, _MOST_SCENARIOS)
        )
        wanted = usual if self.scenarios is None else self.scenarios
        return search_sample_of(project, wanted, self.seed, "latin", StoppingRule())[0]

    @cached_property
    def descent(self) -> DateDescent:
        project, rest, sample = self.left.project, self.left.rest, self.sample
        project = project.allowing_for(sample.durations)
        is_open = [project.is_task(id) and (not rest or id in rest.unstarted) for id in project.ids]
        rows = np.flatnonzero(is_open)
        instability = Instability(project, self.left.policy, rows, self.deadline, self.late_weight)
        return DateDescent(instability, sample, self.now, self.seed)

    def dates(self, stopping: StoppingRule, steps: int = STEPS) -> np.ndarray:
        descent = self.descent
        return descent.run(descent.stretched(stopping.share(0.15)), stopping, steps)

    def by_id(self, starts: np.ndarray) -> dict[str, float]:
        return dict(zip(self.descent.instability.ids, starts.tolist(), strict=True))

    def booked(self, starts: np.ndarray) -> np.ndarray:
        """At the nearest start of a working day, if tasks go by days; and when the job works."""
        project, times = self.left.project, starts.tolist()
        if is_booked_by_the_day(project):
            for place, time in enumerate(times):
                first, second = mornings_around(project, time)
                is_nearer = first >= self.now and time - first <= second - time
                times[place] = first if is_nearer else second
        rows = self.descent.instability.rows.tolist()
        return np.array([first_chance(project, *pair) for pair in zip(rows, times, strict=True)])

    def with_better_waits(
        self, threads: int, stopping: StoppingRule
    ) -> tuple["DatePlanner", np.ndarray]:
        """Try waits that finish early, from several starts. Then suit the best to their dates."""
        best, dates = self, self.dates(stopping.share(0.3), STEPS // 4)
        least = self.descent.value(dates)
        given = self.sample if isinstance(self.scenarios, Scenarios) else None
        for turn, easing in enumerate(_EASINGS):
            part = stopping.share(0.85 / (len(_EASINGS) - turn + 1))
            search = WaitSearch(best.policy, self.progress, given, self.seed + 1 + turn, threads)
            if easing is None:
                found = search.afresh(self.whole, part.share(0.7))
            else:
                eased = best.by_id(np.maximum(self.now, dates - easing * best.descent.scales))
                project = dated_project(self.whole, eased, self.deadline, self.late_weight)
                found = search.for_dates(project, part.share(0.7))
            if found is None or stopping.reached():
                break
            other = self.changed(policy=found)
            if other.descent.instability.ids != self.descent.instability.ids:
                continue  # Under way, other waits may let another milestone have passed.
            if easing is None:
                starts = other.dates(part, STEPS // 4)
            else:
                starts = other.descent.run(dates, part, STEPS // 4, _NEAR)
            if (value := other.descent.value(starts)) < least:
                best, dates, least = other, starts, value
        return best, best.descent.run(dates, stopping, STEPS, _NEAR)

    def changed(self, **changes: Any) -> "DatePlanner":
        """With another policy or deadline, and the same sample if that has the same jobs."""
        other = replace(self, **changes)
        if other.left.project.ids == self.left.project.ids:
            other.__dict__["sample"] = self.sample
        return other
