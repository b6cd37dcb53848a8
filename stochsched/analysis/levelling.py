"""What resources do to the plan: its finish with nominal durations, and waits as links."""

from dataclasses import replace

import numpy as np

from stochsched.analysis.evaluating import violation_of
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError, UnsupportedError
from stochsched.evaluation.stream import Fresh, Measured, Stream
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.job import Job, Lag
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import sample
from stochsched.objectives.measures import MAKESPAN
from stochsched.phrases import phrase
from stochsched.policies.chaining.conversions import chained, list_by_starts
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule

_GUIDE, _COMPARED = 64, 500


def planned_finish(project: Project, policy: Policy) -> float:
    """The policy's makespan if every job takes its nominal duration."""
    return float(policy.simulate(project).completions.max(initial=0.0))


def levelled(project: Project, policy: Policy) -> tuple[Project, tuple[str, ...]]:
    """The project whose early dates follow a policy of any class, and a warning of what is lost."""
    project = policy.project_of(project)
    fixed, lost = as_fixed_waits(project, policy)
    undated = phrase(
        "The project has no start date, so the planned starts are written as lags from an added "
        "task. To get dates, give {start}."
    )
    warnings = (undated,) if policy.starts and not date_of(project, 0.0) else ()
    return with_waits_as_links(project, fixed), (*warnings, *lost)


def as_fixed_waits(project: Project, policy: Policy) -> tuple[Policy, tuple[str, ...]]:
    """An `es` or `pos` policy that follows this one, and a warning of what is lost."""
    if cause := violation_of(project, policy, StoppingRule(PROOF_SECONDS)):
        raise InputError(f"the policy is not feasible: {cause}")
    if isinstance(policy, EarliestStartPolicy):
        return policy, ()
    if project.has_maximum_lags:
        raise UnsupportedError(
            f"links in place of a {policy.policy_class} policy could break a maximum lag. "
            + phrase("Solve with {policy} pos.")
        )
    policy, guide = policy.base_policy, sample(project, _GUIDE)
    order = list_by_starts(project, policy, guide.durations)
    fixed = chained(project, order, guide).with_starts(policy.starts)
    own, other = Measured(MAKESPAN), Measured(MAKESPAN, (project, fixed))
    count = Stream(project, policy, Fresh(_COMPARED)).run([own, other])
    loss, unit = float(np.mean(other.values - own.values)), project.time_unit
    effect = f"{abs(loss):.3g} {unit} {'later' if loss > 0 else 'sooner'}" if loss else "as soon"
    warning = phrase(
        "A {} policy cannot be written as links. These follow its order, and finish {} on "
        "average ({} scenarios). {policy} es searches for the best links.",
        policy.policy_class,
        effect,
        f"{count:,}",
    )
    return fixed, (warning,)


def with_waits_as_links(project: Project, policy: Policy) -> Project:
    """For a feasible `es` or `pos` policy. Planned starts become dates, if the project has any."""
    after = {job.id: list(job.after) for job in project.jobs}
    for wait in policy.rules.waits:
        after[wait.job] += wait.for_any
    jobs = [replace(job, after=tuple(after[job.id])) for job in project.jobs]
    lags, start = [*project.lags, *policy.rules.lags], "policy start"
    while start in after:
        start += "_"
    calendars, release = project.calendars, policy.rules.release
    if policy.starts and date_of(project, 0.0) and not project.has_maximum_lags:
        calendars = calendars or Calendars()
        timeline = replace(project, calendars=calendars).timeline
        dates = {id: timeline.moment(time, morning=True) for id, time in release.items() if time}
        later = {id: max(day, calendars.release.get(id, day)) for id, day in dates.items()}
        calendars = replace(calendars, release={**calendars.release, **later})
    elif release:
        jobs.append(Job(start, 0))
        lags += [Lag(start, id, time) for id, time in release.items()]
    if calendars and calendars.capacities:
        # A planner's tool holds no task back for a resource's arrival, but it keeps a date.
        timeline, starts = project.timeline, policy.simulate(project).starts[:, 0]
        dates = {
            job.id: timeline.moment(float(time), morning=True)
            for job, time in zip(project.jobs, starts, strict=True)
            if not calendars.capacities.keys().isdisjoint(job.demands)
        }
        calendars = replace(calendars, release={**calendars.release, **dates})
    recorded = project.recorded and replace(project.recorded, finish=None, difference="")
    return replace(
        project, jobs=tuple(jobs), lags=tuple(lags), calendars=calendars, recorded=recorded
    )
