"""CP-SAT's model: each job's start on each level, and an order of two jobs in each forbidden set.

It needs only some of the sets, since its bound then holds all the more. Times that share no unit
are rounded down, for the same reason.
"""

import math
from collections.abc import Callable, Iterable
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import flags_of, from_integers
from stochsched.objectives.guarantees.budgeted import Levels
from stochsched.simulation.conditions import finished_before
from stochsched.solvers.cp_sat import (
    ModeVariables,
    add_resources,
    in_ticks,
    new_solver,
    run_solver,
    span_of,
)
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule, clock

# Along a path of a hundred jobs, the rounding then stays within the tolerance of a proof.
_FINEST = 10_000_000
_CLIQUES, _FILLED = 3, 0.88


class Solution(NamedTuple):
    """The `starts` as jobs × levels, and each job's row in the `choice` of modes."""

    starts: np.ndarray
    choice: np.ndarray


class _Schedule(NamedTuple):
    """Each job's start on each level, and its duration if it stays on its level or overruns."""

    starts: list[list[Any]]
    nominal: list[Any]
    longest: list[Any]
    may_overrun: list[bool]


class LevelModel:
    """`nominal` and `longest` are the durations as the model has them, with a row a mode.

    A set has rows too, and is forbidden only if all their modes are chosen.
    """

    def __init__(self, project: Project, levels: Levels, ceiling: float, stopping: StoppingRule):
        with clock.stopped():
            from ortools.sat.python import cp_model
        rows, count = levels.starts.shape
        ticks, self._unit = in_ticks(np.concatenate([*levels[:2], project.arc_table[2]]), _FINEST)
        nominal, longest, self._lags = np.split(ticks.astype(int), [rows, 2 * rows])
        self._is_exact = not (ticks % 1).any()
        self.nominal, self.longest = nominal / self._unit, longest / self._unit
        self._model, self._project = cp_model.CpModel(), project
        self._modes = ModeVariables(self._model, project)
        self._job = {row: job for job, own in enumerate(self._modes.options) for row in own}
        self._orders: dict[tuple[int, int], Any] = {}
        self._sets: set[frozenset[int]] = set()
        self._horizon = math.ceil(ceiling * self._unit)
        self._makespan = self._model.new_int_var(0, self._horizon, "")
        self._model.minimize(self._makespan)
        self._cliques = [] if project.has_choices else _heavy_cliques(project, nominal)
        self._schedules = [self._schedule(nominal, longest, count, stopping)]
        # No level sees resources and overruns together. Where jobs that exclude each other fill
        # most of the time, one scenario in which the longest of them overrun repays its rows.
        for clique in self._cliques[:1] if count > 1 else ():
            stressed, late = nominal.copy(), sorted(clique, key=(nominal - longest).__getitem__)
            stressed[late[: count - 1]] = longest[late[: count - 1]]
            if stressed[clique].sum() >= _FILLED * self._horizon:
                self._schedules.append(self._schedule(stressed, stressed, 1, stopping))

    def _schedule(
        self, nominal: np.ndarray, longest: np.ndarray, count: int, stopping: StoppingRule
    ) -> _Schedule:
        model, (after, before, _, from_start) = self._model, self._project.arc_table
        modes, options = self._modes, self._modes.options
        starts = [[model.new_int_var(0, self._horizon, "") for _ in range(count)] for _ in options]
        sizes = (modes.of_jobs(times.tolist()) for times in (nominal, longest))
        own = _Schedule._make(
            [starts, *sizes, [any(longest[rows] > nominal[rows]) for rows in options]]
        )
        arcs = zip(after, before, self._lags.tolist(), from_start, strict=True)
        for job, other, lag, is_start in arcs:
            stopping.check()
            if is_start:
                for late, early in zip(starts[job], starts[other], strict=True):
                    model.add(late >= early + lag)
            else:
                self._follow(own, other, starts[job], lag)
        for job in range(len(starts)):
            self._follow(own, job, [self._makespan] * count)
        # The starts on any level keep the waits for the nominal durations, and so the capacities.
        for level in {0, count - 1}:
            times = [job[level] for job in starts]
            add_resources(modes, times, own.nominal, stopping)
            for clique in self._cliques:
                model.add_no_overlap(
                    [span_of(model, times[job], own.nominal[job]) for job in clique]
                )
        return own

    def _follow(self, schedule: _Schedule, job: int, times: list[Any], lag: int = 0) -> list[Any]:
        """Keep a time on each level after the job's end."""
        starts, nominal, longest = (
            schedule.starts[job],
            schedule.nominal[job],
            schedule.longest[job],
        )
        rows = [late >= own + (nominal + lag) for late, own in zip(times, starts, strict=True)]
        pairs = zip(times[1:], starts, strict=False) if schedule.may_overrun[job] else ()
        return list(
            map(self._model.add, rows + [late >= own + (longest + lag) for late, own in pairs])
        )

    def separate(self, sets: Iterable[list[int]], stopping: StoppingRule) -> bool:
        """Let some job of each set end before another starts. Return whether any set was new."""
        known, chosen = len(self._sets), self._modes.chosen
        for members in sets:
            stopping.check()
            if frozenset(members) not in self._sets:
                self._sets.add(frozenset(members))
                pairs = permutations((self._job[row] for row in members), 2)
                others = [~chosen[row] for row in members if row in chosen]
                self._model.add_bool_or([*(self._order(*pair) for pair in pairs), *others])
        return len(self._sets) > known

    def _order(self, first: int, second: int) -> Any:
        if (first, second) not in self._orders:
            self._orders[first, second] = chosen = self._model.new_bool_var("")
            for own in self._schedules:
                for row in self._follow(own, first, own.starts[second]):
                    row.only_enforce_if(chosen)
            if (reverse := self._orders.get((second, first))) is not None:
                self._model.add_bool_or([~chosen, ~reverse])
        return self._orders[first, second]

    def rounded_up(self, bound: float) -> float:
        """A worst makespan is a whole number of ticks, unless the times were rounded."""
        return math.ceil(bound * self._unit - 1e-9) / self._unit if self._is_exact else bound

    def solve(
        self,
        problem: Problem,
        stopping: StoppingRule,
        first_only: bool,
        on_solution: Callable[[Solution], object],
    ) -> None:
        """Raise the bound, and hand on better solutions than the incumbent's."""
        from ortools.sat.python import cp_model

        incumbent, unit, starts = problem.incumbent, self._unit, self._schedules[0].starts
        most = math.ceil(problem.cutoff * unit) - 1
        least = math.floor(self.rounded_up(incumbent.valid_bound or 0.0) * unit + 1e-9)
        self._model.add_linear_constraint(self._makespan, min(least, most), most)
        solver = new_solver(stopping, problem.threads, problem.seed, first_only)
        _tune(solver.parameters)
        times = [start for own in starts for start in own]

        def take(values: np.ndarray) -> None:
            own, chosen = np.split(values, [len(times)])
            on_solution(Solution(own.reshape(len(starts), -1), self._modes.choice(chosen)))

        wanted = [*times, *self._modes.chosen.values()]
        status = run_solver(solver, self._model, wanted, unit, stopping, take, incumbent.tick)
        bound = most + 1 if status == cp_model.INFEASIBLE else solver.best_objective_bound
        incumbent.raise_bound(min(bound, most + 1) / unit)


