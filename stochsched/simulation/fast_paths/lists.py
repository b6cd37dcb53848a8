"""The fast path for resource-based policies: in lanes or one by one, whichever is quicker.

Both kernels give the same times to the last bit, so the choice changes no result.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.lanes import WIDE, has_mask_registers
from stochsched.jit.numba_internals import is_missing_from_cache
from stochsched.simulation.fast_paths.lane_state import ALL, LaneRun, arrange_lanes, lane_run
from stochsched.simulation.fast_paths.priorities import (
    PriorityRun,
    arrange,
    dispatch_all,
    priority_run,
)
from stochsched.simulation.fast_paths.priority_lanes import simulate_lanes
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.fast_paths.tasks import ExtraArc, packing_of, tasks_of

# A small project is simulated in less time than the lanes take to compile.
_FEW_JOBS = 40
# Lanes drift apart in a large project, until few of them share a step's work.
_MOST_TASKS, _MOST_TASKS_WITH_MASKS = 600, 3000


class ListSimulator:
    """One thread's kernel for a list and its extra arcs: for `all_times`, or the makespans."""

    def __init__(
        self, project: Project, order: np.ndarray, arcs: Sequence[ExtraArc], all_times: bool = True
    ) -> None:
        self.project, self.order, self.arcs, self.all_times = project, order, len(arcs), all_times
        self.tasks = tasks_of(project, arcs)

    def __call__(self, times: LaneTimes) -> None:
        width = times.durations.shape[1]
        # Fewer scenarios than this do not repay all the lanes.
        fewest = WIDE // 2 if has_mask_registers() else WIDE * 3 // 4
        first = 0
        while width - first >= fewest and self._suits_lanes:
            simulate_lanes(self.in_lanes, times, first, min(WIDE, width - first))
            first += WIDE
        if first < width:
            self.one_by_one(LaneTimes(*(matrix[:, first:] for matrix in times)))

    @cached_property
    def _suits_lanes(self) -> bool:
        most = _MOST_TASKS_WITH_MASKS if has_mask_registers() else _MOST_TASKS
        if self.tasks.jobs + len(self.tasks.delay) > most:
            return False
        return self.tasks.jobs > _FEW_JOBS or not is_missing_from_cache(simulate_lanes)

    @cached_property
    def in_lanes(self) -> LaneRun:
        return self.lanes_of(np.float64)

    def lanes_of(self, dtype: type) -> LaneRun:
        run = lane_run(self.tasks, packing_of(self.project, 32), dtype)
        arrange_lanes(run, self.order, np.full(len(self.order), ALL), np.full(self.arcs, ALL))
        return run

    @cached_property
    def _single(self) -> PriorityRun:
        run = priority_run(self.tasks, packing_of(self.project, 64))
        arrange(run, self.order, np.ones(self.arcs, dtype=np.int32))
        return run

    def one_by_one(self, times: LaneTimes) -> None:
        jobs, count = times.durations.shape
        by_scenario, makespans = np.empty((2, count, jobs * self.all_times)), np.empty(count)
        dispatch_all(self._single, np.ascontiguousarray(times.durations.T), by_scenario, makespans)
        times.makespans[0] = makespans
        if self.all_times:
            times.starts[:], times.completions[:] = by_scenario[0].T, by_scenario[1].T
