"""What a dispatcher sees of many runs at once."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

_NAMES = ("now", "eligible", "running", "finished", "started", "ended", "free", "may_wait")


class Observation(Mapping[str, np.ndarray]):
    """What is known in each of many runs. The arrays have a row a run, and are yours to keep.

    Attributes
    ----------
    now
        The time.
    eligible, running, finished
        For each job, whether it may start now and fits, whether it runs, and whether it is over.
    started, ended
        For each job, the times. They are infinite until they have come.
    free
        For each of `project.capacities`, the units that no running job holds.
    may_wait
        Whether anything more will happen if no job is started.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3, crew=1), ss.Job("b", 2, after="a")], {"crew": 1})
    >>> ss.Environment(project, runs=1).reset().eligible
    array([[ True, False]])
    """

    def __init__(
        self,
        now: np.ndarray,
        eligible: np.ndarray,
        may_wait: np.ndarray,
        times: tuple[np.ndarray, np.ndarray],
        capacities: np.ndarray,
        demands: np.ndarray,
    ) -> None:
        self.now, self.eligible, self.may_wait = now, eligible, may_wait
        (self.started, self.ended), self._capacities, self._demands = times, capacities, demands

    @cached_property
    def finished(self) -> np.ndarray:
        return self.ended < np.inf

    @cached_property
    def running(self) -> np.ndarray:
        return (self.started < np.inf) & (self.ended == np.inf)

    @cached_property
    def free(self) -> np.ndarray:
        return self._capacities - self.running @ self._demands

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in _NAMES:
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)

    def __repr__(self) -> str:
        return "<observation of {} runs and {} jobs>".format(*self.eligible.shape)
