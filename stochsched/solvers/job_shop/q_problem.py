"""Solving the q-deterministic problem, to bound a quantile under the true laws."""

import math
from dataclasses import asdict, dataclass
from numbers import Real

import numpy as np

from stochsched.bounds.q_bound import means_and_deviations, q_value, why_no_bound
from stochsched.branching.outcome import Outcome
from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.instances.project import Project
from stochsched.objectives.statistics import Quantile
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.solvers.deterministic import solve_deterministic
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

MAX_Q = 100

# Loading CP-SAT alone would take much of a shorter run.
_SHORTEST_RUN = 3.0
_SHARE, _MOST_SECONDS, _MOST_NODES = 0.05, 5.0, 2000


@dataclass(frozen=True)
class QBound:
    """The least makespan for the durations μ + qσ lies between `lower` and `upper`.

    If `is_bound`, no earliest-start policy's quantile under the true laws is below `lower`.
    Otherwise it is only an estimate, and `reason` says why.

    Attributes
    ----------
    q
        The number of standard deviations that were added.
    lower, upper
        Equal if the problem was solved.
    is_bound, reason
        Whether `lower` is a proved bound, and if not, why.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.q_bound(ss.Project([ss.Job("a", ss.Uniform(0, 4))])).reason
    'not every uncertain duration is normal'
    """

    q: float
    lower: float
    upper: float
    is_bound: bool
    reason: str | None


def q_bound(
    project: Project, level: float = 0.95, q: str | float = "proved", time_limit: float = 10.0
) -> QBound:
    """Solve or bound, with CP-SAT, the problem in which each job takes μ + qσ.

    `q` is a number, `proved`, or one of the paper's `q0` to `q3`.

    Parameters
    ----------
    project
        It may have no maximum time lags.
    level
        That of the quantile to bound.
    q
        How many standard deviations to add.
    time_limit
        In seconds.

    Returns
    -------
    QBound
        The least makespan, and whether it is a proved bound.

    Examples
    --------
    >>> import stochsched as ss
    >>> found = ss.q_bound(ss.Project([ss.Job("a", ss.Normal(10, 2))]))
    >>> round(found.lower, 2), found.is_bound
    (13.29, True)

    References
    ----------
    Beck and Wilson (2007), Proactive algorithms for job shop scheduling with probabilistic
    durations, Section 4.2.
    """
    project = project.without_choices("the q-bound")
    if cause := project.overdemand():
        raise InputError(cause)
    if project.has_maximum_lags:
        raise UnsupportedError("the q-bound cannot allow for maximum time lags.")
    if project.has_calendars:
        raise UnsupportedError(
            "the q-bound cannot follow several calendars or changing capacities."
        )
    if not time_limit >= 0:
        raise InputError(f"the time limit must be zero or more, not {time_limit}.")
    return _solve(project, Quantile(level).level, q, StoppingRule(time_limit))


def check_q(q: float) -> float:
    if not isinstance(q, Real) or not 0 <= q <= MAX_Q:
        raise InputError(f"q must be a number from 0 to {MAX_Q}, not {quoted(q)}.")
    return float(q)


def _solve(project: Project, level: float, q: str | float, stopping: StoppingRule) -> QBound:
    means, deviations = means_and_deviations(project)
    q = q_value(q, project, deviations, level) if isinstance(q, str) else check_q(q)
    durations = means + q * deviations
    answer = solve_deterministic(project, durations, stopping, relaxed=True)
    lower = max(answer.lower_bound, float(project.tails(durations).max(initial=0.0)))
    # Rounding down let jobs overlap by a tick, which keeping their order puts right.
    upper = math.inf if answer.starts is None else _in_order(project, answer.starts, durations)
    reason = why_no_bound(project, q, level)
    return QBound(q, min(lower, upper), upper, reason is None, reason)


def _in_order(project: Project, starts: np.ndarray, durations: np.ndarray) -> float:
    policy = JobBasedPolicy.from_numbers(project, project.order(starts))
    return float(policy.runner(project)(durations[:, None]).makespans[0])


def true_law_bound(problem: Problem) -> Outcome:
    """A note and details with the q-bound, where it is one, for a small share of the budget."""
    objective, project = problem.statistic, problem.project
    if (
        not (isinstance(objective, Quantile) and problem.may_resample)
        or problem.stopping.time_limit < _SHORTEST_RUN
        or problem.stopping.reached()
        or why_no_bound(project, 0.0, objective.level)
    ):
        return Outcome()
    part = problem.stopping.share(_SHARE, _MOST_SECONDS, _MOST_NODES)
    found = _solve(project, objective.level, "proved", part)
    note = (
        f"Under the true laws, no earliest-start policy has {objective} below "
        f"{math.floor(100 * found.lower) / 100:,.2f} (the q-bound for q = {found.q:.3g})."
    )
    return Outcome(notes=[note], details={"q_bound": asdict(found)})
