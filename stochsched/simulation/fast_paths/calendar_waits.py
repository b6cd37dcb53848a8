"""The fast path for waiting conditions under calendars: one pass over the jobs, in real time."""

from collections.abc import Callable

import numpy as np

from stochsched.instances.graphs import joined, topological_order
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel
from stochsched.simulation.calendar_tables import (
    CalendarTables,
    calendar_tables,
    delay_end,
    to_project_time,
    work_inline,
)
from stochsched.simulation.events import Simulator
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.holds import HoldTable, PolicyHolds, hold_table, holds_by_job, hours_of


def calendar_waits(project: Project, policy: PolicyHolds) -> Callable[[LaneTimes], None]:
    """The kernel for a policy without a priority list."""
    holds = holds_by_job(project, policy.holds)
    order = topological_order([[job for hold in own for job in hold.for_any] for own in holds])
    if len(order) < len(holds):
        return Simulator(project, policy).fill
    tables = calendar_tables(project, hours_of(project, holds))
    arguments = joined([order]), hold_table(holds), tables

    def simulate(times: LaneTimes) -> None:
        simulate_in_order(*arguments, times)
        times.makespans[0] = times.completions.max(axis=0, initial=0.0)
        for matrix in times[1:]:
            to_project_time(tables, matrix)

    return simulate


@kernel
def simulate_in_order(
    order: np.ndarray, holds: HoldTable, tables: CalendarTables, times: LaneTimes
) -> None:
    """`order` lists each job after all that its holds name. The makespans' row is scratch."""
    jobs, width = times.durations.shape
    first = times.makespans[0]
    for job in order:
        starts, completions = times.starts[job], times.completions[job]
        for column in range(width):
            starts[column] = 0.0
        for hold in range(holds.first[job], holds.first[job + 1]):
            low, high = holds.first_event[hold], holds.first_event[hold + 1]
            for column in range(width):
                first[column] = np.inf if low < high else 0.0
            for k in range(low, high):
                event = holds.event[k]
                row = times.completions[event] if event < jobs else times.starts[event - jobs]
                for column in range(width):
                    first[column] = min(first[column], row[column])
            delay = holds.delay[hold]
            if delay > 0:
                for column in range(width):
                    first[column] = delay_end(tables, hold, first[column], delay)
            for column in range(width):
                starts[column] = max(starts[column], first[column])
        calendar = np.int64(tables.of_job[job])
        for column in range(width):
            start, completions[column] = work_inline(
                tables, calendar, starts[column], times.durations[job, column]
            )
            starts[column] = starts[column] if tables.under_way[job] else start
