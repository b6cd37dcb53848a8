"""What the file itself recorded beside the jobs: its outline, its dates and its links as typed."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime

from stochsched.formats.plans.differences import Comparison
from stochsched.formats.plans.links import Execution
from stochsched.formats.plans.plan import Plan, Task
from stochsched.formats.plans.typed_links import typed_plan
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.working_hours import working_time_of
from stochsched.instances.project import Project
from stochsched.instances.recorded import DateLimit, Recorded, RecordedTask
from stochsched.instances.resources import exceeds


def with_record(project: Project, execution: Execution, imposed: Collection[str]) -> Project:
    """The project with its `recorded`, and the warnings. The user has `imposed` some limits."""
    plan, timing, typed = execution.plan, execution.timing, typed_plan(execution)
    tasks = [task for task in plan.tasks if task.id in project.index]
    recorded = Recorded(
        tasks={task.id: _outlined(plan, task) for task in tasks},
        typed=typed and typed._replace(stamp=project.stamp),
        left_out=_left_out(plan, project),
        prefix=plan.prefix,
        code_names=plan.code_names,
        risks=tuple(plan.risks),
        cost=plan.cost,
        uids={task.id: task.uid for task in (*plan.tasks, *plan.left_out) if task.uid},
    )
    if timing.origin and project.calendar:
        comparison, hours = (
            Comparison(project, execution),
            timing.working.since(timing.origin.date()),
        )
        needs = _needs(project, tasks, timing.origin)
        is_kept = project.calendars or hours.week == working_time_of(project.calendar).week
        recorded = replace(
            recorded,
            limits=tuple(limit for task in tasks for limit in _limits(comparison, task)),
            needs={name: units for name, units in needs.items() if name not in imposed},
            hours=None if is_kept else hours,
        )
        if finish := comparison.file_finish():
            difference = comparison.why(finish)
            recorded = replace(recorded, finish=comparison.day(finish), difference=difference)
        comparison.warn_of_tasks()
    warnings = (*filter(None, [recorded.difference]), *plan.warnings.sentences())
    is_plain = recorded == Recorded(tasks=dict.fromkeys(project.ids, RecordedTask()))
    recorded = replace(recorded, unlimited=plan.unlimited, as_read=(project.stamp, plan))
    return replace(
        project, recorded=None if is_plain and not recorded.uids else recorded, warnings=warnings
    )


def _outlined(plan: Plan, task: Task) -> RecordedTask:
    names: list[str] = []
    parent = task.parent
    while parent is not None and len(names) < 20:
        names.append(plan.tasks[parent].label)
        parent = plan.tasks[parent].parent
    outline = tuple(names[::-1]) or task.recorded.outline
    done = task.spent / (task.spent + task.duration) if task.spent else 0.0
    has_begun = task.started is not None
    return task.recorded._replace(outline=outline, has_begun=has_begun, done=done * has_begun)


def _left_out(plan: Plan, project: Project) -> dict[str, RecordedTask]:
    summaries = {task.parent for task in plan.tasks}
    tasks = [task for number, task in enumerate(plan.tasks) if number not in summaries]
    return {
        task.id: _outlined(plan, task)._replace(name=task.name, start=None, finish=None)
        for task in (*tasks, *plan.left_out)
        if task.id not in project.index
    }


def _limits(comparison: Comparison, task: Task) -> list[DateLimit]:
    project, found = comparison.project, []
    for kind, moment in task.limits:
        real = real_time(comparison.origin, moment)
        if project.has_calendars and real > 0:
            time = project.timeline.time(real)
        else:
            time = comparison.timing.dated().between(0, real)
        day = moment.date() if "start" in kind else comparison.day(moment)
        found.append(DateLimit(task.id, kind, day, time))
    return found


def _needs(project: Project, tasks: list[Task], origin: datetime) -> dict[str, float]:
    """Where the file's dates break a limit: the most that they use. The worst comes first."""
    changes: dict[str, list[tuple[float, float]]] = {}
    for task in tasks:
        if task.recorded.start and task.recorded.finish:
            start = max(0.0, task.release, real_time(origin, task.recorded.start))
            finish = real_time(origin, task.recorded.finish)
            for name, units in task.demands.items() if start < finish else ():
                changes.setdefault(name, []).extend([(start, units), (finish, -units)])
    levels, needs, excess = project.timeline.levels if project.calendars else {}, {}, {}
    for name, own in changes.items():
        used, most, last, over = 0.0, 0.0, 0.0, 0.0
        for time, units in sorted(own):
            dated = [n for since, n in levels.get(name, ()) if since <= last]
            if exceeds(used, capacity := dated[-1] if dated else project.capacities[name]):
                over += (time - last) * (used - capacity) / max(capacity, 1e-3)
            used, last = round(used + units, 9), time
            most = max(most, used)
        if over:
            needs[name], excess[name] = most, over
    return dict(sorted(needs.items(), key=lambda item: -excess[item[0]]))
