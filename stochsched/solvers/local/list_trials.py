"""The kernel of `gradient.py`: many disturbed copies of one list, and what they say of its slopes.

A batch of 32 trials runs in the 64 lanes of one simulation. Each job has two entries in its list,
one above and one below its priority, and each trial picks one of them at random.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import (
    LANES,
    WIDE,
    lane_matrix,
    less,
    load,
    maximum,
    only_in,
    store,
    total,
    zeros,
)
from stochsched.simulation.fast_paths.lane_state import ALL, LaneRun, lane_run, take_up
from stochsched.simulation.fast_paths.priority_lanes import reset, run_lanes
from stochsched.simulation.fast_paths.tasks import ExtraArc, packing_of, tasks_of
from stochsched.solvers.local.walk import measured

_TAIL_WEIGHT = 3.0
PAIRS = WIDE // 2
_LOW, _BLOCK = np.uint64(2**PAIRS - 1), np.uint64(2**LANES - 1)


class Trials(NamedTuple):
    """In batch b, entry j of a job lies `shifts[b, j]` above its priority and entry jobs + j as far
    below. `orders[b]` sorts the entries. The bits of `signs[b, j]` pick one for the first 32 lanes,
    and the other 32 do the opposite. So does the `noise`, which is added to the leanings.

    Values beyond `threshold` weigh more, and `costs` are as in `Walk`. Only the first `pairs`
    of runs are looked at.
    """

    shifts: np.ndarray
    orders: np.ndarray
    signs: np.ndarray
    noise: np.ndarray
    leanings: np.ndarray
    threshold: float
    costs: np.ndarray
    pairs: int
    slopes: np.ndarray


class Workspace(NamedTuple):
    """One thread's. `ends` is a view of the run's, and the rest has one batch at a time."""

    run: LaneRun
    ends: np.ndarray
    order: np.ndarray
    lanes: np.ndarray
    arcs: np.ndarray
    differences: np.ndarray


def workspace_for(project: Project, arcs: Sequence[ExtraArc]) -> Workspace:
    run = lane_run(tasks_of(project, arcs), packing_of(project, 32), np.float32)
    order = np.zeros(2 * len(project.jobs), dtype=np.int32)
    lanes, on = (np.zeros(len(items), dtype=np.uint64) for items in (order, arcs))
    return Workspace(run, run.ends.reshape(-1, WIDE), order, lanes, on, lane_matrix(1, WIDE))


def example_trials(project: Project) -> tuple:
    """Arguments of the types that `try_lists` takes."""
    single, whole, signs = (np.zeros((2, 2), kind) for kind in (np.float32, np.int64, np.uint64))
    trials = Trials(single, whole, signs, single, np.zeros(0), 0.0, single, 0, np.zeros(0))
    return workspace_for(project, ()), trials, np.zeros((2, 2, 2), np.float32), 0


@step
def _disturb(workspace: Workspace, trials: Trials, batch: int) -> None:
    jobs, arcs, pairs = trials.shifts.shape[1], len(trials.leanings), np.uint64(PAIRS)
    for place in range(2 * jobs):
        entry = trials.orders[batch, place]
        workspace.order[place] = job = entry - jobs * (entry >= jobs)
        above = trials.signs[batch, job] & _LOW | ~trials.signs[batch, job] << pairs
        workspace.lanes[place] = above if entry < jobs else ~above
    for arc in range(arcs):
        on, leaning = np.uint64(0), trials.leanings[arc]
        for lane in range(0, PAIRS, LANES):
            noise = load(trials.noise, 0, (batch * arcs + arc) * PAIRS + lane)
            both = ~less(noise, -leaning) & _BLOCK | less(noise, leaning) << pairs
            on |= both << np.uint64(lane)
        workspace.arcs[arc] = on
    take_up(workspace.run, workspace.order, workspace.lanes, workspace.arcs)


@step
def _sum_in(lanes: np.uint64, differences: np.ndarray) -> float:
    """Of the trials' differences in these lanes. They count against the second half."""
    sums = zeros(differences)
    for lane in range(0, WIDE, LANES):
        sums = sums + only_in(lanes >> np.uint64(lane), load(differences, 0, lane))
    return total(sums)


@kernel
def try_lists(workspace: Workspace, trials: Trials, blocks: np.ndarray, first: int) -> float:
    """Add each trial's difference to the slopes. Return the sum of the squared differences."""
    run, ends, differences = workspace.run, workspace.ends, workspace.differences
    (batches, jobs), squares = trials.shifts.shape, 0.0
    for batch in range(batches):
        _disturb(workspace, trials, batch)
        for lane in range(0, WIDE, LANES):
            block = blocks[(first + (batch * PAIRS + lane % PAIRS) // LANES) % len(blocks)]
            for job in range(jobs):
                store(run.lengths, 0, WIDE * job + lane, load(block, job, 0))
        reset(run, 0.0)
        run_lanes(run, np.int64(0), jobs, ALL)
        for lane in range(0, WIDE, LANES):
            makespan = zeros(ends)
            for job in range(jobs):
                makespan = maximum(makespan, load(ends, job, lane))
            value = measured(trials.costs, run.tasks.calendars, ends, lane, makespan)
            store(differences, 0, lane, value + maximum(value - trials.threshold, 0) * _TAIL_WEIGHT)
        for lane in range(PAIRS):
            difference = differences[0, lane] - differences[0, PAIRS + lane]
            difference *= batch * PAIRS + lane < trials.pairs
            differences[0, lane], differences[0, PAIRS + lane] = difference, -difference
            squares += difference * difference
        for place in range(2 * jobs):
            entry = trials.orders[batch, place]
            if entry < jobs:
                slope = _sum_in(workspace.lanes[place], differences)
                trials.slopes[entry] += slope * trials.shifts[batch, entry]
        for arc in range(len(trials.leanings)):
            trials.slopes[jobs + arc] += _sum_in(workspace.arcs[arc], differences)
    return squares
