"""Last month's policy, fitted to this month's project."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stochsched.analysis.evaluating import violation_of
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError, PolicyError, UnsupportedError, listed
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import sample
from stochsched.policies.chaining.conversions import chained, following_list, list_by_starts
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.rules import Rules, Wait
from stochsched.policies.stamps import as_stamp
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.stopping import StoppingRule

_GUIDE, _MOST_NAMED = 64, 10


class CarriedPolicy(NamedTuple):
    """What `carry_over` made.

    Attributes
    ----------
    policy
        For the update.
    added, dropped
        The ids of the tasks that the old policy did not know, and of those that have since gone.
    note
        The same for a reader.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("pour", 2), ss.Job("roof", 3)])
    >>> ss.carry_over(ss.JobBasedPolicy(["dig", "pour"]), project).dropped
    ('dig',)
    """

    policy: Policy
    added: tuple[str, ...]
    dropped: tuple[str, ...]
    note: str


def carry_over(policy: Policy, project: Project) -> CarriedPolicy:
    """Fit a policy to an update of its project, in which tasks or links have changed.

    It keeps its class, its modes and its order. A new task is placed by its latest start.

    Parameters
    ----------
    policy
        Of a class with fixed rules.
    project
        The update.

    Returns
    -------
    CarriedPolicy
        A feasible policy for the update, with what was added and dropped.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("pour", 2), ss.Job("pipes", 1), ss.Job("roof", 3, after="pipes")]
    >>> carried = ss.carry_over(ss.JobBasedPolicy(["dig", "pour", "roof"]), ss.Project(jobs))
    >>> carried.policy.order, carried.added
    (('pipes', 'pour', 'roof'), ('pipes',))
    """
    if not (isinstance(policy, Policy) and isinstance(project, Project)):
        raise InputError("carry_over takes a Policy and a Project. Use load_policy() and read().")
    base = policy.base_policy
    if not base.has_fixed_rules:
        raise UnsupportedError(f"a {base.policy_class} policy cannot be carried over. Solve again.")
    ids = _ids_now(policy, project)
    known, rules, modes = set(ids.values()), _renamed(base.rules, ids), _modes(policy, project, ids)
    fixed, cause = project.in_modes(modes), None
    for candidate in () if (cause := fixed.overdemand()) else _candidates(base, rules, fixed):
        if not (cause := violation_of(fixed, candidate, StoppingRule(PROOF_SECONDS))):
            break
    if cause:
        raise PolicyError(f"the policy cannot be carried over: {cause} Solve again.")
    carried = policy.with_base(candidate) if policy is not base else candidate
    carried = carried.with_modes(modes).with_starts({}).stamped(project)
    is_whole = _knows_all(policy)
    added = tuple(id for id in project.ids if is_whole and id not in known and project.is_task(id))
    dropped = tuple(id for id in ids.values() if id not in project.index)
    return CarriedPolicy(
        carried,
        added,
        dropped,
        _note(rules, carried, project, added, dropped) + _on_modes(policy, modes, project, ids),
    )


def is_for_earlier_update(policy: Policy, project: Project) -> bool:
    """Whether it was made for another state of a planner's project, rather than another project."""
    if policy.made_for is None or project.time_unit == "periods":
        return False
    if as_stamp(policy.made_for).fits(project, policy.modes):
        return False
    ids, past = _ids_now(policy, project), project.recorded.left_out if project.recorded else {}
    kept = sum(id in project.index or id in past for id in ids.values())
    return 2 * kept > max(len(ids), len(project.jobs) if _knows_all(policy) else 0)


def _knows_all(policy: Policy) -> bool:
    return bool(policy.base_policy.rules.order or as_stamp(policy.made_for).tasks)


def _ids_now(policy: Policy, project: Project) -> dict[str, str]:
    """For each id that the policy knows, the one that the task has in this project."""
    rules, stamp = policy.base_policy.rules, as_stamp(policy.made_for)
    named = (id for wait in rules.waits for id in (wait.job, *wait.for_any))
    ids = {id: id for id in (*(rules.order or stamp.tasks), *named, *policy.modes)}
    if by_uid := {
        uid: id for id, uid in (project.recorded.uids if project.recorded else {}).items()
    }:
        ids |= {id: by_uid.get(uid, f"UID={uid}") for id, uid in stamp.uids.items() if id in ids}
    return ids


