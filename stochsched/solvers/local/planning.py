"""Schedules for known durations: the serial scheme, forwards and backwards.

The use of resources is a linked list of the times at which it changes, so durations need not be
whole. All resources are packed into a few words, in fields that each have a guard bit on top: a
job fits if subtracting its demands clears no guard.
"""

from typing import NamedTuple

import numpy as np

from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.jit.kernels import routine, step
from stochsched.solvers.local.moves import Moves, neighbour_rows


class Planner(NamedTuple):
    """`durations` and `demands` have a row a mode, and each job takes the row of its `choice`.

    For each entry of `Moves`, `gap` is the least time from the completion to the start: the arc's
    `delay`, less the duration of its `anchor` if it counts from that job's start.
    """

    durations: np.ndarray
    choice: np.ndarray
    gap: np.ndarray
    delay: np.ndarray
    anchor: np.ndarray
    overlaps: bool
    demands: np.ndarray
    capacities: np.ndarray
    guards: np.ndarray
    time: np.ndarray
    following: np.ndarray
    free: np.ndarray
    bucket: np.ndarray
    starts: np.ndarray
    end: np.ndarray
    next_in_bucket: np.ndarray


def planner_of(project: Project, durations: np.ndarray) -> Planner:
    demands, capacities, guards = _packed(
        table_of(project).side_by_side if project.has_choices else project
    )
    # A job that takes no time still needs its resources, which a sliver of time makes sure of.
    sliver = 2.0 ** np.floor(np.log2(durations.max(initial=0.0) or 1.0) - 30)
    durations = np.where(demands.any(axis=1), np.maximum(durations, sliver), durations)
    arcs = [project.arcs[job][place] for row in neighbour_rows(project) for _, job, place in row]
    jobs, points = len(project.jobs), 2 * len(project.jobs) + 2
    delay = np.array([arc.delay for arc in arcs], dtype=float)
    anchor = np.array([arc.before if arc.from_start else -1 for arc in arcs], dtype=np.int32)
    gap = delay - (anchor >= 0) * durations[anchor]
    return Planner(
        durations=durations,
        choice=np.arange(jobs, dtype=np.int32),
        gap=gap,
        delay=delay,
        anchor=anchor,
        overlaps=bool((anchor >= 0).any()),
        demands=demands,
        capacities=capacities,
        guards=guards,
        time=np.zeros(points),
        following=np.zeros(points, dtype=np.uint32),
        free=np.zeros((points, len(guards)), dtype=np.uint64),
        bucket=np.zeros(points, dtype=np.int32),
        starts=np.zeros(jobs),
        end=np.zeros(jobs, dtype=np.uint32),
        next_in_bucket=np.zeros(jobs, dtype=np.int32),
    )


def _packed(project: Project) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    demands, capacities = project.resources
    words, full, guards, used = [np.zeros(len(demands), dtype=np.uint64)], [0], [0], 0
    for column, capacity in zip(demands.T, capacities.tolist(), strict=True):
        width = capacity.bit_length() + 1
        if used + width > 64:
            words.append(np.zeros_like(words[0]))
            full, guards, used = [*full, 0], [*guards, 0], 0
        words[-1] |= column.astype(np.uint64) << np.uint64(used)
        guards[-1] |= 1 << used + width - 1
        full[-1] |= capacity << used | guards[-1]
        used += width
    return np.column_stack(words), np.array(full, np.uint64), np.array(guards, np.uint64)


@step
def _split(planner: Planner, point: int, time: float, new: int) -> np.uint32:
    planner.time[new], planner.bucket[new] = time, -1
    planner.following[new], planner.following[point] = planner.following[point], new
    planner.free[new, 0] = planner.free[point, 0]
    for word in range(1, len(planner.guards)):
        planner.free[new, word] = planner.free[point, word]
    return np.uint32(new)


@step
def _fits_beyond_first_word(planner: Planner, row: int, point: int) -> bool:
    for word in range(1, len(planner.guards)):
        if ~(planner.free[point, word] - planner.demands[row, word]) & planner.guards[word]:
            return False
    return True


@step
def _ready(planner: Planner, moves: Moves, row: int) -> tuple[float, np.uint32]:
    """When a job's arcs let it start, and the last point of the list up to then."""
    time, ready, point, latest = planner.time, 0.0, np.uint32(0), 0.0
    for entry in range(moves.first[row], moves.first[row + 1]):
        end = planner.end[moves.other[entry]]
        ready = max(ready, time[end] + planner.gap[entry])
        later = (time[end] > latest) & (planner.gap[entry] >= 0)
        point, latest = end if later else point, time[end] if later else latest
    while time[planner.following[point]] <= ready:
        point = planner.following[point]
    return ready, point


@step
def _reverse(planner: Planner, moves: Moves, order: np.ndarray, first_row: int) -> None:
    """Sort the jobs by falling completion, as far as their arcs allow."""
    end = planner.end
    if planner.overlaps:
        for job in order:
            for entry in range(moves.first[first_row + job], moves.first[first_row + job + 1]):
                if planner.time[end[moves.other[entry]]] > planner.time[end[job]]:
                    end[job] = end[moves.other[entry]]
    for place in range(len(order) - 1, -1, -1):
        job = np.uint32(order[place])
        planner.next_in_bucket[job], planner.bucket[end[job]] = planner.bucket[end[job]], job
    point, place = np.uint32(0), len(order)
    while place:
        member = planner.bucket[point]
        while member >= 0:
            place -= 1
            order[place], member = member, planner.next_in_bucket[member]
        point = planner.following[point]


@routine
def schedule(planner: Planner, moves: Moves, order: np.ndarray, first_row: int) -> float:
    """Put each job of the list into the first gap that it fits, and return the makespan.

    With `first_row` 0 time runs forwards; with the number of jobs, backwards. The list is replaced
    by the one for a pass in the other direction.
    """
    time, following, free = planner.time, planner.following, planner.free
    time[0], time[1], following[0], planner.bucket[0] = 0.0, np.inf, 1, -1
    for word in range(len(planner.guards)):
        free[0, word] = planner.capacities[word]
    has_modes = len(planner.durations) > len(order)
    for entry in range(len(planner.gap) * (planner.overlaps and has_modes)):
        anchor = planner.anchor[entry]
        if anchor >= 0:
            planner.gap[entry] = planner.delay[entry] - planner.durations[planner.choice[anchor]]
    points, makespan, guard, wide = 2, 0.0, planner.guards[0], len(planner.guards) > 1
    for listed in order:
        job = np.uint32(listed)
        row = np.uint32(planner.choice[job])
        ready, first = _ready(planner, moves, first_row + job)
        if time[first] < ready:
            first, points = _split(planner, first, ready, points), points + 1
        length, demand = planner.durations[row], planner.demands[row, 0]
        last = beyond = first
        while time[beyond] < time[first] + length:
            fits = ~(free[beyond, 0] - demand) & guard == 0
            if wide and fits:
                fits = _fits_beyond_first_word(planner, row, beyond)
            last, beyond = beyond, following[beyond]
            first = first if fits else beyond
        completion = time[first] + length
        if time[beyond] > completion:
            beyond, points = _split(planner, last, completion, points), points + 1
        planner.starts[job], planner.end[job] = time[first], beyond
        makespan = max(makespan, completion)
        while first != beyond:
            free[first, 0] -= demand
            if wide:
                for word in range(1, len(planner.guards)):
                    free[first, word] -= planner.demands[row, word]
            first = following[first]
    _reverse(planner, moves, order, first_row)
    return makespan
