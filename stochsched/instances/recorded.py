"""What a planner's file says beyond the jobs: its outline, its own dates and its due dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, NamedTuple

from stochsched.instances.calendars.working_hours import WorkingTime


class RecordedTask(NamedTuple):
    """A task's WBS code, the names of the summaries above it, and the file's dates for it.

    The file may say that it `has_begun`, or schedule it `as_late_as_possible`. Its activity
    `codes` read `Type=Value`, and `done` is the share of its duration that lies behind it. Only a
    task that is no job needs its `name` here.
    """

    wbs: str = ""
    outline: tuple[str, ...] = ()
    start: datetime | None = None
    finish: datetime | None = None
    has_begun: bool = False
    as_late_as_possible: bool = False
    codes: tuple[str, ...] = ()
    done: float = 0.0
    name: str = ""


class RecordedRisk(NamedTuple):
    """A risk that the file grades in words, so that it takes figures to simulate it."""

    name: str
    tasks: tuple[str, ...] = ()
    notes: str = ""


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
    `left_out` has the tasks that are no jobs: finished, inactive or level of effort.
    The planner's tool puts the `prefix` before each WBS code. `code_names` describe activity codes.
    `unlimited` has the largest demand for each resource that limits nothing here.
    `cost` is the file's own total at completion. `as_read` is the stamp of the project and the
    reader's own plan. `uids` tell the tasks of Microsoft Project, whose ids are row numbers. No
    file of ours keeps those two.
    """

    finish: date | None = None
    difference: str = ""
    tasks: Mapping[str, RecordedTask] = field(default_factory=dict)
    limits: tuple[DateLimit, ...] = ()
    needs: Mapping[str, float] = field(default_factory=dict)
    hours: WorkingTime | None = None
    typed: TypedPlan | None = field(default=None, repr=False)
    left_out: Mapping[str, RecordedTask] = field(default_factory=dict, repr=False)
    prefix: str = ""
    code_names: Mapping[str, str] = field(default_factory=dict, repr=False)
    risks: tuple[RecordedRisk, ...] = ()
    unlimited: Mapping[str, float] = field(default_factory=dict)
    cost: float | None = None
    uids: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    as_read: tuple[str, Any] | None = field(default=None, repr=False, compare=False)

    def on_another_calendar(self) -> "Recorded":
        """The file's finish no longer compares, and the limits' times must come from their days."""
        limits = tuple(limit._replace(time=None) for limit in self.limits)
        return replace(self, finish=None, difference="", limits=limits, hours=None)
