"""The shortest schedule for known durations, by CP-SAT."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.policies.feasibility.distances import distances_of
from stochsched.stopping import OutOfTime, StoppingRule, clock

_TICKS_IN_THE_LONGEST = 10_000
_POLL_SECONDS = 0.02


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
    solver = _solver(stopping, threads, seed, first_only)
    status = _run(solver, model, starts, grid.ticks_a_unit, stopping, on_solution, on_wait)
    stopping.count(math.ceil(min(solver.num_conflicts + 1, stopping.node_limit - stopping.nodes)))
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
    ticks_a_unit = _ticks_a_unit(np.unique(np.abs(times[times != 0])))
    ticks = times * ticks_a_unit
    ticks = np.where(np.isclose(ticks, ticks.round(), rtol=1e-12, atol=0), ticks.round(), ticks)
    whole = np.floor(ticks) if relaxed else np.ceil(ticks)
    sizes, lengths = (part.astype(int).tolist() for part in np.split(whole, [len(durations)]))
    arcs = list(zip(distances.tail.tolist(), distances.head.tolist(), lengths, strict=True))
    return _Grid(ticks_a_unit, sizes, arcs, float(np.abs(whole - ticks).sum() / ticks_a_unit))


def _ticks_a_unit(times: np.ndarray) -> float:
    """The coarsest grid that holds all these positive, ascending times, or else a fine one."""
    if not len(times):
        return 1.0
    ticks = 1
    for time in times.tolist():
        ratio = time / times[0]
        fraction = Fraction(ratio).limit_denominator(_TICKS_IN_THE_LONGEST)
        ticks = math.lcm(ticks, fraction.denominator)
        if not math.isclose(fraction, ratio, rel_tol=1e-13) or ticks * ratio > 1e9:
            return _TICKS_IN_THE_LONGEST / float(times[-1])
    exact = ticks / float(times[0])
    return float(round(exact)) if math.isclose(exact, round(exact), rel_tol=1e-13) else exact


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
    _add_resources(model, project, starts, grid.sizes, stopping)
    model.minimize(makespan)
    if hint is not None:
        for start, time in zip(starts, hint.tolist(), strict=True):
            model.add_hint(start, round(time * grid.ticks_a_unit))
    return model, starts


def _add_resources(
    model: Any, project: Project, starts: list[Any], sizes: list[int], stopping: StoppingRule
) -> None:
    interval = model.new_fixed_size_interval_var
    spans = [interval(start, size, "") for start, size in zip(starts, sizes, strict=True)]
    demands, capacities = project.resources
    for column, capacity in zip(demands.T, capacities.tolist(), strict=True):
        users = np.flatnonzero(column).tolist()
        lasting = [job for job in users if sizes[job]]
        units = column[lasting].tolist()
        if capacity == 1 and max(units, default=1) == 1:
            model.add_no_overlap([spans[job] for job in lasting])
        else:
            model.add_cumulative([spans[job] for job in lasting], units, capacity)
        # CP-SAT lets a job of no length pass. It needs room among the jobs that span its instant.
        instants = [job for job in users if not sizes[job]]
        insides = [interval(starts[job] + 1, sizes[job] - 1, "") for job in lasting if instants]
        for job in instants:
            stopping.check()
            point = interval(starts[job], 1, "")
            model.add_cumulative([*insides, point], [*units, int(column[job])], capacity)


def _solver(stopping: StoppingRule, threads: int, seed: int, first_only: bool) -> Any:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    parameters.random_seed = seed % 2**31
    parameters.relative_gap_limit = stopping.gap
    parameters.stop_after_first_solution = first_only
    parameters.linearization_level = 0
    parameters.num_workers = threads
    if stopping.node_limit < math.inf:
        parameters.num_workers = 1
        parameters.max_number_of_conflicts = math.ceil(stopping.node_limit - stopping.nodes)
    return solver


def _run(
    solver: Any,
    model: Any,
    starts: list[Any],
    ticks_a_unit: float,
    stopping: StoppingRule,
    on_solution: Callable[[np.ndarray], object] | None,
    on_wait: Callable[[], object] | None,
) -> Any:
    """Solve in another thread, so that this one sees the clock and Ctrl-C."""
    from ortools.sat.python import cp_model

    news: queue.SimpleQueue[list[int] | None] = queue.SimpleQueue()

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            news.put([self.value(start) for start in starts])

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model, Reporter() if on_solution else None)
        running.add_done_callback(lambda _: news.put(None))
        try:
            while True:
                stopping.check()
                if on_wait:
                    on_wait()
                try:
                    ticks = news.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                if ticks is None or on_solution is None:
                    break
                on_solution(np.array(ticks) / ticks_a_unit)
        except OutOfTime:
            pass
        finally:
            # A request that comes before the search has begun is lost, so it is repeated.
            while not running.done():
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    waiting = [news.get() for _ in range(news.qsize())]
    if on_solution and (unreported := [ticks for ticks in waiting if ticks]):
        on_solution(np.array(unreported[-1]) / ticks_a_unit)
    return running.result()
