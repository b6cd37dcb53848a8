"""A workload bound with the best weights, for projects whose resources are tight.

Give each job a weight, so that no jobs that can run together weigh more than 1. Then, in every
scenario and under every policy, the project lasts at least the weighted sum of the durations. A
linear program finds the weights for given durations: it is the dual of the preemptive relaxation of
Mingozzi, Maniezzo, Ricciardelli and Bianco (1998). Shares of a resource and cliques of jobs that
exclude each other are special cases.
"""

from collections.abc import Iterator

import numpy as np

from stochsched.bounds.simplex import MOST_SETS, find_weights, tableau_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.bitsets import flags_of, from_integers
from stochsched.simulation.conditions import finished_before
from stochsched.stopping import StoppingRule

_MOST_CELLS = 12_000_000
_MOST_PROGRAMS, _MOST_QUICK_PROGRAMS = 40, 200
_ROWS_A_ROUND = 60


def weighted_work(
    project: Project,
    scenarios: Scenarios,
    stopping: StoppingRule,
    together: np.ndarray | None = None,
) -> np.ndarray:
    """Each scenario's bound; zeros if too many sets of jobs can run together to list them.

    The weights are those for the mean durations and, while there is time, for single scenarios.
    """
    bound = np.zeros(len(scenarios))
    together = concurrent_sets(project, stopping) if together is None else together
    for weights in () if together is None else best_weights(together, scenarios, stopping):
        bound = np.maximum(bound, np.einsum("j,js->s", weights, scenarios.durations))
    return bound


def best_weights(
    together: np.ndarray, scenarios: Scenarios, stopping: StoppingRule
) -> Iterator[np.ndarray]:
    """For the mean durations, and then for one scenario after another."""
    tableau = tableau_of(together) if len(together) <= MOST_SETS else None
    most = _MOST_QUICK_PROGRAMS if tableau else _MOST_PROGRAMS - 1
    rows = np.zeros(len(together), dtype=bool)
    for lengths in (scenarios.means, *scenarios.durations.T[:most]):
        if stopping.reached():
            return
        if tableau:
            find_weights(tableau, np.array(lengths))
        yield tableau.weights.copy() if tableau else _weights(together, rows, lengths, stopping)


def concurrent_sets(project: Project, stopping: StoppingRule) -> np.ndarray | None:
    """A row of 0 and 1 for each set of jobs that can run together, and that no job can join."""
    jobs, (demands, capacities) = len(project.jobs), project.resources
    before = flags_of(from_integers(finished_before(project), jobs), jobs)
    unrelated = ~(before | before.T | np.eye(jobs, dtype=bool))
    members, free = np.zeros((1, jobs), dtype=bool), capacities[None]
    joining, last, largest = np.ones((1, jobs), dtype=bool), np.array([-1]), []
    while len(members):
        for resource in range(len(capacities)):
            joining &= demands[:, resource] <= free[:, resource, None]
        largest.append(members[~joining.any(axis=1)])
        parent, last = np.nonzero(joining & (np.arange(jobs) > last[:, None]))
        if len(last) * max(jobs, len(capacities)) > _MOST_CELLS or stopping.reached():
            return None
        members, free = members[parent], free[parent] - demands[last]
        members[np.arange(len(last)), last] = True
        joining = joining[parent] & unrelated[last]
    return np.concatenate(largest).astype(np.float32)


def _weights(
    together: np.ndarray, rows: np.ndarray, durations: np.ndarray, stopping: StoppingRule
) -> np.ndarray:
    """Solve the program on the sets marked in `rows`, marking more until none is too heavy."""
    from scipy.optimize import linprog

    weights = np.ones(len(durations))
    while True:
        if rows.any():
            limits = np.ones(rows.sum())
            solved = linprog(-durations, together[rows], limits, bounds=(0, 1), method="highs")
            weights = weights if solved.x is None else np.maximum(solved.x, 0)
        loads = np.einsum("sj,j->s", together, weights)
        heavy = np.flatnonzero((loads > 1.001) & ~rows)
        if not len(heavy) or stopping.reached():
            # Scaling makes the weights valid, however far the program got.
            return weights / max(1.0, loads.max())
        heaviest = heavy[np.argsort(-loads[heavy], kind="stable")]
        rows[heaviest[: 20 * _ROWS_A_ROUND : 1 + min(19, len(heavy) // _ROWS_A_ROUND)]] = True
