"""What has happened so far: which jobs have started and finished, and when."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.calendars.moments import Moment, time_of, time_or_date
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.phrases import phrase


@dataclass(frozen=True)
class Actuals:
    """The actual starts and finishes, by id, as times or dates. Other jobs have not started.

    A job starts in the morning of its date, and finishes in the evening. `now` is by default the
    latest of these moments. `remaining` has new estimates of the time that running jobs still need.

    Parameters
    ----------
    started, finished
        From ids to times or dates.
    now
        The moment that the report describes.
    remaining
        From the ids of running jobs to the time that they still need.
    risks
        From the names of risks to True for one that has occurred, or False for one that has passed.
    modes
        From the ids of jobs that have begun to the numbers of their modes. Default: the policy's.
    warnings, places
        What a reader noticed, and where in the file each id stood.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Uniform(0, 8)), ss.Job("b", 2, after="a")])
    >>> so_far = ss.Actuals(started={"a": 0}, now=6)
    >>> round(ss.evaluate(project, ss.EarliestStartPolicy(), progress=so_far).validation.mean)
    9
    """

    started: Mapping[str, Moment] = field(default_factory=dict)
    finished: Mapping[str, Moment] = field(default_factory=dict)
    now: Moment | None = None
    remaining: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    places: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    risks: Mapping[str, bool] = field(default_factory=dict, repr=False)
    modes: Mapping[str, int] = field(default_factory=dict, repr=False)


class State(NamedTuple):
    """Actuals as times, by job number. Every finished job has a start."""

    now: float
    starts: dict[int, float]
    finishes: dict[int, float]
    remaining: dict[int, float]

    @property
    def running(self) -> list[int]:
        return [job for job in self.starts if job not in self.finishes]

    def has_come(self, time: float) -> bool:
        """Whether that time is now or past, but for rounding."""
        return time <= self.now * (1 + 1e-12)


def state_of(project: Project, actuals: Actuals) -> State:
    """Check the actuals against the project and against each other."""

    def refusal(id: str, cause: str) -> InputError:
        return InputError(f"job {quoted(id)} " + cause, actuals.places.get(id, ""))

    def times(given: Mapping[str, Moment], morning: bool = False) -> dict[int, float]:
        found = {}
        for id, moment in zip(map(str, given), given.values(), strict=True):
            if id not in project.index:
                raise refusal(id, f"is not in the project.{suggestion(id, project.ids)}")
            try:
                found[project.index[id]] = time_of(project, moment, morning)
            except InputError as error:
                raise refusal(id, "has no usable time: " + error.cause) from None
        return found

    starts, finishes = times(actuals.started, morning=True), times(actuals.finished)
    for job, finish in finishes.items():
        if starts.setdefault(job, max(0.0, finish - project.jobs[job].duration)) > finish:
            raise refusal(project.ids[job], "finishes before it starts.")
    remaining = times({id: checked_duration(time) for id, time in actuals.remaining.items()})
    for job in remaining.keys() - (starts.keys() - finishes.keys()):
        raise refusal(project.ids[job], "has a remaining time, but is not running.")
    for job in starts.keys() - finishes.keys() - remaining.keys():
        if project.jobs[job].takes_no_time:
            finishes[job] = starts[job]
    events = {**starts, **finishes}
    now = latest = max(events.values(), default=0.0)
    if actuals.now is not None:
        try:
            given = date.today() if actuals.now == "today" else time_or_date(project, actuals.now)
            now, evening = max(latest, time_of(project, given, True)), time_of(project, given)
        except InputError as error:
            raise InputError(error.cause, phrase("{now}")) from None
        if latest > evening:
            id = project.ids[max(events, key=events.__getitem__)]
            raise refusal(id, f"has a start or finish after now ({given}). Give only actual ones.")
    return State(now, dict(sorted(starts.items())), finishes, remaining)
