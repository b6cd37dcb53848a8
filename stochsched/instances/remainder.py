"""What is left of a project under way. `execution/underway.py` makes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stochsched.instances.actuals import State
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.conditioning import Evidence, Posterior


class Past(NamedTuple):
    """The `evidence` on the jobs of the `whole` project, and what follows from it.

    `spent` is the time that the running jobs have taken, by id. One with a new estimate has None.
    """

    whole: Project
    evidence: tuple[Evidence, ...]
    spent: Mapping[str, float | None]
    posterior: Posterior


@dataclass(frozen=True, init=False, repr=False)
class InformedProject(Project):
    """The rest of a project with risks or correlation, whose scenarios depend on its `past`.

    Its `risks` have their chances and sizes given that past, each taken alone.
    """

    past: Past = field(compare=False)

    def __init__(self, *, past: Past, **project: Any) -> None:
        self.__dict__["past"] = past
        super().__init__(**project)

    @property
    def has_independent_durations(self) -> bool:
        return False


def past_of(project: Project) -> Past | None:
    return project.past if isinstance(project, InformedProject) else None


@dataclass(frozen=True)
class Remainder:
    """`project` has the job `elapsed`, which all others follow, and the unfinished jobs.

    `state` goes by the job numbers of the `whole`.
    """

    whole: Project
    project: Project
    state: State
    elapsed: str
    running: tuple[str, ...]
    unstarted: frozenset[str]
    warnings: tuple[str, ...]

    @property
    def actual_starts(self) -> dict[int, float]:
        """Of the running jobs, by their numbers in the rest."""
        starts, index = self.state.starts, self.whole.index
        return {self.project.index[id]: starts[index[id]] for id in self.running}

    def running_first(self, order: Any) -> tuple[str, ...]:
        """A list of the whole project's jobs, as one of the rest."""
        return (self.elapsed, *self.running, *(id for id in order if id in self.unstarted))

    def ahead(self, times: Mapping[str, float]) -> dict[str, float]:
        """Those of these release times that can still hold a job back."""
        unstarted, state = self.unstarted, self.state
        return {id: at for id, at in times.items() if id in unstarted and not state.has_come(at)}

    def can_hold(self, job: str, until: Any) -> bool:
        """Whether the job has yet to start, and all those that it waits for have yet to finish."""
        return job in self.unstarted and all(id in self.project.index for id in until)
