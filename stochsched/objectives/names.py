"""The door: from what a user gives as the objective and the measure to a `Criterion`."""

import re
from collections.abc import Callable

from stochsched.errors import InputError, UnsupportedError, quoted, suggestion
from stochsched.instances.calendars.moments import time_of, to_the_day
from stochsched.instances.project import Project
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.failures import MeanPerSuccess
from stochsched.objectives.measures import MAKESPAN, MEASURES, Measure
from stochsched.objectives.own import CompletionObjective, EveryCompletion, Objective, OwnStatistic
from stochsched.objectives.statistics import (
    CVaR,
    Guarantee,
    Late,
    Mean,
    Quantile,
    Statistic,
    Tardiness,
)
from stochsched.phrases import phrase

_WITH_PARAMETER: dict[str, tuple[Callable[[float], Statistic], str]] = {
    "quantile": (Quantile, "0.95"),
    "cvar": (CVaR, "0.9"),
    "late": (Late, "60"),
    "tardiness": (Tardiness, "60"),
}


def criterion_of(
    objective: object, measure: str | Measure | None = None, project: Project | None = None
) -> Criterion:
    """It is ready for use after `for_project`. With a `project`, a deadline may be a date."""
    asked = None if measure is None else _measure_named(measure)
    statistic, implied = _parts(objective, project if asked in (None, MAKESPAN) else None)
    if asked and implied and asked.name != implied.name:
        raise InputError(
            f"the objective {Criterion(statistic, implied)} is not one of the measure "
            f"{asked.name}. "
            + phrase("Leave out {measure}, or give a statistic such as quantile:0.8.")
        )
    criterion = Criterion(statistic, implied or asked or MAKESPAN)
    if isinstance(statistic, Guarantee) and not criterion.measure.is_makespan:
        raise UnsupportedError(
            f"{statistic} is a guarantee on the makespan alone, not on {criterion.measure.name}. "
            "Use mean, quantile:LEVEL or cvar:LEVEL."
        )
    return criterion


def _parts(given: object, project: Project | None) -> tuple[Statistic, Measure | None]:
    """The statistic, and the measure if the objective implies one."""
    if isinstance(given, type):
        raise InputError(f"give an instance of {given.__name__} as the objective, not the class.")
    if isinstance(given, str):
        statistic, *measure = re.split(r"\s+of\s+", given, maxsplit=1, flags=re.IGNORECASE)
        if _plain(given) in MEASURES:
            return Mean(), MEASURES[_plain(given)]
        implied = _measure_named(measure[0]) if measure else None
        return statistic_named(statistic, project if implied in (None, MAKESPAN) else None), implied
    if isinstance(given, Statistic):
        return given, None
    if isinstance(given, CompletionObjective):
        return OwnStatistic(given, given.of_completions), EveryCompletion()
    if isinstance(given, Objective):
        return OwnStatistic(given, given.value), None
    raise InputError(
        "an objective needs a method value(makespans, probabilities), or "
        "of_completions(completions, probabilities)."
    )


def _plain(name: object) -> str:
    return str(name).strip().lower().replace("_", "-")


def _measure_named(given: str | Measure) -> Measure:
    if isinstance(given, Measure):
        return given
    if _plain(given) not in MEASURES:
        raise InputError(
            f"there is no measure {quoted(given)}. Choose from {', '.join(MEASURES)}."
            + suggestion(_plain(given), MEASURES)
        )
    return MEASURES[_plain(given)]


def statistic_named(given: str, project: Project | None = None) -> Statistic:
    """Read `mean`, `quantile:0.95`, `late:DEADLINE`, `robust:0.1` and so on."""
    name, colon, parameter = given.partition(":")
    name, place = "".join(name.lower().split()), f"objective {quoted(given)}"
    if name in ("mean", str(MeanPerSuccess())) and not colon:
        return Mean()
    if name.startswith(("robust", "worst-case")):
        from stochsched.objectives.guarantees.law_objectives import guarantee_named

        return guarantee_named(given)
    if name == "budgeted":
        from stochsched.objectives.guarantees.budgeted import budgeted_named

        return budgeted_named(given)
    if name not in _WITH_PARAMETER:
        raise InputError(
            "the objectives are mean, quantile:LEVEL, cvar:LEVEL, late:DEADLINE, "
            "tardiness:DEADLINE, weighted-completion, weighted-tardiness, robust:EPSILON, "
            "budgeted:GAMMA and worst-case-mean."
            + suggestion(name, ["mean", *_WITH_PARAMETER, "robust", "budgeted", *MEASURES]),
            place,
        )
    kind, example = _WITH_PARAMETER[name]
    try:
        if project and kind in (Late, Tardiness) and re.match(r"\s*\d", parameter):
            time = time_of(project, parameter)
            return kind(to_the_day(project, time) if kind is Late else time)
        return kind(float("".join(parameter.split())))
    except InputError as error:
        raise InputError(error.cause, place) from None
    except ValueError:
        raise InputError(f"give a number, as in {name}:{example}.", place) from None
