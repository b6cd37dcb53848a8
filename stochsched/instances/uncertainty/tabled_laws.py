"""Laws as tables of quantiles, for drawing a few hundred durations many times a second."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from stochsched.instances.uncertainty.laws import Beta, Discrete, Gamma, Law, open_unit

# Each law's quantiles are tabled at evenly spaced normal scores.
_WIDEST, _STEPS = 7.5, 512
_SCORES = np.linspace(-_WIDEST, _WIDEST, _STEPS + 1)


class LawTable:
    def __init__(self, laws: Sequence[Law]) -> None:
        self._exact, levels = laws, open_unit(special.ndtr(_SCORES))
        self._table = np.array([law.quantile(levels) for law in laws], dtype=float).ravel()

    def durations(self, scores: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        """From normal scores, with a column for each of these jobs."""
        places = ((scores + _WIDEST) * (_STEPS / 2 / _WIDEST)).clip(0, _STEPS - 1e-9)
        steps = places.astype(np.int64)
        places -= steps
        steps += jobs * (_STEPS + 1)
        durations = self._table[steps] * (1 - places) + self._table[steps + 1] * places
        for column, job in enumerate(jobs.tolist()):
            if isinstance(law := self._exact[job], Discrete):
                durations[:, column] = law.quantile(open_unit(special.ndtr(scores[:, column])))
        return durations

    @cached_property
    def laws(self) -> list[Law]:
        """A stand-in for each law that has no jumps."""
        rows = zip(self._exact, self._table.reshape(-1, _STEPS + 1), strict=True)
        return [
            law if isinstance(law, Discrete) or row[0] == row[-1] else _Tabled(law, row)
            for law, row in rows
        ]


def quickly(law: Law) -> Law:
    """A table in place of a law whose quantiles need root finding, which is far slower."""
    return _tabled(law) if type(law) is Beta or (type(law) is Gamma and law.shape != 1) else law


@lru_cache(maxsize=4096)
def _tabled(law: Law) -> Law:
    return LawTable([law]).laws[0]


class _Tabled(Law):
    def __init__(self, exact: Law, quantiles: np.ndarray) -> None:
        self.exact, self.quantiles = exact, quantiles

    @property
    def mean(self) -> float:
        return self.exact.mean

    @property
    def variance(self) -> float:
        return self.exact.variance

    @property
    def support(self) -> tuple[float, float]:
        return self.exact.support

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return special.ndtr(np.interp(durations, self.quantiles, _SCORES))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return np.interp(special.ndtri(levels), _SCORES, self.quantiles)
