"""What the file itself recorded, and why our dates are not the file's if they are not."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property

from stochsched.errors import quoted
from stochsched.formats.plans.early_starts import ORIGIN, TaskNetwork, Vertex
from stochsched.formats.plans.plan import Plan, Task
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.instances.recorded import DateLimit, Recorded, RecordedTask

# Tools round their dates to the minute, and their durations too.
_SAME_HOURS = 0.1


def with_record(project: Project, plan: Plan, network: TaskNetwork) -> Project:
    """The project with the file's outline, dates and due dates, and warnings of differences."""
    tasks = [task for task in plan.tasks if task.id in project.index]
    recorded = Recorded(tasks={task.id: _outlined(plan, task) for task in tasks})
    if network.timing.origin:
        comparison = _Comparison(project, plan, network)
        limits = tuple(limit for task in tasks for limit in comparison.limits(task))
        recorded = replace(recorded, limits=limits)
        if finish := comparison.file_finish():
            recorded = replace(
                recorded, finish=comparison.day(finish), difference=comparison.why(finish)
            )
        comparison.warn_of_tasks()
    warnings = (*filter(None, [recorded.difference]), *plan.warnings.sentences())
    is_plain = not (recorded.finish or recorded.limits or any(map(any, recorded.tasks.values())))
    is_plain = is_plain and len(tasks) == len(project.jobs)
    return replace(project, recorded=None if is_plain else recorded, warnings=warnings)


def _outlined(plan: Plan, task: Task) -> RecordedTask:
    names: list[str] = []
    parent = task.parent
    while parent is not None and len(names) < 20:
        names.append(plan.tasks[parent].label)
        parent = plan.tasks[parent].parent
    return task.recorded._replace(outline=tuple(names[::-1])) if names else task.recorded


class _Comparison:
    def __init__(self, project: Project, plan: Plan, network: TaskNetwork) -> None:
        assert network.timing.origin
        self.project, self.plan, self.nodes = project, plan, network.nodes
        self.timing, self.origin = network.timing, network.timing.origin

    def day(self, finish: datetime) -> date:
        """Work that ends at midnight ends on the day before. In other plans that is a bare date."""
        return (finish - timedelta(seconds=self._works_nights and finish > datetime.min)).date()

    @cached_property
    def _works_nights(self) -> bool:
        calendars = {task.calendar or self.timing.working for task in self.plan.tasks}
        return any(end >= 24 for own in calendars for shifts in own.week for _, end in shifts)

    def limits(self, task: Task) -> list[DateLimit]:
        found = []
        for kind, moment in task.limits:
            real = real_time(self.origin, moment)
            is_dated = self.project.has_calendars and real > 0
            time = (
                self.project.timeline.time(real)
                if is_dated
                else self.timing.dated().between(0, real)
            )
            day = moment.date() if "start" in kind else self.day(moment)
            found.append(DateLimit(task.id, kind, day, time))
        return found

    def file_finish(self) -> datetime | None:
        finishes = (task.recorded.finish for task in self.plan.tasks)
        return self.plan.finish or max(filter(None, finishes), default=None)

    def _real(self, time: float) -> float:
        return time if self.timing.is_real else self.timing.dated().add(0.0, time)

    def _lateness(self, node: Vertex, on_start: bool = False) -> float:
        """The task's working hours by which we are later than the file."""
        stated = node.task.recorded.start if on_start else node.task.recorded.finish
        if stated is None:
            return 0.0
        hours = self.timing.dated(node.task.calendar)
        ours = self._real(node.start if on_start else node.finish)
        lateness = hours.between(real_time(self.origin, stated), ours) * hours.unit
        return lateness if abs(lateness) > _SAME_HOURS else 0.0

    def warn_of_tasks(self) -> None:
        day = self.timing.working.hours_per("days")
        for node in self.nodes:
            if abs(self._lateness(node)) > 1.001 * day:
                self.plan.warnings.add(
                    "The file's own dates for some tasks {} are more than a day from what its "
                    "links and durations give. It may be levelled or out of date, or rest on "
                    "something that is not modelled.",
                    node.task.label,
                )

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
        node = self._first_departing(days > 0)
        if node is None:
            return text + (
                "No task on the critical path departs from dates of its own in the file, so the "
                "file's finish is out of date, or is set by something that is left out here."
            )
        task, stated = node.task, node.task.recorded.finish
        assert stated
        here = self.day(self.origin + timedelta(hours=self._real(node.finish)))
        name = quoted(task.label) + (f" ({task.id})" if task.name else "")
        return text + (
            f"The first task on the critical path that departs is {name}, which ends on "
            f"{self.day(stated)} there and on {here} here. The likely cause: {self._cause(node)}."
        )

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
        candidates = [n for n in self.nodes if "as late as" not in "".join(n.task.causes)]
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

    def _ignores_holidays(self, task: Task) -> bool:
        *_, start, finish = task.recorded
        if not (start and finish):
            return False
        own = task.calendar or self.timing.working
        with_them, without = (
            self.timing.dated(one).between(*(real_time(self.origin, m) for m in (start, finish)))
            for one in (own, replace(own, exceptions={}))
        )
        return with_them < without and abs(without - task.duration) < 0.02

    def _cause(self, node: Vertex) -> str:
        task, late, late_start = node.task, self._lateness(node), self._lateness(node, True)
        if late > 0 and (kinds := [kind for kind, _ in task.limits if kind != "deadline"]):
            return f'its constraint "{kinds[0]}" overrides its links there, and not here'
        if late > 0 and self._ignores_holidays(task):
            return (
                "its dates in the file run through holidays of its calendar, so the file was not "
                "scheduled again after those were entered"
            )
        if task.causes:
            return ", or ".join(dict.fromkeys(task.causes))
        if task.started is not None:
            return "it is under way, and its remaining work resumes at another time in the file"
        if task.recorded.start and not late_start:
            return (
                "its dates in the file do not span its duration, so it is split there, or follows "
                "a calendar that the file does not give it"
            )
        if late < 0:
            return (
                "the file holds it back longer than its links do, so the file was levelled, or not "
                "scheduled again after a change"
            )
        return "the file has it earlier than its links allow, so was not scheduled after a change"
