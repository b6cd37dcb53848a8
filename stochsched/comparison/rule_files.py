"""What the objects of `--rule FILE.py:NAME` are, and making them for a project."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stochsched.errors import InputError
from stochsched.instances.project import Project
from stochsched.phrases import phrase
from stochsched.policies.dynamic import DynamicPolicy
from stochsched.policies.policy import Policy
from stochsched.users_files import is_in_a_file, named_object


def load_rules(names: Iterable[str], project: Project) -> tuple[list[object], Any]:
    """The rules, and the objective if one of the objects is that."""
    loaded = [load_rule(name, project) for name in names]
    objectives = [item for item in loaded if is_objective(item)]
    if len(objectives) > 1:
        raise InputError(phrase("{rule} gives more than one objective."))
    rules = [item for item in loaded if not is_objective(item)]
    return rules, objectives[0] if objectives else None


def is_objective(item: object) -> bool:
    return any(callable(getattr(item, name, None)) for name in ("of_completions", "value"))


def load_rule(text: str, project: Project) -> object:
    return rule_for(named_object(text), project)


def policy_for(given: Any, project: Project) -> Policy:
    """A function of the state is a rule. A class, or a function of `project`, makes the policy."""
    is_maker = inspect.isroutine(given) and [*inspect.signature(given).parameters] in (
        [],
        ["project"],
    )
    made: Any = rule_for(given, project) if is_maker or inspect.isclass(given) else given
    return made if isinstance(made, Policy) else DynamicPolicy(made)


def file_of(name: Path) -> Path:
    return Path(str(name).rpartition(":")[0]) if is_in_a_file(str(name)) else name


def rule_for(given: object, project: Project) -> object:
    """A class or function is called: with the project if it needs an argument."""
    if not (inspect.isclass(given) or inspect.isroutine(given)):
        return given
    for arguments in ((), (project,)):
        try:
            inspect.signature(given).bind(*arguments)
        except TypeError:
            continue
        return given(*arguments)
    raise InputError(f"{given.__name__} must take no argument, or only the project.")
