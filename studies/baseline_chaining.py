"""The textbook chaining of one schedule, as a baseline for the local search."""

import heapq
from collections.abc import Iterator

import numpy as np

from stochsched.instances.project import Project
from stochsched.policies.chaining.unit_chains import without_implied
from stochsched.simulation.conditions import Condition


class _Holders:
    """The jobs that last held the units of one resource."""

    def __init__(self, capacity: int) -> None:
        self.unused = capacity
        self.units: dict[int, int] = {}
        self.members = 0
        self.by_completion: list[tuple[float, int]] = []

    def take(self, missing: int, finished: int) -> Iterator[int]:
        """Yield the jobs that give up units, beginning with those among the bits of `finished`."""
        while missing:
            if known := self.members & finished:
                holder = known.bit_length() - 1
            elif self.unused:
                taken = min(missing, self.unused)
                missing, self.unused = missing - taken, self.unused - taken
                continue
            else:
                while (holder := self.by_completion[0][1]) not in self.units:
                    heapq.heappop(self.by_completion)
            taken = min(missing, self.units[holder])
            missing -= taken
            self.units[holder] -= taken
            if not self.units[holder]:
                del self.units[holder]
                self.members ^= 1 << holder
            yield holder

    def give(self, job: int, units: int, completion: float) -> None:
        self.units[job] = units
        self.members |= 1 << job
        heapq.heappush(self.by_completion, (completion, job))


def chain(project: Project, starts: np.ndarray, completions: np.ndarray) -> list[Condition]:
    """Hand each job its units from jobs that have finished by its start in the schedule.

    It takes them first from jobs that precede it anyway, then from those that finished first.
    """
    demands, capacities = project.resources
    holders = [_Holders(capacity) for capacity in capacities.tolist()]
    order = project.order(np.lexsort((completions, starts)).argsort())
    before = [0] * len(order)
    conditions = []
    for job in order:
        for arc in project.arcs[job]:
            before[job] |= before[arc.before] | (0 if arc.from_start else 1 << arc.before)
        for resource in demands[job].nonzero()[0].tolist():
            units = int(demands[job, resource])
            for holder in holders[resource].take(units, before[job]):
                conditions.append(Condition(job, (holder,)))
                before[job] |= before[holder] | 1 << holder
            holders[resource].give(job, units, float(completions[job]))
    return without_implied(project, order, conditions)
