"""Random changes to a choice of modes that keep the non-renewable limits.

Prices from the linear program in `bounds/mixed_modes.py` make good changes likelier. They rule none
out, since the program does not see how jobs fit together.
"""

from typing import NamedTuple

import numpy as np

from stochsched.bounds.mixed_modes import Prices, loads_of
from stochsched.instances.graphs import joined, offsets
from stochsched.instances.mode_table import ModeTable
from stochsched.instances.project import Project
from stochsched.jit.kernels import kernel, routine, step
from stochsched.solvers.local.moves import Moves, draw, moves_of

# The program's prices are extreme: most are zero. So this share of the weight is spread evenly.
_EVEN = 0.3
# A repair takes the best of so many changes at a time, and gives up if they often hold none.
_COMPARED, _FAILURES = 8, 5


class ModeMoves(NamedTuple):
    """Job j has the rows `option[first[j] : first[j + 1]]` of the `ModeTable`.

    The `choosing` jobs have several. A mode has one price for the `time` that it takes and holds
    resources for, and one for what it has `used`. `scales` make excesses comparable. Its `charges`
    add to the makespan. What is `left` of each limit is one thread's scratch.
    """

    first: np.ndarray
    option: np.ndarray
    choosing: np.ndarray
    uses: np.ndarray
    limits: np.ndarray
    scales: np.ndarray
    time: np.ndarray
    used: np.ndarray
    charges: np.ndarray
    left: np.ndarray


def mode_moves_of(
    table: ModeTable, means: np.ndarray, prices: Prices | None, charges: np.ndarray | None = None
) -> ModeMoves:
    charges = np.zeros(len(means)) if charges is None else charges
    loads, jobs = loads_of(table), len(table.rows_of)
    typical = means[[rows[0] for rows in table.options]]
    width = max(1.0, typical.sum() / (table.project.tails(typical).max(initial=0.0) or 1.0))
    path, work = np.full(jobs, 0.5 / width), 0.5 * loads.sum(axis=1) / max(1, loads.shape[1])
    scales, used = 1 / np.maximum(table.uses.max(axis=0, initial=0), 1), np.zeros(len(means))
    if prices:
        path = _EVEN * path + (1 - _EVEN) * prices.path
        work, used = _EVEN * work + (1 - _EVEN) * prices.work, prices.used - charges
    return ModeMoves(
        offsets(table.options),
        joined(table.options),
        np.flatnonzero([len(rows) > 1 for rows in table.options]),
        np.array(table.uses),
        np.array(table.limits),
        scales,
        (path[table.job] + work) * means + charges,
        used,
        charges,
        np.zeros(len(scales), dtype=np.int64),
    )


def for_one_thread(modes: ModeMoves) -> ModeMoves:
    return modes._replace(left=modes.left.copy())


@step
def tally(modes: ModeMoves, choice: np.ndarray) -> None:
    """Work out what is `left`, which the other steps then keep up to date."""
    for resource in range(len(modes.left)):
        left = modes.limits[resource]
        for row in choice:
            left -= modes.uses[row, resource]
        modes.left[resource] = left


@step
def charge_of(modes: ModeMoves | None, choice: np.ndarray) -> float:
    if modes is None:
        return 0.0
    total = 0.0
    for job in modes.choosing:
        total += modes.charges[choice[job]]
    return total


@step
def switch(modes: ModeMoves, choice: np.ndarray, job: int, row: int) -> None:
    for resource in range(len(modes.left)):
        modes.left[resource] += modes.uses[choice[job], resource] - modes.uses[row, resource]
    choice[job] = row


@step
def excess_with(modes: ModeMoves, old: int, new: int) -> float:
    """By how much the limits would be exceeded with one row in place of another."""
    excess = 0.0
    for resource in range(len(modes.left)):
        more = modes.uses[new, resource] - modes.uses[old, resource]
        excess += max(0, more - modes.left[resource]) * modes.scales[resource]
    return excess


@step
def _other_mode(modes: ModeMoves, moves: Moves, choice: np.ndarray) -> tuple[int, int]:
    job = modes.choosing[draw(moves) * len(modes.choosing) >> 30]
    first, last = modes.first[job], modes.first[job + 1] - 1
    row = modes.option[first + (draw(moves) * (last - first) >> 30)]
    return job, modes.option[last] if row == choice[job] else row


@routine
def vary(modes: ModeMoves, moves: Moves, choice: np.ndarray) -> int:
    """Change one job's mode, at times the cheaper of two, whatever the limits. Return that job."""
    best, best_job, best_row = np.inf, 0, 0
    for _ in range(1 + draw(moves) % 2):
        job, row = _other_mode(modes, moves, choice)
        old = choice[job]
        rise = modes.time[row] + modes.used[row] - modes.time[old] - modes.used[old]
        if rise < best:
            best, best_job, best_row = rise, job, row
    switch(modes, choice, best_job, best_row)
    return best_job


@routine
def repair(modes: ModeMoves, moves: Moves, choice: np.ndarray, spared: int) -> bool:
    """Change other modes until the limits hold, each time the cheapest of a few. It may fail."""
    failures, excess = 0, excess_with(modes, 0, 0)
    while excess > 0 and failures < _FAILURES:
        best, best_job, best_row = np.inf, -1, 0
        for _ in range(_COMPARED):
            job, row = _other_mode(modes, moves, choice)
            gain = excess - excess_with(modes, choice[job], row)
            if gain > 0 and job != spared:
                price = (modes.time[row] - modes.time[choice[job]]) / gain
                if price < best:
                    best, best_job, best_row = price, job, row
        if best_job >= 0:
            switch(modes, choice, best_job, best_row)
        failures += best_job < 0
        excess = excess_with(modes, 0, 0)
    return excess == 0


@routine
def spend(modes: ModeMoves, moves: Moves, choice: np.ndarray, spared: int, tries: int) -> None:
    """Let a few jobs take quicker modes, where what is left allows it."""
    for _ in range(tries):
        job, row = _other_mode(modes, moves, choice)
        is_quicker = modes.time[row] < modes.time[choice[job]]
        if is_quicker and job != spared and excess_with(modes, choice[job], row) == 0:
            switch(modes, choice, job, row)


def repaired(modes: ModeMoves, generator: np.random.Generator, choice: np.ndarray) -> bool:
    """`repair`, for Python."""
    return bool(len(modes.choosing)) and _repair_all(
        modes, moves_of(Project([]), generator), choice
    )


@kernel
def _repair_all(modes: ModeMoves, moves: Moves, choice: np.ndarray) -> bool:
    tally(modes, choice)
    return repair(modes, moves, choice, np.int64(-1))
