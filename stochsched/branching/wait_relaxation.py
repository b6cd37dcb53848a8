"""The relaxation in which some of the forbidden sets have a waiting job."""

from struct import Struct

import numpy as np

from stochsched.bounds.jensen import expect_network
from stochsched.branching.relaxation import Relaxation
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.branching.set_table import SetTable
from stochsched.jit.direct_calls import direct
from stochsched.jit.kernels import kernel, step
from stochsched.policies.policy import Policy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.conditions import Condition
from stochsched.simulation.fast_paths.network import Network, network_of
from stochsched.simulation.fast_paths.waits import simulate_network

# A decision is a set, its waiting job, and the one job that it waits for, or else ANY.
DECISION = Struct("iii")
ANY = -1

ACYCLIC, CYCLIC, DEADLOCKED = range(3)


class WaitRelaxation(Relaxation):
    """Keeps the loaded node's conditions as a `Network`, which is refilled in place."""

    def __init__(self, problem: SampledProblem, sets: SetTable) -> None:
        super().__init__(problem)
        self.sets = sets
        acyclic = network_of(problem.project)._replace(
            first_member=np.zeros_like(sets.first), member=np.zeros_like(sets.job)
        )
        self.networks = (acyclic, acyclic._replace(cyclic=True), acyclic)
        self.network, self.shape = acyclic, ACYCLIC
        self.decisions = np.zeros(0, dtype=np.int32)
        self.scratch = np.zeros((3, max(len(sets.first), len(problem.project.jobs))), np.int32)
        self.without_starts = self.times._replace(starts=self.times.starts[:0])
        self.fill_network = direct(_fill_network, acyclic, sets, self.decisions, self.scratch)
        self.simulate_network = direct(simulate_network, acyclic, self.times)
        self.expect_network = direct(expect_network, acyclic, self.expected)

    def _decode(self, decisions: bytes) -> None:
        self._link(np.frombuffer(decisions, np.int32))

    def _link(self, decisions: np.ndarray) -> None:
        self.decisions = decisions
        self.shape = self.fill_network(self.network, self.sets, decisions, self.scratch)
        self.network = self.networks[self.shape]

    def simulate(self) -> None:
        self.simulate_network(
            self.network, self.times if self.shape == CYCLIC else self.without_starts
        )

    def expect(self) -> float:
        return self.expect_network(self.network, self.expected)

    def condition(self, number: int, job: int, only: int) -> Condition:
        others = self.sets.members(number) if only == ANY else [only]
        return Condition(job, tuple(other for other in others if other != job))

    def policy(self) -> Policy:
        conditions = (self.condition(*row) for row in self.decisions.reshape(-1, 3).tolist())
        kind = WAITING_CLASSES[self.problem.policy_class]
        return kind.from_conditions(self.problem.project, conditions)


@step
def _is_ready(network: Network, placed: np.ndarray, job: int, needs_all: bool) -> bool:
    for arc in range(network.arcs.first[job], network.arcs.first[job + 1]):
        if not placed[network.arcs.before[arc]]:
            return False
    for choice in range(network.first_choice[job], network.first_choice[job + 1]):
        every, some = 1, 0
        for k in range(network.first_member[choice], network.first_member[choice + 1]):
            every &= placed[network.member[k]]
            some |= placed[network.member[k]]
        if not (every if needs_all else some):
            return False
    return True


@step
def _sort_jobs(network: Network, placed: np.ndarray, rest: np.ndarray) -> int:
    """Sweep over the last node's order, which mostly fits, and put off the jobs that must wait."""
    order, done, shape = network.order, 0, ACYCLIC
    for job in order:
        placed[job] = 0
    while done < len(order) and shape != DEADLOCKED:
        first, left = done, 0
        for place in range(first, len(order)):
            job = order[place]
            if _is_ready(network, placed, job, shape == ACYCLIC):
                placed[job], order[done] = 1, job
                done += 1
            else:
                rest[left] = job
                left += 1
        for k in range(left):
            order[done + k] = rest[k]
        if done == first:
            shape += 1
    return shape


@kernel
def _fill_network(
    network: Network, sets: SetTable, decisions: np.ndarray, scratch: np.ndarray
) -> int:
    """Group the conditions by waiting job, and order the jobs. Return the system's shape."""
    first_choice, by_job = network.first_choice, scratch[0]
    for job in range(len(first_choice)):
        first_choice[job] = 0
    for row in range(0, len(decisions), 3):
        first_choice[decisions[row + 1]] += 1
    for job in range(1, len(first_choice)):
        first_choice[job] += first_choice[job - 1]
    for row in range(0, len(decisions), 3):
        first_choice[decisions[row + 1]] -= 1
        by_job[first_choice[decisions[row + 1]]] = row
    end = 0
    for choice in range(len(decisions) // 3):
        row = by_job[choice]
        number, job, only = decisions[row], decisions[row + 1], decisions[row + 2]
        for other in sets.job[sets.first[number] : sets.first[number + 1]]:
            if other != job and (only == ANY or other == only):
                network.member[end] = other
                end += 1
        network.first_member[choice + 1] = end
    return _sort_jobs(network, scratch[1], scratch[2])
