"""Drawing every job's law at once, with the project's correlation."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.conditioning import Posterior
from stochsched.instances.uncertainty.correlation import mixing_matrix
from stochsched.instances.uncertainty.empirical import Lognormal
from stochsched.instances.uncertainty.group_levels import group_levels
from stochsched.instances.uncertainty.laws import (
    Fixed,
    Law,
    Pert,
    Triangular,
    Uniform,
    open_unit,
)
from stochsched.instances.uncertainty.pert_quantiles import (
    draw_durations,
    levels_to_durations,
    pert_laws,
)
from stochsched.instances.uncertainty.tabled_laws import quickly
from stochsched.stopping import StoppingRule

# So many durations are drawn between two looks at the clock, even where each needs root finding.
BATCH = 2**18

# The laws whose quantile function also takes columns of parameters, with the names of those.
_STACKED = {
    Fixed: ("value",),
    Uniform: ("low", "high"),
    Triangular: ("low", "high", "_peak"),
    Lognormal: ("median", "sigma"),
}


def _stack(kind: Any, laws: Mapping[int, Law]) -> tuple[list[int], Callable[..., np.ndarray]]:
    """The jobs with one kind of law, and one quantile function for all their rows."""
    rows = [job for job, law in laws.items() if type(law) is kind]
    columns = {
        name: np.array([getattr(laws[job], name) for job in rows])[:, None]
        for name in _STACKED[kind]
    }
    return rows, partial(kind.quantile, SimpleNamespace(**columns))


class LawSampler:
    def __init__(self, project: Project) -> None:
        self.jobs, self.ids = len(project.jobs), project.ids
        self.correlation = project.correlation
        groups = self.correlation if isinstance(self.correlation, tuple) else ()
        self.groups = [(np.array([project.index[id] for id in ids], int), r) for ids, r in groups]
        if isinstance(self.correlation, Mapping):
            self.correlated, self.mixing = mixing_matrix(self.correlation, project.index)
        # A job's mode may change nothing else, so each duration then takes one random level.
        self.by_level = any(one.alternatives for one in project.chosen.values())
        self.others: dict[int, Law] = dict(enumerate(project.laws))
        pert = {
            j: law for j, law in self.others.items() if type(law) is Pert and law.low < law.high
        }
        self.pert = pert_laws(pert) if pert else None
        if pert:
            ranges = {job: law.support for job, law in self.others.items() if job not in pert}
            self.certain = [job for job, (low, high) in ranges.items() if low == high]
            self.constants = np.array([ranges.pop(job)[0] for job in self.certain])[:, None]
            self.others = {job: self.others[job] for job in ranges}
        self.stacks = [_stack(kind, self.others) for kind in _STACKED]

    def draw(
        self,
        generator: np.random.Generator,
        count: int,
        given: tuple[Posterior, np.ndarray] | None = None,
    ) -> np.ndarray:
        """Independent scenarios: under way, one from each of a posterior's `given` particles."""
        if given and (copula := given[0].copula):
            scores = copula.scores(self.ids, given[1], generator)
            return self.quantiles(open_unit(special.ndtr(scores)))
        if self.groups:
            return self.quantiles(group_levels(self.jobs, self.groups, generator, count))
        if self.correlation:
            scores = self._scores(generator, count, StoppingRule())
            return self.quantiles(open_unit(special.ndtr(scores)))
        if self.by_level:
            return self.quantiles(open_unit(generator.random((self.jobs, count))), quickly)
        durations = np.empty((self.jobs, count))
        if self.pert:
            draw_durations(self.pert, generator, durations)
            durations[self.certain] = self.constants
        for job, law in self.others.items():
            if type(law) in _STACKED:
                generator.random(out=durations[job])
            else:
                durations[job] = law.draw(generator, count)
        for rows, quantile in self.stacks:
            durations[rows] = quantile(open_unit(durations[rows]))
        return durations

    def quantiles(
        self, levels: np.ndarray, form: Callable[[Law], Law] = lambda law: law
    ) -> np.ndarray:
        """Turn levels into durations, in place."""
        for job, law in self.others.items():
            if type(law) not in _STACKED:
                levels[job] = form(law).quantile(levels[job])
        for rows, quantile in self.stacks:
            levels[rows] = quantile(levels[rows])
        if self.pert:
            levels_to_durations(self.pert, levels)
            levels[self.certain] = self.constants
        return levels

    def latin_levels(
        self, generator: np.random.Generator, count: int, stopping: StoppingRule
    ) -> np.ndarray:
        # Stratifying by rank keeps the copula (Stein 1987).
        levels = self._scores(generator, count, stopping)
        for rows in _batches(levels, stopping):
            np.put_along_axis(rows, rows.argsort(axis=1), np.arange(count), axis=1)
            rows[:] = open_unit((rows + generator.random(rows.shape)) / count)
        return levels

    def _scores(
        self, generator: np.random.Generator, count: int, stopping: StoppingRule
    ) -> np.ndarray:
        scores = np.empty((self.jobs, count))
        for rows in _batches(scores, stopping):
            generator.standard_normal(out=rows)
        if isinstance(self.correlation, tuple):
            for rows, correlation in self.groups:
                scores[rows] = _with_common_factor(scores[rows], correlation, generator)
        elif isinstance(self.correlation, Mapping):
            for columns in _batches(scores.T, stopping):
                columns[:, self.correlated] = columns[:, self.correlated] @ self.mixing.T
        elif self.correlation:
            _with_common_factor(scores, self.correlation, generator)
        return scores


def _with_common_factor(
    scores: np.ndarray, correlation: float, generator: np.random.Generator
) -> np.ndarray:
    """Give each two rows of independent scores that correlation, in place."""
    scores *= math.sqrt(1 - correlation)
    scores += math.sqrt(correlation) * generator.standard_normal(scores.shape[1])
    return scores


def _batches(matrix: np.ndarray, stopping: StoppingRule) -> Iterator[np.ndarray]:
    """Views of a few rows at a time."""
    size = max(1, BATCH // max(1, matrix.shape[1]))
    for first in range(0, len(matrix), size):
        stopping.check()
        yield matrix[first : first + size]
