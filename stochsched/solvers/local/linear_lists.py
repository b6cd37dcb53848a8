"""Linear policies as genes: the list alone.

The kernel only ranks candidates, so it trades exactness for speed where a project is extreme: it
sees the 16 busiest resources, and gives up on a job with very many forbidden sets. The policies
that come of the best lists are simulated exactly.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.bitsets import ONE, flags_of, from_integers
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    LANES,
    fill,
    lane_matrix,
    less,
    load,
    lowest_bit,
    maximum,
    minimum,
    store,
    zeros,
)
from stochsched.policies.chaining.conversions import following_list, undated
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.conditions import finished_before
from stochsched.simulation.fast_paths.network import Arcs, arcs_of
from stochsched.simulation.fast_paths.steps import LaneTimes, at_work, ready_time
from stochsched.solvers.local.annealing import in_blocks
from stochsched.solvers.local.critical_waits import (
    CriticalWaits,
    find_critical_waits,
    new_critical_waits,
    reverse_a_wait,
)
from stochsched.solvers.local.moves import draw
from stochsched.solvers.local.walk import (
    Walk,
    copy_genes,
    drops_out,
    measure_block,
    needs_judging,
    propose,
)

MOST_JOBS = 400
# How two jobs stand to each other: they never compete, may run together, or may not.
_APART, _SHARING, _RIVALS = range(3)
_MOST_HOLDERS = 62
_MOST_STEPS = 600
# The work of a job-based candidate, for each job of the project.
_WORK_A_JOB = 520
# Of eight candidates, so many undo a critical wait.
_AIMED = 5


class _Holders(NamedTuple):
    """The earlier `jobs` that may hold one back. `beside[k]` has a bit for each later one of them
    that can run beside the k-th, and `rest[k]` is their demand from the k-th on.

    The rest has a row a size of set: who is `untried`, what is `free`, and its `first` end.
    """

    jobs: np.ndarray
    beside: np.ndarray
    rest: np.ndarray
    untried: np.ndarray
    free: np.ndarray
    first: np.ndarray


class _LinearRun(NamedTuple):
    """Each block keeps the `orders` that it last ran, when their jobs were `ready`, their
    `completions`, and the `latest` of those before each place, so that it need not run a beginning
    again. `work` is what has not been counted as nodes yet.
    A job that is given up starts `lost` later.
    """

    arcs: Arcs
    relations: np.ndarray
    excluded: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray
    holders: _Holders
    blocks: np.ndarray
    orders: np.ndarray
    ready: np.ndarray
    completions: np.ndarray
    latest: np.ndarray
    critical: CriticalWaits
    work: np.ndarray
    work_a_node: int
    lost: float


def is_exact_for(project: Project) -> bool:
    """Whether the kernel sees all resources, and counts their units without rounding."""
    capacities = undated(project).resources.capacities
    is_small = len(project.jobs) <= MOST_JOBS and len(capacities) <= LANES
    return is_small and capacities.max(initial=0) * _MOST_HOLDERS < 2**24


class LinearLists:
    """`policy_of` gives a list's policy in the caller's own way, such as a draft.

    If it `counts_work`, a candidate is as many nodes as job-based ones that take as long.
    If it `is_exact`, the makespan is infinite where it gives up.
    """

    free = False
    variations = 0
    scenarios = 384
    jobs_a_call = 10_000

    def __init__(
        self,
        project: Project,
        sample: Scenarios,
        policy_class: str,
        policy_of: Callable[[np.ndarray], WaitingPolicy] | None = None,
        counts_work: bool = False,
        is_exact: bool = False,
    ) -> None:
        self.project, self.sample, self.policy_class = project, sample, policy_class
        self.policy_of, self.counts_work, self.is_exact = policy_of, counts_work, is_exact
        jobs = len(project.jobs)
        demands, capacities = undated(project).resources
        busiest = np.argsort(-(sample.means @ demands / np.maximum(capacities, 1)))[:LANES]
        self.demands, self.capacities = lane_matrix(jobs, LANES), lane_matrix(1, LANES)
        self.demands[:, : len(busiest)] = demands[:, busiest]
        self.capacities[0, : len(busiest)] = capacities[busiest]
        rivals = (self.demands[:, None] + self.demands > self.capacities).any(axis=2)
        sharing = (self.demands > 0) @ (self.demands > 0).T
        earlier = flags_of(from_integers(finished_before(project), jobs), jobs)
        self.relations = np.where(earlier, _APART, sharing.astype(np.int8) + rivals).astype(np.int8)
        self.excluded = earlier | earlier.T | rivals

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        blocks, rows = in_blocks(durations), _MOST_HOLDERS + 2
        count, jobs, _ = blocks.shape
        beside, untried = np.zeros((2, rows), dtype=np.uint64)
        rest, free, first = (lane_matrix(rows, LANES) for _ in range(3))
        model = _LinearRun(
            arcs_of(self.project),
            self.relations,
            self.excluded,
            self.demands,
            self.capacities,
            _Holders(np.zeros(rows, dtype=np.uint32), beside, rest, untried, free, first),
            blocks,
            np.full((count, jobs), -1, dtype=np.int32),
            in_blocks(durations),
            in_blocks(durations),
            in_blocks(np.zeros((jobs + 1, durations.shape[1]))),
            new_critical_waits(arcs_of(self.project), self.relations),
            np.zeros(1, dtype=np.int64),
            _WORK_A_JOB * jobs if self.counts_work else 2**62,
            np.inf if self.is_exact else 0.0,
        )
        return partial(walk_linear_lists, model)

    def policy(self, genes: np.ndarray) -> WaitingPolicy:
        if self.policy_of:
            return self.policy_of(genes)
        return following_list(self.project, genes.tolist(), self.sample, self.policy_class)


@step
def _after_larger_sets(
    model: _LinearRun, ends: np.ndarray, job: int, count: int, start: Any
) -> Any:
    """Wait for the first end in each set of holders that can run together, but not with the job."""
    holders, demand, zero = model.holders, load(model.demands, job, 0), zeros(ends)
    rest, uses = zero, less(zero, demand)
    for k in range(count - 1, -1, -1):
        rest = rest + load(model.demands, holders.jobs[k], 0)
        store(holders.rest, k, 0, rest)
    if not less(load(model.capacities, 0, 0) - rest, demand) & uses:
        return start
    for k in range(count):
        beside, excluded = np.uint64(0), model.excluded[holders.jobs[k]]
        for other in range(k + 1, count):
            beside |= np.uint64(not excluded[holders.jobs[other]]) << np.uint64(other)
        holders.beside[k] = beside
    model.work[0] += count * count // 3
    holders.untried[0], size = (ONE << np.uint64(count)) - ONE, 0
    store(holders.free, 0, 0, load(model.capacities, 0, 0))
    store(holders.first, 0, 0, fill(zero, np.inf))
    for _ in range(_MOST_STEPS):
        while size >= 0 and not holders.untried[size]:
            size -= 1
        if size < 0:
            return start
        model.work[0] += 4
        k, free = lowest_bit(holders.untried[size]), load(holders.free, size, 0)
        holders.untried[size] &= holders.untried[size] - ONE
        if not less(free - load(holders.rest, k, 0), demand) & uses:
            size -= 1
            continue
        free = free - load(model.demands, holders.jobs[k], 0)
        first = minimum(load(holders.first, size, 0), load(ends, holders.jobs[k], 0))
        if less(free, 0) or not less(start, first):
            continue
        if less(free, demand):
            start = maximum(start, first)
        else:
            size += 1
            holders.untried[size] = holders.untried[size - 1] & holders.beside[k]
            store(holders.free, size, 0, free)
            store(holders.first, size, 0, first)
    return start + model.lost


@step
def _run_block(model: _LinearRun, order: np.ndarray, block: int) -> None:
    ends, latest, last = model.completions[block], model.latest[block], model.orders[block]
    same, holders = 0, model.holders.jobs
    times = LaneTimes(model.blocks[block], model.ready[block], ends, latest)
    while same < len(order) and order[same] == last[same]:
        same += 1
    for place in range(same, len(order)):
        job, count, kept = np.uint32(order[place]), 0, 0
        start = ready_time(zeros(ends), model.arcs, job, 0, times)
        for earlier in range(place - 1, -1, -1):
            if not less(start, load(latest, earlier + 1, 0)):
                break
            other = np.uint32(order[earlier])
            if model.relations[job, other] == _RIVALS:
                start = maximum(start, load(ends, other, 0))
            holders[count] = other
            count += (model.relations[job, other] == _SHARING) & (count < _MOST_HOLDERS)
        if count == _MOST_HOLDERS:
            start = start + model.lost
        for k in range(count):
            holders[kept] = holders[k]
            kept += less(start, load(ends, holders[k], 0)) != 0
        model.work[0] += 16 + 2 * count
        if kept > 1:
            start = _after_larger_sets(model, ends, job, kept, start)
        end = at_work(model.arcs.calendars, job, start, load(model.blocks[block], job, 0))[1]
        last[place] = job
        store(model.ready[block], job, 0, start)
        store(ends, job, 0, end)
        store(latest, place + 1, 0, maximum(end, load(latest, place, 0)))


@kernel
def walk_linear_lists(model: _LinearRun, walk: Walk) -> bool:
    critical, moves, state = model.critical, walk.moves, walk.state[0]
    is_free = state.temperature < np.inf
    while True:
        extra = max(0, min(model.work[0] // model.work_a_node, state.last_node - state.nodes))
        if is_free:
            state.nodes, model.work[0] = (
                state.nodes + extra,
                model.work[0] - extra * model.work_a_node,
            )
        if not propose(walk):
            return False
        if is_free and critical.size[0] and draw(moves) % 8 < _AIMED:
            copy_genes(walk.current, walk.candidate)
            for _ in range(1 + (draw(moves) % 8 == 0)):
                reverse_a_wait(critical, moves, walk.candidate)
        for block in range(len(model.blocks)):
            _run_block(model, walk.candidate, block)
            store(walk.block, 0, 0, load(model.latest[block], len(walk.candidate), 0))
            measure_block(walk, model.arcs.calendars, model.completions[block])
            if drops_out(walk, block):
                break
        else:
            energy = state.energy
            if needs_judging(walk):
                return True
            if state.energy != energy:
                find_critical_waits(critical, moves, walk.current, model.ready, model.completions)
