"""Resource-based policies as genes: any list, and a switch for each of some extra arcs."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import LANES
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.fast_paths.priorities import (
    ExtraArc,
    PriorityRun,
    arrange,
    dispatch,
    dispatcher_of,
)
from stochsched.solvers.local.walk import Walk, drops_out, makespan_or_cost, needs_judging, propose


class PriorityLists:
    free = True
    scenarios = 2048
    jobs_a_call = 3000

    def __init__(self, project: Project, arcs: Sequence[ExtraArc]) -> None:
        self.project, self.arcs, self.variations = project, arcs, len(arcs)

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        dispatcher = dispatcher_of(self.project, self.arcs)
        return partial(walk_priority_lists, dispatcher, np.ascontiguousarray(durations.T))

    def policy(self, genes: np.ndarray) -> ResourceBasedPolicy:
        order, switches = np.split(genes, [len(self.project.jobs)])
        arcs = (self.arcs[arc] for arc in np.flatnonzero(switches).tolist())
        return ResourceBasedPolicy.from_numbers(self.project, order, arcs)


@kernel
def walk_priority_lists(dispatcher: PriorityRun, durations: np.ndarray, walk: Walk) -> bool:
    genes, (count, jobs) = walk.candidate, durations.shape
    while propose(walk):
        arrange(dispatcher, genes[:jobs], genes[jobs:])
        for first in range(0, count, LANES):
            makespan = 0.0
            for lane in range(LANES):
                if first + lane < count:
                    makespan = dispatch(dispatcher, durations, first + lane)
                    starts, row = dispatcher.starts, durations[first + lane]
                    makespan = makespan_or_cost(walk.costs, makespan, starts, row)
                walk.block[0, lane] = makespan
            if drops_out(walk, first // LANES):
                break
        else:
            if needs_judging(walk):
                return True
    return False
