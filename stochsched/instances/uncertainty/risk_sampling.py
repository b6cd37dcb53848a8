"""Drawing risks, and applying them to durations. Each risk has a random stream of its own."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.conditioning import Posterior
from stochsched.instances.uncertainty.laws import Law, open_unit
from stochsched.instances.uncertainty.risk_effects import joint_effect, rows_of

# A job that has outlasted its law is taken to need up to this share of its time so far.
OVERRUN = 0.25


@dataclass(frozen=True)
class Unfinished(Law):
    """What a running job still needs, where risks or correlation act on its `whole` duration.

    As a law it is `usual`, which leaves those out.
    """

    usual: Law
    whole: Law
    spent: float

    @property
    def mean(self) -> float:
        return self.usual.mean

    @property
    def variance(self) -> float:
        return self.usual.variance

    @property
    def support(self) -> tuple[float, float]:
        return self.usual.support

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return self.usual.cdf(durations)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return self.usual.quantile(levels)

    def given(self, factor: np.ndarray, delay: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """The time left under these factors and delays, given that the job is still running."""
        passed = self.whole.cdf((self.spent - delay) / np.maximum(factor, 1e-12))
        whole = self.whole.quantile(open_unit(passed + (1 - passed) * levels))
        left = np.maximum(whole * factor + delay - self.spent, 0)
        return np.where(passed < 1 - 1e-9, left, OVERRUN * self.spent * levels)


class RiskDraws(NamedTuple):
    """The `sizes` of the risks, and the `levels` of the `Unfinished` jobs, a row each.

    A risk occurs where its row of `chances` is below its probability.
    """

    sizes: np.ndarray
    levels: np.ndarray
    chances: np.ndarray

    def columns(self, chosen: slice | np.ndarray) -> "RiskDraws":
        return RiskDraws(*(rows[:, chosen] for rows in self))


def stream_named(stream: Callable[[int], np.random.Generator], name: str) -> np.random.Generator:
    return stream(int.from_bytes(hashlib.sha256(name.encode("utf-8", "replace")).digest()[:8]))


class RiskSampler:
    """A stream goes by the risk's name, so leaving one risk out changes no other draw."""

    def __init__(
        self,
        project: Project,
        stream: Callable[[int], np.random.Generator],
        running: Mapping[int, Unfinished] | None = None,
    ) -> None:
        """By default, the `running` jobs are those whose laws say so."""
        self.risks, self.ids = project.risks, project.ids
        self.rows = [rows_of(project, risk) for risk in self.risks]
        laws = enumerate(() if project.has_independent_durations else project.laws)
        own = {job: law for job, law in laws if isinstance(law, Unfinished)}
        self.running = own if running is None else running
        names = [f"risk {risk.name}" for risk in self.risks]
        names += [f"job {project.ids[job]}" for job in self.running]
        self.generators = [stream_named(stream, name) for name in names]

    def draw(
        self, count: int, latin: bool = False, given: tuple[Posterior, np.ndarray] | None = None
    ) -> RiskDraws:
        """What a posterior knows is taken from its `given` particles, one a scenario."""
        levels = np.empty((len(self.generators), count))
        for row, generator in zip(levels, self.generators, strict=True):
            generator.random(out=row)
            if latin:
                row[:] = (row + generator.permutation(count)) / count
        chances = levels[: len(self.risks)].copy()
        for row, risk in zip(levels, self.risks, strict=False):
            row[:] = risk.sizes_at(row)
        if given:
            posterior, particles = given
            known = [posterior.sizes.get(risk.name) for risk in self.risks]
            for row, risk, sizes in zip(chances, self.risks, known, strict=True):
                if sizes is not None and risk.extremes != (risk.neutral,) * 2:
                    occurs, chance = sizes[particles] != risk.neutral, risk.probability
                    row[:] = np.where(occurs, row * chance, chance + row * (1 - chance))
            known += [posterior.levels.get(self.ids[job]) for job in self.running]
            for row, values in zip(levels, known, strict=True):
                row[:] = row if values is None else values[particles]
        return RiskDraws(levels[: len(self.risks)], levels[len(self.risks) :], chances)

    def apply(self, durations: np.ndarray, draws: RiskDraws) -> np.ndarray:
        """Turn draws of the laws into durations, in place."""
        hits = list(zip(self.risks, self.rows, draws.sizes, strict=True))
        for risk, rows, sizes in hits:
            if risk.factor:
                durations[rows] *= risk.effect(sizes)
        for risk, rows, sizes in hits:
            if risk.delay:
                durations[rows] += risk.effect(sizes)
        for risk, rows, _ in hits:
            if risk.scales:
                durations[rows] = np.maximum(durations[rows], 0)
        for (job, law), levels in zip(self.running.items(), draws.levels, strict=True):
            own = [(risk, sizes) for risk, rows, sizes in hits if job in rows]
            durations[job] = law.given(*joint_effect(own, self.ids[job]), levels)
        return durations
