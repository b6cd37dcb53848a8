"""The chance of meeting each date that a planner's file sets for a task."""

from typing import Any, NamedTuple

import numpy as np

from stochsched.execution.underway import continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import time_of
from stochsched.instances.project import Project
from stochsched.instances.recorded import DateLimit
from stochsched.instances.uncertainty.sampling import fresh_blocks
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule

SCENARIOS = 2000
_SECONDS = 2.0
_BATCH = 2**18


class LimitChance(NamedTuple):
    """The share of so many `scenarios` in which the `limit` is met."""

    limit: DateLimit
    chance: float
    scenarios: int

    def to_json(self) -> dict[str, Any]:
        job, kind, day, _ = self.limit
        measured = {"chance": self.chance, "scenarios": self.scenarios}
        return {"job": job, "kind": kind, "date": str(day), **measured}


def limit_chances(
    project: Project,
    policy: Policy,
    seed: int = 0,
    progress: Actuals | None = None,
    scenarios: Scenarios | None = None,
) -> list[LimitChance]:
    """For a feasible policy, the least likely first. What has already happened is left out."""
    limits = project.recorded.limits if project.recorded else ()
    running: tuple[str, ...] = ()
    if limits and progress is not None:
        rest, policy = continuation(project, policy, progress)
        project, running = rest.project, rest.running
    limits = tuple(
        limit
        for limit in limits
        if limit.job in project.index and not (limit.on_start and limit.job in running)
    )
    if not limits:
        return []
    times = np.array([[_time(project, limit)] for limit in limits])
    rows = [project.index[limit.job] + len(project.jobs) * limit.on_start for limit in limits]
    run, stopping, met = policy.runner(project), StoppingRule(_SECONDS), []
    size = max(16, _BATCH // len(project.jobs))
    blocks = scenarios.blocks() if scenarios else fresh_blocks(project, SCENARIOS, seed)
    for batch in (b[:, n : n + size] for b in blocks for n in range(0, b.shape[1], size)):
        starts, completions, _ = run(batch)
        met.append(np.vstack([completions, starts])[rows] <= times + 1e-9)
        if not scenarios and stopping.reached():
            break
    outcomes = np.hstack(met)
    shares = np.average(outcomes, axis=1, weights=scenarios.probabilities if scenarios else None)
    found = (
        LimitChance(*pair, outcomes.shape[1]) for pair in zip(limits, shares.tolist(), strict=True)
    )
    return sorted(found, key=lambda one: one.chance)


def _time(project: Project, limit: DateLimit) -> float:
    if limit.time is not None:
        return limit.time
    is_past = project.calendar and project.calendar.start and limit.day < project.calendar.start
    return -1.0 if is_past else time_of(project, limit.day, morning=limit.on_start)
