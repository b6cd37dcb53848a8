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
    _frame(axis, forecast, plan, named=True)
    kept, points = np.unique(np.linspace(0, len(times) - 1, _POINTS).round().astype(int)), {}
    for level, time in forecast.estimate.quantiles.items():
        if math.isfinite(time):
            day = date_of(forecast.project, time)
            points[level] = time, f"{day.day} {day:%b}" if day else span(forecast.project, time)
    style.s_curve(axis, times[kept], weights.cumsum()[kept], points)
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
    met, count = forecast.estimate.chance_by, forecast.estimate.scenarios
    style.mark_times(
        axis, [(t, f"{name}: {chance(met(t), count)}" * named, colour) for t, name, colour in marks]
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
