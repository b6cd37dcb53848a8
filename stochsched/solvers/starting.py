"""Starting a search from a given policy, of any class."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stochsched.analysis.evaluating import violation_of
from stochsched.branching.outcome import Outcome
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import PolicyError
from stochsched.instances.project import Project
from stochsched.phrases import phrase
from stochsched.policies.chaining.conversions import (
    WIDER_CLASSES,
    chained,
    following_list,
    list_by_starts,
    without_loss,
)
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.solvers.modes.fixing import in_modes
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfTime, StoppingRule

SCENARIOS_FOR_THE_LIST = 256


def check_initial(project: Project, policy: Policy) -> None:
    if cause := violation_of(project, policy, StoppingRule(PROOF_SECONDS)):
        raise PolicyError(
            phrase("the initial policy is not feasible: {} Leave out {initial}.", cause)
        )


def search_from(initial: Policy, run: Callable[[Problem], Outcome], problem: Problem) -> Outcome:
    """The result is no worse on the sample than the policy, once that is in the problem's class."""
    initial, wanted, notes = initial.base_policy, problem.policy_class, []
    if not problem.is_on_sample:
        # Such a solver builds on the policy as it is.
        problem.offer(replace(initial, made_for=None))
        return run(problem)
    own = in_modes(problem, initial.modes, problem.stopping) if problem.project.modes else problem
    project = own.project
    if not initial.has_fixed_rules:
        # A result is a rule that can be saved and read, so only the order is taken over.
        wanted = "resource-based" if wanted == "auto" else wanted
    else:
        initial = replace(initial, made_for=None)
    if isinstance(initial, JobBasedPolicy | LinearPolicy) and initial.order:
        order = project.order(np.argsort([project.index[id] for id in initial.order]))
    else:
        sample = own.scenarios.durations[:, :SCENARIOS_FOR_THE_LIST]
        order = list_by_starts(project, initial, sample)
    if wanted not in ("auto", initial.policy_class, *WIDER_CLASSES.get(initial.policy_class, ())):
        notes.append(
            f"The initial {initial.policy_class} policy has no equal in the class {wanted}, so "
            "the search started from the order in which it starts the jobs."
        )
    if start := in_class(own, initial, order):
        problem.offer(start := start.with_modes(initial.modes))
    outcome = run(replace(problem, initial_list=tuple(order)))
    # A local search chooses on other scenarios, and a proof for lists may pass over other waits.
    if start and (value := problem.value(start)) < problem.incumbent.value * (1 - 1e-9):
        problem.incumbent.replace(start, value)
    return replace(outcome, notes=(*outcome.notes, *notes))


def in_class(problem: Problem, policy: Policy, order: list[int]) -> Policy | None:
    """The policy's equal in the problem's class, or else one that follows the order."""
    project, wanted = problem.project, problem.policy_class
    if isinstance(policy, LinearPolicy):
        # A file's `order` need not define its waits, so no proof may rest on it.
        policy = LinearPolicy(policy.waits)
    if wanted == "auto" and policy.has_fixed_rules:
        return policy
    with suppress(OutOfTime):
        if converted := without_loss(project, policy, wanted, problem.stopping.share(0.2)):
            return converted
    if project.has_maximum_lags:
        return None
    if wanted in ("linear", "preselective"):
        return following_list(project, order, problem.scenarios, wanted)
    if wanted in WAITING_CLASSES:
        return chained(project, order, problem.scenarios, wanted)
    kind = JobBasedPolicy if wanted == "job-based" else ResourceBasedPolicy
    return kind.from_numbers(project, order)
