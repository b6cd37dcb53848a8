"""`solve`: check the request, run an algorithm, and validate its policy on fresh scenarios."""

import gc
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, Literal

from stochsched.analysis.milestones import asked_milestones
from stochsched.analysis.outlook import Outlook
from stochsched.blame import described, is_ours
from stochsched.bounds.certificate import check_certifiable
from stochsched.branching.incumbent import Incumbent
from stochsched.branching.outcome import Outcome
from stochsched.errors import InputError, InternalError, UnsupportedError, as_count, quoted
from stochsched.execution.remainder import Remainder
from stochsched.execution.replanning import (
    for_the_whole,
    starting_running_jobs,
    with_running_jobs_first,
)
from stochsched.execution.underway import check_no_scenarios, continuation, what_is_left
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import dated_objective
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.completions import (
    CompletionObjective,
    for_project,
)
from stochsched.objectives.failures import allowing_for_failures
from stochsched.objectives.names import objective_of
from stochsched.objectives.statistics import Objective, objective_name
from stochsched.policies.policy import Policy
from stochsched.solvers.arguments import (
    MAX_THREADS,
    all_cores,
    brings_code,
    check_number,
    check_validation,
    search_sample_of,
    sorted_rules,
    stopping_rule,
)
from stochsched.solvers.capabilities import Request
from stochsched.solvers.catalogue import choose_algorithm
from stochsched.solvers.concluding import certified, conclude, validated
from stochsched.solvers.problem import Problem
from stochsched.solvers.reacting import check_flags
from stochsched.solvers.rescue import rescued
from stochsched.solvers.result import Result
from stochsched.solvers.running import run_as_asked, run_to_the_end
from stochsched.solvers.starting import check_initial, search_from
from stochsched.stopping import (
    SECOND_INTERRUPT_SECONDS,
    AbruptStop,
    StoppingRule,
    cancelling_on_interrupt,
)


