"""Plots of the project's finish, and of the search."""

import math
from typing import TYPE_CHECKING

import numpy as np

from stochsched.evaluation.forecast import Forecast
from stochsched.instances.calendars.moments import date_of
from stochsched.report import style
from stochsched.report.wording import chance, span
from stochsched.solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEVER = "No simulated run keeps all the time lags."
_POINTS = 400
_BACKING = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.9}


def plot_s_curve(axis: "Axes", forecast: Forecast, plan: float | None = None) -> None:
    """The chance of having finished by each time, with P50, P80, P95, the deadline and the `plan`.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    forecast
        The finishes to show, with their calendar and deadline.
    plan
        The makespan with nominal durations, to be marked.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Pert(2, 3, 9))])
    >>> axis = Figure().add_subplot()
    >>> ss.plot_s_curve(axis, ss.Forecast(project, ss.solve(project).validation), plan=3)
    """
    times, weights = _finished(forecast)
    if not len(times):
        return style.say_instead(axis, _NEVER)
    low, high = _frame(axis, forecast, plan, named=True)
    kept = np.unique(np.linspace(0, len(times) - 1, _POINTS).round().astype(int))
    reached = weights.cumsum()[kept]
    x, y = [low, *times[kept].clip(low, high), high], [0, *reached, reached[-1]]
    axis.fill_between(x, y, step="post", color=style.PALE_BLUE, alpha=0.45, linewidth=0)
    axis.step(x, y, where="post", color=style.BLUE, linewidth=2)
    axis.set_ylim(0, 1.02)
    axis.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
    for level, time in forecast.estimate.quantiles.items():
        if math.isfinite(time):
            day = date_of(forecast.project, time)
            when = f"{day.day} {day:%b}" if day else span(forecast.project, time)
            axis.plot(time, level, "o", color=style.BLUE, markeredgecolor="white", markersize=8)
            shift, side = (
                ((9, -10), "left") if time < high - (high - low) / 6 else ((-9, 0), "right")
            )
            label = f"P{100 * level:g}: {when}"
            style.write(axis, label, (time, level), shift, ha=side, weight="bold", bbox=_BACKING)
    return None


def plot_histogram(axis: "Axes", forecast: Forecast, plan: float | None = None) -> None:
    """How often the project finishes at each time. Finishes after the deadline are orange.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    forecast
        The finishes to show, with their calendar and deadline.
    plan
        The makespan with nominal durations, to be marked.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Pert(2, 3, 9))])
    >>> axis = Figure().add_subplot()
    >>> ss.plot_histogram(axis, ss.Forecast(project, ss.solve(project).validation, 5))
    """
    times, weights = _finished(forecast)
    if not len(times):
        return style.say_instead(axis, _NEVER)
    low, high = _frame(axis, forecast, plan, named=False)
    deadline = forecast.deadline_time
    width = (high - low) / min(60, max(12, 2 * round(len(times) ** 0.5)))
    # Bins end on the deadline, and hold equally many whole numbers.
    width = round(width) if width > 0.7 else width
    edge = high if deadline is None or not low < deadline < high else deadline
    bins, which = np.unique(np.ceil((times - edge) / width - 1e-9), return_inverse=True)
    ends = edge + width * bins
    late = ends > (math.inf if deadline is None else deadline + 1e-6 * width)
    colours = np.where(late, style.PALE_ORANGE, style.BLUE).tolist()
    shown = np.bincount(which, weights) * ((low < ends) & (ends - width < high))
    axis.bar(ends - width / 2, shown, 0.88 * width, color=colours)
    axis.locator_params(axis="y", nbins=3, steps=[1, 2, 5, 10])
    axis.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    return None


def _finished(forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    """The finite makespans in ascending order, and their probabilities."""
    times, chances = forecast.estimate.makespans, forecast.estimate.probabilities
    if chances is None:
        finite = np.sort(times[np.isfinite(times)])
        return finite, np.full(len(finite), 1 / len(times))
    order = np.argsort(times)[: np.isfinite(times).sum()]
    return times[order], chances[order]


def _frame(
    axis: "Axes", forecast: Forecast, plan: float | None, named: bool
) -> tuple[float, float]:
    """Draw the axes, the plan and the deadline. Return the range of time that is shown."""
    times, weights = _finished(forecast)
    reached = weights.cumsum() / weights.sum()
    low, high = times[np.searchsorted(reached[:-1], [0.0005, 0.9995])]
    reach = 2 * (high - low) or max(1.0, high)
    deadline = forecast.deadline_time
    marks = [
        (time, name, colour)
        for time, name, colour in ((plan, "Plan", style.INK), (deadline, "Deadline", style.RED))
        if time is not None and (name == "Plan" or low - reach <= time <= high + reach)
    ]
    ends = [low, high, *(time for time, _, _ in marks)]
    margin = 0.05 * (max(ends) - min(ends) or reach)
    low, high = max(0.0, min(ends) - margin), max(ends) + margin
    style.tidy(axis, "y")
    style.time_axis(axis, forecast.project, low, high)
    close = len(marks) == 2 and abs(marks[0][0] - marks[1][0]) < (high - low) / 4
    for line, (time, name, colour) in enumerate(marks):
        axis.axvline(time, color=colour, linewidth=1.1, linestyle=(0, (4, 3)))
        if named:
            side = "left" if time < low + (high - low) / 10 else "center"
            side = "right" if time > high - (high - low) / 10 else side
            style.write(
                axis,
                f"{name}: {chance(forecast.estimate.chance_by(time), forecast.estimate.scenarios)}",
                (time, 1),
                (0, 8 + 12 * line * close),
                xycoords=axis.get_xaxis_transform(),
                color=colour,
                ha=side,
            )
    return low, high


def plot_search(axis: "Axes", result: Result) -> None:
    """The best policy's objective and the lower bound, over the time of the search.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    result
        From `solve`.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> axis = Figure().add_subplot()
    >>> ss.plot_search(axis, ss.solve(ss.Project([ss.Job("a", ss.Pert(2, 3, 9))])))
    """
    history = result.history
    history = (*history[: -1 : len(history) // _POINTS + 1], *history[-1:])
    lines = []
    for name, colour, values in (
        ("best policy so far", style.BLUE, [step.incumbent for step in history]),
        ("lower bound", style.ORANGE, [step.lower_bound for step in history]),
    ):
        known = [
            (step.seconds, value)
            for step, value in zip(history, values, strict=True)
            if value is not None and math.isfinite(value)
        ]
        if known:
            x, y = zip(*known, (max(result.seconds, known[-1][0]), known[-1][1]), strict=True)
            lines += axis.step(x, y, "o-", where="post", color=colour, label=name, markevery=[-1])
    if not lines:
        return style.say_instead(axis, "The search has no values to show.")
    style.tidy(axis, "y")
    axis.set_xlim(left=0)
    axis.margins(y=0.12)
    axis.locator_params(axis="y", nbins=4)
    axis.ticklabel_format(useOffset=False)
    style.caption_x(axis, "seconds of search")
    return style.legend(axis, lines)
