"""The tree's node at hand, written out for a compiled rule that looks at it."""

import numpy as np

from stochsched.jit.bitsets import has
from stochsched.jit.kernels import callback
from stochsched.solvers.exact.waiting_tree.node import NodeWorkspace


@callback
def fill_waits(workspace: NodeWorkspace) -> None:
    system, decided, size = workspace.system, workspace.node_view.decided, 0
    for entry in range(system.state[0].size):
        if not system.entries[entry].excluded:
            decided.waiting[size] = system.entries[entry].job
            for job in range(np.uint32(len(system.order))):
                decided.for_any[np.uint32(size), job] = has(system.for_any, entry, job)
            size += 1
    workspace.node_view.state[0].size = size


@callback
def fill_completions(workspace: NodeWorkspace) -> None:
    shown, own = workspace.node_view.decided.completions, workspace.times.completions
    for job in range(np.uint32(len(shown))):
        for scenario in range(np.uint32(shown.shape[1])):
            shown[job, scenario] = own[job, scenario]
