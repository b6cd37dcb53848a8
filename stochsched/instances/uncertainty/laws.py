"""Probability laws of one job's duration. No law is ever negative."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from stochsched.errors import InputError

MAX_DURATION = 1e12


class Law(ABC):
    """The law of a duration: its moments, range, distribution function and quantiles.

    Examples
    --------
    >>> import numpy as np
    >>> import stochsched as ss
    >>> law = ss.Uniform(2, 6)
    >>> law.mean, law.support, float(law.quantile(np.array(0.25)))
    (4.0, (2.0, 6.0), 3.0)
    """

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest duration, which may be infinite."""

    @abstractmethod
    def cdf(self, durations: np.ndarray) -> np.ndarray:
        """The probability of taking no longer than each of the durations."""

    @abstractmethod
    def quantile(self, levels: np.ndarray) -> np.ndarray:
        """The inverse of `cdf`, for levels strictly between 0 and 1."""

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Independent durations."""
        return self.quantile(open_unit(generator.random(count)))


def open_unit(levels: np.ndarray) -> np.ndarray:
    """Keep levels off 0 and 1, where quantiles may be infinite."""
    return np.clip(levels, 2.0**-53, 1 - 2.0**-53)


def checked_duration(value: Any, what: str = "the duration") -> float:
    """Return a usable amount of time as a float, or say what is wrong with it."""
    number = _number(value, what)
    if number < 0:
        raise InputError(f"{what} is negative ({number:g}).")
    if number > MAX_DURATION:
        raise InputError(f"{what} is above the limit of {MAX_DURATION:g}. Use a larger time unit.")
    return number + 0.0


def _number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{what} must be a number, not a {type(value).__name__}.")
    if not -1e300 < (value.item() if isinstance(value, np.generic) else value) < 1e300:
        raise InputError(f"{what} is not a finite number.")
    return float(value)


def _set_range(law: Law, *names: str) -> None:
    values = [checked_duration(getattr(law, name), f"the {name} duration") for name in names]
    if values != sorted(values):
        shown = ", ".join(f"{name} {value:g}" for name, value in zip(names, values, strict=True))
        raise InputError(f"the estimates are out of order: {shown}.")
    for name, value in zip(names, values, strict=True):
        object.__setattr__(law, name, value)


def _set_positive(law: Law, *names: str) -> None:
    for name in names:
        value = _number(getattr(law, name), f"the law's {name}")
        if value <= 0:
            raise InputError(f"the law's {name} must be above zero, not {value:g}.")
        object.__setattr__(law, name, value)


def _share(durations: np.ndarray, low: float, high: float) -> np.ndarray:
    if high == low:
        return np.where(durations >= low, 1.0, 0.0)
    return np.clip((durations - low) / (high - low), 0, 1)


@dataclass(frozen=True)
class Fixed(Law):
    """A duration that is certain.

    Parameters
    ----------
    value
        The duration.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Fixed(3).variance
    0.0
    """

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", checked_duration(self.value))

    @property
    def mean(self) -> float:
        return self.value

    @property
    def variance(self) -> float:
        return 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return _share(durations, self.value, self.value)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return np.full(np.shape(levels), self.value)


@dataclass(frozen=True)
class Gamma(Law):
    """The Gamma law. Shape 1 is the exponential law.

    Parameters
    ----------
    shape, scale
        Both above zero. The mean is their product.

    Examples
    --------
    >>> import stochsched as ss
    >>> law = ss.Gamma(shape=4, scale=0.5)
    >>> law.mean, law.variance
    (2.0, 1.0)
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        _set_positive(self, "shape", "scale")
        checked_duration(self.mean, "the mean duration")
        checked_duration(math.sqrt(self.shape) * self.scale, "the standard deviation")

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def variance(self) -> float:
        return self.mean * self.scale

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return special.gammainc(self.shape, np.maximum(durations, 0) / self.scale)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        if self.shape == 1:
            return -self.scale * np.log1p(-levels)
        return self.scale * special.gammaincinv(self.shape, levels)

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return generator.gamma(self.shape, self.scale, count)


