"""Any objective from its name."""

from typing import Any

from stochsched.errors import InputError
from stochsched.objectives.completions import WEIGHTED, CompletionObjective, WeightedCost
from stochsched.objectives.failures import MeanPerSuccess
from stochsched.objectives.statistics import Objective, PolicyObjective, parse_objective


def objective_of(given: str | Objective | PolicyObjective | CompletionObjective) -> Any:
    """One on completions is ready only after `for_project`."""
    if isinstance(given, type):
        raise InputError(f"give an instance of {given.__name__} as the objective, not the class.")
    if isinstance(given, PolicyObjective | CompletionObjective):
        return given
    if isinstance(given, str) and (name := given.strip().lower().replace("_", "-")) in WEIGHTED:
        return WeightedCost(name)
    if isinstance(given, str) and given.strip().lower().startswith(("robust", "worst-case")):
        from stochsched.objectives.guarantees.law_objectives import parse_policy_objective

        return parse_policy_objective(given)
    if isinstance(given, str) and given.strip().lower() == str(MeanPerSuccess()):
        given = "mean"
    return parse_objective(given)
