"""Scenarios from a project's laws: drawn at random, or all of them."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from stochsched.errors import InputError, quoted
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.instances.remainder import past_of
from stochsched.instances.uncertainty.conditioning import Posterior
from stochsched.instances.uncertainty.cost_sampling import CostSampler, Outlays
from stochsched.instances.uncertainty.law_sampling import BATCH, LawSampler
from stochsched.instances.uncertainty.laws import (
    Discrete,
)
from stochsched.instances.uncertainty.risk_effects import supports
from stochsched.instances.uncertainty.risk_sampling import RiskDraws, RiskSampler
from stochsched.instances.uncertainty.scenarios import (
    MAX_DURATIONS,
    Scenarios,
    block_size,
    check_sample_size,
)
from stochsched.jit.lanes import LANES
from stochsched.stopping import OutOfTime, StoppingRule

MAX_ENUMERATED = 1_000_000


# With more jobs than this, a wide vector of scenarios takes too long between looks at the clock.
_HUGE = 20_000

# One seed gives independent streams. No search ever draws from the one for validation.
_SAMPLE, _VALIDATION = 0, 1
_PAST = 0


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
    of its law's range of the exact quantile. A job has the same level in all its modes, and a
    policy is simulated with the durations of the modes that it takes.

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
    draw = partial(_sample, count=count, seed=seed, method=method, stream=stream, stopping=stopping)
    return in_every_mode(project, draw) if project.has_choices else draw(project)


def in_every_mode(project: Project, draw: Callable[[Project], Scenarios]) -> Scenarios:
    """`draw` must give a job the same levels whatever the modes. It may give fewer of them."""
    table, parts = table_of(project), []
    for layer, (jobs, _) in zip(table.layers, table.rows_by_layer, strict=True):
        drawn = draw(layer)
        if len(table.job) * len(drawn) > MAX_DURATIONS:
            most = MAX_DURATIONS // len(table.job)
            raise InputError(f"a sample of this project's modes takes up to {most:,} scenarios.")
        parts.append(drawn.durations[jobs])
    count = min(part.shape[1] for part in parts)
    durations = np.empty((len(table.job), count))
    for part, (_, rows) in zip(parts, table.rows_by_layer, strict=True):
        durations[rows] = part[:, :count]
    outlays = drawn.outlays and drawn.outlays.columns(slice(count))
    first = Scenarios(project, durations[: len(project.jobs)]).with_outlays(outlays)
    return first.with_further_modes(durations, table.rows_by_id)


def _sample(
    project: Project, count: int, seed: int, method: str, stream: int, stopping: StoppingRule | None
) -> Scenarios:
    source = _Source(project, partial(_generator, seed, _SAMPLE, stream))
    sampler, generator, size = (
        source.laws,
        source.generator,
        max(16, BATCH // max(1, len(project.jobs))),
    )
    stopping = stopping if stopping and count > size else StoppingRule()
    parts, given = [], source.pick(count)
    # Strata would undo what the past says of correlated jobs.
    is_latin = method == "latin" and not (given and given[0].copula)

    def drawn(first: int, last: int) -> np.ndarray:
        return sampler.draw(generator, last - first, given and (given[0], given[1][first:last]))

    try:
        levels = sampler.latin_levels(generator, count, stopping) if is_latin else None
        for first in range(0, count, size):
            if levels is None:
                parts.append(drawn(first, min(first + size, count)))
            else:
                parts.append(sampler.quantiles(levels[:, first : first + size].copy()))
            stopping.check()
    except OutOfTime:
        parts = parts or [drawn(0, size)]
    durations = np.concatenate(parts, axis=1)
    count = durations.shape[1]
    draws = source.risks.draw(count, method == "latin", given and (given[0], given[1][:count]))
    found = Scenarios(project, source.risks.apply(durations, draws))
    return found.with_outlays(source.outlays(draws))


class Drawn(NamedTuple):
    """Jobs × scenarios draws of the `laws`, with those of the risks, which come on top."""

    laws: np.ndarray
    risks: RiskSampler
    draws: RiskDraws
    outlays: Outlays | None = None

    def columns(self, chosen: slice | np.ndarray) -> "Drawn":
        """A slice gives views, and numbers give copies."""
        laws = self.laws[:, chosen] if isinstance(chosen, slice) else self.laws.take(chosen, axis=1)
        outlays = self.outlays and self.outlays.columns(chosen)
        return Drawn(laws, self.risks, self.draws.columns(chosen), outlays)

    def durations(self) -> np.ndarray:
        is_plain = not self.risks.generators
        return self.laws if is_plain else self.risks.apply(self.laws.copy(), self.draws)


def fresh_draws(project: Project, count: int, seed: int) -> Iterator[Drawn]:
    """Independent scenarios that no search has seen, a block at a time."""
    source = _Source(project, partial(_generator, seed, _VALIDATION, 0))
    # Drawing pays a price for each job and call, unless root finding dominates. Simulating is
    # fastest in blocks that stay in the cache.
    small = block_size(8 * len(project.jobs))
    size = small if project.correlation else block_size(len(project.jobs))
    small = LANES if len(project.jobs) > _HUGE else small
    for first in range(0, count, size):
        given = source.pick(part := min(size, count - first))
        laws = source.laws.draw(source.generator, part, given)
        draws = source.risks.draw(part, given=given)
        drawn = Drawn(laws, source.risks, draws, source.outlays(draws))
        for column in range(0, part, small):
            yield drawn.columns(slice(column, column + small))


class _Source:
    """The random streams of one sample. Laws, each risk, costs and the past have their own."""

    def __init__(self, project: Project, stream: Callable[..., np.random.Generator]) -> None:
        self.generator, self.laws = stream(), LawSampler(project)
        self.risks, self._past = RiskSampler(project, stream), past_of(project)
        self.costs = CostSampler(project, stream) if project.costs else None
        self._picking = stream(_PAST) if self._past else self.generator

    def outlays(self, draws: RiskDraws) -> Outlays | None:
        return self.costs.draw(draws) if self.costs else None

    def pick(self, count: int) -> tuple[Posterior, np.ndarray] | None:
        """Under way, the particle that each of the next scenarios follows."""
        if self._past is None:
            return None
        return self._past.posterior, self._past.posterior.pick(self._picking, count)


def _generator(seed: int, purpose: int, *stream: int) -> np.random.Generator:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number of zero or more, not {quoted(seed)}.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *stream)))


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
    if project.has_choices:
        raise InputError(
            "outcomes are listed for one choice of modes. Use with_modes(), or sample()."
        )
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
    if project.has_choices:
        return all(map(is_certain, table_of(project).layers))
    if project.risks:
        return not np.ptp(supports(project), axis=1).any()
    return all(low == high for low, high in (law.support for law in project.laws))
