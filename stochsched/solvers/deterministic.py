"""The shortest schedule for known durations, by CP-SAT."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.policies.feasibility.distances import distances_of
from stochsched.solvers.cp_sat import ModeVariables, add_resources, in_ticks, new_solver, run_solver
from stochsched.stopping import OutOfTime, StoppingRule, clock


class Answer(NamedTuple):
    """The best `starts` found, if any, with their makespan, and a valid bound on the least one.

    `finished`: the search ended by itself. `infeasible`: it proved that there is no schedule.
    `choice` has each job's row of the `ModeTable`.
    """

    starts: np.ndarray | None = None
    makespan: float = math.inf
    lower_bound: float = 0.0
    finished: bool = False
    infeasible: bool = False
    choice: np.ndarray | None = None


class _Grid(NamedTuple):
    """The problem in whole ticks. `rounding` is the sum of all that was rounded away, as a time.

    A distance has a tail, a head, a length, and maybe a job whose size counts so many times more.
    """

    ticks_a_unit: float
    sizes: list[int]
    distances: list[tuple[int, int, int, int, int]]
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
    below: float = math.inf,
    on_solution: Callable[[np.ndarray], object] | None = None,
    on_wait: Callable[[], object] | None = None,
) -> Answer:
    """Minimise the makespan under the project's precedences, lags and resources.

    A node is a conflict, and a node limit means one thread. `hint` gives starts to begin from.
    `on_solution` gets each better schedule's starts, and `on_wait` is called many times a second,
    both in the caller's thread. Where jobs have modes, the durations are by mode. Only schedules
    that end `below` that time are looked for.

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
        modes, starts = _model(project, grid, hint, below, stopping)
    except OutOfTime:
        return Answer()
    solver = new_solver(stopping, threads, seed, first_only)
    status = run_solver(
        solver, modes.model, starts, grid.ticks_a_unit, stopping, on_solution, on_wait
    )
    if status == cp_model.INFEASIBLE:
        if below < math.inf:
            return Answer(lower_bound=below if relaxed or not grid.rounding else 0.0, finished=True)
        if relaxed or not grid.rounding:
            return Answer(lower_bound=math.inf, finished=True, infeasible=True)
        proof = solve_deterministic(project, durations, stopping, relaxed=True, first_only=True)
        return proof if proof.infeasible else Answer(finished=proof.starts is not None)
    bound = min(below, solver.best_objective_bound / grid.ticks_a_unit)
    if grid.rounding and not relaxed:
        # With maximum lags, the least rounding can rule out the best schedule.
        bound = 0.0 if project.has_maximum_lags else bound - grid.rounding
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(lower_bound=max(0.0, bound))
    found = np.array([solver.value(start) for start in starts]) / grid.ticks_a_unit
    choice = modes.choice(map(solver.value, modes.chosen.values()))
    makespan = float((found + durations[choice]).max())
    bound = min(max(0.0, bound), makespan)
    return Answer(found, makespan, bound, status == cp_model.OPTIMAL, choice=choice)


def _grid(project: Project, durations: np.ndarray, relaxed: bool) -> _Grid:
    distances = distances_of(project)
    varies = np.array([len(project.modes.get(id, ())) > 1 for id in project.ids])[distances.owner]
    lengths = np.where(varies, distances.delay, distances.lengths(durations))
    ticks, ticks_a_unit = in_ticks(np.concatenate([durations, lengths]).astype(float))
    whole = np.floor(ticks) if relaxed else np.ceil(ticks)
    # A size that is subtracted has been rounded the other way.
    against = varies & (distances.stretch < 0) & (ticks[: len(durations)] % 1).any()
    whole[len(durations) :] += against * (-1 if relaxed else 1)
    sizes, lengths = np.split(whole.astype(int), [len(durations)])
    columns = (*distances[:2], lengths, distances.owner, (varies * distances.stretch).astype(int))
    arcs = list(zip(*(column.tolist() for column in columns), strict=True))
    rounding = float(np.abs(whole - ticks).sum() / ticks_a_unit)
    return _Grid(ticks_a_unit, sizes.tolist(), arcs, rounding)


def _model(
    project: Project, grid: _Grid, hint: np.ndarray | None, below: float, stopping: StoppingRule
) -> tuple[ModeVariables, list[Any]]:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    modes = ModeVariables(model, project)
    sizes = modes.of_jobs(grid.sizes)
    longest = [max(grid.sizes[row] for row in rows) for rows in modes.options]
    reach = list(longest)
    for tail, _, length, owner, times in grid.distances:
        reach[tail] = max(reach[tail], length + max(0, times) * longest[owner])
    starts = [model.new_int_var(0, sum(reach), "") for _ in reach]
    makespan = model.new_int_var(0, sum(reach), "")
    if below < math.inf:
        model.add(makespan < math.ceil(below * grid.ticks_a_unit * (1 - 1e-12)))
    for tail, head, length, owner, times in grid.distances:
        stopping.check()
        model.add(starts[head] >= starts[tail] + length + (times * sizes[owner] if times else 0))
    for start, size in zip(starts, sizes, strict=True):
        model.add(makespan >= start + size)
    add_resources(modes, starts, sizes, stopping)
    model.minimize(makespan)
    if hint is not None:
        for start, time in zip(starts, hint.tolist(), strict=True):
            model.add_hint(start, round(time * grid.ticks_a_unit))
    return modes, starts
