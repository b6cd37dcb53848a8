"""`warm_up`: compile the kernels, by running each part of the product on a small project."""

import gc
from collections.abc import Callable
from concurrent.futures import as_completed
from dataclasses import replace
from functools import partial
from typing import Any

from stochsched.analysis.dispatcher import Dispatcher
from stochsched.analysis.sensitivity import assess_risk
from stochsched.branching.compiled_rules import compiled_rule
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.generators.jobshop import generate_jobshop
from stochsched.instances.generators.progen import generate_progen
from stochsched.instances.job import Job, Lag
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.correlation import Group
from stochsched.instances.uncertainty.laws import Uniform
from stochsched.policies.batch import BatchPolicy
from stochsched.policies.dynamic import DynamicPolicy
from stochsched.solvers.catalogue import ALGORITHMS, STORK
from stochsched.solvers.dates.baseline import baseline
from stochsched.solvers.robust.worst_case import worst_case
from stochsched.solvers.solving import solve
from stochsched.threads import threads_for

# The exact searches compute in single precision for the first, and in double for the second.
_OBJECTIVES = ("mean", "tardiness:1")
# From some size on, other kernels run.
_MANY_JOBS = 45


class _Longest:
    """An objective that kernels do not know."""

    def value(self, makespans: Any, probabilities: Any) -> float:
        return float(makespans.max())


def _project(jobs: int = 14) -> Project:
    return generate_progen(jobs, resource_strength=0.2, seed=1, durations="pert:0.8,1,1.5")


def _solve(project: Project, node_limit: int = 300, **request: Any) -> Any:
    request |= {"threads": 1, "scenarios": 32, "validate": 64, "on_interrupt": "raise"}
    return solve(project, node_limit=node_limit, **request)


def _exact(objective: str) -> None:
    for policy in ("linear", "es"):
        _solve(_project(), policy=policy, objective=objective)


def _sums() -> None:
    for policy in ("linear", "es"):
        _solve(_project(), policy=policy, objective="weighted-completion", certify=0.2)


def _lists() -> None:
    for objective in _OBJECTIVES:
        _solve(_project(), policy="job-based", objective=objective)


def _local() -> None:
    project = _project()
    policy = _solve(project, 20_000, algorithm="local-search").policy
    _solve(project, 5000, policy="resource-based")
    _solve(_project(_MANY_JOBS), policy="resource-based")
    _solve(replace(project, correlation=(Group(project.ids[1:4], 0.5),)), algorithm="priority-rule")
    _solve(project, algorithm="local-search", objective=_Longest())
    assess_risk(project, policy, scenarios=32)
    Dispatcher(project, policy).advise(Actuals())
    DynamicPolicy(lambda state: state.eligible[0]).simulate(project)


def _linear() -> None:
    tight = generate_progen(20, resource_factor=1.0, resource_strength=0.1, durations="exp")
    _solve(tight, 2000, policy="linear", certify=0.2)
    _solve(_project(), algorithm="local-search", policy="linear")


def _calendars() -> None:
    for jobs in (_MANY_JOBS, 14):
        project = _project(jobs).with_calendar("2027-03-01")
        project = replace(project, calendars=Calendars({project.ids[1]: "mon-sun"}))
        policy = _solve(project, 20_000).policy
    assess_risk(project, policy, scenarios=64)
    Dispatcher(project, policy).advise(Actuals())
    _solve(project, policy="lookahead", initial=policy, options={"rollouts": 32})


def _reacting() -> None:
    _solve(_project().with_durations("exp"), policy="markov")
    _solve(_project(), policy="lookahead")
    _solve(_project(), policy="lookahead", initial=_solve(_project(), policy="job-based").policy)


def _stork() -> None:
    for algorithm in STORK:
        for objective in _OBJECTIVES:
            _solve(_project(), algorithm=algorithm.name, objective=objective)


def _shops() -> None:
    for name in (name for name in ALGORITHMS if name.startswith(("bb-", "tabu-"))):
        _solve(generate_jobshop(4, uncertainty=0.5), algorithm=name)
    _solve(generate_jobshop(7, uncertainty=0.5), 3000, policy="pos")


def _robust() -> None:
    project = _project()
    for objective in ("robust:0.1", "budgeted:2", "worst-case-mean"):
        policy = _solve(project, objective=objective).policy
    worst_case(project, policy)
    first, last = project.ids[0], project.ids[-1]
    lags = (Lag(first, last, 0, float(project.nominal.sum())),)
    _solve(replace(project, lags=lags), options={"delays": True})
    # Release times and delays are planned only where a lag is at risk.
    jobs = [Job(id, Uniform(1, 5)) for id in "ac"] + [Job("b", 1, after="c")]
    at_risk = Project(jobs, lags=[Lag("a", "b", 0, 2)])
    for delays in (False, True):
        _solve(at_risk, options={"delays": delays})


def _modes_and_dates() -> None:
    plain = generate_progen(14, modes=3, nonrenewable=2, seed=1, durations="u1")
    dated = plain.with_calendar("2027-03-01")
    for project in (plain, replace(dated, calendars=Calendars({plain.ids[1]: "mon-sun"}))):
        policy = _solve(project, 2000, policy="es").policy
        deadline = 2 * project.critical_path
        dates = baseline(
            project, policy, deadline, change_waits=True, time_limit=0.5, validate=64, threads=1
        )
        if dates.stopped == "interrupted":
            raise KeyboardInterrupt


def _own_code() -> None:
    project = _project()
    for policy in ("linear", "job-based"):
        _solve(project, policy=policy, rules=[compiled_rule(lambda node: False)])
    BatchPolicy(lambda seen: seen.eligible.argmax(axis=1)).simulate(project)


# The longest come first.
PARTS: dict[str, Callable[[], None]] = {
    "the exact search in single precision": partial(_exact, _OBJECTIVES[0]),
    "the exact search in double precision": partial(_exact, _OBJECTIVES[1]),
    "the exact search for weighted sums": _sums,
    "calendars": _calendars,
    "modes and planned starts": _modes_and_dates,
    "the search over job lists": _lists,
    "the local search and the reports": _local,
    "lists for linear policies, and the bounds": _linear,
    "time lags and guarantees": _robust,
    "Stork's algorithms": _stork,
    "policies that react": _reacting,
    "job shops": _shops,
    "users' rules and dispatchers": _own_code,
}
# In the order in which a planner is likely to need them.
FOR_PLANNERS = (
    _local,
    partial(_exact, _OBJECTIVES[0]),
    _linear,
    _lists,
    _calendars,
    _modes_and_dates,
)


def warm_up(*, threads: int | None = None, log: Callable[[str], object] | None = None) -> None:
    """Compile the kernels now, and keep them on disk, so that no later run has to wait.

    That takes a few minutes on one core. Without it, each run compiles what it needs.

    Parameters
    ----------
    threads
        How many processes compile. By default, one a core.
    log
        Is given a line as each part is done.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.warm_up(threads=1)
    """
    from loky import ProcessPoolExecutor

    threads = threads_for(threads)

    def report(number: int, name: str) -> None:
        if log:
            log(f"{number} of {len(PARTS)}: {name}")

    if threads == 1:
        for number, (name, part) in enumerate(PARTS.items(), 1):
            part()
            report(number, name)
        return
    pool = ProcessPoolExecutor(
        min(threads, len(PARTS)), initializer=gc.set_threshold, initargs=(100_000,)
    )
    try:
        names = {pool.submit(part): name for name, part in PARTS.items()}
        for number, done in enumerate(as_completed(names), 1):
            done.result()
            report(number, names[done])
    finally:
        pool.shutdown(kill_workers=True)
