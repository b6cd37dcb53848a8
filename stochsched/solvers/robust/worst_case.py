"""`worst_case`: the largest expected makespan that minima, means and maxima allow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from stochsched.errors import InputError
from stochsched.evaluation.estimates import strict_json
from stochsched.instances.project import Project
from stochsched.objectives.guarantees.worst_case_mean import (
    WorstCaseFlow,
    linear_estimate,
    ranges_of,
)
from stochsched.phrases import phrase
from stochsched.policies.partial_order import longest_path, plain_network
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields
from stochsched.solvers.solving import solve


@dataclass(frozen=True)
class WorstCase(ReadOnlyFields):
    """The figures are None if there is no feasible policy, and `violation` then says why.

    Attributes
    ----------
    worst_case_mean, criticality
        The exact value, and each job's chance of being critical under one law that attains it.
    greedy_lower_bound
        Algorithm 1 of Lombardi et al., which may fall short of the exact value.
    estimate, clipped_estimate
        Their linear estimator, which is no bound; and the same, kept from `at_mean` to `at_max`.
    at_min, at_mean, at_max
        The makespan if every job takes its minimum, its mean or its maximum.
    stopped
        What ended the search for a policy early, as in `Result`.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", ss.Uniform(0, 4)), ss.Job("b", ss.Uniform(0, 4))]
    >>> found = ss.worst_case(ss.Project(jobs))
    >>> found.at_mean, found.worst_case_mean, found.criticality
    (2.0, 4.0, {'a': 0.5, 'b': 0.5})
    """

    worst_case_mean: float | None = None
    greedy_lower_bound: float | None = None
    estimate: float | None = None
    clipped_estimate: float | None = None
    at_min: float | None = None
    at_mean: float | None = None
    at_max: float | None = None
    criticality: Mapping[str, float] = field(default_factory=dict, repr=False)
    policy: Policy | None = field(default=None, repr=False)
    violation: str | None = None
    stopped: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        return self.violation is None

    def to_json(self) -> dict[str, Any]:
        """What `stochsched worst-case --json` prints."""
        plain = {item.name: getattr(self, item.name) for item in fields(self)}
        policy = self.policy and self.policy.to_json()
        return strict_json({"feasible": self.feasible} | plain | {"policy": policy})


def worst_case(
    project: Project,
    policy: Policy | None = None,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> WorstCase:
    """The largest expected makespan of a partial order schedule, over all laws and dependence.

    Of each job's law only the minimum, the mean and the maximum count. If the project needs a
    policy and none is given, one is searched for first, with the keywords as in `solve`.

    Parameters
    ----------
    project
        Each law needs a maximum.
    policy
        Of the class `es` or `pos`.
    time_limit, node_limit, seed, threads
        For the search, if there is one.

    Returns
    -------
    WorstCase
        The exact value, with estimates and each job's criticality.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", ss.Uniform(1, 3), crew=1), ss.Job("b", ss.Triangular(2, 2, 5), crew=1)]
    >>> policy = ss.PartialOrderSchedule([ss.Wait("b", "a")])
    >>> ss.worst_case(ss.Project(jobs, capacities={"crew": 1}), policy).worst_case_mean
    5.0
    """
    if not isinstance(project, Project) or not isinstance(policy, Policy | None):
        raise InputError("worst_case takes a Project and a Policy. Use read() and load_policy().")
    ranges, stopped, notes = ranges_of(project), None, []
    if policy is not None:
        if violation := policy.violation(project):
            return WorstCase(violation=f"The policy is not feasible: {violation}")
    elif (
        not (project.has_maximum_lags or project.has_choices)
        and PartialOrderSchedule().violation(project) is None
    ):
        policy = PartialOrderSchedule().stamped(project)
    else:
        result = solve(
            project,
            objective="worst-case-mean",
            validate=1,
            time_limit=time_limit,
            node_limit=node_limit,
            seed=seed,
            threads=threads,
        )
        policy, stopped = result.policy, result.stopped
        if policy is None:
            unknown = phrase("No policy was found, though one may exist. Raise {time_limit}.")
            violation = result.notes[0] if result.status == "infeasible" else unknown
            return WorstCase(violation=violation, stopped=stopped)
        quality = "proved optimal" if result.status == "optimal" else "not proved optimal"
        notes.append(
            f"No policy was given, so a partial order schedule was found first ({quality})."
        )
        notes += result.notes
    if project.has_maximum_lags:
        notes.append("These figures leave broken lags aside. Use evaluate for their chance.")
    if project.modes:
        ranges = ranges_of(project := policy.project_of(project))
    network = plain_network(project, policy, "the worst-case mean")
    flow, estimate = WorstCaseFlow(network, ranges), linear_estimate(network, ranges)
    at_mean, at_max = longest_path(network, project.means), longest_path(network, ranges.high)
    return WorstCase(
        greedy_lower_bound=flow.greedy(),
        worst_case_mean=flow.exact(),
        criticality=dict(zip(project.ids, flow.criticality().tolist(), strict=True)),
        estimate=estimate,
        clipped_estimate=min(max(estimate, at_mean), at_max),
        at_min=longest_path(network, ranges.low),
        at_mean=at_mean,
        at_max=at_max,
        policy=policy,
        stopped=stopped,
        notes=tuple(notes),
    )
