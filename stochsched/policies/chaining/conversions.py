"""Carrying a policy over to another class."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.policies.chaining.unit_chains import chain_list
from stochsched.policies.feasibility.list_waits import conditions_of_list
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.simulation.capacities import at_least_capacities
from stochsched.simulation.conditions import Condition
from stochsched.simulation.fast_paths.linear_order import new_list_times, simulate_list
from stochsched.simulation.fast_paths.network import Arcs, arcs_of, released
from stochsched.stopping import OutOfTime, StoppingRule

# About 40 ms, and as many waits as the searches handle with ease.
_WORK_FOR_WAITS, _HANDY_WAITS = 20_000_000, 5000
# The shares of the scenarios in which a further precedence may delay a job, from try to try.
_DELAYED = (0.0, 0.01, 0.03, 0.1, 0.25)
_MOST_SCENARIOS = 256

# The classes in which a policy of each class has a counterpart that is no worse in any scenario.
WIDER_CLASSES = {
    "job-based": ("linear", "preselective", "resource-based"),
    "es": ("pos", "linear", "preselective", "resource-based"),
    "linear": ("preselective",),
}


def undated(project: Project) -> Project:
    """On one calendar, and with the forbidden sets that a waiting policy must resolve."""
    if not project.has_calendars:
        return project

    def plain() -> Project:
        lags = tuple(replace(lag, calendar=None) for lag in project.lags)
        return replace(at_least_capacities(project), lags=lags, calendars=None)

    return project.memo.get("undated", plain)


def undated_arcs(project: Project) -> Arcs:
    """The arcs of `undated`, with the release dates as times of that one calendar."""
    dates = project.timeline.release if project.has_calendars else {}
    times = {job: project.timeline.worked(real) for job, real in dates.items()}
    return released(arcs_of(undated(project)), times)


def without_loss(
    project: Project, policy: Policy, policy_class: str, stopping: StoppingRule | None = None
) -> Policy | None:
    """A policy of that class that is no worse in any scenario, or None if none is known.

    Writing out the waits of a list raises `OutOfTime` if the rule stops it.
    """
    if policy.policy_class == policy_class:
        return policy
    if policy_class not in WIDER_CLASSES.get(policy.policy_class, ()):
        return None
    if isinstance(policy, WaitingPolicy):
        if policy_class == "resource-based":
            return ResourceBasedPolicy(project.ids, policy.waits)
        return WAITING_CLASSES[policy_class](policy.waits)
    assert isinstance(policy, JobBasedPolicy)
    if policy_class == "resource-based":
        return ResourceBasedPolicy(policy.order, starts_after=list(pairwise(policy.order)))
    if project.has_maximum_lags or (project.calendars and project.calendars.capacities):
        return None
    order = [project.index[id] for id in policy.order]
    linear = LinearPolicy.from_list(project, order, conditions_of_list(project, order, stopping))
    return without_loss(project, linear, policy_class)


def following_list(
    project: Project,
    order: Sequence[int],
    sample: Scenarios,
    policy_class: str = "linear",
    stopping: StoppingRule | None = None,
) -> WaitingPolicy:
    """The linear policy of a list or, if that has very many waits, one with fewer that is like it.

    Jobs that the list keeps apart in the sample then get a precedence, which delays nothing there
    and leaves few forbidden sets. If they are still too many, nearly all scenarios must do.
    Raises `OutOfTime` if the rule stops it.
    """
    kind, order, stopping = WAITING_CLASSES[policy_class], list(order), stopping or StoppingRule()
    plain = undated(project)
    with suppress(OutOfTime):
        conditions = conditions_of_list(plain, order, stopping, _WORK_FOR_WAITS, _HANDY_WAITS)
        linear = LinearPolicy.from_list(project, order, conditions)
        return linear if kind is LinearPolicy else kind(linear.waits)
    stopping.check()
    overlaps = _overlaps(project, order, sample.durations[:, :_MOST_SCENARIOS])
    if overlaps is None:
        return chained(project, order, sample, policy_class)
    for share in _DELAYED:
        with suppress(OutOfTime):
            conditions = _keeping_apart(
                plain, order, overlaps <= share, stopping, 2 * _WORK_FOR_WAITS, _HANDY_WAITS
            )
            return kind.from_conditions(project, conditions)
        stopping.check()
    return chained(project, order, sample, policy_class)


def waits_on_sample(
    project: Project, order: list[int], sample: Scenarios, stopping: StoppingRule, *limits: float
) -> list[Condition]:
    """Fewer conditions than the list's own, which are no slower in any scenario of the sample.

    The `limits` are those of `conditions_of_list`. Raises `OutOfTime` past one.
    """
    if (overlaps := _overlaps(project, order, sample.durations)) is None:
        raise OutOfTime
    return _keeping_apart(project, order, overlaps == 0, stopping, *limits)


def _keeping_apart(
    project: Project,
    order: list[int],
    apart: np.ndarray,
    stopping: StoppingRule | None,
    *limits: float,
) -> list[Condition]:
    """The list's conditions, once each job j also follows every i for which `apart[j, i]`."""
    indirect = apart.astype(np.float32) @ apart.astype(np.float32) > 0
    arcs = [np.flatnonzero(row).tolist() for row in apart & ~indirect]
    jobs = [
        replace(job, after=tuple(dict.fromkeys((*job.after, *(project.ids[i] for i in own)))))
        for job, own in zip(project.jobs, arcs, strict=True)
    ]
    conditions = conditions_of_list(replace(project, jobs=tuple(jobs)), order, stopping, *limits)
    for job, own in enumerate(arcs):
        conditions += [Condition(job, (i,)) for i in own if i not in project.predecessors[job]]
    return conditions


