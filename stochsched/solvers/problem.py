"""What a solver is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from stochsched.bounds.best import BestBound
from stochsched.bounds.least_cost import best_bound_of
from stochsched.branching.incumbent import Incumbent, Progress
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.objectives.compiled import Goal, goal_of
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.precision import Precision, precision_for
from stochsched.objectives.statistics import Statistic
from stochsched.policies.policy import Policy
from stochsched.stopping import TIE, StoppingRule

Adopt = Callable[[Policy], object]


@dataclass(frozen=True)
class Problem:
    """Find the policy of one class (or `auto`: any) with the least objective.

    `scenarios` is the search's sample. Where `may_resample`, it was drawn from the laws, and a
    solver may draw more with `sample(project, count, seed, stream=k)`, k ≥ 1. Otherwise the
    sample is the whole problem. `rules` are the user's dominance rules, bounds and branching
    choices. If it `is_default_sample`, the user has asked for a policy rather than for the optimum
    of a particular sample. `initial_list` has the jobs in the order of the user's initial policy.
    Unless it `is_on_sample`, the solver's values come from the laws, and the sample only guides it.
    `relied_on` gathers the names of the user's rules that have pruned a node or raised a bound.
    Only policies below the `ceiling` are wanted, and then a bound holds only up to there.
    """

    project: Project
    policy_class: str
    objective: Criterion
    scenarios: Scenarios
    may_resample: bool
    seed: int
    threads: int
    stopping: StoppingRule
    incumbent: Incumbent
    rules: tuple[object, ...] = ()
    sampling: Literal["latin", "plain"] = "latin"
    is_default_sample: bool = False
    initial_list: tuple[int, ...] = ()
    is_on_sample: bool = True
    ceiling: float = math.inf
    relied_on: set[str] = field(default_factory=set, compare=False)

    @property
    def statistic(self) -> Statistic:
        return self.objective.statistic

    @cached_property
    def precision(self) -> Precision:
        """What a search that prunes by bounds computes in."""
        return precision_for(self.objective, self.scenarios, self.project.arcs)

    @cached_property
    def lanes(self) -> np.ndarray:
        """The sample as a lane matrix, in that precision."""
        return padded(self.scenarios.durations, self.precision.dtype)

    @cached_property
    def goal(self) -> Goal | None:
        """The statistic for kernels, in that precision. None for a user's own."""
        return goal_of(self.statistic, self.scenarios, self.precision)

    @cached_property
    def best_bound(self) -> BestBound:
        return best_bound_of(self.project, self.scenarios, self.objective)

    def bound_all_policies(
        self, stopping: StoppingRule | None = None, hindsight: bool = True
    ) -> None:
        """Note the best bound that holds for every class: a quick one, unless given time."""
        if not self.objective.measure.is_regular:
            return
        best, incumbent = self.best_bound, self.incumbent
        incumbent.raise_bound(best.value)
        if stopping is None or self.is_settled:
            return
        best.weigh_work(stopping.share(0.8 if hindsight else 1.0))
        incumbent.raise_bound(best.value)
        if self.is_settled or not hindsight or stopping.reached():
            return

        def tick() -> None:
            if incumbent.report_is_due and self.objective.is_sampled:
                incumbent.raise_bound(best.value)
            incumbent.tick()

        policy = incumbent.policy
        reached = None
        if policy and self.objective.measure.is_priced:
            reached = policy.makespans(self.project, self.scenarios)
        elif policy and best.scenarios is self.scenarios:
            reached = self.values(policy)
        elif policy:
            reached = policy.makespans(self.project, best.scenarios)
        best.look_back(stopping, reached, self.threads, tick)
        incumbent.raise_bound(best.value)

    def record_bound(self, bound: float, error: float = 0.0) -> None:
        """Note the bound of a search that computed in that precision, and pruned ties.

        `error` is any further share by which it may be too high.
        """
        self.incumbent.raise_bound(bound, self.precision.error + TIE + error)

    @property
    def cutoff(self) -> float:
        """The bound from which a node can no longer improve enough on the incumbent."""
        return self.stopping.cutoff(min(self.incumbent.value, self.ceiling))

    @property
    def is_settled(self) -> bool:
        """Whether the lower bound leaves nothing to search for."""
        bound = self.incumbent.lower_bound
        return bound is not None and bound >= self.cutoff

    def value(self, policy: Policy) -> float:
        """A policy's objective on the sample, in double precision."""
        if not self.objective.is_sampled:
            return self.objective.of_policy(self.project, policy, self.scenarios)
        return self.statistic.value(self.values(policy), self.scenarios.probabilities)

    def values(self, policy: Policy) -> np.ndarray:
        """The measure on the sample. The latest are kept, since they are often asked for again."""
        latest = self.__dict__.get("_latest")
        if latest is None or latest[0] is not policy:
            values = self.objective.values(self.project, policy, self.scenarios)
            self.__dict__["_latest"] = latest = policy, values
        return latest[1]

    def offer(self, policy: Policy) -> bool:
        """Make a feasible policy the incumbent if it is the best so far."""
        return self.incumbent.offer(policy, self.value(policy))

    def subproblem(
        self, stopping: StoppingRule, adopt: Adopt | None = None, **changes: Any
    ) -> "Problem":
        """A side problem with an incumbent of its own, such as the same one in another class.

        `adopt` is given each of its policies that beats this problem's incumbent.
        """
        side = _Relay(self.incumbent, stopping, adopt).side
        return replace(self, stopping=stopping, incumbent=side, is_on_sample=True, **changes)


class _Relay:
    """Keeps the user's progress reports coming while a side problem is searched."""

    def __init__(self, main: Incumbent, stopping: StoppingRule, adopt: Adopt | None) -> None:
        self.main, self.adopt, self.side = main, adopt, main.aside(stopping, [self])

    def on_progress(self, progress: Progress) -> None:
        if self.adopt and self.side.policy and progress.incumbent < self.main.value:
            self.adopt(self.side.policy)
        self.main.tick()
