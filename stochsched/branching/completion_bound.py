"""The critical-path bound for an objective on completions."""

from stochsched.branching.nodes import Node
from stochsched.objectives.completions import checked_value


class CompletionBound:
    """The objective if the conflicts that are still open never delayed a job.

    Nothing is lost: no policy below the node finishes any job earlier, and the objective never
    falls when one finishes later. It is exact at a leaf.
    """

    name = "critical-path"

    def bound(self, node: Node) -> float:
        problem = node.problem
        return checked_value(problem.objective, node.completions, problem.scenarios.probabilities)