@dataclass(frozen=True)
class Normal(Law):
    """A normal law whose negative draws become zero. `mean` and `variance` allow for that.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation before negative draws are cut off.

    Examples
    --------
    >>> import stochsched as ss
    >>> round(ss.Normal(10, 1).mean, 6), round(ss.Normal(1, 1).mean, 3)
    (10.0, 1.083)
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        _set_positive(self, "sigma")
        object.__setattr__(self, "mu", _number(self.mu, "the law's mu"))
        checked_duration(abs(self.mu), "the mean duration")
        checked_duration(self.sigma, "the standard deviation")

    @property
    def mean(self) -> float:
        positive, density = self._at_zero()
        return self.mu * positive + self.sigma * density

    @property
    def variance(self) -> float:
        positive, density = self._at_zero()
        if positive == 1:
            return self.sigma**2
        square = (self.mu**2 + self.sigma**2) * positive + self.mu * self.sigma * density
        return max(0.0, square - self.mean**2)

    def _at_zero(self) -> tuple[float, float]:
        z = self.mu / self.sigma
        return float(special.ndtr(z)), math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return np.where(durations < 0, 0.0, special.ndtr((durations - self.mu) / self.sigma))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return np.maximum(0, self.mu + self.sigma * special.ndtri(levels))

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return np.maximum(0, generator.normal(self.mu, self.sigma, count))


@dataclass(frozen=True)
class Uniform(Law):
    """Every duration from `low` to `high` is as likely as any other.

    Parameters
    ----------
    low, high
        The least and the greatest duration.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Uniform(0, 6).variance
    3.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        _set_range(self, "low", "high")

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return _share(durations, self.low, self.high)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return self.low + (self.high - self.low) * levels


@dataclass(frozen=True)
class _ThreePoints(Law):
    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        _set_range(self, "low", "mode", "high")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _peak(self) -> float:
        """Where the mode lies in the range, from 0 to 1."""
        return (self.mode - self.low) / (self.high - self.low) if self.high > self.low else 0.5


@dataclass(frozen=True)
class Triangular(_ThreePoints):
    """The triangular law of a least, a most likely and a greatest duration.

    Parameters
    ----------
    low, mode, high
        The least, the most likely and the greatest duration.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Triangular(2, 3, 7).mean
    4.0
    """

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 * (1 - self._peak + self._peak**2) / 18

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        x, peak = _share(durations, self.low, self.high), self._peak
        rising = x**2 / peak if peak > 0 else np.zeros_like(x)
        falling = 1 - (1 - x) ** 2 / (1 - peak) if peak < 1 else np.ones_like(x)
        return np.where(x <= peak, rising, falling)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        peak = self._peak
        x = np.where(levels <= peak, np.sqrt(levels * peak), 1 - np.sqrt((1 - levels) * (1 - peak)))
        return self.low + (self.high - self.low) * x


@dataclass(frozen=True)
class Beta(Law):
    """The Beta law, stretched over the range from `low` to `high`.

    Parameters
    ----------
    low, high
        The least and the greatest duration.
    alpha, beta
        The shape parameters, above zero.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Beta(2, 8, alpha=1, beta=2).mean
    4.0
    """

    low: float
    high: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        _set_range(self, "low", "high")
        _set_positive(self, "alpha", "beta")

    @property
    def mean(self) -> float:
        return self.low + (self.high - self.low) * self.alpha / (self.alpha + self.beta)

    @property
    def variance(self) -> float:
        total = self.alpha + self.beta
        return (
            (self.high - self.low) ** 2 * (self.alpha / total) * (self.beta / total) / (total + 1)
        )

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return special.betainc(self.alpha, self.beta, _share(durations, self.low, self.high))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return self.low + (self.high - self.low) * special.betaincinv(self.alpha, self.beta, levels)

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return self.low + (self.high - self.low) * generator.beta(self.alpha, self.beta, count)


