"""Job-based priority policies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from stochsched.errors import PolicyError, quoted
from stochsched.instances.graphs import joined
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.jit.lanes import (
    LANES,
    lane_matrix,
)
from stochsched.policies.policy import Policy, check_lists_every_job
from stochsched.policies.rules import Rules
from stochsched.simulation.fast_paths.job_order import simulate_order
from stochsched.simulation.fast_paths.network import arcs_of, needs_of, released
from stochsched.simulation.fast_paths.steps import LaneKernel, in_project_times
from stochsched.simulation.holds import Hold, PolicyHolds
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class JobBasedPolicy(Policy):
    """Jobs start in `order`, each as early as it can, but never before an earlier one has started.

    Parameters
    ----------
    order
        All ids, each after its predecessors.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3), ss.Job("b", 1, after="a"), ss.Job("c", 1)])
    >>> ss.JobBasedPolicy(["a", "b", "c"]).simulate(project).starts[:, 0]
    array([0., 3., 3.])
    """

    policy_class = "job-based"
    order: Sequence[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "order", tuple(map(str, self.order)))

    @classmethod
    def from_numbers(cls, project: Project, order: Iterable[int]) -> Self:
        return cls([project.ids[job] for job in order])

    def _check_runnable(self, project: Project) -> None:
        if cause := self._violation(project, None):
            raise PolicyError(cause)

    def _fast_path(self, project: Project, all_times: bool) -> LaneKernel:
        order = joined([[project.index[id] for id in self.order]])
        arcs, needs = released(arcs_of(project), self.release_times(project)), needs_of(project)
        free = lane_matrix(needs.first_unit[-1], LANES, np.float64)
        simulate = partial(simulate_order, order, arcs, needs, free)
        return in_project_times(project, simulate, all_times)

    @property
    def _rules(self) -> Rules:
        return Rules(self.order)

    def _restricted(self, rest: Remainder) -> Self:
        return replace(self, order=rest.running_first(self.order), made_for=None)

    def _holds(self, project: Project) -> PolicyHolds:
        numbers = [project.index[id] for id in self.order]
        in_turn = [(job, Hold((before,), from_start=True)) for before, job in pairwise(numbers)]
        return PolicyHolds(in_turn, numbers)

    def _check_ids(self, project: Project) -> None:
        check_lists_every_job(project, tuple(self.order))

    def _fields(self) -> dict[str, Any]:
        return {"order": list(self.order)}

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        listed: set[int] = set()
        for id in self.order:
            for arc in project.arcs[project.index[id]]:
                if arc.before not in listed:
                    return (
                        f"the policy deadlocks: it lists job {quoted(id)} before "
                        f"{quoted(project.ids[arc.before])}, which must start first."
                    )
            listed.add(project.index[id])
        return None
