"""Simulating the solutions that a search comes across, and keeping the best."""

from functools import partial

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.jit.lanes import WIDE, lane_matrix
from stochsched.objectives.statistics import CVaR, Quantile
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.conditions import Condition
from stochsched.simulation.fast_paths.network import Network, network_of
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.fast_paths.waits import simulate_network
from stochsched.solvers.job_shop.sequences import Sequences, network_from
from stochsched.solvers.problem import Problem
from stochsched.solvers.selection import PolicySelector
from stochsched.threads import PerThread

DEFAULT_LEVEL = 0.95

_DURATIONS_A_BLOCK = 100_000


class ShopSelector(PolicySelector):
    """Also takes solutions as networks, and makes a policy of one only if it is the best so far.

    One that serves a `proof` computes in the problem's precision, and the others in single.
    """

    def __init__(
        self, problem: Problem, scenarios: Scenarios | None = None, proof: bool = False
    ) -> None:
        super().__init__(problem, scenarios)
        self.empty = network_of(problem.project)
        # Blocks that stay in the cache are simulated several times as fast as one wide matrix.
        jobs, durations = len(problem.project.jobs), self.scenarios.durations
        width = min(len(self.scenarios), WIDE * max(1, _DURATIONS_A_BLOCK // WIDE // (jobs + 1)))
        firsts = range(0, len(self.scenarios), width)
        dtype = problem.precision.dtype if proof else np.float32
        blocks = [padded(durations[:, first : first + width], dtype) for first in firsts]
        self._blocks = PerThread(partial(_with_workspace, blocks))
        # Single precision can put a run on the wrong side of a deadline.
        self._is_exact = problem.precision.dtype == dtype

    def makespans(self, network: Network) -> np.ndarray:
        parts = []
        for times in self._blocks.get():
            simulate_network(network, times)
            parts.append(times.makespans[0].astype(float))
        return np.concatenate(parts)[: len(self.scenarios)]

    def consider_network(self, network: Network) -> np.ndarray:
        """Return the solution's makespans."""
        project, makespans = self.problem.project, self.makespans(network)
        with self._lock:
            if not self.scores or self.value(makespans) < min(self.scores.values()).value:
                kind = WAITING_CLASSES.get(self.problem.policy_class, EarliestStartPolicy)
                policy = kind.from_conditions(project, _added_arcs(project, network))
                self.record(policy, makespans, self._is_exact)
        return makespans

    def consider_sequences(self, sequences: Sequences) -> np.ndarray:
        return self.consider_network(network_from(sequences, self.empty))


def _with_workspace(blocks: list[np.ndarray]) -> list[LaneTimes]:
    """Blocks of one width take turns in the same rows."""
    jobs, dtype = len(blocks[0]), blocks[0].dtype
    workspaces = {
        lanes: [lane_matrix(rows, lanes, dtype) for rows in (0, jobs + 1, 1)]
        for lanes in {block.shape[1] for block in blocks}
    }
    return [LaneTimes(block, *workspaces[block.shape[1]]) for block in blocks]


def _added_arcs(project: Project, network: Network) -> list[Condition]:
    first, before = network.arcs.first.tolist(), network.arcs.before.tolist()
    return [
        Condition(job, (earlier,))
        for job, given in enumerate(project.predecessors)
        for earlier in before[first[job] : first[job + 1]]
        if earlier < len(project.jobs) and earlier not in given
    ]


def is_over(problem: Problem) -> bool:
    problem.incumbent.tick()
    return problem.stopping.reached() or problem.is_settled


def level_of(objective: object) -> float:
    """The 1 − α that q values and upper estimates are made for."""
    return objective.level if isinstance(objective, Quantile | CVaR) else DEFAULT_LEVEL


def sample_moments(scenarios: Scenarios) -> tuple[np.ndarray, np.ndarray]:
    """Each job's μ and σ in a sample, which serve for any laws and for given scenarios alike."""
    means = scenarios.means
    squares = (scenarios.durations - means[:, None]) ** 2
    chances = 1 / len(scenarios) if scenarios.probabilities is None else scenarios.probabilities
    return means, np.sqrt((squares * chances).sum(axis=1))
