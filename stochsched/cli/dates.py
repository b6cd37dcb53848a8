"""What `solve`, `evaluate` and `next` say of the plan's own dates."""

from collections.abc import Iterator
from typing import Any

from stochsched.analysis.levelling import planned_finish
from stochsched.analysis.outlook import Outlook
from stochsched.cli.summary import outlook_lines
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.report.wording import counted, day, limit_met, moment

_MOST_LIMITS = 10


class PlanDates:
    """The finish with and without the resources' limits, the file's dates, and the outlook."""

    def __init__(self, project: Project, outlook: Outlook | None) -> None:
        self.project, self.outlook = project, outlook
        self.chances = outlook.date_limits if outlook else []
        is_planners = project.capacities and (project.recorded or date_of(project, 0.0))
        self.planned = None
        if outlook and is_planners and outlook.progress is None and not project.has_maximum_lags:
            self.planned = planned_finish(project, outlook.policy)

    def to_json(self) -> dict[str, Any]:
        found = self.outlook.to_json() if self.outlook else {}
        if self.planned is not None:
            times = {"with_limits": self.planned, "without_limits": self.project.critical_path}
            dates = {name: date_of(self.project, time) for name, time in times.items()}
            found["planned_finish"] = {
                name: {"time": time, "date": dates[name] and str(dates[name])}
                for name, time in times.items()
            }
        if self.chances:
            found["date_constraints"] = [one.to_json() for one in self.chances]
        return found

    def lines(self) -> Iterator[str]:
        project = self.project
        yield from outlook_lines(self.outlook) if self.outlook else ()
        if self.planned is not None:
            yield ""
            yield (
                f"With planned durations, the finish is {moment(project, self.planned)} within the "
                f"resources' limits, and {moment(project, project.critical_path)} without them."
            )
            if project.recorded and project.recorded.finish:
                yield f"The file's own finish is {day(project.recorded.finish)}."
        if self.chances:
            yield ""
            sample = counted(self.chances[0].scenarios, "scenario")
            yield f"The file's dates for single tasks ({sample}):"
            yield from (f"  {limit_met(project, one)}" for one in self.chances[:_MOST_LIMITS])
            if (more := len(self.chances) - _MOST_LIMITS) > 0:
                yield f"  {more:,} likelier ones too, which --json lists."
