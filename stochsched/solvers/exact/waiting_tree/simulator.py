"""The three ways in which the search brings a node's times and costs up to date.

They are one kernel, which the others call by its address. So it is compiled once, and on a first
run by another process than the tree is.
"""

import numpy as np

from stochsched.jit.addresses import address_of, holds
from stochsched.jit.bitsets import has
from stochsched.jit.kernels import search_kernel, step
from stochsched.solvers.exact.waiting_tree.costs import CostModel, follow_times, trial_cost
from stochsched.solvers.exact.waiting_tree.system import System, push, rebuild
from stochsched.solvers.exact.waiting_tree.times import Times, delay, simulate

ANEW, _COMMIT, _TRIAL = range(3)


def link(system: System, times: Times, costs: CostModel) -> None:
    """No kernel may use the steps below before this."""
    costs.simulator[0] = address_of(update, system, times, costs, ANEW)


@search_kernel
def update(system: System, times: Times, costs: CostModel, way: int) -> bool:
    """False if the conditions deadlock, or their bound reaches the cutoff."""
    entry, state = system.state[0].size, costs.state[0]
    if way == ANEW:
        rebuild(system)
        entry = -1
    else:
        if way == _COMMIT:
            push(system)
        delay(system, times, entry, len(times.row) if way == _TRIAL else 0)
        if way == _TRIAL:
            state.trial_cost = trial_cost(times, costs)
            # Conditions further down can only add to this cost.
            return state.trial_cost < state.gap_to_incumbent
        if not has(times.moved, 0, system.entries[entry].job):
            return True
    if (way == ANEW or system.state[0].cyclic) and not simulate(system, times):
        return False
    return follow_times(system, times, costs, entry)


@step
def _call(system: System, times: Times, costs: CostModel, way: int) -> bool:
    return holds(costs.simulator[0], (system, times, costs, np.int64(way)))


@step
def evaluate_node(system: System, times: Times, costs: CostModel) -> bool:
    """Derive everything from the stack."""
    return _call(system, times, costs, ANEW)


@step
def commit(system: System, times: Times, costs: CostModel) -> bool:
    """Take on the condition above the stack."""
    return _call(system, times, costs, _COMMIT)


@step
def begin_trial(system: System, times: Times, costs: CostModel) -> bool:
    """Try the condition above the stack, until `end_trial`. Its cost is left in the state."""
    return _call(system, times, costs, _TRIAL)
