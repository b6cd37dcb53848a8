"""Checking the arguments of `solve`, and turning them into what a solver is given."""

from collections.abc import Iterable
from numbers import Integral
from typing import Literal

import numpy as np

from stochsched.branching.incumbent import Callback
from stochsched.branching.protocols import BranchingChoice, DominanceRule, LowerBound
from stochsched.errors import InputError, check_number
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import is_certain, sample
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.stopping import (
    StoppingRule,
)


def sorted_rules(rules: Iterable[object]) -> tuple[list[Callback], tuple[object, ...]]:
    if not isinstance(rules, Iterable):
        raise InputError("give the rules as a list, even if there is only one.")
    callbacks, search_rules = [], []
    for rule in rules:
        if isinstance(rule, type):
            raise InputError(f"give an instance of {rule.__name__} as a rule, not the class.")
        if isinstance(rule, Callback):
            callbacks.append(rule)
        if isinstance(rule, DominanceRule | LowerBound | BranchingChoice):
            search_rules.append(rule)
        elif not isinstance(rule, Callback):
            raise InputError(
                f"{type(rule).__name__} is no rule: it needs one of the methods dominated, bound, "
                "choose or on_progress."
            )
    return callbacks, tuple(search_rules)


def search_sample_of(
    project: Project,
    given: int | Scenarios,
    seed: int,
    sampling: Literal["latin", "plain"],
    stopping: StoppingRule,
) -> tuple[Scenarios, bool]:
    """The search's sample, and whether more like it can be drawn."""
    check_number("the seed", seed, Integral, 0)
    if isinstance(given, Scenarios):
        given.check_belongs_to(project)
        return given.under(project), False
    if isinstance(given, np.ndarray) and given.ndim:
        raise InputError("give scenarios of your own as Scenarios(project, durations).")
    check_number("the number of scenarios", given, Integral, 1)
    certain = is_certain(project)
    return sample(project, 1 if certain else given, seed, sampling, stopping=stopping), not certain
