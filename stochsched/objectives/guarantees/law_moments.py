"""What the robust makespan needs to know of a law: exact values, or else upper bounds."""

import math

import numpy as np
from scipy import special

from stochsched.instances.uncertainty.laws import (
    Beta,
    Discrete,
    Gamma,
    Law,
    Normal,
    Pert,
    Triangular,
    Uniform,
)


def excess_moments(law: Law) -> tuple[float, float]:
    """The mean and the variance of max(0, duration − mean)."""
    mean, variance = law.mean, law.variance
    if variance == 0:
        return 0.0, 0.0
    if isinstance(law, Discrete):
        excess = np.maximum(np.array(law.values) - mean, 0)
        first, second = excess @ law.probabilities, excess**2 @ law.probabilities
    elif isinstance(law, Normal):
        z = (mean - law.mu) / law.sigma
        above, density = special.ndtr(-z), math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        first = law.sigma * (density - z * above)
        second = law.sigma**2 * ((1 + z * z) * above - z * density)
    elif isinstance(law, Gamma):
        above = special.gammaincc(law.shape, law.shape)
        first = mean * (special.gammaincc(law.shape + 1, law.shape) - above)
        second = law.scale * first + variance * above
    elif pieces := _beta_pieces(law):
        first, second = sum(weight * _beta_excess(piece, mean) for weight, piece in pieces)  # type: ignore[misc]
    else:
        return math.sqrt(variance) / 2, variance
    return max(0.0, float(first)), min(variance, max(0.0, float(second - first**2)))


def log_moment_function(law: Law, rates: np.ndarray) -> np.ndarray:
    """log E exp(rate · duration) for positive rates. Infinite where it is so, or is not known."""
    low, high = law.support
    if low == high:
        return rates * low
    if isinstance(law, Normal):
        z, spread = law.mu / law.sigma, rates * law.sigma
        positive = rates * law.mu + spread**2 / 2 + special.log_ndtr(z + spread)
        return np.logaddexp(special.log_ndtr(-z), positive)
    if isinstance(law, Gamma):
        with np.errstate(divide="ignore"):
            return -law.shape * np.log1p(-np.minimum(rates * law.scale, 1))
    if pieces := _beta_pieces(law):
        return np.logaddexp.reduce([math.log(w) + _beta_function(p, rates) for w, p in pieces])
    if high == math.inf:
        return np.full(len(rates), math.inf)
    if not isinstance(law, Discrete):
        # Of all laws with this range and mean, the one on its two ends has the greatest.
        chance = (law.mean - low) / (high - low)
        law = Discrete({low: 1 - chance, high: chance})
    return np.logaddexp.reduce(np.outer(rates, law.values) + np.log(law.probabilities), axis=1)


def _beta_pieces(law: Law) -> list[tuple[float, Beta]]:
    """The law as a mixture of Beta laws, if it is one."""
    if isinstance(law, Beta | Pert):
        return [(1.0, law.as_beta() if isinstance(law, Pert) else law)]
    if isinstance(law, Uniform):
        return [(1.0, Beta(law.low, law.high, 1, 1))]
    if isinstance(law, Triangular):
        sides = Beta(law.low, law.mode, 2, 1), Beta(law.mode, law.high, 1, 2)
        return [((s.high - s.low) / (law.high - law.low), s) for s in sides if s.high > s.low]
    return []


def _beta_excess(law: Beta, threshold: float) -> np.ndarray:
    """The first two moments of max(0, duration − threshold)."""
    a, b, width = law.alpha, law.beta, law.high - law.low
    t = (threshold - law.low) / width
    above = special.betainc(b, a + np.arange(3), min(1, max(0, 1 - t)))
    m0, m1, m2 = above * [1, a / (a + b), a * (a + 1) / ((a + b) * (a + b + 1))]
    return np.array([width * (m1 - t * m0), width**2 * (m2 - 2 * t * m1 + t * t * m0)])


def _beta_function(law: Beta, rates: np.ndarray) -> np.ndarray:
    # Kummer's transformation avoids overflow. Where it underflows, or would take long, a Beta
    # law is still sub-Gaussian with a variance of at most 1 / (4 (alpha + beta + 1)).
    shape, stretched = law.alpha + law.beta, rates * (law.high - law.low)
    bound = np.minimum(rates * law.high, rates * law.mean + stretched**2 / (8 * (shape + 1)))
    series = special.hyp1f1(law.beta, shape, -np.minimum(stretched, 500))
    exact = rates * law.high + np.log(np.where(series > 1e-280, series, 1.0))
    return np.minimum(exact, bound)
