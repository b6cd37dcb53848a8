"""Nobody reports milestones, so which of them are past is worked out from the other jobs."""

from collections import deque

import numpy as np

from stochsched.instances.actuals import State
from stochsched.instances.calendars.moments import time_spent
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.conditioning import Evidence
from stochsched.instances.uncertainty.risk_effects import supports
from stochsched.policies.policy import Policy
from stochsched.simulation.holds import Hold, end_of_hold, first_chance, holds_by_job


def pass_milestones(project: Project, policy: Policy | None, state: State) -> list[Evidence]:
    """Add them to the state. Return what that shows of those which a risk could have delayed.

    A job that takes no time has happened once nothing held it back. One that is due just now is
    left for the policy to start in its turn. One that a risk may delay, or that only the policy
    holds back, has happened only if work has gone past it, or if its longest delay is over.
    """
    holds = holds_by_job(project, policy.holds(project).holds if policy else ())
    milestones = deque(
        job for job in project.order() if job not in state.starts and project.jobs[job].is_milestone
    )
    latest = _latest_finishes(project, state, list(milestones))
    longest_delays = supports(project)[:, 1] if milestones and project.risks else np.zeros(0)
    overtaken = _awaited_by_started_jobs(holds, state, set(milestones))
    held_by: dict[int, list[int]] = {}
    for job in milestones:
        for other in {other for hold in holds[job] for other in hold.for_any}:
            held_by.setdefault(other, []).append(job)
    evidence = []
    while milestones:
        job = milestones.popleft()
        time, is_sure = _ready(project, job, holds[job], state), project.jobs[job].takes_no_time
        is_past = is_sure and (time < state.now or (job in overtaken and time <= state.now))
        if job in latest and not (is_past and time <= latest[job]):
            links = [hold for hold in holds[job] if not hold.by_policy]
            if is_past := (earliest := _ready(project, job, links, state)) <= state.now:
                time = max(earliest, min(time, latest[job]))
        elif not is_sure and time < state.now:
            is_past = is_sure = time_spent(project, job, time, state.now) >= longest_delays[job]
        if job not in state.starts and is_past:
            state.starts[job] = state.finishes[job] = time
            milestones.extend(held_by.get(job, ()))
            if not is_sure:
                longest = max(0.0, time_spent(project, job, earliest, latest[job]))
                evidence.append(Evidence.finished(job, longest)._replace(low=-1.0))
    return evidence


def _ready(project: Project, job: int, holds: list[Hold], state: State) -> float:
    """When the job could start, by what has happened. Infinite if that is not known yet."""
    ends = (end_of_hold(project, hold, state) for hold in holds)
    return first_chance(project, job, max(ends, default=0.0))


def _latest_finishes(project: Project, state: State, milestones: list[int]) -> dict[int, float]:
    """For each milestone that work has gone past, the first start that shows it."""
    latest, waiting = dict(state.starts), set(milestones)
    for job in (*state.starts, *reversed(milestones)):
        for arc in project.arcs[job] if job in latest else ():
            if arc.before in waiting and (
                project.jobs[arc.before].takes_no_time or not arc.from_start
            ):
                latest[arc.before] = min(latest[job], latest.get(arc.before, latest[job]))
    return {job: latest[job] for job in milestones if job in latest}


def _awaited_by_started_jobs(holds: list[list[Hold]], state: State, unseen: set[int]) -> set[int]:
    awaited, later = set(), list(state.starts)
    for job in later:
        found = unseen.intersection(other for hold in holds[job] for other in hold.for_any)
        unseen -= found
        awaited |= found
        later.extend(found)
    return awaited
