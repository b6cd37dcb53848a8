"""Choosing anew the conditions that make no difference on the sample."""

import numpy as np

from stochsched.instances.uncertainty.sampling import sample as draw
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.lanes import lane_matrix
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.solvers.exact.waiting_tree.leaves import LaneSample, LeafResolver
from stochsched.solvers.exact.waiting_tree.system import decisions_of
from stochsched.stopping import OutOfTime, StoppingRule

_FRESH_SCENARIOS = 1024
# Above the streams that local searches count through, and below those of replications.
_STREAM = 2**30
_PRICE_ON_THE_SAMPLE = 1e4
_TOLERANCE = 1e-6


def polish(resolver: LeafResolver, stopping: StoppingRule) -> None:
    """Keep the incumbent's binding conditions, and resolve the other sets as fresh scenarios like.

    Conditions that follow from the others are dropped. If time runs out, the incumbent stays.
    """
    problem = resolver.problem
    project, incumbent = problem.project, problem.incumbent
    assert isinstance(incumbent.policy, WaitingPolicy)
    whole = decisions_of(incumbent.policy.conditions(project), len(project.jobs))
    cutoff = 1.001 * incumbent.value + 1e-6
    wide = _with_fresh_scenarios(resolver)
    try:
        complete = wide.load(resolver.binding(whole), cutoff)
        complete = complete and wide.complete(stopping.share(0.8)).complete
    except OutOfTime:
        complete = False
    if not complete or wide.bound > incumbent.value * (1 + 1e-6):
        wide.load(whole, cutoff)
    conditions = wide.without_implied(stopping).conditions
    policy = WAITING_CLASSES[problem.policy_class].from_conditions(project, conditions)
    if (value := problem.value(policy)) <= problem.value(incumbent.policy) * (1 + 1e-9):
        incumbent.replace(policy, value)


def _with_fresh_scenarios(resolver: LeafResolver) -> LeafResolver:
    """They count for the choice of a condition, and have no weight in the objective."""
    problem, goal = resolver.problem, resolver.costs.goal
    if not problem.may_resample:
        return resolver
    fresh = draw(problem.project, _FRESH_SCENARIOS, problem.seed, "plain", _STREAM).durations
    durations = padded(np.hstack([resolver.times.durations, fresh]), goal.weights.dtype)
    weights, floor = (lane_matrix(1, durations.shape[1], durations.dtype) for _ in range(2))
    width = goal.weights.shape[1]
    weights[:, :width], floor[:, :width] = goal.weights, resolver.costs.floor
    wide = LeafResolver(
        problem, LaneSample(durations, goal._replace(weights=weights), floor[0]), resolver.users
    )
    wide.batch.prices[:, :width] *= _PRICE_ON_THE_SAMPLE
    wide.batch.prices[:, width:] = 1 / _FRESH_SCENARIOS
    wide.batch.state["tolerance"] = _TOLERANCE
    return wide
