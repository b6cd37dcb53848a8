"""The one stream of scenarios. A policy runs in each, and observers take what they need.

Which scenarios come, and in which batches, depends on the seed and the count alone. So figures
from one stream agree with each other, and a busy machine changes none of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import starmap
from operator import call
from typing import Any, NamedTuple

import numpy as np

from stochsched.errors import InputError
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.cost_sampling import Outlays
from stochsched.instances.uncertainty.sampling import Drawn, fresh_draws
from stochsched.instances.uncertainty.scenarios import MAX_DURATIONS, Scenarios
from stochsched.jit.lanes import LANES
from stochsched.objectives.measures import Measure, Run
from stochsched.policies.policy import Policy, Schedules
from stochsched.stopping import StoppingRule
from stochsched.threads import in_threads

MAX_FRESH_SCENARIOS = 20_000_000
# So many jobs are simulated between two looks at the clock.
_BATCH = 2**20
# Drawing takes one thread, which more than so many would only wait for.
_MOST_THREADS, _LEAST_FOR_THREADS = 4, 4 * _BATCH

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


def threads_to_simulate(policy: Policy, threads: int) -> int:
    """A policy that runs in Python may be a user's, which is never asked from two at once."""
    return 1 if policy.batch_size else min(threads, _MOST_THREADS)


class Batch(NamedTuple):
    """Some scenarios, what the policy does in them, and how they were `drawn`, if they were.

    The next batch overwrites the starts and completions.
    """

    durations: np.ndarray
    schedules: Schedules
    drawn: Drawn | None
    project: Project
    outlays: Outlays | None

    @property
    def run(self) -> Run:
        return Run(self.project, self.durations, self.schedules, self.outlays)


class _Given(NamedTuple):
    laws: np.ndarray
    outlays: Outlays | None

    def columns(self, chosen: slice) -> "_Given":
        return _Given(self.laws[:, chosen], self.outlays and self.outlays.columns(chosen))

    def durations(self) -> np.ndarray:
        return self.laws


class Observer:
    """Its `reader` does the costly work on a batch, on any thread. It `observe`s that in order."""

    # How many more times it simulates each scenario, on average.
    simulations = 0.0

    def reader(self) -> Callable[[Batch], Any]:
        """One for each thread."""
        return lambda batch: batch

    def observe(self, found: Any, /) -> None:
        raise NotImplementedError


class Stream:
    """A feasible policy on a source's scenarios, or on just the `first` of fresh ones.

    The number of `threads` changes no figure.
    """

    def __init__(
        self,
        project: Project,
        policy: Policy,
        source: Source,
        first: float = np.inf,
        threads: int = 1,
    ) -> None:
        self.project, self.policy = policy.project_of(project), policy
        self.source = source if isinstance(source, Fresh) else source.under(self.project)
        self.size = int(min(first, source.size)) if isinstance(source, Fresh) else len(source)
        is_small = self.size * len(project.jobs) < _LEAST_FOR_THREADS
        self.threads = 1 if is_small else threads_to_simulate(policy, threads)

    def run(
        self,
        observers: Sequence[Observer],
        stopping: StoppingRule | None = None,
        task: str = "Forecast",
        all_times: bool = True,
    ) -> int:
        """Return how many scenarios were done. Given ones are the whole law, and are never cut.

        Without `all_times`, the observers may look only at the makespans.
        """
        done = 0
        for done in self.steps(observers, all_times):
            tell_progress(task, done, self.size)
            if stopping and isinstance(self.source, Fresh) and stopping.reached():
                break
        return done

    def steps(self, observers: Sequence[Observer], all_times: bool = True) -> Iterator[int]:
        """Show the observers a batch for each thread at a time, and yield the count so far."""
        work = len(self.project.jobs) * (1 + sum(one.simulations for one in observers))
        size = self.policy.batch_size or LANES * max(1, int(_BATCH / LANES / max(1, work)))
        parts, done = self._parts(size), 0
        workers = [self._worker(observers, all_times) for _ in range(self.threads)]
        while turn := [partial(worker, part) for worker, part in zip(workers, parts, strict=False)]:
            for count, found in in_threads(call, turn, StoppingRule()):
                for observer, own in zip(observers, found, strict=True):
                    observer.observe(own)
                done += count
            yield done

    def _worker(
        self, observers: Sequence[Observer], all_times: bool
    ) -> Callable[[Any], tuple[int, list[Any]]]:
        run = self.policy.runner_for(self.project, True, all_times)
        readers = [observer.reader() for observer in observers]

        def work(part: Drawn | _Given) -> tuple[int, list[Any]]:
            drawn, durations = part if isinstance(part, Drawn) else None, part.durations()
            batch = Batch(durations, run(durations), drawn, self.project, part.outlays)
            return durations.shape[1], [read(batch) for read in readers]

        return work

    def _parts(self, size: int) -> Iterator[Drawn | _Given]:
        left, source = self.size, self.source
        blocks: Iterator[Drawn | _Given] = (
            fresh_draws(self.project, *source)
            if isinstance(source, Fresh)
            else starmap(_Given, source.blocks_with_outlays())
        )
        for block in blocks:
            width = min(left, block.laws.shape[1])
            for first in range(0, width, size):
                yield block.columns(slice(first, min(first + size, width)))
            if not (left := left - width):
                return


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
        self._measure, self._plan, self._parts = measure, plan, list[np.ndarray]()
        self.simulations = float(plan is not None)

    def reader(self) -> Callable[[Batch], Run]:
        if not self._plan:
            return lambda batch: batch.run
        project, run = self._plan[0], self._plan[1].runner(self._plan[0], reuse=True)
        return lambda batch: Run(project, batch.durations, run(batch.durations), batch.outlays)

    def observe(self, run: Run) -> None:
        self._parts.append(self._measure.of_run(run))

    @property
    def values(self) -> np.ndarray:
        return np.concatenate(self._parts, axis=-1)


class InStep(Observer):
    """The measure in another stream, whose laws differ. It keeps step with this one."""

    simulations = 1.0

    def __init__(self, stream: Stream, measure: Measure) -> None:
        self._measured, self._wanted, self.done = Measured(measure), 0, 0
        self._steps = stream.steps([self._measured])

    def observe(self, batch: Batch) -> None:
        self._wanted += batch.durations.shape[1]
        with suppress(StopIteration):
            while self.done < self._wanted:
                self.done = next(self._steps)

    @property
    def values(self) -> np.ndarray:
        return self._measured.values[..., : self._wanted]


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
