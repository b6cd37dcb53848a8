"""The shape of an algorithm, and its options."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args, get_origin, get_type_hints

from stochsched.branching.outcome import Outcome
from stochsched.errors import InputError, as_count, quoted, suggestion
from stochsched.instances.project import Project
from stochsched.policies.policy import Policy
from stochsched.solvers.problem import Problem
from stochsched.solvers.result import Result
from stochsched.stopping import OutOfTime, StoppingRule

DEFAULT_SCENARIOS = 200

_SWITCH = dict.fromkeys(("on", "true", "yes", "1"), True) | dict.fromkeys(
    ("off", "false", "no", "0"), False
)


@dataclass(frozen=True)
class NoOptions:
    """For an algorithm that has none."""


@dataclass(frozen=True)
class Solver:
    """An algorithm, with its defaults.

    The catalogue says what it can serve. `options` is a frozen dataclass of bool, int, float and
    Literal fields (each may allow None), with defaults. `why_not` names what it cannot take in a
    project, beyond the catalogue's capabilities. Unless it `is_on_sample`, its values come from the
    laws, and its `Outcome` says whether they are proved. It may `revise` a validated result.
    `over_modes` gives its own exact search over all choices of modes, where that is worth trying.
    """

    run: Callable[[Problem, Any], Outcome]
    options: type = NoOptions
    scenarios: int = DEFAULT_SCENARIOS
    objective: str = "mean"
    why_not: Callable[[Project], str | None] = lambda _: None
    is_on_sample: bool = True
    over_modes: Callable[[Problem], Callable[[StoppingRule], object] | None] | None = None
    revise: Callable[[Result, Policy, Problem, StoppingRule], Result] = lambda result, *_: result

    def has_options(self, given: Mapping[str, Any]) -> bool:
        names = {item.name for item in fields(self.options)}
        return all(key.strip().lower().replace("-", "_") in names for key in given)

    def parse_options(self, given: Mapping[str, Any], algorithm: str) -> Any:
        """Build the options from Python values or from the texts of `--option NAME=VALUE`."""
        kinds = get_type_hints(self.options)
        names = [item.name.replace("_", "-") for item in fields(self.options)]
        values = {}
        for key, value in given.items():
            name = key.strip().lower().replace("_", "-")
            if name not in names:
                known = f"Its options are {', '.join(names)}." if names else "It has none."
                raise InputError(
                    f"{algorithm} has no option {quoted(key)}. {known}{suggestion(name, names)}"
                )
            values[name.replace("-", "_")] = _value(name, kinds[name.replace("-", "_")], value)
        return self.options(**values)

    def run_aside(self, problem: Problem, **options: Any) -> Outcome:
        """Run it for another solver, which finds what came of it in the problem's incumbent."""
        with suppress(OutOfTime):
            return self.run(problem, self.options(**options))
        return Outcome()


def _value(name: str, kind: Any, value: Any) -> Any:
    if type(None) in get_args(kind):
        if value is None:
            return None
        kind = get_args(kind)[0]
    text = str(value).strip().lower()
    if kind is bool or get_origin(kind) is Literal:
        choices = _SWITCH if kind is bool else {str(choice): choice for choice in get_args(kind)}
        if text not in choices:
            allowed = "on or off" if kind is bool else f"one of {', '.join(choices)}"
            raise InputError(f"the option {name} is {allowed}, not {quoted(value)}.")
        return choices[text]
    try:
        number = float(text) if kind is float else as_count(float(text))
        if math.isfinite(number) and isinstance(number, kind):
            return number
    except (ValueError, OverflowError):
        pass
    wanted = "a whole number" if kind is int else "a number"
    raise InputError(f"the option {name} takes {wanted}, not {quoted(value)}.")
