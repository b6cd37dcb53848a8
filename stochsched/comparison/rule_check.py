"""`check_rule`: look for a project on which a user's rule loses the optimum."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from stochsched.comparison.controls import needs_control
from stochsched.comparison.counterexample import Counterexample
from stochsched.comparison.rule_trials import MOST_SMALL_JOBS, Firings, Trial
from stochsched.comparison.small_projects import Case, mid_sized_case, small_case
from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.objectives.own import Objective
from stochsched.solvers.catalogue import STORK

_FEWEST_JOBS = 3
_MID_SIZES = (13, 18, 20, 22, 24)
_SMALL_FOR_A_MID_SIZED = 20
# A rule that fires in fewer projects than this, or than this share of them, is hardly tested.
_SELDOM, _SELDOM_SHARE = 3, 0.05


def _to_standard_error(line: str) -> None:
    print(line, file=sys.stderr)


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
    mid_sized: int | None = None,
    report: Callable[[str], object] | None = _to_standard_error,
) -> Counterexample | None:
    """Solve random projects with and without a rule, and return one that it gets wrong.

    The built-in rules stay on, so that cross-pruning shows, and the initial solution is off, since
    it would hide a loss. Small projects come first, and then mid-sized ones, where the default
    search gives the answer to match. The first that fails is cut down. None is evidence, not a
    proof; if the rule seldom fired, there is a warning.

    Parameters
    ----------
    rule
        A dominance rule, lower bound or branching choice, or a list of them. A class or function
        is called anew for each run: with the project, if it needs an argument.
    policy, algorithm
        What to check. Without an algorithm: each of Stork's, of that class, that can run the rule,
        and the class's default search, which is `algorithm="auto"`.
    objective, options
        As in `solve`.
    projects, jobs
        How many small projects to try, and the size of the largest (3 to 10).
    seed
        Picks the projects.
    mid_sized
        How many projects of 13 to 24 jobs follow. By default, a twentieth as many, rounded up.
    report
        Is given a line that says how often the rule fired. By default it goes to standard error.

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
    _check_count("jobs", jobs, _FEWEST_JOBS, MOST_SMALL_JOBS)
    _check_count("the seed", seed, 0, 2**63)
    mid_sized = -(-projects // _SMALL_FOR_A_MID_SIZED) if mid_sized is None else mid_sized
    _check_count("mid_sized", mid_sized, 0, 10**9)
    rules = list(rule) if isinstance(rule, list | tuple) else [rule]
    names = [algorithm] if algorithm else _published(policy)
    small = [Trial(rules, objective, policy, name, options or {}) for name in names]
    larger = small if algorithm else _by_default(small, options or {}) or small
    if larger is not small and not any(map(needs_control, rules)):
        # Such rules meet other built-in ones in the default search than in Stork's.
        small = small + larger
    firings, tried = Firings(), 0
    try:
        for tried, case in enumerate(_cases(projects, jobs, mid_sized, seed), 1):
            trials = small if tried <= projects else larger
            for trial in list(trials):
                try:
                    if loss := trial.loss(*case, firings, tried):
                        return trial.smallest(loss)
                except UnsupportedError:
                    trials.remove(trial)
                    if not small:
                        raise
    finally:
        fired = f"{len(firings.projects):,} of {tried:,} projects"
        if report and firings.calls:
            nodes = f", at {firings.pruned:,} of {firings.calls:,} nodes"
            is_without_pruning = firings.projects and not firings.pruned
            report(f"The rule fired in {fired}{'' if is_without_pruning else nodes}.")
    if not firings.projects:
        warnings.warn("the rule never changed a search, so the check shows nothing.", stacklevel=2)
    elif len(firings.projects) < max(_SELDOM, _SELDOM_SHARE * tried):
        warnings.warn(f"the rule seldom fired, in {fired}. That shows little.", stacklevel=2)
    return None


def _cases(projects: int, jobs: int, mid_sized: int, seed: int) -> Iterator[Case]:
    for number in range(projects):
        size = _FEWEST_JOBS + int((number / projects) ** 0.5 * (jobs + 1 - _FEWEST_JOBS))
        yield small_case(size, np.random.default_rng([seed, number]))
    for number in range(mid_sized):
        size = _MID_SIZES[number % len(_MID_SIZES)]
        yield mid_sized_case(size, np.random.default_rng([seed, number, 1]))


def _by_default(published: list[Trial], options: Mapping[str, Any]) -> list[Trial]:
    """The default search of each class, if it has the options."""
    found, first = [], published[0]
    for name in dict.fromkeys(trial.policy_class for trial in published):
        with suppress(UnsupportedError):
            found.append(Trial(first.rules, first.objective, name, "auto", options))
    return [trial for trial in found if trial.has_options]


def _published(policy: str) -> list[str]:
    """Stork's algorithms for a class, or else the default, whose refusal will say why."""
    policy = str(policy).strip().lower().replace("_", "-")
    names = [one.name for one in STORK if policy in ("auto", *one.classes)]
    return names or ["auto"]


def _check_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {quoted(value)}."
        )
