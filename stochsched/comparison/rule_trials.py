"""One search with and without a user's rules, on one project after another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from typing import Any

from stochsched.branching.protocols import BranchingChoice, LowerBound, name_of
from stochsched.comparison.controls import needs_control
from stochsched.comparison.counterexample import Counterexample
from stochsched.comparison.rule_files import rule_for
from stochsched.comparison.small_projects import smaller_cases
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.measures import WeightedCompletion
from stochsched.objectives.names import criterion_of
from stochsched.objectives.own import Objective
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.result import Result
from stochsched.solvers.routing import choose_algorithm
from stochsched.solvers.solving import solve
from stochsched.stopping import TOLERANCE

MOST_SMALL_JOBS = 10
_NODES, _NODES_IF_MID_SIZED = 200_000, 6000
# A mid-sized project is cut down only while one of so many of its first cuts keeps the loss.
_CUTS_IF_MID_SIZED = 12


@dataclass
class Firings:
    """The nodes that the rules were asked about and pruned, and the projects where they fired."""

    calls: int = 0
    pruned: int = 0
    projects: set[object] = field(default_factory=set)


class Trial:
    """One algorithm under test. Its initial solution is off, since that would hide a loss."""

    def __init__(
        self,
        rules: Sequence[object],
        objective: str | Objective,
        policy: str,
        algorithm: str,
        options: Mapping[str, Any],
    ) -> None:
        self.rules, self.objective, self.algorithm = rules, objective, algorithm
        needs = Needs(Project([]), policy, criterion_of(objective), with_rules=algorithm == "auto")
        chosen, self.policy_class, *_ = choose_algorithm(needs, algorithm)
        has_switch = any(item.name == "initial_solution" for item in fields(chosen.solver.options))
        self.options = {"initial-solution": False, **options} if has_switch else dict(options)
        self.has_options = chosen.solver.has_options(options)

    def loss(
        self, project: Project, scenarios: Scenarios, firings: Firings, key: object = None
    ) -> Counterexample | None:
        if isinstance(criterion_of(self.objective).measure, WeightedCompletion):
            # They go by the ids, so that they stay the same while a project is cut down.
            weights, due = ({id: sum(map(ord, id)) * 7 % n for id in project.ids} for n in (5, 11))
            project = replace(project, weights=weights, due=due)
            if not project.jobs:
                return None
        is_small = len(project.jobs) <= MOST_SMALL_JOBS

        def run(**keywords: Any) -> Result:
            return solve(
                project,
                policy=self.policy_class,
                objective=self.objective,
                scenarios=scenarios,
                validate=scenarios,
                node_limit=_NODES if is_small else _NODES_IF_MID_SIZED,
                threads=1,
                on_interrupt="raise",
                **keywords,
            )

        rules = [rule_for(rule, project) for rule in self.rules]
        ruled = run(algorithm=self.algorithm, options=self.options, rules=rules)
        plain = run(algorithm=self.algorithm, options=self.options) if is_small else run()
        names = set(map(name_of, rules))
        own = [tally for name, tally in ruled.pruning.items() if name.split(" (")[0] in names]
        firings.calls += sum(tally.calls for tally in own)
        firings.pruned += (pruned := sum(tally.pruned for tally in own))
        reordered = any(isinstance(rule, BranchingChoice) for rule in rules)
        # A raised bound may end a node only later, once the incumbent has come down to it.
        is_bound = is_small and all(
            isinstance(rule, LowerBound) and not needs_control(rule) for rule in rules
        )
        if pruned or ((reordered or is_bound) and ruled.nodes != plain.nodes):
            firings.projects.add(key)
        if _is_worse(ruled, plain) and self.algorithm == "lin-fs" and reordered and is_small:
            # How far lin-fs gets below the best list depends on the order of its sets.
            plain = run(algorithm="lin-pt")
        if not _is_worse(ruled, plain):
            return None
        firings.projects.add(key)
        assert plain.policy is not None and plain.objective is not None
        setting = (self.policy_class, self.algorithm, self.options)
        best = (plain.policy, plain.objective)
        return Counterexample(project, scenarios, *setting, *best, ruled.objective)

    def smallest(self, loss: Counterexample) -> Counterexample:
        while True:
            most = None if len(loss.project.jobs) <= MOST_SMALL_JOBS else _CUTS_IF_MID_SIZED
            cases = islice(smaller_cases(loss.project, loss.scenarios), most)
            losses = (self.loss(*case, Firings()) for case in cases)
            if (smaller := next(filter(None, losses), None)) is None:
                return loss
            loss = smaller


def _is_worse(ruled: Result, plain: Result) -> bool:
    """Whether the rules made the search rule out a policy that exists."""
    if plain.objective is None:
        return False
    best = plain.objective + TOLERANCE * max(1.0, abs(plain.objective))
    if ruled.stopped:
        return (ruled.lower_bound or 0.0) > best
    return ruled.objective is None or ruled.objective > best
