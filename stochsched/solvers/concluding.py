"""From the incumbent to a result: its status and its bound."""

import math
from dataclasses import asdict, replace

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.errors import listed
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.preselective import PreselectivePolicy
from stochsched.solvers.problem import Problem
from stochsched.solvers.result import Pruning, Result, Status
from stochsched.stopping import (
    TOLERANCE,
    StoppingRule,
)

# After a search that ended early, the bounds may take so many times its effort, or at least this.
_EFFORT_FOR_BOUNDS, _LEAST_SECONDS, _LEAST_NODES = 3, 0.1, 100
# A search keeps some of its time for the last steps, which may not need it all.
_ALL_THE_TIME = 0.97
_IN_WORKING_TIME = (
    "The policy is the best in working time, where an evening is the same moment as the next "
    "morning. By the calendar it does worse than that, so there is no proof."
)


def bound_with_what_is_left(problem: Problem) -> None:
    """Whatever the algorithm, its policy gets the bounds that hold for all."""
    stopping = problem.stopping
    if not problem.is_on_sample:
        return  # These bounds are about the sample.
    if problem.incumbent.policy is None or problem.is_settled or stopping.reason == "interrupted":
        return
    if (problem.incumbent.valid_bound or 0.0) >= problem.incumbent.value * (1 - TOLERANCE):
        return
    seconds = max(_LEAST_SECONDS, _EFFORT_FOR_BOUNDS * stopping.seconds)
    nodes = max(_LEAST_NODES, _EFFORT_FOR_BOUNDS * stopping.nodes)
    part = stopping.share(0.5, seconds, nodes if stopping.node_limit < math.inf else math.inf)
    if stopping.reason == "time limit" and stopping.node_limit == math.inf:
        # The weighted work is quick, and is paid for from the allowance for the forecast.
        problem.bound_all_policies(StoppingRule(min(0.2, 0.02 * stopping.time_limit)), False)
        return
    problem.bound_all_policies(part if stopping.simulation_limit == math.inf else None)


def conclude(result: Result, problem: Problem, outcome: Outcome) -> Result:
    incumbent, stopping = problem.incumbent, problem.stopping
    policy, bound, stopped = incumbent.policy, incumbent.valid_bound, stopping.reason
    notes = (*outcome.notes, *result.notes)
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    value = None
    count = len(problem.scenarios) * problem.objective.is_sampled
    if outcome.infeasible:
        notes, bound = (f"No policy exists: {outcome.infeasible}", *notes), None
    elif policy is not None and not problem.is_on_sample:
        status = "optimal" if outcome.proved else "feasible"
        value, result = incumbent.value, replace(result, policy_class=policy.policy_class)
        bound = bound and min(bound, value)
        count = count if outcome.scenarios is None else outcome.scenarios
    elif policy is not None:
        status, value = "feasible", problem.value(policy)
        if bound is not None and bound >= value - TOLERANCE * abs(value):
            bound = (
                value
                if value <= math.ceil(bound) and has_whole_times(problem)
                else min(bound, value)
            )
            proved = _as_proved(policy, problem, result.algorithm)
            status, policy = ("optimal", proved) if proved else (status, policy)
            if not proved:
                notes += ("No list of the jobs does better, but none was found to do as well.",)
        elif not stopped and bound is not None and bound >= value - stopping.gap * abs(value):
            stopped = "gap"
        elif problem.is_settled and problem.project.has_calendars and incumbent.value < value:
            notes += (_IN_WORKING_TIME,)
        incumbent.lower_bound = incumbent.valid_bound = bound
        incumbent.replace(policy, value)
        result = replace(result, policy_class=policy.policy_class)
    rests_on = tuple(sorted(problem.relied_on))
    if not stopped and stopping.seconds >= _ALL_THE_TIME * stopping.time_limit:
        stopped = "time limit"
    return replace(
        result,
        status=status,
        objective=value,
        lower_bound=bound,
        policy=policy,
        scenarios=count,
        nodes=stopping.nodes,
        simulations=stopping.simulations,
        seconds=stopping.seconds,
        stopped=stopped if status in ("feasible", "unknown") or stopped == "interrupted" else None,
        notes=(*notes, *_assumptions(rests_on, status, bound)),
        rests_on=rests_on,
        details={"simulations": stopping.simulations, **outcome.details},
        pruning={name: Pruning(**asdict(tally)) for name, tally in outcome.pruning.items()},
        history=tuple(incumbent.history),
    )


def _assumptions(rules: tuple[str, ...], status: Status, bound: float | None) -> list[str]:
    if not rules or bound is None:
        return []
    claim = "proof" if status == "optimal" else "lower bound"
    whose = "rule {} is" if len(rules) == 1 else "rules {} are"
    return [f"The {claim} holds only if your {whose.format(listed(rules))} sound."]


def has_whole_times(problem: Problem) -> bool:
    """Whether the least makespan is a whole number, so that a bound on it can be rounded up."""
    project, objective = problem.project, problem.objective
    is_makespan = objective.is_mean_makespan and len(problem.scenarios) == 1
    if not is_makespan or project.has_calendars:
        return False
    lags = [time for lag in project.lags for time in (lag.minimum, lag.maximum or 0)]
    return not (np.append(problem.scenarios.of_all_modes, lags) % 1).any()


def _as_proved(policy: Policy, problem: Problem, algorithm: str) -> Policy | None:
    """A linear policy is optimal only as a list. `lin-fs` has a wider class of its own."""
    if not isinstance(policy, LinearPolicy) or policy.order is not None or algorithm == "lin-fs":
        return policy
    if not policy.waits:
        listed = LinearPolicy.from_list(problem.project, problem.project.order(), ())
        return listed.with_modes(policy.modes)
    return (
        PreselectivePolicy(policy.waits, modes=policy.modes)
        if problem.policy_class == "auto"
        else None
    )
