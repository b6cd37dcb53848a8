"""A comparison's tables, as text in cells. The summary, LaTeX and HTML all show these."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stochsched.comparison.pairing import Measure, Panel, Seeded, if_proved, runs_of, side_by_side
from stochsched.comparison.parameters import PARAMETERS, parameters_of
from stochsched.comparison.results import ComparedRuns
from stochsched.comparison.theory import refutations
from stochsched.evaluation.intervals import student_interval
from stochsched.stopping import TOLERANCE

# Beyond this many methods, each is paired with the first alone.
_MOST_FOR_ALL_PAIRS = 8

Pair = tuple[Seeded, Seeded]


class TextTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def pairs_of(panel: Panel) -> list[Pair]:
    first, *others = panel.methods
    if len(panel.methods) > _MOST_FOR_ALL_PAIRS:
        return [(first, other) for other in others]
    return list(combinations(panel.methods, 2))


def outcomes(comparison: ComparedRuns, panel: Panel) -> TextTable:
    rows = []
    for method, values in zip(
        panel.methods, side_by_side(comparison, panel.methods).T, strict=True
    ):
        runs = runs_of(comparison, method)
        count = Counter(run.status for run in runs)
        counts = count["optimal"], count["feasible"], count["infeasible"] + count["unknown"]
        effort = _mean((run.nodes for run in runs), ",.0f"), _mean((r.seconds for r in runs), ".2f")
        is_refuted = any(any(refutations(comparison, variant)) for variant in method)
        name = method[0].method + " (refuted)" * is_refuted
        rows.append([name, *map(str, (*counts, count["error"])), *effort, _mean(values)])
    header = ["Policy", "Proved", "Not proved", "No policy", "Failed"]
    return TextTable([*header, "Mean nodes", "Mean seconds", "Objective"], rows)


def broken_lags(comparison: ComparedRuns, panel: Panel) -> TextTable:
    """Over the instances with maximum lags on which all methods have a policy."""
    shares = side_by_side(comparison, panel.methods, lambda run: run.failure_probability)
    rows = [
        [method[0].method, str(len(own)), _mean(own, ".2%"), f"{own.max():.2%}"]
        for method, own in zip(panel.methods, shares.T, strict=True)
        if len(own)
    ]
    return TextTable(["Policy", "Instances", "Mean", "Worst"], rows)


def _mean(values: Iterable[float | None], form: str = ".5g") -> str:
    known = [value for value in values if value is not None]
    return format(np.mean(known), form) if known else ""


def _name(pair: Pair, sign: str) -> str:
    base, other = (replace(method[0], seed=None) for method in pair)
    is_alike = (base.durations, base.objective) == (other.durations, other.objective)
    return f" {sign} ".join(one.method if is_alike else str(one) for one in (other, base))


def differences(comparison: ComparedRuns, pairs: Iterable[Pair], measure: Measure) -> TextTable:
    rows = []
    for pair in pairs:
        base, other = side_by_side(comparison, pair, measure).T
        if len(base):
            share = _estimate(100 * (other - base) / base) if base.all() else ""
            cells = [str(len(base)), _estimate(other - base), share, _signs(base, other)]
            rows.append([_name(pair, "−"), *cells])
    return TextTable(["Pair", "Instances", "Mean", "In %", "Lower/same/higher"], rows)


def _signs(base: np.ndarray, other: np.ndarray) -> str:
    change, slack = other - base, TOLERANCE * np.abs(base)
    lower, higher = (change < -slack).sum(), (change > slack).sum()
    return f"{lower}/{len(base) - lower - higher}/{higher}"


def _estimate(values: np.ndarray) -> str:
    if len(values) < 2:
        return f"{values.mean():+z.3f}"
    low, high = student_interval(values)
    return f"{values.mean():+z.3f} ({low:+z.3f} to {high:+z.3f})"


def efforts(comparison: ComparedRuns, pairs: Iterable[Pair]) -> TextTable:
    """A search that was cut short used its limit, so only proved runs say what a proof takes."""
    rows = []
    for pair in pairs:
        nodes, seconds = (
            side_by_side(comparison, pair, if_proved(f)).T for f in ("nodes", "seconds")
        )
        if nodes.size and seconds.size:
            ratios = [
                _ratio(*np.maximum(nodes, 1)),
                _signs(*nodes),
                _ratio(*np.maximum(seconds, 1e-6)),
            ]
            rows.append([_name(pair, "/"), str(nodes.shape[1]), *ratios])
    return TextTable(["Pair", "Instances", "Nodes", "Fewer/same/more", "Seconds"], rows)


def _ratio(base: np.ndarray, other: np.ndarray) -> str:
    """The geometric mean."""
    logarithms = np.log(other / base)
    text = f"{np.exp(logarithms.mean()):.3g}"
    if len(base) < 2:
        return text
    return text + " ({:.3g} to {:.3g})".format(*np.exp(student_interval(logarithms)))


def rule_counts(comparison: ComparedRuns, panel: Panel) -> TextTable:
    """Totals over the runs. The built-in rules are there too: a new one takes work off them."""
    rows = []
    for method in panel.methods:
        totals: dict[str, np.ndarray] = {}
        for run in runs_of(comparison, method):
            for name, *counts in run.pruning:
                totals[name] = totals.get(name, 0) + np.array(counts)
        for name, (calls, pruned, seconds) in totals.items():
            rows.append(
                [f"{method[0].method}: {name}", f"{calls:,.0f}", f"{pruned:,.0f}", f"{seconds:.2f}"]
            )
    return TextTable(["Rule or bound", "Calls", "Pruned", "Seconds"], rows)


def groups(comparison: ComparedRuns, parameter: str) -> Iterator[tuple[float, ComparedRuns]]:
    """Each value of a parameter, with the comparison on its instances alone."""
    values = {name: parameters_of(name).get(parameter) for name in comparison.instances}
    for value in sorted({value for value in values.values() if value is not None}):
        names = tuple(name for name in values if values[name] == value)
        runs = tuple(run for run in comparison.runs if values[run.instance] == value)
        yield value, replace(comparison, instances=names, runs=runs)


def by_parameters(comparison: ComparedRuns, panel: Panel) -> TextTable:
    rows = []
    for parameter, title in PARAMETERS.items():
        parts = list(groups(comparison, parameter))
        for value, part in parts if len(parts) > 1 else ():
            cells = [f"{row[-1]} ({row[1]})" for row in outcomes(part, panel).rows]
            rows.append([f"{title} {value:g}", str(len(part.instances)), *cells])
    return TextTable(["Group", "Instances", *(method[0].method for method in panel.methods)], rows)
