"""A genetic algorithm for known durations, with forward-backward improvement of every child.

A child competes only with its father, which keeps the population diverse. The population shrinks
as the budget runs out, so that it converges at the end, however long that is. Where jobs have
modes, a member's genes are its list and then its choice of modes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.graphs import joined
from stochsched.jit.kernels import kernel, step
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.mode_moves import (
    ModeMoves,
    charge_of,
    for_one_thread,
    repair,
    spend,
    tally,
    vary,
)
from stochsched.solvers.local.moves import Moves, draw, moves_of, new_stamp, shift
from stochsched.solvers.local.planning import Planner, planner_of, schedule

_SECONDS_A_JOB = 1.2e-7
_JOBS_A_CALL = 15_000
_SURVIVORS = 4
_SIZE = 1.0
_SHIFTS = 3
_TRIES_TO_SPEND = 4


class _Population(NamedTuple):
    """`signatures` tell schedules apart. The first `seeds` members start as they were given."""

    orders: np.ndarray
    makespans: np.ndarray
    signatures: np.ndarray
    seeds: int
    child: np.ndarray


def evolve(
    budget: Budget,
    durations: np.ndarray,
    seeds: Sequence[Sequence[int]],
    on_better: Callable[[list[int]], object] | None = None,
    modes: ModeMoves | None = None,
) -> list[list[int]]:
    """The best schedules found, the best first, each as its jobs in the order of their starts.

    `on_better` is told of a new best schedule, as often as takes little of the budget.
    With `modes`, the durations are by mode, and each seed and schedule has its choice appended.
    """
    project, jobs = budget.problem.project, len(budget.problem.project.jobs)
    children = budget.expected_nodes(_SECONDS_A_JOB * jobs, 2) / budget.threads
    size = int(np.clip(_SIZE * children**0.5, _SURVIVORS, 1000))

    def work(generator: np.random.Generator) -> list[tuple[float, list[int]]]:
        planner, moves = planner_of(project, durations), moves_of(project, generator)
        own = modes and for_one_thread(modes)
        orders = joined(seeds).reshape(len(seeds), -1)[np.arange(size) % len(seeds)]
        makespans, signatures, child = np.full(size, np.inf), np.zeros(size), orders[0].copy()
        population = _Population(orders, makespans, signatures, len(seeds), child)
        planner = planner._replace(choice=child[jobs:]) if own else planner

        def by_start(member: int) -> tuple[float, list[int]]:
            child[:] = orders[member]
            _breed(planner, moves, own, population, size, 0, 0)
            budget.count(0, 1)
            ends = planner.starts + durations[planner.choice]
            charge = own.charges[planner.choice].sum() if own else 0.0
            return ends.max() + charge, project.order(planner.starts) + child[jobs:].tolist()

        alive, born, told, next_telling = size, 0, np.inf, 0.0
        while not budget.over:
            batch = budget.batch(_JOBS_A_CALL / jobs, 2)
            _breed(planner, moves, own, population, alive, born, batch)
            born += batch
            budget.count(batch, 2 * batch)
            if born >= size and (fewer := max(_SURVIVORS, int(size * (1 - budget.spent)))) < alive:
                ranking = np.argsort(makespans[:alive], kind="stable")
                for array in (orders, makespans, signatures):
                    array[:alive] = array[ranking]
                alive = fewer
            if on_better and makespans.min() < told and budget.spent >= next_telling:
                told, before = makespans.min(), budget.spent
                on_better(by_start(int(makespans.argmin()))[1])
                next_telling = before + max(0.02, 20 * (budget.spent - before))
        return [by_start(member) for member in np.argsort(makespans, kind="stable")[:_SURVIVORS]]

    return [order for _, order in sorted(e for best in budget.on_every_thread(work) for e in best)]


@step
def _cross(moves: Moves, child: np.ndarray, mother: np.ndarray) -> None:
    """Put a random stretch of the child's list into the mother's order, and into her modes."""
    jobs = len(moves.marks)
    one, two = draw(moves) % (jobs * 3 // 2) - jobs // 4, draw(moves) % (jobs * 3 // 2) - jobs // 4
    place, stamp = max(0, min(one, two)), new_stamp(moves)
    for chosen in range(place, min(jobs, max(one, two))):
        moves.marks[child[chosen]] = stamp
    for job in mother[:jobs]:
        if moves.marks[job] == stamp:
            child[place] = job
            place += 1
            if len(child) > jobs:
                child[jobs + job] = mother[jobs + job]


@step
def _mutate_modes(
    moves: Moves, modes: ModeMoves | None, child: np.ndarray, father: np.ndarray, changes: int
) -> None:
    """Keep the limits, if need be with the father's modes."""
    if modes is None:
        return
    jobs, spared = len(moves.marks), -1
    choice = child[jobs:]
    tally(modes, choice)
    for _ in range(changes):
        spared = vary(modes, moves, choice)
    if not repair(modes, moves, choice, spared):
        for job in range(jobs):
            choice[job] = father[jobs + job]
        tally(modes, choice)
    spend(modes, moves, choice, spared, np.int64(_TRIES_TO_SPEND))


@kernel
def _breed(
    planner: Planner,
    moves: Moves,
    modes: ModeMoves | None,
    population: _Population,
    alive: int,
    born: int,
    children: int,
) -> None:
    """Try so many children. With none, schedule the `child` as it is, and compile no more."""
    orders, makespans, signatures, seeds, child = population
    jobs = len(moves.marks)
    order = child[:jobs]
    if children == 0:
        schedule(planner, moves, order, children)
    for number in range(born, born + children):
        father = number % alive
        for place in range(len(child)):
            child[place] = orders[father, place]
        shifts = jobs if father >= seeds else 0
        changes = shifts // 8
        if makespans[father] < np.inf:
            one, two = draw(moves) % alive, draw(moves) % alive
            _cross(moves, child, orders[one if makespans[one] < makespans[two] else two])
            shifts = 1 + draw(moves) % _SHIFTS
            changes = _SHIFTS - shifts
        for _ in range(shifts):
            shift(moves, order)
        _mutate_modes(moves, modes, child, orders[father], changes)
        makespan = 0.0
        for direction in range(2):
            makespan = schedule(planner, moves, order, direction * jobs)
        makespan += charge_of(modes, planner.choice)
        if makespan <= makespans[father]:
            signature, known = 0.0, False
            for job in range(jobs):
                signature += planner.starts[job] * np.sqrt(planner.choice[job] + 2.0)
            for member in range(alive):
                known |= signatures[member] == signature
            if not known or makespans[father] == np.inf:
                makespans[father], signatures[father] = makespan, signature
                for place in range(len(child)):
                    orders[father, place] = child[place]
