"""The control for a rule that gets the safe search: that same search, without the rule."""

import inspect
from contextlib import suppress

from stochsched.branching.protocols import needs_safe_search
from stochsched.comparison.rule_files import rule_for
from stochsched.instances.job import Job
from stochsched.instances.project import Project

CONTROL = "control"


class Control:
    """It declares nothing, and discards nothing."""

    name = CONTROL

    def dominated(self, node: object) -> bool:
        return False


def needs_control(given: object) -> bool:
    """Of a rule or what makes one. A function that fails on a tiny project gets a control."""
    if inspect.isroutine(given):
        with suppress(Exception):
            return needs_control(rule_for(given, Project([Job("a", 1, crew=1)], {"crew": 1})))
        return True
    return needs_safe_search(given) or hasattr(given, "choose")
