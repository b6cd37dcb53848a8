"""Resource-based policies as genes: any list, and a switch for each of some extra arcs."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.fast_paths.priorities import PriorityRun, arrange, dispatch, priority_run
from stochsched.simulation.fast_paths.tasks import ExtraArc, packing_of, tasks_of
from stochsched.solvers.local.walk import Walk, drops_out, measure_block, needs_judging, propose


class PriorityLists:
    free = True
    scenarios = 2048
    jobs_a_call = 3000

    def __init__(self, project: Project, arcs: Sequence[ExtraArc]) -> None:
        self.project, self.arcs, self.variations = project, arcs, len(arcs)

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        run = priority_run(tasks_of(self.project, self.arcs), packing_of(self.project, 64))
        ends = lane_matrix(len(durations), LANES)
        return partial(walk_priority_lists, run, np.ascontiguousarray(durations.T), ends)

    def policy(self, genes: np.ndarray) -> ResourceBasedPolicy:
        order, switches = np.split(genes, [len(self.project.jobs)])
        arcs = (self.arcs[arc] for arc in np.flatnonzero(switches).tolist())
        return ResourceBasedPolicy.from_numbers(self.project, order, arcs)


@kernel
def walk_priority_lists(
    run: PriorityRun, durations: np.ndarray, ends: np.ndarray, walk: Walk
) -> bool:
    genes, (count, jobs) = walk.candidate, durations.shape
    while propose(walk):
        arrange(run, genes[:jobs], genes[jobs:])
        for first in range(0, count, LANES):
            makespan = 0.0
            for lane in range(LANES):
                if first + lane < count:
                    makespan = dispatch(run, durations, first + lane)
                walk.block[0, lane] = makespan
                for job in range(walk.costs.shape[1]):
                    ends[job, lane] = run.ends[job]
            measure_block(walk, run.tasks.calendars, ends)
            if drops_out(walk, first // LANES):
                break
        else:
            if needs_judging(walk):
                return True
    return False
