"""The plots at their sizes on the page, as SVG."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from markupsafe import Markup, escape

from stochsched.analysis.cost_forecast import CostForecast
from stochsched.analysis.sensitivity import Risk
from stochsched.comparison.changes import Changes
from stochsched.evaluation.forecast import Forecast
from stochsched.report import cost_plots, finish_plots, job_plots
from stochsched.report.answer import Answer
from stochsched.report.stability_plot import plot_stability
from stochsched.report.trend import plot_trend

MAX_RESOURCES = 8

# In inches, as are all sizes here.
_WIDTH = 8.6


def charts_of(answer: Answer, risk: Risk, limited: Risk) -> dict[str, Any]:
    """Each chart that has something to show, by name. Resources are used as in `limited`."""
    charts: dict[str, Any] = {}
    forecast, outlook = answer.leading.forecast, answer.leading.outlook
    result, baseline = answer.result, answer.baseline
    assert forecast and outlook
    with _own_settings():
        if risk.jobs:
            charts |= _finish_charts(forecast, risk)
        if outlook.cost and outlook.cost.drivers:
            charts |= _cost_charts(forecast, outlook.cost)
        charts["resources"] = [
            _svg(
                partial(job_plots.plot_resource_use, risk=limited, resource=use.name),
                f"Use of {use.name} over time",
                height=1.0,
                margins=(0.45, 0.3, 0.3, 0.5),
                width=_WIDTH / min(2, len(limited.resources)),
            )
            for use in limited.resources[:MAX_RESOURCES]
        ]
        if result and result.history:
            draw = partial(finish_plots.plot_search, result=result)
            charts["search"] = _svg(draw, "Progress of the search", 1.4, (0.7, 0.3, 0.3, 0.5))
        if baseline and baseline.tasks:
            draw = partial(plot_stability, baseline=baseline)
            charts["stability"] = _svg(draw, "Stability by deadline", 1.8, (0.55, 0.4, 0.35, 0.5))
    return charts


def _finish_charts(forecast: Forecast, risk: Risk) -> dict[str, Markup]:
    curve = partial(finish_plots.plot_s_curve, forecast=forecast, plan=risk.plan)
    histogram = partial(finish_plots.plot_histogram, forecast=forecast, plan=risk.plan)
    return {
        "curve": _svg(curve, "Chance of having finished", 2.3, (0.55, 0.4, 0.4, 0.45)),
        "histogram": _svg(histogram, "How often each finish comes up", 1, (0.55, 0.4, 0.1, 0.45)),
    }


def _cost_charts(forecast: Forecast, cost: CostForecast) -> dict[str, Markup]:
    curve = partial(cost_plots.plot_cost_curve, project=forecast.project, cost=cost)
    dots = partial(cost_plots.plot_joint_chance, forecast=forecast, cost=cost)
    return {
        "cost": _svg(curve, "Chance of costing no more", 1.7, (0.55, 0.4, 0.4, 0.3)),
        "joint": _svg(dots, "Finish and cost of each run", 2.3, (1.1, 0.4, 0.3, 0.45)),
    }


def trend_chart(found: Changes) -> Markup:
    with _own_settings():
        draw = partial(plot_trend, found=found)
        return _svg(draw, "P50 and P80 by update", 2.6, (1.0, 1.3, 0.2, 0.4))


@contextmanager
def _own_settings() -> Iterator[None]:
    """Text stays text, which the browser draws with its own fonts, for any script."""
    from matplotlib import style

    settings = {"svg.fonttype": "none", "svg.hashsalt": "stochsched"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _svg(
    draw: Callable[[Any], None],
    title: str,
    height: float,
    margins: tuple[float, float, float, float],
    width: float = _WIDTH,
) -> Markup:
    """`height` is that of the axis alone. The margins are left, right, top and bottom."""
    from matplotlib.figure import Figure

    left, right, top, bottom = margins
    whole = top + height + bottom
    figure, stream = Figure(figsize=(width, whole)), io.StringIO()
    draw(
        figure.add_axes((left / width, bottom / whole, 1 - (left + right) / width, height / whole))
    )
    figure.savefig(stream, format="svg", transparent=True)
    text = stream.getvalue()
    # matplotlib escapes all text. Its groups' ids would repeat from chart to chart.
    body = re.sub(r'(?<=<g) id="[^"]*"', "", text.partition("</metadata>")[2])
    box = f"0 0 {72 * width:g} {72 * whole:g}"
    return Markup(f'<svg viewBox="{box}" role="img" aria-label="{escape(title)}">{body}')
