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


def _keep_starts(plan: Plan, chosen: Callable[[Task, float], bool]) -> str:
    """Let these tasks begin their remaining work when the file does, and name them.

    They keep their durations, or this would undo other differences too.
    """
    timing, fixed = Timing(plan, is_real=True), {}
    for number, task in enumerate(plan.tasks):
        first = task.recorded.start or (None if task.duration else task.recorded.finish)
        start = real_time(timing.origin, first) if first and timing.origin else None
        start = start if task.started is None else task.resumes
        if start is not None and task.finished is None and chosen(task, start):
            task.started = start if task.started is None else task.started
            task.finished = timing.of_task(task).add(start, task.duration)
            task.release, task.not_done_before, fixed[number] = 0.0, None, task.label
    links = (link for link in plan.links if link.after not in fixed)
    plan.links = [k._replace(from_resumption=False) if k.before in fixed else k for k in links]
    return f"({len(fixed)}: {listed(fixed.values(), 3)})" if fixed else ""


def _ahead_of_their_links(plan: Plan) -> set[str]:
    """The tasks whose own dates in the file break a link. A summary has none, so its may be."""
    timing, found = Timing(plan, is_real=True), set()
    for link in plan.links:
        before, after = (plan.tasks[number] for number in link[:2])
        since, until = (
            task.recorded.start if end == "S" else task.recorded.finish
            for task, end in zip((before, after), link.type, strict=True)
        )
        if since and until and timing.origin:
            times = (real_time(timing.origin, moment) for moment in (since, until))
            lag = link.lag + link.share * before.duration
            if timing.dated(link.calendar).between(next(times), next(times)) > lag - 0.02:
                continue
        found.add(after.id)
    return found


def _work_in_the_past(plan: Plan) -> str:
    timing = Timing(plan)
    names = _keep_starts(
        plan, lambda task, start: timing.dated(task.calendar).between(start, 0) > 0
    )
    text = f"the file plans work that is still to do {names} before its {plan.origin_name}"
    return names and f"{text}, {timing.origin:%Y-%m-%d}, and here it moves to that date"


def _expected_finishes(plan: Plan) -> str:
    names = []
    for task in plan.tasks:
        if task.expected and task.duration != task.expected.duration:
            task.duration, task.expected = task.expected.duration, None
            names.append(task.label)
    text = f"expected finishes ({listed(names, 3)}) count here, and not in the file's dates"
    return text if names else ""


def _levelling(plan: Plan) -> str:
    plan.keeps_levelling = True
    names = [task.label for task in plan.tasks if task.levelling and task.finished is None]
    return f"levelling delays ({listed(names, 3)}) count there, and not here" if names else ""


def _manual_tasks(plan: Plan) -> str:
    ahead = _ahead_of_their_links(plan)
    names = _keep_starts(plan, lambda task, _: task.is_manual and task.id in ahead)
    return names and f"manually scheduled tasks {names} ignore their links there, and not here"


def _constraints(plan: Plan) -> str:
    ahead = _ahead_of_their_links(plan)

    def is_on_its_date(task: Task, _: float) -> bool:
        return task.id in ahead and any(
            kind != "deadline" and own and abs(own - moment) < timedelta(1)
            for kind, moment in task.limits
            for own in [task.recorded.start if "start" in kind else task.recorded.finish]
        )

    names = _keep_starts(plan, is_on_its_date)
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


_SUSPECTS = (
    _work_in_the_past,
    _expected_finishes,
    _levelling,
    _manual_tasks,
    _constraints,
    _holidays,
)
