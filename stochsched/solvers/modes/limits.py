"""A first choice of modes within the non-renewable limits, or the proof that there is none."""

from typing import NamedTuple

import numpy as np

from stochsched.errors import quoted
from stochsched.instances.mode_table import ModeTable
from stochsched.solvers.cp_sat import ModeVariables, new_solver, run_solver
from stochsched.stopping import OutOfTime, StoppingRule, clock

_ROUNDS, _HALVINGS = 60, 10
_NO_LIMIT = 2**61


class Shortage(NamedTuple):
    cause: str


def first_choice(table: ModeTable, stopping: StoppingRule) -> np.ndarray | Shortage:
    """Raises `OutOfTime` if neither is known in time."""
    choice = _by_weights(table)
    if choice is None and (table.least(table.uses).sum(axis=0) <= table.limits).all():
        choice = _solved(table, table.limits, None, stopping)
    return _shortage(table, stopping) if choice is None else choice


def cheapest(table: ModeTable, prices: np.ndarray) -> np.ndarray:
    """Each job's usable mode of the lowest price."""
    ranked = np.lexsort((prices, ~table.usable, table.job))
    return ranked[np.searchsorted(table.job[ranked], np.arange(len(table.rows_of)))].astype(
        np.int32
    )


def _by_weights(table: ModeTable) -> np.ndarray | None:
    """The most frugal modes, with ever more weight on the resources that are exceeded."""
    weights = 1 / np.maximum(table.limits, 1)
    for _ in range(_ROUNDS):
        choice = cheapest(table, table.uses @ weights + 1e-12 * table.means)
        is_short = table.uses[choice].sum(axis=0) > table.limits
        if not is_short.any():
            return _quickened(table, table.uses @ weights, choice)
        weights *= 1 + 0.15 * is_short
    return None


def _quickened(table: ModeTable, prices: np.ndarray, frugal: np.ndarray) -> np.ndarray:
    """With as much weight on the time, beside these prices, as still keeps the limits."""
    times = table.means * (prices.sum() or 1.0) / (table.means.sum() or 1.0)
    best, low, high = frugal, 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        choice = cheapest(table, share * times + (1 - share) * prices)
        if (table.uses[choice].sum(axis=0) <= table.limits).all():
            best, low = choice, share
        else:
            high = share
    return best


def _solved(
    table: ModeTable, limits: np.ndarray, least_of: int | None, stopping: StoppingRule
) -> np.ndarray | None:
    """A choice within these limits, which uses the least of one resource. None if there is none."""
    with clock.stopped():
        from ortools.sat.python import cp_model
    modes = ModeVariables(model := cp_model.CpModel(), table.project, limits)
    if least_of is not None:
        model.minimize(modes.total(table.uses[:, least_of]))
    # A limit on nodes or on the gap is meant for the search that follows.
    solver = new_solver(StoppingRule(), 1, 0, False)
    solver.parameters.linearization_level = 1
    status = run_solver(solver, model, [], 1.0, stopping, None, None)
    if status == cp_model.INFEASIBLE:
        return None
    if status != cp_model.OPTIMAL:
        raise OutOfTime
    return modes.choice(map(solver.value, modes.chosen.values()))


def _shortage(table: ModeTable, stopping: StoppingRule) -> Shortage:
    """Each resource of which more would do by itself; or else amounts that would do together."""
    project, columns = table.project, np.arange(len(table.limits))
    names = list(project.nonrenewable)

    def needed(choice: np.ndarray, column: int) -> str:
        name = names[column]
        amount = table.amounts[choice, column].sum() + project.used_up[name]
        return f"{amount:.12g} of {quoted(name)} (the limit is {project.nonrenewable[name]:.12g})"

    cause, alone = "no choice of modes keeps the non-renewable limits.", []
    try:
        for column in columns.tolist():
            limits = np.where(columns == column, _NO_LIMIT, table.limits)
            if (choice := _solved(table, limits, column, stopping)) is not None:
                alone.append(needed(choice, column))
        if alone:
            return Shortage(f"{cause} The least that would do is {', or '.join(alone)}.")
        limits = np.full(len(columns), _NO_LIMIT)
        for column in columns.tolist():
            choice = _solved(table, limits, column, stopping)
            assert choice is not None
            limits[column] = max(table.limits[column], table.uses[choice, column].sum())
    except OutOfTime:
        return Shortage(f"{cause} There was no time to find the least that would do.")
    assert choice is not None
    together = (needed(choice, column) for column in np.flatnonzero(limits > table.limits).tolist())
    return Shortage(f"{cause} These would do, and no less of any one: {' and '.join(together)}.")
