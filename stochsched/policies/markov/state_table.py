"""The best of all policies for the mean, under independent exponential laws.

Such laws have no memory, so a state is the finished set F and the running set O. With rates r,

    V(F, O) = min(Q(F, O), V(F, O + j) for each j that may start and fits)
    Q(F, O) = (1 + sum of r[j] V(F + j, O - j)) / sum of r[j],  both over j in O.

Two sweeps go by falling size of F. The first counts the states and finds the *preemptive bound*,
for which F alone is the state. The second holds two levels of values, and keeps every choice.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from stochsched.errors import UnsupportedError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Gamma
from stochsched.jit.reserves import reserve
from stochsched.phrases import phrase
from stochsched.policies.markov.recursion import (
    Chain,
    Decisions,
    Level,
    SweepWorkspace,
    count_states,
    sweep_states,
)
from stochsched.stopping import StoppingRule
from stochsched.threads import in_threads

MOST_JOBS = 64
DEFAULT_GIGABYTES = 6.0
# So many jobs that are open at once make 2 ** 26 finished sets, and fill an entry's key.
_MOST_OPEN = 26
_BYTES_A_SET, _BYTES_A_CHOICE, _BYTES_A_VALUE = 40, 4, 16
_STATES_A_CALL = 200_000


class TooManyStates(UnsupportedError):
    """The recursion does not fit into its memory."""


def why_not_markov(project: Project) -> str | None:
    """What keeps the recursion's value from being the optimum of this project."""
    if project.lags or project.has_calendars:
        return "takes no time lags, and no calendars that differ or capacities that change"
    if not project.has_independent_durations:
        return "needs independent durations, without correlation or risks"
    for job, law in zip(project.jobs, project.laws, strict=True):
        is_exponential = isinstance(law, Gamma) and abs(law.variance / law.mean**2 - 1) < 1e-9
        if not (is_exponential or job.takes_no_time):
            return phrase(
                "needs exponential laws ({durations} exp), and {} has another", quoted(job.id)
            )
    return None


