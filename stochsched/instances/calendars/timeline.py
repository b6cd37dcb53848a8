"""A project's calendars at work: between real time, project time and dates.

*Project time* is the main calendar's working time, in the project's unit. Jobs on other calendars
also start and finish while the main one rests. So that such times keep their order and their
dates, each break takes a `SLIVER` of project time, out of the work that follows it.
"""

from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.arithmetic import MOST_DAYS, NOISE, Hours, real_time
from stochsched.instances.calendars.working_hours import ELAPSED, WorkingTime, working_time_of
from stochsched.instances.job import Job
from stochsched.instances.resources import exceeds
from stochsched.instances.structure import Structure
from stochsched.phrases import phrase

SLIVER = 2.0**-20
MAX_PERIODS = 5_000_000


class Timeline:
    """Needs a project with a start date and `calendars`."""

    def __init__(self, project: Structure) -> None:
        calendar, calendars = project.calendar, project.calendars
        assert calendar and calendar.start and calendars
        self.project, self.calendars = project, calendars
        self.origin = datetime.combine(calendar.start, calendars.start_time)
        self.working: WorkingTime = (
            calendars.main.without(calendar.holidays)
            if calendars.main
            else working_time_of(calendar)
        )
        self._hours: dict[tuple, Hours] = {}
        self._shared: dict[tuple, WorkingTime] = {}
        self._periods = 0
        self.main = self.hours(self.working)
        self._zero = self.main.worked(0.0)

    def hours(self, working: WorkingTime | None, unit: float = 0.0, pauses: tuple = ()) -> Hours:
        """A calendar, or else the main one, counted in its own days unless `unit` gives others."""
        working = working or self.working
        key = working, unit or working.hours_per(self.project.time_unit), pauses
        if key not in self._hours:
            hours = Hours(working, self.origin, *key[1:])
            # Calendars are told apart by identity, so of two threads' the first one stays.
            if self._hours.setdefault(key, hours) is hours:
                self._periods += len(hours.ends)
            if self._periods > MAX_PERIODS:
                raise InputError(
                    f"the calendars have more than the limit of {MAX_PERIODS:,} working periods. "
                    "Remove exceptions that lie far from the project."
                )
        return self._hours[key]

    def job_hours(self, job: Job, with_limits: bool = True) -> Hours:
        """When the job works. It pauses for its resources, and while there are too few for it."""
        own = self.calendars.jobs.get(job.id)
        if job.takes_no_time:
            return self.hours(own or ELAPSED)
        own = working = own or self.working
        for name in job.demands:
            if other := self.calendars.resources.get(name):
                if (key := (working, other)) not in self._shared:
                    self._shared[key] = working & other
                working = self._shared[key]
                if not working.hours_per_week:
                    raise InputError(
                        f"job {quoted(job.id)} and its resource {quoted(name)} never work at the "
                        "same time. Change one of their calendars.",
                        job.place,
                    )
        pauses = [
            (since, until)
            for name in (job.demands if with_limits else ())
            for (since, units), (until, _) in pairwise(self.levels.get(name, ()))
            if exceeds(job.demands[name], units)
        ]
        return self.hours(working, own.hours_per(self.project.time_unit), tuple(sorted(pauses)))

    @cached_property
    def jobs(self) -> list[Hours]:
        return [self.job_hours(job) for job in self.project.jobs]

    @cached_property
    def stretches(self) -> list[float]:
        """For each job, the project time that a unit of its work takes in ordinary weeks."""
        main = self.main
        return [own.unit / own.weekly * main.weekly / main.unit for own in self.jobs]

    @cached_property
    def lags(self) -> list[Hours]:
        return [self.hours(lag.calendar) for lag in self.project.lags]

    @cached_property
    def elapsed(self) -> Hours:
        """Real time itself."""
        return self.hours(ELAPSED, unit=1.0)

    @cached_property
    def levels(self) -> dict[str, list[tuple[float, float]]]:
        """For each capacity that changes, its units from each real time on. The first time is 0."""
        found = {}
        for name, levels in self.calendars.capacities.items():
            dated = ((max(0.0, real_time(self.origin, day)), n) for day, n in levels.items())
            near = {time: n for time, n in dated if time <= 24 * (MOST_DAYS - 2)}
            found[name] = list(({0.0: next(iter(levels.values()))} | near).items())
        return found

    def capacity_at(self, name: str, time: float) -> float:
        """A resource's capacity at a project time."""
        real, levels = self.real(time) + NOISE, self.levels.get(name, ())
        return [self.project.capacities[name], *(n for since, n in levels if since <= real)][-1]

    @cached_property
    def release(self) -> dict[int, float]:
        """The real times before which jobs do not start, by job number."""
        index, dates = self.project.index, self.calendars.release
        return {index[id]: max(0.0, real_time(self.origin, day)) for id, day in dates.items()}

    def early_times(self, durations: np.ndarray) -> tuple[list[float], list[float]]:
        """The real starts and finishes with no limit on any resource."""
        project, lags = self.project, {job.id: [] for job in self.project.jobs}  # type: ignore[var-annotated]
        for lag in project.lags:
            lags[lag.after].append(lag)
        starts, finishes = [0.0] * len(lags), [0.0] * len(lags)
        for number in project.order():
            job = project.jobs[number]
            times = [self.release.get(number, 0.0)]
            times += [finishes[before] for before in project.predecessors[number]]
            for lag in lags[job.id]:
                anchor = (starts if lag.anchor == "start" else finishes)[project.index[lag.before]]
                times.append(self.hours(lag.calendar).add(anchor, lag.minimum))
            hours = self.job_hours(job, with_limits=False)
            is_begun = job.id in self.calendars.under_way
            starts[number] = max(times) if is_begun else hours.opens(max(times))
            finishes[number] = hours.add(starts[number], float(durations[number]))
        return starts, finishes

    def _break_at(self, worked: float) -> tuple[float, float]:
        """The real times between which the main calendar stays at so many hours worked."""
        begin = max(0.0, self.main.reached(worked))
        return begin, self.main.opens(begin)

    def worked(self, real: float) -> float:
        """The main calendar's working time until then, with no sliver for a break."""
        return (self.main.worked(real) - self._zero) / self.main.unit

    def time(self, real: float) -> float:
        """The project time of a real time."""
        if real == np.inf or real <= 0:
            return max(0.0, real)
        worked = self.main.worked(real)
        time, (begin, end) = (worked - self._zero) / self.main.unit, self._break_at(worked)
        if end - begin > NOISE and real - begin > NOISE and self.project.has_calendars:
            return time + SLIVER * min(1.0, (real - begin) / (end - begin))
        return time

    def real(self, time: float) -> float:
        """The real time of a project time. In a break, it is right to the minute."""
        if time == np.inf or time <= 0:
            return max(0.0, time)
        worked = self._zero + time * self.main.unit
        # The first period that ends no more than a sliver of work ago, or later.
        earlier = self.main.reached(worked - (sliver := 1.001 * SLIVER * self.main.unit))
        begin = self.main.closes(earlier)
        if begin - earlier > 2 * sliver and time > 1.001 * SLIVER:
            return max(0.0, self.main.reached(worked))
        if time <= 1.001 * SLIVER:
            begin = 0.0
        end = self.main.opens(begin)
        past = time - (self.main.worked(begin) - self._zero) / self.main.unit
        if past <= 0 or past > 1.001 * SLIVER or end - begin <= NOISE:
            return max(0.0, self.main.reached(worked))
        return begin + round(60 * (end - begin) * min(1.0, past / SLIVER)) / 60

    def moment(self, time: float, morning: bool = False) -> datetime:
        """When work ends at that project time or, if `morning`, when it begins."""
        if self.project.has_calendars:
            real = self.real(time)
            if morning and real <= self._break_at(self.main.worked(real))[0] + NOISE:
                real = self.main.opens(real)
        else:
            # Sums in single precision leave noise, which must not move a date by a whole day.
            real = self.main.add(0.0, time * (1 + (1e-6 if morning else -1e-6)))
            real = self.main.opens(real) if morning or time <= 0 else real
        try:
            return self.origin + timedelta(minutes=round(60 * real))
        except OverflowError:
            raise InputError(
                phrase("the project runs past the year 9999. Check {time_unit}.")
            ) from None

    def day(self, time: float, morning: bool = False) -> date:
        """The day of that moment. Work that ends at midnight ends on the day before."""
        moment = self.moment(time, morning)
        return (moment - timedelta(seconds=not morning and moment > self.origin)).date()
