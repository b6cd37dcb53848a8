"""A front: the states of one set of listed jobs, of which none dominates another.

A makespan is built from a state by maxima, minima and added durations. So if, in some scenario,
each time of state B is at least `lead` later than in state A, any continuation finishes at least
that much later after B, and this holds for a negative lead too. A *dominates* B if the leads
average zero or more.

Rounding turns many leads of zero into slightly negative ones. Such a state is dropped too, and the
other takes on the difference as a *debt*. No debt exceeds `most_debt`, which the bound allows for.
"""

import numpy as np

from stochsched.jit.kernels import routine, step
from stochsched.jit.lanes import LANES, lane_matrix, less, load, minimum, store
from stochsched.jit.reserves import reserve
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.linear_layers.model import LinearModel
from stochsched.solvers.exact.linear_layers.states import BOUND, FIRST_JOB, PATHS, mean_of

_STATE = np.dtype([(name, "i8") for name in ("size", "height", "work")] + [("most_debt", "f8")])
ORIGIN = np.dtype([("parent", "i4"), ("job", "i4"), ("bound", "f8"), ("debt", "f8")])
_ROWS_BETWEEN_TESTS = 4


class Front(Struct):
    """The first `size` of `slots` are in use, and the next is for a newcomer.

    Slot s has `height` rows of `times` from s · height on, and its jobs' means in `means[s]`.
    """

    state: np.ndarray
    slots: np.ndarray
    origins: np.ndarray
    times: np.ndarray
    means: np.ndarray
    leads: np.ndarray


def front_for(model: LinearModel, memory: int) -> Front:
    (jobs, width), dtype = model.durations.shape, model.durations.dtype
    slots = max(2, memory // ((FIRST_JOB + jobs) * width * dtype.itemsize))
    return Front(
        np.zeros(1, _STATE),
        np.arange(slots),
        np.zeros(slots, ORIGIN),
        reserve((slots * (FIRST_JOB + jobs), width), dtype),
        lane_matrix(slots, jobs, dtype),
        lane_matrix(1, width, dtype),
    )


@step
def _may_lead(front: Front, ahead: int, behind: int) -> bool:
    """The mean lead is at most that in any one row, which rules out most pairs."""
    least = -front.state[0].most_debt
    for row in range(0, front.state[0].height - FIRST_JOB, LANES):
        if less(load(front.means, behind, row) - load(front.means, ahead, row), least):
            return False
    return True


@routine
def _mean_lead(model: LinearModel, front: Front, pair: tuple, least: float) -> float:
    """Of the first slot over the second; or some value below `least`, if it is."""
    times, leads, height = front.times, front.leads, front.state[0].height
    ahead, behind, mean = pair[0] * height, pair[1] * height, 0.0
    # No continuation of the second ends before its bound, so that may stand for its paths.
    for column in range(0, times.shape[1], LANES):
        lead = load(times, behind + BOUND, column) - load(times, ahead + PATHS, column)
        store(leads, 0, column, lead)
    # The completions, which differ most, lie among the first rows.
    for first in range(FIRST_JOB, height + 1, _ROWS_BETWEEN_TESTS):
        for column in range(0, times.shape[1], LANES):
            lead = load(leads, 0, column)
            for row in range(first, min(first + _ROWS_BETWEEN_TESTS, height)):
                early = load(times, ahead + row, column)
                lead = minimum(lead, load(times, behind + row, column) - early)
            store(leads, 0, column, lead)
        front.state[0].work += _ROWS_BETWEEN_TESTS
        mean = mean_of(model, leads, 0)
        if mean < least:
            break
    return mean


@routine
def _note_means(model: LinearModel, front: Front, slot: int) -> None:
    height = front.state[0].height
    for row in range(FIRST_JOB, FIRST_JOB + front.means.shape[1]):
        mean = mean_of(model, front.times, slot * height + row) if row < height else 0.0
        front.means[slot, row - FIRST_JOB] = mean


@routine
def _dominates(model: LinearModel, front: Front, pair: tuple) -> bool:
    """Whether the first slot dominates the second. If so, it takes on the debt."""
    kept, dropped, most = front.origins[pair[0]], front.origins[pair[1]], front.state[0].most_debt
    mean = _mean_lead(model, front, pair, -most)
    if mean < max(dropped.debt - most, -most / 8):
        return False
    kept.bound, kept.debt = min(kept.bound, dropped.bound), max(kept.debt, dropped.debt - mean)
    return True


@routine
def admit(model: LinearModel, front: Front) -> None:
    """Keep the newcomer unless another state dominates it, and drop those that it dominates."""
    state, slots = front.state[0], front.slots
    new = slots[state.size]
    _note_means(model, front, new)
    state.work += state.size // 8
    for place in range(state.size):
        old = slots[place]
        if _may_lead(front, old, new) and _dominates(model, front, (old, new)):
            # A state that has dominated once is likely to again, so it moves forward.
            slots[place], slots[place // 4] = slots[place // 4], old
            return
    for place in range(state.size - 1, -1, -1):
        old = slots[place]
        if _may_lead(front, new, old) and _dominates(model, front, (new, old)):
            state.size -= 1
            slots[place], slots[state.size], slots[state.size + 1] = slots[state.size], new, old
    state.size += 1
