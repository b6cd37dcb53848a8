"""What resources do to the plan: its finish with nominal durations, and waits as links."""

from dataclasses import replace

from stochsched.analysis.evaluating import violation_of
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError, UnsupportedError
from stochsched.instances.job import Job, Lag
from stochsched.instances.project import Project
from stochsched.phrases import phrase
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule


def planned_finish(project: Project, policy: Policy) -> float:
    """The policy's makespan if every job takes its nominal duration."""
    return float(policy.simulate(project).completions.max(initial=0.0))


def with_waits_as_links(project: Project, policy: Policy) -> Project:
    """The project whose early dates are those of a feasible `es` or `pos` policy."""
    if not isinstance(policy, EarliestStartPolicy):
        raise UnsupportedError(
            "only the waits of an es policy can become links, and this one is "
            f"{policy.policy_class}. " + phrase("Solve with {policy} es.")
        )
    if cause := violation_of(project, policy, StoppingRule(PROOF_SECONDS)):
        raise InputError(f"the policy is not feasible: {cause}")
    after = {job.id: list(job.after) for job in project.jobs}
    for wait in policy.waits:
        after[wait.job] += wait.for_any
    jobs = [replace(job, after=tuple(after[job.id])) for job in project.jobs]
    lags, start = [*project.lags, *policy.rules.lags], "policy start"
    while start in after:
        start += "_"
    if release := policy.rules.release:
        jobs.append(Job(start, 0))
        lags += [Lag(start, id, time) for id, time in release.items()]
    calendars = project.calendars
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
