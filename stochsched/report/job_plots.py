"""Plots of jobs and resources."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from stochsched.analysis.job_risks import JobRisk
from stochsched.analysis.sensitivity import Risk
from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.calendars.moments import date_of
from stochsched.report import style
from stochsched.report.wording import name_of, rounded, span_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GANTT_ROWS = 40


def most_critical(risk: Risk, count: int) -> list[JobRisk]:
    """Of equally critical jobs, the longer come first."""
    tasks = (job for job in risk.jobs if risk.project.is_task(job.id))
    return sorted(tasks, key=lambda job: (-job.criticality, job.start[1] - job.finish[1]))[:count]


def by_start(jobs: Iterable[JobRisk]) -> list[JobRisk]:
    return sorted(jobs, key=lambda job: (job.start[1], job.finish[1]))


def _bars(
    axis: "Axes", spans: Iterable[tuple[float, float]], height: float, colours: Any, label: str
) -> Any:
    """A bar a row, in one artist, which is far quicker to draw. Return a handle for the legend."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    corners = [
        [(x, row + side * height / 2) for x, side in ((low, -1), (low, 1), (high, 1), (high, -1))]
        for row, (low, high) in enumerate(spans)
    ]
    axis.add_collection(PolyCollection(corners, facecolors=colours, linewidths=0))
    return Patch(color=colours, label=label)


def plot_gantt(axis: "Axes", risk: Risk, ids: Sequence[str] | None = None) -> None:
    """Each job from its median start to its median finish, in a band from P10 start to P90 finish.

    By default it shows the 40 most critical jobs.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    risk
        From `assess_risk`.
    ids
        The jobs to show.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> risk = ss.assess_risk(ss.Project([ss.Job("a", ss.Pert(2, 3, 9))]), ss.EarliestStartPolicy())
    >>> ss.plot_gantt(Figure().add_subplot(), risk)
    """
    known = {job.id: job for job in risk.jobs}
    for id in (id for id in ids or () if id not in known):
        raise InputError(f"there is no unfinished job {quoted(id)}.{suggestion(id, known)}")
    jobs = by_start(most_critical(risk, GANTT_ROWS)) if ids is None else [known[id] for id in ids]
    if not jobs:
        return style.say_instead(axis, "There are no jobs to show.")
    bands = [(job.start[0], job.finish[2]) for job in jobs]
    band = _bars(axis, bands, 0.72, style.PALE_BLUE, "range")
    handles = []
    for critical, colour, label in (
        (False, style.BLUE, "likely"),
        (True, style.ORANGE, "critical"),
    ):
        ends = [job.finish[1] if (job.criticality >= 0.5) == critical else None for job in jobs]
        spans = [(job.start[1], end or job.start[1]) for job, end in zip(jobs, ends, strict=True)]
        handles.append(_bars(axis, spans, 0.44, colour, label))
        points = [row for row, job in enumerate(jobs) if ends[row] == job.start[1]]
        axis.plot(
            [jobs[row].start[1] for row in points], points, "D", color=colour, ms=4, clip_on=False
        )
    planned = [job.planned[1] for job in jobs]
    handles += [band, *axis.plot(planned, range(len(jobs)), "|", color=style.INK, label="plan")]
    style.tidy(axis)
    low = min(job.start[0] for job in jobs)
    high = max(*planned, *(job.finish[2] for job in jobs))
    style.time_axis(axis, risk.project, low, high + (high - low) / 100, ticks=6)
    style.label_rows(axis, _names(risk, jobs), [_likely(risk, job) for job in jobs])
    return style.legend(axis, handles)


def _names(risk: Risk, rows: Iterable[Any]) -> list[str]:
    return [name_of(risk.project, row.id) for row in rows]


def _likely(risk: Risk, job: JobRisk) -> str:
    first, last = date_of(risk.project, job.start[1], True), date_of(risk.project, job.finish[1])
    if first and last:
        ends = [f"{day.day} {day:%b}" for day in (min(first, last), last)]
    else:
        ends = [rounded(job.start[1]), rounded(job.finish[1])]
    return " – ".join(dict.fromkeys(ends))


