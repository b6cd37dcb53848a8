"""What a user can tell a reader."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from stochsched.formats.plans.plan import Plan


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read` for a format's reader, and whether its laws and risks stay.

    `revise` is given a planner's file as it was read, and returns the plan to go on with.
    """

    project: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    capacities: Mapping[str, float] = field(default_factory=dict)
    ignore_resources: bool = False
    time_unit: str | None = None
    decimal: str | None = None
    own_laws: bool = True
    own_risks: bool = True
    revise: Callable[[Plan], Plan] | None = None
