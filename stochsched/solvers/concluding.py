"""From the incumbent to a result: its status, and its estimate on fresh scenarios."""

import math
from dataclasses import asdict, replace

from stochsched.bounds.certificate import certificate_of
from stochsched.branching.outcome import Outcome
from stochsched.evaluation.estimates import (
    DEFAULT_FRESH_SCENARIOS,
    Estimate,
    estimate,
)
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.statistics import Objective, PolicyObjective, objective_name, tail_of
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.lookahead.lookahead_policy import LookaheadPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.preselective import PreselectivePolicy
from stochsched.solvers.catalogue import REACTING_CLASSES
from stochsched.solvers.exact.tie_breaking import THIN_TAIL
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


def bound_with_what_is_left(problem: Problem) -> None:
    """Whatever the algorithm, its policy gets the bounds that hold for all."""
    stopping = problem.stopping
    if problem.policy_class in REACTING_CLASSES:
        return  # Their values are not those on the sample, which these bounds are about.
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
    count = 0 if isinstance(problem.objective, PolicyObjective) else len(problem.scenarios)
    if outcome.infeasible:
        notes, bound = (f"No policy exists: {outcome.infeasible}", *notes), None
    elif policy is not None and problem.policy_class in REACTING_CLASSES:
        status = "optimal" if policy.policy_class == "markov" else "feasible"
        value, result = incumbent.value, replace(result, policy_class=policy.policy_class)
        bound = bound and min(bound, value)
        if problem.policy_class == "markov":
            count = outcome.details.get("scenarios", 0)
    elif policy is not None:
        status, value = "feasible", problem.value(policy)
        if bound is not None and bound >= value - TOLERANCE * abs(value):
            bound, proved = value, _as_proved(policy, problem, result.algorithm)
            status, policy = ("optimal", proved) if proved else (status, policy)
            if not proved:
                notes += ("No list of the jobs does better, but none was found to do as well.",)
        elif not stopped and bound is not None and bound >= value - stopping.gap * abs(value):
            stopped = "gap"
        incumbent.lower_bound = incumbent.valid_bound = bound
        incumbent.replace(policy, value)
        result = replace(result, policy_class=policy.policy_class)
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
        notes=notes,
        details=outcome.details,
        pruning={name: Pruning(**asdict(tally)) for name, tally in outcome.pruning.items()},
        history=tuple(incumbent.history),
    )


def _as_proved(policy: Policy, problem: Problem, algorithm: str) -> Policy | None:
    """A linear policy is optimal only as a list. `lin-fs` has a wider class of its own."""
    if not isinstance(policy, LinearPolicy) or policy.order is not None or algorithm == "lin-fs":
        return policy
    if not policy.waits:
        return LinearPolicy.from_list(problem.project, problem.project.order(), ())
    return PreselectivePolicy(policy.waits) if problem.policy_class == "auto" else None


def validated(
    result: Result, problem: Problem, validate: int | Scenarios | None, stopping: StoppingRule
) -> Result:
    if result.policy is None:
        return result
    # Validation has what the search left of the time limit, and an allowance beyond it.
    limit = problem.stopping.time_limit
    allowance = max(1.0, limit / 10) if validate is None else max(10.0, limit)
    fresh = DEFAULT_FRESH_SCENARIOS if validate is None else validate
    part = stopping.share(seconds=max(0.0, limit + allowance - problem.stopping.seconds))
    if result.stopped == "interrupted":
        part = StoppingRule(0.2)
    policy = result.policy
    if isinstance(policy, LookaheadPolicy) and not isinstance(fresh, Scenarios):
        policy = policy.base
    found = estimate(problem.project, policy, problem.objective, fresh, problem.seed, part)
    if policy is not result.policy:
        from stochsched.solvers.lookahead import with_gain

        result = with_gain(result, problem, found, part)
        found = result.validation or found
    notes = result.notes
    if not isinstance(fresh, Scenarios) and found.scenarios < fresh:
        notes += (f"Only {found.scenarios:,} of {fresh:,} fresh scenarios were simulated in time.",)
    if problem.may_resample and not isinstance(problem.objective, PolicyObjective):
        notes += _thin_tail(problem, found)
    stopped = "interrupted" if stopping.reason == "interrupted" else result.stopped
    return replace(result, validation=found, notes=notes, stopped=stopped)


def certified(
    result: Result, problem: Problem, validate: int | Scenarios | None, stopping: StoppingRule
) -> Result:
    """On the scenarios that were given for the validation, or else on fresh ones."""
    if result.policy is None or result.stopped == "interrupted":
        return result
    assert isinstance(problem.objective, Objective)
    certificate = certificate_of(
        problem.project,
        result.policy,
        problem.objective,
        stopping,
        seed=problem.seed,
        threads=problem.threads,
        given=validate if isinstance(validate, Scenarios) else None,
    )
    stopped = "interrupted" if stopping.reason == "interrupted" else result.stopped
    return replace(result, certificate=certificate, stopped=stopped)


def _thin_tail(problem: Problem, found: Estimate) -> tuple[str, ...]:
    share = float(tail_of(problem.objective, found.makespans, found.probabilities).mean())
    count = len(problem.scenarios)
    if share == 1 or share * count >= THIN_TAIL:
        return ()
    enough = f"About {float(f'{THIN_TAIL / share:.2g}'):,.0f}" if share else "Far more"
    return (
        f"The sample is too small to see the tail: {objective_name(problem.objective)} looks at "
        f"about {share * count:.2g} of its {count:,} scenarios. {enough} would show "
        f"{THIN_TAIL} (--scenarios).",
    )
