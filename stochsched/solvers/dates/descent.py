"""The most stable planned starts on a sample, by a stochastic subgradient descent.

Each date has a step of its own, scaled by the slopes that it has seen (Kingma and Ba's Adam).
"""

import numpy as np

from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.lanes import LANES
from stochsched.solvers.dates.slopes import Instability
from stochsched.stopping import StoppingRule

STEPS = 1000
# As shares of how much a job's start varies. The first steps must carry a date across its float.
_FIRST_STEP, _LAST_STEP = 0.3, 0.0005
# The weights of the past in the mean slope, and in the mean of its square.
_MOMENTUM, _MEMORY = 0.7, 0.97
# So many jobs are simulated for a step at first, and at last.
_FIRST_BATCH, _LAST_BATCH = 4_000, 100_000
# The dates are averaged over this last part, which evens out the noise of the batches.
_AVERAGED = 0.15
_JOBS_FOR_A_VERDICT = 500_000
# A date that is nearer to now than this share of the project's length is now.
_NOISE = 1e-6


class DateDescent:
    """No date is before `now`."""

    def __init__(self, instability: Instability, sample: Scenarios, now: float, seed: int) -> None:
        self.instability, self.sample, self.now = instability, sample, now
        self.generator, jobs = np.random.default_rng([seed, 4]), len(sample.ids)
        self.judged = self._batch(max(4 * LANES, _JOBS_FOR_A_VERDICT / jobs))
        undated = instability.policy.runner(instability.project)(self.judged[0])
        starts = undated.starts[instability.rows]
        self.means = np.average(starts, 1, self.judged[1])
        self.length = float(np.average(undated.makespans, 0, self.judged[1])) - now
        self.scales = np.maximum(starts.std(axis=1), 0.02 * self.length)

    def _batch(self, size: float) -> tuple[np.ndarray, np.ndarray | None]:
        sample, chances = self.sample, self.sample.probabilities
        if (count := LANES * max(1, int(size / LANES))) >= len(sample):
            return sample.durations, chances
        chosen = self.generator.choice(len(sample), count, chances is not None, chances)
        return sample.durations[:, chosen], None

    def value(self, starts: np.ndarray) -> float:
        """On the sample or, for a large project, on a part of it."""
        durations, chances = self.judged
        return self.instability.value(starts, self.instability.run(starts, durations), chances)

    def stretched(self, stopping: StoppingRule) -> np.ndarray:
        """The best of the mean starts, spread over more or less time."""
        fitting = max(0.0, self.instability.deadline - self.now) / (self.length or 1.0)
        tried = []
        for stretch in (
            min(fitting, 10.0),
            0.9 * min(fitting, 10.0),
            1.0,
            1.3 * max(1.0, min(fitting, 10.0)),
        ):
            starts = self.now + stretch * np.maximum(self.means - self.now, 0.0)
            tried.append((self.value(starts), stretch, starts))
            if stopping.reached():
                break
        return min(tried, key=lambda one: one[:2])[2]

    def run(
        self, first: np.ndarray, stopping: StoppingRule, steps: int = STEPS, cooled: float = 0.0
    ) -> np.ndarray:
        """No worse than the first dates. If those are near the best, it can begin `cooled`."""
        starts, (mean, square, total) = first.copy(), np.zeros((3, len(first)))
        averaged, jobs, stopping = 0, len(self.sample.ids), stopping.share(0.9)
        for number in range(1, steps + 1):
            # The clock counts only once it runs short, so that a run repeats.
            by_time = stopping.spent if stopping.spent > 0.25 else 0.0
            done = max(number / steps, by_time)
            if stopping.reached():
                break
            cool = cooled + (1 - cooled) * done
            durations, chances = self._batch(
                _FIRST_BATCH * (_LAST_BATCH / _FIRST_BATCH) ** cool / jobs
            )
            slopes = self.instability.slopes(
                starts, self.instability.run(starts, durations), chances
            )
            stopping.count(1, durations.shape[1])
            mean += (1 - _MOMENTUM) * (slopes - mean)
            square += (1 - _MEMORY) * (slopes**2 - square)
            size = (
                np.sqrt(square / (1 - _MEMORY**number))
                + 1e-9 * self.instability.weights.max()
                + 1e-300
            )
            step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** cool * self.scales
            starts = np.maximum(starts - step * mean / (1 - _MOMENTUM**number) / size, self.now)
            if done > 1 - _AVERAGED:
                total, averaged = total + starts, averaged + 1
        return self.tidied(min((first, total / averaged if averaged else starts), key=self.value))

    def tidied(self, starts: np.ndarray) -> np.ndarray:
        """A date that is never kept moves up to the job's earliest start, which delays nothing."""
        starts = np.where(starts - self.now < _NOISE * self.length, self.now, starts)
        schedules = self.instability.run(starts, self.judged[0])
        return np.maximum(starts, schedules.starts[self.instability.rows].min(axis=1))
