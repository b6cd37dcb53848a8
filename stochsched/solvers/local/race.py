"""`auto`'s race: each class has a trial, and the time goes to those that lead."""

from collections.abc import Mapping

from stochsched.instances.project import Project
from stochsched.solvers.local.budget import Budget
from stochsched.solvers.local.classes import ClassSearch, Orders, has_linear_lists, search_of
from stochsched.solvers.selection import PolicySelector, Score

# The share of what is left for each class's trial. Priority lists start the most slowly.
_TRIALS = {"job-based": 0.03, "es": 0.03, "linear": 0.1, "resource-based": 0.22}
# They also gain the most from more time. Another class wins at once if its mean is below the first
# factor of theirs. Up to the second, it wins if it still leads once they have had a further share.
_AHEAD, _CLOSE, _SECOND_CHANCE = 0.988, 1.0, 0.5
# Waits gain less than this on job-based lists, but for projects that are too loose to matter.
_HOPELESS = 1.06
# Up to here, `auto` has the exact search for linear policies.
_FEW_JOBS = 40


def entrants(project: Project) -> list[str]:
    """Each can start from the best of those before it. Linear policies include `es`."""
    has_linear = len(project.jobs) > _FEW_JOBS and has_linear_lists(project)
    return ["job-based", "linear" if has_linear else "es", "resource-based"]


def _is_decided(scores: Mapping[str, Score]) -> bool:
    """Whether the first priority list, which nothing has improved yet, is already far ahead."""
    others = [score.mean for name, score in scores.items() if name != "resource-based"]
    own = scores.get("resource-based")
    return bool(own and others and min(others) > _HOPELESS * own.mean)


def race(
    selector: PolicySelector, lists: ClassSearch, budget: Budget, plans: Orders, rules: Orders
) -> None:
    """`lists` is the search for resource-based policies."""
    running: dict[str, ClassSearch] = {}
    earlier, scores = None, selector.scores
    for name in entrants(selector.problem.project):
        if earlier and _is_decided(scores) and not budget.over:
            lists.run(budget, plans, rules)
            return
        search = lists if name == "resource-based" else search_of(name, selector, after=earlier)
        if not budget.over and search.run(budget.share(_TRIALS[name]), plans, rules):
            running[name] = search
        earlier = search
    others = [name for name in running if name in scores and running[name] is not lists]
    rival = min(others, key=scores.__getitem__, default=None)

    def is_within(factor: float) -> bool:
        own = scores.get("resource-based")
        return bool(rival and (own is None or scores[rival].mean <= factor * own.mean))

    is_open = "resource-based" in running
    if is_open and is_within(_CLOSE) and not is_within(_AHEAD) and not budget.over:
        lists.run(budget.share(_SECOND_CHANCE), plans, rules)
    if rival and is_within(_CLOSE) and not budget.over:
        running[rival].run(budget, plans, rules)
    if is_open and not budget.over:
        lists.run(budget, plans, rules)
