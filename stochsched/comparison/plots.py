"""A comparison's plots: instances proved against time, and cost by class."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stochsched.comparison.pairing import panels_of, side_by_side
from stochsched.comparison.results import ComparedRuns
from stochsched.errors import printable
from stochsched.evaluation.intervals import student_interval
from stochsched.files import PathLike, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_SHORTEST = 1e-3


def plot_comparison(comparison: ComparedRuns, proved: Path, cost: Path) -> None:
    seconds = {
        printable(str(variant)): [
            run.seconds or 0.0 for run in runs.values() if run.status == "optimal"
        ]
        for variant, runs in comparison.by_variant.items()
    }
    longest = max((run.seconds or 0.0 for run in comparison.runs), default=0.0)
    plot_proved(seconds, len(comparison.instances), longest, proved)
    _plot_cost(comparison, cost)


def plot_proved(
    seconds: Mapping[str, Sequence[float]], instances: int, until: float, path: PathLike
) -> None:
    """Draw, up to `until` seconds, how many of `instances` each method has proved.

    `seconds` has, for each method's label, the times of its proved runs. The path's extension
    chooses the format.
    """
    from matplotlib.ticker import LogLocator, MaxNLocator

    figure, axes = _figure(max(4.2, 0.25 * len(seconds)))
    times = [np.sort(np.maximum(list(values), _SHORTEST)) for values in seconds.values()]
    end = max([until, 10 * _SHORTEST, *(1.05 * row[-1] for row in times if len(row))])
    start = min([end / 10, *(row[0] / 1.5 for row in times if len(row))])
    for k, (label, row) in enumerate(zip(seconds, times, strict=True)):
        axes.step(
            [start, *row, end],
            [*range(len(row) + 1), len(row)],
            where="post",
            label=f"{label}: {len(row)}",
            color=_COLOURS[k % len(_COLOURS)],
            linestyle=_DASHES[k % len(_DASHES)],
        )
    axes.set(xscale="log", xlim=(start, end), ylim=(-0.02 * instances, 1.03 * instances))
    axes.set(xlabel="Search time in seconds", ylabel=f"Instances proved optimal, of {instances:,}")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 500 * start else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(color="0.9")
    for text in figure.legend(loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    _save(figure, path)


def _plot_cost(comparison: ComparedRuns, path: Path) -> None:
    """Each variant's objective above the best under the same laws: a dot an instance."""
    groups = [
        ([replace(m[0], seed=None) for m in panel.methods], side_by_side(comparison, panel.methods))
        for panel in panels_of(comparison)
    ]
    relative = all(values.all() for _, values in groups)
    figure, axes = _figure(1.6 + 0.5 * sum(len(variants) for variants, _ in groups))
    labels: list[str] = []
    for variants, values in groups:
        best = values.min(axis=1, keepdims=True)
        excess = 100 * (values / best - 1) if relative else values - best
        for variant, column in zip(variants, excess.T, strict=True):
            _draw_row(axes, len(labels), column)
            labels.append(printable(f"{variant} (n = {len(column)})"))
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    unit = ", in %" if relative else ""
    axes.set_xlabel(f"Objective on fresh scenarios above the instance's best{unit}")
    axes.set_title("A dot an instance; the mean with its 95% confidence interval", fontsize=10)
    axes.grid(axis="x", color="0.9")
    _save(figure, path)


def _draw_row(axes: "Axes", row: int, values: np.ndarray) -> None:
    if len(values):
        colour = _COLOURS[row % len(_COLOURS)]
        axes.plot(
            values, row + np.linspace(-0.3, 0.3, len(values) + 2)[1:-1], ".", c=colour, alpha=0.45
        )
        reach = student_interval(values)[1] - values.mean() if len(values) > 1 else None
        axes.errorbar(values.mean(), row, xerr=reach, fmt="D", color="black", ms=5, capsize=4)


def _figure(height: float) -> tuple["Figure", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, min(height, 100)), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    return figure, axes


def _save(figure: "Figure", path: PathLike) -> None:
    image = io.BytesIO()
    figure.savefig(image, format=Path(path).suffix[1:], dpi=130)
    write_atomically(path, image.getvalue())
