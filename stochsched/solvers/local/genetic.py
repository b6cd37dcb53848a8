"""A genetic algorithm for known durations, with forward-backward improvement of every child.

A child competes only with its father, which keeps the population diverse. The population shrinks
as the budget runs out, so that it converges at the end, however long that is.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.graphs import joined
from stochsched.jit.kernels import kernel, step
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.moves import Moves, draw, moves_of, new_stamp, shift
from stochsched.solvers.local.planning import Planner, planner_of, schedule

_SECONDS_A_JOB = 1.2e-7
_JOBS_A_CALL = 15_000
_SURVIVORS = 4
_SIZE = 1.0
_SHIFTS = 3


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
) -> list[list[int]]:
    """The best schedules found, the best first, each as its jobs in the order of their starts.

    `on_better` is told of a new best schedule, as often as takes little of the budget.
    """
    project, jobs = budget.problem.project, len(durations)
    children = budget.expected_nodes(_SECONDS_A_JOB * jobs, 2) / budget.threads
    size = int(np.clip(_SIZE * children**0.5, _SURVIVORS, 1000))

    def work(generator: np.random.Generator) -> list[tuple[float, list[int]]]:
        planner, moves = planner_of(project, durations), moves_of(project, generator)
        orders = joined(seeds).reshape(-1, jobs)[np.arange(size) % len(seeds)]
        makespans, signatures = np.full(size, np.inf), np.zeros(size)
        population = _Population(orders, makespans, signatures, len(seeds), orders[0].copy())

        def by_start(member: int) -> tuple[float, list[int]]:
            population.child[:] = orders[member]
            _breed(planner, moves, population, size, 0, 0)
            budget.count(0, 1)
            return (planner.starts + durations).max(), project.order(planner.starts)

        alive, born, told, next_telling = size, 0, np.inf, 0.0
        while not budget.over:
            batch = budget.batch(_JOBS_A_CALL / jobs, 2)
            _breed(planner, moves, population, alive, born, batch)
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
    """Put a random stretch of the child's list into the mother's order."""
    jobs = len(child)
    one, two = draw(moves) % (jobs * 3 // 2) - jobs // 4, draw(moves) % (jobs * 3 // 2) - jobs // 4
    place, stamp = max(0, min(one, two)), new_stamp(moves)
    for chosen in range(place, min(jobs, max(one, two))):
        moves.marks[child[chosen]] = stamp
    for job in mother:
        if moves.marks[job] == stamp:
            child[place] = job
            place += 1


@kernel
def _breed(
    planner: Planner, moves: Moves, population: _Population, alive: int, born: int, children: int
) -> None:
    """Try so many children. With none, schedule the `child` as it is, and compile no more."""
    orders, makespans, signatures, seeds, child = population
    jobs = len(child)
    if children == 0:
        schedule(planner, moves, child, children)
    for number in range(born, born + children):
        father = number % alive
        for place in range(jobs):
            child[place] = orders[father, place]
        shifts = jobs if father >= seeds else 0
        if makespans[father] < np.inf:
            one, two = draw(moves) % alive, draw(moves) % alive
            _cross(moves, child, orders[one if makespans[one] < makespans[two] else two])
            shifts = 1 + draw(moves) % _SHIFTS
        for _ in range(shifts):
            shift(moves, child)
        makespan = 0.0
        for direction in range(2):
            makespan = schedule(planner, moves, child, direction * jobs)
        if makespan <= makespans[father]:
            signature, known = 0.0, False
            for job in range(jobs):
                signature += planner.starts[job] * np.sqrt(job + 2.0)
            for member in range(alive):
                known |= signatures[member] == signature
            if not known or makespans[father] == np.inf:
                makespans[father], signatures[father] = makespan, signature
                for place in range(jobs):
                    orders[father, place] = child[place]
