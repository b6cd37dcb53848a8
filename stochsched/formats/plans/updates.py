"""Plans between two updates of a project: the later one, with some kinds of change undone."""

from dataclasses import replace
from datetime import datetime

from stochsched.formats.plans.plan import Link, Notes, Plan, Task
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.units import converted

LinkKey = tuple[str, str, str]
# What a planner changes with a duration.
_ESTIMATE = ("duration", "law", "calendar", "demands", "alternatives")


def copy_of(plan: Plan) -> Plan:
    """Making a project changes the tasks, and adds to the notes."""
    tasks = [replace(task) for task in plan.tasks]
    return replace(plan, tasks=tasks, assumptions=Notes(), warnings=Notes())


class Between:
    """Each of its methods returns the plan that it is given, if there is nothing to undo."""

    def __init__(self, old: Plan, new: Plan) -> None:
        self.old, self.was = old, {task.id: task for task in old.tasks}
        self.scale = converted(1, old.time_unit, new.time_unit, new.calendar or Calendar())
        first, second = _origin(old), _origin(new)
        self.elapsed = real_time(first, second) if first and second else 0.0
        before, now = _remaining(old), {task.id for task in new.tasks}
        self.added = [id for id in _remaining(new) if id not in self.was]
        self.removed = [id for id in before if id not in now]

    def without_new_work(self, plan: Plan, with_removed: bool = True) -> Plan:
        """A new task takes no time, but passes its links on. A removed one is back with its own."""
        removed, added = set(self.removed if with_removed else ()), set(self.added)
        if not (added or removed):
            return plan
        plan, numbers = copy_of(plan), _numbers(plan)
        for task in plan.tasks:
            task.is_inactive |= task.id in added
        for task in (task for task in self.old.tasks if task.id in removed):
            parent = None if task.parent is None else numbers.get(self.old.tasks[task.parent].id)
            back = replace(task, parent=parent, cost=None, running_cost=0.0, used_up={})
            numbers[task.id] = plan.add(self._linked_as(self._estimated_as(back, task), task))
        links = (link for key, link in self._old_links(plan) if removed.intersection(key[:2]))
        plan.links = [*plan.links, *links]
        return plan

    def with_old_links(self, plan: Plan) -> Plan:
        """Also with the old dates before which tasks do not start or finish."""
        old, new = _stated(self.old, self.scale), _stated(plan, 1.0)
        same = {key for key, lag in old.items() if abs(new.get(key, lag + 1) - lag) < 1e-9}
        links = [link for link in plan.links if _key(plan, link) in same]
        restored = [link for key, link in self._old_links(plan) if key not in same]
        tasks = [self._linked_as(t, was) if (was := self._ahead(t)) else t for t in plan.tasks]
        calendars = plan.calendars
        if calendars and self.old.calendars:
            calendars = replace(calendars, release=self.old.calendars.release)
        if (links, restored, tasks, calendars) == (plan.links, [], plan.tasks, plan.calendars):
            return plan
        return copy_of(replace(plan, tasks=tasks, links=links + restored, calendars=calendars))

    def with_old_durations(self, plan: Plan) -> Plan:
        """What remains of a task that has begun is progress."""
        tasks = [self._estimated_as(t, was) if (was := self._ahead(t)) else t for t in plan.tasks]
        return plan if tasks == plan.tasks else copy_of(replace(plan, tasks=tasks))

    def _ahead(self, task: Task) -> Task | None:
        """The old task, if this one has yet to begin."""
        was = self.was.get(task.id)
        return was if was and was.finished is None and task.started is None else None

    def _estimated_as(self, task: Task, was: Task) -> Task:
        own = replace(task, **{name: getattr(was, name) for name in _ESTIMATE})
        own.duration, own.law = was.duration * self.scale, was.law if self.scale == 1 else task.law
        own.expected = was.expected and was.expected._replace(
            finish=was.expected.finish - self.elapsed
        )
        return own

    def _linked_as(self, task: Task, was: Task) -> Task:
        release, held = max(0.0, was.release - self.elapsed), was.not_done_before
        held = None if held is None else max(0.0, held - self.elapsed)
        is_same = (
            abs(release - task.release) + abs((held or 0) - (task.not_done_before or 0)) < 1e-6
        )
        return task if is_same else replace(task, release=release, not_done_before=held)

    def _old_links(self, plan: Plan) -> list[tuple[LinkKey, Link]]:
        numbers, found = _numbers(plan), []
        for link in self.old.links:
            key = _key(self.old, link)
            if key[0] in numbers and key[1] in numbers:
                before, after = numbers[key[0]], numbers[key[1]]
                resumes = link.from_resumption and plan.tasks[before].finished is None
                own = link._replace(before=before, after=after, lag=link.lag * self.scale)
                found.append((key, own._replace(from_resumption=resumes)))
        return found


def _origin(plan: Plan) -> datetime | None:
    start = plan.calendar and plan.calendar.start
    return datetime.combine(start, plan.calendars.start_time) if start and plan.calendars else None


def _remaining(plan: Plan) -> list[str]:
    summaries = {task.parent for task in plan.tasks}
    tasks = (task for number, task in enumerate(plan.tasks) if number not in summaries)
    return [task.id for task in tasks if task.finished is None and not task.is_inactive]


def _numbers(plan: Plan) -> dict[str, int]:
    return {task.id: number for number, task in enumerate(plan.tasks)}


def _key(plan: Plan, link: Link) -> LinkKey:
    return plan.tasks[link.before].id, plan.tasks[link.after].id, link.type


def _stated(plan: Plan, scale: float) -> dict[LinkKey, float]:
    """Each link's lag as it was typed: progress shortens those of the plan, and drops some."""
    lags = {_key(plan, link): link.lag * scale + link.share for link in plan.links}
    for before, after, kind, lag in plan.stated_links:
        if before is not None and after is not None:
            lags[plan.tasks[before].id, plan.tasks[after].id, kind] = lag
    return lags
