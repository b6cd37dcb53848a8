"""What lookahead gains over its base, from runs that are too few to show it plainly."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stochsched.evaluation.intervals import Interval, mean_interval
from stochsched.evaluation.stream import (
    Batch,
    Fresh,
    Observer,
    Stream,
    tell_progress,
)
from stochsched.instances.project import Project
from stochsched.policies.lookahead.lookahead_policy import AUDIT, LookaheadPolicy, LookaheadRun
from stochsched.stopping import OutOfTime, StoppingRule

# If fewer runs leave the base, their spread says little about the gain.
_FEW = 5
_TASK = "Looking ahead"


class Gain(NamedTuple):
    """A run's `estimates` entry has the gain as its expectation, as its `differences` entry has.

    The first adds up the advantages of the run's choices. The second is the base's makespan less
    that of lookahead, which is far noisier. `spread` is the standard deviation of the base's.
    """

    estimates: np.ndarray
    differences: np.ndarray
    decisions: int
    spread: float

    @property
    def mean(self) -> float:
        return float(self.estimates.mean())

    @property
    def interval(self) -> Interval:
        if len(self.estimates) < 2:
            return -math.inf, math.inf
        least, most = mean_interval(self.estimates)
        if self.decisions and np.count_nonzero(self.estimates) < _FEW:
            # By the rule of three, so many runs may have missed a gain of this size.
            unseen = max(self.spread, float(self.estimates.max()))
            most = max(most, self.mean + 3 * unseen / len(self.estimates))
        return least, most


class _Audit(Observer):
    """Beside each run of the base, one of lookahead."""

    def __init__(self, run: LookaheadRun, source: Fresh) -> None:
        self.run, self.source = run, source
        self.rows: list[tuple[float, float, float]] = []

    def observe(self, batch: Batch) -> None:
        run, rows = self.run, self.rows
        for durations, makespan in zip(batch.durations.T, batch.schedules.makespans, strict=True):
            run.stopping.check()
            gain = run.audited(durations, run.random(AUDIT, self.source.seed, len(rows)))
            rows.append((gain, makespan - run.finishes.max(initial=0.0), makespan))
            tell_progress(_TASK, len(rows), self.source.size)


def gain_of(
    project: Project, policy: LookaheadPolicy, runs: int, seed: int, stopping: StoppingRule
) -> Gain:
    """On fresh scenarios. A run that the rule cuts short is left out."""
    audit = _Audit(policy.simulator(project), Fresh(runs, seed))
    audit.run.stopping = stopping
    with suppress(OutOfTime):
        Stream(project, policy.base, audit.source).run([audit], task=_TASK)
    estimates, differences, own = np.reshape(audit.rows, (-1, 3)).T
    return Gain(estimates, differences, audit.run.decisions, float(own.std()) if len(own) else 0.0)
