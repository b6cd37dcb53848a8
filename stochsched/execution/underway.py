"""A project under way: from what has happened to what is left, and the policy for that.

What has happened need not be what the policy said. `continuation` is the one way in: it checks the
actuals, passes the milestones, makes a project of the remainder and restricts the policy to it.
"""

from dataclasses import replace

from stochsched.errors import UnsupportedError
from stochsched.execution.begun_modes import as_begun, with_begun_modes
from stochsched.execution.milestones_passed import pass_milestones
from stochsched.execution.remaining_work import remainder_of
from stochsched.execution.revelations import (
    as_told,
    informed,
    posterior_of,
    reported_evidence,
    revised_risks,
)
from stochsched.instances.actuals import Actuals, State, state_of
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.conditioning import Evidence
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.phrases import phrase
from stochsched.policies.chaining.conversions import checking_resources
from stochsched.policies.policy import Policy
from stochsched.stopping import OutOfTime, StoppingRule

_PROOF_SECONDS = 5.0


def check_no_scenarios(*samples: object) -> None:
    if any(isinstance(sample, Scenarios) for sample in samples):
        raise UnsupportedError(
            phrase(
                "given scenarios cannot allow for progress, which needs the laws. Give "
                "{scenario_file} or {progress}, not both."
            )
        )


def what_is_left(project: Project, actuals: Actuals, policy: Policy | None = None) -> Remainder:
    """The remainder, once the milestones that nobody reported have been passed."""
    project, warnings = with_begun_modes(as_told(project, actuals), actuals)
    state = state_of(project, actuals)
    inferred = pass_milestones(project, policy, state)
    project = project.with_modes(
        {id: 1 for id in project.modes if project.index[id] in state.starts}
    )
    rest = _given_the_past(project, actuals, state, inferred)
    return replace(rest, warnings=(*warnings, *rest.warnings))


def _given_the_past(
    project: Project, actuals: Actuals, state: State, inferred: list[Evidence]
) -> Remainder:
    if project.has_independent_durations:
        return remainder_of(project, state, ())
    evidence = tuple(sorted([*reported_evidence(project, actuals, state), *inferred]))
    posterior = posterior_of(project, evidence)
    rest = remainder_of(project, state, revised_risks(project, posterior))
    return informed(rest, evidence, posterior)


def continuation(project: Project, policy: Policy, actuals: Actuals) -> tuple[Remainder, Policy]:
    """The remainder, and the policy for it."""
    policy = as_begun(policy, actuals)
    policy.check_belongs_to(project)
    project = policy.project_of(project)
    return resumed(what_is_left(project, actuals, policy.base_policy), policy)


def resumed(rest: Remainder, policy: Policy) -> tuple[Remainder, Policy]:
    """The whole project's policy for the remainder, to which it may have to add lags."""
    base = policy.base_policy
    kept = base.restricted(rest)
    if base.needs_new_proof(rest) and not _is_safe(rest.project, kept):
        rest, kept = _checking_resources(rest, kept)
    return rest, policy.with_base(kept).restricted(rest)


def _is_safe(project: Project, policy: Policy) -> bool:
    try:
        return policy.violation(project, StoppingRule(_PROOF_SECONDS)) is None
    except OutOfTime:
        return False


def _checking_resources(rest: Remainder, policy: Policy) -> tuple[Remainder, Policy]:
    """A resource-based policy with the same intentions, which no departure can make unsafe."""
    project, rules = rest.project, policy.rules
    warning = phrase(
        "The work has departed from the policy, whose waits no longer keep the "
        "resources within their limits. So jobs start in its order, as they fit. "
        "solve {progress} makes a new one."
    )
    checking = checking_resources(project, policy)
    project = replace(project, lags=(*project.lags, *rules.lags))
    return replace(rest, project=project, warnings=(*rest.warnings, warning)), checking
