"""What our models for CP-SAT share: whole times, resources, and a run that can be stopped."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any

import numpy as np

from stochsched.instances.project import Project
from stochsched.stopping import OutOfTime, StoppingRule

_TICKS_IN_THE_LONGEST = 10_000
_POLL_SECONDS = 0.02


def in_ticks(times: np.ndarray, finest: int = _TICKS_IN_THE_LONGEST) -> tuple[np.ndarray, float]:
    """The times in ticks, whole if they share a unit, and the ticks in a unit of time.

    Otherwise the longest has `finest` ticks.
    """
    ticks_a_unit = _ticks_a_unit(np.unique(np.abs(times[times != 0])), finest)
    ticks = times * ticks_a_unit
    is_whole = np.isclose(ticks, ticks.round(), rtol=1e-12, atol=0)
    return np.where(is_whole, ticks.round(), ticks), ticks_a_unit


def _ticks_a_unit(times: np.ndarray, finest: int) -> float:
    """The coarsest grid that holds all these positive, ascending times, or else a fine one."""
    if not len(times):
        return 1.0
    ticks = 1
    for time in times.tolist():
        ratio = time / times[0]
        fraction = Fraction(ratio).limit_denominator(_TICKS_IN_THE_LONGEST)
        ticks = math.lcm(ticks, fraction.denominator)
        if not math.isclose(fraction, ratio, rel_tol=1e-13) or ticks * ratio > 1e9:
            return finest / float(times[-1])
    exact = ticks / float(times[0])
    return float(round(exact)) if math.isclose(exact, round(exact), rel_tol=1e-13) else exact


def add_resources(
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


def new_solver(stopping: StoppingRule, threads: int, seed: int, first_only: bool) -> Any:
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


def run_solver(
    solver: Any,
    model: Any,
    starts: list[Any],
    ticks_a_unit: float,
    stopping: StoppingRule,
    on_solution: Callable[[np.ndarray], object] | None,
    on_wait: Callable[[], object] | None,
) -> Any:
    """Solve in another thread, so that this one sees the clock and Ctrl-C. Conflicts are nodes."""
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
    stopping.count(math.ceil(min(solver.num_conflicts + 1, stopping.node_limit - stopping.nodes)))
    return running.result()
