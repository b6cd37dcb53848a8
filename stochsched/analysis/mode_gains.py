"""What each alternative that a policy takes gains over the job's first mode."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stochsched.evaluation.objective_intervals import reach_of_difference
from stochsched.evaluation.stream import Source, probabilities_of, size_of
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.objectives.statistics import Statistic
from stochsched.policies.chaining.conversions import checking_resources
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule

# All alternatives together simulate about so many jobs.
_WORK, _FEWEST_SCENARIOS, _MOST_MEASURED = 8_000_000, 128, 100


class ModeGain(NamedTuple):
    """The objective would be higher by `gain`, give or take `noise`, in the job's first mode.

    The other modes and the order of work stay, and the non-renewable limits are left aside: `uses`
    has how much more of each resource the mode takes. The gain is None where it was not measured.
    """

    id: str
    mode: int
    name: str
    uses: Mapping[str, float]
    gain: float | None = None
    noise: float | None = None
    scenarios: int = 0


def alternatives_of(project: Project, policy: Policy) -> list[ModeGain]:
    """Unmeasured, and the likeliest to matter first: those on the longest paths."""
    table, fixed = table_of(project), policy.project_of(project)
    means, found = fixed.means, []
    paths = replace(fixed, calendars=None, lags=()).heads(means) + fixed.tails(means)
    for id, number in policy.modes.items():
        if number > 1 and id in project.modes:
            first, row = project.index[id], table.rows_by_id[id][number - 1]
            more = (table.amounts[row] - table.amounts[first]).tolist()
            uses = {name: n for name, n in zip(project.nonrenewable, more, strict=True) if n}
            length = paths[first] + abs(table.means[first] - table.means[row])
            found.append(
                (-length, first, ModeGain(id, number, project.modes[id][number - 1].name, uses))
            )
    return [entry[-1] for entry in sorted(found)]


def measured(
    alternatives: list[ModeGain],
    project: Project,
    policy: Policy,
    statistic: Statistic,
    source: Source,
    values_of: Callable[[Project, Policy, int], np.ndarray],
    stopping: StoppingRule,
) -> list[ModeGain]:
    """The highest gain first. `values_of` gives the measure in the source's first scenarios."""
    table, fixed, chances = table_of(project), policy.project_of(project), probabilities_of(source)
    tried = [one for one in alternatives if table.usable[project.index[one.id]]][:_MOST_MEASURED]
    if not tried:
        return alternatives
    # Waits keep the capacities only for the needs that they were made for.
    policy = policy.base_policy.with_starts({})
    if project.capacities and policy.policy_class not in ("job-based", "resource-based"):
        policy = checking_resources(fixed, policy)
    count = int(min(size_of(source), max(_FEWEST_SCENARIOS, _WORK / len(tried) / len(fixed.jobs))))

    def values(modes: Mapping[str, int]) -> np.ndarray:
        unlimited = replace(project.in_modes(modes), nonrenewable={})
        return values_of(unlimited, policy.with_modes(modes), count)

    own, found = values(policy.modes), {}
    for one in tried:
        if stopping.reached():
            break
        other = values({**policy.modes, one.id: 1})
        if math.isfinite(gain := statistic.value(other, chances) - statistic.value(own, chances)):
            noise = 0.0 if chances is not None else reach_of_difference(statistic, other, own)
            found[one.id] = one._replace(gain=gain, noise=noise, scenarios=own.shape[-1])
    ranked = sorted(found.values(), key=lambda one: -(one.gain or 0.0))
    return ranked + [one for one in alternatives if one.id not in found]


def modes_json(project: Project, gains: list[ModeGain]) -> dict[str, Any]:
    """For the project in the policy's modes."""
    found: dict[str, Any] = (
        {"mode_gains": [one._asdict() for one in gains]} if project.chosen else {}
    )
    limits = project.nonrenewable.items()
    use = {name: {"used": project.used_up[name], "limit": limit} for name, limit in limits}
    return found | ({"nonrenewable": use} if use else {})
