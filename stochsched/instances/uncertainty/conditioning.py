"""What the durations so far reveal of the rest, jointly over risks and correlation.

A *particle* is one way that the hidden causes may be: a size for each risk, and a normal score for
each correlated job so far. By Bayes' rule, each job's duration weighs the particles in turn, and
they are drawn anew from the heavy ones when few carry the weight. A scenario of the rest then
takes all its causes from one particle, so that two risks which could explain one delay exclude
each other.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from stochsched.instances.structure import Structure
from stochsched.instances.uncertainty.copulas import Copula, copula_of, correlated_jobs
from stochsched.instances.uncertainty.laws import Law, open_unit
from stochsched.instances.uncertainty.risk_effects import joint_effect
from stochsched.instances.uncertainty.risks import RiskEvent

# A finished job's duration is taken as right to within this share.
PRECISION = 0.02
# The weight of a duration that the laws rule out. It falls with the distance from their range.
_SURPRISE = 1e-6
# Such a duration counts as lying in the nearest so much of its law.
_EDGE = 0.01
# A range that holds less of the law than this is as good as its middle.
_NARROW = 0.2
# More particles are tried while fewer than this share of them count, up to so many weighings.
_LEAST_SHARE, _MOST_WORK = 0.2, 4_000_000


class Evidence(NamedTuple):
    """A job's duration is above `low`, and at most `high`, which is infinite while it runs."""

    job: int
    low: float
    high: float = np.inf

    @classmethod
    def finished(cls, job: int, duration: float, margin: float = 0.0) -> "Evidence":
        margin = max(margin, PRECISION * duration, 1e-9)
        return cls(job, duration - margin, duration + margin)


