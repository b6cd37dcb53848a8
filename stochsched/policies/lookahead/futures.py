"""Durations as they may still turn out, given what a run has shown so far."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from stochsched.instances.project import Project
from stochsched.instances.remainder import past_of
from stochsched.instances.uncertainty.conditioning import Evidence, Posterior
from stochsched.instances.uncertainty.risk_sampling import RiskSampler, Unfinished
from stochsched.instances.uncertainty.tabled_laws import LawTable

_PARTICLES = 1024


class Seen(NamedTuple):
    """By job: the time that each running one has taken so far, and each finished one in all."""

    spent: Mapping[int, float]
    taken: Mapping[int, float]


class Futures:
    """Draws scenarios × jobs durations. A `pool` has what can be drawn before anything is seen.

    It is told times alone, so it learns of a risk only as that risk's jobs run.
    """

    def __init__(self, project: Project) -> None:
        self.project, self.table, self.past = project, LawTable(project.laws), past_of(project)
        self.whole = self.past.whole if self.past else project
        self._whole_laws = LawTable(self.whole.laws).laws if self.past else self.table.laws
        self._all = np.arange(len(project.jobs))
        # A job that ended at once would be an event at the very time of the choice.
        self._least = 1e-9 * project.means.sum() * (project.means > 0)
        self._latest: tuple[Seen, Posterior] | None = None

    def pool(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Independent draws of the laws."""
        return self._durations(random.standard_normal((count, len(self._all))), self._all)

    def given(self, seen: Seen, pool: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A scenario for each row of the pool, in which the running jobs go on for some time."""
        running = np.array(list(seen.spent), dtype=np.int64)
        spent, laws = np.array(list(seen.spent.values())), self.project.laws
        passed = np.array([float(laws[job].cdf(np.array(t))) for job, t in seen.spent.items()])
        chances = (1 - passed) * random.random((len(pool), len(running)))
        durations = pool.copy()
        durations[:, running] = self._durations(-special.ndtri(chances), running)
        if not self.project.has_independent_durations:
            self._reveal(durations.T, seen, random)
        durations[:, running] = np.maximum(durations[:, running], spent + self._least[running])
        return durations

    def _durations(self, scores: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        return np.maximum(self.table.durations(scores, jobs), self._least[jobs])

    def _reveal(self, durations: np.ndarray, seen: Seen, random: np.random.Generator) -> None:
        """Bring correlation and risks into these jobs × scenarios, as a forecast would."""
        posterior, project = self._posterior(seen), self.project
        particles = posterior.pick(random, durations.shape[1])
        if posterior.copula:
            ahead = np.setdiff1d(self._all, list(seen.spent))
            scores = posterior.copula.scores([project.ids[job] for job in ahead], particles, random)
            durations[ahead] = self._durations(scores.T, ahead).T
        running = {
            job: Unfinished(project.laws[job], self._whole_laws[number], time)
            for job, number, time in self._in_the_whole(seen.spent)
        }
        risks = RiskSampler(project, lambda _: random, running)
        risks.apply(durations, risks.draw(len(particles), given=(posterior, particles)))
        for job in running:
            durations[job] += seen.spent[job]

    def _in_the_whole(self, times: Mapping[int, float]) -> list[tuple[int, int, float]]:
        """Each job, its number in the whole project, and its time with that before this run.

        A job that the site has estimated anew follows that estimate, and tells no more.
        """
        before, index = self.past.spent if self.past else {}, self.whole.index
        named = ((job, self.project.ids[job], time) for job, time in times.items())
        return [
            (job, index[id], earlier + time)
            for job, id, time in named
            if id in index and (earlier := before.get(id, 0.0)) is not None
        ]

    def _posterior(self, seen: Seen) -> Posterior:
        if self._latest is None or self._latest[0] is not seen:
            known = {one.job: one for one in self.past.evidence} if self.past else {}
            known |= {j: Evidence(j, time) for _, j, time in self._in_the_whole(seen.spent)}
            known |= {j: Evidence.finished(j, t) for _, j, t in self._in_the_whole(seen.taken)}
            evidence, laws = sorted(known.values()), self._whole_laws
            self._latest = (
                seen,
                Posterior(self.whole, evidence, _PARTICLES, laws, is_thorough=False),
            )
        return self._latest[1]
