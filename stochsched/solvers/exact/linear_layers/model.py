"""The sampled problem as the kernels of this search take it. A set of jobs is one word."""

import numpy as np

from stochsched.bounds.simplex import Tableau, find_weights, tableau_of
from stochsched.bounds.weighted_work import concurrent_sets
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.bitsets import flags_of, from_flags, from_integers
from stochsched.jit.structs import Struct
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.simulation.conditions import finished_before
from stochsched.solvers.exact.lags import lags_from_starts, lags_of
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

MOST_JOBS = 48
_MOST_SETS = 1500
# Many sets with more jobs than this on average mean loose resources, where the tree is faster.
_FEW_SETS, _MOST_MEMBERS = 100, 3.0


class LinearModel(Struct):
    """Jobs are renumbered so that predecessors come first: `original` has the project's numbers.

    For each job, `before` holds its predecessors, `later` all that follow it, and `rivals` those
    with which it forms a forbidden pair. `larger` are the other minimal forbidden sets. `tails`
    include a job's own duration, and `chances` is a row of the scenarios' probabilities.

    Job j's lags are numbered from `first_lag[j]`, and each ends its `lag_lengths` after the start
    of its `lag_before`. A job can be listed once all its `linked` jobs are.
    """

    original: np.ndarray
    before: np.ndarray
    later: np.ndarray
    rivals: np.ndarray
    larger: np.ndarray
    durations: np.ndarray
    means: np.ndarray
    tails: np.ndarray
    chances: np.ndarray
    tableau: Tableau
    linked: np.ndarray
    first_lag: np.ndarray
    lag_before: np.ndarray
    lag_lengths: np.ndarray
    release: np.ndarray


def model_of(problem: Problem, stopping: StoppingRule) -> LinearModel | None:
    """None if the project has loose resources, or too many sets of jobs."""
    project, dtype, goal = problem.project, problem.precision.dtype, problem.goal
    assert goal
    original, jobs = np.array(project.order()), len(project.jobs)
    forbidden = np.zeros((0, jobs), dtype=bool)
    for batch in unresolved_sets(project, stopping=stopping):
        forbidden = np.concatenate([forbidden, flags_of(batch, jobs)[:, original]])
        if len(forbidden) > _MOST_SETS:
            return None
    if len(forbidden) > _FEW_SETS and forbidden.sum(axis=1).mean() > _MOST_MEMBERS:
        return None
    together = concurrent_sets(project, stopping)
    if together is None or len(together) > _MOST_SETS:
        return None
    earlier = flags_of(from_integers(finished_before(project), jobs), jobs)[original][:, original]
    pairs = forbidden[forbidden.sum(axis=1) == 2]
    rivals = (pairs.T @ pairs) & ~np.eye(jobs, dtype=bool)
    sets = earlier & ~(earlier @ earlier), earlier.T, rivals, forbidden[forbidden.sum(axis=1) > 2]
    before, later, rivals, larger = (from_flags(flags).ravel() for flags in sets)
    durations, means = problem.scenarios.durations[original], problem.scenarios.means[original]
    tableau = tableau_of(together[:, original])
    lags, number = lags_of(project, problem.lanes), np.argsort(original)
    by_job = np.argsort(number[lags.after], kind="stable")
    lag_before, lag_after = number[lags.before[by_job]], number[lags.after[by_job]]
    lengths = lags_from_starts(project, problem.scenarios.durations)[by_job]
    linked, tails = before.copy(), durations.copy()
    np.bitwise_or.at(linked, lag_after, np.uint64(1) << lag_before.astype(np.uint64))
    for job in reversed(range(jobs)):
        find_weights(tableau, means * earlier[:, job])
        path = tails[earlier[:, job]].max(axis=0, initial=0.0)
        tails[job] += np.maximum(path, tableau.weights @ durations)
        for lag in np.flatnonzero(lag_before == job):
            np.maximum(tails[job], lengths[lag] + tails[lag_after[lag]], out=tails[job])
    # Rounding must not lift a tail above the time that it stands for.
    tails *= 1 - 4 * float(np.finfo(dtype).eps)
    durations, tails = padded(durations, dtype), padded(tails, dtype)
    chances = (goal.weights / goal.total_weight).astype(dtype)
    return LinearModel(
        *(original, before, later, rivals, larger, durations, means, tails, chances, tableau),
        linked=linked,
        first_lag=np.searchsorted(lag_after, np.arange(jobs + 1)),
        lag_before=lag_before,
        lag_lengths=padded(lengths, dtype),
        release=lags.release[original],
    )