def _overlaps(project: Project, order: list[int], durations: np.ndarray) -> np.ndarray | None:
    """For job j and an earlier rival i, the share of the scenarios in which j starts before i ends.

    It is 1 for other pairs. None if the list takes too long to simulate.
    """
    lanes, jobs = padded(durations, np.float32), len(order)
    times = new_list_times(undated(project), lanes)
    times.conflicts.state["work"] = 10 * _WORK_FOR_WAITS
    if simulate_list(times, undated_arcs(project), np.array(order, dtype=np.int32), 0) < jobs:
        return None
    ends, place = times.completions[:, : durations.shape[1]], np.argsort(order)
    lengths = lanes[:, : durations.shape[1]]
    shares = np.array([(ends + lengths[job] > ends[job]).mean(axis=1) for job in range(jobs)])
    uses = undated(project).resources.demands > 0
    return np.where((place < place[:, None]) & (uses @ uses.T), shares, 1.0)


def list_by_starts(project: Project, policy: Policy, durations: np.ndarray) -> list[int]:
    """The jobs by their mean start in these jobs × scenarios durations, within the precedences."""
    starts, completions, _ = policy.runner(project)(durations)
    return list_of_schedule(project, starts.mean(axis=1), completions.mean(axis=1))


def list_of(project: Project, policy: Policy, durations: np.ndarray) -> list[int]:
    """A linear policy's own list, if it has one, and else the jobs by their mean start."""
    if isinstance(policy, LinearPolicy) and policy.order is not None:
        return [project.index[id] for id in policy.order]
    return list_by_starts(project, policy, durations)


def list_of_schedule(project: Project, starts: np.ndarray, completions: np.ndarray) -> list[int]:
    return project.order(np.lexsort((completions, starts)).argsort())


def chained(
    project: Project, order: Sequence[int], guide: Scenarios | np.ndarray, policy_class: str = "es"
) -> WaitingPolicy:
    """A waiting policy that follows a list. It promises nothing beyond the guide's durations."""
    conditions = chain_list(project, order, guide)
    return WAITING_CLASSES[policy_class].from_conditions(project, conditions)


def checking_resources(project: Project, policy: Policy) -> ResourceBasedPolicy:
    """With the same intentions but for its lags, and feasible whatever the jobs need."""
    rules, order = policy.rules, list_by_starts(project, policy, project.means[:, None])
    return ResourceBasedPolicy(
        [project.ids[job] for job in order],
        [wait for wait in rules.waits if len(wait.for_any) == 1],
        modes=policy.modes,
        starts=rules.release,
    )
