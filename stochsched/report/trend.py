"""The updates of a project, in words and as a picture."""

import math
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from stochsched.comparison.changes import Changes, Move, Update
from stochsched.instances.calendars.moments import date_of
from stochsched.report import style
from stochsched.report.wording import chance, counted, day, moment, rounded, series, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REASONS = {
    "progress": "Progress",
    "durations": "Changed durations",
    "links": "Changed links and dates",
    "new_work": "Added and removed work",
}
_MOST_LABELS = 8


def length(found: Changes, size: float) -> str:
    return f"{rounded(size)} {found.unit.removesuffix('s' * (rounded(size) == '1'))}"


def headline(found: Changes) -> str:
    last, move = found.updates[-1], found.moved.p80
    text = f"P80 is {moment(last.project, last.forecast.estimate.quantiles[0.8])}"
    if not move or math.isnan(move):
        return f"{text}{', as in the update before' * (not move)}."
    how = "later" if move > 0 else "earlier"
    return f"{text}, {length(found, abs(move))} {how} than in the update before."


def reasons_of(found: Changes) -> dict[str, Move]:
    return {_REASONS[name]: move for name, move in found.reasons.items()} | {"In all": found.moved}


def table_of(found: Changes) -> list[list[str]]:
    """With a header. Columns that no update fills are left out."""
    rows = [["File", "Data date", "P50", "P80", "Meeting the deadline"], *map(_row, found.updates)]
    kept = [any(column[1:]) for column in zip(*rows, strict=True)]
    return [[cell for cell, is_kept in zip(row, kept, strict=True) if is_kept] for row in rows]


def _row(one: Update) -> list[str]:
    met, estimate = one.forecast.chance, one.forecast.estimate
    return [
        PurePath(one.file).name,
        day(one.data_date) if one.data_date else "",
        *(moment(one.project, estimate.quantiles[level]) for level in (0.5, 0.8)),
        "" if met is None else chance(met, estimate.scenarios),
    ]


def task_sentences(found: Changes) -> Iterator[str]:
    old, new = found.updates[-2:]
    for what, ids, project in (("Added", new.added, new), ("Removed", new.removed, old)):
        names = series([title_of(project.project, id) for id in ids], most=10)
        yield f"{what}: {names or 'no task'}."
    worst = [
        f"{title_of(new.project, id)} by {length(found, slip)}"
        for id, slip in list(new.slipped.items())[:3]
    ]
    examples = f", most of all {series(worst)}" if worst else ""
    yield f"Slipped: {counted(len(new.slipped), 'task')}{examples}."


def plot_trend(axis: "Axes", found: Changes) -> None:
    """P50 and P80 of each update, over its data date.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    found
        From `changes`.

    Examples
    --------
    >>> from importlib.resources import files
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> paths = [files("stochsched") / f"examples/footbridge-{n}.xer" for n in (1, 2)]
    >>> found = ss.changes(paths, ignore_resources=True, validate=500)
    >>> ss.plot_trend(Figure().add_subplot(), found)
    """
    updates, last = found.updates, found.updates[-1]
    days = [one.data_date for one in updates if one.data_date]
    is_by_date = len(set(days)) == len(updates)
    x = [when.toordinal() for when in days] if is_by_date else list(range(len(updates)))
    for level, colour, lift in ((0.5, style.BLUE, -5), (0.8, style.ORANGE, 5)):
        times = [one.forecast.estimate.quantiles[level] for one in updates]
        y = [_height(*pair) for pair in zip(updates, times, strict=True)]
        axis.plot(x, y, "o-", color=colour, linewidth=2, ms=6, mec="white", clip_on=False)
        label = f"P{100 * level:g}: {moment(last.project, times[-1])[4 * bool(days) :]}"
        style.write(axis, label, (x[-1], y[-1]), (9, lift), color=colour, weight="bold")
    if (due := last.forecast.deadline_time) is not None:
        height, place = _height(last, due), axis.get_yaxis_transform()
        axis.axhline(height, color=style.RED, linewidth=1.1, linestyle=style.DASHED)
        style.write(axis, "Deadline", (0, height), (2, 7), xycoords=place, color=style.RED)
    style.tidy(axis, "y")
    axis.margins(x=0.04, y=0.15)
    names = (
        [f"{when.day} {when:%b %Y}" for when in days]
        if is_by_date
        else [style.shortened(PurePath(one.file).name, 18) for one in updates]
    )
    shown = slice(None, None, -math.ceil(len(x) / _MOST_LABELS))
    axis.set_xticks(x[shown], names[shown], parse_math=False)
    if days:
        style.days_upwards(axis)


def _height(update: Update, time: float) -> Any:
    when = date_of(update.project, time)
    return when.toordinal() if when else time
