"""Jobs that only ever wait for what has already happened, and their nominal early starts."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from stochsched.formats.plans.plan import Task
from stochsched.formats.plans.timing import Timing
from stochsched.instances.calendars.arithmetic import SteadyHours
from stochsched.instances.calendars.working_hours import ELAPSED

ORIGIN = 0
NOISE = 1e-8


class Event(NamedTuple):
    """The start or the finish of a node."""

    node: int
    is_start: bool = False


class Delay(NamedTuple):
    """An `amount` on some `hours` after an event, which ends at `time` with nominal durations.

    The amount is NaN if it is a date, or the sum of amounts on different calendars.
    """

    time: float
    amount: float = 0.0
    hours: SteadyHours | None = None


# The latest of some events, each with a delay.
Moment = dict[Event, Delay]


def at(time: float) -> Moment:
    return {Event(ORIGIN): Delay(time, math.nan if time else 0.0)}


def shifted(moment: Moment, amount: float, hours: SteadyHours) -> Moment:
    if not amount:
        return moment
    return {
        event: Delay(
            hours.add(own.time, amount),
            own.amount + amount if own.amount == 0 or own.hours is hours else math.nan,
            hours,
        )
        for event, own in moment.items()
    }


def postpone(moment: Moment, other: Moment) -> None:
    """Make `moment` the later of the two."""
    for event, delay in other.items():
        if event not in moment or delay.time > moment[event].time:
            moment[event] = delay


def time_of(moment: Moment) -> float:
    """When the moment comes with nominal durations."""
    return max((delay.time for delay in moment.values()), default=0.0)


@dataclass
class Vertex:
    """A job to be. Its `driver` is the node that sets its nominal start."""

    task: Task
    waits: Moment = field(default_factory=dict)
    start: float = 0.0
    finish: float = 0.0
    driver: int = ORIGIN
    depth: int = 0
    # A driver further back, spaced so that a search along the drivers takes logarithmic time.
    shortcut: int = ORIGIN


class TaskNetwork:
    """Grows by a node at a time, each after all that it waits for. Node 0 is the origin of time."""

    def __init__(self, origin: Task, timing: Timing) -> None:
        self.nodes, self.timing = [Vertex(origin)], timing

    def moment(self, node: int, is_start: bool = False) -> Moment:
        event = Event(node, is_start)
        return {event: Delay(self.time(event))}

    def add(self, task: Task, earliest: Moment) -> int:
        """Add a node that starts at the moment, whose delays may be negative. Return its number."""
        node, hours = Vertex(task), self.timing.of_task(task)
        for event, delay in earliest.items():
            postpone(node.waits, self.as_wait(event, delay, hours))
        for event, delay in node.waits.items():
            if delay.time > node.start:
                node.start, node.driver = delay.time, event.node
        node.start = hours.opens(node.start)
        node.finish = hours.add(node.start, task.duration)
        driver = self.nodes[node.driver]
        further = self.nodes[driver.shortcut]
        even = driver.depth - further.depth == further.depth - self.nodes[further.shortcut].depth
        node.depth, node.shortcut = driver.depth + 1, further.shortcut if even else node.driver
        self.nodes.append(node)
        return len(self.nodes) - 1

    def time(self, event: Event) -> float:
        node = self.nodes[event.node]
        return node.start if event.is_start else node.finish

    def as_wait(self, event: Event, delay: Delay, own: SteadyHours) -> Moment:
        """One amount of zero or more on one calendar, for a task that works the hours `own`."""
        if not (delay.amount >= 0 and delay.time >= self.time(event) - NOISE):
            time = own.opens(delay.time)
            if time <= NOISE:
                return {}
            event = self._without_foresight(event, time)
            anchor, timing = self.time(event), self.timing
            # Elapsed time always gives the nominal start, but a calendar does better on other days.
            working = (own, delay.hours) if own is not timing.hours(ELAPSED) else (delay.hours,)
            for hours in filter(None, (*working, timing.hours(), timing.hours(ELAPSED))):
                amount = max(0.0, hours.between(anchor, time))
                delay = Delay(hours.add(anchor, amount), amount, hours)
                if abs(own.opens(delay.time) - time) < 1e-6:
                    break
        if delay.amount > NOISE:
            return {event: delay._replace(amount=round(delay.amount, 12))}
        return {} if event.node == ORIGIN else {event: Delay(self.time(event))}

    def _without_foresight(self, event: Event, time: float) -> Event:
        """Nobody can wait until two days before an event, so count from an earlier event."""
        if self.time(event) <= time + NOISE:
            return event
        number = event.node
        while (node := self.nodes[number]).start > time + NOISE:
            too_late = self.nodes[node.shortcut].start > time + NOISE
            number = node.shortcut if too_late else node.driver
        return Event(number, is_start=node.finish > time + NOISE)
