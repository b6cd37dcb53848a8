"""What the plots share: colours, a time axis with dates, and labels that stay text."""

import unicodedata
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from stochsched.errors import printable
from stochsched.instances.calendars.moments import date_of, time_of
from stochsched.instances.project import Project

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, RULE = "#1d2733", "#5d6b7a", "#e3e8ee"
BLUE, PALE_BLUE, ORANGE, PALE_ORANGE, RED = "#28649b", "#cfe0f0", "#cf5a1b", "#eeb48a", "#a3233a"
SIZE, DASHED = 9, (0, (4, 3))
BACKING = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.9}


def tidy(axis: "Axes", grid: Any = "x") -> None:
    axis.spines[["top", "right", "left"]].set_visible(False)
    axis.spines["bottom"].set_color(MUTED)
    axis.tick_params(length=0, pad=5, labelsize=SIZE, labelcolor=MUTED)
    axis.grid(axis=grid, color=RULE, linewidth=0.8)
    axis.set_axisbelow(True)


def write(axis: "Axes", text: str, place: Any, shift: Any = (0, 0), **style: Any) -> None:
    """Write at a shift in points from a place. A user's dollar signs are no mathematics."""
    style = {"color": INK, "fontsize": SIZE, "va": "center", **style}
    literal: dict[str, Any] = {"parse_math": False, "usetex": False, "annotation_clip": False}
    axis.annotate(printable(text), place, shift, textcoords="offset points", **literal | style)


def s_curve(
    axis: "Axes", values: Any, reached: Any, points: Mapping[float, tuple[float, str]]
) -> None:
    """Within the axis's range. `points` have a value and its label for some chances."""
    low, high = axis.get_xlim()
    x, y = [low, *values.clip(low, high), high], [0, *reached, reached[-1]]
    axis.fill_between(x, y, step="post", color=PALE_BLUE, alpha=0.45, linewidth=0)
    axis.step(x, y, where="post", color=BLUE, linewidth=2)
    axis.set_ylim(0, 1.02)
    axis.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
    for level, (value, text) in points.items():
        axis.plot(value, level, "o", color=BLUE, markeredgecolor="white", markersize=8)
        shift, side = ((9, -10), "left") if value < high - (high - low) / 6 else ((-9, 0), "right")
        label = f"P{100 * level:g}: {text}"
        write(axis, label, (value, level), shift, ha=side, weight="bold", bbox=BACKING)


def mark_times(axis: "Axes", marks: Sequence[tuple[float, str, str]]) -> None:
    """One or two upright lines, each with a label above it and a colour."""
    low, high = axis.get_xlim()
    close = len(marks) == 2 and abs(marks[0][0] - marks[1][0]) < (high - low) / 4
    for line, (time, label, colour) in enumerate(marks):
        axis.axvline(time, color=colour, linewidth=1.1, linestyle=DASHED)
        side = "left" if time < low + (high - low) / 10 else "center"
        side = "right" if time > high - (high - low) / 10 else side
        place = {"xycoords": axis.get_xaxis_transform(), "color": colour, "ha": side}
        write(axis, label, (time, 1), (0, 8 + 12 * line * close), **place)


def caption_x(axis: "Axes", text: str) -> None:
    axis.set_xlabel(printable(text), color=MUTED, fontsize=SIZE, parse_math=False)


def say_instead(axis: "Axes", text: str) -> None:
    """For a plot that has nothing to show."""
    axis.set_axis_off()
    write(axis, text, (0.5, 0.5), xycoords="axes fraction", ha="center", color=MUTED)


def label_rows(axis: "Axes", labels: Sequence[str], notes: Sequence[str]) -> None:
    """Name the rows from the top down, with a note to the right of each."""
    axis.set_ylim(len(labels) - 0.4, -0.6)
    axis.set_yticks([])
    beside = axis.get_yaxis_transform()
    for row, (label, note) in enumerate(zip(labels, notes, strict=True)):
        write(axis, shortened(label), (0, row), (-8, 0), xycoords=beside, ha="right")
        write(axis, note, (1, row), (8, 0), xycoords=beside, color=MUTED)


