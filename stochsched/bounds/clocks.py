"""Carrying bounds over to a project under calendars, by relaxing it to a plain one.

Take any calendar as a *clock*, and read each start and finish of a schedule on it. Jobs that do not
overlap still do not, and each lasts at least its *least span*: the fewest hours that the clock can
show between its start and its finish. So this is a schedule of the plain project with those
durations and each capacity at its greatest, and every bound on that project's makespan holds.

The main calendar is exact for the jobs on it. Where others work through its breaks, a clock without
its holidays, or with their week, can give more.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from stochsched.instances.calendars.arithmetic import NOISE, WEEK, Hours
from stochsched.instances.calendars.timeline import SLIVER
from stochsched.instances.calendars.working_hours import WorkingTime
from stochsched.instances.project import Project

_MOST_CLOCKS = 3
# Least spans are computed for so many durations a calendar, and hold for all longer ones.
_MOST_STEPS, _FEWEST_STEPS, _MOST_WEEKS = 256, 8, 500
# So many pairs of a start and a duration are tried for a clock, in about 20 ms.
_MOST_TRIES = 1_500_000
# More than the calendars' arithmetic can gain by rounding, in hours.
_MARGIN = 4 * NOISE


class _Reading:
    """From the hours that one calendar has worked to those of another. It never says too much."""

    def __init__(self, own: Hours, other: Hours, longest: float = 0.0) -> None:
        """Its knots go so far past the last exception that the `longest` work ends among them."""
        end = max(own.high, other.high) + (2 + np.ceil(longest / own.weekly)) * WEEK
        knots = [_knots(hours, end) for hours in (own, other)]
        times = np.unique(np.concatenate([[0, end - WEEK, end], *(real for real, _ in knots)]))
        times = times[(times >= 0) & (times <= end)]
        self.own, self.other = (np.interp(times, *pair) - np.interp(0, *pair) for pair in knots)
        self.is_within = (np.diff(self.other) >= np.diff(self.own) - 1e-9).all()
        # Through a break the other's hours rise steeply, just after the break's beginning.
        self.own += np.arange(len(times)) * (NOISE / len(times))
        self.weekly = own.weekly, other.weekly

    def __call__(self, hours: np.ndarray) -> np.ndarray:
        hours = hours - _MARGIN
        weeks = np.maximum(np.ceil((hours - self.own[-1]) / self.weekly[0]), 0)
        within = np.interp(hours - weeks * self.weekly[0], self.own, self.other)
        return within + weeks * self.weekly[1]

    def least_spans(self, hours: np.ndarray) -> np.ndarray:
        """Between two knots a span is linear in its start, so the least begins or ends at one."""
        hours, early = hours[:, None], self.own - hours[:, None] + 2 * _MARGIN
        from_knots = self(self.own + hours) - self.other
        # An earlier start than the project's is none. Such spans come again in the last week.
        to_knots = self.other - np.interp(early, self.own, self.other, left=-np.inf)
        return np.maximum(np.minimum(from_knots, to_knots).min(axis=1), 0)


def _knots(hours: Hours, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The real times at which work begins or ends, to that time at least, and the hours worked."""
    real = np.column_stack([hours.begins, hours.ends]).ravel()
    worked = np.column_stack([hours.before[:-1], hours.before[1:]]).ravel()
    weeks, last = np.arange(1, (end - hours.high) // WEEK + 3)[:, None], real > hours.high - WEEK
    real, worked = np.append(real, hours.high), np.append(worked, worked[-1])
    last = np.append(last, True)
    return (
        np.append(real, real[last] + weeks * WEEK),
        np.append(worked, worked[last] + weeks * hours.weekly),
    )


class Clock:
    """The project's own time, for a project that has one calendar."""

    def reading(self, times: np.ndarray) -> np.ndarray:
        """At most what the clock shows at these project times."""
        return times

    def time(self, readings: np.ndarray) -> np.ndarray:
        """At most the project time at which it shows this."""
        return readings

    def spans(self, durations: np.ndarray) -> np.ndarray:
        """The least spans of jobs × scenarios durations."""
        return durations


class MainClock(Clock):
    """The main calendar, in no time: a job on any other counts as taking none."""

    def __init__(self, project: Project) -> None:
        timeline = project.timeline
        self._is_on_it = np.array([hours is timeline.main for hours in timeline.jobs], dtype=bool)
        self._margin = _MARGIN / timeline.main.unit

    def reading(self, times: np.ndarray) -> np.ndarray:
        return np.maximum(times - 1.001 * SLIVER, 0)

    def spans(self, durations: np.ndarray) -> np.ndarray:
        return np.maximum(durations - self._margin, 0) * self._is_on_it[:, None]


class CalendarClock(Clock):
    """It shows hours."""

    def __init__(self, project: Project, hours: Hours) -> None:
        self.hours, self.main, self._jobs = hours, project.timeline.main, _by_calendar(project)
        self._there, self._back = _Reading(self.main, hours), _Reading(hours, self.main)

    def reading(self, times: np.ndarray) -> np.ndarray:
        return self._there((times - 1.001 * SLIVER) * self.main.unit)

    def time(self, readings: np.ndarray) -> np.ndarray:
        return self._back(readings) / self.main.unit

    def spans(self, durations: np.ndarray) -> np.ndarray:
        spans = np.zeros_like(durations)
        for own, jobs in self._jobs.items():
            work = durations[jobs] * own.unit
            if own is self.hours:
                spans[jobs] = np.maximum(work - _MARGIN, 0)
            elif work.any():
                spans[jobs] = self._stepped(own, work, _MOST_TRIES * len(jobs) / len(durations))
        return spans

    def _stepped(self, own: Hours, work: np.ndarray, tries: float) -> np.ndarray:
        some = work.ravel()[:: 1 + work.size // 20_000].clip(max=_MOST_WEEKS * own.weekly)
        reading = _Reading(own, self.hours, some.max())
        count = int(np.clip(tries / len(reading.own), _FEWEST_STEPS, _MOST_STEPS))
        steps = np.unique([0, *np.quantile(some, np.linspace(0, 1, count), method="lower")])
        below = steps.searchsorted(work, "right") - 1
        # If the clock runs whenever the job does, each further hour of work adds one to the span.
        further = np.maximum(work - steps[below] - _MARGIN, 0) if reading.is_within else 0.0
        return reading.least_spans(steps)[below] + further


def _by_calendar(project: Project) -> dict[Hours, list[int]]:
    jobs = defaultdict(list)
    for job, hours in enumerate(project.timeline.jobs):
        jobs[hours].append(job)
    return jobs


def quick_clock(project: Project) -> Clock:
    return MainClock(project) if project.has_calendars else Clock()


def further_clocks(project: Project) -> Iterator[Clock]:
    """The weeks of the calendars on which most of the resources' work is, and the main calendar."""
    if not project.has_calendars:
        return
    timeline, (demands, capacities) = project.timeline, project.resources
    loads = project.means * (demands / np.maximum(capacities, 1)).max(axis=1, initial=0.0)
    busy = {hours: loads[jobs].sum() for hours, jobs in _by_calendar(project).items()}
    if not any(load for hours, load in busy.items() if hours is not timeline.main):
        return
    busiest = sorted(filter(busy.__getitem__, busy), key=busy.__getitem__, reverse=True)
    weeks = dict.fromkeys(timeline.hours(WorkingTime(hours.working.week)) for hours in busiest)
    for hours in dict.fromkeys([*list(weeks)[:_MOST_CLOCKS], timeline.main]):
        yield CalendarClock(project, hours)
