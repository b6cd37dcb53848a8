"""The sampled problem as the kernels of this search take it. A set of jobs is one word."""

from typing import NamedTuple

import numpy as np

from stochsched.bounds.simplex import Tableau, find_weights, tableau_of
from stochsched.bounds.weighted_work import concurrent_sets
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.bitsets import flags_of, from_flags, from_integers
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.simulation.conditions import finished_before
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

MOST_JOBS = 48
_MOST_SETS = 1500
# Many sets with more jobs than this on average mean loose resources, where the tree is faster.
_FEW_SETS, _MOST_MEMBERS = 100, 3.0


class LinearModel(NamedTuple):
    """Jobs are renumbered so that predecessors come first: `original` has the project's numbers.

    For each job, `before` holds its predecessors, `later` all that follow it, and `rivals` those
    with which it forms a forbidden pair. `larger` are the other minimal forbidden sets. `tails`
    include a job's own duration, and `chances` is a row of the scenarios' probabilities.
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
    tails = durations.copy()
    for job in reversed(range(jobs)):
        find_weights(tableau, means * earlier[:, job])
        path = tails[earlier[:, job]].max(axis=0, initial=0.0)
        tails[job] += np.maximum(path, tableau.weights @ durations)
    # Rounding must not lift a tail above the time that it stands for.
    tails *= 1 - 4 * float(np.finfo(dtype).eps)
    durations, tails = padded(durations, dtype), padded(tails, dtype)
    chances = (goal.weights / goal.total_weight).astype(dtype)
    return LinearModel(
        original, before, later, rivals, larger, durations, means, tails, chances, tableau
    )
