"""Which runs belong side by side. The instances are the sample, so seeds are averaged first."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochsched.comparison.results import ComparedRuns, Run
from stochsched.comparison.variants import Variant

# A method under one law and objective, as a variant for each seed.
Seeded = list[Variant]
Measure = Callable[[Run], float | None]


class Panel(NamedTuple):
    """The methods that share their laws and their objective."""

    durations: str | None
    objective: str | None
    methods: list[Seeded]

    @property
    def title(self) -> str:
        laws = f"Laws: {self.durations}" if self.durations else "The files' laws"
        return f"{laws}. Objective: {self.objective}" if self.objective else laws


def panels_of(comparison: ComparedRuns) -> list[Panel]:
    found: dict[tuple[str | None, str | None], dict[Variant, Seeded]] = {}
    for variant in comparison.variants:
        methods = found.setdefault((variant.durations, variant.objective), {})
        methods.setdefault(replace(variant, seed=None), []).append(variant)
    return [Panel(*key, list(methods.values())) for key, methods in found.items()]


def on_fresh_scenarios(run: Run) -> float | None:
    return run.validation_objective


def if_proved(field: str) -> Measure:
    return lambda run: getattr(run, field) if run.status == "optimal" else None


def runs_of(comparison: ComparedRuns, method: Seeded) -> list[Run]:
    return [run for variant in method for run in comparison.by_variant[variant].values()]


def side_by_side(
    comparison: ComparedRuns, methods: Sequence[Seeded], measure: Measure = on_fresh_scenarios
) -> np.ndarray:
    """Instances × methods: the mean over those seeds at which every method has a value."""
    rows = []
    tables = [[comparison.by_variant[v] for v in seed] for seed in zip(*methods, strict=True)]
    for name in comparison.instances:
        values = (
            [measure(runs[name]) if name in runs else None for runs in seed] for seed in tables
        )
        if whole := [row for row in values if None not in row]:
            rows.append(np.array(whole, dtype=float).mean(axis=0))
    return np.array(rows).reshape(-1, len(methods))
