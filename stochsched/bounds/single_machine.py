"""The single-machine bound (Stork 2000, Lemma 7; Carlier 1982, Proposition 1)."""

from typing import NamedTuple

import numpy as np

from stochsched.bounds.critical_path import Simulated
from stochsched.bounds.tails import scenario_tails
from stochsched.instances.graphs import joined, offsets
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.bitsets import flags_of, from_integers
from stochsched.jit.direct_calls import direct
from stochsched.jit.kernels import kernel
from stochsched.objectives.compiled import Goal, goal_of, goal_value
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.precision import precision_for
from stochsched.objectives.statistics import Mean
from stochsched.simulation.conditions import finished_before

_SEEDS = 40
_MACHINES = 6
# The bound takes time quadratic in a machine's jobs, and holds for any part of them.
_JOBS_A_MACHINE = 100


class ExclusiveSets(NamedTuple):
    """Machine m has the jobs `job[first[m] : first[m + 1]]`, by decreasing tail.

    The rest have a mean for each job of the project. A tail leaves the job itself out.
    """

    first: np.ndarray
    job: np.ndarray
    durations: np.ndarray
    tails: np.ndarray
    heads: np.ndarray


class SingleMachineBound:
    """Jobs of which no two run at once take their least head, all their time and their least tail.

    It holds for the mean, and only for policies that take those jobs in one fixed order.
    """

    name = "single-machine"

    def __init__(self, project: Project, scenarios: Scenarios) -> None:
        self.mean = goal_of(Mean(), scenarios, precision_for(Criterion(), scenarios))
        assert self.mean is not None
        self.machines = _strongest_machines(project, scenarios)
        self.machine_bound = direct(_machine_bound, self.machines, self.mean, self.mean.weights)

    @staticmethod
    def holds_for(objective: Criterion) -> bool:
        return objective.is_mean_makespan

    def bound(self, node: Simulated) -> float:
        return self.machine_bound(self.machines, self.mean, node.simulated().completions)


def rivals_of(project: Project) -> np.ndarray:
    """Jobs × jobs: whether the two alone exceed a capacity."""
    demands, capacities = project.resources
    rivals = np.zeros((len(demands), len(demands)), dtype=bool)
    for column, capacity in zip(demands.T, capacities, strict=True):
        users = np.flatnonzero(column + column.max() > capacity)
        rivals[np.ix_(users, users)] |= column[users, None] > capacity - column[users]
    np.fill_diagonal(rivals, False)
    return rivals


def _strongest_machines(project: Project, scenarios: Scenarios) -> ExclusiveSets:
    """Grow a machine from each of the longest jobs that have a rival, and keep the best."""
    jobs, means, rivals = len(project.jobs), scenarios.means, rivals_of(project)
    before = flags_of(from_integers(finished_before(project), jobs), jobs)
    apart = rivals | before | before.T
    after = scenario_tails(project, scenarios.durations) - scenarios.durations
    heads, chances = project.heads(means), scenarios.probabilities
    tails = after.mean(axis=1) if chances is None else (after * chances).sum(axis=1)
    longest = np.argsort(-means, kind="stable")
    most_rivals = np.argsort(-(rivals @ means.astype(np.float32)), kind="stable")
    grown = {
        _grow(seed, priority, apart)
        for seed in longest[rivals.sum(axis=1)[longest] > 0][:_SEEDS]
        for priority in (longest, most_rivals)
    }
    rows = [sorted(members, key=lambda job: -tails[job]) for members in sorted(grown)]

    def machines(rows: list[list[int]]) -> ExclusiveSets:
        return ExclusiveSets(offsets(rows), joined(rows), means, tails, heads)

    rows.sort(key=lambda row: -_best_subset(machines([row])))
    return machines(rows[:_MACHINES])


def _grow(seed: int, priority: np.ndarray, apart: np.ndarray) -> tuple[int, ...]:
    members, left = [int(seed)], priority[apart[seed, priority]]
    while len(left) and len(members) < _JOBS_A_MACHINE:
        members.append(int(left[0]))
        left = left[apart[left[0], left]]
    return tuple(sorted(members))


@kernel
def _best_subset(machines: ExclusiveSets) -> float:
    """The best subset holds all jobs from some head and some tail upward."""
    heads, best = machines.heads, 0.0
    for machine in range(len(machines.first) - 1):
        members = machines.job[machines.first[machine] : machines.first[machine + 1]]
        for first in members:
            busy = heads[first]
            for job in members:
                if heads[job] >= heads[first]:
                    busy += machines.durations[job]
                    best = max(best, busy + machines.tails[job])
    return best


@kernel
def _machine_bound(machines: ExclusiveSets, mean: Goal, completions: np.ndarray) -> float:
    for job in range(len(completions)):
        machines.heads[job] = goal_value(mean, completions, job) - machines.durations[job]
    return _best_subset(machines)
