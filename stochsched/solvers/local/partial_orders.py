"""Earliest-start policies as genes: a list that is chained, and a variation for each job."""

from functools import partial

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import maximum, store, zeros
from stochsched.policies.chaining.unit_chains import (
    ListChains,
    chain,
    conditions_of_genes,
    guide_of,
    new_chains,
    run_chained,
)
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.solvers.local.annealing import in_blocks
from stochsched.solvers.local.walk import Walk, drops_out, measure_block, needs_judging, propose


class PartialOrders:
    free = False
    scenarios = 384
    jobs_a_call = 80_000

    def __init__(self, project: Project, sample: Scenarios, kind: type[WaitingPolicy]) -> None:
        self.project = project
        self.kind, self.variations = kind, len(project.jobs)
        self.guide = guide_of(sample)

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        return partial(
            walk_partial_orders, new_chains(self.project, self.guide), in_blocks(durations)
        )

    def policy(self, genes: np.ndarray) -> WaitingPolicy:
        conditions = conditions_of_genes(self.project, new_chains(self.project, self.guide), genes)
        return self.kind.from_conditions(self.project, conditions)


@kernel
def walk_partial_orders(chains: ListChains, blocks: np.ndarray, walk: Walk) -> bool:
    while propose(walk):
        chain(chains, walk.candidate)
        for block in range(len(blocks)):
            times = LaneTimes(
                blocks[block], chains.guide.starts, chains.guide.completions, walk.block
            )
            makespan = zeros(walk.block)
            for place in range(len(times.durations)):
                job = np.uint32(walk.candidate[place])
                makespan = maximum(makespan, run_chained(chains, place, job, times))
            store(walk.block, 0, 0, makespan)
            measure_block(walk, chains.arcs.calendars, times.completions)
            if drops_out(walk, block):
                break
        else:
            if needs_judging(walk):
                return True
    return False
