"""An estimate in a planner's terms: dates, and the chance of meeting a deadline."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from stochsched.errors import InputError
from stochsched.evaluation.estimates import Estimate
from stochsched.evaluation.intervals import Interval, share_interval
from stochsched.instances.calendars.moments import (
    Moment,
    date_of,
    time_of,
    time_or_date,
    to_the_day,
)
from stochsched.instances.project import Project


@dataclass(frozen=True)
class Forecast:
    """When the project finishes, by its calendar.

    `deadline` is a time, or a date, which is met by finishing on that day.

    Parameters
    ----------
    project
        Its calendar gives the dates.
    estimate
        The `validation` of a result.
    deadline
        A time or a date.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Uniform(0, 9))]).with_calendar("2027-03-01")
    >>> forecast = ss.Forecast(project, ss.solve(project).validation, deadline="2027-03-08")
    >>> print(forecast.dates[0.8], round(forecast.chance, 1))
    2027-03-10 0.7
    """

    project: Project
    estimate: Estimate
    deadline: Moment | None = None

    def __post_init__(self) -> None:
        deadline_time(self.project, self.deadline)

    @property
    def dates(self) -> dict[float, date | None]:
        """The days of P50, P80 and P95, by level. None without a start date, and for never."""
        return {level: date_of(self.project, t) for level, t in self.estimate.quantiles.items()}

    @property
    def deadline_time(self) -> float | None:
        return deadline_time(self.project, self.deadline)

    @property
    def deadline_date(self) -> date | None:
        if self.deadline is None:
            return None
        given = time_or_date(self.project, self.deadline)
        return given if isinstance(given, date) else date_of(self.project, given)

    @property
    def chance(self) -> float | None:
        """The probability of meeting the deadline."""
        time = self.deadline_time
        return None if time is None else self.estimate.chance_by(to_the_day(self.project, time))

    @property
    def chance_ci(self) -> Interval | None:
        chance, count = self.chance, self.estimate.scenarios
        if chance is None:
            return None
        exact = self.estimate.probabilities is not None
        return (chance, chance) if exact else share_interval(round(chance * count), count)

    def to_json(self) -> dict[str, Any]:
        """`dates` if the project has a start date, and `deadline` if there is one."""
        found: dict[str, Any] = {}
        if self.project.calendar and self.project.calendar.start:
            found["dates"] = {str(level): day and str(day) for level, day in self.dates.items()}
        if self.chance_ci is not None:
            found["deadline"] = {
                "time": self.deadline_time,
                "date": self.deadline_date and str(self.deadline_date),
                "chance": self.chance,
                "chance_ci": list(self.chance_ci),
            }
        return found


def deadline_time(project: Project, deadline: Moment | None) -> float | None:
    try:
        return None if deadline is None else time_of(project, deadline)
    except InputError as error:
        raise InputError(error.cause, "the deadline") from None
