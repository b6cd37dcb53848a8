"""The alternatives to take, and the planned starts, as the commands print them."""

from collections.abc import Iterator

from stochsched.analysis.outlook import Outlook
from stochsched.report import decisions
from stochsched.report.style import shortened
from stochsched.report.wording import chance, rounded, title_of
from stochsched.solvers.dates.baseline import Baseline

_MOST_ALTERNATIVES, _MOST_STARTS = 15, 40


def mode_lines(outlook: Outlook) -> Iterator[str]:
    project, gains = outlook.project, outlook.mode_gains
    if gains:
        yield f"Alternatives to take. {decisions.basis_of_gains(outlook)}".strip()
        for one in gains[:_MOST_ALTERNATIVES]:
            uses = f"; uses {decisions.use_of(one)}" if one.uses else ""
            gain = decisions.gain_of(outlook, one)
            yield f"  {title_of(project, one.id)}: {decisions.mode_name(one)}: {gain}{uses}"
        if (more := len(gains) - _MOST_ALTERNATIVES) > 0:
            yield f"  {more:,} more, which --json lists."
    elif decisions.has_alternatives(project):
        yield "No alternative is taken: each task that has yet to begin is done its first way."
    yield from filter(None, [decisions.limits_sentence(project)])


def start_lines(outlook: Outlook, baseline: Baseline | None) -> Iterator[str]:
    """The table is only for the command that made the dates."""
    project, starts = outlook.project, outlook.planned_starts
    if not starts:
        return
    if baseline:
        titles = [shortened(title_of(project, one.id), 44) for one in starts[:_MOST_STARTS]]
        width = max(4, *map(len, titles))
        yield f"Planned starts, with buffers in {project.time_unit}:"
        yield f"  {'task':<{width}}  {'start':>15}  {'buffer':>7}  {'on time':>9}"
        for title, one in zip(titles, starts, strict=False):
            start, buffer = decisions.start_of(project, one.start), rounded(round(one.buffer, 1))
            on_time = chance(one.chance, one.scenarios)
            yield f"  {title:<{width}}  {start:>15}  {buffer:>7}  {on_time:>9}"
        if (more := len(starts) - _MOST_STARTS) > 0:
            yield f"  {more:,} more, which --export and --json list."
    yield decisions.stability_sentence(outlook, baseline)
    yield from baseline.notes if baseline else ()
