"""What our models for CP-SAT share: whole times, modes, resources, and a stoppable run."""

import math
import queue
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any

import numpy as np

from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.stopping import OutOfTime, StoppingRule

_TICKS_IN_THE_LONGEST = 10_000
_POLL_SECONDS = 0.02
_FOREVER = 2**46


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


class ModeVariables:
    """Each job's choice of a mode, within the non-renewable limits. Without modes, there is none.

    `project` has the resources with a row a mode, and `chosen` a variable for each row in question.
    """

    def __init__(self, model: Any, project: Project, limits: np.ndarray | None = None) -> None:
        self.model, self.project, self.chosen = model, project, dict[int, Any]()
        self.options = [[job] for job in range(len(project.jobs))]
        if not project.has_choices:
            return
        table = table_of(project)
        self.project, self.options = table.side_by_side, table.options
        for rows in (rows for rows in self.options if rows[1:]):
            self.chosen.update((row, model.new_bool_var("")) for row in rows)
            model.add_exactly_one(self.chosen[row] for row in rows)
        most = table.limits if limits is None else limits
        for uses, limit in zip(table.uses.T, most.tolist(), strict=True):
            model.add(self.total(uses) <= limit)

    def total(self, values: np.ndarray) -> Any:
        """The sum of these whole numbers over the rows that are chosen."""
        from ortools.sat.python.cp_model import LinearExpr

        fixed = sum(int(values[rows[0]]) for rows in self.options if not rows[1:])
        weights = values[list(self.chosen)].tolist()
        return LinearExpr.weighted_sum(list(self.chosen.values()), weights) + fixed

    def of_jobs(self, values: Sequence[int]) -> list[Any]:
        """From a whole number a row to one a job: a variable, where its modes differ."""
        from ortools.sat.python.cp_model import Domain

        found: list[Any] = []
        for rows in self.options:
            if len(own := sorted({values[row] for row in rows})) == 1:
                found.append(own[0])
                continue
            found.append(self.model.new_int_var_from_domain(Domain.from_values(own), ""))
            for row in rows:
                self.model.add(found[-1] == values[row]).only_enforce_if(self.chosen[row])
        return found

    def choice(self, values: Iterable[float]) -> np.ndarray:
        """From a solution's values of the `chosen` variables."""
        taken = {row for row, value in zip(self.chosen, values, strict=True) if value}
        rows = (next((row for row in own if row in taken), own[0]) for own in self.options)
        return np.fromiter(rows, np.int32)


def span_of(model: Any, start: Any, size: Any) -> Any:
    if isinstance(size, int):
        return model.new_fixed_size_interval_var(start, size, "")
    return model.new_interval_var(start, size, model.new_int_var(0, _FOREVER, ""), "")


def add_resources(
    modes: ModeVariables, starts: list[Any], sizes: list[Any], stopping: StoppingRule
) -> None:
    model = modes.model
    spans = [span_of(model, start, size) for start, size in zip(starts, sizes, strict=True)]
    demands, capacities = modes.project.resources
    for column, capacity in zip(demands.T, capacities.tolist(), strict=True):
        held = modes.of_jobs(column.tolist())
        users = [job for job, units in enumerate(held) if not _is(units, 0)]
        lasting = [job for job in users if not _is(sizes[job], 0)]
        units = [held[job] for job in lasting]
        if capacity == 1 and all(_is(own, 1) for own in units):
            model.add_no_overlap([spans[job] for job in lasting])
        else:
            model.add_cumulative([spans[job] for job in lasting], units, capacity)
        # CP-SAT lets a job of no length pass. It needs room among the jobs that span its instant.
        instants = [job for job in users if _is(sizes[job], 0)]
        spanning = [job for job in lasting if instants and isinstance(sizes[job], int)]
        insides = [span_of(model, starts[job] + 1, sizes[job] - 1) for job in spanning]
        for job in instants:
            stopping.check()
            needs = [held[other] for other in (*spanning, job)]
            model.add_cumulative([*insides, span_of(model, starts[job], 1)], needs, capacity)


def _is(amount: Any, number: int) -> bool:
    return isinstance(amount, int) and amount == number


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
