"""A project under way: from what has happened to what is left, and the policy for that.

What has happened need not be what the policy said. `continuation` is the one way in: it checks the
actuals, passes the milestones, makes a project of the remainder and restricts the policy to it.
"""

from collections import deque
from dataclasses import replace
from typing import Any

from stochsched.errors import UnsupportedError
from stochsched.execution.remainder import Remainder, remainder_of
from stochsched.execution.revealed_risks import as_revealed, as_told
from stochsched.instances.actuals import Actuals, State, state_of
from stochsched.instances.job import Lag
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.chaining.conversions import list_by_starts
from stochsched.policies.dynamic import DynamicPolicy
from stochsched.policies.lookahead.lookahead_policy import LookaheadPolicy
from stochsched.policies.markov.markov_policy import MarkovPolicy
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.conditions import start_order
from stochsched.simulation.holds import Hold, holds_by_job
from stochsched.stopping import OutOfTime, StoppingRule

_PROOF_SECONDS = 5.0


def check_no_scenarios(*samples: object) -> None:
    if any(isinstance(sample, Scenarios) for sample in samples):
        raise UnsupportedError(
            "given scenarios cannot allow for progress, which needs the laws. "
            "Give --scenario-file or --progress, not both."
        )


def what_is_left(project: Project, actuals: Actuals, policy: Policy | None = None) -> Remainder:
    """The remainder, once the milestones that nobody reported have been passed."""
    project = as_told(project, actuals)
    state = state_of(project, actuals)
    project = as_revealed(project, actuals, state)
    _pass_milestones(project, policy, state)
    return remainder_of(project, state)


def continuation(project: Project, policy: Policy, actuals: Actuals) -> tuple[Remainder, Policy]:
    """The remainder, and the policy for it."""
    policy.check_belongs_to(project)
    if isinstance(policy, LookaheadPolicy):
        rest, base = continuation(project, policy.base, actuals)
        return rest, replace(policy, base=base, made_for=None, _running=rest.running)
    rest = what_is_left(project, actuals, policy)
    if isinstance(policy, MarkovPolicy):
        means = {id: mean for id, mean in policy.means.items() if id in rest.project.index}
        return rest, replace(policy, means=means, made_for=None, _running=rest.running)
    if isinstance(policy, DynamicPolicy):
        return rest, policy._under_way(project, rest.state, rest.elapsed)
    if isinstance(policy, PartialOrderSchedule) and policy.lags:
        policy = _with_past_lags(project, policy, rest.state)
    kept = restricted(policy, rest)
    if (
        isinstance(policy, WaitingPolicy)
        and _departs(project, policy, rest.state)
        and not _is_safe(rest.project, kept)
    ):
        return _checking_resources(rest, kept)
    return rest, kept


def restricted(policy: Any, rest: Remainder) -> Policy:
    """The same rules for the unstarted jobs. The running ones come first, and wait for nothing."""
    unstarted, unfinished = rest.unstarted, rest.unstarted.union(rest.running)
    changes: dict[str, Any] = {"made_for": None}
    if getattr(policy, "order", None) is not None:
        later = (id for id in policy.order if id in unstarted)
        changes["order"] = (rest.elapsed, *rest.running, *later)
    if hasattr(policy, "waits"):
        changes["waits"] = [
            wait
            for wait in policy.waits
            if wait.job in unstarted and unfinished.issuperset(wait.for_any)
        ]
    if hasattr(policy, "starts_after"):
        changes["starts_after"] = list(filter(unstarted.issuperset, policy.starts_after))
    if hasattr(policy, "release"):
        changes["release"] = {
            id: time
            for id, time in policy.release.items()
            if id in unstarted and not rest.state.has_come(time)
        }
    if hasattr(policy, "lags"):
        changes["lags"] = [
            lag for lag in policy.lags if lag.after in unstarted and _is_ahead(lag, rest)
        ]
    return replace(policy, **changes)


def _is_ahead(lag: Lag, rest: Remainder) -> bool:
    """Whether the event that the lag counts from is yet to come."""
    return lag.before in rest.unstarted or (lag.anchor == "finish" and lag.before in rest.running)


def _with_past_lags(project: Project, policy: PartialOrderSchedule, state: State) -> Policy:
    """A lag from what has happened becomes a release time."""
    release = dict(policy.release)
    for lag in policy.lags:
        hold = Hold((project.index[lag.before],), lag.minimum, lag.anchor == "start")
        if (time := _end(project, hold, state)) is not None:
            release[lag.after] = max(time, release.get(lag.after, 0.0))
    return replace(policy, release=release)


def _pass_milestones(project: Project, policy: Policy | None, state: State) -> None:
    """A job that takes no time has happened once nothing held it back.

    One that is due just now is left for the policy to start in its turn, unless work went past it.
    """
    holds = holds_by_job(project, policy.holds(project).holds if policy else ())
    milestones = deque(
        job
        for job in project.order()
        if job not in state.starts and project.jobs[job].takes_no_time
    )
    unseen, overtaken, later = set(milestones), set(), list(state.starts)
    for job in later:
        found = unseen.intersection(other for hold in holds[job] for other in hold.for_any)
        unseen -= found
        overtaken |= found
        later.extend(found)
    held_by: dict[int, list[int]] = {}
    for job in milestones:
        for other in {other for hold in holds[job] for other in hold.for_any}:
            held_by.setdefault(other, []).append(job)
    while milestones:
        job = milestones.popleft()
        ends = [end for hold in holds[job] if (end := _end(project, hold, state)) is not None]
        time = max(ends, default=0.0)
        is_past = time < state.now or (job in overtaken and time == state.now)
        if job not in state.starts and len(ends) == len(holds[job]) and is_past:
            state.starts[job] = state.finishes[job] = time
            milestones.extend(held_by.get(job, ()))


def _end(project: Project, hold: Hold, state: State) -> float | None:
    times = state.starts if hold.from_start else state.finishes
    known = [times[job] for job in hold.for_any if job in times] if hold.for_any else [0.0]
    if known and hold.hours:
        timeline = project.timeline
        return timeline.time(hold.hours.add(timeline.real(min(known)), hold.delay))
    return min(known) + hold.delay if known else None


def _departs(project: Project, policy: WaitingPolicy, state: State) -> bool:
    """Whether no durations could have led the policy to this state."""
    unfinished = set(range(len(project.jobs))).difference(state.finishes)
    return not set(state.starts) <= set(
        start_order(project, policy.conditions(project), unfinished)
    )


def _is_safe(project: Project, policy: Policy) -> bool:
    try:
        return policy.violation(project, StoppingRule(_PROOF_SECONDS)) is None
    except OutOfTime:
        return False


def _checking_resources(rest: Remainder, policy: Any) -> tuple[Remainder, Policy]:
    """A resource-based policy with the same intentions, which no departure can make unsafe."""
    project = rest.project
    order = [project.ids[job] for job in list_by_starts(project, policy, project.means[:, None])]
    checking = ResourceBasedPolicy(order, [w for w in policy.waits if len(w.for_any) == 1])
    releases = (Lag(rest.elapsed, id, time) for id, time in getattr(policy, "release", {}).items())
    warning = (
        "The work has departed from the policy, whose waits no longer keep the resources within "
        "their limits. So jobs start in its order, as they fit. solve --progress makes a new one."
    )
    project = replace(project, lags=(*project.lags, *releases, *getattr(policy, "lags", ())))
    rest = replace(rest, project=project, warnings=(*rest.warnings, warning))
    return rest, restricted(checking, rest)
