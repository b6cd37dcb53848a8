"""The costs of a project under way: what is past counts as spent."""

from collections.abc import Sequence
from dataclasses import replace

from stochsched.instances.actuals import State
from stochsched.instances.calendars.moments import days_per_unit, time_spent
from stochsched.instances.costs import Costs, Event, Span
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.risks import RiskEvent


def costs_left(
    project: Project, state: State, risks: Sequence[RiskEvent], open_risks: Sequence[RiskEvent]
) -> Costs:
    """No actual costs are reported. So a finished job has cost its mean, and its rate for the time
    that it took; and a risk whose tasks are all done, its mean cost times its chance by now.
    """
    assert project.costs
    costs, spent, jobs = project.costs, project.costs.spent, {}
    for id, cost in costs.jobs.items():
        if (job := project.index[id]) in state.starts:
            time = time_spent(project, job, state.starts[job], state.finishes.get(job, state.now))
            spent += cost.per_day * time * days_per_unit(project)
        if job in state.finishes:
            spent += cost.mean
        else:
            jobs[id] = cost
    still_open = {risk.name for risk in open_risks}
    spent += sum(r.probability * r.cost.mean for r in risks if r.cost and r.name not in still_open)
    spans = [_span_left(project, state, span) for span in costs.spans]
    return replace(costs, jobs=jobs, spent=spent, spans=tuple(spans))


def _span_left(project: Project, state: State, span: Span) -> Span:
    def time_of(event: Event) -> float | None:
        return (state.starts if event.is_start else state.finishes).get(project.index[event.job])

    def known(events: Sequence[Event], time: float | None) -> list[float]:
        return [at for at in (*map(time_of, events), time) if at is not None]

    first, last = (tuple(e for e in events if time_of(e) is None) for events in span[2:4])
    since, until = (
        min(known(span.first, span.since), default=None),
        max(known(span.last, span.until), default=None),
    )
    return Span(span.name, span.per_day, first, last, since, until)
