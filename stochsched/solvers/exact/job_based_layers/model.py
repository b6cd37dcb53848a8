"""The sampled problem as the kernels of this search take it."""

from typing import Any, NamedTuple

import numpy as np

from stochsched.bounds.tails import scenario_tails
from stochsched.instances.graphs import joined, offsets
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.lanes import WIDE, lane_matrix

# A resource's workload is worth a bound from this share of the critical path on.
_BUSY = 0.8


class ListModel(NamedTuple):
    """Jobs are renumbered so that predecessors come first: `original` has the project's numbers.

    Job j follows `before[first_before[j] : first_before[j + 1]]`; likewise for `after`. `demands`
    is resources × jobs, and the workload of a `busy` resource is worth computing. `tails`
    include a job's own duration. A set of jobs hashes to the exclusive or of their `keys`.
    """

    original: np.ndarray
    first_before: np.ndarray
    before: np.ndarray
    first_after: np.ndarray
    after: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray
    busy: np.ndarray
    durations: np.ndarray
    tails: np.ndarray
    keys: np.ndarray


def widened(matrix: np.ndarray, dtype: Any) -> np.ndarray:
    """A copy in whole wide vectors, with zeros in the spare lanes."""
    copy = lane_matrix(len(matrix), -(-matrix.shape[1] // WIDE) * WIDE, dtype)
    copy[:, : matrix.shape[1]] = matrix
    return copy


def model_of(project: Project, scenarios: Scenarios, dtype: Any) -> ListModel:
    original = project.order()
    number = {job: k for k, job in enumerate(original)}
    before = [[number[i] for i in project.predecessors[job]] for job in original]
    after: list[list[int]] = [[] for _ in original]
    for job, earlier in enumerate(before):
        for i in earlier:
            after[i].append(job)
    demands, capacities = project.resources
    workloads = scenarios.means @ demands / capacities
    return ListModel(
        joined([original]),
        offsets(before),
        joined(before),
        offsets(after),
        joined(after),
        np.ascontiguousarray(demands[original].T),
        capacities,
        workloads >= _BUSY * project.tails(scenarios.means).max(initial=0),
        widened(scenarios.durations[original], dtype),
        widened(scenario_tails(project, scenarios.durations)[original], dtype),
        np.random.default_rng(0).integers(2**62, size=len(original)),
    )
