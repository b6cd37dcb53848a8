"""Simulating the linear policy of a list on a sample, without writing out all its conditions.

Only the forbidden sets whose jobs are unfinished together in some scenario are met. They are few,
even where the project has millions.
"""

from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import empty_sets, within
from stochsched.jit.kernels import routine, search_kernel, step
from stochsched.jit.lanes import LANES, WIDE, lane_matrix, less, load, maximum, store, zeros
from stochsched.simulation.fast_paths.conflicts import (
    EXHAUSTED,
    FORBIDDEN,
    Conflicts,
    advance,
    begin,
    extend,
    make_minimal,
    new_conflicts,
)
from stochsched.simulation.fast_paths.network import Arcs
from stochsched.simulation.fast_paths.steps import LaneTimes, first_completion, ready_time, run_job

# A job whose sets take more work than this, about a fifth of a second, is given up.
WORK_A_JOB = 100_000_000
_MOST_CONDITIONS = 2**16


class Binding(NamedTuple):
    """The first `size[0]` rows are the conditions that held a job back."""

    size: np.ndarray
    jobs: np.ndarray
    for_any: np.ndarray


def new_binding(jobs: int, room: int = _MOST_CONDITIONS) -> Binding:
    return Binding(np.zeros(1, np.int64), np.zeros(room, np.int32), empty_sets(room, jobs))


class ListTimes(NamedTuple):
    """The times are lane matrices. `starts` has no rows unless a lag may count from one."""

    conflicts: Conflicts
    durations: np.ndarray
    starts: np.ndarray
    completions: np.ndarray
    binding: Binding


def new_list_times(project: Project, durations: np.ndarray) -> ListTimes:
    jobs, width = durations.shape
    starts = lane_matrix(jobs if project.lags else 0, width, durations.dtype)
    completions = lane_matrix(jobs, width, durations.dtype)
    return ListTimes(new_conflicts(project), durations, starts, completions, new_binding(jobs))


@step
def _unfinished(times: ListTimes, job: int, row: int, other: int, first: int) -> np.uint64:
    """Of 64 scenarios from `first`, those in which the other job ends after this one starts."""
    completions, bits = times.completions, np.uint64(0)
    for column in range(first, min(first + WIDE, completions.shape[1]), LANES):
        end = load(completions, other, column) + load(times.durations, job, column)
        bits |= less(load(completions, row, column), end) << np.uint64(column - first)
    return bits


@step
def _wait(times: ListTimes, job: int, row: int, first: int, own: int) -> None:
    """Let the job wait for one of the set at hand, and note that unless it is among `own:`."""
    conflicts, durations, _, completions, binding = times
    new, members = binding.size[0], conflicts.members
    size = make_minimal(conflicts, binding.for_any, new)
    for column in range(first, min(first + WIDE, completions.shape[1]), LANES):
        ready = first_completion(zeros(completions), completions, members, (0, size), column)
        end = ready + load(durations, job, column)
        store(completions, row, column, maximum(end, load(completions, row, column)))
    for other in conflicts.candidates[0, : conflicts.levels[0].count]:
        if conflicts.unfinished[other]:
            conflicts.unfinished[other] = _unfinished(times, job, row, other, first)
    for depth in range(conflicts.state[0].depth):
        level = conflicts.levels[depth]
        conflicts.levels[depth + 1].scenarios = level.scenarios & conflicts.unfinished[level.taken]
    conflicts.state[0].work -= 8 * conflicts.levels[0].count + new - own
    is_new = new + 1 < len(binding.jobs)
    for condition in range(own, new):
        is_new &= not within(binding.for_any, condition, binding.for_any, new)
    binding.jobs[new] = job
    binding.size[0] += is_new


@routine
def wait_for_earlier(times: ListTimes, job: int, row: int, earlier: np.ndarray) -> bool:
    """Raise the job's completions in `row` to what its place after the `earlier` jobs demands.

    Return False if that was given up.
    """
    conflicts, own = times.conflicts, times.binding.size[0]
    state = conflicts.state[0]
    least_work = state.work - WORK_A_JOB
    for first in range(0, times.completions.shape[1], WIDE):
        state.work -= 4 * len(earlier)
        for other in earlier:
            conflicts.unfinished[other] = _unfinished(times, job, row, other, first)
        for resource in range(len(conflicts.capacities)):
            begin(conflicts, job, resource, earlier)
            while True:
                verdict = advance(conflicts)
                if verdict == EXHAUSTED:
                    break
                if state.work < least_work:
                    return False
                if verdict == FORBIDDEN:
                    _wait(times, job, row, first, own)
                else:
                    extend(conflicts)
    return True


@search_kernel
def simulate_list(times: ListTimes, arcs: Arcs, order: np.ndarray, place: int) -> int:
    """Simulate from this place on until the work is spent. Return the next, or -1 on giving up."""
    completions = times.completions
    lanes = LaneTimes(times.durations, times.starts, completions, completions[:0])
    while place < len(order) and times.conflicts.state[0].work > 0:
        job = np.int64(order[place])
        for column in range(0, completions.shape[1], LANES):
            start = ready_time(zeros(completions), arcs, job, column, lanes)
            run_job(arcs, lanes, job, column, start)
        if not wait_for_earlier(times, job, job, order[:place]):
            return -1
        for column in range(0, completions.shape[1] if len(times.starts) else 0, LANES):
            start = load(completions, job, column) - load(times.durations, job, column)
            store(times.starts, job, column, start)
        place += 1
    return place
