"""`--policy lookahead`: find a base, and measure what looking ahead gains over it."""

import math
from dataclasses import dataclass, replace

from stochsched.branching.outcome import Outcome
from stochsched.evaluation.lookahead_gain import gain_of
from stochsched.phrases import phrase
from stochsched.policies.lookahead.lookahead_policy import LookaheadPolicy, why_not_lookahead
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.solvers.catalogue import LOCAL_SEARCH
from stochsched.solvers.problem import Problem
from stochsched.solvers.result import Result
from stochsched.solvers.solver import Solver
from stochsched.stopping import StoppingRule

_SEARCH_SHARE = 0.5
_MOST_RUNS, _LEAST_RUNS = 400, 3
# Rollouts of a small project are cheap, and the differences between its choices are small.
_SMALL = 64


@dataclass(frozen=True)
class LookaheadOptions:
    """`rollouts` is the most scenarios on which a decision tries a choice."""

    rollouts: int | None = None

    def __post_init__(self) -> None:
        if self.rollouts is not None:
            LookaheadPolicy(ResourceBasedPolicy(()), self.rollouts)


def _run(problem: Problem, options: LookaheadOptions) -> Outcome:
    """An initial policy, which is the incumbent, is taken as the base."""
    base = problem.incumbent.policy
    if base is None:
        side = problem.subproblem(
            problem.stopping.share(_SEARCH_SHARE), policy_class="resource-based"
        )
        LOCAL_SEARCH.solver.run_aside(side)
        base = side.incumbent.policy
    if base is not None:
        rollouts = options.rollouts or (2048 if len(problem.project.jobs) <= _SMALL else 512)
        policy = LookaheadPolicy(base, rollouts, int(problem.seed))
        problem.incumbent.replace(policy, problem.value(base))
    return Outcome()


def _with_gain(result: Result, policy: Policy, problem: Problem, stopping: StoppingRule) -> Result:
    """The base's forecast, whose mean is lowered by the gain that runs of the policy show."""
    base = result.validation
    assert isinstance(policy, LookaheadPolicy) and base and result.objective is not None
    runs = _MOST_RUNS if stopping.time_limit < math.inf else policy.usual_runs(problem.project)
    runs = int(max(_LEAST_RUNS, min(runs, base.scenarios)))
    gain = gain_of(policy.project_of(problem.project), policy, runs, problem.seed, stopping)
    runs = len(gain.estimates)
    details = {"gain": None, "gain_ci": None, "runs": runs, "base_mean": base.mean}
    if runs < _LEAST_RUNS:
        note = phrase(
            "The forecast is the base's: there was no time to measure the gain ({time_limit})."
        )
        return replace(result, details=details, notes=(*result.notes, note))
    (least, most), mean = gain.interval, base.mean - gain.mean
    interval = (
        mean - math.hypot(base.mean - base.mean_ci[0], most - gain.mean),
        mean + math.hypot(base.mean_ci[1] - base.mean, gain.mean - least),
    )
    note = (
        f"Looking ahead lowers the mean of its {policy.base.policy_class} base by "
        f"{gain.mean:.3g} ({least:.3g} to {most:.3g}, from {runs} runs). The average includes "
        f"that. All other figures are those of the base alone, whose average is {base.mean:.2f}."
    )
    return replace(
        result,
        objective=result.objective - gain.mean,
        validation=replace(
            base, mean=mean, mean_ci=interval, objective=mean, objective_ci=interval
        ),
        details=details | {"gain": gain.mean, "gain_ci": (least, most)},
        notes=(*result.notes, note),
    )


SOLVER = Solver(
    _run, LookaheadOptions, why_not=why_not_lookahead, is_on_sample=False, revise=_with_gain
)
