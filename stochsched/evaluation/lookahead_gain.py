"""What lookahead gains over its base, from runs that are too few to show it plainly."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stochsched.evaluation.intervals import Interval, mean_interval
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import fresh_blocks
from stochsched.policies.lookahead.lookahead_policy import AUDIT, LookaheadPolicy
from stochsched.stopping import OutOfTime, StoppingRule

# If fewer runs leave the base, their spread says little about the gain.
_FEW = 5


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


def gain_of(
    project: Project, policy: LookaheadPolicy, runs: int, seed: int, stopping: StoppingRule
) -> Gain:
    """On fresh scenarios. A run that the rule cuts short is left out."""
    run, base = policy.simulator(project), policy.base.runner(project)
    estimates: list[float] = []
    run.stopping, differences = stopping, []
    own: list[float] = []
    with suppress(OutOfTime):
        for block in fresh_blocks(project, runs, seed):
            for durations, makespan in zip(block.T, base(block).makespans, strict=True):
                stopping.check()
                estimates.append(run.audited(durations, run.random(AUDIT, seed, len(estimates))))
                differences.append(makespan - run.finishes.max(initial=0.0))
                own.append(makespan)
    return Gain(
        np.array(estimates), np.array(differences), run.decisions, float(np.std(own or [0.0]))
    )
