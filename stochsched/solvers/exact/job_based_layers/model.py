"""The sampled problem as the kernels of this search take it."""

from typing import Any, NamedTuple

import numpy as np

from stochsched.bounds.tails import scenario_tails
from stochsched.instances.graphs import joined, offsets
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.jit.lanes import WIDE, lane_matrix
from stochsched.jit.structs import Struct
from stochsched.solvers.exact.lags import finishing_first, lags_from_starts, lags_of

# A resource's workload is worth a bound from this share of the critical path on.
_BUSY = 0.8


class ListModel(Struct):
    """Jobs are renumbered so that predecessors come first: `original` has the project's numbers.

    A lag or a release time is a further job here, a *timer*, that holds nothing and precedes the
    job that it holds back. It is listed and starts with its `owner`, or at the beginning if that is
    negative. Every other job owns itself.

    Job j follows `before[first_before[j] : first_before[j + 1]]`; likewise for `after`. `demands`
    is resources × jobs, and the workload of a `busy` resource is worth computing. `tails`
    include a job's own duration, and a timer has none.
    A set of jobs hashes to the exclusive or of their `keys`.
    """

    owner: np.ndarray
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


class _Entry(NamedTuple):
    """A job of the project, or a timer with the `job` that starts it and the one `held` back."""

    job: int
    lengths: np.ndarray
    held: int | None = None


def _entries(project: Project, durations: np.ndarray) -> list[_Entry]:
    lags, lengths = lags_of(project, padded(durations, float)), lags_from_starts(project, durations)
    timers: list[list[_Entry]] = [[] for _ in project.jobs]
    for before, own, after in zip(lags.before.tolist(), lengths, lags.after.tolist(), strict=True):
        timers[before].append(_Entry(before, own, after))
    entries = [
        _Entry(-1, np.full(durations.shape[1], time), job)
        for job, time in enumerate(lags.release.tolist())
        if time
    ]
    for job in project.order():
        entries += [_Entry(job, durations[job]), *timers[job]]
    return entries


def model_of(project: Project, scenarios: Scenarios, dtype: Any) -> ListModel:
    entries, finishing = _entries(project, scenarios.durations), finishing_first(project)
    number = {job: k for k, (job, _, held) in enumerate(entries) if held is None}
    before: list[list[int]] = [[] for _ in entries]
    after: list[list[int]] = [[] for _ in entries]
    tails = scenario_tails(project, scenarios.durations)
    for k, (job, _, held) in enumerate(entries):
        pairs = [(number[i], k) for i in finishing[job]] if held is None else [(k, number[held])]
        for earlier, later in pairs:
            before[later].append(earlier)
            after[earlier].append(later)
    original = np.array([job if held is None else -1 for job, _, held in entries], dtype=np.int32)
    demands, capacities = project.resources
    workloads = scenarios.means @ demands / capacities
    shape = len(entries), len(scenarios)
    return ListModel(
        joined([[number.get(entry.job, -1) for entry in entries]]),
        original,
        offsets(before),
        joined(before),
        offsets(after),
        joined(after),
        np.ascontiguousarray(demands[original].T * (original >= 0)),
        np.array(capacities),
        workloads >= _BUSY * project.tails(scenarios.means).max(initial=0),
        widened(np.reshape([entry.lengths for entry in entries], shape), dtype),
        widened(tails[original] * (original >= 0)[:, None], dtype),
        np.random.default_rng(0).integers(2**62, size=len(entries)),
    )
