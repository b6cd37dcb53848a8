"""Priority lists with modes as genes: any list, and then each job's row of the `ModeTable`.

The simulator is laid out once, for the project with all modes side by side. A candidate gives each
job the needs and the calendar of its mode. The further modes are in no list, and never start.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from stochsched.instances.mode_table import ModeTable
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import LANES, WIDE, cast_like, lane_matrix, load, maximum, store, zeros
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.calendar_tables import CalendarTables
from stochsched.simulation.fast_paths.lane_state import ALL, LaneRun, lane_run, take_up
from stochsched.simulation.fast_paths.priority_lanes import reset, run_lanes
from stochsched.simulation.fast_paths.tasks import packing_of, tasks_of
from stochsched.solvers.local.mode_moves import (
    ModeMoves,
    charge_of,
    for_one_thread,
    repair,
    spend,
    tally,
    vary,
)
from stochsched.solvers.local.moves import draw, shift
from stochsched.solvers.local.walk import (
    Walk,
    copy_genes,
    drops_out,
    measure_block,
    needs_judging,
    next_candidate,
)

# With more jobs, too few candidates are tried to spare any for the list.
_MOST_JOBS_FOR_SHIFTS = 300
_TRIES_TO_SPEND = 8


class _ModeRun(NamedTuple):
    """`states` and `calendars` are those of the modes. `ends` has the jobs' in one block."""

    run: LaneRun
    modes: ModeMoves
    states: np.ndarray
    calendars: np.ndarray
    everywhere: np.ndarray
    durations: np.ndarray
    ends: np.ndarray


class ModeLists:
    free = True
    jobs_a_call = 12_000

    def __init__(self, table: ModeTable, modes: ModeMoves) -> None:
        self.table, self.modes, self.variations = table, modes, len(table.rows_of)
        self.scenarios = WIDE * int(np.clip(800 // self.variations, 2, 16))

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        project, calendars = self.table.side_by_side, np.zeros(0, dtype=np.int32)
        tasks = tasks_of(project)
        if tasks.calendars:
            calendars = tasks.calendars.of_job.copy()
            tasks = tasks._replace(calendars=tasks.calendars._replace(of_job=calendars.copy()))
        # Hours since the start, under calendars, are too large for single precision.
        dtype = np.float64 if tasks.calendars else np.float32
        run, jobs = lane_run(tasks, packing_of(project, 32), dtype), self.variations
        model = _ModeRun(
            run,
            for_one_thread(self.modes),
            run.state.copy(),
            calendars,
            np.full(jobs, ALL),
            padded(durations, dtype),
            lane_matrix(jobs, LANES),
        )
        return partial(walk_mode_lists, model)

    def policy(self, genes: np.ndarray) -> ResourceBasedPolicy:
        order, choice = np.split(genes, 2)
        policy = ResourceBasedPolicy.from_numbers(self.table.project, order)
        return policy.with_modes(self.table.modes_of(choice))


@step
def _change(model: _ModeRun, walk: Walk) -> None:
    moves, jobs = walk.moves, len(model.ends)
    if jobs <= _MOST_JOBS_FOR_SHIFTS and draw(moves) % 3 == 0:
        shift(moves, walk.candidate)
        return
    choice = walk.candidate[jobs:]
    tally(model.modes, choice)
    job = vary(model.modes, moves, choice)
    if repair(model.modes, moves, choice, job):
        spend(model.modes, moves, choice, job, draw(moves) % 2 * _TRIES_TO_SPEND)
    else:
        copy_genes(walk.current, walk.candidate)
        shift(moves, walk.candidate)


@step
def _take_calendar(tables: CalendarTables | None, job: int, numbers: np.ndarray, row: int) -> None:
    if tables is not None:
        tables.of_job[job] = numbers[row]


@step
def _drops_out(model: _ModeRun, walk: Walk, choice: np.ndarray, first: int) -> bool:
    """Simulate 64 scenarios, or those that are left."""
    run, jobs = model.run, len(choice)
    count = min(WIDE, model.durations.shape[1] - first)
    for job in range(jobs):
        for lane in range(0, WIDE, LANES):
            lengths = load(model.durations, choice[job], first + lane % count)
            store(run.lengths, 0, WIDE * job + lane, lengths)
    reset(run, 0.0)
    run_lanes(run, np.int64(0), jobs, ALL)
    is_out = False
    for lane in range(0, count, LANES):
        makespan = zeros(model.ends)
        for job in range(jobs):
            ends = cast_like(model.ends, load(run.ends, 0, WIDE * job + lane))
            makespan = maximum(makespan, ends)
            store(model.ends, job, 0, ends)
        store(walk.block, 0, 0, makespan)
        measure_block(walk, run.tasks.calendars, model.ends)
        store(walk.block, 0, 0, load(walk.block, 0, 0) + charge_of(model.modes, choice))
        is_out = drops_out(walk, (first + lane) // LANES)
    return is_out


@kernel
def walk_mode_lists(model: _ModeRun, walk: Walk) -> bool:
    run, jobs = model.run, len(model.ends)
    order, choice = walk.candidate[:jobs], walk.candidate[jobs:]
    while next_candidate(walk):
        if walk.state[0].temperature < np.inf:
            _change(model, walk)
        for job in range(jobs):
            own, mode = run.state[job], model.states[choice[job]]
            own.required, own.taken = mode.required, mode.taken
            own.needs[0], own.needs[1] = mode.needs[0], mode.needs[1]
            _take_calendar(run.tasks.calendars, job, model.calendars, choice[job])
        take_up(run, order, model.everywhere, model.everywhere)
        for first in range(0, model.durations.shape[1], WIDE):
            if _drops_out(model, walk, choice, first):
                break
        else:
            if needs_judging(walk):
                return True
    return False
