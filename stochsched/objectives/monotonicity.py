"""Watching a user's objective: every bound and dominance rule assumes that it never falls."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from stochsched.objectives.own import OwnStatistic

_MOST_SINGLE_SCENARIOS = 48
_CALLS_A_PROBE = 16
_ROUNDING = 1e-9


class WatchedStatistic(OwnStatistic):
    """Stands in for a user's objective, and calls `on_fall` once it is seen to fall.

    Each call is compared with the one before, and now and then with values that are made up.
    No test can prove that a function never falls, so a proof still rests on the user's word.
    The objective is called by one thread at a time, since it may keep a workspace of its own.
    """

    def __init__(self, own: OwnStatistic, on_fall: Callable[[], object]) -> None:
        super().__init__(own.given, own.method)
        self._on_fall = on_fall
        self.fall: tuple[float, float] | None = None
        self._random, self._lock = np.random.default_rng(0), threading.RLock()
        self._previous: tuple[np.ndarray, np.ndarray | None, float] | None = None
        self._calls = 0

    def value(self, values: np.ndarray, probabilities: np.ndarray | None = None) -> float:
        seen = values.copy()
        with self._lock:
            value = super().value(values, probabilities)
            if self.fall is None:
                previous, self._previous = self._previous, (seen, probabilities, value)
                if previous and previous[1] is probabilities and previous[0].shape == seen.shape:
                    self._compare(previous[0], previous[2], seen, value)
                self._calls += 1
                if self._calls % _CALLS_A_PROBE == 0:
                    self._try(seen, value, [self._somewhat_later(seen)], probabilities)
        return value

    def probe(self, values: np.ndarray, probabilities: np.ndarray | None) -> None:
        """Let all of these values grow, or some, or the shortest, or one at a time."""
        finite = values[np.isfinite(values)]
        if self.fall is not None or not len(finite):
            return
        spread, count = self._spread(values), values.size
        later = [values + share * spread for share in (1e-3, 0.1, 1.0)]
        later += [values * factor for factor in (1.1, 1.5, 2.0)]
        later += [np.maximum(values, level) for level in np.quantile(finite, (0.1, 0.5, 1.0))]
        later += [self._somewhat_later(values) for _ in range(8)]
        ranks = np.linspace(0, count - 1, min(count, _MOST_SINGLE_SCENARIOS)).astype(int)
        for scenario in np.argsort(values, axis=None)[ranks]:
            alone = np.arange(count).reshape(values.shape) == scenario
            later += [values + share * spread * alone for share in (0.05, 1.0)]
        with suppress(Exception):
            value = super().value(values.copy(), probabilities)
            self._try(values, value, later, probabilities)

    def explanation(self, what: str) -> str:
        assert self.fall is not None
        return (
            f"The objective {self} fell from {self.fall[0]:.6g} to {self.fall[1]:.6g} when "
            f"{what} grew. Bounds and proofs need one that never does, so there are none."
        )

    def _spread(self, values: np.ndarray) -> float:
        finite = values[np.isfinite(values)]
        return float(max(np.ptp(finite), 0.05 * finite.max()) or 1.0) if len(finite) else 1.0

    def _somewhat_later(self, values: np.ndarray) -> np.ndarray:
        chosen = self._random.random(values.shape) < self._random.random()
        return values + chosen * self._spread(values) * self._random.random() ** 2

    def _try(
        self, values: np.ndarray, value: float, others: list[np.ndarray], chances: Any
    ) -> None:
        for other in others:
            # An objective need not be defined for values that no policy has.
            with suppress(Exception):
                self._compare(values, value, other, super().value(other.copy(), chances))

    def _compare(self, one: np.ndarray, value: float, other: np.ndarray, its_value: float) -> None:
        if its_value > value:
            one, value, other, its_value = other, its_value, one, value
        slack = _ROUNDING * min(abs(value), abs(its_value)) + 1e-12
        if value - its_value > slack and (one <= other).all() and self.fall is None:
            self.fall = value, its_value
            self._on_fall()
