"""`solve`: check the request, run an algorithm, and validate its policy on fresh scenarios."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from stochsched.analysis.asking import as_asked
from stochsched.errors import InputError
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.names import criterion_of
from stochsched.objectives.own import CompletionObjective, Objective
from stochsched.policies.policy import Policy
from stochsched.policies.recalculation import as_timed
from stochsched.solvers.own.algorithms import Search, algorithm_of
from stochsched.solvers.preparing import prepare
from stochsched.solvers.request import ForecastRequest, Limits, SearchRequest
from stochsched.solvers.result import Result
from stochsched.solvers.run import Run
from stochsched.solvers.what_if import main_share, with_capacity_gains


def solve(
    project: Project,
    *,
    policy: str = "auto",
    algorithm: str | Callable[[Search], object] = "auto",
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
    measure: str | None = None,
    links: str = "executed",
    overhead: float | None = None,
    budget: float | None = None,
    drivers_of: str | None = None,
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
        `auto` is the fastest. A named one implies its class. Your own is a function of a `Search`,
        or FILE.py:NAME.
    objective
        `mean`, `quantile:0.95`, `cvar:0.9`, `late:DEADLINE`, `tardiness:DEADLINE`,
        `robust:EPSILON`, `budgeted:GAMMA`, `worst-case-mean`, `weighted-completion`,
        `weighted-tardiness`, or an
        `Objective` or `CompletionObjective` of your own. A deadline is a time or a date.
    measure
        What the objective is the mean, quantile and so on of: `makespan`, which is the default,
        `weighted-completion`, `weighted-tardiness` or `cost`.
    scenarios, sampling, seed
        The search's sample, or its size and how it is drawn.
    validate
        The number of fresh scenarios, or the scenarios themselves. By default there are 10,000,
        which a time limit can cut short. A number that is given is never cut.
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
    links
        `recalculated` forecasts as a planning tool would: leads and links to a finish go by each
        scenario's own durations, and resources limit nothing. By default they are `executed`.
    overhead, budget
        What each working day until the finish costs, and the sum to keep within.
    drivers_of
        A task for whose finish the risks are ranked, and criticality and the tornado are found.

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
    if not isinstance(project, Project):
        raise InputError("solve takes a Project. Use read() to make one from a file.")
    project = as_timed(as_asked(project, overhead, budget, drivers_of), links)
    is_default = objective is None and measure is None
    criterion = (
        None
        if is_default
        else criterion_of("mean" if objective is None else objective, measure, project)
    )
    limits = Limits(time_limit, node_limit, simulation_limit, gap)
    method = algorithm_of(algorithm)
    search = SearchRequest(
        policy, method, options, rules, initial, scenarios, sampling, seed, replications, threads
    )
    forecast = ForecastRequest(validate, milestone, certify, links)
    prepared = prepare(project, progress, criterion, search, forecast, simulation_limit is not None)
    run = Run(
        prepared, limits, limits.rule(limits.seconds * (main_share(project) if what_if else 1))
    )
    with run.guarded(on_interrupt):
        run.search()
        run.validate()
        if what_if:
            run.result = with_capacity_gains(run)
    return run.result
