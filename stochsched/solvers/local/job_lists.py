"""Job-based policies as genes: the list alone."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.simulation.fast_paths.job_order import simulate_order
from stochsched.simulation.fast_paths.network import Arcs, Needs, arcs_of, needs_of
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.solvers.local.annealing import in_blocks
from stochsched.solvers.local.walk import Walk, drops_out, measure_block, needs_judging, propose


class _ListRun(NamedTuple):
    arcs: Arcs
    needs: Needs
    free: np.ndarray
    starts: np.ndarray
    completions: np.ndarray
    blocks: np.ndarray


class JobLists:
    free = False
    variations = 0
    scenarios = 384
    jobs_a_call = 25_000

    def __init__(self, project: Project) -> None:
        self.project, self.arcs, self.needs = project, arcs_of(project), needs_of(project)

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        rows = (self.needs.first_unit[-1], len(durations), len(durations))
        free, starts, completions = (lane_matrix(count, LANES) for count in rows)
        model = _ListRun(self.arcs, self.needs, free, starts, completions, in_blocks(durations))
        return partial(walk_job_lists, model)

    def policy(self, genes: np.ndarray) -> JobBasedPolicy:
        return JobBasedPolicy.from_numbers(self.project, genes)


@kernel
def walk_job_lists(model: _ListRun, walk: Walk) -> bool:
    arcs, needs, free, starts, completions, blocks = model
    order = walk.candidate
    while propose(walk):
        for block in range(len(blocks)):
            times = LaneTimes(blocks[block], starts, completions, walk.block)
            simulate_order(order, arcs, needs, free, times)
            measure_block(walk, arcs.calendars, completions)
            if drops_out(walk, block):
                break
        else:
            if needs_judging(walk):
                return True
    return False
