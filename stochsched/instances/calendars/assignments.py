"""What a project's one `Calendar` cannot say: who works when, and what holds from which date."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.working_days import parse_date
from stochsched.instances.calendars.working_hours import (
    ELAPSED,
    WorkingTime,
    as_working_time,
    hour_of,
)
from stochsched.instances.job import checked_units
from stochsched.read_only import ReadOnlyDict


def as_datetime(given: object) -> datetime:
    """Read a date with or without a time of day. Without one, it is the day's beginning."""
    if isinstance(given, datetime):
        return given.replace(tzinfo=None)
    if isinstance(given, date):
        return datetime.combine(given, time())
    day, _, hour = str(given).strip().replace("T", " ").partition(" ")
    return datetime.combine(parse_date(day), _as_time(hour or time()))


def _as_time(given: object) -> time:
    if isinstance(given, time):
        return given
    return time(*divmod(min(round(60 * hour_of(str(given))), 24 * 60 - 1), 60))


@dataclass(frozen=True)
class Calendars:
    """The calendars of single jobs and resources, release dates, and capacities that change.

    A calendar is text: `elapsed`, or weekdays and dates with their hours, as in
    `mon-fri; sat 08:00-12:00; 2027-12-24..2027-12-31 off`. Days without hours are worked from 8:00
    to 12:00 and from 13:00 to 17:00. A `Lag` takes its own `calendar`.

    Parameters
    ----------
    jobs
        From ids to calendars. A job's duration counts in the days of its own calendar.
    resources
        From resources to calendars. A job pauses while one of its resources does not work.
    capacities
        For each resource, its capacity from each date on. Until the first, the project's holds.
    release
        From ids to the dates, or dates and times, before which they do not start.
    main
        The calendar of all else, in which times are reported. By default, the project's `Calendar`.
    start_time
        The time of day at which the project starts.
    under_way
        Set by `progress`: the ids of running jobs, which hold their resources while they pause.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("pour", 4), ss.Job("cure", 3, after="pour"), ss.Job("strip", 1, "cure")]
    >>> project = ss.Project(
    ...     jobs, calendar=ss.Calendar("2027-03-01"), calendars=ss.Calendars({"cure": "elapsed"})
    ... )
    >>> project.critical_path
    6.0
    """

    jobs: Mapping[str, Any] = field(default_factory=dict, hash=False)
    resources: Mapping[str, Any] = field(default_factory=dict, hash=False)
    capacities: Mapping[str, Mapping[Any, float]] = field(default_factory=dict, hash=False)
    release: Mapping[str, Any] = field(default_factory=dict, hash=False)
    main: Any = None
    start_time: Any = time()
    under_way: frozenset[str] = field(default=frozenset(), repr=False)

    def __post_init__(self) -> None:
        known: dict[Any, WorkingTime] = {}

        def calendar(given: Any) -> WorkingTime:
            if not isinstance(given, str):
                return as_working_time(given)
            return known.get(given) or known.setdefault(given, as_working_time(given))

        def levels(name: str, given: Any) -> Mapping[datetime, float]:
            if not isinstance(given, Mapping):
                raise InputError(f"the capacities of {quoted(name)} must map dates to units.")
            what = f"the capacity of {quoted(name)}"
            return ReadOnlyDict(
                sorted((as_datetime(day), checked_units(n, what)) for day, n in given.items())
            )

        self.__dict__.update(
            jobs=ReadOnlyDict((str(id), calendar(text)) for id, text in self.jobs.items()),
            resources=ReadOnlyDict((str(r), calendar(text)) for r, text in self.resources.items()),
            capacities=ReadOnlyDict(
                (str(r), levels(r, n)) for r, n in self.capacities.items() if n
            ),
            release=ReadOnlyDict((str(id), as_datetime(day)) for id, day in self.release.items()),
            main=None if self.main is None else calendar(self.main),
            start_time=_as_time(self.start_time),
        )

    def keeping(self, ids: Iterable[str], resources: Iterable[str]) -> "Calendars":
        """The same for a part of the project."""
        ids, names = set(ids), set(resources)
        return replace(
            self,
            jobs={id: own for id, own in self.jobs.items() if id in ids},
            release={id: day for id, day in self.release.items() if id in ids},
            resources={name: own for name, own in self.resources.items() if name in names},
            capacities={name: own for name, own in self.capacities.items() if name in names},
        )

    def with_constant(self, resources: Iterable[str]) -> "Calendars":
        """The same, but the capacities of these resources no longer change."""
        names = set(resources)
        return replace(
            self, capacities={r: n for r, n in self.capacities.items() if r not in names}
        )

    def without(self, holidays: Iterable[date]) -> "Calendars":
        """The same, but no job works on these days, unless it runs in elapsed time."""
        days, distinct = list(holidays), {id(own): own for own in self.jobs.values()}
        changed = {k: own if own == ELAPSED else own.without(days) for k, own in distinct.items()}
        return replace(self, jobs={job: changed[id(own)] for job, own in self.jobs.items()})
