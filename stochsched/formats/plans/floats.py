"""Total float, by the backward pass of a planning tool: on links alone, with nominal durations."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from stochsched.formats.plans.early_starts import time_of
from stochsched.formats.plans.links import Execution, executed, steps_of
from stochsched.formats.plans.plan import Link, Plan, Task
from stochsched.formats.plans.timing import Timing
from stochsched.instances.calendars.arithmetic import Hours, real_time

_SAME_HOURS = 1.0


def as_last_scheduled(plan: Plan) -> Execution:
    """With durations from before later edits, if those alone give the file's own dates."""
    timing = Timing(plan, is_real=True)
    if timing.origin and any(task.tracking.scheduled for task in plan.tasks):
        tasks = [
            replace(task, duration=task.tracking.scheduled) if task.tracking.scheduled else task
            for task in plan.tasks
        ]
        earlier = executed(replace(plan, tasks=tasks), timing)
        main, edited = (
            timing.dated(),
            (n for n in earlier.network.nodes if n.task.tracking.scheduled),
        )
        gaps = [
            main.between(node.finish, real_time(timing.origin, stated.finish)) * main.unit
            for node in edited
            if (stated := node.task.recorded).finish and not stated.as_late_as_possible
        ]
        if gaps and max(map(abs, gaps)) <= _SAME_HOURS:
            return earlier
    return executed(plan, timing)


class _Dates(NamedTuple):
    starts: list[float]
    finishes: list[float]

    @classmethod
    def unbounded(cls, size: int) -> "_Dates":
        return cls([math.inf] * size, [math.inf] * size)


class Floats:
    """The `late` and the `early` dates, by task number. Some tasks are `due` at given times.

    A task that is as late as possible has the latest early dates that move no other's.
    """

    def __init__(self, execution: Execution, due: Mapping[int, float]) -> None:
        plan = execution.plan
        self.execution, self.plan, self.timing, self.due = execution, plan, execution.timing, due
        self.nodes = {n: execution.network.nodes[node] for n, node in execution.node_of.items()}
        self.end = max((node.finish for node in self.nodes.values()), default=0.0)
        if plan.due and self.timing.origin:
            self.end = real_time(self.timing.origin, plan.due)
        self.outgoing: list[list[Link]] = [[] for _ in plan.tasks]
        for link in plan.links:
            if plan.tasks[link.after].finished is None or plan.retains_logic:
                self.outgoing[link.before].append(link)
        self.late, self.early = _Dates.unbounded(len(plan.tasks)), _Dates.unbounded(len(plan.tasks))
        for step in reversed(steps_of(plan)):
            number, is_closing = divmod(step, 2)
            for dates in (self.late, self.early):
                if is_closing:
                    self._take(number, dates)
                elif children := execution.children[number]:
                    dates.starts[number] = min(dates.starts[child] for child in children)

    def total_float(self, number: int) -> float:
        """In the plan's unit, on the task's own calendar."""
        hours = self.timing.hours(self.plan.tasks[number].calendar)
        return hours.between(self.early.finishes[number], self.late.finishes[number])

    def _take(self, number: int, dates: _Dates) -> None:
        task, children = self.plan.tasks[number], self.execution.children[number]
        node = self.nodes.get(number)
        if node and dates is self.early and not task.recorded.as_late_as_possible:
            dates.starts[number], dates.finishes[number] = node.start, node.finish
            return
        start, finish = self._allowed_by_links(number, dates)
        if task.parent is not None:
            finish = min(finish, dates.finishes[task.parent])
        if children:
            first = min(children, key=lambda child: time_of(self.execution.starts[child]))
            dates.starts[first], dates.finishes[number] = start, finish
        elif not node:
            # What is finished or inactive takes no time, and passes its links on.
            dates.starts[number] = dates.finishes[number] = min(start, finish)
        else:
            if self.plan.open_ends_are_critical and not self.outgoing[number]:
                finish = min(finish, node.finish)
            finish = min(finish, self.end, self.due.get(number, math.inf))
            finish = self._within_limits(task, min(finish, self._finish_for(task, start)))
            hours = self.timing.hours(task.calendar)
            if isinstance(hours, Hours):
                # A link may hold the finish beyond the end of the task's last working period.
                held = min(finish, time_of(self.execution.finishes[number]))
                finish = max(held, hours.reached(hours.worked(finish)))
            dates.finishes[number] = finish = (
                max(finish, node.finish) if dates is self.early else finish
            )
            dates.starts[number] = self.timing.of_task(task).opens(
                hours.add(finish, -task.duration)
            )

    def _allowed_by_links(self, number: int, dates: _Dates) -> tuple[float, float]:
        task, latest = self.plan.tasks[number], {"S": dates.starts[number], "F": math.inf}
        for link in self.outgoing[number]:
            time = (dates.starts if link.type[1] == "S" else dates.finishes)[link.after]
            is_fixed = task.is_manual or (task.started is not None and not link.from_resumption)
            if time < math.inf and not (link.type[0] == "S" and is_fixed and task.finished is None):
                if task.finished is None and (lag := self.execution.lag_of(link)):
                    hours = self.timing.hours(link.calendar)
                    time = hours.add(time, -lag)
                    # The event itself may lie in the break at which the lag begins.
                    event = time_of(self.execution.anchor_of(link))
                    time = min(
                        hours.opens(time), math.inf if link.type[1] == "S" else max(time, event)
                    )
                latest[link.type[0]] = min(latest[link.type[0]], time)
        return latest["S"], latest["F"]

    def _finish_for(self, task: Task, start: float) -> float:
        hours = self.timing.hours(task.calendar)
        return hours.add(start, task.duration) if start < math.inf else start

    def _within_limits(self, task: Task, finish: float) -> float:
        for kind, moment in task.limits if self.timing.origin else ():
            assert self.timing.origin
            time = real_time(self.timing.origin, moment)
            time = self._finish_for(task, time) if "start" in kind else time
            finish = time if kind.startswith("mandatory") else min(finish, time)
        return finish
