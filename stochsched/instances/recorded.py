"""What a planner's file says beyond the jobs: its outline, its own dates and its due dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import NamedTuple

from stochsched.instances.calendars.working_hours import WorkingTime


class RecordedTask(NamedTuple):
    """A task's WBS code, the names of the summaries above it, and the file's dates for it.

    The file may say that it `has_begun`, or schedule it `as_late_as_possible`.
    """

    wbs: str = ""
    outline: tuple[str, ...] = ()
    start: datetime | None = None
    finish: datetime | None = None
    has_begun: bool = False
    as_late_as_possible: bool = False


class TypedRow(NamedTuple):
    """A job or a summary. A row that is neither takes no time, and only passes its links on."""

    id: str
    name: str = ""
    parent: str = ""


class TypedLink(NamedTuple):
    """From a row, or with no `before` from the project's start. The `share` is of that row's
    duration, and adds to the lag.
    """

    before: str
    after: str
    type: str = "FS"
    lag: float = 0.0
    share: float = 0.0
    calendar: WorkingTime | None = None

    @property
    def needs_foresight(self) -> bool:
        """Whether a planning tool times it by a duration that is not yet known."""
        return self.type[1] == "F" or self.lag < 0 or self.share != 0


class TypedPlan(NamedTuple):
    """The work that remains, as its planner typed it. `stamp` tells the project made of it."""

    rows: tuple[TypedRow, ...]
    links: tuple[TypedLink, ...]
    stamp: str = ""


class DateLimit(NamedTuple):
    """A job should start, or finish, by `day`, which is `time` on the project's clock."""

    job: str
    kind: str
    day: date
    time: float | None

    @property
    def on_start(self) -> bool:
        return "start" in self.kind


@dataclass(frozen=True)
class Recorded:
    """`tasks` has the file's own tasks, so any other job is a milestone that the reader added.

    `difference` says why the critical path does not end on the file's `finish`, if it does not.
    `needs` has the most that the file's own dates use of each resource whose limit they break.
    `hours` are those of the main calendar, where the project keeps only its days.
    """

    finish: date | None = None
    difference: str = ""
    tasks: Mapping[str, RecordedTask] = field(default_factory=dict)
    limits: tuple[DateLimit, ...] = ()
    needs: Mapping[str, float] = field(default_factory=dict)
    hours: WorkingTime | None = None
    typed: TypedPlan | None = field(default=None, repr=False)

    def on_another_calendar(self) -> "Recorded":
        """The file's finish no longer compares, and the limits' times must come from their days."""
        limits = tuple(limit._replace(time=None) for limit in self.limits)
        return replace(self, finish=None, difference="", limits=limits, hours=None)
