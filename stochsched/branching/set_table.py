"""All minimal forbidden sets of a project, numbered, for the searches that list them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.bitsets import flags_of
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.simulation.conditions import Condition
from stochsched.stopping import StoppingRule

# A linear policy may have a condition for each set, and this many take a second to build and run.
MAX_SETS = 50_000


class TooManySets(Exception):
    """The project has more than `MAX_SETS` minimal forbidden sets."""


class SetTable(NamedTuple):
    """Set s has the jobs `job[first[s] : first[s + 1]]`."""

    first: np.ndarray
    job: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.first)

    @property
    def owners(self) -> np.ndarray:
        """The set of each entry of `job`."""
        return np.repeat(np.arange(len(self.first) - 1), self.sizes)

    def members(self, number: int) -> list[int]:
        return self.job[self.first[number] : self.first[number + 1]].tolist()


def set_table(project: Project, stopping: StoppingRule) -> SetTable:
    sizes, jobs, count = [np.zeros(1, dtype=int)], [np.zeros(0, dtype=int)], 0
    for batch in unresolved_sets(project, stopping=stopping):
        if (count := count + len(batch)) > MAX_SETS:
            raise TooManySets
        flags = flags_of(batch, len(project.jobs))
        sizes.append(flags.sum(axis=1))
        jobs.append(np.nonzero(flags)[1])
    first = np.cumsum(np.concatenate(sizes))
    return SetTable(first.astype(np.int32), np.concatenate(jobs).astype(np.int32))


def conditions_by_order(sets: SetTable, order: Sequence[int]) -> list[Condition]:
    """In each set, the last job of the order waits for any of the others."""
    place = {job: number for number, job in enumerate(order)}
    conditions = []
    for number in range(len(sets.first) - 1):
        *others, last = sorted(sets.members(number), key=place.__getitem__)
        conditions.append(Condition(last, tuple(others)))
    return conditions
