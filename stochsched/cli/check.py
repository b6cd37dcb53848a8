"""`stochsched check`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stochsched.cli.flags import Json, ProjectFile, ReadFlags, with_flag_groups
from stochsched.cli.output import show, show_json

if TYPE_CHECKING:
    from stochsched.analysis.schedule_checks import ScheduleCheck
    from stochsched.instances.project import Project

_MOST_TASKS = 6


@with_flag_groups
def check(file: ProjectFile, *, reading: ReadFlags, json: Json = False) -> None:
    """Say whether the schedule is fit for a risk analysis: the 14 DCMA checks."""
    from stochsched.analysis.schedule_checks import check_schedule

    project = reading.read(file)
    found = check_schedule(project)
    if json:
        show_json(found.to_json())
    else:
        show(_lines(project, found))


def _lines(project: "Project", found: "ScheduleCheck") -> Iterator[str]:
    from stochsched.report.fitness import cautions, figure_of, verdict
    from stochsched.report.wording import counted

    name, tasks = project.name or "Project", counted(found.tasks, "task")
    yield from (f"{name}: {tasks} to do, without summaries and milestones", verdict(found), "")
    for one in found.checks:
        result = {True: "passes", False: "FAILS", None: ""}[one.passes]
        rule = f"{one.measure} (to pass: {one.limit})" if one.share is not None else one.remark
        yield f"{one.number:>3} {one.name:<19}{result:<7}{figure_of(one):>15}  {rule}"
        if one.passes is False and one.tasks:
            more = len(one.tasks) - _MOST_TASKS
            rest = f" and {more:,} more, which --json lists" if more > 0 else ""
            yield f"{'':47}{', '.join(one.tasks[:_MOST_TASKS])}{rest}"
        if one.remark and one.share is not None:
            yield f"{'':47}{one.remark}"
    if warnings := list(cautions(project, found)):
        yield from ("", *warnings)
