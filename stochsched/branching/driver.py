"""The one branch-and-bound loop."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from time import perf_counter
from typing import Any, Generic, NamedTuple, TypeVar

from stochsched.branching.frontier import Frontier, N
from stochsched.branching.outcome import Outcome, Tally
from stochsched.branching.protocols import DominanceRule, LowerBound, name_of, needs_safe_search
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.objectives.criterion import Criterion
from stochsched.stopping import OutOfTime, StoppingRule
from stochsched.users_code import ask_number, ask_whether

# Returns a node's children, and offers the incumbent any policy that it comes across.
Expand = Callable[[N], Iterable[N]]
P = TypeVar("P", bound=SampledProblem)


class Asked(NamedTuple):
    """A dominance rule or a bound, with the `name` under which its work is counted."""

    part: Any
    method: Callable[[Any], Any]
    is_bound: bool
    name: str
    is_users: bool


class Driver(Generic[N, P]):
    """Expands nodes, prunes their children by rules and bounds, and keeps the bound valid.

    `parts` are asked in the order given, rules before bounds, and the user's after them. `unsafe`
    names the user's rules that could cross-prune with built-in ones. A thread that calls a user's
    method holds `asking`.
    """

    def __init__(self, problem: P, parts: Sequence[object] = ()) -> None:
        self.problem = problem
        self.pruning: dict[str, Tally] = {}
        self.asking, self._counting = threading.Lock(), threading.Lock()
        objective = problem.objective
        holding = [(part, False) for part in parts if _holds(part, objective)]
        holding += [(rule, True) for rule in problem.rules if _applies(rule, objective)]
        self.rules: list[Asked] = []
        self.bounds: list[Asked] = []
        for part, is_users in holding:
            name = self._new_tally(part)
            if isinstance(part, DominanceRule):
                self.rules.append(Asked(part, part.dominated, False, name, is_users))
            if isinstance(part, LowerBound):
                self.bounds.append(Asked(part, part.bound, True, name, is_users))
        self.unsafe = [
            one.name for one in self.rules if one.is_users and needs_safe_search(one.part)
        ]

    def _new_tally(self, part: Any) -> str:
        name = first = name_of(part)
        while name in self.pruning:
            name = f"{first} ({len(self.pruning) + 1})"
        self.pruning[name] = Tally()
        return name

    def count(self, one: Asked, calls: int, pruned: int, raised: int, seconds: float) -> None:
        with self._counting:
            tally = self.pruning[one.name]
            tally.calls += calls
            tally.pruned += pruned
            tally.seconds += seconds
            if raised and one.is_users:
                self.problem.relied_on.add(one.name)

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this is pruned."""
        return self.problem.cutoff

    def search(
        self, root: N, expand: Expand[N], frontier: Frontier[N], stopping: StoppingRule
    ) -> bool:
        """Search the tree below `root`. Return whether that was finished before `stopping`."""
        incumbent = self.problem.incumbent
        if self.passes_bounds(root):
            frontier.push([root])
        while len(frontier) and not stopping.reached():
            node = frontier.pop()
            if node.bound >= self.cutoff:
                continue
            stopping.count()
            try:
                frontier.push(self.children(node, expand))
            except OutOfTime:
                frontier.push([node])
                break
            # Looking through a large frontier must stay a small part of the work.
            if incumbent.report_is_due:
                if len(frontier) < 20_000:
                    self.record_bound(frontier)
                incumbent.report()
        self.record_bound(frontier)
        return not any(node.bound < self.cutoff for node in frontier)

    def outcome(self, finished: bool) -> Outcome:
        nothing_left = finished and self.problem.incumbent.policy is None
        notes = ["The rules and bounds discarded every policy."] if nothing_left else []
        return Outcome(notes=notes, pruning=self.pruning)

    def children(self, node: N, expand: Expand[N]) -> list[N]:
        """The children that survive, the lowest bound first."""
        children = [child for child in expand(node) if self._survives(child)]
        children.sort(key=attrgetter("bound"))
        return children

    def record_bound(self, open_nodes: Iterable[N]) -> None:
        """Every policy is below an open node, or was pruned for reaching the cutoff."""
        incumbent = self.problem.incumbent
        pruned = self.cutoff if self.problem.stopping.gap else incumbent.value
        bound = min(pruned, min((node.bound for node in open_nodes), default=math.inf))
        if math.isfinite(bound):
            self.problem.record_bound(bound)

    def _survives(self, node: N) -> bool:
        if node.bound >= self.cutoff:
            return False
        for one in self.rules:
            started = perf_counter()
            verdict = ask_whether(one.method, node)
            self.count(one, 1, verdict, verdict, perf_counter() - started)
            if verdict:
                return False
        return self.passes_bounds(node)

    def passes_bounds(self, node: N) -> bool:
        for one in self.bounds if self.problem.incumbent.takes_bounds else ():
            started = perf_counter()
            value = ask_number(one.method, node)
            raises = value > node.bound
            prunes = raises and value >= self.cutoff
            self.count(one, 1, prunes, raises, perf_counter() - started)
            if raises:
                node.raise_bound(value)
            if prunes:
                return False
        return True


def _holds(part: Any, objective: Criterion) -> bool:
    """Every built-in rule and bound needs a regular measure, and some say that they need more."""
    return objective.measure.is_regular and (
        not hasattr(part, "holds_for") or part.holds_for(objective)
    )


def _applies(rule: object, objective: Criterion) -> bool:
    is_pruning = isinstance(rule, DominanceRule | LowerBound)
    return is_pruning and ask_whether(
        getattr(rule, "applies_to", lambda _: True), objective.for_rules
    )
