"""From the costs of a plan's tasks to those of the project."""

import math
from collections.abc import Iterable
from dataclasses import replace

from stochsched.formats.plans.plan import Effort, Plan, Task
from stochsched.instances.calendars.moments import days_per_unit
from stochsched.instances.costs import Cost, Costs, Event, Span
from stochsched.instances.project import Project
from stochsched.instances.spans import early_times, lengths_of

_TOLERANCE = 1e-3
# A rate over less than this many days would turn a small delay into an enormous cost.
_SHORTEST = 0.01


def with_costs_of(plan: Plan, project: Project) -> Project:
    """What no job bears, such as a summary's own cost, counts as spent."""
    jobs, paid, days = {}, plan.paid, days_per_unit(project)
    for task in plan.tasks:
        if (cost := _cost(task, task.duration * days)) and task.id in project.index:
            jobs[task.id] = cost
        elif cost and not task.is_inactive:
            paid += cost.fixed + cost.per_day * task.duration * days
    spans, times = [], early_times(project) if plan.efforts else None
    for effort in plan.efforts:
        span = _span(plan, project, effort)
        length = lengths_of(project, span, *times).item() if times else 0.0
        if (effort.first or effort.last) and length >= _SHORTEST and effort.cost > 0:
            spans.append(span._replace(per_day=effort.cost / length))
        else:
            paid += effort.cost
            sentence = "Activities that span no remaining work {} cost a fixed amount."
            plan.assumptions.add(sentence, effort.name)
    is_priced = any(cost != Cost() for cost in jobs.values())
    if not (is_priced or spans or paid or project.costs or plan.cost):
        return project
    costs = Costs(jobs, spent=paid, spans=spans, currency=plan.currency)
    project = replace(project, costs=costs, assumptions=tuple(plan.assumptions.sentences()))
    ours = planned_cost(project) if plan.cost is not None else 0.0
    if plan.cost is not None and abs(ours - plan.cost) > _TOLERANCE * abs(plan.cost):
        plan.warnings.add(
            f"The costs that were read add up to {ours:,.0f}, but the file's own total is "
            f"{plan.cost:,.0f}."
        )
    return project


def planned_cost(project: Project) -> float:
    """With nominal durations and first modes, on links alone, and without overhead or risks."""
    costs, days = project.costs or Costs(), days_per_unit(project)
    amounts = [costs.spent]
    for job in project.jobs:
        modes = project.modes.get(job.id)
        if cost := (modes and modes[0].cost) or costs.jobs.get(job.id):
            amounts.append(cost.fixed + cost.per_day * job.duration * days)
    if costs.spans:
        times = early_times(project)
        amounts += [s.per_day * lengths_of(project, s, *times).item() for s in costs.spans]
    return math.fsum(amounts)


def _cost(task: Task, days: float) -> Cost | None:
    if not task.running_cost:
        return task.cost
    fixed = task.cost.fixed if task.cost else 0.0
    if days < _SHORTEST or task.running_cost < 0:
        return Cost(fixed + task.running_cost)
    return Cost(fixed, task.running_cost / days)


def _span(plan: Plan, project: Project, effort: Effort) -> Span:
    def ahead(events: Iterable[tuple[int, bool]]) -> tuple[tuple[Event, ...], float | None]:
        """The events that are still to come, and the time 0 if any other has passed."""
        own = [(plan.tasks[number], is_start) for number, is_start in dict.fromkeys(events)]
        found = tuple(
            Event(task.id, is_start)
            for task, is_start in own
            if task.id in project.index and not (is_start and task.started is not None)
        )
        return found, 0.0 if len(found) < len(own) else None

    (first, since), (last, until) = ahead(effort.first), ahead(effort.last)
    return Span(effort.name, 0.0, first if since is None else (), last, since, until)
