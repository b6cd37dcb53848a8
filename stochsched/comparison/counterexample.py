"""What `check_rule` returns for a rule that is wrong."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields


@dataclass(frozen=True)
class Counterexample(ReadOnlyFields):
    """A project and sample on which a rule loses `policy`, whose objective is the `optimum`.

    `found` is the best objective that the rule left, or None if it left no policy. To see that
    again, pass `project`, `scenarios`, `policy_class`, `algorithm` and `options` to `solve`.

    Attributes
    ----------
    project, scenarios, policy_class, algorithm, options
        The run that fails.
    policy, optimum
        What the search finds without the rule.
    found
        What it finds with the rule.

    Examples
    --------
    >>> import stochsched as ss
    >>> class Everything:
    ...     def dominated(self, node):
    ...         return True
    >>> print(ss.check_rule(Everything, algorithm="jbp-pt"))
    With the rule, jbp-pt finds no policy, but the job-based optimum is ...
    """

    project: Project
    scenarios: Scenarios
    policy_class: str
    algorithm: str
    options: Mapping[str, Any]
    policy: Policy
    optimum: float
    found: float | None

    def __str__(self) -> str:
        found = "no policy" if self.found is None else f"{self.found:g}"
        lines = [
            f"With the rule, {self.algorithm} finds {found}, but the {self.policy_class} optimum "
            f"is {self.optimum:g}, by {self.policy}.",
            f"capacities {dict(self.project.capacities)}",
        ]
        for job, row in zip(self.project.jobs, self.scenarios.durations.tolist(), strict=True):
            lines.append(f"{job.id}: after {list(job.after)}, needs {job.demands}, takes {row}")
        if self.scenarios.probabilities is not None:
            lines.append(f"probabilities {self.scenarios.probabilities.round(3).tolist()}")
        return "\n".join(lines)
