"""The one branch-and-bound loop."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from time import perf_counter
from typing import Any, Generic, TypeVar

from stochsched.branching.frontier import Frontier, N
from stochsched.branching.outcome import Outcome, Tally
from stochsched.branching.protocols import DominanceRule, LowerBound
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.objectives.criterion import Criterion
from stochsched.stopping import OutOfTime, StoppingRule
from stochsched.users_code import ask_number, ask_whether

# Returns a node's children, and offers the incumbent any policy that it comes across.
Expand = Callable[[N], Iterable[N]]
P = TypeVar("P", bound=SampledProblem)


class Driver(Generic[N, P]):
    """Expands nodes, prunes their children by rules and bounds, and keeps the bound valid.

    `parts` are asked in the order given, rules before bounds, and the user's after them.
    """

    def __init__(self, problem: P, parts: Sequence[object] = ()) -> None:
        self.problem = problem
        self.pruning: dict[str, Tally] = {}
        objective = problem.objective
        holding = [part for part in parts if _holds(part, objective)]
        holding += [rule for rule in problem.rules if _applies(rule, objective)]
        active = [(part, self._tally(part)) for part in holding]
        self.rules = [(p.dominated, tally) for p, tally in active if isinstance(p, DominanceRule)]
        self.bounds = [(p.bound, tally) for p, tally in active if isinstance(p, LowerBound)]

    def _tally(self, part: Any) -> Tally:
        name = first = str(getattr(part, "name", type(part).__name__))
        while name in self.pruning:
            name = f"{first} ({len(self.pruning) + 1})"
        return self.pruning.setdefault(name, Tally())

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this is pruned."""
        return self.problem.cutoff

    def search(
        self, root: N, expand: Expand[N], frontier: Frontier[N], stopping: StoppingRule
    ) -> bool:
        """Search the tree below `root`. Return whether that was finished before `stopping`."""
        incumbent = self.problem.incumbent
        if self._passes_bounds(root):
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
        for dominated, tally in self.rules:
            started = perf_counter()
            verdict = ask_whether(dominated, node)
            tally.seconds += perf_counter() - started
            tally.calls += 1
            if verdict:
                tally.pruned += 1
                return False
        return self._passes_bounds(node)

    def _passes_bounds(self, node: N) -> bool:
        for bound, tally in self.bounds if self.problem.incumbent.takes_bounds else ():
            started = perf_counter()
            value = ask_number(bound, node)
            tally.seconds += perf_counter() - started
            tally.calls += 1
            if value > node.bound:
                node.raise_bound(value)
                if value >= self.cutoff:
                    tally.pruned += 1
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
