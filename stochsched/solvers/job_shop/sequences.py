"""A solution of a job shop: the sequence on each machine, and the swap of two neighbours."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.job_shop import Shop
from stochsched.jit.kernels import step
from stochsched.simulation.fast_paths.network import Network


class Sequences(NamedTuple):
    """Each job's neighbours on its route and on its machine. The number of jobs means "none".

    `order` lists the jobs so that both kinds of arc point forward, and alone fixes the solution.
    `place` is its inverse. `openers` are the routes' first jobs.
    """

    route_before: np.ndarray
    route_after: np.ndarray
    before: np.ndarray
    after: np.ndarray
    order: np.ndarray
    place: np.ndarray
    openers: np.ndarray
    displaced: np.ndarray
    follows: np.ndarray
    random_state: np.ndarray


def new_sequences(shop: Shop, random: np.random.Generator) -> Sequences:
    """Room for a solution, which `arrange` puts there."""
    jobs = len(shop.machine)
    before, after, place, displaced = np.full((4, jobs + 1), jobs, dtype=np.uint32)
    return Sequences(
        shop.route_before,
        shop.route_after,
        before,
        after,
        np.zeros(jobs, dtype=np.uint32),
        place,
        np.flatnonzero(shop.route_before[:jobs] == jobs).astype(np.uint32),
        displaced,
        np.zeros(jobs + 1, dtype=bool),
        random.integers(2**63, size=1, dtype=np.uint64),
    )


def arrange(sequences: Sequences, shop: Shop, order: np.ndarray) -> None:
    """Let each machine take its jobs as they come in `order`, which must respect the routes."""
    sequences.order[:] = order
    sequences.place[order] = np.arange(len(order))
    grouped = order[np.argsort(shop.machine[order], kind="stable")]
    machines = shop.machine[grouped]
    shared = (machines[1:] == machines[:-1]) & (machines[1:] >= 0)
    earlier, later = grouped[:-1][shared], grouped[1:][shared]
    sequences.before[:] = sequences.after[:] = len(order)
    sequences.before[later], sequences.after[earlier] = earlier, later


def blend(first: np.ndarray, second: np.ndarray, weight: float) -> np.ndarray:
    """An order between two others. It keeps every pair of jobs on which they agree."""
    return np.argsort(weight * first.argsort() + (1 - weight) * second.argsort(), kind="stable")


def network_from(sequences: Sequences, empty: Network) -> Network:
    """The solution as the simulator takes it, given completions with a last row of zeros."""
    jobs = len(sequences.order)
    before = np.empty(2 * jobs, dtype=np.int32)
    before[::2], before[1::2] = sequences.route_before[:jobs], sequences.before[:jobs]
    arcs = empty.arcs._replace(first=np.arange(0, 2 * jobs + 1, 2, dtype=np.int32), before=before)
    return empty._replace(order=sequences.order.astype(np.int32), arcs=arcs)


@step
def _put(sequences: Sequences, job: int, position: int) -> int:
    sequences.order[position], sequences.place[job] = job, position
    return position + 1


@step
def swap(sequences: Sequences, first: int) -> bool:
    """Let a job and the next on its machine change places, unless that would close a cycle.

    Afterwards the two are neighbours in `order` too. No job ahead of them there has a new head,
    and no job behind them a new tail.
    """
    before, after, order = sequences.before, sequences.after, sequences.order
    second, follows = after[first], sequences.follows
    low, high = np.int64(sequences.place[first]), np.int64(sequences.place[second])
    follows[first] = True
    for position in range(low + 1, high):
        job = order[position]
        follows[job] = follows[sequences.route_before[job]] | follows[before[job]]
    if follows[sequences.route_before[second]]:
        for position in range(low, high):
            follows[order[position]] = False
        return False
    free, displaced = low, 0
    for position in range(low, high + 1):
        job = order[position]
        if follows[job]:
            follows[job] = False
            sequences.displaced[displaced] = job
            displaced += 1
        else:
            free = _put(sequences, job, free)
    for number in range(displaced):
        free = _put(sequences, sequences.displaced[number], free)
    earlier, later = before[first], after[second]
    after[earlier], after[second], after[first] = second, first, later
    before[later], before[first], before[second] = first, second, earlier
    return True