def solve(
    project: Project,
    *,
    policy: str = "auto",
    algorithm: str = "auto",
    objective: str | Objective | CompletionObjective | None = None,
    scenarios: int | Scenarios | None = None,
    sampling: Literal["latin", "plain"] = "latin",
    seed: int = 0,
    validate: int | Scenarios | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    simulation_limit: int | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    replications: int | None = None,
    options: Mapping[str, Any] | None = None,
    rules: Iterable[object] = (),
    progress: Actuals | None = None,
    on_interrupt: Literal["return", "raise"] = "return",
    initial: Policy | None = None,
    certify: float | None = None,
    milestone: Iterable[str] | str = (),
    what_if: bool = False,
) -> Result:
    """Find a policy, and estimate when it finishes the project.

    Parameters
    ----------
    project
        From `read`, or built in Python.
    policy
        The class: `es`, `preselective`, `linear`, `job-based`, `resource-based`, `pos`, `markov`,
        `lookahead` or `auto`.
    algorithm
        `auto` is the fastest. A named one implies its class.
    objective
        `mean`, `quantile:0.95`, `cvar:0.9`, `late:DEADLINE`, `tardiness:DEADLINE`,
        `robust:EPSILON`, `worst-case-mean`, `weighted-completion`, `weighted-tardiness`, or an
        `Objective` or `CompletionObjective` of your own. A deadline is a time or a date.
    scenarios, sampling, seed
        The search's sample, or its size and how it is drawn.
    validate
        The number of fresh scenarios (10,000 unless time runs out), or the scenarios themselves.
    time_limit, node_limit, simulation_limit, gap
        When to stop. Without any limit, the time limit is 10 seconds.
    threads
        By default, all cores. With one thread and a node limit, a run repeats exactly.
    replications
        Solve this many independent samples, to bound the gap under the true laws.
    options
        The algorithm's own switches, by name.
    rules
        Your own dominance rules, lower bounds, branching choices and callbacks.
    progress
        What has happened so far. The policy is then for the rest, and holds from there on.
    on_interrupt
        With `return`, Ctrl-C ends the search, warns, and returns the best policy so far, with
        `stopped == "interrupted"`. Another within 3 s raises `KeyboardInterrupt`, even in the next
        call. With `raise`, the first one does.
    initial
        A policy of any class to start from. If it converts without loss, the result is no worse
        on the search's sample.
    certify
        Seconds after the search, in which to bound how much any policy of any class could gain.
    milestone
        Tasks whose finishes the `outlook` also forecasts, by id or name.
    what_if
        Spend 60% of the time limit on what one more unit of each tight resource would gain.

    Returns
    -------
    Result
        The status, the policy, a lower bound and the estimate on fresh scenarios.

    Raises
    ------
    InternalError
        If the search itself fails. Its `result` has the best sound policy so far.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1), ss.Job("c", 4, after="b")]
    >>> result = ss.solve(ss.Project(jobs, capacities={"crew": 1}), policy="es")
    >>> result.objective, result.policy.waits
    (6.0, (Wait(job='a', for_any=('b',)),))
    """
    asked = dict(locals())
    if not isinstance(project, Project):
        raise InputError("solve takes a Project. Use read() to make one from a file.")
    # An iterator of rules would be used up by the first that reads it.
    asked["rules"] = rules = list(rules) if isinstance(rules, Iterator) else rules
    milestone = (milestone,) if isinstance(milestone, str) else tuple(milestone)
    asked_milestones(project, milestone)
    if what_if:
        from stochsched.solvers.what_if import with_capacity_gains

        return with_capacity_gains(solve, asked | {"what_if": False, "milestone": milestone})
    if on_interrupt not in ("return", "raise"):
        raise InputError(f'on_interrupt is "return" or "raise", not {quoted(on_interrupt)}.')
    scenarios, validate, seed, node_limit, threads, replications = map(
        as_count, (scenarios, validate, seed, node_limit, threads, replications)
    )
    for given in (scenarios, validate):
        if isinstance(given, Scenarios) and progress is None:
            given.check_belongs_to(project)
            project = project.allowing_for(given.durations)
    objective = dated_objective(project, objective) if isinstance(objective, str) else objective
    goal = None if objective is None else objective_of(objective)
    callbacks, search_rules = sorted_rules(rules)
    whole, rest = project, None
    request = Request(project, policy, goal, bool(search_rules), simulation_limit is not None)
    flags: dict[str, object] = {"--progress": progress, "--initial": initial, "--certify": certify}
    flags["--replications"] = replications
    from_file = isinstance(scenarios, Scenarios)
    used = {flag: value is not None for flag, value in flags.items()}
    check_flags(policy, used | {"--scenario-file": from_file})
    if progress is not None:
        check_no_scenarios(scenarios, validate)
        rest = what_is_left(project, progress)
        project = _project_under_way(rest, request, algorithm)
    chosen, policy_class = choose_algorithm(request._replace(project=project), algorithm)
    solver = chosen.solver
    goal = allowing_for_failures(project, objective_of(solver.objective) if goal is None else goal)
    goal = for_project(goal, whole, project, rest.state.finishes if rest else None)
    run = partial(run_to_the_end, solver.run, solver.parse_options(options or {}, chosen.name))
    check_validation(project, validate)
    if certify is not None:
        check_certifiable(project, goal, certify)
    if initial is not None:
        if progress is not None and isinstance(initial, Policy):
            initial = continuation(whole, initial, progress)[1]
        check_initial(rest.project if rest else project, initial)
    threads = all_cores() if threads is None else threads
    check_number("threads", threads, Integral, 1, MAX_THREADS)
    stopping, notes = stopping_rule(time_limit, node_limit, gap, as_count(simulation_limit))
    result = Result("infeasible", policy_class, chosen.name, objective_name(goal))
    if cause := project.overdemand():
        way_out = "Raise it with --capacity, or use --ignore-resources."
        return replace(result, notes=(f"No policy exists: {cause} {way_out}",))

    validating = StoppingRule()
    on_ctrl_c = cancelling_on_interrupt(stopping, validating, always_raise=on_interrupt == "raise")
    with on_ctrl_c, _collecting_rarely():
        size_or_sample = solver.scenarios if scenarios is None else scenarios
        search_sample, drawn = search_sample_of(
            project, size_or_sample, seed, sampling, stopping.share(0.3)
        )
        if drawn and len(search_sample) != size_or_sample:
            notes += (
                f"Only {len(search_sample):,} scenarios could be drawn for the search in time.",
            )
        incumbent = Incumbent(stopping, callbacks)
        problem = Problem(
            project, policy_class, goal, search_sample, drawn, seed, threads, stopping, incumbent
        )
        problem = replace(
            problem, rules=search_rules, sampling=sampling, is_default_sample=scenarios is None
        )
        result = unsolved = replace(result, notes=notes)
        outcome = None
        try:
            search = partial(run_as_asked, run=run, replications=replications)
            outcome = search_from(initial, search, problem) if initial else search(problem)
            if rest and (found := incumbent.policy):
                kept = starting_running_jobs(found, rest)
                incumbent.replace(kept, problem.value(kept))
            result = conclude(result, problem, outcome)
            result = validated(result, problem, validate, validating)
            if certify is not None:
                result = certified(result, problem, validate, validating.share(seconds=certify))
        except KeyboardInterrupt as interrupt:
            if incumbent.policy is None or (rest and outcome is None):
                raise
            result = result if result.policy else conclude(result, problem, outcome or Outcome())
            notes = (*result.notes, "Interrupted before the forecast was made.")
            result = replace(result, stopped="interrupted", notes=notes)
            if not isinstance(interrupt, AbruptStop):
                raise Abandoned(_for_users(whole, rest, result)) from None
        except Exception as error:
            if not is_ours(error, brings_code(asked)):
                raise
            fitted = partial(starting_running_jobs, rest=rest) if rest else lambda found: found
            result = rescued(unsolved, problem, fitted, validating)
            raise InternalError(described(error), _for_users(whole, rest, result)) from error
    if result.stopped == "interrupted":
        warnings.warn(Interrupted(result), stacklevel=2)
    result = _for_users(whole, rest, result)
    if result.policy is None or result.validation is None or result.stopped == "interrupted":
        return result
    fresh = validate if isinstance(validate, Scenarios) else None
    outlook = Outlook(
        asked["project"], result.policy, result.validation, seed, progress, fresh, milestone
    )
    return replace(result, outlook=outlook)


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Each search for cycles goes through all jobs, which takes a third of a large run."""
    thresholds = gc.get_threshold()
    # Where searches overlap, only the one that raised the threshold may lower it again.
    if raises := 0 < thresholds[0] < 200_000:
        gc.set_threshold(200_000)
    try:
        yield
    finally:
        if raises:
            gc.set_threshold(*thresholds)


def _project_under_way(rest: Remainder, request: Request, algorithm: str) -> Project:
    """Lags start the running jobs first. Where the algorithm takes none, its policy is repaired."""
    pinned = with_running_jobs_first(rest)
    with suppress(UnsupportedError):
        choose_algorithm(request._replace(project=pinned), algorithm)
        return pinned
    return rest.project


def _for_users(whole: Project, rest: Remainder | None, result: Result) -> Result:
    """With a policy that names the whole project's jobs, and is marked as made for it."""
    if rest is None:
        return replace(result, policy=result.policy and result.policy.stamped(whole))
    policy = result.policy and for_the_whole(whole, rest, result.policy)
    return replace(result, policy=policy, notes=(*result.notes, *rest.warnings))


class Abandoned(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises once it has a policy, which is in `result`."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


class Interrupted(UserWarning):
    """Ctrl-C ended a search. Its text differs each time, since Python shows a text only once."""

    def __init__(self, result: Result) -> None:
        super().__init__(
            f"Ctrl-C ended the search after {result.seconds:.3f} s, with the best policy so far. "
            f"Press it again within {SECOND_INTERRUPT_SECONDS:g} s to raise KeyboardInterrupt."
        )
