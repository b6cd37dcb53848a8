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
        self.added, self.removed = _only_in(new, old), _only_in(old, new)

    def without_new_work(self, plan: Plan) -> Plan:
        """A new task takes no time, but passes its links on. A removed one is back with its own."""
        if not (self.added or self.removed):
            return plan
        plan, numbers, size = copy_of(plan), _numbers(plan), len(plan.tasks)
        for was in map(self.was.__getitem__, self.removed):
            if (number := numbers.get(was.id)) is None:
                self._restore(was, plan, numbers)
                continue
            # It is inactive now, or has become a summary.
            own = plan.tasks[number] = self._estimated_as(plan.tasks[number], was)
            own.is_inactive = False
            for child in (task for task in plan.tasks if task.parent == number):
                child.parent = own.parent
        summaries, back = {task.parent for task in plan.tasks}, {t.id for t in plan.tasks[size:]}
        for number in map(numbers.__getitem__, self.added):
            plan.tasks[number].is_inactive |= number not in summaries
        links = (link for key, link in self._old_links(plan) if back.intersection(key[:2]))
        plan.links = [*plan.links, *links]
        return plan

    def _restore(self, was: Task, plan: Plan, numbers: dict[str, int]) -> int:
        """With the summaries above it that the plan lacks."""
        missing = [was]
        while (up := missing[-1].parent) is not None and self.old.tasks[up].id not in numbers:
            missing.append(self.old.tasks[up])
        for task in reversed(missing):
            parent = None if task.parent is None else numbers[self.old.tasks[task.parent].id]
            back = replace(task, parent=parent, cost=None, running_cost=0.0, used_up={})
            numbers[task.id] = plan.add(self._linked_as(self._estimated_as(back, task), task))
        return numbers[was.id]

    def _old_parent(self, was: Task, plan: Plan, numbers: dict[str, int]) -> int | None:
        """Its number in the plan, to which it is restored if need be."""
        if was.parent is None:
            return None
        above = self.old.tasks[was.parent]
        return numbers[above.id] if above.id in numbers else self._restore(above, plan, numbers)

    def with_old_links(self, given: Plan) -> Plan:
        """Also with the old outline, and the dates before which tasks do not start or finish."""
        plan, numbers = copy_of(given), _numbers(given)
        for number, task in enumerate(given.tasks):
            if was := self._ahead(task):
                own = plan.tasks[number] = self._linked_as(plan.tasks[number], was)
                own.parent = self._old_parent(was, plan, numbers)
        old, new = _stated(self.old, self.scale), _stated(plan, 1.0)
        same = {key for key, lag in old.items() if abs(new.get(key, lag + 1) - lag) < 1e-9}
        plan.links = [link for link in plan.links if _key(plan, link) in same]
        plan.links += [link for key, link in self._old_links(plan) if key not in same]
        if plan.calendars and self.old.calendars:
            plan.calendars = replace(plan.calendars, release=self.old.calendars.release)
        is_same = all(
            getattr(plan, n) == getattr(given, n) for n in ("links", "tasks", "calendars")
        )
        return given if is_same else plan

    def with_old_durations(self, plan: Plan) -> Plan:
        """What remains of a task that has begun is progress."""
        tasks = [self._estimated_as(t, was) if (was := self._ahead(t)) else t for t in plan.tasks]
        return plan if tasks == plan.tasks else copy_of(replace(plan, tasks=tasks))

    def _ahead(self, task: Task) -> Task | None:
        """The old task, if this one has yet to begin."""
        was = self.was.get(task.id)
        has_begun = task.started is not None or task.recorded.has_begun
        return was if was and was.finished is None and not has_begun else None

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


def _only_in(plan: Plan, other: Plan) -> list[str]:
    """The tasks that remain to do in one plan, and are no work at all in the other."""
    known = {task.id for task in (*_work(other), *other.left_out)}
    return [task.id for task in _work(plan) if task.finished is None and task.id not in known]


def _work(plan: Plan) -> list[Task]:
    summaries = {task.parent for task in plan.tasks}
    return [t for n, t in enumerate(plan.tasks) if n not in summaries and not t.is_inactive]


def with_ids_of(last: Plan, plan: Plan) -> Plan:
    """Project renumbers its rows. Each task gets the id that its UID has in the last update."""
    if ids := {task.uid: task.id for task in last.tasks if task.uid}:
        for task in (task for task in plan.tasks if task.uid):
            task.id = ids.get(task.uid, f"UID={task.uid}")
    return plan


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
