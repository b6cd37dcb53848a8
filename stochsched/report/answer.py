"""One answer, from which the summary, the JSON and the page are all made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stochsched.analysis.cost_forecast import CostForecast
from stochsched.analysis.evaluating import Evaluation
from stochsched.analysis.levelling import planned_finish
from stochsched.analysis.outlook import Outlook
from stochsched.evaluation.forecast import Forecast, deadline_time
from stochsched.execution.advising import Advice
from stochsched.instances.calendars.moments import Moment, date_of
from stochsched.instances.project import Project
from stochsched.solvers.dates.baseline import Baseline
from stochsched.solvers.result import Result


@dataclass(frozen=True)
class Answer:
    """What `solve` or `evaluate` has `found`, with the `advice` of `next`, in a planner's terms.

    It has `weighed` other choices if lookahead was asked for. Its `project` is in the policy's
    modes. What was found may be the evaluation of a `baseline`.
    """

    project: Project
    found: Result | Evaluation
    deadline: Moment | None = None
    advice: Advice | None = None
    weighed: bool = False
    baseline: Baseline | None = None

    def __post_init__(self) -> None:
        if self.outlook:
            object.__setattr__(self, "project", self.outlook.project)
        if self.deadline is None:
            object.__setattr__(self, "deadline", self.project.brief.deadline)

    @property
    def result(self) -> Result | None:
        """If there was a search."""
        return self.found if isinstance(self.found, Result) else None

    @property
    def outlook(self) -> Outlook | None:
        return self.found.outlook

    @cached_property
    def forecast(self) -> Forecast | None:
        estimate = self.found.validation
        return Forecast(self.project, estimate, self.deadline) if estimate else None

    @cached_property
    def needs(self) -> dict[str, float]:
        """What the file's own dates use of each resource that has less."""
        needs, have = (
            self.project.recorded.needs if self.project.recorded else {},
            self.project.capacities,
        )
        changing = self.project.calendars.capacities if self.project.calendars else {}
        return {r: n for r, n in needs.items() if r in have and (n > have[r] or r in changing)}

    @cached_property
    def leading(self) -> "Answer":
        """The one to show first: that on links alone, if the file ignores its own limits."""
        alone = (
            self.outlook.without_limits
            if self.outlook and self.needs and not (self.advice or self.outlook.policy.starts)
            else None
        )
        if alone is None:
            return self
        found = Evaluation(None, alone.estimate, "mean", alone.policy, None, alone)
        return Answer(alone.project, found, self.deadline)

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the progress and the deadline. Those of a search are among its notes."""
        own = self.outlook.warnings if self.outlook and not self.result else ()
        return (*own, *(self.baseline.warnings if self.baseline else ()))

    @cached_property
    def planned(self) -> float | None:
        """The finish with nominal durations, for a planner's project that has yet to begin."""
        project, outlook = self.project, self.outlook
        is_planners = project.capacities and (project.recorded or date_of(project, 0.0))
        is_plain = outlook and outlook.progress is None and not outlook.policy.starts
        if outlook and is_planners and is_plain and not project.has_maximum_lags:
            return planned_finish(project, outlook.policy)
        return None

    def to_json(self) -> dict[str, Any]:
        found = (self.baseline or self.found).to_json()
        if self.advice and self.forecast:
            validation = self.forecast.estimate.to_json()
            found = {"feasible": True, **self.advice.to_json(), "validation": validation}
        found |= self.forecast.to_json() if self.forecast else {}
        found |= self.outlook.to_json() if self.outlook else {}
        self._add_joint_chance(found, self.outlook)
        if self.planned is not None:
            times = {"with_limits": self.planned, "without_limits": self.project.critical_path}
            dates = {name: date_of(self.project, time) for name, time in times.items()}
            found["planned_finish"] = {
                name: {"time": time, "date": dates[name] and str(dates[name])}
                for name, time in times.items()
            }
        found |= self._other_readings(self.outlook) if self.outlook and not self.advice else {}
        if self.outlook and self.outlook.date_limits:
            found["date_constraints"] = [one.to_json() for one in self.outlook.date_limits]
        return found | ({"assumptions": self.project.assumptions} if self.result else {})

    def joint_chance(self, cost: CostForecast | None) -> float | None:
        """Of the budget and the deadline."""
        deadline = deadline_time(self.project, self.deadline)
        return cost.joint_chance(self.project, deadline) if cost else None

    def _add_joint_chance(self, found: dict[str, Any], outlook: Outlook | None) -> None:
        if outlook and (chance := self.joint_chance(outlook.cost)) is not None:
            found["cost"]["joint_chance"] = chance
        if after := outlook and outlook.mitigated:
            found["mitigated"] |= Forecast(self.project, after.estimate, self.deadline).to_json()
            if (chance := self.joint_chance(after.cost)) is not None:
                found["mitigated"]["cost"]["joint_chance"] = chance

    def _other_readings(self, outlook: Outlook) -> dict[str, Any]:
        found, alone = {}, outlook.without_limits
        estimates = {
            "without_limits": alone and alone.estimate,
            "recalculated": outlook.recalculated,
        }
        for name, estimate in estimates.items():
            if estimate:
                found[name] = (
                    estimate.to_json() | Forecast(self.project, estimate, self.deadline).to_json()
                )
        if alone:
            found["without_limits"] |= alone.to_json() | {"needs": self.needs}
            self._add_joint_chance(found["without_limits"], alone)
        return found