def legend(axis: "Axes", handles: Sequence[Any]) -> None:
    axis.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(handles),
        frameon=False,
        fontsize=SIZE,
        labelcolor=MUTED,
        borderaxespad=0.2,
        borderpad=0,
        handlelength=1.1,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def shortened(text: str, width: float = 38) -> str:
    """Cut the middle out of a long label, whose end often tells it from its neighbours."""
    text = printable(" ".join(text[:1000].split()))
    used = width_of(text)
    if used <= width:
        return text
    keep = int(len(text) * (width - 1) / used)
    end = text[-(keep // 3) :]
    end = end.partition(" ")[2] or end
    return f"{text[: keep - len(end) - 1].rstrip()}… {end}"


def width_of(text: str) -> float:
    """Roughly, in small letters."""
    return sum(
        1.8 if unicodedata.east_asian_width(letter) in "WF" else 1.25 if letter.isupper() else 1
        for letter in text
    )


def time_axis(axis: "Axes", project: Project, low: float, high: float, ticks: int = 7) -> None:
    """Working time, labelled with dates if the project has a start."""
    axis.set_xlim(low, high if high > low else low + 1)
    first, last = date_of(project, low, morning=True), date_of(project, axis.get_xlim()[1])
    marks = _date_marks(project, first, last, ticks) if first and last else {}
    marks = {time: label for time, label in marks.items() if low <= time <= high}
    if len(marks) > 1:
        axis.set_xticks(list(marks), list(marks.values()))
    else:
        caption_x(axis, f"{project.time_unit} from the start")


def days_upwards(axis: "Axes") -> None:
    """Label heights that are the ordinals of dates."""
    low, high = axis.get_ylim()
    low, high = (low, high) if high - low < 1e4 else (high - 1e4, high)
    first, last = (date.fromordinal(max(1, round(end))) for end in (low, high))
    days = [day for day in _round_days(first, last, 6) if low <= day.toordinal() <= high]
    axis.set_yticks([day.toordinal() for day in days], [f"{d.day} {d:%b %Y}" for d in days])


def time_marks(project: Project, low: float, high: float, most: int) -> dict[float, str]:
    """A few round dates between two times, or else round times."""
    from matplotlib.ticker import MaxNLocator

    first, last = date_of(project, low, morning=True), date_of(project, high)
    marks = _date_marks(project, first, last, most) if first and last else {}
    marks = marks or {t: f"{t:g}" for t in map(float, MaxNLocator(most).tick_values(low, high))}
    return {time: text.partition("\n")[0] for time, text in marks.items() if low <= time <= high}


def _date_marks(project: Project, first: date, last: date, most: int) -> dict[float, str]:
    """A day's mark is at its noon, since Monday morning and Friday evening are the same time."""
    marks = {}
    for day, label in _round_days(first, last, most).items():
        morning, evening = time_of(project, day, morning=True), time_of(project, day)
        if morning < evening or (last - first).days >= most:
            marks[(morning + evening) / 2] = label
    return marks


def _round_days(first: date, last: date, most: int) -> dict[date, str]:
    length = (last - first).days + 1
    if length > 14 * most:
        steps = (1, 2, 3, 6, 12, 24, 60, 120, 600, 1200, 24_000)
        step = next(step for step in steps if length <= 30.5 * step * most)
        months = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
        days = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
        return {day: f"{day:%b} {day.year}" for day in days if day >= first}
    step = next(step for step in (1, 7, 14) if length <= step * most)
    offsets = range(-first.weekday() % 7 if step > 1 else 0, length, step)
    days = [first + timedelta(days=offset) for offset in offsets]
    firsts = {day.year: day for day in reversed(days)}.values()
    return {day: f"{day.day} {day:%b}" + f"\n{day.year}" * (day in firsts) for day in days}
