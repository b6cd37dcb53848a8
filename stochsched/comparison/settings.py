"""The settings that all runs of a comparison share, and refusing early what no run can do."""

import inspect
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from stochsched.comparison.controls import Control
from stochsched.comparison.variants import GIVEN, Variant, is_own, options_taken, search_of
from stochsched.defaults import FRESH_SCENARIOS
from stochsched.errors import InputError, as_count, quoted, suggestion
from stochsched.evaluation.estimates import strict_json
from stochsched.formats.catalogue import format_named
from stochsched.formats.reading import read
from stochsched.instances.job import Job
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import sample
from stochsched.phrases import phrase
from stochsched.solvers.catalogue import ALGORITHMS
from stochsched.solvers.request import DEFAULT_TIME_LIMIT
from stochsched.solvers.solver import DEFAULT_SCENARIOS
from stochsched.solvers.solving import solve

# Workers get no further files. A project brings its risks and fitted laws as JSON or XLSX.
_NOT_SETTINGS = ("path", "durations", "risks", "without", "history")
_READING = [name for name in inspect.signature(read).parameters if name not in _NOT_SETTINGS]
_SEARCH = {
    "objective": None,
    "scenarios": None,
    "sampling": "latin",
    "seed": 0,
    "validate": FRESH_SCENARIOS,
    "time_limit": None,
    "node_limit": None,
    "simulation_limit": None,
    "gap": 0.0,
    "threads": 1,
    "options": None,
}


def settings_of(given: Mapping[str, Any], variants: Sequence[Variant]) -> dict[str, dict[str, Any]]:
    """Check keywords of `read` and `solve`, and spell out the defaults that must not drift."""
    known = [*_SEARCH, *_READING]
    for name in given.keys() - known:
        raise InputError(f"compare has no setting {quoted(name)}.{suggestion(name, known)}")
    stated = {name: value for name, value in given.items() if _is_stated(value)}
    reading = {name: stated[name] for name in _READING if name in stated}
    search = {name: stated.get(name, default) for name, default in _SEARCH.items()}
    for name in ("scenarios", "seed", "validate", "node_limit", "simulation_limit", "threads"):
        search[name] = as_count(search[name])
    if "format" in reading:
        format_named(reading["format"])
    if all(search[f"{kind}_limit"] is None for kind in ("time", "node", "simulation")):
        search["time_limit"] = DEFAULT_TIME_LIMIT
    settings = {"search": search, "reading": reading}
    for name, value in (search | reading).items():
        if not _is_plain(strict_json(value)):
            raise InputError(f"compare stores its settings, so {name} must be text or a number.")
    _settle_sample_and_objective(search, variants)
    if isinstance(limit := search["time_limit"], float) and not limit >= 0:
        raise InputError(f"the time limit must be a number of 0 or more, not {quoted(limit)}.")
    for name in ("gap", "scenarios", "validate", "node_limit", "simulation_limit", "threads"):
        if isinstance(value := search[name], float) and not math.isfinite(value):
            raise InputError(f"{name.replace('_', ' ')} must be a number, not {search[name]}.")
    # JSON has no infinity, and this many seconds will do.
    if search["time_limit"] == math.inf:
        search["time_limit"] = 1e12
    return {
        part: strict_json({name: value for name, value in values.items() if value is not None})
        for part, values in settings.items()
    }


def _is_stated(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, dict) and not value)


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_plain, value.values()))
    return value is None or isinstance(value, str | int | float)


def _settle_sample_and_objective(search: dict[str, Any], variants: Sequence[Variant]) -> None:
    """Algorithms have defaults of their own, but a comparison needs one sample and one goal."""
    named = [ALGORITHMS.get(variant.algorithm) for variant in variants]
    if search["scenarios"] is None:
        search["scenarios"] = max(a.solver.scenarios if a else DEFAULT_SCENARIOS for a in named)
    goals = sorted({algorithm.solver.objective if algorithm else "mean" for algorithm in named})
    if search["objective"] is None and len(goals) > 1:
        raise InputError(
            f"these algorithms minimise {' and '.join(goals)}. " + phrase("Give one {objective}.")
        )


def idle_algorithm(search: object) -> None:
    """Stands in for a user's, which may need a real project."""


def check_runs(
    settings: Mapping[str, Mapping[str, Any]],
    variants: Sequence[Variant],
    code: Collection[str],
    steering: Collection[str],
) -> None:
    """Refuse now what would fail on every instance. The rules in `steering` need a tree search.

    `solve` checks its keywords, and then returns at once for a project that has no policy.
    """
    impossible = Project([Job("a", 1, crew=2)], capacities={"crew": 1}, due={"a": 1})
    shared = settings["search"]
    taken = options_taken(variants, shared.get("options", {}))
    for variant in dict.fromkeys(replace(one, durations=None, seed=None) for one in variants):
        search = search_of(variant, shared, taken)
        if f"objective {search.get('objective')}" in code:
            del search["objective"]
        if variant.algorithm == GIVEN:
            search |= {"policy": "auto", "algorithm": "auto", "objective": None}
        if is_own(variant.algorithm):
            search["algorithm"] = idle_algorithm
        if search["algorithm"] == "auto":
            search["options"] = None  # Which options it takes depends on the instance.
        solve(impossible, rules=[Control()] * (f"rules {variant.rules}" in steering), **search)
    if not isinstance(shared["scenarios"], Integral):
        raise InputError(f"scenarios must be a whole number, not {quoted(shared['scenarios'])}.")
    sample(impossible, int(shared["scenarios"]), shared["seed"], shared["sampling"])