def _renamed(rules: Rules, ids: dict[str, str]) -> Rules:
    return rules._replace(
        order=rules.order and [ids[id] for id in rules.order],
        waits=[Wait(ids[wait.job], [ids[id] for id in wait.for_any]) for wait in rules.waits],
        starts_after=[(ids[first], ids[second]) for first, second in rules.starts_after],
    )


def _modes(policy: Policy, project: Project, ids: dict[str, str]) -> dict[str, int]:
    """An alternative is found again by its name, if it had one."""
    found, stamp = {}, as_stamp(policy.made_for)
    for old, number in policy.modes.items():
        names = [mode.name for mode in project.modes.get(ids[old], ())]
        if (name := stamp.name_of(old, number)) is not None:
            number = names.index(name) + 1 if name in names else len(names) + 1
        if number <= len(names):
            found[ids[old]] = number
    return found


def _on_modes(policy: Policy, modes: dict[str, int], project: Project, ids: dict[str, str]) -> str:
    gone = [ids[old] for old, n in policy.modes.items() if n > 1 and ids[old] not in modes]
    gone = [id for id in gone if id in project.index]
    return f" These have lost their alternative, and take the first way: {listed(gone)}." * bool(
        gone
    )


def _candidates(policy: Policy, rules: Rules, project: Project) -> Iterator[Policy]:
    """From the most faithful to the surest."""
    index, means = project.index, project.means
    waits = [w for w in rules.waits if all(id in index for id in (w.job, *w.for_any))]
    if not rules.order:
        yield WAITING_CLASSES[policy.policy_class](waits)
    if project.has_maximum_lags:
        return
    # The tasks that were listed share out their latest starts in the order of the list.
    priorities, rows = -project.tails(means), [index[id] for id in rules.order or () if id in index]
    ranks = np.argsort(np.argsort(priorities, kind="stable")).astype(float)
    ranks[rows] = np.sort(ranks[rows])
    order, guide = project.order(ranks), sample(project, _GUIDE)
    if isinstance(policy, ResourceBasedPolicy):
        ids = [project.ids[job] for job in np.argsort(ranks)]
        pairs = [pair for pair in rules.starts_after if all(id in index for id in pair)]
        yield from (ResourceBasedPolicy(ids, waits, pairs), ResourceBasedPolicy(ids))
    elif isinstance(policy, JobBasedPolicy):
        yield JobBasedPolicy.from_numbers(project, order)
    else:
        order = order if rules.order else _keeping(waits, project, order, guide.durations)
        follow = chained if isinstance(policy, EarliestStartPolicy) else following_list
        yield follow(project, order, guide, policy.policy_class)


def _keeping(waits: list[Wait], project: Project, order: list[int], guide: np.ndarray) -> list[int]:
    """The order in which jobs start under these waits, unless they contradict the new links."""
    ids, single = [project.ids[job] for job in order], [w for w in waits if not w.for_any[1:]]
    with suppress(InputError):
        listing = ResourceBasedPolicy(ids, single)
        if not violation_of(project, listing, StoppingRule(PROOF_SECONDS)):
            return list_by_starts(project, listing, guide)
    return order


def _note(
    old: Rules, new: Policy, project: Project, added: tuple[str, ...], dropped: tuple[str, ...]
) -> str:
    past = project.recorded.left_out if project.recorded else {}
    groups = {
        "Added": added,
        "Dropped, as finished": [id for id in dropped if id in past],
        "Dropped, as no longer in the file": [id for id in dropped if id not in past],
    }
    parts = ["The policy was made for another update, and is carried over."]
    parts += [f"{what}: {listed(ids, _MOST_NAMED)}." for what, ids in groups.items() if ids]
    before, after = set(old.waits), set(new.base_policy.rules.waits)
    if before != after:
        parts.append(f"Waits added: {len(after - before):,}; dropped: {len(before - after):,}.")
    if old.release or old.lags:
        parts.append("Its planned starts and its own lags are dropped.")
    return " ".join(parts)
