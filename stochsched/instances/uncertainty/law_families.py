"""`--durations`: a family of laws, which gives a law for each nominal duration."""

import math
from collections.abc import Callable
from functools import partial

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.uncertainty.empirical import BUILT_IN
from stochsched.instances.uncertainty.laws import (
    Beta,
    Discrete,
    Fixed,
    Gamma,
    Law,
    Normal,
    Pert,
    Triangular,
    Uniform,
)

BENCHMARK_DURATIONS = "gamma:var=3"

Family = Callable[[float], Law]


def _gamma(mean: float, sd: float) -> Law:
    return Gamma((mean / sd) ** 2, sd**2 / mean)


def _normal(mean: float, sd: float) -> Law:
    """Lower the centre until turning negative draws into zero leaves the mean as asked."""
    if mean > 8 * sd:
        return Normal(mean, sd)
    low, high = -40 * sd, mean
    for _ in range(64):
        centre = (low + high) / 2
        low, high = (centre, high) if Normal(centre, sd).mean < mean else (low, centre)
    return Normal(high, sd)


def _uniform(mean: float, sd: float) -> Law:
    reach = min(mean, math.sqrt(3) * sd)
    return Uniform(mean - reach, mean + reach)


def _triangular(mean: float, sd: float) -> Law:
    reach = min(mean, math.sqrt(6) * sd)
    return Triangular(mean - reach, mean, mean + reach)


def _b1(d: float) -> Law:
    if d / 2 - 1 / 3 <= 0:
        # The variance d/3 does not fit on [d/2, 2d]; this law is the widest that does.
        return Discrete({d / 2: 2 / 3, 2 * d: 1 / 3})
    return Beta(d / 2, 2 * d, d / 2 - 1 / 3, d - 2 / 3)


_PLAIN: dict[str, Family] = {
    "fixed": Fixed,
    "empirical": BUILT_IN,
    "exp": lambda d: Gamma(1, d),
    "u1": lambda d: _uniform(d, math.sqrt(d / 3)),
    "u2": lambda d: Uniform(0, 2 * d),
    "b1": _b1,
    "b2": lambda d: Beta(d / 2, 2 * d, 1 / 6, 1 / 3),
}
_WITH_SPREAD = {"gamma": _gamma, "normal": _normal, "uniform": _uniform, "triangular": _triangular}
_THREE_POINTS = {"pert": Pert, "triangular": Triangular}
_DEVIATION: dict[str, Callable[[float, float], float]] = {
    "var": lambda amount, _: math.sqrt(amount),
    "sd": lambda amount, _: amount,
    "cv": lambda amount, d: amount * d,
}


def law_with_spread(name: str, mean: float, sd: float) -> Law:
    """The gamma, normal, uniform or triangular law with this mean and, if it fits, deviation."""
    return Fixed(mean) if sd <= 1e-12 * mean or mean == 0 else _WITH_SPREAD[name](mean, sd)


def parse_family(text: str) -> Family:
    """Read a family such as `gamma:var=3`, `u1` or `pert:0.8,1,1.5`. Zero stays zero.

    Examples
    --------
    >>> from stochsched.instances.uncertainty.law_families import parse_family
    >>> parse_family("pert:0.5,1,2")(4)
    Pert(low=2.0, mode=4.0, high=8.0)
    """
    name, _, arguments = "".join(text.lower().split()).partition(":")
    try:
        family = _family(name, arguments)
    except InputError as error:
        raise InputError(error.cause, f"durations {quoted(text)}") from None
    return BUILT_IN if family is BUILT_IN else lambda d: family(d) if d > 0 else Fixed(0)


def _family(name: str, arguments: str) -> Family:
    if name in _PLAIN:
        if arguments:
            raise InputError(f"{name} takes no parameters.")
        return _PLAIN[name]
    if name in _THREE_POINTS and arguments.count(",") == 2:
        shape = _THREE_POINTS[name](*map(_amount, arguments.split(",")))
        return lambda d: type(shape)(shape.low * d, shape.mode * d, shape.high * d)
    if name in _WITH_SPREAD:
        measure, _, amount = arguments.partition("=")
        if measure not in _DEVIATION:
            raise InputError(f"give the spread, as in {name}:var=3, {name}:sd=2 or {name}:cv=0.3.")
        deviation = partial(_DEVIATION[measure], _amount(amount))
        return lambda d: law_with_spread(name, d, deviation(d))
    if name == "pert":
        raise InputError("give three multiples of the duration, as in pert:0.8,1,1.5.")
    names = [*_PLAIN, *_WITH_SPREAD, "pert"]
    raise InputError(f"the laws are {', '.join(names)}.{suggestion(name, names)}")


def _amount(text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(f"{quoted(text)} is not a number of zero or more.")
    return amount
