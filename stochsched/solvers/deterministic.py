"""The shortest schedule for known durations, by CP-SAT."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.policies.feasibility.distances import distances_of
from stochsched.solvers.cp_sat import add_resources, in_ticks, new_solver, run_solver
from stochsched.stopping import OutOfTime, StoppingRule, clock


class Answer(NamedTuple):
    """The best `starts` found, if any, with their makespan, and a valid bound on the least one.

    `finished`: the search ended by itself. `infeasible`: it proved that there is no schedule.
    """

    starts: np.ndarray | None = None
    makespan: float = math.inf
    lower_bound: float = 0.0
    finished: bool = False
    infeasible: bool = False


class _Grid(NamedTuple):
    """The problem in whole ticks. `rounding` is the sum of all that was rounded away, as a time."""

    ticks_a_unit: float
    sizes: list[int]
    distances: list[tuple[int, int, int]]
    rounding: float


def solve_deterministic(
    project: Project,
    durations: np.ndarray,
    stopping: StoppingRule,
    *,
    threads: int = 1,
    seed: int = 0,
    hint: np.ndarray | None = None,
    relaxed: bool = False,
    first_only: bool = False,
    on_solution: Callable[[np.ndarray], object] | None = None,
    on_wait: Callable[[], object] | None = None,
) -> Answer:
    """Minimise the makespan under the project's precedences, lags and resources.

    A node is a conflict, and a node limit means one thread. `hint` gives starts to begin from.
    `on_solution` gets each better schedule's starts, and `on_wait` is called many times a second,
    both in the caller's thread.

    Times that share no unit are rounded to a ten-thousandth of the longest. They are rounded up,
    so that schedules are feasible, and the bound gives way. If `relaxed`, they are rounded down:
    the bound is then tighter, but jobs may overlap by that much.
    """
    if not project.jobs:
        return Answer(np.zeros(0), 0.0, 0.0, finished=True)
    if stopping.reached():
        return Answer()
    with clock.stopped():
        from ortools.sat.python import cp_model
    grid = _grid(project, durations, relaxed)
    try:
        model, starts = _model(project, grid, hint, stopping)
    except OutOfTime:
        return Answer()
    solver = new_solver(stopping, threads, seed, first_only)
    status = run_solver(solver, model, starts, grid.ticks_a_unit, stopping, on_solution, on_wait)
    if status == cp_model.INFEASIBLE:
        if relaxed or not grid.rounding:
            return Answer(lower_bound=math.inf, finished=True, infeasible=True)
        proof = solve_deterministic(project, durations, stopping, relaxed=True, first_only=True)
        return proof if proof.infeasible else Answer(finished=proof.starts is not None)
    bound = solver.best_objective_bound / grid.ticks_a_unit
    if grid.rounding and not relaxed:
        # With maximum lags, the least rounding can rule out the best schedule.
        bound = 0.0 if project.has_maximum_lags else bound - grid.rounding
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(lower_bound=max(0.0, bound))
    found = np.array([solver.value(start) for start in starts]) / grid.ticks_a_unit
    makespan = float((found + durations).max())
    return Answer(found, makespan, min(max(0.0, bound), makespan), status == cp_model.OPTIMAL)


def _grid(project: Project, durations: np.ndarray, relaxed: bool) -> _Grid:
    distances = distances_of(project)
    times = np.concatenate([durations, distances.lengths(durations)]).astype(float)
    ticks, ticks_a_unit = in_ticks(times)
    whole = np.floor(ticks) if relaxed else np.ceil(ticks)
    sizes, lengths = (part.astype(int).tolist() for part in np.split(whole, [len(durations)]))
    arcs = list(zip(distances.tail.tolist(), distances.head.tolist(), lengths, strict=True))
    return _Grid(ticks_a_unit, sizes, arcs, float(np.abs(whole - ticks).sum() / ticks_a_unit))


def _model(
    project: Project, grid: _Grid, hint: np.ndarray | None, stopping: StoppingRule
) -> tuple[Any, list[Any]]:
    from ortools.sat.python import cp_model

    reach = list(grid.sizes)
    for tail, _, length in grid.distances:
        reach[tail] = max(reach[tail], length)
    model = cp_model.CpModel()
    starts = [model.new_int_var(0, sum(reach), "") for _ in reach]
    makespan = model.new_int_var(0, sum(reach), "")
    for tail, head, length in grid.distances:
        stopping.check()
        model.add(starts[head] >= starts[tail] + length)
    for start, size in zip(starts, grid.sizes, strict=True):
        model.add(makespan >= start + size)
    add_resources(model, project, starts, grid.sizes, stopping)
    model.minimize(makespan)
    if hint is not None:
        for start, time in zip(starts, hint.tolist(), strict=True):
            model.add_hint(start, round(time * grid.ticks_a_unit))
    return model, starts
