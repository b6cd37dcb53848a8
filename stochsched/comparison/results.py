"""The runs of a comparison, and what they say when paired."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from stochsched.comparison.variants import Variant
from stochsched.read_only import ReadOnlyFields, read_only


@dataclass(frozen=True)
class Run:
    """A row of `results.csv`, with the columns as its fields."""

    instance: str
    policy: str
    algorithm: str
    durations: str | None
    status: str
    objective: float | None = None
    lower_bound: float | None = None
    validation_mean: float | None = None
    validation_objective: float | None = None
    seconds: float | None = None
    nodes: int | None = None
    stopped: str | None = None
    policy_class: str | None = None
    objective_name: str | None = None
    version: str | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    file: str = ""
    assumptions: tuple[str, ...] = field(default=(), repr=False)
    seed: int | None = None
    options: str | None = None
    rules: str = "none"
    simulations: int | None = None
    rule_calls: int | None = None
    rule_pruned: int | None = None
    rule_seconds: float | None = None
    nc: float | None = None
    rf: float | None = None
    rs: float | None = None
    # For each rule and bound: its name, calls, nodes pruned and seconds.
    pruning: tuple[tuple[str, int, int, float], ...] = field(default=(), repr=False)
    asked: Variant | None = field(default=None, repr=False, compare=False)
    overran: bool | None = None
    rests_on: tuple[str, ...] = ()
    switched_off: tuple[str, ...] = field(default=(), repr=False)
    numpy: str | None = None
    numba: str | None = None
    processor: str | None = None
    failure_probability: float | None = None

    @property
    def variant(self) -> Variant:
        return self.asked or Variant(self.policy, self.algorithm, self.durations)

    def as_asked(self, variant: Variant) -> "Run":
        """As a run of this variant, whose axes may have been shared settings when it was made."""
        options = " ".join(f"{name}={text}" for name, text in variant.options) or None
        name = variant.objective or self.objective_name
        return replace(
            self, asked=variant, options=options, objective_name=name, rules=variant.rules or "none"
        )

    @property
    def failed(self) -> bool:
        return self.status == "error"


@dataclass(frozen=True)
class ComparedRuns(ReadOnlyFields):
    """The fields that `Comparison` describes, from which its tables are made."""

    folder: Path
    settings: Mapping[str, Mapping[str, Any]]
    instances: tuple[str, ...] = field(repr=False)
    variants: tuple[Variant, ...]
    runs: tuple[Run, ...] = field(repr=False)

    @property
    def missing(self) -> int:
        """How many runs have not ended yet."""
        return len(self.instances) * len(self.variants) - len(self.runs)

    @cached_property
    def by_variant(self) -> Mapping[Variant, Mapping[str, Run]]:
        """Each variant's runs, by instance."""
        table: dict[Variant, dict[str, Run]] = {variant: {} for variant in self.variants}
        for run in self.runs:
            table[run.variant][run.instance] = run
        return read_only(table)

    @property
    def by_law(self) -> Mapping[str | None, list[Variant]]:
        """The variants that share their laws, and so their scenarios."""
        groups: dict[str | None, list[Variant]] = {}
        for variant in self.variants:
            groups.setdefault(variant.durations, []).append(variant)
        return groups

    def paired(self, variants: list[Variant], proved: bool = False) -> list[list[float]]:
        """The variants' objectives, a row for each instance on which all of them have one.

        These are on the fresh scenarios or, with `proved`, the optima on the search's sample.
        """

        def value(run: Run | None) -> Any:
            if run and proved:
                return run.objective if run.status == "optimal" else None
            return run and run.validation_objective

        rows = ([value(self.by_variant[v].get(name)) for v in variants] for name in self.instances)
        return [row for row in rows if None not in row]
