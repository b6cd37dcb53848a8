"""The steps that simulated annealing shares among the classes: propose, race and settle.

A policy is a row of *genes*: a list of the jobs, and then any *variations*, which are zero where
nothing is varied. A candidate is simulated on 16 scenarios at a time, and drops out of the race
as soon as it is clearly too much worse than the current policy.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.jit.kernels import kernel, routine, step
from stochsched.jit.lanes import LANES, lane_matrix, load, maximum, store, total, zeros
from stochsched.objectives.compiled import Goal, goal_value
from stochsched.simulation.calendar_tables import CalendarTables, in_project_time
from stochsched.simulation.fast_paths.steps import copy_row
from stochsched.solvers.local.moves import Moves, draw, shift

# The energy is the objective times `scale`, plus a pull of the mean; a candidate may raise it by
# `allowance`. `loss`, `squares` and `weight` sum up the race so far. A call of the kernel ends at
# `last_node` or `last_block`. A candidate may be `exempt` from the race, or have `added` a
# variation.
STATE = np.dtype(
    [(name, "f8") for name in ("temperature", "scale", "energy", "best_value", "best_energy")]
    + [(name, "f8") for name in ("allowance", "loss", "squares", "weight")]
    + [(name, "i8") for name in ("nodes", "blocks", "last_node", "last_block")]
    + [(name, "?") for name in ("exempt", "added", "judged_outside")],
    align=True,
)

# A candidate drops out when it trails by this many standard errors.
_CONFIDENCE = 1.2
# The mean's part in the energy of other objectives, which may be flat over wide ranges.
_PULL_OF_THE_MEAN = 0.2


class Walk(NamedTuple):
    """One thread's walk: three policies' genes, and the makespans of two of them.

    A simulator leaves the makespans of each block of scenarios in `block`. Where `costs` has
    columns, its rows are the jobs' weights and due times, and costs take the makespans' place.
    If lists are `given`, they are the candidates, and their makespans are left in `measures`.
    """

    moves: Moves
    goal: Goal
    state: np.ndarray
    candidate: np.ndarray
    current: np.ndarray
    best: np.ndarray
    candidate_makespans: np.ndarray
    current_makespans: np.ndarray
    block: np.ndarray
    costs: np.ndarray
    given: np.ndarray
    measures: np.ndarray


def new_walk(moves: Moves, goal: Goal, genes: int, costs: np.ndarray) -> Walk:
    width, none = goal.weights.shape[1], (np.zeros((0, genes), np.int32), lane_matrix(0, LANES))
    makespans = [lane_matrix(1, size) for size in (width, width, LANES)]
    rows = np.zeros((3, genes), dtype=np.int32)
    return Walk._make([moves, goal, np.zeros(1, STATE), *rows, *makespans, costs, *none])


@step
def copy_genes(source: np.ndarray, target: np.ndarray) -> None:
    for gene in range(len(source)):
        target[gene] = source[gene]


@step
def next_candidate(walk: Walk) -> bool:
    """Return False if this call of the kernel has done its share.

    At an infinite temperature the candidate is the one that was put there, and it is accepted.
    Otherwise it is a copy of the current genes, for the caller to change.
    """
    moves, state = walk.moves, walk.state[0]
    if state.nodes >= state.last_node or state.blocks >= state.last_block:
        return False
    state.nodes += 1
    state.added = False
    state.loss = state.squares = state.weight = 0
    # The race goes by the mean, so some candidates are spared it under other objectives.
    state.exempt = state.scale > 0 and draw(moves) % 8 == 0
    state.allowance = -state.temperature * np.log((draw(moves) + 0.5) / 2**30)
    if state.temperature < np.inf:
        copy_genes(walk.current, walk.candidate)
    elif len(walk.given):
        copy_genes(walk.given[state.nodes - 1], walk.candidate)
    return True


@routine
def propose(walk: Walk) -> bool:
    """Make the `next_candidate`, with a change to its list or to a variation."""
    moves, genes, state = walk.moves, walk.candidate, walk.state[0]
    if not next_candidate(walk):
        return False
    if state.temperature == np.inf:
        return True
    jobs = len(moves.marks)
    for _ in range(1 + (draw(moves) % 4 == 0)):
        if len(genes) > jobs and draw(moves) % 3 == 0:
            gene = jobs + draw(moves) % (len(genes) - jobs)
            if genes[gene] and draw(moves) % 4:
                genes[gene] = 0
            else:
                genes[gene] = draw(moves) & draw(moves)
                state.added = True
        else:
            shift(moves, genes)
    return True


@step
def measured(
    costs: np.ndarray, tables: CalendarTables | None, ends: np.ndarray, column: int, makespan: Any
) -> Any:
    """The makespans of 16 scenarios in project time, or their weighted costs if there are any."""
    if not costs.shape[1]:
        return in_project_time(tables, makespan)
    cost = zeros(ends)
    for job in range(costs.shape[1]):
        if costs[0, job]:
            delay = maximum(in_project_time(tables, load(ends, job, column)) - costs[1, job], 0)
            cost = cost + delay * costs[0, job]
    return cost


@step
def measure_block(walk: Walk, tables: CalendarTables | None, completions: np.ndarray) -> None:
    """Put the measure in the place of the block's makespans."""
    store(walk.block, 0, 0, measured(walk.costs, tables, completions, 0, load(walk.block, 0, 0)))


@step
def drops_out(walk: Walk, block: int) -> bool:
    """Take in the makespans of one more block."""
    state, column = walk.state[0], block * LANES
    makespans, weights = load(walk.block, 0, 0), load(walk.goal.weights, 0, column)
    store(walk.candidate_makespans, 0, column, makespans)
    losses = (makespans - load(walk.current_makespans, 0, column)) * weights
    state.loss += total(losses)
    state.squares += total(losses * losses)
    state.weight += total(weights)
    state.blocks += 1
    unseen = 1 - state.weight / walk.goal.total_weight
    if state.exempt or column + LANES == walk.candidate_makespans.shape[1]:
        return False
    doubt = _CONFIDENCE * np.sqrt(state.squares * max(unseen, 0.0))
    return state.loss - doubt > state.allowance * state.weight


@kernel
def settle(walk: Walk, value: float) -> None:
    """Accept or reject a candidate that finished the race with this objective."""
    _settle(walk, value)


@step
def _settle(walk: Walk, value: float) -> None:
    state, energy = walk.state[0], value
    if state.scale > 0:
        mean = 0.0
        for column in range(walk.candidate_makespans.shape[1]):
            mean += walk.candidate_makespans[0, column] * walk.goal.weights[0, column]
        energy = state.scale * value + _PULL_OF_THE_MEAN * mean / walk.goal.total_weight
    if value < state.best_value or (value == state.best_value and energy < state.best_energy):
        state.best_value, state.best_energy = value, energy
        copy_genes(walk.candidate, walk.best)
    idle_variation = state.added and energy == state.energy
    if energy <= state.energy + state.allowance and not idle_variation:
        state.energy = energy
        copy_genes(walk.candidate, walk.current)
        copy_row(walk.current_makespans, 0, walk.candidate_makespans, 0)


@routine
def needs_judging(walk: Walk) -> bool:
    """Settle a candidate that finished the race, unless only Python knows the objective."""
    if len(walk.given):
        copy_row(walk.measures, walk.state[0].nodes - 1, walk.candidate_makespans, 0)
        return False
    if walk.state[0].judged_outside:
        return True
    _settle(walk, goal_value(walk.goal, walk.candidate_makespans, np.int64(0)))
    return False
