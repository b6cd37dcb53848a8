"""The Gaussian copula, as one job's normal score after another is observed.

Each holds a row of *particles*, since a score may be known only to lie in a range.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from stochsched.instances.structure import Structure
from stochsched.instances.uncertainty.correlation import Group

# This much independence keeps a correlation of 1 from making two observations contradictory.
_RIDGE = 1e-4


class Copula(Protocol):
    def predict(self) -> tuple[np.ndarray, float]:
        """The mean in each particle, and the standard deviation, of the next job's score."""

    def observe(self, surprises: np.ndarray) -> None:
        """Take in that score, as so many standard deviations from its mean."""

    def keep(self, particles: np.ndarray) -> None: ...

    def scores(
        self, ids: Sequence[str], particles: np.ndarray, generator: np.random.Generator
    ) -> np.ndarray:
        """Ids × scenarios: scores for the jobs not observed, a scenario from each particle."""


def correlated_jobs(project: Structure) -> set[int]:
    if isinstance(project.correlation, Mapping):
        return {project.index[id] for pair in project.correlation for id in pair}
    if isinstance(project.correlation, tuple):
        return {project.index[id] for group in project.correlation for id in group.ids}
    return set(range(len(project.jobs))) if project.correlation else set()


def copula_of(project: Structure, observed: Sequence[int], particles: int) -> Copula:
    """For a project with correlation, whose correlated jobs will be `observed` in this order."""
    if isinstance(project.correlation, Mapping):
        return _Pairwise(project, project.correlation, observed, particles)
    if isinstance(project.correlation, tuple):
        return _Groups(project.correlation, [project.ids[job] for job in observed], particles)
    return _CommonFactor(min(project.correlation, 1 - _RIDGE), particles)


class _CommonFactor:
    """A score is √ρ times a common factor, plus noise. Kalman's filter follows the factor."""

    def __init__(self, correlation: float, particles: int) -> None:
        self.loading, self.noise = correlation**0.5, (1 - correlation) ** 0.5
        self.mean, self.variance = np.zeros(particles), 1.0

    @property
    def _spread(self) -> float:
        return (self.loading**2 * self.variance + self.noise**2) ** 0.5

    def predict(self) -> tuple[np.ndarray, float]:
        return self.loading * self.mean, self._spread

    def observe(self, surprises: np.ndarray) -> None:
        gain = self.loading * self.variance / self._spread
        self.mean, self.variance = self.mean + gain * surprises, self.variance - gain**2

    def keep(self, particles: np.ndarray) -> None:
        self.mean = self.mean[particles]

    def scores(
        self, ids: Sequence[str], particles: np.ndarray, generator: np.random.Generator
    ) -> np.ndarray:
        doubt = self.variance**0.5 * generator.standard_normal(len(particles))
        noise = self.noise * generator.standard_normal((len(ids), len(particles)))
        return noise + self.loading * (self.mean[particles] + doubt)


class _Groups:
    """A common factor for each group."""

    def __init__(self, groups: Sequence[Group], observed: Sequence[str], particles: int) -> None:
        self.factors = [_CommonFactor(min(value, 1 - _RIDGE), particles) for _, value in groups]
        self.group_of = {id: number for number, group in enumerate(groups) for id in group.ids}
        self.turns = [self.factors[self.group_of[id]] for id in reversed(observed)]

    def predict(self) -> tuple[np.ndarray, float]:
        return self.turns[-1].predict()

    def observe(self, surprises: np.ndarray) -> None:
        self.turns.pop().observe(surprises)

    def keep(self, particles: np.ndarray) -> None:
        for factor in self.factors:
            factor.keep(particles)

    def scores(
        self, ids: Sequence[str], particles: np.ndarray, generator: np.random.Generator
    ) -> np.ndarray:
        scores = generator.standard_normal((len(ids), len(particles)))
        groups = np.array([self.group_of.get(id, -1) for id in ids])
        for number, factor in enumerate(self.factors):
            rows = np.flatnonzero(groups == number)
            scores[rows] = factor.scores([ids[row] for row in rows.tolist()], particles, generator)
        return scores


class _Pairwise:
    """Scores are a Cholesky factor times independent normals, of which the first are known."""

    def __init__(
        self,
        project: Structure,
        pairs: Mapping[tuple[str, str], float],
        observed: Sequence[int],
        particles: int,
    ) -> None:
        jobs = [*observed, *sorted(correlated_jobs(project).difference(observed))]
        self.rows = {project.ids[job]: row for row, job in enumerate(jobs)}
        matrix = np.eye(len(jobs))
        for (first, second), value in pairs.items():
            i, j = self.rows[first], self.rows[second]
            matrix[i, j] = matrix[j, i] = value * (1 - _RIDGE)
        self.root = np.linalg.cholesky(matrix)
        self.known, self.done = np.zeros((len(observed), particles)), 0

    def predict(self) -> tuple[np.ndarray, float]:
        row = self.root[self.done]
        return row[: self.done] @ self.known[: self.done], float(row[self.done])

    def observe(self, surprises: np.ndarray) -> None:
        self.known[self.done] = surprises
        self.done += 1

    def keep(self, particles: np.ndarray) -> None:
        self.known = self.known[:, particles]

    def scores(
        self, ids: Sequence[str], particles: np.ndarray, generator: np.random.Generator
    ) -> np.ndarray:
        scores = generator.standard_normal((len(ids), len(particles)))
        own = [k for k, id in enumerate(ids) if self.rows.get(id, -1) >= self.done]
        unknown = generator.standard_normal((len(self.root) - self.done, len(particles)))
        normals = np.vstack([self.known[:, particles], unknown])
        scores[own] = self.root[[self.rows[ids[k]] for k in own]] @ normals
        return scores
