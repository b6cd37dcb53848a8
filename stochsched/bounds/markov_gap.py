"""The gap to the best of all policies, where the recursion over states can find that."""

import numpy as np

from stochsched.evaluation.stream import (
    Fresh,
    Measured,
    Stream,
)
from stochsched.instances.project import Project
from stochsched.objectives.measures import MAKESPAN
from stochsched.policies.markov.markov_policy import MarkovPolicy
from stochsched.policies.markov.state_table import Recursion, TooManyStates, why_not_markov
from stochsched.policies.policy import Policy
from stochsched.stopping import AbruptStop, OutOfTime, StoppingRule

_SCENARIOS, _LEAST_SCENARIOS = 50_000, 200
_SHARE, _GIGABYTES = 0.6, 2.0


def losses_to_optimum(
    project: Project, policy: Policy, stopping: StoppingRule, seed: int, threads: int
) -> tuple[float, np.ndarray] | None:
    """The least mean of any policy, and how much later this one ends in fresh scenarios."""
    if why_not_markov(project):
        return None
    try:
        recursion = Recursion(project, project.means, _GIGABYTES)
        best = MarkovPolicy.solved(recursion, stopping.share(_SHARE), threads)
    except (TooManyStates, OutOfTime, AbruptStop, MemoryError):
        return None
    own, optimal = Measured(MAKESPAN), Measured(MAKESPAN, (project, best))
    for done in Stream(project, policy, Fresh(_SCENARIOS, seed)).steps([own, optimal]):
        if stopping.reached() and done >= _LEAST_SCENARIOS:
            break
    return recursion.value, own.values - optimal.values
