"""From the estimates in a row to a nominal duration and a law."""

import math
from collections.abc import Mapping

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.plans.plan import Notes, Task
from stochsched.formats.tables.headers import words_of
from stochsched.instances.uncertainty.law_families import law_with_spread
from stochsched.instances.uncertainty.laws import (
    Beta,
    Fixed,
    Gamma,
    Law,
    Pert,
    Triangular,
    Uniform,
    checked_duration,
)
from stochsched.phrases import phrase

_LAWS = {
    word: name
    for name, words in {
        "pert": "pert betapert pertbeta",
        "beta": "beta",
        "triangular": "triangular triangle triang tri triangulaire dreieck",
        "uniform": "uniform uniforme",
        "normal": "normal normale gauss gaussian",
        "gamma": "gamma",
        "exponential": "exponential exp",
        "fixed": "fixed constant deterministic",
    }.items()
    for word in words.split()
}
# In PERT's own rule of thumb, the range of a duration is six standard deviations.
_DEVIATIONS_IN_RANGE = 6


def estimate(task: Task, times: Mapping[str, float], distribution: str, notes: Notes) -> None:
    """Set the task's duration, and its law if the row gives more than one number."""
    for name, value in times.items():
        checked_duration(value, f"the {name} value")
    names = ("optimistic", "likely", "pessimistic")
    if not any(name in times for name in names):
        names = ("min", "mode", "max")
    low, mode, high = (times.get(name) for name in names)
    if low is None and high is None:
        low, high = (times.get("min"), times.get("max")) if "max" in times else (None, None)
    if mode is None:
        mode = times.get("mode", times.get("duration"))
    mean = times.get("mean")
    sd = times.get("sd", math.sqrt(times["variance"]) if "variance" in times else None)
    if (low is None) != (high is None):
        raise InputError(f"the {names[0] if low is None else names[2]} estimate is missing.")
    law = law_named(distribution)
    centre = mode if mode is not None else mean
    if low is not None and high is not None:
        _check_order(
            low, centre, high, (names[0], names[1] if mode is not None else "mean", names[2])
        )
        centre = (low + high) / 2 if centre is None else centre
        task.law = _law_in_range(law, low, mode, high, mean, sd)
        if not law and mode is None and mean is None and low < high:
            notes.add("Tasks with only two estimates {} have uniform laws.", task.label)
        if law in ("normal", "gamma") and sd is None:
            notes.add("Normal and gamma laws {} take a sixth of the range as sd.", task.label)
    elif centre is None:
        raise InputError("the duration is missing.")
    else:
        task.law = _law_around(law, centre if mean is None else mean, sd)
        if sd and not law:
            notes.add("Tasks with a mean and a deviation {} have gamma laws.", task.label)
    task.duration = times.get("nominal", centre)


def law_named(text: str) -> str:
    word = "".join(words_of(text))
    if word and word not in _LAWS:
        names = list(dict.fromkeys(_LAWS.values()))
        cause = f"the distribution is one of {', '.join(names)}, not {quoted(text)}."
        raise InputError(cause + suggestion(word, names))
    return _LAWS.get(word, "")


def _check_order(low: float, centre: float | None, high: float, names: tuple[str, ...]) -> None:
    given = {
        n: value for n, value in zip(names, (low, centre, high), strict=True) if value is not None
    }
    if list(given.values()) != sorted(given.values()):
        shown = ", ".join(f"{name} {value:g}" for name, value in given.items())
        raise InputError(
            f"the estimates are out of order: {shown}. "
            + phrase("Correct the row or, if the columns are mixed up, give {column}.")
        )


def _law_in_range(
    law: str, low: float, mode: float | None, high: float, mean: float | None, sd: float | None
) -> Law | None:
    centre = next(value for value in (mean, mode, (low + high) / 2) if value is not None)
    if low == high:
        return Fixed(low)
    if law in ("normal", "gamma", "exponential", "fixed"):
        return _law_around(law, centre, (high - low) / _DEVIATIONS_IN_RANGE if sd is None else sd)
    if law == "uniform" or (not law and mode is None and mean is None):
        return Uniform(low, high)
    if law == "triangular":
        return Triangular(low, 3 * centre - low - high if mode is None else mode, high)
    if mode is not None and not (law == "beta" and mean is not None and sd):
        return Pert(low, mode, high)
    share = (centre - low) / (high - low)
    if not 0 < share < 1:
        return Fixed(centre)
    # The two shape parameters of every PERT law add up to 6.
    total = share * (1 - share) * ((high - low) / max(sd, 1e-9)) ** 2 - 1 if sd else 6.0
    if total <= 0:
        raise InputError(f"a deviation of {sd:g} does not fit between {low:g} and {high:g}.")
    return Beta(low, high, share * total, (1 - share) * total)


def _law_around(law: str, mean: float, sd: float | None) -> Law | None:
    if law == "fixed" or (mean == 0 and (law or sd is not None)):
        return Fixed(mean)
    if law == "exponential":
        return Gamma(1, mean)
    if sd is None and not law:
        return None
    if sd is None or law in ("pert", "beta"):
        needed = "an sd" if law in ("normal", "gamma") else "optimistic and pessimistic estimates"
        raise InputError(f"a {law} distribution needs {needed}.")
    return law_with_spread(law or "gamma", mean, sd)