def _heavy_cliques(project: Project, lengths: np.ndarray) -> list[list[int]]:
    """Long sets of jobs of which no two can run together, the longest first."""
    (demands, capacities), jobs = project.resources, len(lengths)
    earlier = flags_of(from_integers(finished_before(project), jobs), jobs)
    apart = earlier | earlier.T | (demands[:, None] + demands > capacities).any(axis=2)
    np.fill_diagonal(apart, False)
    found = set()
    for first in np.flatnonzero(lengths):
        clique, fitting = [int(first)], apart[first] & (lengths > 0)
        while fitting.any():
            # A job is worth its own length, and that of the jobs which it leaves to choose from.
            clique.append(int((fitting * (lengths + apart @ (fitting * lengths))).argmax()))
            fitting = fitting & apart[clique[-1]]
        found.add(tuple(sorted(clique)))
    return sorted(map(list, sorted(found)), key=lambda one: -lengths[one].sum())[:_CLIQUES]


def _tune(parameters: Any) -> None:
    """Thousands of conditional precedences make these steps cost more than they gain."""
    parameters.cp_model_presolve = parameters.use_sat_inprocessing = False
    parameters.new_linear_propagation = parameters.use_precedences_in_disjunctive_constraint = False
    parameters.auto_detect_greater_than_at_least_one_of = False
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
