"""Arithmetic on one calendar. *Real time* is the hours since the project's start, worked or not."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import accumulate

from stochsched.instances.calendars.working_hours import WorkingTime, merged

WEEK = 168.0
# Work that is this many hours from done is done, so that rounding never costs a night.
NOISE = 1e-6
# Exceptions further than this from the start, about 100 years, are not looked at.
MOST_DAYS = 36_500


class SteadyHours:
    """Time that never pauses, for a project that counts in working time alone."""

    working: WorkingTime | None = None

    def opens(self, time: float) -> float:
        """The first moment from then on at which work can begin."""
        return time

    def add(self, time: float, amount: float) -> float:
        """When that much work, begun then, is done. A negative amount counts back."""
        return time + amount

    def between(self, first: float, last: float) -> float:
        """The amount of work from one time to another."""
        return last - first


class Hours(SteadyHours):
    """A calendar's working periods from `begins` to `ends`, with the hours worked `before` each.

    They cover the real time from `low` to `high`. The first week and the last two are ordinary
    ones, which repeat outside it. Amounts are in `unit` hours. Nothing is worked in the `pauses`.
    """

    working: WorkingTime

    def __init__(
        self,
        working: WorkingTime,
        origin: datetime,
        unit: float,
        pauses: Sequence[tuple[float, float]] = (),
    ) -> None:
        self.working, self.unit = working, unit
        zero, hour = origin.toordinal(), origin.hour + origin.minute / 60
        special = {day.toordinal() - zero: shifts for day, shifts in working.exceptions.items()}
        marks = [0, *special, *(int(end // 24) + 1 for _, end in pauses)]
        marks = [day for day in marks if abs(day) <= MOST_DAYS]
        first, last = min(marks) - 9, max(marks) + 17
        self.low, self.high = 24 * first - hour, 24 * last - hour
        periods = merged(
            (max(self.low, 24 * day + begin - hour), min(self.high, 24 * day + end - hour))
            for day in range(first - 1, last)
            for begin, end in special.get(day, working.week[(origin.weekday() + day) % 7])
        )
        for since, until in pauses:
            parts = (((b, min(e, since)), (max(b, until), e)) for b, e in periods)
            periods = merged(part for pair in parts for part in pair)
        self.begins, self.ends = (list(map(float, ends)) for ends in zip(*periods, strict=True))
        self.before = [0.0, *accumulate(end - begin for begin, end in periods)]
        self.weekly = self._worked(self.high) - self._worked(self.high - WEEK)

    def _weeks_outside(self, time: float) -> int:
        if time >= self.ends[-1] - NOISE:
            return math.floor((time - self.ends[-1] + NOISE) / WEEK) + 1
        return min(0, math.floor((time - self.low) / WEEK))

    def _worked(self, time: float) -> float:
        period = bisect_right(self.ends, time)
        begun = max(0.0, time - self.begins[period]) if period < len(self.ends) else 0.0
        return self.before[period] + begun

    def worked(self, time: float) -> float:
        """The hours worked from `low` to that time."""
        weeks = self._weeks_outside(time)
        return self._worked(time - weeks * WEEK) + weeks * self.weekly

    def reached(self, worked: float) -> float:
        """The first time at which so many hours are worked."""
        weeks = 0
        if worked - NOISE > self.before[-1]:
            weeks = math.ceil((worked - NOISE - self.before[-1]) / self.weekly)
        elif worked <= NOISE:
            weeks = math.ceil((worked - NOISE) / self.weekly) - 1
        worked -= weeks * self.weekly
        period = min(max(bisect_left(self.before, worked - NOISE), 1), len(self.ends)) - 1
        end = min(self.ends[period], self.begins[period] + worked - self.before[period])
        return end + weeks * WEEK

    def opens(self, time: float) -> float:
        weeks = self._weeks_outside(time)
        period = min(bisect_right(self.ends, time - weeks * WEEK + NOISE), len(self.ends) - 1)
        return max(time, self.begins[period] + weeks * WEEK)

    def closes(self, time: float) -> float:
        """The end of the period that this time lies in or ends, or else of the next."""
        weeks = self._weeks_outside(time - 2 * NOISE)
        period = min(bisect_left(self.ends, time - weeks * WEEK - NOISE), len(self.ends) - 1)
        return self.ends[period] + weeks * WEEK

    def add(self, time: float, amount: float) -> float:
        if abs(amount) * self.unit <= NOISE:
            return time
        return self.reached(self.worked(time) + amount * self.unit)

    def between(self, first: float, last: float) -> float:
        return round((self.worked(last) - self.worked(first)) / self.unit, 12)


def real_time(origin: datetime, moment: date) -> float:
    """A date means the midnight with which it begins."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment - origin) / timedelta(hours=1)
