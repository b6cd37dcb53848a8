"""What a later deadline buys in stability."""

from typing import TYPE_CHECKING

from stochsched.report import style
from stochsched.solvers.dates.baseline import Baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_stability(axis: "Axes", baseline: Baseline) -> None:
    """For each deadline, with dates to suit: the starts on time, and the chance of meeting it.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    baseline
        From `baseline`. Its `by_deadline` has the figures.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", ss.Uniform(2, 6)), ss.Job("pour", 3, after="dig")])
    >>> found = ss.baseline(project, ss.EarliestStartPolicy(), deadline=8)
    >>> ss.plot_stability(Figure().add_subplot(), found)
    """
    from matplotlib.ticker import PercentFormatter

    points, outlook = baseline.by_deadline, baseline.evaluation.outlook
    if not (points and outlook):
        return style.say_instead(axis, "No task is left to give a date to.")
    deadlines, lines = [one.deadline for one in points], []
    for name, colour, shares in (
        ("tasks that start on time", style.BLUE, [one.on_time for one in points]),
        ("chance of meeting the deadline", style.ORANGE, [one.chance for one in points]),
    ):
        lines += axis.plot(deadlines, shares, "o-", color=colour, label=name, ms=4, clip_on=False)
    style.tidy(axis, "y")
    margin = 0.04 * (deadlines[-1] - deadlines[0])
    style.time_axis(axis, outlook.project, max(0.0, deadlines[0] - margin), deadlines[-1] + margin)
    axis.set_ylim(0, 1)
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    axis.axvline(baseline.deadline, color=style.MUTED, linestyle="--", linewidth=1)
    is_late = baseline.deadline > (deadlines[0] + deadlines[-1]) / 2
    shift, side = ((-5, 0), "right") if is_late else ((5, 0), "left")
    style.write(axis, "Your deadline", (baseline.deadline, 0.06), shift, ha=side, color=style.MUTED)
    return style.legend(axis, lines)
