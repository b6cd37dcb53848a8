"""What one phase of a local search may spend, on one thread or many."""

import math
import threading
from collections.abc import Callable
from copy import copy
from typing import TypeVar

import numpy as np

from stochsched.solvers.local.simulation_budget import pace_for
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule
from stochsched.threads import in_threads

Found = TypeVar("Found")


class Budget:
    """A share of the seconds, nodes and simulations. It also ends after `enough` nodes, or at the
    bound. The kind of limit sets the search's `pace`.
    """

    def __init__(
        self, problem: Problem, stopping: StoppingRule | None = None, enough: float = math.inf
    ) -> None:
        self.problem, self.enough = problem, enough
        self.stopping = stopping or problem.stopping.share()
        self.pace = pace_for(self.stopping)
        self.threads = int(min(problem.threads, self.pace.threads))
        self._seeds = np.random.SeedSequence([problem.seed, 1])
        self._lock = threading.Lock()

    def share(self, fraction: float = 1.0, enough: float = math.inf, reserve: int = 0) -> "Budget":
        """A fraction of what is left. It ends `reserve` simulations early, for its last step."""
        part = copy(self)
        part.stopping, part.enough = self.stopping.share(fraction), enough
        part.stopping.simulation_limit -= reserve
        return part

    @property
    def nodes(self) -> int:
        return self.stopping.nodes

    @property
    def spent(self) -> float:
        """From 0 to 1. Under a node limit time counts only once it runs short, so runs repeat."""
        stopping = self.stopping
        hurried = stopping.seconds > stopping.time_limit / 4 > 0
        by_time = stopping.seconds / stopping.time_limit if hurried else 0.0
        return min(1.0, max(stopping.spent, by_time, self.nodes / self.enough))

    @property
    def sufficed(self) -> bool:
        return self.nodes >= self.enough

    @property
    def over(self) -> bool:
        return self.problem.is_settled or self.sufficed or self.stopping.reached()

    def expected_nodes(self, seconds_a_node: float, simulations_a_node: int = 1) -> float:
        """Roughly how many nodes there will be."""
        by_time = self.stopping.time_limit * self.threads / seconds_a_node
        by_simulations = self.stopping.simulations_left / simulations_a_node
        return min(self.stopping.node_limit, by_time, by_simulations, self.enough)

    def batch(self, wanted: float, simulations_a_node: int = 1, fewest: int = 1) -> int:
        """The nodes for one call of a kernel: few enough that `spent` moves in small steps."""
        stopping, limit = self.stopping, min(self.stopping.node_limit, self.enough)
        small = max(fewest, min(limit, stopping.simulation_limit / simulations_a_node) / 50)
        left = min(limit - self.nodes, stopping.simulations_left / simulations_a_node)
        return max(1, math.ceil(min(wanted, small, left)))

    def count(self, nodes: int, simulations: int) -> None:
        self.stopping.count(nodes, simulations)
        self.problem.incumbent.tick()

    def generator(self) -> np.random.Generator:
        """A new stream of random numbers."""
        with self._lock:
            return np.random.default_rng(self._seeds.spawn(1)[0])

    def on_every_thread(self, work: Callable[[np.random.Generator], Found]) -> list[Found]:
        """Run `work` once a thread. If one fails, the budget ends for the others."""
        generators = [self.generator() for _ in range(self.threads)]
        return in_threads(work, generators, self.stopping)
