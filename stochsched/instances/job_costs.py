"""Weights and due times, which the objectives on the jobs' completions read."""

from collections.abc import Mapping
from datetime import date, datetime
from numbers import Real
from typing import Any

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.calendars.working_days import parse_date
from stochsched.instances.job import checked_units
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.read_only import ReadOnlyDict


def checked_weights(given: Any, index: Mapping[str, int]) -> Mapping[str, float]:
    return ReadOnlyDict(
        (id, checked_units(weight, f"the weight of {quoted(id)}"))
        for id, weight in _by_id(given, index, "weights").items()
    )


def checked_due(given: Any, index: Mapping[str, int]) -> Mapping[str, float | date]:
    """A date stays one, since the project may get its start later."""
    return ReadOnlyDict((id, _due(id, due)) for id, due in _by_id(given, index, "due").items())


def _due(id: str, due: Any) -> float | date:
    if isinstance(due, str):
        return parse_date(due)
    if isinstance(due, date):
        return due.date() if isinstance(due, datetime) else due
    if isinstance(due, bool) or not isinstance(due, Real):
        raise InputError(f"the due time of {quoted(id)} must be a number or a date.")
    return checked_duration(due, f"the due time of {quoted(id)}")


def _by_id(given: Any, index: Mapping[str, int], name: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'{name} goes from ids to numbers, as in {{"roof": 3}}.')
    values = {str(id): value for id, value in (given or {}).items()}
    for id in values:
        if id not in index:
            cause = f"{name} names {quoted(id)}, which is not in the project."
            raise InputError(cause + suggestion(id, index))
    return values
