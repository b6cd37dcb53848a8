"""A user's own algorithm: a function of a `Search`, which runs as a solver like ours."""

import inspect
import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from stochsched.analysis.evaluating import violation_of
from stochsched.branching.outcome import Outcome
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.phrases import phrase
from stochsched.policies.chaining.conversions import without_loss
from stochsched.policies.policy import Policy
from stochsched.solvers.catalogue import USERS, Algorithm
from stochsched.solvers.own.evaluator import Evaluator
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import StoppingRule
from stochsched.users_code import ask, label_of
from stochsched.users_files import is_in_a_file, named_object

_NODES_FOR_BOUNDS = 100


class Search:
    """What `solve` gives an algorithm of your own: the problem, the budget and the incumbent.

    Each list that an evaluator is given, and each policy that is offered, counts as one node, and
    as one simulation a scenario. Nothing ends your function but `is_over`.

    Attributes
    ----------
    project, scenarios, objective
        Minimise the objective on this sample. Under way, the project is what is left of it.
    policy_class, seed, threads
        As they were asked for. The class may be `auto`, which takes any.

    Examples
    --------
    >>> import stochsched as ss
    >>> def backwards(search):
    ...     search.offer(ss.ResourceBasedPolicy(search.project.ids[::-1]))
    >>> project = ss.Project([ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)], {"crew": 1})
    >>> result = ss.solve(project, algorithm=backwards)
    >>> result.algorithm, result.status, result.objective
    ('backwards', 'optimal', 5.0)
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._offering = problem, threading.Lock()
        self.project: Project = problem.project
        self.scenarios: Scenarios = problem.scenarios
        self.objective: Any = problem.objective.for_rules
        self.policy_class, self.seed = problem.policy_class, problem.seed
        self.threads = problem.threads

    @property
    def is_over(self) -> bool:
        """Whether a limit is reached, Ctrl-C was pressed, or the best policy meets the bound."""
        self._problem.incumbent.tick()
        return self._problem.stopping.reached() or self._problem.is_settled or not self.lists_left

    @property
    def spent(self) -> float:
        """How much of the budget is used, from 0 to 1."""
        return self._problem.stopping.spent

    @property
    def lists_left(self) -> float:
        """How many more fit into the limits on nodes and simulations. It may be infinite."""
        stopping = self._problem.stopping
        by_simulations = stopping.simulations_left / len(self.scenarios)
        left = min(stopping.node_limit - stopping.nodes, by_simulations)
        return left if left == math.inf else max(0, math.floor(left))

    @property
    def best(self) -> Policy | None:
        """The best policy so far. At first it is the `initial` one, if any."""
        return self._problem.incumbent.policy

    def evaluator(self, policy_class: str) -> Evaluator:
        """For this sample and objective. Its work counts against the limits."""
        objective: Any = self._problem.objective
        evaluator = Evaluator(self.project, policy_class, self.scenarios, objective)
        evaluator.on_lists = self._count
        return evaluator

    def offer(self, policy: Policy) -> bool:
        """Check a policy and simulate it. Keep it if it is the best so far, and say whether."""
        if not isinstance(policy, Policy):
            raise InputError("offer takes a Policy. evaluator.policy makes one of a list.")
        problem, wanted = self._problem, self.policy_class
        policy.check_belongs_to(self.project)
        with self._offering:
            self._count(1)
            own = policy if wanted == "auto" else without_loss(self.project, policy, wanted)
            if own is None:
                raise InputError(
                    f"the algorithm offers a {policy.policy_class} policy, but the class is "
                    + phrase("{}. Use {policy} auto.", wanted)
                )
            value = problem.value(own)
            if self.best is not None and not value < problem.incumbent.value:
                return False
            if cause := violation_of(self.project, own, StoppingRule(PROOF_SECONDS)):
                raise InputError(f"the algorithm offers a policy that is not feasible: {cause}")
            return problem.incumbent.offer(own, value)

    def _count(self, lists: int) -> None:
        self._problem.stopping.count(lists, lists * len(self.scenarios))


def algorithm_of(given: Any) -> str | Algorithm:
    """A function, or FILE.py:NAME, becomes an algorithm. The name of one of ours stays as it is."""
    function: Any = named_object(given.strip(), "algorithm") if is_in_a_file(given) else given
    if function is given and not callable(given):
        return given
    name = label_of(function)
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise InputError(
            f"the algorithm {quoted(name)} must be a function of one argument, the search."
        ) from None
    return USERS._replace(name=name, own=Solver(partial(_run, function)))


def _run(function: Callable[[Search], object], problem: Problem, _: object) -> Outcome:
    problem.bound_all_policies()
    search = Search(problem)
    returned, stopping = ask(function, search), problem.stopping
    if isinstance(returned, Policy):
        search.offer(returned)
    elif returned is not None and search.best is None:
        raise InputError(
            f"the algorithm returned a {type(returned).__name__}, and offered no policy. Call "
            "search.offer(evaluator.policy(...))."
        )
    if not search.lists_left and not stopping.reached():
        stopping.cancel("simulation limit")
    if search.best and stopping.reason in ("node limit", "simulation limit"):
        # Our searches keep some nodes for the bounds. A user's has had them all.
        problem.bound_all_policies(StoppingRule(stopping.seconds_left, _NODES_FOR_BOUNDS))
    return Outcome(notes=[] if search.best else ["The algorithm offered no policy."])
