"""The small objects that steer a tree search. Users' and the built-in ones are alike.

Any of them may have a method `applies_to(objective) -> bool`, and is then left out of searches
for other objectives; and a `name`, under which the result counts its work.
"""

from collections.abc import Sequence, Set
from typing import Any, Protocol, runtime_checkable

from stochsched.errors import InputError
from stochsched.users_code import ask


@runtime_checkable
class DominanceRule(Protocol):
    """Discards a node because an equally good policy remains elsewhere in the tree.

    It is asked about every node but the root. With the attribute `beside_built_in = True`, it
    declares that it is sound together with the built-in rules, and the default search keeps those.

    Examples
    --------
    >>> import stochsched as ss
    >>> class DigFirst:
    ...     def dominated(self, node):
    ...         return node.order[0] != "dig"
    >>> isinstance(DigFirst(), ss.DominanceRule)
    True
    """

    def dominated(self, node: Any) -> bool: ...


@runtime_checkable
class LowerBound(Protocol):
    """A value that no policy below the node can beat on the search's sample.

    Examples
    --------
    >>> import stochsched as ss
    >>> class LongestJob:
    ...     def bound(self, node):
    ...         longest = node.scenarios.durations.max(axis=0)
    ...         return node.objective.value(longest, node.scenarios.probabilities)
    >>> isinstance(LongestJob(), ss.LowerBound)
    True
    """

    def bound(self, node: Any) -> float: ...


@runtime_checkable
class BranchingChoice(Protocol):
    """Picks the forbidden set to resolve next, and returns it.

    Examples
    --------
    >>> import stochsched as ss
    >>> class SmallestSet:
    ...     def choose(self, node, candidates):
    ...         return min(candidates, key=len)
    >>> isinstance(SmallestSet(), ss.BranchingChoice)
    True
    """

    def choose(self, node: Any, candidates: Sequence[frozenset[str]]) -> frozenset[str]: ...


def chosen_set(choice: BranchingChoice, node: Any, candidates: Sequence[frozenset[str]]) -> int:
    """The place of the candidate that a branching choice picks."""
    chosen = ask(choice.choose, node, tuple(candidates))
    if not (isinstance(chosen, Set) and chosen in candidates):
        raise InputError(f"{type(choice).__name__}.choose must return one of the candidates.")
    return candidates.index(chosen)


def name_of(part: object) -> str:
    return str(getattr(part, "name", type(part).__name__))


def needs_safe_search(rule: object) -> bool:
    """Whether a rule, or its class, could cross-prune with the built-in ones."""
    return hasattr(rule, "dominated") and not getattr(rule, "beside_built_in", False)
