"""The nodes of a search tree, as rules and bounds see them."""

from abc import ABC, abstractmethod
from typing import NoReturn

import numpy as np

from stochsched.branching.sampled_problem import SampledProblem
from stochsched.errors import UnsupportedError
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.own import Objective
from stochsched.phrases import phrase
from stochsched.policies.rules import Wait

NO_ORDER = (
    "a rule reads node.order, but this search resolves forbidden sets. Use {policy} job-based or "
    "{algorithm} lin-pt."
)
NO_WAITS = (
    "a rule reads node.waits, but this search lists jobs. Use {policy} es, preselective or "
    "linear, and not {algorithm} lin-pt."
)


class WrongKindOfNode(UnsupportedError, AttributeError):
    """A rule was written for the other branching scheme. `hasattr` still tells the two apart."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(phrase(cause), place)


class Node(ABC):
    """The decisions made so far, which every policy below the node shares. Read-only.

    Examples
    --------
    >>> import stochsched as ss
    >>> class CriticalPath:
    ...     def bound(self, node: ss.Node) -> float:
    ...         makespans = node.completions.max(axis=0)
    ...         return node.objective.value(makespans, node.scenarios.probabilities)
    """

    __slots__ = ("_bound", "_depth", "_problem")

    def __init__(self, problem: SampledProblem, depth: int, bound: float) -> None:
        self._problem, self._depth, self._bound = problem, depth, bound

    @property
    def project(self) -> Project:
        return self._problem.project

    @property
    def scenarios(self) -> Scenarios:
        """The search's sample."""
        return self._problem.scenarios

    @property
    def objective(self) -> Objective:
        return self._problem.objective.for_rules

    @property
    def policy_class(self) -> str:
        return self._problem.policy_class

    @property
    def incumbent(self) -> float:
        """The objective of the best policy so far."""
        return self._problem.incumbent.value

    @property
    def depth(self) -> int:
        """The number of branchings above the node."""
        return self._depth

    @property
    def bound(self) -> float:
        """The best lower bound known so far for the policies below the node."""
        return self._bound

    @property
    def problem(self) -> SampledProblem:
        """Internal. For the built-in schemes, rules and bounds."""
        return self._problem

    def raise_bound(self, bound: float) -> None:
        """Internal. The driver notes what a lower bound has found."""
        self._bound = bound

    @property
    @abstractmethod
    def completions(self) -> np.ndarray:
        """Jobs × scenarios: no policy below the node finishes a job earlier than this."""


class WaitNode(Node):
    """A node of a search that resolves forbidden sets.

    Examples
    --------
    >>> import stochsched as ss
    >>> class NeverDelay:
    ...     def dominated(self, node: ss.WaitNode) -> bool:
    ...         return any(wait.job == "launch" for wait in node.waits)
    """

    __slots__ = ()

    @property
    @abstractmethod
    def waits(self) -> tuple[Wait, ...]:
        """The conditions chosen so far, the newest last."""

    @property
    def order(self) -> NoReturn:
        raise WrongKindOfNode(NO_ORDER)


class OrderNode(Node):
    """A node of a search that lists the jobs one by one.

    Examples
    --------
    >>> import stochsched as ss
    >>> class DigFirst:
    ...     def dominated(self, node: ss.OrderNode) -> bool:
    ...         return node.order[0] != "dig"
    """

    __slots__ = ()

    @property
    @abstractmethod
    def order(self) -> tuple[str, ...]:
        """The ids listed so far, the newest last."""

    @property
    def waits(self) -> NoReturn:
        raise WrongKindOfNode(NO_WAITS)
