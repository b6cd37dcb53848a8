"""Scenarios from a project's laws: drawn at random, or all of them."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
from scipy import special

from stochsched.errors import InputError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.correlation import mixing_matrix
from stochsched.instances.uncertainty.empirical import Lognormal
from stochsched.instances.uncertainty.laws import (
    Discrete,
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
from stochsched.instances.uncertainty.risk_effects import supports
from stochsched.instances.uncertainty.risk_sampling import RiskDraws, RiskSampler
from stochsched.instances.uncertainty.scenarios import Scenarios, block_size, check_sample_size
from stochsched.jit.lanes import LANES
from stochsched.stopping import OutOfTime, StoppingRule

MAX_ENUMERATED = 1_000_000

# So many durations are drawn between two looks at the clock, even where each needs root finding.
_BATCH = 2**18

# With more jobs than this, a wide vector of scenarios takes too long between looks at the clock.
_HUGE = 20_000

# One seed gives independent streams. No search ever draws from the one for validation.
_SAMPLE, _VALIDATION = 0, 1


def sample(
    project: Project,
    count: int,
    seed: int = 0,
    method: Literal["latin", "plain"] = "latin",
    stream: int = 0,
    stopping: StoppingRule | None = None,
) -> Scenarios:
    """Draw scenarios, with the project's correlation and risks.

    A Latin hypercube takes each job's duration once from each of `count` equally likely ranges,
    which makes a small sample more typical than `plain` independent draws. Each `stream` of a seed
    is independent of the others. Stream 0 is the sample that `solve` searches on. If
    `stopping` ends the drawing, there are fewer scenarios. A PERT duration is within a millionth
    of its law's range of the exact quantile.

    Parameters
    ----------
    project
        Its laws, correlation and risks are used.
    count
        How many scenarios.
    seed, stream
        The same pair gives the same scenarios.
    method
        `latin` or `plain`.
    stopping
        For solvers.

    Returns
    -------
    Scenarios
        Equally likely.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Uniform(0, 4))])
    >>> sorted(int(duration) for duration in ss.sample(project, 4).durations[0])
    [0, 1, 2, 3]
    """
    if method not in ("latin", "plain"):
        raise InputError(f'the sampling method is "latin" or "plain", not {quoted(method)}.')
    check_sample_size(project, count)
    generator = _generator(seed, _SAMPLE, stream)
    sampler, size = _Sampler(project), max(16, _BATCH // max(1, len(project.jobs)))
    stopping = stopping if stopping and count > size else StoppingRule()
    parts = []
    try:
        levels = sampler.latin_levels(generator, count, stopping) if method == "latin" else None
        for first in range(0, count, size):
            if levels is None:
                parts.append(sampler.draw(generator, min(size, count - first)))
            else:
                parts.append(sampler.quantiles(levels[:, first : first + size].copy()))
            stopping.check()
    except OutOfTime:
        parts = parts or [sampler.draw(generator, size)]
    durations = np.concatenate(parts, axis=1)
    risks = RiskSampler(project, partial(_generator, seed, _SAMPLE, stream))
    return Scenarios(
        project, risks.apply(durations, risks.draw(durations.shape[1], method == "latin"))
    )


def fresh_blocks(project: Project, count: int, seed: int) -> Iterator[np.ndarray]:
    """Independent scenarios that no search has seen, as jobs × scenarios blocks."""
    for durations, risks, draws in fresh_draws(project, count, seed):
        yield risks.apply(durations, draws)


def fresh_draws(
    project: Project, count: int, seed: int
) -> Iterator[tuple[np.ndarray, RiskSampler, RiskDraws]]:
    """The blocks of `fresh_blocks` before the risks are applied, with the risks' own draws."""
    risks = RiskSampler(project, partial(_generator, seed, _VALIDATION, 0))
    generator, sampler = _generator(seed, _VALIDATION, 0), _Sampler(project)
    # Drawing pays a price for each job and call, unless root finding dominates. Simulating is
    # fastest in blocks that stay in the cache.
    small = block_size(8 * len(project.jobs))
    size = small if project.correlation else block_size(len(project.jobs))
    small = LANES if len(project.jobs) > _HUGE else small
    for first in range(0, count, size):
        drawn = sampler.draw(generator, min(size, count - first))
        for column in range(0, drawn.shape[1], small):
            block = drawn[:, column : column + small]
            yield block, risks, risks.draw(block.shape[1])


def _generator(seed: int, purpose: int, *stream: int) -> np.random.Generator:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number of zero or more, not {quoted(seed)}.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *stream)))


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


class _Sampler:
    def __init__(self, project: Project) -> None:
        self.jobs = len(project.jobs)
        self.correlation = project.correlation
        if not isinstance(self.correlation, float | int):
            self.correlated, self.mixing = mixing_matrix(self.correlation, project.index)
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

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Independent scenarios."""
        if self.correlation:
            scores = self._scores(generator, count, StoppingRule())
            return self.quantiles(open_unit(special.ndtr(scores)))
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

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Turn levels into durations, in place."""
        for job, law in self.others.items():
            if type(law) not in _STACKED:
                levels[job] = law.quantile(levels[job])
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
        if not isinstance(self.correlation, float | int):
            for columns in _batches(scores.T, stopping):
                columns[:, self.correlated] = columns[:, self.correlated] @ self.mixing.T
        elif self.correlation:
            scores *= math.sqrt(1 - self.correlation)
            scores += math.sqrt(self.correlation) * generator.standard_normal(count)
        return scores


def _batches(matrix: np.ndarray, stopping: StoppingRule) -> Iterator[np.ndarray]:
    """Views of a few rows at a time."""
    size = max(1, _BATCH // max(1, matrix.shape[1]))
    for first in range(0, len(matrix), size):
        stopping.check()
        yield matrix[first : first + size]


def all_scenarios(project: Project) -> Scenarios:
    """Every outcome of independent discrete laws, with its probability.

    Parameters
    ----------
    project
        Each job has a `Discrete` law or a certain duration.

    Returns
    -------
    Scenarios
        At most 1,000,000 of them.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Discrete({1: 0.75, 5: 0.25})), ss.Job("b", 2)])
    >>> ss.all_scenarios(project).probabilities
    array([0.75, 0.25])
    """
    if project.correlation:
        raise InputError("correlated durations cannot be enumerated. Use sample().")
    if project.risks:
        raise InputError("risks make durations dependent, so they are not listed. Use sample().")
    laws = []
    for job, law in zip(project.jobs, project.laws, strict=True):
        if not isinstance(law, Discrete) and law.variance > 0:
            raise InputError(f"job {quoted(job.id)} has no Discrete law. Use sample().")
        laws.append(law if isinstance(law, Discrete) else Discrete([law.mean]))
    count = math.prod(len(law.values) for law in laws)
    if count > MAX_ENUMERATED:
        raise InputError(f"there are more than {MAX_ENUMERATED:,} outcomes. Use sample().")
    check_sample_size(project, count)
    durations, probabilities, rest = np.empty((len(laws), count)), np.ones(count), np.arange(count)
    for number, law in enumerate(laws):
        rest, outcome = np.divmod(rest, len(law.values))
        durations[number] = np.array(law.values)[outcome]
        probabilities *= np.array(law.probabilities)[outcome]
    return Scenarios(project, durations, probabilities)


def is_certain(project: Project) -> bool:
    """Whether every duration is known in advance, so that one scenario says everything."""
    if project.risks:
        return not np.ptp(supports(project), axis=1).any()
    return all(low == high for low, high in (law.support for law in project.laws))
