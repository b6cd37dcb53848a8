"""Forbidden sets that are resolved implicitly (Stork 2000, Sections 5.1 to 5.3)."""

from time import perf_counter

import numpy as np

from stochsched.branching.outcome import Tally
from stochsched.branching.wait_relaxation import WaitRelaxation
from stochsched.jit.bitsets import ONE
from stochsched.jit.direct_calls import direct
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import lowest_bit
from stochsched.simulation.fast_paths.network import Network

_ALL = ~np.uint64(0)


class ImpliedSets:
    """If a job of a set waits for another of them anyway, that child dominates its siblings.

    It adds nothing to its parent, so the set is skipped, and the tally counts sets, not nodes.
    A job waits anyway if it cannot start while the set's jobs never finish. That is tested for
    64 sets at once, a bit each. A set's *position* is its place in `order`.
    """

    name = "implied-sets"

    def __init__(self, relaxation: WaitRelaxation, order: np.ndarray) -> None:
        sets, jobs = relaxation.sets, len(relaxation.durations)
        self.tally = Tally()
        position = np.argsort(order)[sets.owners]
        self.holding = np.zeros((len(order) // 64 + 1, jobs), dtype=np.uint64)
        bits = ONE << (position & 63).astype(np.uint64)
        np.bitwise_or.at(self.holding, (position >> 6, sets.job), bits)
        self.finishes = np.zeros(jobs, dtype=np.uint64)
        self.found = np.zeros(len(order), dtype=np.int32)
        arrays = (self.holding, self.finishes, self.found)
        self.find_open = direct(_find_open, relaxation.network, *arrays, 0, 0)

    def first_open(self, network: Network, position: int) -> int:
        """The first position from this one whose set is unresolved, or else the number of sets."""
        started = perf_counter()
        count = self.find_open(network, self.holding, self.finishes, self.found, position, 1)
        first = self.found.item(0) if count else len(self.found)
        self._count(started, first - position, count)
        return first

    def all_open(self, network: Network, decided: int) -> list[int]:
        """The positions of the unresolved sets, when so many others were resolved by branching."""
        started, sets = perf_counter(), len(self.found)
        count = self.find_open(network, self.holding, self.finishes, self.found, 0, sets)
        self._count(started, sets - decided - count, count)
        return self.found[:count].tolist()

    def _count(self, started: float, skipped: int, kept: int) -> None:
        self.tally.calls += skipped + kept
        self.tally.pruned += skipped
        self.tally.seconds += perf_counter() - started


@step
def _resolved(network: Network, holding: np.ndarray, finishes: np.ndarray) -> np.uint64:
    for job in network.order:
        finishes[job] = 0
    while True:
        resolved, moved = np.uint64(0), False
        for job in network.order:
            starts = _ALL
            for arc in range(network.arcs.first[job], network.arcs.first[job + 1]):
                starts &= finishes[network.arcs.before[arc]]
            for choice in range(network.first_choice[job], network.first_choice[job + 1]):
                met = np.uint64(0)
                for k in range(network.first_member[choice], network.first_member[choice + 1]):
                    met |= finishes[network.member[k]]
                starts &= met
            resolved |= holding[job] & ~starts
            moved |= finishes[job] != starts & ~holding[job]
            finishes[job] = starts & ~holding[job]
        if not (moved and network.cyclic):
            return resolved


@kernel
def _find_open(
    network: Network,
    holding: np.ndarray,
    finishes: np.ndarray,
    found: np.ndarray,
    first: int,
    most: int,
) -> int:
    count = 0
    for word in range(first >> 6, len(holding)):
        unresolved = ~_resolved(network, holding[word], finishes)
        while unresolved:
            position = 64 * word + lowest_bit(unresolved)
            unresolved &= unresolved - ONE
            if count == most or position >= len(found):
                return count
            if position >= first:
                found[count] = position
                count += 1
        if count == most:
            break
    return count
