"""One run of a comparison: a search, or the evaluation of a policy that the user brought."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from stochsched.analysis.evaluating import evaluate
from stochsched.comparison.own_code import unpacked
from stochsched.comparison.rule_files import is_objective, policy_for, rule_for
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError, UnsupportedError
from stochsched.evaluation.estimates import strict_json
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import is_certain, sample
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.result import Result
from stochsched.solvers.solving import solve


def make_run(project: Project, search: dict[str, Any], code: Mapping[str, Any]) -> dict[str, Any]:
    """What `solve --json` prints, and under `own_rules` the names of the user's in `pruning`."""
    for packed in code.get("objective", ()):
        search["objective"] = rule_for(unpacked(packed), project)
    for packed in code.get("policy", ()):
        return _evaluated(project, policy_for(unpacked(packed), project), search)
    rules = [rule_for(unpacked(packed), project) for packed in code.get("rules", ())]
    if any(is_objective(rule) or isinstance(rule, Policy) for rule in rules):
        raise InputError(
            phrase("this is no rule for a search. Give it as {objective} or {policy}.")
        )
    names = [str(getattr(rule, "name", type(rule).__name__)) for rule in rules]
    return solve(project, rules=rules, **search).to_json() | ({"own_rules": names} if names else {})


def _evaluated(project: Project, policy: Policy, search: Mapping[str, Any]) -> dict[str, Any]:
    """On the same sample and the same fresh scenarios as the searches have."""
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
        scenarios=len(own),
    ).to_json()
    with suppress(UnsupportedError):
        result["policy"] = strict_json(policy.to_json())
    if (done := fresh.validation.scenarios) < search["validate"]:
        result["warnings"] = [f"Only {done:,} fresh scenarios were simulated in {limit:g} s."]
    return result