class Recursion:
    """For the jobs that take time, with these means. `jobs` gives each bit's job.

    `run` leaves `bound`, and then `value` and `table`. It raises `OutOfTime` or `TooManyStates`.
    """

    def __init__(
        self, project: Project, means: np.ndarray, gigabytes: float = DEFAULT_GIGABYTES
    ) -> None:
        self.project, self.means, self.bytes = project, means, gigabytes * 1e9
        self.jobs = [job for job in project.order() if means[job] > 0]
        self.bound: float | None = None
        self.value, self.states = np.inf, 0
        if len(self.jobs) > MOST_JOBS:
            raise TooManyStates(
                f"the recursion takes at most {MOST_JOBS} jobs, not {len(self.jobs):,}."
            )
        self._chain = _chain(project, self.jobs, means)
        # Recursions with the same key have the same table.
        self.key: object = tuple(array.tobytes() for array in self._chain)

    def run(self, stopping: StoppingRule, threads: int = 1) -> Decisions:
        self._stopping = stopping
        self._sweepers = [_Sweeper(self._workspace) for _ in range(threads)]
        levels = self._levels()
        sets = sum(len(level.finished) for level in levels)
        for level, later in zip(levels[-2::-1], levels[:0:-1], strict=True):
            self._share_out(count_states, level, later, np.arange(0, len(level.finished), 256))
        self.bound = float(levels[0].relaxed[0])
        counts = np.array([0, *(level.first.sum() for level in levels)])
        self.states, widest = int(counts.sum()), int((counts[1:] + counts[:-1]).max())
        self._check_workspace(
            sets * _BYTES_A_SET + self.states * _BYTES_A_CHOICE + widest * _BYTES_A_VALUE
        )
        table = Decisions(
            self._chain.before,
            np.cumsum([0, *(len(level.finished) for level in levels)]),
            np.concatenate([level.finished for level in levels]),
            np.concatenate([[0], *(level.first for level in levels)]).cumsum(),
            np.zeros(self.states, np.uint32),
        )
        later, ends = levels.pop(), counts.cumsum()
        later.first[0] = 0
        while levels:
            level = levels.pop()
            entries = table.entries[ends[len(levels)] : ends[len(levels) + 1]]
            level = level._replace(
                first=level.first.cumsum() - level.first,
                crews=np.empty(len(entries), np.uint64),
                values=np.empty(len(entries)),
                entries=entries,
            )
            cuts = np.unique(level.first // _STATES_A_CALL, return_index=True)[1]
            self._share_out(sweep_states, level, later, cuts)
            later = level
        self.value = float(later.values[0])
        del self._sweepers
        return table

    def _check_workspace(self, needed: float) -> None:
        if needed > self.bytes:
            raise TooManyStates(f"the recursion needs more than {self.bytes / 1e9:g} GB.")

    def _levels(self) -> list[Level]:
        """Bits follow the precedences, so each set comes once: from that without its last job."""
        sets, total = [np.zeros(1, np.uint64)], 0
        for _ in self.jobs:
            parts = []
            for job, before in enumerate(self._chain.before):
                self._stopping.check()
                bit = np.uint64(1 << job)
                earlier = sets[-1][: np.searchsorted(sets[-1], bit)]
                parts.append(earlier[earlier & before == before] | bit)
                total += len(parts[-1])
                self._check_workspace(total * _BYTES_A_SET)
            sets.append(np.concatenate(parts))
        end = np.zeros(1, np.uint64), np.zeros(1), np.zeros(1, np.uint32)
        return [Level(own, np.ones(len(own), np.int64), np.zeros(len(own)), *end) for own in sets]

    def _workspace(self, crews: int) -> SweepWorkspace:
        """Only the keys that occur take up memory."""
        words, keys = len(self._chain.guard), 2 ** min(len(self.jobs), _MOST_OPEN)
        self._check_workspace(4 * crews * (40 + 8 * words) if crews > 1024 else 0)
        return SweepWorkspace(
            open=np.zeros(MOST_JOBS, np.uint32),
            crews=np.zeros(crews, np.uint64),
            keys=np.zeros(crews, np.uint32),
            free=np.zeros((crews, words), np.uint64),
            rate=np.zeros(crews),
            total=np.zeros(crews),
            holders=np.zeros(crews + 1, np.uint32),
            places=np.zeros(crews, np.uint64),
            value=reserve((keys,), float),
            choice=reserve((keys,), np.uint8),
        )

    def _share_out(
        self, kernel: Callable[..., Any], level: Level, later: Level, cuts: np.ndarray
    ) -> None:
        edges, stopping = [*cuts.tolist(), len(level.finished)], self._stopping.share()
        spans = iter(list(pairwise(edges)))

        def work(sweeper: _Sweeper) -> None:
            for span in spans:
                stopping.check()
                while not kernel(self._chain, level, later, sweeper.workspace, span):
                    sweeper.grow()

        in_threads(work, self._sweepers[: len(cuts)], stopping)


class _Sweeper:
    """One thread's workspace, which grows with the most crews that a finished set has."""

    def __init__(self, new_workspace: Callable[[int], SweepWorkspace]) -> None:
        self.workspace, self._new_workspace = new_workspace(1024), new_workspace

    def grow(self) -> None:
        if (crews := len(self.workspace.crews)) > 2**_MOST_OPEN:
            raise TooManyStates(f"over {_MOST_OPEN} jobs can be open at once.")
        self.workspace = self._new_workspace(4 * crews)


def _chain(project: Project, jobs: list[int], means: np.ndarray) -> Chain:
    """A job that takes no time hands its predecessors on."""
    bit, before = {job: 1 << k for k, job in enumerate(jobs)}, [0] * len(project.jobs)
    for job in project.order():
        for other in project.predecessors[job]:
            before[job] |= bit.get(other, before[other])
    demands, capacities = project.resources
    rows, used = [[0] * (len(jobs) + 2)], 0
    for needs, units in zip(demands[jobs].T.tolist(), capacities.tolist(), strict=True):
        guard = 1 << int(units).bit_length()
        if used + guard.bit_length() > 64:
            rows, used = [*rows, [0] * (len(jobs) + 2)], 0
        fields = [*needs, units + guard, guard]
        rows[-1] = [word | int(own) << used for word, own in zip(rows[-1], fields, strict=True)]
        used += guard.bit_length()
    packed = np.array(rows, np.uint64).T.copy()
    waits = np.array([before[job] for job in jobs], np.uint64)
    return Chain(1 / means[jobs], waits, packed[:-2], packed[-2], packed[-1])
