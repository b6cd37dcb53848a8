"""The switches of robust local search."""

from dataclasses import dataclass
from typing import Literal

from stochsched.errors import InputError


@dataclass(frozen=True)
class RobustOptions:
    """docs/time-lags.md describes each.

    `delays` is off since it adds a field to the policy, which older programs would not look at.
    """

    starts: Literal["earliest", "random"] = "earliest"
    chaining: Literal["slack", "basic", "flexible", "feedback"] = "slack"
    shifts: bool = True
    escape: float = 0.0
    patience: int = 10
    ordering: bool = False
    ordering_samples: int = 100
    ordering_threshold: float = 0.6
    cp_sat: Literal["first", "fallback", "off"] = "first"
    failure_weight: float = 0.0
    delays: bool = False

    def __post_init__(self) -> None:
        for name, least, most in (
            ("escape", 0, 1),
            ("patience", 0, 1_000_000),
            ("ordering-samples", 1, 1_000_000),
            ("ordering-threshold", 0.5, 1),
            ("failure-weight", 0, 20),
        ):
            value = getattr(self, name.replace("-", "_"))
            if not least <= value <= most:
                raise InputError(f"the option {name} lies from {least} to {most:,}, not {value}.")
