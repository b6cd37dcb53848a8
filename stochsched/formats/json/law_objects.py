"""Laws as JSON objects, such as `{"type": "pert", "low": 2, "mode": 3, "high": 6}`."""

import warnings
from dataclasses import asdict, fields
from functools import lru_cache
from numbers import Real
from typing import Any

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.json.fields import REQUIRED, placed, value, values
from stochsched.formats.json.strict_text import JsonObject
from stochsched.instances.uncertainty import laws
from stochsched.instances.uncertainty.empirical import Lognormal
from stochsched.instances.uncertainty.laws import Discrete, Law, ScipyLaw

_BY_PARAMETERS: dict[str, Any] = {
    "fixed": laws.Fixed,
    "uniform": laws.Uniform,
    "triangular": laws.Triangular,
    "pert": laws.Pert,
    "beta": laws.Beta,
    "gamma": laws.Gamma,
    "normal": laws.Normal,
    "lognormal": Lognormal,
}
_TYPES = [*_BY_PARAMETERS, "discrete", "scipy"]


def read_law(item: JsonObject) -> Law:
    kind = value(item, "type", "text").strip().lower()
    if kind not in _TYPES:
        raise InputError(
            f"the types of law are {', '.join(_TYPES)}.{suggestion(kind, _TYPES)}",
            item.place("type"),
        )
    with placed(item.place()):
        if kind == "discrete":
            return _read_discrete(item)
        if kind == "scipy":
            item.check_keys(["type", "name", "parameters"], "a scipy law")
            given = value(item, "parameters", "an object", {})
            parameters = tuple((key, value(given, key, "a number")) for key in given)
            return _scipy_law(value(item, "name", "text"), parameters)
        names = [field.name for field in fields(_BY_PARAMETERS[kind])]
        item.check_keys(["type", *names], f"a {kind} law")
        return _BY_PARAMETERS[kind](*(value(item, name, "a number") for name in names))


def _read_discrete(item: JsonObject) -> Law:
    item.check_keys(["type", "values", "probabilities"], "a discrete law")
    durations = values(item, "values", "a number", REQUIRED)
    if item.get("probabilities") is None:
        return Discrete(durations)
    chances = values(item, "probabilities", "a number")
    if not len(chances) == len(durations) == len(set(durations)):
        raise InputError("a discrete law needs different values, and a probability for each.")
    return Discrete(dict(zip(durations, chances, strict=True)))


def _scipy_family(name: str) -> Any:
    """The distribution that scipy.stats publishes by this name, and never anything else of it."""
    from scipy import stats

    found = vars(stats).get(name)
    return found if isinstance(found, stats.rv_continuous | stats.rv_discrete) else None


def _parameter_names(family: Any) -> tuple[list[str], list[str]]:
    """The required parameters and the optional ones, in scipy's order."""
    optional = ["loc", "scale"] if hasattr(family, "pdf") else ["loc"]
    return (family.shapes or "").replace(",", " ").split(), optional


@lru_cache(maxsize=256)
def _scipy_law(name: str, parameters: tuple[tuple[str, float], ...]) -> Law:
    family = _scipy_family(name)
    if family is None:
        raise InputError(f"scipy.stats has no distribution called {quoted(name)}.")
    required, optional = _parameter_names(family)
    if not set(required) <= dict(parameters).keys() <= {*required, *optional}:
        names = [*required, *(f"{name} (optional)" for name in optional)]
        raise InputError(f"the parameters of {name} are {', '.join(names)}.")
    wrong = InputError(f"scipy.stats does not accept these parameters for {name}.")
    with warnings.catch_warnings(action="ignore"):
        try:
            frozen = family(**dict(parameters))
            low, high = frozen.support()
            if not low <= high:
                raise wrong
            return ScipyLaw(frozen)
        except InputError:
            raise
        except (ArithmeticError, MemoryError, RuntimeError, TypeError, ValueError):
            raise wrong from None


def law_object(law: Law) -> dict[str, Any]:
    if type(law) is Discrete:
        return {"type": "discrete", **asdict(law)}
    if isinstance(law, ScipyLaw):
        return _scipy_object(law.frozen)
    for kind, law_type in _BY_PARAMETERS.items():
        if type(law) is law_type:
            return {"type": kind, **asdict(law)}  # type: ignore[call-overload]
    raise _unnamed()


def _scipy_object(frozen: Any) -> dict[str, Any]:
    family = _scipy_family(getattr(getattr(frozen, "dist", None), "name", ""))
    if family is None or type(family) is not type(frozen.dist):
        raise _unnamed()
    required, optional = _parameter_names(family)
    given = {**dict(zip(required + optional, frozen.args, strict=False)), **frozen.kwds}
    if not all(isinstance(number, Real) for number in given.values()):
        raise _unnamed()
    parameters = {name: float(number) for name, number in given.items()}
    return {"type": "scipy", "name": family.name, "parameters": parameters}


def _unnamed() -> InputError:
    return InputError(
        "its law is neither one of ours nor a named one of scipy.stats, so no file can hold it. "
        "A Discrete law can stand in for it."
    )
