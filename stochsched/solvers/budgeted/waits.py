"""From starts on each level to an earliest-start policy, and to the forbidden sets in the way."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.policies.chaining.unit_chains import without_implied
from stochsched.policies.feasibility.antichains import overloading_jobs
from stochsched.simulation.conditions import Condition
from stochsched.stopping import StoppingRule


class Separated(NamedTuple):
    """The `conditions` keep the starts, but for those that resolve the `blocking` sets."""

    conditions: list[Condition]
    blocking: list[list[int]]


def separated(
    project: Project,
    starts: np.ndarray,
    nominal: np.ndarray,
    longest: np.ndarray,
    stopping: StoppingRule | None,
) -> Separated:
    """In each set that is still open, order the two jobs that have most time between them."""
    ends = starts + nominal[:, None]
    ends[:, 1:] = np.maximum(ends[:, 1:], starts[:, :-1] + longest[:, None])
    order = project.order(np.lexsort((ends.sum(axis=1), starts.sum(axis=1))).argsort())
    place, rounding = np.argsort(order), 1e-9 * ends.max(initial=0.0)
    conditions: list[Condition] = []
    blocking = []
    while members := overloading_jobs(project, conditions, stopping):
        slack = (starts[members][None] - ends[members][:, None]).min(axis=2)
        slack[place[members][:, None] >= place[members]] = -np.inf
        first, second = np.unravel_index(slack.argmax(), slack.shape)
        conditions.append(Condition(members[second], (members[first],)))
        if slack.max() < -rounding:
            blocking.append(members)
    return Separated(without_implied(project, order, conditions), blocking)
