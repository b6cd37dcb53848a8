"""The waits that the search over linear lists aims its moves at."""

import numpy as np
import pytest

import stochsched as ss
from stochsched.jit.kernels import kernel
from stochsched.simulation.fast_paths.network import arcs_of
from stochsched.solvers.local import critical_waits
from stochsched.solvers.local.annealing import in_blocks
from stochsched.solvers.local.linear_lists import LinearLists
from stochsched.solvers.local.moves import moves_of


@kernel
def find_and_reverse(waits, moves, order, ready, ends):
    critical_waits.find_critical_waits(waits, moves, order, ready, ends)
    if waits.size[0]:
        critical_waits.reverse_a_wait(waits, moves, order)


@pytest.mark.parametrize(("last", "pairs"), [(9, {("b", "a")}), (1, set())])
def test_only_a_wait_on_the_critical_path_is_reversed(last, pairs):
    """Job b waits for a, and d for c. Only the first can matter, if what follows b is long."""
    jobs = [ss.Job("a", 2, x=1), ss.Job("b", 2, x=1), ss.Job("c", 1, y=1), ss.Job("d", 1, y=1)]
    project = ss.Project([*jobs, ss.Job("e", last, after="b"), ss.Job("f", 8)], {"x": 1, "y": 1})
    scenarios = ss.Scenarios(project, np.repeat(project.nominal[:, None], 16, axis=1))
    ends = ss.LinearPolicy.from_order(project, project.ids).simulate(project, scenarios).completions
    competing = LinearLists(project, scenarios, "linear").relations
    waits = critical_waits.new_critical_waits(arcs_of(project), competing)
    order, moves = np.arange(6, dtype=np.int32), moves_of(project, np.random.default_rng(0))
    find_and_reverse(waits, moves, order, in_blocks(ends - scenarios.durations), in_blocks(ends))
    found = {tuple(project.ids[job] for job in pair) for pair in waits.pairs[: waits.size[0]]}
    assert found == pairs
    assert order.tolist() == ([1, 0, 2, 3, 4, 5] if pairs else [0, 1, 2, 3, 4, 5])
