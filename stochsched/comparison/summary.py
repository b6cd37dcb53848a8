"""A comparison in a few Markdown tables, which also read well in a terminal."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from stochsched.comparison import tables
from stochsched.comparison.pairing import (
    Panel,
    if_proved,
    on_fresh_scenarios,
    panels_of,
    side_by_side,
)
from stochsched.comparison.results import ComparedRuns, Run
from stochsched.comparison.theory import contradictions, refutations
from stochsched.comparison.variants import option_name
from stochsched.errors import printable

_MOST_LISTED = 10


def summary_lines(comparison: ComparedRuns) -> Iterator[str]:
    runs = comparison.runs
    goals = sorted({run.objective_name for run in runs if run.objective_name})
    yield "# Comparison"
    yield ""
    yield (
        f"Instances: {len(comparison.instances):,}. Runs: {len(runs):,}"
        + (f", and {comparison.missing:,} still to make." if comparison.missing else ".")
        + (f" Objective: {', '.join(goals)}." if goals else "")
    )
    yield from _verbatim([_shared(comparison)])
    if lines := [line for one in comparison.variants for line in refutations(comparison, one)]:
        yield from ("", "## Refuted", "")
        yield "A rule has cut off a better policy on the same sample. `check_rule` may show why."
        yield from _verbatim(_first_few(lines))
    panels = panels_of(comparison)
    for panel in panels:
        yield from ("", f"## {_as_text(panel.title)}")
        yield from _panel_lines(comparison, panel)
    if pairs := _across(panels, "durations", "objective"):
        yield from ("", "## Between laws")
        yield from _differences(comparison, pairs)
    if pairs := _across(panels, "objective", "durations"):
        yield from ("", "## Between objectives")
        means = tables.differences(comparison, pairs, lambda run: run.validation_mean)
        yield from _titled("Paired differences of the mean makespan on fresh scenarios:", means)
    if lines := list(contradictions(comparison)):
        yield from ("", "## Against the theory", "")
        yield "A wider class is never worse at its best, so these searches needed more time:"
        yield from _verbatim(lines)
    yield from _remarks(comparison)


def _shared(comparison: ComparedRuns) -> str:
    """The settings that are no axes."""
    shared = {**comparison.settings["search"], **comparison.settings["reading"]}
    variants = comparison.variants
    varied = {name for variant in variants for name, _ in variant.options}
    options = shared.get("options", {})
    shared["options"] = {k: v for k, v in options.items() if option_name(k) not in varied} or None
    if any(variant.objective for variant in variants):
        shared["objective"] = None
    if seeds := dict.fromkeys(
        str(variant.seed) for variant in variants if variant.seed is not None
    ):
        shared["seed"] = ",".join(seeds)
    return ", ".join(f"{k.replace('_', ' ')} {v}" for k, v in shared.items() if v is not None)


def _panel_lines(comparison: ComparedRuns, panel: Panel) -> Iterator[str]:
    yield from _table(*tables.outcomes(comparison, panel))
    yield ""
    common, seeds = len(side_by_side(comparison, panel.methods)), len(panel.methods[0])
    yield f"The objective is on fresh scenarios, over the instances that all solved: {common}."
    if seeds > 1:
        yield f"Counts are of runs. Pairs are first averaged over an instance's {seeds} seeds."
    title = "The share of fresh scenarios in which a maximum lag is broken:"
    yield from _titled(title, tables.broken_lags(comparison, panel))
    pairs = tables.pairs_of(panel)
    yield from _differences(comparison, pairs)
    title = "Paired ratios of nodes and seconds, as geometric means, where both are proved:"
    yield from _titled(title, tables.efforts(comparison, pairs))
    if any(method[0].rules or method[0].options for method in panel.methods):
        title = "The work of each rule and bound, over all runs:"
        yield from _titled(title, tables.rule_counts(comparison, panel))
    title = "By the instances' parameters, the objective and in brackets the runs proved:"
    yield from _titled(title, tables.by_parameters(comparison, panel))


def _across(panels: list[Panel], varied: str, same: str) -> list[tables.Pair]:
    """Each method under each other value of an axis, with itself under the first."""
    return [
        pair
        for base, other in combinations(panels, 2)
        if getattr(base, varied) == getattr(panels[0], varied)
        and getattr(base, same) == getattr(other, same)
        for pair in zip(base.methods, other.methods, strict=False)
    ]


def _differences(comparison: ComparedRuns, pairs: list[tables.Pair]) -> Iterator[str]:
    title = "Paired differences on fresh scenarios, with 95% confidence intervals:"
    yield from _titled(title, tables.differences(comparison, pairs, on_fresh_scenarios))
    title = "Paired differences of the optima on the search's sample, where both are proved:"
    yield from _titled(title, tables.differences(comparison, pairs, if_proved("objective")))


def _titled(title: str, table: tables.TextTable) -> Iterator[str]:
    if table.rows:
        yield from ("", title)
        yield from _table(*table)


def _remarks(comparison: ComparedRuns) -> Iterator[str]:
    runs = comparison.runs
    versions = sorted({run.version for run in runs if run.version})
    notes = [text for run in runs for text in run.assumptions]
    if len(versions) > 1:
        notes.insert(0, f"The runs were made by different versions: {', '.join(versions)}.")
    older = sum(not (run.failed or run.processor) for run in runs)
    if older and any(run.processor for run in runs):
        notes.insert(
            0,
            f"Runs made by an earlier release, whose searches differ: {older:,}. For a fair "
            "comparison, use a new folder.",
        )
    for title, lines in (
        (
            "Failed runs",
            [f"{run.instance}, {run.variant}: {run.error}" for run in runs if run.failed],
        ),
        (
            "Runs that overran their limit",
            [f"{run.instance}, {run.variant}: {_effort(run)}" for run in runs if run.overran],
        ),
        ("Rules", [line for run in runs for line in _about_rules(run)]),
        ("Warnings", [f"{run.instance}: {text}" for run in runs for text in run.warnings]),
        ("Notes", notes),
        ("Made with", [_made_with(run) for run in runs if run.processor]),
    ):
        if distinct := list(dict.fromkeys(lines)):
            yield from ("", f"## {title}")
            yield from _verbatim(_first_few(distinct))


def _first_few(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_LISTED
    return lines[:_MOST_LISTED] + [f"and {rest:,} more"] * (rest > 0)


def _effort(run: Run) -> str:
    return f"{run.seconds:.2f} s; nodes: {run.nodes:,}; simulations: {run.simulations:,}"


def _about_rules(run: Run) -> Iterator[str]:
    if run.switched_off:
        yield f"{run.variant.method}: the safe search. Off: {', '.join(run.switched_off)}."
    if run.rests_on:
        yield f"{run.variant.method}: proofs and bounds rest on {', '.join(run.rests_on)}."


def _made_with(run: Run) -> str:
    return f"stochsched {run.version}, numpy {run.numpy}, numba {run.numba}, on {run.processor}"


def _verbatim(lines: Sequence[str]) -> Iterator[str]:
    """An indented block, in which Markdown gives users' text no meaning."""
    yield ""
    yield from (f"    {printable(line)}" for line in lines)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    header, *rows = ([*map(_as_text, row)] for row in (header, *rows))
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    yield ""
    for name, *cells in (header, rule, *rows):
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield f"| {' | '.join([name.ljust(widths[0]), *aligned])} |"


def _as_text(text: str) -> str:
    """A user's label, in which Markdown finds no markup."""
    return re.sub(r"[\\|<>*`\[\]&$]|\b_|_\b", r"\\\g<0>", printable(text))
