"""The work that remains with its links as they were typed, for what must not lose them.

What is past is no longer a row. Like a date, it leaves a link from the project's start.
"""

import math
from collections.abc import Iterator

from stochsched.formats.plans.early_starts import NOISE, ORIGIN, Delay, Event, time_of
from stochsched.formats.plans.links import Execution
from stochsched.formats.plans.plan import Link
from stochsched.instances.calendars.working_hours import ELAPSED
from stochsched.instances.recorded import TypedLink, TypedPlan, TypedRow


def typed_plan(execution: Execution) -> TypedPlan | None:
    """None if the project's own precedences and lags say it all."""
    tasks, kept = execution.plan.tasks, _rows_that_remain(execution)
    rows = [
        TypedRow(task.id, "" if number in execution.node_of else task.name, parent)
        for number in kept
        for task in [tasks[number]]
        for parent in ["" if task.parent is None else tasks[task.parent].id]
    ]
    links = [link for number in kept for link in _links_to(execution, number, kept)]
    is_plain = len(rows) == len(execution.node_of) and not any(k.needs_foresight for k in links)
    return None if is_plain else TypedPlan(tuple(rows), tuple(dict.fromkeys(links)))


def _rows_that_remain(execution: Execution) -> dict[int, None]:
    tasks = execution.plan.tasks
    kept = {*execution.node_of, *(n for n, waits in execution.passed_on.items() if waits)}
    kept |= {number for number, task in enumerate(tasks) if task.is_inactive}
    for number in list(kept):
        while (parent := tasks[number].parent) is not None and parent not in kept:
            kept.add(number := parent)
    return dict.fromkeys(sorted(kept))


def _links_to(execution: Execution, number: int, kept: dict[int, None]) -> Iterator[TypedLink]:
    tasks, timing = execution.plan.tasks, execution.timing
    task = tasks[number]
    dates = {"S": timing.at(task.release), "F": timing.at(task.not_done_before or 0.0)}
    for link in execution.incoming[number]:
        before, anchor = tasks[link.before], execution.anchor_of(link)
        if link.before in kept and (before.is_inactive or anchor.keys() != {Event(ORIGIN)}):
            lags = _lag_and_share(execution, link)
            yield TypedLink(before.id, task.id, link.type, *lags, link.calendar)
            continue
        dates[link.type[1]] = max(dates[link.type[1]], time_of(execution.moment_of(link)))
        if execution.passed_on.get(link.before):
            yield TypedLink(before.id, task.id, "F" + link.type[1])
    for end, time in dates.items():
        is_job = end == "S" and number in execution.node_of
        own = timing.of_task(task) if is_job else timing.hours(ELAPSED)
        for delay in execution.network.as_wait(Event(ORIGIN), Delay(time, math.nan), own).values():
            if time > NOISE and delay.hours:
                calendar = timing.own_calendar(delay.hours)
                yield TypedLink("", task.id, "S" + end, delay.amount, 0.0, calendar)


def _lag_and_share(execution: Execution, link: Link) -> tuple[float, float]:
    """Only the share of a job that has yet to begin can still vary in full."""
    if link.before in execution.node_of and not execution.plan.tasks[link.before].spent:
        return link.lag, link.share
    return execution.lag_of(link), 0.0
