"""A node's relaxation: the project with the node's decisions, and no other resource conflict."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from stochsched.bounds.jensen import expected_of
from stochsched.branching.nodes import Node
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.policies.policy import Policy
from stochsched.simulation.fast_paths.steps import LaneTimes, times_for


class Relaxation(ABC):
    """The arrays that all nodes of one search share. They hold one node at a time."""

    def __init__(self, problem: SampledProblem) -> None:
        self.problem = problem
        self.durations = problem.lanes
        self.times = times_for(self.durations)
        self.expected = expected_of(problem.scenarios)
        self.loaded: RelaxedNode | None = None
        self.is_simulated = False

    def load(self, node: "RelaxedNode") -> None:
        self.loaded, self.is_simulated = node, False
        self._decode(node.above + node.decision)

    @abstractmethod
    def _decode(self, decisions: bytes) -> None: ...

    @abstractmethod
    def simulate(self) -> None:
        """Fill `completions` and `makespans`."""

    @abstractmethod
    def expect(self) -> float:
        """Jensen's bound."""

    @abstractmethod
    def policy(self) -> Policy:
        """The policy of a leaf."""


class RelaxedNode(Node):
    """A node that keeps only its decisions, packed. Siblings share those `above` their own."""

    __slots__ = ("above", "decision", "relaxation")

    def __init__(
        self, relaxation: Relaxation, depth: int, bound: float, above: bytes, decision: bytes
    ) -> None:
        self._problem, self._depth, self._bound = relaxation.problem, depth, bound
        self.relaxation, self.above, self.decision = relaxation, above, decision

    @property
    def completions(self) -> np.ndarray:
        return self.simulated().completions[:, : len(self.scenarios)].astype(float)

    def loaded(self) -> Any:
        if self.relaxation.loaded is not self:
            self.relaxation.load(self)
        return self.relaxation

    def simulated(self) -> LaneTimes:
        relaxation = self.loaded()
        if not relaxation.is_simulated:
            relaxation.simulate()
            relaxation.is_simulated = True
        return relaxation.times

    def expected_makespan(self) -> float:
        return self.loaded().expect()


# What a branching scheme calls with a node that stands for one policy.
OnLeaf = Callable[[RelaxedNode], None]
