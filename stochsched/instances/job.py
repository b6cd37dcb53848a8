"""A job, and a time lag between two jobs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.working_hours import as_working_time
from stochsched.instances.uncertainty.laws import MAX_DURATION, Law, as_law, checked_duration
from stochsched.read_only import ReadOnlyDict

MAX_UNITS = 1e9


@dataclass(frozen=True, init=False)
class Job:
    """A piece of work that holds its resources from start to finish.

    Parameters
    ----------
    id
        Unique in the project.
    duration
        The nominal duration; or a law, ours or from `scipy.stats`, whose mean is then nominal.
    after
        The ids of the jobs that must finish first.
    law
        The law, where the nominal duration is not its mean. Without a law, the duration is certain.
    demands, **units
        The units held of each resource: `crew=2`, or `demands={"Tower crane": 1}`.
    place
        Where in a file the job came from, for error messages.
    name
        What reports call it. By default, the id.

    Examples
    --------
    >>> import stochsched as ss
    >>> job = ss.Job("pour", ss.Pert(2, 3, 10), after=["dig"], crew=2)
    >>> job.duration, job.demands
    (4.0, {'crew': 2})
    """

    id: str
    duration: float
    after: tuple[str, ...]
    law: Law | None
    demands: Mapping[str, float] = field(hash=False)
    name: str
    place: str = field(compare=False, repr=False)
    # Set by the project whose risks add time to this job.
    is_delayed = False

    def __init__(
        self,
        id: str | int,
        duration: Any,
        after: Iterable[str | int] | str | int = (),
        *,
        law: Any = None,
        demands: Mapping[str, float] | None = None,
        name: str = "",
        place: str = "",
        **units: float,
    ) -> None:
        try:
            if not str(id).strip():
                raise InputError("the id is empty.")
            before: Any = [after] if isinstance(after, str | Integral) else after
            needs = checked_needs(duration, law, {**(demands or {}), **units})
            # The digests in stored comparisons depend on this order.
            self.__dict__.update(
                id=str(id),
                duration=needs["duration"],
                after=tuple(dict.fromkeys(map(str, before))),
                law=needs["law"],
                demands=needs["demands"],
                name=name,
                place=place,
            )
        except InputError as error:
            raise InputError(f"job {quoted(id)}: " + error.cause, place) from None

    @property
    def takes_no_time(self) -> bool:
        """Whether the job is certain to take no time. Then it holds no resource."""
        return not self.is_delayed and self.is_milestone

    @property
    def is_milestone(self) -> bool:
        """Whether the job takes no time, unless a risk adds some."""
        return (self.duration if self.law is None else self.law.support[1]) == 0

    @property
    def label(self) -> str:
        """What to call the job when speaking to a person."""
        return self.name or self.id


def checked_needs(duration: Any, law: Any, demands: Mapping[str, float]) -> dict[str, Any]:
    """The `duration`, `law` and `demands` of a job or a mode."""
    if not isinstance(duration, Real):
        if law is not None:
            raise InputError("beside `law`, the duration must be a number.")
        law = as_law(duration)
        duration = law.mean
    held = {
        str(resource): checked_units(amount, f"the demand for {quoted(resource)}")
        for resource, amount in demands.items()
    }
    return {
        "duration": checked_duration(duration),
        "law": None if law is None else as_law(law),
        "demands": ReadOnlyDict(item for item in held.items() if item[1]),
    }


def checked_units(amount: Any, what: str) -> float:
    """Return a demand or capacity as an int where it is whole, or say what is wrong with it."""
    if isinstance(amount, bool) or not isinstance(amount, Real):
        raise InputError(f"{what} must be a number, not a {type(amount).__name__}.")
    if amount < 0 or not amount <= MAX_UNITS:
        raise InputError(f"{what} must lie between 0 and {MAX_UNITS:,.0f}, not {str(amount)[:20]}.")
    units = float(amount)
    return int(units) if units.is_integer() else units


@dataclass(frozen=True)
class Lag:
    """Job `after` starts between `minimum` and `maximum` later than the `anchor` of `before`.

    A minimum of zero or more is enforced by waiting. A maximum, and a negative minimum, which is a
    maximum in reverse, can be broken by durations that turn out long.

    Parameters
    ----------
    before, after
        Ids.
    minimum, maximum
        The least and the greatest distance, in the project's time unit.
    anchor
        Whether the distance counts from the `start` or the `finish` of `before`.
    place
        Where in a file the lag came from, for error messages.
    calendar
        The one on which the lag counts, written as for `Calendars`. By default, the main one.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Lag("pour", "strip", minimum=2, anchor="finish")
    Lag(before='pour', after='strip', minimum=2.0, maximum=None, anchor='finish')
    """

    before: str
    after: str
    minimum: float = 0.0
    maximum: float | None = None
    anchor: Literal["start", "finish"] = "start"
    place: str = field(default="", compare=False, repr=False)
    calendar: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        def refuse(cause: str) -> InputError:
            pair = f"{quoted(self.before)} to {quoted(self.after)}"
            return InputError(f"the lag from {pair} {cause}.", self.place)

        self.__dict__.update(before=str(self.before), after=str(self.after))
        if self.calendar is not None:
            self.__dict__["calendar"] = as_working_time(self.calendar)
        for name in ("minimum",) if self.maximum is None else ("minimum", "maximum"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real):
                raise refuse(f"has a {name} that is not a number")
            if value < -MAX_DURATION or not value <= MAX_DURATION:
                raise refuse(f"has a {name} that is not within ±{MAX_DURATION:g}")
            self.__dict__[name] = float(value)
        if self.maximum is not None and self.maximum < self.minimum:
            raise refuse("has a maximum below its minimum")
        if self.anchor not in ("start", "finish"):
            raise refuse('must have the anchor "start" or "finish"')
        if self.before == self.after:
            raise refuse("joins a job to itself")
