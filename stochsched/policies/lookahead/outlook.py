"""Durations as they may still turn out, given what a run has shown so far."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.correlation import mixing_matrix
from stochsched.instances.uncertainty.laws import Discrete, open_unit

# Each law's quantiles are tabled at evenly spaced normal scores.
_WIDEST, _STEPS = 7.5, 512
_GIBBS_SWEEPS = 10
# This much independence keeps a correlation of 1 invertible.
_RIDGE = 1e-6


class Seen(NamedTuple):
    """By job: the time that each running one has taken so far, and each finished one in all."""

    spent: Mapping[int, float]
    taken: Mapping[int, float]


class Outlook:
    """Draws scenarios × jobs durations. A `pool` has what can be drawn before anything is seen."""

    def __init__(self, project: Project) -> None:
        self.laws, jobs = project.laws, len(project.jobs)
        levels = open_unit(special.ndtr(np.linspace(-_WIDEST, _WIDEST, _STEPS + 1)))
        self._table = np.array([law.quantile(levels) for law in self.laws], dtype=float).ravel()
        # A job that ended at once would be an event at the very time of the choice.
        self._least = 1e-9 * project.means.sum() * (project.means > 0)
        self._root: np.ndarray | None = None
        if isinstance(project.correlation, Mapping):
            rows, mixing = mixing_matrix(project.correlation, project.index)
            matrix = np.eye(jobs)
            matrix[np.ix_(rows, rows)] = mixing @ mixing.T
        elif project.correlation:
            matrix = np.where(np.eye(jobs), 1.0, project.correlation)
        if project.correlation:
            self._matrix = matrix + _RIDGE * np.eye(jobs)
            self._root = np.linalg.cholesky(self._matrix)

    def pool(self, random: np.random.Generator, count: int) -> np.ndarray:
        scores = random.standard_normal((count, len(self.laws)))
        if self._root is not None:
            return scores @ self._root.T
        return self._durations(scores, np.arange(len(self.laws)))

    def given(self, seen: Seen, pool: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A scenario for each row of the pool, in which the running jobs go on for some time."""
        running = np.array(list(seen.spent), dtype=np.int64)
        spent = np.array(list(seen.spent.values()))
        if self._root is None:
            passed = np.array([self._level(job, time) for job, time in seen.spent.items()])
            chances = (1 - passed) * random.random((len(pool), len(running)))
            durations = pool.copy()
            durations[:, running] = self._durations(-special.ndtri(chances), running)
        else:
            scores = self._conditioned(seen, pool, random)
            durations = self._durations(scores, np.arange(len(self.laws)))
        durations[:, running] = np.maximum(durations[:, running], spent + self._least[running])
        return durations

    def _level(self, job: int, duration: float) -> float:
        return float(self.laws[job].cdf(np.array(duration)))

    def _durations(self, scores: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        places = ((scores + _WIDEST) * (_STEPS / 2 / _WIDEST)).clip(0, _STEPS - 1e-9)
        steps = places.astype(np.int64)
        places -= steps
        steps += jobs * (_STEPS + 1)
        durations = self._table[steps] * (1 - places) + self._table[steps + 1] * places
        for column, job in enumerate(jobs.tolist()):
            if isinstance(law := self.laws[job], Discrete):
                durations[:, column] = law.quantile(open_unit(special.ndtr(scores[:, column])))
        return np.maximum(durations, self._least[jobs])

    def _conditioned(self, seen: Seen, pool: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """What has been seen confines a job's score to a range, or to a point.

        The scores in ranges are drawn one after another, and then mixed by Gibbs sampling. All
        others follow from them by regression.
        """
        ranges = {job: (self._level(job, time), 1.0) for job, time in seen.spent.items()}
        for job, time in seen.taken.items():
            near = 1e-9 * time + 1e-12
            ranges[job] = self._level(job, time - near), self._level(job, time + near)
        widths = {job: high - low for job, (low, high) in ranges.items() if high - low < 1}
        jobs = sorted(widths, key=widths.__getitem__)
        if not jobs:
            return pool
        low, high = special.ndtri([ranges[job] for job in jobs]).clip(-_WIDEST, _WIDEST).T
        loose = np.flatnonzero(high - low > 1e-4).tolist()
        matrix = self._matrix[np.ix_(jobs, jobs)]
        scores = np.repeat(low[:, None], len(pool), axis=1)
        precision, whitening = np.linalg.inv(matrix), np.linalg.inv(np.linalg.cholesky(matrix))
        for weights in (whitening, *[precision] * _GIBBS_SWEEPS):
            for k in loose:
                mean = scores[k] - weights[k] @ scores / weights[k, k]
                sd = weights[k, k] ** (-1 if weights is whitening else -0.5)
                within = _normal_between((low[k] - mean) / sd, (high[k] - mean) / sd, random)
                scores[k] = mean + sd * within
        return pool + (scores.T - pool[:, jobs]) @ (precision @ self._matrix[jobs])


def _normal_between(low: np.ndarray, high: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Levels are precise only in the lower tail, so a range in the upper one is mirrored."""
    sign = np.where(low > 0, -1.0, 1.0)
    first, last = special.ndtr(sign * low), special.ndtr(sign * high)
    drawn = sign * special.ndtri(first + (last - first) * random.random(len(low)))
    return np.where(np.isfinite(drawn), drawn.clip(low, high), np.clip(0, low, high))