class Posterior:
    """So many equally likely particles.

    They have the `sizes` of the risks that the evidence bears on, by name; the `levels` of the
    correlated running jobs within what their laws still allow, by id; and the `copula`. `laws` may
    be quicker stand-ins for the project's.
    """

    def __init__(
        self,
        project: Structure,
        evidence: Sequence[Evidence],
        particles: int,
        laws: Sequence[Law] | None = None,
        is_thorough: bool = True,
    ) -> None:
        self.particles = particles
        self.sizes: dict[str, np.ndarray] = {}
        self.levels: dict[str, np.ndarray] = {}
        self.copula: Copula | None = None
        hits: dict[int, list[RiskEvent]] = {}
        for risk in project.risks:
            for id in risk.tasks:
                hits.setdefault(project.index[id], []).append(risk)
        for group in _groups(evidence, hits, correlated_jobs(project)):
            generator = np.random.default_rng(1 + group[0].job if group else 0)
            most = max(_MOST_WORK // max(1, len(group)), 2000)
            count = min(particles, most)
            while True:
                found = _Filter(project, laws or project.laws, hits, group, count, generator)
                if not is_thorough or found.fewest >= _LEAST_SHARE * particles or count >= most:
                    break
                count = min(8 * count, most)
            found.keep(generator.permutation(found.typical(particles)))
            self.sizes |= found.sizes
            self.levels |= found.levels
            self.copula = found.copula or self.copula

    def pick(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """A particle for each of so many scenarios."""
        return generator.integers(self.particles, size=count)


def _groups(
    evidence: Sequence[Evidence], hits: dict[int, list[RiskEvent]], correlated: set[int]
) -> Iterator[list[Evidence]]:
    """The evidence in sets that share no cause. One has the correlated jobs, even if empty.

    A risk's jobs stay together, so that few rounds of drawing anew come between them.
    """
    groups: list[tuple[set[str | None], list[Evidence]]] = [({None}, [])] if correlated else []
    by_causes: dict[frozenset[str | None], list[Evidence]] = {}
    for one in evidence:
        own = [risk.name for risk in hits.get(one.job, ())] + [None] * (one.job in correlated)
        if own:
            by_causes.setdefault(frozenset(own), []).append(one)
    for causes in sorted(by_causes, key=lambda causes: sorted(filter(None, causes))):
        joined = [group for group in groups if group[0] & causes]
        groups = [group for group in groups if not group[0] & causes]
        members = [one for _, earlier in joined for one in earlier] + by_causes[causes]
        groups.append((set(causes).union(*(own for own, _ in joined)), members))
    for _, members in groups:
        yield members


class _Filter:
    """Weighs particles by one group's evidence. `fewest` is how many counted at the worst."""

    def __init__(
        self,
        project: Structure,
        laws: Sequence[Law],
        hits: dict[int, list[RiskEvent]],
        group: list[Evidence],
        count: int,
        generator: np.random.Generator,
    ) -> None:
        self.generator, self.weights, self.fewest = generator, np.full(count, 1 / count), count
        self.sizes: dict[str, np.ndarray] = {}
        self.levels: dict[str, np.ndarray] = {}
        correlated = correlated_jobs(project)
        observed = [one.job for one in group if one.job in correlated]
        has_copula = observed or (correlated and not group)
        self.copula = copula_of(project, observed, count) if has_copula else None
        for one in group:
            if 1 / (self.weights @ self.weights) < count / 4:
                self.keep(self.typical(count))
            law, own = laws[one.job], hits.get(one.job, [])
            factor, delay = joint_effect(((r, self._sizes(r)) for r in own), project.ids[one.job])
            least, most = (one.low - delay) / factor, (one.high - delay) / factor
            low, high = law.cdf(least), law.cdf(most) if one.high < np.inf else np.ones(len(least))
            distance = np.maximum(0, np.maximum(least - law.support[1], law.support[0] - most))
            distance *= factor / (PRECISION * max(one.low, law.mean, 1e-9))
            fits = np.log(np.maximum(high - low, 0) + _SURPRISE / (1 + distance**2) ** 2)
            if one.job in correlated:
                fits = fits + self._observe(one, project.ids[one.job], law, low, high)
            if len(fits) > 1:
                self.weights = self.weights * np.exp(
                    (fits - fits[self.weights > 0].max()).clip(max=0)
                )
                self.weights /= self.weights.sum()
                self.fewest = min(self.fewest, int(1 / (self.weights @ self.weights)))

    def typical(self, count: int) -> np.ndarray:
        """So many particles, each as often as its weight says."""
        return self.weights.cumsum()[:-1].searchsorted((np.arange(count) + 0.5) / count)

    def keep(self, particles: np.ndarray) -> None:
        self.weights = np.full(len(particles), 1 / len(particles))
        self.sizes = {name: row[particles] for name, row in self.sizes.items()}
        self.levels = {id: row[particles] for id, row in self.levels.items()}
        if self.copula:
            self.copula.keep(particles)

    def _sizes(self, risk: RiskEvent) -> np.ndarray:
        """Each risk is drawn when it is first met."""
        if risk.name not in self.sizes:
            count = len(self.weights)
            self.sizes[risk.name] = risk.sizes_at((self.generator.permutation(count) + 0.5) / count)
        return self.sizes[risk.name]

    def _observe(
        self, one: Evidence, id: str, law: Law, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """Draw the job's score between these levels of its law.

        Return the logarithm of how much likelier the scores so far make that range.
        """
        assert self.copula
        is_ruled_out = high - low < 1e-12
        if law.support[0] == law.support[1]:
            low, high = np.zeros(1), np.ones(1)
        elif is_ruled_out.any():
            edge = (low - _EDGE / 2).clip(0, 1 - _EDGE)
            low, high = np.where(is_ruled_out, (edge, edge + _EDGE), (low, high))
        mean, spread = self.copula.predict()
        if len(low) == 1 and one.high < np.inf and high[0] - low[0] < _NARROW:
            surprises = (special.ndtri(open_unit((low + high) / 2)) - mean) / spread
            self.copula.observe(surprises)
            return -(surprises**2) / 2
        first, last = ((special.ndtri(level.clip(0, 1)) - mean) / spread for level in (low, high))
        surprises, chances = _normals_between(first, last, self.generator)
        self.copula.observe(surprises)
        if one.high == np.inf:
            self.levels[id] = open_unit((special.ndtr(mean + spread * surprises) - low) / (1 - low))
        return chances - np.log(high - low)


def _normals_between(
    low: np.ndarray, high: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A standard normal within each range, and the logarithm of the range's probability.

    Probabilities are precise only in the lower tail, so a range in the upper one is mirrored.
    """
    is_mirrored = low > 0
    first, last = special.log_ndtr(np.where(is_mirrored, (-high, -low), (low, high)))
    share = np.maximum(-np.expm1(first - last), 1e-300)
    drawn = special.ndtri_exp(last + np.log1p(-share * open_unit(generator.random(len(low)))))
    return np.where(is_mirrored, -drawn, drawn), last + np.log(share)
