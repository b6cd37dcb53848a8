"""Linear preselective policies (Stork 2000, Section 3)."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from stochsched.errors import PolicyError, UnsupportedError
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.jit.bitsets import members_of
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.policies.feasibility.list_waits import conditions_of_list
from stochsched.policies.policy import check_lists_every_job
from stochsched.policies.rules import Rules
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.capacities import at_least_capacities
from stochsched.simulation.conditions import Condition
from stochsched.stopping import OutOfTime, StoppingRule

_MANY_WAITS = 200
# Each takes about a second.
_MOST_SETS, _MOST_WORK = 100_000, 600_000_000


@dataclass(frozen=True)
class LinearPolicy(WaitingPolicy):
    """A preselective policy whose conditions form no cycle.

    `order` is the list that defines it, if one does: of each minimal forbidden set, the job that
    is listed last waits for any of the others. The `waits` alone decide what the policy does.

    Parameters
    ----------
    waits
        The waiting conditions.
    order
        All ids, or None.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job(id, 1, crew=1) for id in "abc"], capacities={"crew": 2})
    >>> ss.LinearPolicy.from_order(project, ["b", "c", "a"]).waits
    (Wait(job='a', for_any=('b', 'c')),)
    """

    policy_class = "linear"
    order: Sequence[str] | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None:
            object.__setattr__(self, "order", tuple(map(str, self.order)))

    @classmethod
    def from_order(cls, project: Project, order: Sequence[str]) -> Self:
        """The policy in which, of each minimal forbidden set, the last job in `order` waits.

        Where the sets are very many, it leaves out waits that others imply. If that leaves too many
        still, as where a hundred jobs share loose resources, it raises `UnsupportedError`.
        """
        project = project.without_choices("from_order")
        if sorted(order) != sorted(project.ids):
            raise PolicyError("the order must list each job of the project once.")
        numbers, project = [project.index[id] for id in order], at_least_capacities(project)
        with suppress(OutOfTime):
            conditions = last_jobs_waiting(project, numbers, most=_MOST_SETS)
            return cls.from_list(project, numbers, conditions)
        if project.order(np.argsort(numbers)) != numbers:
            raise PolicyError("the order must keep each job behind its predecessors.")
        with suppress(OutOfTime):
            conditions = conditions_of_list(project, numbers, None, _MOST_WORK, _MOST_SETS)
            return cls.from_list(project, numbers, conditions)
        raise UnsupportedError(
            "this order defines too many waits to write out. "
            'Evaluator(project, "linear", scenarios).policy gives fewer, which do the same in '
            "those scenarios. JobBasedPolicy(order) needs none."
        )

    @classmethod
    def from_list(
        cls, project: Project, order: Iterable[int], conditions: Iterable[Condition]
    ) -> Self:
        """The conditions must be equivalent to those that the list of job numbers defines."""
        waits = cls.from_conditions(project, conditions).waits
        return cls(waits, order=[project.ids[job] for job in order])

    @property
    def _rules(self) -> Rules:
        return Rules(self.order, self.waits)

    def _restricted(self, rest: Remainder) -> Self:
        order = None if self.order is None else rest.running_first(self.order)
        return replace(super()._restricted(rest), order=order)

    @property
    def _format(self) -> int:
        return 1 if self.order is None else 2

    def _overloading_jobs(
        self, project: Project, conditions: list[Condition], stopping: StoppingRule | None
    ) -> list[int]:
        """A list resolves every set. It is far quicker to see that many waits are its own."""
        if (
            self.order is not None
            and len(conditions) > _MANY_WAITS
            and not project.has_maximum_lags
        ):
            order = [project.index[id] for id in self.order]
            if project.order(np.argsort(order)) == order:
                with suppress(OutOfTime):
                    needed = conditions_of_list(
                        project, order, stopping, math.inf, len(conditions) * 2
                    )
                    if set(conditions).issuperset(needed):
                        return []
        return super()._overloading_jobs(project, conditions, stopping)

    def _check_ids(self, project: Project) -> None:
        super()._check_ids(project)
        if self.order is not None:
            check_lists_every_job(project, tuple(self.order))

    def _fields(self) -> dict[str, Any]:
        return ({} if self.order is None else {"order": list(self.order)}) | super()._fields()


def last_jobs_waiting(
    project: Project,
    order: Sequence[int],
    resolved_by: Sequence[Condition] = (),
    stopping: StoppingRule | None = None,
    most: float = math.inf,
) -> list[Condition]:
    """Let the last listed job wait, in each forbidden set that is not `resolved_by` those.

    Raises `OutOfTime` if there are more than `most`.
    """
    place, conditions, batches, count = np.argsort(order).tolist(), [], [], 0
    for batch in unresolved_sets(project, resolved_by, stopping):
        batches.append(batch.copy())
        if (count := count + len(batch)) > most:
            raise OutOfTime
    for row in chain.from_iterable(batches):
        if stopping:
            stopping.check()
        *others, last = sorted(members_of(row), key=place.__getitem__)
        conditions.append(Condition(last, tuple(others)))
    return conditions