def plot_criticality(axis: "Axes", risk: Risk, most: int = 12) -> None:
    """How often each job holds up the finish, through links alone or through waits for resources.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    risk
        From `assess_risk`.
    most
        How many jobs to show.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> risk = ss.assess_risk(ss.Project([ss.Job("a", ss.Pert(2, 3, 9))]), ss.EarliestStartPolicy())
    >>> ss.plot_criticality(Figure().add_subplot(), risk)
    """
    jobs = critical_work(risk)[:most]
    if not jobs:
        return style.say_instead(axis, "No job holds up the finish.")
    splits = [(job.criticality - job.through_waits, job.criticality) for job in jobs]
    links = _bars(
        axis, [(0, low) for low, _ in splits], 0.62, style.BLUE, "the next task is linked to it"
    )
    waits = _bars(axis, splits, 0.62, style.ORANGE, "the next task waits for resources")
    style.tidy(axis)
    axis.set_xlim(0, 1)
    axis.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
    style.label_rows(axis, _names(risk, jobs), [f"{j.criticality:.0%}" for j in jobs])
    return style.legend(axis, [links, waits] if any(job.through_waits for job in jobs) else [links])


def critical_work(risk: Risk) -> list[JobRisk]:
    """The jobs that take time and are sometimes critical, the most critical first."""
    jobs = most_critical(risk, len(risk.jobs))
    work = (job for job in jobs if not risk.project[job.id].takes_no_time)
    return [job for job in work if job.criticality and job.finish != job.start]


def plot_tornado(axis: "Axes", risk: Risk, most: int = 12) -> None:
    """How far the mean finish moves if one job takes its P10 or its P90 duration.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    risk
        From `assess_risk`.
    most
        How many jobs to show.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> risk = ss.assess_risk(ss.Project([ss.Job("a", ss.Pert(2, 3, 9))]), ss.EarliestStartPolicy())
    >>> ss.plot_tornado(Figure().add_subplot(), risk)
    """
    swings = risk.swings[:most]
    if not swings:
        return style.say_instead(axis, "No uncertain duration moves the finish.")
    well = _bars(axis, [(0, s.if_short) for s in swings], 0.62, style.BLUE, "if it goes well")
    badly = _bars(axis, [(0, s.if_long) for s in swings], 0.62, style.ORANGE, "if it goes badly")
    style.tidy(axis)
    reach = 1.05 * max(max(abs(s.if_short), abs(s.if_long)) for s in swings) or 1
    axis.set_xlim(-reach, reach)
    axis.axvline(0, color=style.INK, linewidth=0.8)
    axis.locator_params(axis="x", nbins=7)
    axis.xaxis.set_major_formatter(lambda move, _: f"{move:+g}".replace("-", "−") if move else "0")
    style.caption_x(axis, f"change in the average finish, in {risk.project.time_unit}")
    notes = [span_range(risk.project, s.short, s.long) for s in swings]
    style.label_rows(axis, _names(risk, swings), notes)
    return style.legend(axis, [well, badly])


def plot_resource_use(axis: "Axes", risk: Risk, resource: str | None = None) -> None:
    """One resource's use against its capacity, by default the busiest one's.

    Parameters
    ----------
    axis
        The matplotlib axes to draw on.
    risk
        From `assess_risk`.
    resource
        Its name.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Pert(2, 3, 9), crew=1)], capacities={"crew": 2})
    >>> axis = Figure().add_subplot()
    >>> ss.plot_resource_use(axis, ss.assess_risk(project, ss.EarliestStartPolicy()))
    """
    names = risk.project.capacities
    if resource is not None and resource not in names:
        raise InputError(f"there is no resource {quoted(resource)}.{suggestion(resource, names)}")
    use = next((use for use in risk.resources if resource in (None, use.name)), None)
    if use is None:
        return style.say_instead(axis, "No job needs the resource.")
    axis.fill_between(use.times, use.high, step="mid", color=style.PALE_BLUE, linewidth=0)
    axis.fill_between(use.times, use.mean, step="mid", color=style.BLUE, linewidth=0)
    axis.step(
        use.times, use.available, where="mid", color=style.RED, linewidth=1.1, linestyle=(0, (4, 3))
    )
    style.tidy(axis)
    axis.set_ylim(0, 1.08 * use.capacity)
    axis.set_yticks([use.capacity], [f"{use.capacity:g}"])
    style.time_axis(axis, risk.project, risk.now, float(use.times[-1]), ticks=4)
    title = f"{style.shortened(use.name, 30)}: {use.utilisation:.0%} used"
    return style.write(axis, title, (0, 1), (0, 8), xycoords="axes fraction", weight="bold")
