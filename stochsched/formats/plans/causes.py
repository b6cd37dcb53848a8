"""Why the file's finish is not ours. A cause is given only if undoing it brings the two together.

Each suspect changes a copy of the plan, so that it does what the planning tool did. It returns
what it found, or nothing if the plan has no such thing.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta

from stochsched.errors import listed
from stochsched.formats.plans.early_starts import ORIGIN
from stochsched.formats.plans.links import executed
from stochsched.formats.plans.plan import Notes, Plan, Task
from stochsched.formats.plans.timing import Timing
from stochsched.instances.calendars.arithmetic import real_time
from stochsched.instances.calendars.working_hours import WorkingTime

Suspect = Callable[[Plan], str]


def cause_of(plan: Plan, agrees: Callable[[float], bool]) -> str:
    """`agrees` says whether a real time is the file's finish. Empty if no cause is found."""

    def verdict(suspects: Sequence[Suspect]) -> list[str]:
        copy = _copy_of(plan)
        found = [text for suspect in suspects if (text := suspect(copy))]
        return found if found and agrees(_finish_of(copy)) else []

    present = [suspect for suspect in _SUSPECTS if suspect(_copy_of(plan))]
    for suspect in present:
        if found := verdict([suspect]):
            return found[0]
    # Holidays are the one suspect that is always there, and that does harm if it is innocent.
    for needed in dict.fromkeys((tuple(s for s in present if s is not _holidays), tuple(present))):
        if len(needed) > 1 and (found := verdict(needed)):
            for suspect in needed:
                if fewer := verdict(others := tuple(s for s in needed if s is not suspect)):
                    needed, found = others, fewer
            return "; and ".join(found)
    return ""


def _copy_of(plan: Plan) -> Plan:
    tasks = [replace(task) for task in plan.tasks]
    return replace(plan, tasks=tasks, assumptions=Notes(), warnings=Notes())


def _finish_of(plan: Plan) -> float:
    execution = executed(plan, Timing(plan, is_real=True))
    execution.result()
    kept = [t.finished for t in plan.tasks if t.recorded.finish and t.finished is not None]
    return max([*kept, *(node.finish for node in execution.network.nodes[ORIGIN + 1 :])])


def _keep_dates(plan: Plan, chosen: Callable[[Task], bool]) -> str:
    """Fix these tasks where the file has them, and name them."""
    origin, fixed = Timing(plan).origin, {}
    for number, task in enumerate(plan.tasks):
        start, finish = task.recorded.start or task.recorded.finish, task.recorded.finish
        is_open = task.finished is None and not task.is_inactive
        if origin and start and finish and is_open and chosen(task):
            began = real_time(origin, start) if task.started is None else task.started
            task.started, task.finished = began, real_time(origin, finish)
            task.release, task.not_done_before, fixed[number] = 0.0, None, task.label
    links = (link for link in plan.links if link.after not in fixed)
    plan.links = [k._replace(from_resumption=False) if k.before in fixed else k for k in links]
    return f"({len(fixed)}: {listed(fixed.values(), 3)})" if fixed else ""


def _work_in_the_past(plan: Plan) -> str:
    timing = Timing(plan)

    def is_past(task: Task) -> bool:
        assert timing.origin and task.recorded.finish
        finish, hours = real_time(timing.origin, task.recorded.finish), timing.dated(task.calendar)
        is_begun = (
            task.started is not None or (task.recorded.start or timing.origin) < timing.origin
        )
        return is_begun and (finish < 0 or hours.between(0, finish) < task.duration - 0.02)

    names, origin = _keep_dates(plan, is_past), timing.origin and timing.origin.date()
    text = f"the file plans work that is still to do {names} before its {plan.origin_name}"
    return names and f"{text}, {origin}, and here it moves to that date"


def _levelling(plan: Plan) -> str:
    plan.keeps_levelling = True
    names = [task.label for task in plan.tasks if task.levelling and task.finished is None]
    return f"levelling delays ({listed(names, 3)}) count there, and not here" if names else ""


def _manual_tasks(plan: Plan) -> str:
    names = _keep_dates(plan, lambda task: task.is_manual)
    return names and f"manually scheduled tasks {names} ignore their links there, and not here"


def _constraints(plan: Plan) -> str:
    def is_on_its_date(task: Task) -> bool:
        return any(
            kind != "deadline" and own and abs(own - moment) < timedelta(1)
            for kind, moment in task.limits
            for own in [task.recorded.start if "start" in kind else task.recorded.finish]
        )

    names = _keep_dates(plan, is_on_its_date)
    return (
        names and f"the constraints of some tasks {names} override their links there, and not here"
    )


def _holidays(plan: Plan) -> str:
    found = []

    def plain(working: WorkingTime | None) -> WorkingTime | None:
        found.append(bool(working and working.exceptions))
        return working and WorkingTime(working.week)

    assert plan.calendars
    plan.calendars = replace(plan.calendars, main=plain(Timing(plan).working))
    for task in plan.tasks:
        task.calendar = plain(task.calendar)
    plan.links = [link._replace(calendar=plain(link.calendar)) for link in plan.links]
    return "the file's dates run through holidays of its calendars" * any(found)


_SUSPECTS = (_work_in_the_past, _levelling, _manual_tasks, _constraints, _holidays)
