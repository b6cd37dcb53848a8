"""From the alternatives of a plan's tasks to the modes of a project's jobs."""

from collections.abc import Mapping

from stochsched.formats.plans.plan import Plan, Task
from stochsched.instances.modes import Mode


def modes_of(plan: Plan, tasks: list[Task]) -> Mapping[str, list[Mode]]:
    """By id. An alternative that is called by its own number needs no name."""
    _warn_of_nominal_links(plan)
    return {
        task.id: [
            Mode(
                way.duration,
                way.demands | way.used_up,
                law=way.law,
                name="" if way.alternative == str(number) else way.alternative,
                cost=(way.cost or task.cost) if task.alternatives else None,
            )
            for number, way in enumerate(task.ways, 1)
        ]
        for task in tasks
        if task.alternatives or task.alternative or any(task.used_up.values())
    }


def _warn_of_nominal_links(plan: Plan) -> None:
    varying: set[int] = set()
    for first, task in enumerate(plan.tasks):
        number = first if task.alternatives and not task.is_inactive else None
        while number is not None and number not in varying:
            varying.add(number)
            number = plan.tasks[number].parent
    for link in plan.links:
        if link.is_timed_nominally and not varying.isdisjoint(link[:2]):
            plan.warnings.add(
                "Leads, percentage lags and links to a finish at tasks with alternatives {} are "
                "timed by the first alternative's duration, whichever is chosen.",
                f"{plan.tasks[link.before].id} to {plan.tasks[link.after].id}",
            )
