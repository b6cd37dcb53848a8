"""The switches of the exact search."""

from dataclasses import dataclass

from stochsched.errors import InputError

_MAX_MEGABYTES = 1_000_000


@dataclass(frozen=True)
class WaitingOptions:
    """`initial_solution`: take incumbents from heuristics too, not only from the tree's leaves.

    `layers`: also try the layered search for `linear` policies, in so many `megabytes`.
    """

    initial_solution: bool = True
    layers: bool = True
    megabytes: float = 1500.0

    def __post_init__(self) -> None:
        if not 0 < self.megabytes <= _MAX_MEGABYTES:
            raise InputError(f"the option megabytes is above 0 and at most {_MAX_MEGABYTES:,}.")
