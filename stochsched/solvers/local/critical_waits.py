"""Moves that undo a wait for resources on some scenario's critical path.

Where resources are plentiful, few waits lengthen the project, and random moves seldom meet them.
"""

from typing import NamedTuple

import numpy as np

from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import LANES
from stochsched.simulation.fast_paths.network import Arcs
from stochsched.solvers.local.moves import Moves, draw, move

_MOST_WAITS = 96


class CriticalWaits(NamedTuple):
    """In each of the first `size[0]` `pairs`, a job waits while the other holds what it needs.

    `competing[j, i]` is not zero if the two jobs share a resource, and neither precedes the other.
    """

    arcs: Arcs
    competing: np.ndarray
    size: np.ndarray
    pairs: np.ndarray


def new_critical_waits(arcs: Arcs, competing: np.ndarray) -> CriticalWaits:
    pairs = np.zeros((_MOST_WAITS + len(competing), 2), dtype=np.int32)
    return CriticalWaits(arcs, competing, np.zeros(1, dtype=np.int64), pairs)


@step
def _trace(waits: CriticalWaits, moves: Moves, order: np.ndarray, times: tuple) -> None:
    """Follow the critical path back from the last job, for one scenario's (ready, ends)."""
    (ready, ends), arcs, job = times, waits.arcs, np.int64(order[0])
    for other in order:
        job = other if ends[other] > ends[job] else job
    for place in range(len(order) - 1, 0, -1):
        if order[place] != job:
            continue
        cause, holders = np.int64(-1), 0
        for before in arcs.before[arcs.first[job] : arcs.first[job + 1]]:
            cause = np.int64(before) if ends[before] >= ready[job] else cause
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            anchor = (ready if arcs.lag_from_start[lag] else ends)[arcs.lag_before[lag]]
            if anchor + np.float32(arcs.lag_delay[lag]) >= ready[job]:
                cause = np.int64(arcs.lag_before[lag])
        for other in order[: place if cause < 0 else 0]:
            if waits.competing[job, other] and ends[other] >= ready[job]:
                cause, holders = (
                    np.int64(other) if ends[other] == ready[job] else cause,
                    holders + 1,
                )
                if draw(moves) % holders == 0:
                    waits.pairs[waits.size[0], 0], waits.pairs[waits.size[0], 1] = job, other
        waits.size[0] += holders > 0 and cause >= 0
        job = cause


@routine
def find_critical_waits(
    waits: CriticalWaits, moves: Moves, order: np.ndarray, ready: np.ndarray, ends: np.ndarray
) -> None:
    """Both are blocks × jobs × lanes. The scenarios are taken in turn, from a random one on."""
    scenarios, waits.size[0] = LANES * len(ends), 0
    first = draw(moves) % scenarios
    for scenario in range(first, first + scenarios):
        if waits.size[0] < _MOST_WAITS:
            block, lane = divmod(scenario % scenarios, LANES)
            _trace(waits, moves, order, (ready[block, :, lane], ends[block, :, lane]))


@routine
def reverse_a_wait(waits: CriticalWaits, moves: Moves, order: np.ndarray) -> None:
    """Move one job of a pair past the other."""
    pair, side, source, target = draw(moves) % waits.size[0], draw(moves) % 2, 0, 0
    for place in range(len(order)):
        source = place if order[place] == waits.pairs[pair, side] else source
        target = place if order[place] == waits.pairs[pair, 1 - side] else target
    move(moves, order, source, target)
