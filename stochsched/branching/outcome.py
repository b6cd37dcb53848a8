"""What a search has to say beside its policy and bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stochsched.errors import listed


@dataclass
class Tally:
    """The running count of a rule's or bound's work."""

    calls: int = 0
    pruned: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """What a solver has to say beyond the policy and bound that it left in `problem.incumbent`.

    The policy is optimal exactly if that bound meets its value. `infeasible` gives the proof that
    there is no policy. `notes` are sentences for the summary, and `details` is data for JSON.
    A solver whose values come from the laws says if they are `proved`, and on how many `scenarios`
    they rest, if not on the problem's.
    """

    infeasible: str | None = None
    notes: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    pruning: Mapping[str, Tally] = field(default_factory=dict)
    proved: bool = False
    scenarios: int | None = None


def without(outcome: Outcome, parts: Sequence[str], cause: str) -> Outcome:
    """Say which parts of a search were switched off for the sake of a user's rule."""
    note = f"{cause}, so a safer and slower search ran. Switched off: {', '.join(parts)}."
    details = {**outcome.details, "switched_off": list(parts)}
    return replace(outcome, notes=(*outcome.notes, note), details=details)


def undeclared(names: Sequence[str]) -> str:
    return f"No beside_built_in is declared on {listed(names)}"
