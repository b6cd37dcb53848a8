"""From a project back to a plan."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time

from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.assembly import as_project
from stochsched.formats.plans.plan import Link, Notes, Plan, Task, Tracking
from stochsched.formats.plans.updates import copy_of
from stochsched.formats.tables.link_writing import rows_and_links
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.project import Project
from stochsched.instances.recorded import Recorded
from stochsched.instances.uncertainty.correlation import among


def plan_of(project: Project) -> Plan:
    """The reader's own, if the project is still as it was read. The caller may change its tasks."""
    stamp, plan = (project.recorded and project.recorded.as_read) or ("", None)
    plan = copy_of(plan if plan and stamp == project.stamp else _derived(project))
    if plan.calendars and plan.calendar and plan.calendar.start:
        origin = datetime.combine(plan.calendar.start, plan.calendars.start_time)
        for task in plan.tasks:
            if day := plan.calendars.release.get(task.id):
                task.release = max(task.release, real_time(origin, day))
    return plan


def revised(project: Project, revise: Callable[[Plan], Plan]) -> Project:
    """As if a planner's file had been read. A changed plan keeps the risks, but not the modes."""
    plan = plan_of(project)
    if (changed := revise(plan)) is plan:
        return project
    other = as_project(changed, ReadOptions())
    ids = set(other.ids)
    risks = [risk.on(own) for risk in project.risks if (own := ids.intersection(risk.tasks))]
    return replace(other, risks=tuple(risks), correlation=among(project.correlation, ids))


def _derived(project: Project) -> Plan:
    typed, calendars = rows_and_links(project, Notes()), project.calendars
    numbers = {row.id: number for number, row in enumerate(typed.rows)}
    recorded = project.recorded or Recorded()
    summaries, tasks = {row.parent for row in typed.rows}, []
    for row in typed.rows:
        task = Task(row.id, row.name, "", parent=numbers.get(row.parent))
        if row.id in project.index:
            job = project[row.id]
            task.name, task.duration, task.law = job.name, job.duration, job.law
            task.demands, task.tracking = dict(job.demands), Tracking(is_loaded=bool(job.demands))
            task.recorded = recorded.tasks.get(row.id, task.recorded)
            task.calendar = calendars.jobs.get(row.id) if calendars else None
        task.is_inactive = row.id not in project.index and row.id not in summaries
        tasks.append(task)
    if project.recorded and project.calendar and project.calendar.start:
        calendars = calendars or Calendars()
        for limit in project.recorded.limits:
            hour = time.min if limit.on_start else time.max
            if limit.job in numbers:
                tasks[numbers[limit.job]].limits.append(
                    (limit.kind, datetime.combine(limit.day, hour))
                )
    links = [Link(numbers[k.before], numbers[k.after], *k[2:]) for k in typed.links]
    return Plan(
        project.name,
        project.name,
        tasks,
        links,
        dict(project.capacities),
        project.time_unit,
        project.calendar,
        calendars,
        left_out=[Task(id, own.name, "", recorded=own) for id, own in recorded.left_out.items()],
    )
