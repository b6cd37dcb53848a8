"""A plan as planners' tools hold it: tasks in an outline, joined by four types of link."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from stochsched.errors import InputError, listed
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.calendars.working_hours import WorkingTime
from stochsched.instances.costs import Cost
from stochsched.instances.project_checks import MAX_JOBS
from stochsched.instances.recorded import RecordedRisk, RecordedTask
from stochsched.instances.uncertainty.laws import Law

# Summaries and finished tasks become no jobs, so a file may hold more tasks than a project.
MAX_TASKS = 2 * MAX_JOBS


class Expected(NamedTuple):
    """The real time until which a task is to last, in place of the `duration` that is stated."""

    finish: float
    duration: float


class Tracking(NamedTuple):
    """What only the checks of a schedule need. A task `is_loaded` with work or cost.

    If its duration was changed after the tool last calculated its dates, that was `scheduled`.
    """

    baseline_finish: datetime | None = None
    baseline_hours: float | None = None
    actual_start: datetime | None = None
    actual_finish: datetime | None = None
    is_loaded: bool = False
    scheduled: float | None = None


@dataclass
class Task:
    """A task, or a summary if it is another's `parent`.

    `duration` is what remains, and `spent` what is done. A task that has `finished` becomes no job,
    and only its times count: that also serves for tasks of other projects. `release`, `started` and
    `finished` are hours of real time from the plan's start. The duration counts on the `calendar`,
    or else on the main one, and ends no earlier than `not_done_before`. `limits` are kinds of date
    constraint with their dates. A task that `is_inactive` only passes its links on. The file may
    have it `is_manual`, or hold it back by a `levelling` delay on some calendar. It has a
    running task go on at the time that it `resumes`. Its `alternatives` are other ways to do it, of
    which only the name as an `alternative`, duration, law, demands and what is `used_up` and the
    `cost` count. Its `running_cost` comes on top, and is spread over the duration that remains.
    """

    id: str
    name: str
    place: str
    duration: float = 0.0
    law: Law | None = None
    demands: dict[str, float] = field(default_factory=dict)
    parent: int | None = None
    release: float = 0.0
    spent: float = 0.0
    started: float | None = None
    finished: float | None = None
    calendar: WorkingTime | None = None
    not_done_before: float | None = None
    opens_work: bool = False
    recorded: RecordedTask = field(default_factory=RecordedTask)
    limits: list[tuple[str, datetime]] = field(default_factory=list)
    expected: Expected | None = None
    resumes: float | None = None
    is_inactive: bool = False
    is_manual: bool = False
    levelling: tuple[float, WorkingTime | None] | None = None
    alternative: str = ""
    alternatives: list["Task"] = field(default_factory=list)
    used_up: dict[str, float] = field(default_factory=dict)
    cost: Cost | None = None
    running_cost: float = 0.0
    uid: str = ""
    tracking: Tracking = field(default_factory=Tracking)

    @property
    def ways(self) -> list["Task"]:
        return [self, *self.alternatives]

    @property
    def label(self) -> str:
        return self.name or self.id


class Link(NamedTuple):
    """A link between task numbers. The lag adds a `share` of the earlier task's duration.

    One that is `from_resumption` counts from when that task goes on, and not from its actual start.
    """

    before: int
    after: int
    type: str = "FS"
    lag: float = 0.0
    share: float = 0.0
    calendar: WorkingTime | None = None
    from_resumption: bool = False

    @property
    def is_timed_nominally(self) -> bool:
        """Whether it takes a duration that is not known in advance to say when a task may start."""
        return self.type[1] == "F" or self.lag < 0 or bool(self.share)


class StatedLink(NamedTuple):
    """A link as the file has it, even if it binds nothing. None is an activity that is no task."""

    before: int | None
    after: int | None
    type: str
    lag: float


class Effort(NamedTuple):
    """What remains of the cost of work that lasts from the `first` events to the `last` ones.

    An event is a task's number, and whether its start is meant.
    """

    name: str
    cost: float
    first: list[tuple[int, bool]]
    last: list[tuple[int, bool]]


class Notes:
    """Sentences for the user. Those about many tasks are said once, with a count and some names."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}

    def add(self, sentence: str, *names: str) -> None:
        """Note a sentence. Its `{}` stands for the count and the names."""
        self._names.setdefault(sentence, []).extend(names)

    def sentences(self) -> list[str]:
        return [
            sentence.replace("{}", f"({len(names)}: {listed(names, 5)})", 1) if names else sentence
            for sentence, names in self._names.items()
        ]


@dataclass
class Plan:
    """What a reader found. A capacity of None is one that the file does not give.

    A planning tool's plan has `default_limits`: nobody need have meant its capacities. If it
    `retains_logic`, what follows a task that finished out of turn still waits for its predecessors.
    `origin_name` is what the file calls the date from which the plan counts. `paid` is the cost
    that no remaining task bears, and `cost` the file's own total. `left_out` has the activities
    that are not among the `tasks`. The tool counts float back from the date at which the plan is
    `due`, or else from its finish. `stated_links` are given where they are not just the `links`.
    """

    file: str
    name: str = ""
    tasks: list[Task] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    capacities: dict[str, float | None] = field(default_factory=dict)
    time_unit: str = "days"
    calendar: Calendar | None = None
    calendars: Calendars | None = None
    finish: datetime | None = None
    default_limits: bool = False
    retains_logic: bool = False
    keeps_levelling: bool = False
    origin_name: str = "start date"
    nonrenewable: dict[str, float] = field(default_factory=dict)
    repeated_id_hint: str = ""
    left_out: list[Task] = field(default_factory=list)
    prefix: str = ""
    code_names: dict[str, str] = field(default_factory=dict)
    risks: list[RecordedRisk] = field(default_factory=list)
    unlimited: dict[str, float] = field(default_factory=dict)
    efforts: list[Effort] = field(default_factory=list)
    paid: float = 0.0
    cost: float | None = None
    currency: str = ""
    status_date: datetime | None = None
    due: datetime | None = None
    open_ends_are_critical: bool = False
    stated_links: list[StatedLink] = field(default_factory=list)
    baseline_remark: str = ""
    assumptions: Notes = field(default_factory=Notes)
    warnings: Notes = field(default_factory=Notes)

    def add(self, task: Task) -> int:
        """Append a task, and return its number."""
        if len(self.tasks) == MAX_TASKS:
            raise InputError(f"has more than the limit of {MAX_TASKS:,} tasks.", self.file)
        self.tasks.append(task)
        return len(self.tasks) - 1


def nest(tasks: list[Task], levels: list[float]) -> None:
    """Put each task under the nearest earlier one of a lower outline level."""
    above: list[int] = []
    for number, (task, level) in enumerate(zip(tasks, levels, strict=True)):
        while above and levels[above[-1]] >= level:
            above.pop()
        task.parent = above[-1] if above else None
        above.append(number)
