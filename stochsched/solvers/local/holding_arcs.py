"""Extra arcs that may be worth giving to a resource-based policy."""

from collections.abc import Sequence

import numpy as np

from stochsched.instances.graphs import topological_order
from stochsched.instances.project import Project
from stochsched.policies.policy import Schedules
from stochsched.simulation.conditions import Condition, mentioned_before
from stochsched.simulation.fast_paths.tasks import ExtraArc

_REACH = 64
_PATIENCE = 0.3


def promising_arcs(
    project: Project,
    ranks: np.ndarray,
    runs: Schedules,
    kept: Sequence[ExtraArc],
    count: int,
    generator: np.random.Generator,
    kinds: Sequence[bool] = (True,),
) -> list[ExtraArc]:
    """Up to `count` new arcs, which form no cycle with each other or with the `kept` ones.

    An arc is promising if, in the `runs` of a policy with these `ranks`, a job often gets ahead of
    a more urgent rival for a resource, and would not have to wait long for it. `kinds` are the
    values of `from_start` to consider.
    """
    urgency = ranks + runs.starts.mean(axis=1).argsort().argsort()
    conditions = [Condition(arc.after, (arc.before,)) for arc in kept]
    order = np.array(topological_order(mentioned_before(project, conditions), urgency))
    starts, completions = (times[order].astype(np.float32) for times in runs[:2])
    unit = float((completions - starts).mean()) or 1.0
    rivalry = _resource_bits(project)[order]
    found, scores = [], []
    for distance in range(1, min(_REACH + 1, len(order))):
        rivals = np.flatnonzero(rivalry[:-distance] & rivalry[distance:])
        for from_start in kinds:
            awaited = starts if from_start else completions
            delays = np.maximum(awaited[rivals] - starts[rivals + distance], 0)
            times = np.count_nonzero(delays, axis=1)
            typical = delays.sum(axis=1) / np.maximum(times, 1) / unit
            scores.append(np.minimum(times / starts.shape[1], 0.5) / (_PATIENCE + typical))
            found.append((order[rivals], order[rivals + distance], [from_start] * len(rivals)))
    score = np.concatenate(scores)
    score /= generator.exponential(size=len(score)) ** 0.5
    best = np.argsort(-score)[: min(count, np.count_nonzero(score))]
    columns = (
        np.concatenate(column)[best].astype(int).tolist() for column in zip(*found, strict=True)
    )
    known = set(kept)
    arcs = (ExtraArc(i, j, bool(kind)) for i, j, kind in zip(*columns, strict=True))
    return [arc for arc in arcs if arc not in known]


def keeping_in_step(order: Sequence[int], leeway: int) -> list[ExtraArc]:
    """Arcs by which no job starts before those `leeway` or more places ahead of it in the list.

    With a leeway of 1, a resource-based policy does what the job-based one does.
    """
    return [
        ExtraArc(order[earlier], job, True)
        for place, job in enumerate(order)
        for earlier in range(max(0, place - 2 * leeway + 1), place - leeway + 1)
    ]


def _resource_bits(project: Project) -> np.ndarray:
    """A word for each job. Jobs that share a resource share a bit."""
    demands = project.resources.demands
    bits = np.zeros(len(demands), dtype=np.int64)
    jobs, resources = np.nonzero(demands)
    np.bitwise_or.at(bits, jobs, 1 << resources % 63)
    return bits
