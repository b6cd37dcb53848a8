"""Random changes to a list of jobs that keep each job behind those that it waits for."""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.graphs import joined, offsets
from stochsched.instances.project import Project
from stochsched.jit.draws import random_word
from stochsched.jit.kernels import routine, step


class Moves(NamedTuple):
    """Row j lists the jobs that job j waits for, and row `jobs` + j those that wait for it.

    Row r is `other[first[r] : first[r + 1]]`. The rest is one thread's scratch.
    """

    first: np.ndarray
    other: np.ndarray
    marks: np.ndarray
    dragged: np.ndarray
    random_state: np.ndarray
    stamp: np.ndarray


def neighbour_rows(project: Project) -> list[list[tuple[int, int, int]]]:
    """The rows of `Moves`. Each entry is the other job, and the job and place of their arc."""
    jobs = len(project.jobs)
    rows: list[list[tuple[int, int, int]]] = [[] for _ in range(2 * jobs)]
    for job, arcs in enumerate(project.arcs):
        for place, arc in enumerate(arcs):
            rows[job].append((arc.before, job, place))
            rows[jobs + arc.before].append((job, job, place))
    return rows


def moves_of(project: Project, generator: np.random.Generator, free: bool = False) -> Moves:
    """If the list is `free`, it need not follow the project's arcs."""
    jobs = len(project.jobs)
    rows = [[]] * (2 * jobs) if free else neighbour_rows(project)
    return Moves(
        offsets(rows).astype(np.uint32),
        joined([entry[0] for entry in row] for row in rows).astype(np.uint32),
        np.zeros(jobs, dtype=np.uint64),
        np.zeros(jobs, dtype=np.int32),
        np.array([generator.integers(2**63)], dtype=np.uint64),
        np.zeros(1, dtype=np.uint64),
    )


@step
def draw(moves: Moves) -> Any:
    """Thirty random bits."""
    return np.int64(random_word(moves.random_state) >> np.uint64(34))


@step
def new_stamp(moves: Moves) -> np.uint64:
    """A value that none of the `marks` has yet."""
    moves.stamp[0] += np.uint64(1)
    return moves.stamp[0]


@routine
def shift(moves: Moves, order: np.ndarray) -> None:
    """Move a random job, mostly not far."""
    jobs = len(moves.marks)
    source = draw(moves) % jobs
    distance = 1 + draw(moves) % (1 + draw(moves) % min(jobs, 24 + jobs // 4))
    stride = draw(moves) % 2 * 2 - 1
    if not 0 <= source + stride < jobs:
        stride = -stride
    move(moves, order, source, max(0, min(jobs - 1, source + stride * distance)))


@routine
def move(moves: Moves, order: np.ndarray, source: int, target: int) -> None:
    """Move the job at one place to another, and drag along the jobs that may not be passed."""
    jobs, stride = len(moves.marks), 1 if target > source else -1
    stamp, filled, count = new_stamp(moves), source, 0
    moves.marks[order[source]] = stamp
    for place in range(source, target + stride, stride):
        job = order[place]
        if moves.marks[job] == stamp:
            moves.dragged[count] = job
            count += 1
            row = job + jobs * (stride > 0)
            for entry in range(moves.first[row], moves.first[row + 1]):
                moves.marks[moves.other[entry]] = stamp
        else:
            order[filled] = job
            filled += stride
    for place in range(count):
        order[filled + stride * place] = moves.dragged[place]
