"""What `solve` is asked for, in three parts. Each checks itself."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

from stochsched.defaults import FRESH_SCENARIOS
from stochsched.errors import as_count, check_number
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.arguments import sorted_rules
from stochsched.solvers.catalogue import Algorithm
from stochsched.stopping import StoppingRule
from stochsched.threads import threads_for

DEFAULT_TIME_LIMIT = 10.0
_MARGIN, _LAST_STEP_SECONDS = 1.1, 0.1


def _make_counts(request: object, *names: str) -> None:
    request.__dict__.update({name: as_count(getattr(request, name)) for name in names})


@dataclass(frozen=True)
class Limits:
    time_limit: float | None
    node_limit: int | None
    simulation_limit: int | None
    gap: float

    def __post_init__(self) -> None:
        _make_counts(self, "node_limit", "simulation_limit")
        check_number("the time limit", self.seconds, Real, 0)
        check_number(
            "the node limit", 0 if self.node_limit is None else self.node_limit, Integral, 0
        )
        check_number("the gap", self.gap, Real, 0, 1)
        if self.simulation_limit is not None:
            check_number("the simulation limit", self.simulation_limit, Integral, 1)

    @property
    def is_default(self) -> bool:
        return (self.time_limit, self.node_limit, self.simulation_limit) == (None, None, None)

    @property
    def seconds(self) -> float:
        if self.time_limit is None:
            return DEFAULT_TIME_LIMIT if self.is_default else math.inf
        return self.time_limit

    @property
    def notes(self) -> tuple[str, ...]:
        note = phrase(
            "No limit was given, so the time limit was {} s ({time_limit}).", f"{self.seconds:g}"
        )
        return (note,) if self.is_default else ()

    def is_overrun(self, seconds: float, nodes: int = 0, simulations: int = 0) -> bool:
        """By more than a last step takes."""
        used = (seconds - _LAST_STEP_SECONDS, nodes, simulations)
        limits = (self.seconds, self.node_limit, self.simulation_limit)
        pairs = zip(used, limits, strict=True)
        return any(most is not None and count > _MARGIN * most for count, most in pairs)

    def rule(self, seconds: float, within: StoppingRule | None = None) -> StoppingRule:
        """The limits on counts and the gap, with so much time from now."""
        nodes = math.inf if self.node_limit is None else self.node_limit
        rule = within.share(1.0, seconds, nodes) if within else StoppingRule(seconds, nodes)
        rule.gap, rule.simulation_limit = self.gap, self.simulation_limit or math.inf
        return rule


@dataclass(frozen=True)
class SearchRequest:
    policy: str
    algorithm: str | Algorithm
    options: Mapping[str, Any] | None
    rules: Iterable[object]
    initial: Policy | None
    scenarios: int | Scenarios | None
    sampling: Literal["latin", "plain"]
    seed: int
    replications: int | None
    threads: Any

    def __post_init__(self) -> None:
        _make_counts(self, "scenarios", "seed", "replications", "threads")
        # An iterator of rules would be used up by the first that reads it.
        rules = tuple(self.rules) if isinstance(self.rules, Iterable) else self.rules
        sorted_rules(rules)
        threads = threads_for(self.threads)
        self.__dict__.update(rules=rules, threads=threads)


@dataclass(frozen=True)
class ForecastRequest:
    validate: int | Scenarios | None
    milestone: Iterable[str] | str
    certify: float | None
    links: str = "executed"

    def __post_init__(self) -> None:
        _make_counts(self, "validate")
        asked = (self.milestone,) if isinstance(self.milestone, str) else tuple(self.milestone)
        self.__dict__["milestone"] = asked

    @property
    def scenarios(self) -> int | Scenarios:
        return int(FRESH_SCENARIOS) if self.validate is None else self.validate

    def time_limit(self, limits: Limits) -> float | None:
        """The limit that may cut the forecast short. A count that was asked for is never cut."""
        return limits.time_limit if self.validate is None and limits.seconds < math.inf else None