@dataclass(frozen=True)
class Pert(_ThreePoints):
    """The Beta law of a three-point estimate, with mean (low + 4 mode + high) / 6.

    Parameters
    ----------
    low, mode, high
        The least, the most likely and the greatest duration.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Pert(2, 3, 10).mean
    4.0
    """

    def as_beta(self) -> Beta:
        return Beta(self.low, self.high, 1 + 4 * self._peak, 5 - 4 * self._peak)

    @property
    def mean(self) -> float:
        return (self.low + 4 * self.mode + self.high) / 6

    @property
    def variance(self) -> float:
        return self.as_beta().variance

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return self.as_beta().cdf(durations)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return self.as_beta().quantile(levels)

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return self.as_beta().draw(generator, count)


@dataclass(frozen=True, init=False)
class Discrete(Law):
    """A few durations, each with its probability. A plain list makes them equally likely.

    Parameters
    ----------
    outcomes
        From durations to their probabilities, or a list of durations.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Discrete({5: 0.75, 9: 0.25}).mean, ss.Discrete([5, 15]).mean
    (6.0, 10.0)
    """

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(self, outcomes: Mapping[float, float] | list[float] | tuple[float, ...]) -> None:
        pairs = (
            outcomes.items()
            if isinstance(outcomes, Mapping)
            else [(value, 1 / len(outcomes)) for value in outcomes]
        )
        chances: dict[float, float] = {}
        for value, given in pairs:
            duration, chance = checked_duration(value), _number(given, "a probability")
            if chance < 0:
                raise InputError(f"a probability is negative ({chance:g}).")
            if chance > 0:
                chances[duration] = chances.get(duration, 0.0) + chance
        total = math.fsum(chances.values())
        if abs(total - 1) > 1e-6:
            raise InputError(f"the probabilities add up to {total:g}, not to 1.")
        scale = total if abs(total - 1) > 1e-12 else 1.0
        object.__setattr__(self, "values", tuple(sorted(chances)))
        object.__setattr__(self, "probabilities", tuple(chances[v] / scale for v in self.values))

    @property
    def mean(self) -> float:
        return float(np.dot(self.values, self.probabilities))

    @property
    def variance(self) -> float:
        return float(np.dot((np.array(self.values) - self.mean) ** 2, self.probabilities))

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        below = np.concatenate([[0], np.cumsum(self.probabilities)[:-1], [1]])
        return below[np.searchsorted(self.values, durations, side="right")]

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return np.array(self.values)[np.searchsorted(np.cumsum(self.probabilities)[:-1], levels)]


@dataclass(frozen=True)
class ScipyLaw(Law):
    """Any frozen `scipy.stats` law that cannot be negative. `Job` wraps one by itself."""

    frozen: Any

    def __post_init__(self) -> None:
        if not self.support[0] >= 0:
            raise InputError(
                "this scipy.stats law can be negative. Truncate it (scipy.stats.truncnorm, say), "
                "or use Normal, which turns negative draws into zero."
            )
        checked_duration(self.mean, "the law's mean")

    @property
    def mean(self) -> float:
        return float(self.frozen.mean())

    @property
    def variance(self) -> float:
        return float(self.frozen.var())

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    def cdf(self, durations: np.ndarray) -> np.ndarray:
        return np.asarray(self.frozen.cdf(durations), dtype=float)

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return np.asarray(self.frozen.ppf(levels), dtype=float)

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return np.asarray(self.frozen.rvs(size=count, random_state=generator), dtype=float)


def as_law(given: Any) -> Law:
    """Accept one of our laws or a frozen `scipy.stats` law."""
    if isinstance(given, Law):
        return given
    if all(hasattr(given, name) for name in ("ppf", "cdf", "rvs", "support")):
        try:
            return ScipyLaw(given)
        except TypeError:
            raise InputError("freeze the scipy.stats law by giving it its parameters.") from None
    raise InputError(f"a duration must be a number or a law, not a {type(given).__name__}.")
