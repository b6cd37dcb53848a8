"""Where our dates are not the file's."""

from datetime import date, datetime, timedelta
from functools import cached_property

from stochsched.errors import quoted
from stochsched.formats.plans.causes import cause_of
from stochsched.formats.plans.early_starts import ORIGIN, Vertex
from stochsched.formats.plans.links import Execution
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project

# Tools round their dates to the minute, and their durations too.
_SAME_HOURS = 0.1


class Comparison:
    def __init__(self, project: Project, execution: Execution) -> None:
        assert execution.timing.origin
        self.project, self.plan, self.nodes = project, execution.plan, execution.network.nodes
        self.timing, self.origin = execution.timing, execution.timing.origin

    def day(self, finish: datetime) -> date:
        """Work that ends at midnight ends on the day before. In other plans that is a bare date."""
        return (finish - timedelta(seconds=self._works_nights and finish > datetime.min)).date()

    @cached_property
    def _works_nights(self) -> bool:
        calendars = {task.calendar or self.timing.working for task in self.plan.tasks}
        return any(end >= 24 for own in calendars for shifts in own.week for _, end in shifts)

    def file_finish(self) -> datetime | None:
        finishes = (task.recorded.finish for task in self.plan.tasks)
        return self.plan.finish or max(filter(None, finishes), default=None)

    def _real(self, time: float) -> float:
        return time if self.timing.is_real else self.timing.dated().add(0.0, time)

    def _lateness(self, node: Vertex) -> float:
        """The task's working hours by which we are later than the file."""
        stated = node.task.recorded.finish
        if stated is None:
            return 0.0
        hours = self.timing.dated(node.task.calendar)
        ours = self._real(node.finish)
        lateness = hours.between(real_time(self.origin, stated), ours) * hours.unit
        return lateness if abs(lateness) > _SAME_HOURS else 0.0

    def warn_of_tasks(self) -> None:
        day = self.timing.working.hours_per("days")
        for node in self.nodes:
            if abs(self._lateness(node)) <= 1.001 * day:
                continue
            if node.task.recorded.as_late_as_possible and self._lateness(node) < 0:
                sentence = "Tasks that the file has as late as possible {} are shown here at their "
                sentence += "earliest, which is more than a day before the file's dates."
            else:
                sentence = "The file's own dates for some tasks {} are more than a day from what "
                sentence += "its links and durations give."
            self.plan.warnings.add(sentence, node.task.label)

    def why(self, finish: datetime) -> str:
        ours = date_of(self.project, self.project.critical_path)
        if ours is None or not (days := (ours - self.day(finish)).days):
            return ""
        size = f"{abs(days):,} day{'s' * (abs(days) > 1)} {'later' if days > 0 else 'earlier'}"
        text = f"The file finishes on {self.day(finish)}. "
        text += f"Its links and durations give {ours}, {size}. "
        end = self._real(max(node.finish for node in self.nodes))
        if days < 0 and self.timing.dated().between(end, real_time(self.origin, finish)) <= 0:
            return text + "No work lies between the two: the file ends on the next working morning."
        if node := self._first_departing(days > 0):
            task, stated = node.task, node.task.recorded.finish
            assert stated
            name = quoted(task.label) + (f" ({task.id})" if task.name else "")
            text += (
                f"The first task on the critical path that departs is {name}, which ends on "
                f"{self.day(stated)} there and on {self._day_at(self._real(node.finish))} here. "
            )
        elif (last := max(self._task_finishes(), default=None)) and self.day(last) == ours:
            return text + "So do the dates of its own tasks that are still to do."
        cause = cause_of(self.plan, lambda real: self._agrees(real, finish))
        return text + (f"The cause: {cause}." if cause else "The cause is unknown.")

    def _task_finishes(self) -> list[datetime]:
        return [node.task.recorded.finish for node in self.nodes if node.task.recorded.finish]

    def _day_at(self, real: float) -> date:
        return self.day(self.origin + timedelta(hours=real))

    def _agrees(self, real: float, finish: datetime) -> bool:
        gap = self.timing.dated().between(real, real_time(self.origin, finish))
        return self._day_at(real) == self.day(finish) or gap == 0

    def _first_departing(self, is_later: bool) -> Vertex | None:
        """Go back along our critical path if it is the longer, and else along the file's."""
        if is_later:
            found, node = None, max(self.nodes, key=lambda node: node.finish)
            while node is not self.nodes[ORIGIN]:
                if self._lateness(node) > 0:
                    found = node
                elif found and node.task.recorded.finish:
                    break
                node = self.nodes[node.driver]
            return found
        # A task that is as late as possible follows the finish, and does not set it.
        found = None
        candidates = [n for n in self.nodes if not n.task.recorded.as_late_as_possible]
        while early := [node for node in candidates if self._lateness(node) < 0]:
            latest = max(early, key=lambda node: node.task.recorded.finish or datetime.min)
            # A predecessor that is far less early does not explain its successor.
            if found and self._lateness(latest) > self._lateness(found) / 2:
                break
            found, candidates = latest, self._awaited(latest)
        return found

    def _awaited(self, node: Vertex) -> list[Vertex]:
        """The predecessors, through one layer of milestones that have no dates in the file."""
        direct = [self.nodes[event.node] for event in node.waits]
        undated = (other for other in direct if not other.task.recorded.finish)
        return direct + [self.nodes[event.node] for other in undated for event in other.waits]
