"""Resource-based priority policies, with optional arcs that hold jobs back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from stochsched.errors import InputError, PolicyError, listed, quoted
from stochsched.instances.graphs import find_cycle, joined
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.policies.policy import Policy, check_known, check_lists_every_job
from stochsched.policies.rules import Rules, Wait
from stochsched.simulation.conditions import Condition, mentioned_before
from stochsched.simulation.fast_paths.lists import ListSimulator
from stochsched.simulation.fast_paths.steps import LaneKernel, in_project_times
from stochsched.simulation.fast_paths.tasks import ExtraArc
from stochsched.simulation.holds import Hold, PolicyHolds
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class ResourceBasedPolicy(Policy):
    """Whenever it can, start the first job in `order` that is allowed and fits.

    Each of the `waits` holds a job back until one other has finished. A pair (i, j) in
    `starts_after` holds j back until i has started. Unlike the other classes, such a policy can
    finish later when a job gets shorter.

    Parameters
    ----------
    order
        All ids, the most urgent first.
    waits, starts_after
        The extra arcs, from a finish and from a start.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3), ss.Job("b", 1, after="a"), ss.Job("c", 1)])
    >>> ss.ResourceBasedPolicy(["a", "b", "c"]).simulate(project).starts[:, 0]
    array([0., 3., 0.])
    >>> ss.ResourceBasedPolicy("abc", starts_after=[("b", "c")]).simulate(project).starts[:, 0]
    array([0., 3., 3.])
    """

    policy_class = "resource-based"
    order: Sequence[str]
    waits: Sequence[Wait] = ()
    starts_after: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        waits = tuple(wait if isinstance(wait, Wait) else Wait(*wait) for wait in self.waits)
        pairs = tuple(tuple(map(str, pair)) for pair in self.starts_after)
        for wait in waits:
            if len(wait.for_any) > 1:
                raise PolicyError(
                    f"job {quoted(wait.job)} waits for any of several jobs, but in the class "
                    f"{self.policy_class} each wait names one."
                )
        if any(len(pair) != 2 for pair in pairs):
            raise InputError('each entry of "starts_after" must be a pair of ids.')
        self.__dict__.update(order=tuple(map(str, self.order)), waits=waits, starts_after=pairs)

    @classmethod
    def from_numbers(
        cls, project: Project, order: Iterable[int], arcs: Iterable[ExtraArc] = ()
    ) -> Self:
        ids, distinct = project.ids, sorted(set(arcs))
        return cls(
            [ids[job] for job in order],
            [Wait(ids[arc.after], ids[arc.before]) for arc in distinct if not arc.from_start],
            [(ids[arc.before], ids[arc.after]) for arc in distinct if arc.from_start],
        )

    def extra_arcs(self, project: Project) -> list[ExtraArc]:
        """Both kinds of arc, on job numbers."""
        index = project.index
        arcs = [ExtraArc(index[wait.for_any[0]], index[wait.job], False) for wait in self.waits]
        return arcs + [ExtraArc(index[i], index[j], True) for i, j in self.starts_after]

    def _check_runnable(self, project: Project) -> None:
        if cause := self._violation(project, None):
            raise PolicyError(cause)

    def _fast_path(self, project: Project, all_times: bool) -> LaneKernel:
        order = joined([map(project.index.__getitem__, self.order)])
        arcs, release = self.extra_arcs(project), self.release_times(project)
        simulate = ListSimulator(project, order, arcs, all_times, release)
        return in_project_times(project, simulate, all_times)

    @property
    def _rules(self) -> Rules:
        return Rules(self.order, self.waits, self.starts_after)

    def _restricted(self, rest: Remainder) -> Self:
        return type(self)(
            rest.running_first(self.order),
            [wait for wait in self.waits if rest.can_hold(wait.job, wait.for_any)],
            list(filter(rest.unstarted.issuperset, self.starts_after)),
        )

    def _holds(self, project: Project) -> PolicyHolds:
        holds = [(a.after, Hold((a.before,), 0.0, a.from_start)) for a in self.extra_arcs(project)]
        return PolicyHolds(holds, [project.index[id] for id in self.order])

    def _check_ids(self, project: Project) -> None:
        check_lists_every_job(project, tuple(self.order))
        check_known(project, (id for wait in self.waits for id in (wait.job, *wait.for_any)))
        check_known(project, (id for pair in self.starts_after for id in pair))

    def _fields(self) -> dict[str, Any]:
        extras = {
            "waits": [wait.to_json() for wait in self.waits],
            "starts_after": [list(pair) for pair in self.starts_after],
        }
        return {"order": list(self.order)} | {name: arcs for name, arcs in extras.items() if arcs}

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        conditions = [Condition(arc.after, (arc.before,)) for arc in self.extra_arcs(project)]
        if conditions and (cycle := find_cycle(mentioned_before(project, conditions))):
            names = listed(project.ids[job] for job in cycle)
            return f"the policy deadlocks: jobs {names} wait for each other."
        return None
