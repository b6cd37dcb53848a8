"""Plots of the cost."""

import math
from typing import TYPE_CHECKING

import numpy as np

from stochsched.analysis.cost_forecast import CostForecast
from stochsched.errors import printable
from stochsched.evaluation.forecast import Forecast
from stochsched.instances.calendars.moments import to_the_day
from stochsched.instances.project import Project
from stochsched.objectives.statistics import Late, Quantile
from stochsched.report import style
from stochsched.report.wording import chance, money

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_POINTS, _DOTS = 300, 1000


def plot_cost_curve(axis: "Axes", project: Project, cost: CostForecast) -> None:
    """The chance of costing no more than each amount, with the plan and the budget.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    project, cost
        The project, and the `outlook.cost` of a result for it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Pert(2, 3, 9))], costs=ss.Costs(overhead=100))
    >>> ss.plot_cost_curve(Figure().add_subplot(), project, ss.solve(project).outlook.cost)
    """
    order = np.argsort(cost.totals)
    weights = np.ones(len(order)) if cost.probabilities is None else cost.probabilities[order]
    kept = np.unique(np.linspace(0, len(order) - 1, _POINTS).round().astype(int))
    low, high = _range(cost.totals, cost.planned, cost.budget)
    marks = [(cost.planned, "Plan", style.INK)]
    if cost.budget is not None and low <= cost.budget <= high:
        marks.append((cost.budget, f"Budget: {chance(cost.chance or 0, len(order))}", style.RED))
    style.tidy(axis, "y")
    axis.set_xlim(low, high)
    _in_money(axis.xaxis, project, 6)
    style.mark_times(axis, marks)
    reached = (weights.cumsum() / weights.sum())[kept]
    labels = {p: (amount, money(project, amount)) for p, amount in cost.quantiles.items()}
    style.s_curve(axis, cost.totals[order][kept], reached, labels)


def plot_joint_chance(axis: "Axes", forecast: Forecast, cost: CostForecast) -> None:
    """A dot for each of the first 1,000 runs, blue if it keeps the deadline and the budget.

    Where one of those is not given, its P80 stands in.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    forecast, cost
        The finishes with their deadline, and the `outlook.cost` of the same result.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Pert(2, 3, 9))], costs=ss.Costs(overhead=100))
    >>> result = ss.solve(project, budget=450)
    >>> forecast = ss.Forecast(project, result.validation, 5)
    >>> ss.plot_joint_chance(Figure().add_subplot(), forecast, result.outlook.cost)
    """
    project, times, totals, due = (
        forecast.project,
        cost.makespans,
        cost.totals,
        forecast.deadline_time,
    )
    deadline = Quantile(0.8).value(times, cost.probabilities) if due is None else due
    budget = cost.quantiles[0.8] if cost.budget is None else cost.budget
    if not (math.isfinite(deadline) and np.isfinite(times).any()):
        return style.say_instead(axis, "Too few runs keep all the time lags.")
    late, over = Late(to_the_day(project, deadline)).tail(times), totals > budget * (1 + 1e-12)
    for chosen, colour in ((late | over, style.PALE_ORANGE), (~(late | over), style.BLUE)):
        own = np.flatnonzero(chosen[:_DOTS])
        axis.plot(times[own], totals[own], "o", color=colour, ms=2.6, mew=0, alpha=0.7)
    style.tidy(axis, "y")
    low, high = _range(times[np.isfinite(times)], deadline, None)
    style.time_axis(axis, project, max(0.0, low), high)
    least, most = _range(totals, budget, None)
    axis.set_ylim(least - 0.07 * (most - least), most)
    _in_money(axis.yaxis, project, 5)
    style.mark_times(axis, [(deadline, "P80" if due is None else "Deadline", style.RED)])
    axis.axhline(budget, color=style.RED, linewidth=1.1, linestyle=style.DASHED)
    place = {"xycoords": axis.get_yaxis_transform(), "color": style.RED, "ha": "right"}
    style.write(axis, "P80" if cost.budget is None else "Budget", (1, budget), (0, 7), **place)
    for x, y, words in (
        (0, 0, "both kept"),
        (1, 0, "late"),
        (0, 1, "over"),
        (1, 1, "late and over"),
    ):
        share = float(np.average((late == x) & (over == y), weights=cost.probabilities))
        label, shift = f"{words}: {chance(share, len(times))}", (6 - 12 * x, 9 - 18 * y)
        look = {"ha": "right" if x else "left", "weight": "normal" if x or y else "bold"}
        style.write(
            axis, label, (x, y), shift, xycoords="axes fraction", bbox=style.BACKING, **look
        )
    return None


def _range(values: np.ndarray, shown: float, if_near: float | None) -> tuple[float, float]:
    low, high = np.quantile(values, [0.0005, 0.9995])
    reach = 2 * (high - low) or max(1.0, abs(high))
    ends = [low, high, shown]
    ends += [if_near] if if_near is not None and low - reach <= if_near <= high + reach else []
    margin = 0.06 * (max(ends) - min(ends) or reach)
    return min(ends) - margin, max(ends) + margin


def _in_money(axis: "Axis", project: Project, most: int) -> None:
    from matplotlib.ticker import MaxNLocator

    low, high = axis.get_view_interval()
    ticks = [float(t) for t in MaxNLocator(most).tick_values(low, high) if low <= t <= high]
    labels = [printable(money(project, tick, exact=True)) for tick in ticks]
    axis.set_ticks(ticks, labels, parse_math=False)
