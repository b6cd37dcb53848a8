"""The policy that a command is given."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from stochsched.cli.output import tell
from stochsched.errors import InputError

if TYPE_CHECKING:
    from stochsched.instances.project import Project
    from stochsched.policies.policy import Policy


def policy_in(path: Path, project: "Project") -> "Policy":
    """One that was made for an earlier update is carried over, with a warning."""
    from stochsched.analysis.carrying_over import carry_over, is_for_earlier_update
    from stochsched.policies.policy_file import load_policy

    try:
        return load_policy(path, project)
    except InputError:
        policy = None
        with suppress(InputError):
            policy = load_policy(path)
        if not (policy and is_for_earlier_update(policy, project)):
            raise
    carried = carry_over(policy, project)
    tell(f"Warning: {carried.note}")
    return carried.policy


def policy_named(name: Path, project: "Project") -> "Policy":
    """From a policy file, or from FILE.py:NAME."""
    from stochsched.comparison import rule_files

    if rule_files.file_of(name) == name:
        return policy_in(name, project)
    return rule_files.policy_for(rule_files.named_object(str(name)), project)
