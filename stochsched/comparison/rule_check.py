"""`check_rule`: look for a small project on which a user's rule loses the optimum."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from stochsched.branching.protocols import BranchingChoice
from stochsched.comparison.rule_files import rule_for
from stochsched.comparison.small_projects import small_case, smaller_cases
from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.measures import WeightedCompletion
from stochsched.objectives.names import criterion_of
from stochsched.objectives.own import Objective
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.catalogue import STORK
from stochsched.solvers.result import Result
from stochsched.solvers.routing import choose_algorithm
from stochsched.solvers.solving import solve
from stochsched.stopping import TOLERANCE

_FEWEST_JOBS, _MOST_JOBS = 3, 10
_NODE_LIMIT = 200_000


@dataclass(frozen=True)
class Counterexample(ReadOnlyFields):
    """A project and sample on which a rule loses `policy`, whose objective is the `optimum`.

    `found` is the best objective that the rule left, or None if it left no policy. To see that
    again, pass `project`, `scenarios`, `policy_class`, `algorithm` and `options` to `solve`.

    Attributes
    ----------
    project, scenarios, policy_class, algorithm, options
        The run that fails.
    policy, optimum
        What the search finds without the rule.
    found
        What it finds with the rule.

    Examples
    --------
    >>> import stochsched as ss
    >>> class Everything:
    ...     def dominated(self, node):
    ...         return True
    >>> print(ss.check_rule(Everything, algorithm="jbp-pt"))
    With the rule, jbp-pt finds no policy, but the job-based optimum is ...
    """

    project: Project
    scenarios: Scenarios
    policy_class: str
    algorithm: str
    options: Mapping[str, Any]
    policy: Policy
    optimum: float
    found: float | None

    def __str__(self) -> str:
        found = "no policy" if self.found is None else f"{self.found:g}"
        lines = [
            f"With the rule, {self.algorithm} finds {found}, but the {self.policy_class} optimum "
            f"is {self.optimum:g}, by {self.policy}.",
            f"capacities {dict(self.project.capacities)}",
        ]
        for job, row in zip(self.project.jobs, self.scenarios.durations.tolist(), strict=True):
            lines.append(f"{job.id}: after {list(job.after)}, needs {job.demands}, takes {row}")
        if self.scenarios.probabilities is not None:
            lines.append(f"probabilities {self.scenarios.probabilities.round(3).tolist()}")
        return "\n".join(lines)


def check_rule(
    rule: object,
    *,
    policy: str = "auto",
    algorithm: str | None = None,
    objective: str | Objective = "mean",
    options: Mapping[str, Any] | None = None,
    projects: int = 200,
    jobs: int = 7,
    seed: int = 0,
) -> Counterexample | None:
    """Solve small random projects with and without a rule, and return one that it gets wrong.

    The built-in rules stay on, so that cross-pruning shows, and the initial solution is off, since
    it would hide a loss. The projects grow, and the first that fails is cut down until no job,
    scenario, resource or precedence can go. None is evidence, not a proof; if the rule never
    changed a search, there is a warning.

    Parameters
    ----------
    rule
        A dominance rule, lower bound or branching choice, or a list of them. A class or function
        is called anew for each run: with the project, if it needs an argument.
    policy, algorithm
        What to check. Without an algorithm: each of Stork's, of that class, that can run the rule.
        `algorithm="auto"` is the class's default search.
    objective, options
        As in `solve`.
    projects, jobs
        How many projects to try, and the size of the largest (3 to 10).
    seed
        Picks the projects.

    Returns
    -------
    Counterexample or None
        None if the rule lost no optimum.

    Examples
    --------
    >>> import stochsched as ss
    >>> class AlphabeticalStart:
    ...     def dominated(self, node):
    ...         return node.order[:2] != tuple(sorted(node.order[:2]))
    >>> len(ss.check_rule(AlphabeticalStart, policy="job-based").project.jobs)
    2
    """
    _check_count("projects", projects, 1, 10**9)
    _check_count("jobs", jobs, _FEWEST_JOBS, _MOST_JOBS)
    _check_count("the seed", seed, 0, 2**63)
    rules = list(rule) if isinstance(rule, list | tuple) else [rule]
    trials = [
        _Trial(rules, objective, name, *_setting(policy, name, objective, options or {}))
        for name in ([algorithm] if algorithm else _published(policy))
    ]
    for number in range(projects):
        size = _FEWEST_JOBS + int((number / projects) ** 0.5 * (jobs + 1 - _FEWEST_JOBS))
        case = small_case(size, np.random.default_rng([seed, number]))
        for trial in list(trials):
            try:
                if loss := trial.loss(*case):
                    return trial.smallest(loss)
            except UnsupportedError:
                trials.remove(trial)
                if not trials:
                    raise
    if not any(trial.had_effect for trial in trials):
        warnings.warn("the rule never changed a search, so the check shows nothing.", stacklevel=2)
    return None


@dataclass
class _Trial:
    """One algorithm under test."""

    rules: Sequence[object]
    objective: str | Objective
    algorithm: str
    policy_class: str
    options: Mapping[str, Any]
    had_effect: bool = False

    def loss(self, project: Project, scenarios: Scenarios) -> Counterexample | None:
        if isinstance(criterion_of(self.objective).measure, WeightedCompletion):
            # They go by the ids, so that they stay the same while a project is cut down.
            weights, due = ({id: ord(id) * 7 % n for id in project.ids} for n in (5, 11))
            project = replace(project, weights=weights, due=due)
            if not project.jobs:
                return None

        def run(**keywords: Any) -> Result:
            return solve(
                project,
                policy=self.policy_class,
                objective=self.objective,
                scenarios=scenarios,
                validate=scenarios,
                node_limit=_NODE_LIMIT,
                threads=1,
                on_interrupt="raise",
                **keywords,
            )

        rules = [rule_for(rule, project) for rule in self.rules]
        ruled = run(algorithm=self.algorithm, options=self.options, rules=rules)
        plain = run(algorithm=self.algorithm, options=self.options)
        own = (tally for name, tally in ruled.pruning.items() if name not in plain.pruning)
        self.had_effect |= ruled.nodes != plain.nodes or any(tally.pruned for tally in own)
        reordered = any(isinstance(rule, BranchingChoice) for rule in rules)
        if _is_worse(ruled, plain) and self.algorithm == "lin-fs" and reordered:
            # How far lin-fs gets below the best list depends on the order of its sets.
            plain = run(algorithm="lin-pt")
        if not _is_worse(ruled, plain):
            return None
        assert plain.policy is not None and plain.objective is not None
        setting = (self.policy_class, self.algorithm, self.options)
        best = (plain.policy, plain.objective)
        return Counterexample(project, scenarios, *setting, *best, ruled.objective)

    def smallest(self, loss: Counterexample) -> Counterexample:
        while True:
            losses = (self.loss(*case) for case in smaller_cases(loss.project, loss.scenarios))
            if (smaller := next(filter(None, losses), None)) is None:
                return loss
            loss = smaller


def _is_worse(ruled: Result, plain: Result) -> bool:
    if ruled.stopped or plain.objective is None:
        return False
    slack = TOLERANCE * max(1.0, abs(plain.objective))
    return ruled.objective is None or ruled.objective > plain.objective + slack


def _published(policy: str) -> list[str]:
    """Stork's algorithms for a class, or else the default, whose refusal will say why."""
    policy = str(policy).strip().lower().replace("_", "-")
    names = [one.name for one in STORK if policy in ("auto", *one.classes)]
    return names or ["auto"]


def _setting(
    policy: str, algorithm: str, objective: str | Objective, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The policy class, and the options with the initial solution off."""
    chosen, policy_class, *_ = choose_algorithm(
        Needs(Project([]), policy, criterion_of(objective)), algorithm
    )
    has_switch = any(item.name == "initial_solution" for item in fields(chosen.solver.options))
    return policy_class, {"initial-solution": False, **options} if has_switch else dict(options)


def _check_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {quoted(value)}."
        )
