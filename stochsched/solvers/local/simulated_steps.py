"""A step of the annealing for any class, in which each candidate is simulated as a policy.

The classes' own kernels add durations, which is wrong where jobs pause or capacities change.
"""

from collections.abc import Callable

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import LANES
from stochsched.policies.policy import Policy
from stochsched.solvers.local.scaling import ScaledObjective
from stochsched.solvers.local.walk import Walk, drops_out, propose
from stochsched.stopping import OutOfTime, StoppingRule


def kernels_are_exact(project: Project) -> bool:
    """If not, their plans and gradients still point the way, but only a simulation may judge."""
    return not project.has_calendars


def simulating_step(
    project: Project,
    policy_of: Callable[[np.ndarray], Policy],
    objective: ScaledObjective,
    durations: np.ndarray,
    stopping: StoppingRule,
) -> Callable[[Walk], bool]:
    """It tries one candidate a call, and gives it up if the time ends during its race."""
    blocks = np.split(durations, range(LANES, durations.shape[1], LANES), axis=1)

    def step(walk: Walk) -> bool:
        if not _propose(walk):
            return False
        walk.state["last_node"] = 0
        run = policy_of(walk.candidate).runner(project, reuse=True)
        for number, block in enumerate(blocks):
            try:
                stopping.check()
            except OutOfTime:
                return False
            values = objective.values(run(block))
            walk.block[0], walk.block[0, : len(values)] = values[-1], values
            if _drops_out(walk, number):
                return False
        return True

    return step


@kernel
def _propose(walk: Walk) -> bool:
    return propose(walk)


@kernel
def _drops_out(walk: Walk, block: int) -> bool:
    return drops_out(walk, block)
