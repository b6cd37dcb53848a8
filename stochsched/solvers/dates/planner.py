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
from stochsched.stopping import StoppingRule

_MOST_SCENARIOS, _FEWEST_SCENARIOS, _MOST_DURATIONS = 4096, 256, 4_000_000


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
    def rows(self) -> np.ndarray:
        """Of the tasks that get a date."""
        project, rest = self.left.project, self.left.rest
        is_open = [project.is_task(id) and (not rest or id in rest.unstarted) for id in project.ids]
        return np.flatnonzero(is_open)

    @cached_property
    def descent(self) -> DateDescent:
        project, policy = self.left.project.allowing_for(self.sample.durations), self.left.policy
        instability = Instability(project, policy, self.rows, self.deadline, self.late_weight)
        return DateDescent(instability, self.sample, self.now, self.seed)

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
        rows = self.rows.tolist()
        return np.array([first_chance(project, *pair) for pair in zip(rows, times, strict=True)])

    def changed(self, **changes: Any) -> "DatePlanner":
        """With another policy or deadline, and the same sample if that has the same jobs."""
        other = replace(self, **changes)
        if other.left.project.ids == self.left.project.ids:
            other.__dict__["sample"] = self.sample
        return other
