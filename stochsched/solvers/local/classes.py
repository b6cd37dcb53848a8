"""The search within each class. Each can be run again, and then goes on from its best policy."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.ahead import Call
from stochsched.policies.chaining.conversions import chained, without_loss
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.fast_paths.tasks import ExtraArc
from stochsched.solvers.local.annealing import (
    Landscape,
    anneal,
    enough_candidates,
    example_call,
    genes_of,
    reserve_for,
)
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.gradient import Descent
from stochsched.solvers.local.holding_arcs import keeping_in_step, promising_arcs
from stochsched.solvers.local.job_lists import JobLists, walk_job_lists
from stochsched.solvers.local.linear_lists import MOST_JOBS, LinearLists
from stochsched.solvers.local.list_trials import example_trials, try_lists
from stochsched.solvers.local.partial_orders import PartialOrders, walk_partial_orders
from stochsched.solvers.local.priority_lists import PriorityLists, walk_priority_lists
from stochsched.solvers.local.scaling import ScaledObjective
from stochsched.solvers.problem import Problem
from stochsched.solvers.selection import PolicySelector

Orders = Sequence[Sequence[int]]

# Up to here, single changes to a resource-based policy can be told apart on a large sample.
_MOST_JOBS_TO_POLISH = 40
_SHARE_FOR_JOB_BASED = 0.4
_RUNS_FOR_ARCS = 64


class ClassSearch(Protocol):
    def policy_of(self, order: Sequence[int], exactly: bool = False) -> Policy:
        """The plainest policy of the class for a list, or one that keeps `exactly` to its order."""

    def run(self, budget: Budget, plans: Orders, rules: Orders) -> bool:
        """Start from good schedules and priority rules. Return whether more time could help."""


def search_of(
    policy_class: str,
    selector: PolicySelector,
    with_arcs: bool = True,
    after: ClassSearch | None = None,
) -> ClassSearch:
    """One for linear policies goes on from the best list of the job-based one it is `after`."""
    project, scenarios = selector.problem.project, selector.problem.scenarios
    if policy_class == "resource-based":
        return _ResourceBased(selector, with_arcs)
    if policy_class == "job-based":
        return _Annealed(selector, JobLists(project))
    if policy_class in ("linear", "preselective") and has_linear_lists(project):
        lists = _Linear(selector, LinearLists(project, scenarios, policy_class))
        lists.best = getattr(after, "best", None)
        return lists
    return _Annealed(selector, PartialOrders(project, scenarios, WAITING_CLASSES[policy_class]))


def has_linear_lists(project: Project) -> bool:
    """If not, a list is chained, which gives a policy of those classes too."""
    return len(project.jobs) <= MOST_JOBS


def kernel_calls(policy_classes: Sequence[str], problem: Problem) -> list[Call]:
    """The largest kernels of these classes, for compiling ahead."""

    def arguments(policy_class: str) -> tuple:
        search = search_of(policy_class, PolicySelector(problem))
        return example_call(
            search.landscape if isinstance(search, _Annealed) else PriorityLists(project, ()),
            problem,
        )

    project, calls = problem.project, list[Call]()
    kernels = {"job-based": walk_job_lists, "es": walk_partial_orders, "pos": walk_partial_orders}
    if "resource-based" in policy_classes:
        calls.append((try_lists, partial(example_trials, project)))
        if len(project.jobs) <= _MOST_JOBS_TO_POLISH:
            kernels["resource-based"] = walk_priority_lists
    # The search itself begins with the first class, so the helpers begin with the last.
    return calls + [
        (kernels[c], partial(arguments, c)) for c in policy_classes[::-1] if c in kernels
    ]


class _Annealed:
    def __init__(self, selector: PolicySelector, landscape: Landscape) -> None:
        self.selector, self.landscape = selector, landscape
        self.best: np.ndarray | None = None

    def policy_of(self, order: Sequence[int], exactly: bool = False) -> Policy:
        return self.landscape.policy(genes_of(self.landscape, order))

    def run(self, budget: Budget, plans: Orders, rules: Orders) -> bool:
        starts = [genes_of(self.landscape, order) for order in (*plans, *rules)]
        part = budget.share(1.0, enough_candidates(len(rules[0])), reserve_for(self.selector))
        if not part.over:
            starts = starts if self.best is None else [self.best]
            self.best = anneal(self.landscape, self.selector, part, starts)
        return not part.sufficed


class _Linear(_Annealed):
    """Job-based lists come first: they are quicker to simulate, and never worse as linear ones."""

    def policy_of(self, order: Sequence[int], exactly: bool = False) -> Policy:
        problem = self.selector.problem
        return chained(problem.project, order, problem.scenarios, problem.policy_class)

    def run(self, budget: Budget, plans: Orders, rules: Orders) -> bool:
        problem = budget.problem
        if self.best is None:
            part = budget.stopping.share(_SHARE_FOR_JOB_BASED)
            side = problem.subproblem(part, policy_class="job-based")
            narrow = _Annealed(
                PolicySelector(side, None if budget.pace.renews else self.selector.scenarios),
                JobLists(problem.project),
            )
            narrow.run(Budget(side), plans, rules)
            self.best = narrow.best
        return super().run(budget.share(0.97), plans, rules)


class _ResourceBased:
    def __init__(self, selector: PolicySelector, with_arcs: bool) -> None:
        self.selector, self.with_arcs, self.project = selector, with_arcs, selector.problem.project
        self.has_run = False
        self.taken_over: set[Policy] = set()

    def policy_of(self, order: Sequence[int], exactly: bool = False) -> Policy:
        if exactly and self.with_arcs:
            return self._in_step(order, 1)
        return ResourceBasedPolicy.from_numbers(self.project, order)

    def run(self, budget: Budget, plans: Orders, rules: Orders) -> bool:
        problem, jobs, pace = budget.problem, len(rules[0]), budget.pace
        self._screen(budget.share(0.1), self._starts(plans, rules, pace.leeways))
        self.has_run = True
        if "resource-based" not in self.selector.policies:
            return True
        varies = len(problem.scenarios) > 1 or problem.may_resample
        descends = varies and not ScaledObjective(problem.objective).is_opaque
        is_clear = not problem.may_resample or jobs <= _MOST_JOBS_TO_POLISH
        polishes = pace.polishes and is_clear
        reserve = len(self.selector.scenarios) + pace.runs + 2
        part = budget.share(0.7 if polishes else 1.0, enough_candidates(jobs) / 2, reserve)
        if descends:
            affords_arcs = part.stopping.simulations_left >= pace.least_for_arcs * jobs
            Descent(self.selector, part, self._best()).run(self.with_arcs and affords_arcs)
        if (polishes or not descends) and not budget.over:
            least = 600 if problem.may_resample and descends else 4000
            reserve = reserve_for(self.selector) + _RUNS_FOR_ARCS
            part = budget.share(1.0, least + enough_candidates(jobs) / 100, reserve)
            self._polish(part)
        return not part.sufficed

    def _best(self) -> ResourceBasedPolicy:
        policy = self.selector.policies["resource-based"]
        assert isinstance(policy, ResourceBasedPolicy)
        return policy

    def _starts(self, plans: Orders, rules: Orders, leeways: Sequence[int]) -> Iterator[Policy]:
        """The other classes' best policies in this class's terms, and at first the lists."""
        if self.with_arcs:
            for policy in [p for p in self.selector.policies.values() if p not in self.taken_over]:
                self.taken_over.add(policy)
                wider = without_loss(self.project, policy, "resource-based")
                if isinstance(policy, EarliestStartPolicy):
                    # No job ever waits for a resource, so any list will do. A good one helps later.
                    wider = ResourceBasedPolicy(self._best().order, policy.waits)
                if wider and wider is not policy:
                    yield wider
        if not self.has_run:
            yield from map(self.policy_of, (*plans[:1], *rules[:4]))
            for leeway in leeways if self.with_arcs and plans else ():
                yield self._in_step(plans[0], leeway)
            yield from map(self.policy_of, rules[4:])

    def _in_step(self, order: Sequence[int], leeway: int) -> Policy:
        return ResourceBasedPolicy.from_numbers(self.project, order, keeping_in_step(order, leeway))

    def _screen(self, budget: Budget, policies: Iterator[Policy]) -> None:
        """Show the selector just the best policy on the problem's sample, if that is smaller."""
        values, problem = {}, budget.problem
        for policy in policies:
            if budget.pace.renews and len(problem.scenarios) < len(self.selector.scenarios):
                values[policy] = problem.value(policy)
                budget.count(0, len(problem.scenarios))
            else:
                self.selector.consider(policy, budget.stopping)
            if budget.over:
                break
        if values:
            self.selector.consider(min(values, key=values.__getitem__), budget.stopping)

    def _polish(self, budget: Budget) -> None:
        if budget.over:
            return
        best, project = self._best(), self.project
        order = np.array([project.index[id] for id in best.order])
        given = best.extra_arcs(project)
        new: list[ExtraArc] = []
        if self.with_arcs:
            runs = best.runner(project)(budget.problem.scenarios.durations[:, :_RUNS_FOR_ARCS])
            budget.count(0, len(runs.makespans))
            count, generator = 4 * len(order), budget.generator()
            new = promising_arcs(
                project, order.argsort(), runs, given, count, generator, (True, False)
            )
        landscape = PriorityLists(project, given + new)
        genes = genes_of(landscape, order)
        genes[len(order) : len(order) + len(given)] = 1
        anneal(landscape, self.selector, budget, [genes])
