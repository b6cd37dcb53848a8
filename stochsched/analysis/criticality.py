"""Which jobs the finish waits for, traced back through links, rules and resources.

A job is critical in a scenario if the project would finish later were the job a little longer.
"""

from typing import NamedTuple

import numpy as np

from stochsched.analysis.causes import (
    BY_LINK,
    BY_WAIT,
    Causes,
    causes_of,
    end_of_hold,
    in_batches,
    reach,
    reach_causes,
    reach_last,
    time_of_event,
    with_scratch,
)
from stochsched.analysis.driven import driven_row
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step
from stochsched.policies.policy import Policy, Schedules
from stochsched.simulation.calendar_tables import (
    job_opens,
    main_work,
)


class Criticality(NamedTuple):
    """For each job, the `criticality`, `through_waits` and `wait` of `JobRisk`."""

    share: np.ndarray
    through_waits: np.ndarray
    wait: np.ndarray


class Tracer:
    """Finds each job's part in the finish. Threads may share it."""

    def __init__(self, project: Project, policy: Policy) -> None:
        self._causes = causes_of(project, policy)
        self._driven = -1 if (row := driven_row(project)) is None else row
        self.may_wait = self._causes.may_wait

    def trace(self, schedules: Schedules) -> tuple[Criticality, np.ndarray]:
        """The sums over the scenarios, and who is critical in each: scenarios × jobs."""
        jobs, count = schedules.starts.shape
        causes = with_scratch(self._causes)
        sums, each = Criticality(*np.zeros((3, jobs))), np.zeros((count, jobs), dtype=bool)
        for batch, events, orders in in_batches(causes, schedules):
            _trace(causes, events, orders, sums, each[batch], self._driven)
        return sums, each


@step
def _wait(causes: Causes, job: int, times: np.ndarray) -> float:
    holds, ready, start = causes.holds, 0.0, time_of_event(causes, times, len(times) // 2 + job)
    for hold in range(holds.first[job], holds.first[job + 1]):
        if not holds.by_policy[hold]:
            ready = max(ready, end_of_hold(causes, hold, times))
    return main_work(causes.calendars, min(job_opens(causes.calendars, job, ready), start), start)


@kernel
def _trace(
    causes: Causes,
    events: np.ndarray,
    orders: np.ndarray,
    sums: Criticality,
    each: np.ndarray,
    driven: int,
) -> None:
    jobs = each.shape[1]
    for scenario in range(len(events)):
        times, place = events[scenario], 0
        for event in range(2 * jobs):
            causes.is_real[event] = False
        size, slack = reach_last(causes, times, driven)
        for job in causes.may_wait:
            sums.wait[job] += _wait(causes, job, times)
        while place < size:
            event, place = causes.queue[place], place + 1
            if event < jobs:
                size = reach(causes, size, jobs + event, BY_LINK)
            elif time_of_event(causes, times, event) > 0:
                size = reach_causes(causes, event - jobs, (times, orders[scenario], slack), size)
        for place in range(size):
            event = causes.queue[place]
            if event < jobs:
                sums.share[event] += 1
                sums.through_waits[event] += causes.way[event] == BY_WAIT
                each[scenario, event] = True
            causes.way[event] = 0
