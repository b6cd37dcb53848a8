"""Earliest-start policies (Stork 2000, Section 3)."""

from dataclasses import dataclass

from stochsched.errors import PolicyError, quoted
from stochsched.instances.project import Project
from stochsched.policies.feasibility.antichains import overloading_jobs
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.conditions import Condition
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class EarliestStartPolicy(WaitingPolicy):
    """Extra precedences, enough to keep apart two jobs of each forbidden set.

    Parameters
    ----------
    waits
        The extra precedences, each a `Wait` for one job.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> ss.EarliestStartPolicy([ss.Wait("b", "a")]).simulate(project).makespans
    array([5.])
    """

    policy_class = "es"

    def __post_init__(self) -> None:
        super().__post_init__()
        for wait in self.waits:
            if len(wait.for_any) > 1:
                raise PolicyError(
                    f"job {quoted(wait.job)} waits for any of several jobs, but in the class "
                    f"{self.policy_class} each wait names one."
                )

    def _overloading_jobs(
        self, project: Project, conditions: list[Condition], stopping: StoppingRule | None
    ) -> list[int]:
        return overloading_jobs(project, conditions, stopping)
