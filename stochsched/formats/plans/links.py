"""How links, summaries and progress become precedences and minimum lags, which never look ahead.

A task starts when the planner's tool would start it if the tasks still running kept to their
nominal durations. A link that bears on a task's finish also holds back that finish: whatever
follows the task waits for the link too. docs/planner-files.md has the rules as a table.
"""

import math
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.early_starts import (
    NOISE,
    ORIGIN,
    Delay,
    Moment,
    TaskNetwork,
    Vertex,
    at,
    postpone,
    shifted,
    time_of,
)
from stochsched.formats.plans.plan import Link, Plan, Task
from stochsched.formats.plans.timing import Timing
from stochsched.instances.graphs import find_cycle, topological_order
from stochsched.instances.job import Job, Lag
from stochsched.instances.typed_plans import earlier_steps

# A moment of more events gets a milestone of its own, so that links multiply by at most this.
_MOST_EVENTS = 6


def executed(plan: Plan, timing: Timing) -> "Execution":
    execution = Execution(plan, timing)
    for step in steps_of(plan):
        execution.take(step)
    return execution


def steps_of(plan: Plan) -> list[int]:
    links = (
        k[:2] for k in plan.links if plan.tasks[k.after].finished is None or plan.retains_logic
    )
    earlier = earlier_steps([task.parent for task in plan.tasks], links)
    order = topological_order(earlier)
    if len(order) < len(earlier):
        cycle = [plan.tasks[n] for n in dict.fromkeys(step // 2 for step in find_cycle(earlier))]
        names = [quoted(task.id) for task in [*cycle, cycle[0]]]
        path = " -> ".join(names if len(names) <= 20 else [*names[:18], "...", names[-1]])
        raise InputError(f"the links form a cycle: {path}. Remove one of them.", cycle[0].place)
    return order


class Execution:
    """The moments at which each task `starts` and `finishes`, and the `network` of the jobs."""

    def __init__(self, plan: Plan, timing: Timing) -> None:
        self.plan, self.timing = plan, timing
        self.ids = {task.id for task in plan.tasks}
        self.network = TaskNetwork(
            self._milestone("project start", "Project start", plan.file), timing
        )
        self.incoming: list[list[Link]] = [[] for _ in plan.tasks]
        self.children: list[list[int]] = [[] for _ in plan.tasks]
        for link in plan.links:
            self.incoming[link.after].append(link)
        for number, task in enumerate(plan.tasks):
            if task.parent is not None:
                self.children[task.parent].append(number)
        self.awaited = {link.before for link in plan.links if link.type[0] == "F" or link.share}
        self.gates: dict[int, Moment] = {}
        self.starts: dict[int, Moment] = {}
        self.finishes: dict[int, Moment] = {}
        self.passed_on: dict[int, Moment] = {}
        self.node_of: dict[int, int] = {}

    def take(self, step: int) -> None:
        number, closing = divmod(step, 2)
        task = self.plan.tasks[number]
        if self.children[number]:
            (self._close_summary if closing else self._open_summary)(number)
        elif closing:
            return
        elif task.is_inactive:
            moment = self._compact(self._conditions(number, 0.0)[0], number, "links")
            self.starts[number] = self.finishes[number] = moment
        elif task.finished is None:
            self._add_job(number)
        else:
            began = task.finished if task.started is None else task.started
            self.starts[number], self.finishes[number] = self._at(began), self._at(task.finished)
            if self.plan.retains_logic:
                waits = self._conditions(number, 0.0)[0]
                ahead = {event: delay for event, delay in waits.items() if delay.time > 0}
                self.passed_on[number] = self._compact(ahead, number, "links")

    def _at(self, real: float) -> Moment:
        return at(self.timing.at(real))

    def _add_job(self, number: int) -> None:
        task = self.plan.tasks[number]
        start, held = self._conditions(number, task.duration)
        if task.levelling and self.plan.keeps_levelling:
            start = shifted(start, task.levelling[0], self.timing.hours(task.levelling[1]))
        if task.expected:
            hours = self.timing.of_task(task)
            left = hours.between(hours.opens(time_of(start)), self.timing.at(task.expected.finish))
            task.duration = left if left > 0 else task.expected.duration
        node = self.node_of[number] = self.network.add(task, start)
        self.starts[number] = (
            self.network.moment(node, True) if task.started is None else self._at(task.started)
        )
        self.finishes[number] = self.network.moment(node)
        postpone(self.finishes[number], held if task.duration else {})

    def _open_summary(self, number: int) -> None:
        if self.plan.tasks[number].parent in self.awaited:
            self.awaited.add(number)
        gate, self.finishes[number] = self._conditions(number, None)
        self.gates[number] = self._compact(gate, number, "start")

    def _close_summary(self, number: int) -> None:
        children = self.children[number]
        self.starts[number] = min((self.starts[child] for child in children), key=time_of)
        if number in self.awaited:
            for child in children:
                postpone(self.finishes[number], self._finish(child))

    def _conditions(self, number: int, duration: float | None) -> tuple[Moment, Moment]:
        """What the start waits for, and what holds the finish. A summary has no duration."""
        task = self.plan.tasks[number]
        start, held, hours = self._at(task.release), at(0.0), self.timing.of_task(task)
        if task.not_done_before is not None:
            postpone(start, shifted(self._at(task.not_done_before), -task.duration, hours))
        if task.parent is not None:
            postpone(start, self.gates[task.parent])
        for link in self.incoming[number]:
            lag, moment = self.lag_of(link), self.moment_of(link)
            if self.passed_on.get(link.before):
                moment = dict(moment)
                postpone(moment, self.passed_on[link.before])
            if link.type[1] == "F":
                postpone(held, moment)
                if duration is not None:
                    postpone(start, shifted(moment, -duration, hours))
            else:
                postpone(start, moment)
                if link.type == "FS" and lag < 0 and duration is not None:
                    # Without this, no overrun would ever pass through a link with a lead.
                    postpone(held, shifted(moment, duration, hours))
        return start, self._beyond(held, -NOISE)

    def lag_of(self, link: Link) -> float:
        """With nominal durations."""
        return link.lag + (link.share * self._length(link) if link.share else 0.0)

    def moment_of(self, link: Link) -> Moment:
        """A lead that counts back to a break lets work start at that break's end."""
        lag, hours = self.lag_of(link), self.timing.hours(link.calendar)
        moment = shifted(self.anchor_of(link), lag, hours)
        if lag >= 0 or link.type[1] == "F":
            return moment
        return {
            event: own
            if (time := hours.opens(own.time)) == own.time
            else Delay(time, math.nan, hours)
            for event, own in moment.items()
        }

    def anchor_of(self, link: Link) -> Moment:
        if link.from_resumption:
            return self.network.moment(self.node_of[link.before], True)
        return self.starts[link.before] if link.type[0] == "S" else self._finish(link.before)

    def _beyond(self, moment: Moment, least: float) -> Moment:
        """The part that comes more than `least` after an event of some job."""
        time = self.network.time
        return {e: d for e, d in moment.items() if d.time - time(e) > least and e.node != ORIGIN}

    def _length(self, link: Link) -> float:
        """That of the link's earlier task, on the link's calendar."""
        number, timing = link.before, self.timing
        if self.children[number]:
            first, last = time_of(self.starts[number]), time_of(self._finish(number))
            return timing.hours(link.calendar).between(first, last)
        task, scale = self.plan.tasks[number], 1.0
        if timing.is_real:
            scale = timing.dated(task.calendar).unit / timing.dated(link.calendar).unit
        return (task.spent + task.duration) * scale

    def _finish(self, number: int) -> Moment:
        self.finishes[number] = self._compact(self.finishes[number], number, "finish")
        return self.finishes[number]

    def _compact(self, moment: Moment, number: int, end: str) -> Moment:
        if len(moment) <= _MOST_EVENTS:
            return moment
        task = self.plan.tasks[number]
        milestone = self._milestone(f"{task.id} {end}", f"{task.label} ({end})", task.place)
        return self.network.moment(self.network.add(milestone, moment))

    def _milestone(self, id: str, name: str, place: str) -> Task:
        while id in self.ids:
            id += "_"
        self.ids.add(id)
        return Task(id, name, place)

    def result(self) -> tuple[list[Job], list[Lag]]:
        """The jobs that remain, in the file's order, then any milestones that links needed."""
        # A finish that is held for a while must count in the makespan though nothing follows it.
        followed = {
            link.before
            for link in self.plan.links
            if link.type == "FS" and min(link.lag, link.share) >= 0 and link.after in self.node_of
        }
        end: Moment = {}
        for number, finish in self.finishes.items():
            if number not in followed and not self.plan.tasks[number].is_inactive:
                postpone(end, self._beyond(finish, NOISE))
        if end:
            self.network.add(
                self._milestone("project finish", "Project finish", self.plan.file), end
            )

        nodes = self.network.nodes
        own = [self.node_of[number] for number in sorted(self.node_of)]
        added = sorted(set(range(len(nodes))).difference(own))
        if not any(event.node == ORIGIN for node in nodes for event in node.waits):
            added.remove(ORIGIN)
        for number in added:
            self.plan.assumptions.add(
                "Milestones {} are added to carry links and dates.", nodes[number].task.label
            )
        lags: list[Lag] = []
        return [self._job(nodes[number], lags) for number in own + added], lags

    def _job(self, node: Vertex, lags: list[Lag]) -> Job:
        task, after = node.task, []
        for event, delay in node.waits.items():
            before = self.network.nodes[event.node].task.id
            if event.is_start or delay.amount:
                anchor: Any = "start" if event.is_start else "finish"
                own = delay.hours and self.timing.own_calendar(delay.hours)
                lags.append(Lag(before, task.id, delay.amount, None, anchor, task.place, own))
            else:
                after.append(before)
        return Job(
            task.id,
            task.duration,
            after,
            law=task.law,
            demands=task.demands,
            name=task.name,
            place=task.place,
        )
