"""Fitting a new policy to a project under way, in which the running jobs cannot be put off."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from stochsched.instances.graphs import topological_order
from stochsched.instances.job import Lag
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.policies.chaining.unit_chains import chain_list
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.feasibility.list_waits import conditions_of_list
from stochsched.policies.linear import LinearPolicy, last_jobs_waiting
from stochsched.policies.policy import Policy
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.capacities import at_least_capacities
from stochsched.simulation.conditions import mentioned_before, start_order
from stochsched.stopping import OutOfTime, StoppingRule

_REPAIR_SECONDS = 0.5


def with_running_jobs_first(rest: Remainder) -> Project:
    """The remainder, with lags that start the running jobs before all others.

    An algorithm that takes no lags solves the remainder as it is. That is a relaxation: its bound
    holds, and `starting_running_jobs` repairs its policy.
    """
    project = rest.project
    if not rest.running:
        return project
    first = [
        job.id
        for job in project.jobs
        if job.id in rest.unstarted and rest.unstarted.isdisjoint(job.after)
    ]
    pairs = [*pairwise(rest.running), *((rest.running[-1], id) for id in first)]
    return replace(project, lags=(*project.lags, *(Lag(*pair) for pair in pairs)))


def starting_running_jobs(found: Policy, rest: Remainder) -> Policy:
    """The policy, changed if need be so that it starts the running jobs at once."""
    base = found.base_policy
    kept = base.restricted(rest)
    if isinstance(kept, WaitingPolicy) and any(w.job in rest.running for w in base.rules.waits):
        kept = _resolved_again(rest, kept)
    return found.with_base(kept).restricted(rest)


def _resolved_again(rest: Remainder, policy: WaitingPolicy) -> WaitingPolicy:
    """Let other jobs wait in the forbidden sets in which a running job was to wait."""
    project = at_least_capacities(rest.project)
    conditions, means = policy.conditions(project), project.means[:, None]
    planned = policy.runner(project)(means).starts[:, 0]
    running = [project.index[id] for id in (rest.elapsed, *rest.running)]
    planned[running] = -1
    order = topological_order(mentioned_before(project, conditions), planned)
    if len(order) < len(project.jobs):
        order = list(dict.fromkeys([*running, *start_order(project, conditions)]))
    added = None
    with suppress(OutOfTime):
        stopping = StoppingRule(_REPAIR_SECONDS)
        if isinstance(policy, LinearPolicy) and policy.order is not None:
            order = [project.index[id] for id in policy.order]
            return policy.from_list(project, order, conditions_of_list(project, order, stopping))
        if not isinstance(policy, EarliestStartPolicy):
            added = last_jobs_waiting(project, order, conditions, stopping)
    if added is None:
        conditions, added = [], chain_list(project, order, project.means)
    repaired = policy.from_conditions(project, conditions + added)
    return repaired if isinstance(policy, LinearPolicy) else replace(policy, waits=repaired.waits)


def for_the_whole(rest: Remainder, policy: Policy) -> Policy:
    """The policy with the whole project's jobs, so that it can be saved."""
    whole, starts = rest.whole, rest.state.starts
    base: Any = policy.base_policy
    if (order := base.rules.order) is not None:
        begun = sorted((job for job in whole.order() if job in starts), key=starts.__getitem__)
        past = [whole.ids[job] for job in begun]
        base = replace(base, order=past + [id for id in order if id in rest.unstarted])
    return policy.with_base(base).stamped(whole)
