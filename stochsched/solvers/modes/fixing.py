"""From a problem with modes to one in a given choice of them, and back."""

from collections.abc import Mapping
from dataclasses import replace

from stochsched.policies.policy import Policy
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule


def in_modes(problem: Problem, modes: Mapping[str, int], stopping: StoppingRule) -> Problem:
    """A side problem on the same sample. Its policies are offered to this one as they come."""

    def adopt(policy: Policy) -> None:
        problem.incumbent.offer(policy.with_modes(modes), side.incumbent.value)

    project = problem.project.in_modes(modes)
    sample = problem.scenarios.under(project)
    side = problem.subproblem(stopping, adopt, project=project, scenarios=sample, initial_list=())
    if not problem.incumbent.takes_bounds:
        side.incumbent.refuse_bounds()
    return replace(side, is_on_sample=problem.is_on_sample)
