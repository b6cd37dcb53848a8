"""Other waits for an earliest-start policy, which suit its planned starts.

With the dates as time lags, the instability is a weighted tardiness. So the usual search serves.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochsched.analysis.planned_starts import weights_of
from stochsched.instances.actuals import Actuals
from stochsched.instances.job import Job, Lag
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.names import criterion_of
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.solvers.preparing import prepare
from stochsched.solvers.request import ForecastRequest, Limits, SearchRequest
from stochsched.solvers.run import Run
from stochsched.stopping import StoppingRule


def dated_project(
    project: Project, starts: Mapping[str, float], deadline: float, late_weight: float
) -> Project:
    """With two more jobs, for the start and the end. A job is due when its date makes it start."""
    mark = "~" * (1 + max(id.count("~") for id in project.ids))
    first, last = f"start{mark}", f"end{mark}"
    followed = {id for job in project.jobs for id in job.after}
    ends = Job(first, 0), Job(last, 0, [id for id in project.ids if id not in followed])
    weights = dict(zip(project.ids, weights_of(project).tolist(), strict=True))
    return replace(
        project,
        jobs=(*project.jobs, *ends),
        lags=(*project.lags, *(Lag(first, id, time) for id, time in starts.items() if time)),
        weights={**weights, last: late_weight},
        due={**starts, last: deadline},
        recorded=None,
    )


class WaitSearch(NamedTuple):
    """For a `policy` without dates, on the `given` scenarios or else on drawn ones."""

    policy: Policy
    progress: Actuals | None
    given: Scenarios | None
    seed: int
    threads: int

    def afresh(self, project: Project, stopping: StoppingRule) -> Policy | None:
        """For the mean makespan, which leaves the most time for buffers."""
        return self._run(project, "mean", None, self.given, stopping)

    def for_dates(self, project: Project, stopping: StoppingRule) -> Policy | None:
        """For a `dated_project`, from the policy's waits."""
        if given := self.given:
            durations = np.vstack([given.durations, np.zeros((2, len(given)))])
            given = Scenarios(project, durations, given.probabilities)
        initial = replace(self.policy, made_for=None)
        return self._run(project, "weighted-tardiness", initial, given, stopping)

    def _run(
        self,
        project: Project,
        name: str,
        initial: Policy | None,
        sample: Scenarios | None,
        stopping: StoppingRule,
    ) -> Policy | None:
        search = SearchRequest(
            "es", "local-search", None, (), initial, sample, "latin", self.seed, None, self.threads
        )
        objective, forecast = criterion_of(name, None, project), ForecastRequest(1, (), None)
        prepared = prepare(project, self.progress, objective, search, forecast, False)
        run = Run(prepared, Limits(stopping.time_limit, None, None, 0.0), stopping)
        run.search()
        found = run.result.policy
        return found and EarliestStartPolicy(found.rules.waits, modes=self.policy.modes)
