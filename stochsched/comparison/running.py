"""One run of a comparison: a search, or the evaluation of a policy that the user brought."""

import math
from collections.abc import Mapping
from typing import Any

from stochsched.analysis.evaluating import evaluate
from stochsched.comparison.own_code import unpacked
from stochsched.comparison.rule_files import is_objective, policy_for, rule_for
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import is_certain, sample
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.request import Limits
from stochsched.solvers.result import Result
from stochsched.solvers.solving import solve
from stochsched.stopping import StoppingRule


def make_run(project: Project, search: dict[str, Any], code: Mapping[str, Any]) -> dict[str, Any]:
    """What `solve --json` prints, and under `own_rules` the names of the user's in `pruning`."""
    for packed in code.get("objective", ()):
        search["objective"] = rule_for(unpacked(packed), project)
    for packed in code.get("policy", ()):
        return _evaluated(project, unpacked(packed), search)
    for packed in code.get("algorithm", ()):
        search["algorithm"] = unpacked(packed)
    rules = [rule_for(unpacked(packed), project) for packed in code.get("rules", ())]
    if any(is_objective(rule) or isinstance(rule, Policy) for rule in rules):
        raise InputError(
            phrase("this is no rule for a search. Give it as {objective} or {policy}.")
        )
    names = [str(getattr(rule, "name", type(rule).__name__)) for rule in rules]
    return solve(project, rules=rules, **search).to_json() | ({"own_rules": names} if names else {})


def _evaluated(project: Project, given: Any, search: Mapping[str, Any]) -> dict[str, Any]:
    """On the searches' sample and fresh scenarios. The making of the policy is timed."""
    making = StoppingRule()
    policy, seconds = policy_for(given, project), making.seconds
    seed, limit = search["seed"], max(PROOF_SECONDS, 2 * search.get("time_limit", 1e12))
    shared = {"objective": search.get("objective", "mean"), "seed": seed, "time_limit": limit}
    shared["threads"] = search.get("threads", 1)
    fresh = evaluate(project, policy, scenarios=search["validate"], **shared)
    if fresh.validation is None:
        raise InputError(f"the policy is not feasible: {fresh.violation}")
    own = sample(
        project, 1 if is_certain(project) else search["scenarios"], seed, search["sampling"]
    )
    found = evaluate(project, policy, scenarios=own, **shared).validation
    result = Result(
        "feasible",
        policy.policy_class,
        "given",
        fresh.objective_name,
        found.objective if found else None,
        validation=fresh.validation,
        policy=policy,
        scenarios=len(own),
        seconds=seconds,
        overran=Limits(search.get("time_limit", math.inf), None, None, 0.0).is_overrun(seconds),
        run=fresh.run,
    ).to_json()
    if (done := fresh.validation.scenarios) < search["validate"]:
        result["warnings"] = [f"Only {done:,} fresh scenarios were simulated in {limit:g} s."]
    return result
