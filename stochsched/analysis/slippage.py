"""How far the dates of one update of a project lie after those of another."""

from datetime import date

from stochsched.analysis.milestones import late_date
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.policies.earliest_start import EarliestStartPolicy


def data_date(project: Project) -> date | None:
    """The day from which the project counts, as its file gives it."""
    recorded, calendar = project.recorded, project.calendar
    if recorded and recorded.as_read and recorded.finish:
        calendar = recorded.as_read[1].calendar
    return calendar.start if calendar else None


def time_between(old: Project, first: float, new: Project, second: float) -> float:
    """In calendar days, if both have dates."""
    before, after = date_of(old, first), date_of(new, second)
    return float((after - before).days) if before and after else round(second - first, 9)


def slipped_tasks(old: Project, new: Project) -> dict[str, float]:
    """The tasks that now finish later, with planned durations on links alone. Worst first."""
    before, after = _finishes(old), _finishes(new)
    slips = {
        id: time_between(old, before[id], new, time) for id, time in after.items() if id in before
    }
    for id in slips:
        # We show such a task at its earliest, which moves with the data date.
        if (was := late_date(old, id)) and (now := late_date(new, id)):
            slips[id] = float((now - was).days)
    return dict(sorted(((id, n) for id, n in slips.items() if n > 0), key=lambda one: -one[1]))


def _finishes(project: Project) -> dict[str, float]:
    plain = (table_of(project).in_any_modes({}) if project.modes else project).on_links_alone()
    times = EarliestStartPolicy().simulate(plain).completions[:, 0].tolist()
    return {id: time for id, time in zip(plain.ids, times, strict=True) if project.is_task(id)}
