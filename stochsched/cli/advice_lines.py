"""What to start now, and what lookahead makes of the other choices, in plain words."""

from collections.abc import Iterator

from stochsched.execution.advising import Advice
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.report.decisions import with_way
from stochsched.report.wording import (
    counted,
    day,
    obstacles,
    series,
    span,
    title_of,
)

_MOST_WAITING = 30


def alternative_lines(project: Project, advice: Advice) -> Iterator[str]:
    if not advice.alternatives:
        yield "Lookahead found no other choice to weigh now."
        return
    advised, *others = advice.alternatives
    yield (
        "Lookahead keeps the policy's choice."
        if advised.by_policy
        else "Lookahead departs from the policy. The forecast below is that of the policy alone."
    )
    yield f"What other choices add to the mean, in {project.time_unit} (95% confidence intervals):"
    for one in others:
        titles = series([title_of(project, id) for id in one.start_now], most=30)
        low, high = one.cost_ci
        yield (
            f"  {one.cost:+7.2f}  ({low:+.2f} to {high:+.2f})  "
            f"start {titles if one.start_now else 'nothing'}"
            + (", as the policy would" if one.by_policy else "")
        )


def advice_lines(project: Project, advice: Advice) -> Iterator[str]:
    def at(time: float) -> str:
        date = date_of(project, time, morning=True)
        return f"{span(project, round(time, 5))} from the start" + (
            f", {day(date)}" if date else ""
        )

    yield f"Now: {at(advice.now)}."
    if advice.running:
        yield f"Running: {series([title_of(project, id) for id in advice.running], most=30)}."
    if advice.start_now:
        yield "Start now:"
        yield from (f"  {with_way(project, id)}" for id in advice.start_now)
    else:
        yield "Start nothing now." if advice.waiting or advice.running else "Everything is done."
    if advice.next_time is not None:
        yield f"Unless a job finishes first, ask again at {at(advice.next_time)}."
    if advice.waiting:
        yield "Waiting:"
    for id, found in list(advice.waiting.items())[:_MOST_WAITING]:
        yield f"  {title_of(project, id)} waits for {obstacles(project, found)}."
    if (more := len(advice.waiting) - _MOST_WAITING) > 0:
        yield f"  {counted(more, 'later job')} too, which --json lists."
