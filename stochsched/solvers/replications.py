"""How good a sample's policy is under the true laws: the method of Mak, Morton and Wood (1999).

For any unbiased sample, the mean of the sample's optimum is at most the true optimum, and so is
the mean of any lower bound on it. A fixed policy's value on that sample is unbiased. So over
independent samples the bounds estimate the true optimum from below, and the values less the
bounds estimate the policy's gap from above, whether or not a sample is solved to the end.
"""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from stochsched.branching.outcome import Outcome
from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.evaluation.intervals import CONFIDENCE
from stochsched.instances.uncertainty.sampling import is_certain, sample
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.problem import Problem
from stochsched.stopping import TOLERANCE, StoppingRule

MAX_REPLICATIONS = 10_000

# Far from the streams that a search draws from, so that the policy has seen none of these samples.
_FIRST_STREAM = 2**31


class _Replication(NamedTuple):
    """On one sample: the policy's value, a bound on the optimum, and whether that is exact."""

    value: float
    bound: float
    proved: bool


def replicate(problem: Problem, run: Callable[[Problem], Outcome], count: int) -> Outcome:
    """Find the policy on the problem's sample, then bound its gap on `count` further samples.

    Each of these searches gets an equal share of the time and nodes that are left.
    """
    _check(problem, count)
    if is_certain(problem.project):
        note = "The durations are certain, so the sample is exact and no replication was needed."
        outcome = run(problem)
        return replace(outcome, notes=(*outcome.notes, note))
    outcome = run(replace(problem, stopping=problem.stopping.share(1 / (count + 1))))
    policy = problem.incumbent.policy
    if policy is None:
        return outcome
    done: list[_Replication] = []
    while len(done) < count and not problem.stopping.reached():
        part = problem.stopping.share(1 / (count - len(done)))
        done.append(_replication(problem, run, policy, part, _FIRST_STREAM + len(done)))
    notes = [] if len(done) == count else [f"Only {len(done)} of {count} replications were made."]
    if len(done) < 2:
        note = "That is too few to bound the true optimum: raise the limit."
        return replace(outcome, notes=(*outcome.notes, *notes, note))
    found = _statistics(done)
    return replace(
        outcome,
        notes=(*outcome.notes, *_sentences(problem, policy, found), *notes),
        details={**outcome.details, "replications": found},
    )


def _check(problem: Problem, count: int) -> None:
    if not isinstance(count, Integral) or not 2 <= count <= MAX_REPLICATIONS:
        raise InputError(
            f"replications must be from 2 to {MAX_REPLICATIONS:,}, not {quoted(count)}."
        )
    if problem.project.has_maximum_lags:
        raise UnsupportedError(
            "replications cannot bound a project with maximum time lags. Leave them out."
        )
    if not problem.statistic.is_average:
        raise UnsupportedError(
            "replications need an objective that is an average over scenarios: mean, "
            "late:DEADLINE, tardiness:DEADLINE or a weighted one, "
            f"not {problem.objective}."
        )
    if not problem.may_resample and not is_certain(problem.project):
        raise UnsupportedError(
            phrase(
                "replications draw their samples from the laws. Give {scenarios} N, not "
                "a given sample."
            )
        )


def _replication(
    problem: Problem,
    run: Callable[[Problem], Outcome],
    policy: Policy,
    stopping: StoppingRule,
    stream: int,
) -> _Replication:
    size = len(problem.scenarios)
    scenarios = sample(problem.project, size, problem.seed, problem.sampling, stream)
    side = problem.subproblem(
        stopping, scenarios=scenarios, may_resample=False, is_default_sample=False
    )
    incumbent, value = side.incumbent, side.value(policy)
    incumbent.offer(policy, value)
    # This bounds a sample even if the search gives no bound.
    unlimited = side.best_bound.value
    run(side)
    bound = min(incumbent.value, max(unlimited, incumbent.valid_bound or 0.0))
    return _Replication(value, bound, bound >= incumbent.value * (1 - TOLERANCE))


def _statistics(done: list[_Replication]) -> dict[str, Any]:
    values, bounds, proved = map(np.array, zip(*done, strict=True))
    gaps = values - bounds
    reach = special.stdtrit(len(done) - 1, CONFIDENCE) / len(done) ** 0.5
    return {
        "count": len(done),
        "proved": int(proved.sum()),
        "confidence": CONFIDENCE,
        "lower_bound": max(0.0, float(bounds.mean() - reach * bounds.std(ddof=1))),
        "gap_bound": float(gaps.mean() + reach * gaps.std(ddof=1)),
        "sample_bounds": bounds.tolist(),
        "sample_values": values.tolist(),
    }


def _sentences(problem: Problem, policy: Policy, found: dict[str, Any]) -> list[str]:
    count, goal = found["count"], str(problem.objective)
    mean = float(np.mean(found["sample_values"]))
    objective = "mean" if goal == "mean" else f"value of {goal}"
    share = f" ({found['gap_bound'] / mean:.2%})" if mean else ""
    sentences = [
        f"Under the true laws, from {count} replications, each with {CONFIDENCE:.0%} confidence:",
        f"  no {policy.policy_class} policy has a {objective} below {found['lower_bound']:.5g};",
        f"  this policy is within {found['gap_bound']:.3g}{share} of the best in its class.",
    ]
    if found["gap_bound"] <= TOLERANCE * mean:
        sentences.append(
            "  No replication found a better policy, which does not prove there is none."
        )
    if found["proved"] < count:
        sentences.append(
            f"  {count - found['proved']} of the replications were not solved to the end, "
            "so these bounds hold but may be loose."
        )
    if not found["proved"]:
        sentences.append(
            phrase("  An exact search (such as {policy} linear) with more time tightens them.")
        )
    return sentences
