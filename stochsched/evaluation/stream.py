"""The one stream of scenarios. A policy runs in each, and observers take what they need.

Which scenarios come, and in which batches, depends on the seed and the count alone. So figures
from one stream agree with each other, and a busy machine changes none of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from stochsched.errors import InputError
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import Drawn, fresh_draws
from stochsched.instances.uncertainty.scenarios import MAX_DURATIONS, Scenarios
from stochsched.jit.lanes import LANES
from stochsched.objectives.measures import Measure
from stochsched.policies.policy import Policy, Schedules
from stochsched.stopping import StoppingRule

MAX_FRESH_SCENARIOS = 20_000_000
# So many jobs are simulated between two looks at the clock.
_BATCH = 2**19

# Is told what is being simulated, and how many of how many scenarios are done.
Listener = Callable[[str, int, int], object]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class Fresh(NamedTuple):
    """So many independent scenarios, which no search has seen."""

    size: int
    seed: int = 0


Source = Scenarios | Fresh


def source_of(given: int | Scenarios, seed: int, project: Project) -> Source:
    if isinstance(given, Scenarios):
        given.check_belongs_to(project)
        return given
    is_whole = isinstance(given, int | np.integer) and not isinstance(given, bool)
    if not is_whole or not 1 <= given <= MAX_FRESH_SCENARIOS:
        raise InputError(f"validation takes 1 to {MAX_FRESH_SCENARIOS:,} scenarios, not {given}.")
    return Fresh(int(given), seed)


def size_of(source: Source) -> int:
    return source.size if isinstance(source, Fresh) else len(source)


def probabilities_of(source: Source) -> np.ndarray | None:
    return None if isinstance(source, Fresh) else source.probabilities


class Batch(NamedTuple):
    """Some scenarios, what the policy does in them, and how they were `drawn`, if they were.

    The next batch overwrites the starts and completions.
    """

    durations: np.ndarray
    schedules: Schedules
    drawn: Drawn | None


class Observer:
    # How many more times it simulates each scenario, on average.
    simulations = 0.0

    def observe(self, batch: Batch) -> None:
        raise NotImplementedError


class Stream:
    """A feasible policy on a source's scenarios, or on just the `first` of fresh ones."""

    def __init__(
        self, project: Project, policy: Policy, source: Source, first: float = np.inf
    ) -> None:
        self.project, self.policy, self.source = project, policy, source
        self.size = int(min(first, source.size)) if isinstance(source, Fresh) else len(source)

    def run(
        self,
        observers: Sequence[Observer],
        stopping: StoppingRule | None = None,
        task: str = "Forecast",
    ) -> int:
        """Return how many scenarios were done. Given ones are the whole law, and are never cut."""
        done = 0
        for done in self.steps(observers):
            tell_progress(task, done, self.size)
            if stopping and isinstance(self.source, Fresh) and stopping.reached():
                break
        return done

    def steps(self, observers: Sequence[Observer]) -> Iterator[int]:
        """Show the observers one batch after another, and yield the count so far."""
        run, done = self.policy.runner(self.project, reuse=True), 0
        work = len(self.project.jobs) * (1 + sum(one.simulations for one in observers))
        size = self.policy.batch_size or LANES * max(1, int(_BATCH / LANES / max(1, work)))
        for durations, drawn in self._blocks():
            for first in range(0, durations.shape[1], size):
                columns = slice(first, first + min(size, self.size - done))
                part = durations[:, columns]
                batch = Batch(part, run(part), drawn and drawn.columns(columns))
                for observer in observers:
                    observer.observe(batch)
                done += part.shape[1]
                yield done
                if done == self.size:
                    return

    def _blocks(self) -> Iterator[tuple[np.ndarray, Drawn | None]]:
        if isinstance(self.source, Fresh):
            return ((one.durations(), one) for one in fresh_draws(self.project, *self.source))
        return ((durations, None) for durations in self.source.blocks())


class Columns:
    """A column a scenario, for as many of the first scenarios as fit in memory."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._cells = 0

    def add(self, part: np.ndarray) -> None:
        self._cells += part.size
        if not self._parts or self._cells <= MAX_DURATIONS:
            self._parts.append(part)

    @property
    def matrix(self) -> np.ndarray:
        return np.concatenate(self._parts, axis=-1)


class Measured(Observer):
    """The measure of the stream's own policy, or of another plan in the same scenarios."""

    def __init__(self, measure: Measure, plan: tuple[Project, Policy] | None = None) -> None:
        self._measure, self._parts = measure, list[np.ndarray]()
        self._run = plan and plan[1].runner(plan[0], reuse=True)
        self.simulations = float(plan is not None)

    def observe(self, batch: Batch) -> None:
        schedules = self._run(batch.durations) if self._run else batch.schedules
        self._parts.append(self._measure.of(schedules))

    @property
    def values(self) -> np.ndarray:
        return np.concatenate(self._parts, axis=-1)


class Recording(Observer):
    """Keeps everything, for what needs all scenarios at once."""

    def __init__(self) -> None:
        self._parts: list[tuple[np.ndarray, ...]] = []

    def observe(self, batch: Batch) -> None:
        self._parts.append((batch.durations, *map(np.copy, batch.schedules)))

    def joined(self) -> tuple[np.ndarray, Schedules]:
        """The durations and the schedules."""
        durations, *times = (np.concatenate(own, axis=-1) for own in zip(*self._parts, strict=True))
        return durations, Schedules(*times)


def tell_progress(task: str, done: int, size: int) -> None:
    if listener := _listener.get():
        listener(task, done, size)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """For a front end's progress bar. It holds for the calling thread alone."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
