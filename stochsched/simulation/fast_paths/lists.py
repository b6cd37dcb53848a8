"""The fast path for resource-based policies: in lanes or one by one, whichever is quicker.

Both kernels give the same times to the last bit, so the choice changes no result.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.direct_calls import direct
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
        self,
        project: Project,
        order: np.ndarray,
        arcs: Sequence[ExtraArc],
        all_times: bool = True,
        release: Mapping[int, float] | None = None,
    ) -> None:
        self.project, self.order, self.arcs, self.all_times = project, order, len(arcs), all_times
        self.tasks = tasks_of(project, arcs, release)

    def __call__(self, times: LaneTimes) -> None:
        width = times.durations.shape[1]
        lanes = self._in_lanes_of(width, self._suits_lanes)
        for first in range(0, lanes, WIDE):
            simulate_lanes(self.in_lanes, times, first, min(WIDE, width - first))
        if lanes < width:
            self.one_by_one(LaneTimes(*(matrix[:, lanes:] for matrix in times)))

    def for_any_list(self, times: LaneTimes, count: int) -> Callable[[np.ndarray], None]:
        """What fills the first columns of the same times for one list after another."""
        jobs, width = times.durations.shape
        lanes = min(count, self._in_lanes_of(width, self._is_small_enough))
        rest = np.ascontiguousarray(times.durations[:, lanes:count].T)
        own = np.empty((2, len(rest), jobs * self.all_times)), np.empty(len(rest))
        on, switches = (np.full(jobs, ALL), np.full(self.arcs, ALL)), np.ones(self.arcs, np.int32)
        if lanes:
            take_up = direct(arrange_lanes, self.in_lanes, self.order, *on)
            simulate = direct(simulate_lanes, self.in_lanes, times, 0, 0)
        if len(rest):
            take_up_alone = direct(arrange, self._single, self.order, switches)
            simulate_alone = direct(dispatch_all, self._single, rest, *own)

        def run(order: np.ndarray) -> None:
            if lanes:
                take_up(self.in_lanes, order, *on)
            for first in range(0, lanes, WIDE):
                simulate(self.in_lanes, times, first, min(WIDE, width - first))
            if len(rest):
                take_up_alone(self._single, order, switches)
                simulate_alone(self._single, rest, *own)
                self._keep(own, times, slice(lanes, count))

        return run

    @staticmethod
    def _in_lanes_of(width: int, is_suited: bool) -> int:
        """How many of the columns. Fewer than `fewest` do not repay all the lanes."""
        fewest = WIDE // 2 if has_mask_registers() else WIDE * 3 // 4
        return is_suited * (width if width % WIDE >= fewest else width - width % WIDE)

    @property
    def _is_small_enough(self) -> bool:
        most = _MOST_TASKS_WITH_MASKS if has_mask_registers() else _MOST_TASKS
        return self.tasks.jobs + len(self.tasks.delay) <= most

    @cached_property
    def _suits_lanes(self) -> bool:
        repays = self.tasks.jobs > _FEW_JOBS or not is_missing_from_cache(simulate_lanes)
        return self._is_small_enough and repays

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
        own = np.empty((2, count, jobs * self.all_times)), np.empty(count)
        dispatch_all(self._single, np.ascontiguousarray(times.durations.T), *own)
        self._keep(own, times, slice(None))

    def _keep(self, own: tuple[np.ndarray, np.ndarray], times: LaneTimes, columns: slice) -> None:
        by_scenario, times.makespans[0, columns] = own
        if self.all_times:
            times.starts[:, columns], times.completions[:, columns] = by_scenario.swapaxes(1, 2)
