"""A whole forecast: the finish, milestones, date limits and risks, all on one set of scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from stochsched.analysis.date_limits import DateLimits, LimitChance
from stochsched.analysis.empirical_finish import EmpiricalFinish, empirical_observer
from stochsched.analysis.milestones import Milestone, Milestones
from stochsched.analysis.risk_ranking import RiskCost, RisksLeftOut
from stochsched.evaluation.estimates import Estimate, Finish, strict_json
from stochsched.evaluation.stream import Fresh, Observer, Source, Stream
from stochsched.execution.underway import continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule, clock

# What it takes to draw a duration.
_SECONDS_A_DRAW = 3e-8


@dataclass(frozen=True)
class Outlook:
    """The `outlook` of a result. Its parts rest on the same scenarios as the `estimate`.

    `time_limit` is that under which the forecast was made, if it could have been cut short, and
    `threads` how many it could use.
    `warnings` say what was odd about the progress.
    """

    project: Project = field(repr=False)
    policy: Policy = field(repr=False)
    estimate: Estimate = field(repr=False)
    seed: int = 0
    progress: Actuals | None = None
    given: Scenarios | None = field(default=None, repr=False)
    asked: Iterable[str] = ()
    milestones: list[Milestone] = field(default_factory=list, repr=False)
    risks: list[RiskCost] = field(default_factory=list, repr=False)
    date_limits: list[LimitChance] = field(default_factory=list, repr=False)
    empirical: EmpiricalFinish | None = field(default=None, repr=False)
    time_limit: float | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    threads: int = field(default=1, repr=False, compare=False)

    @property
    def is_asked_for(self) -> bool:
        """Whether a result's own JSON includes it."""
        return bool(self.asked or self.project.risks)

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self.milestones:
            found["milestones"] = {one.id: one.to_json(self.project) for one in self.milestones}
        if self.risks:
            found["risks"] = [one._asdict() for one in self.risks]
        if self.empirical:
            day = date_of(self.project, self.empirical.p80)
            found["empirical"] = self.empirical._asdict() | {"date": day and str(day)}
        return strict_json(found)


class Forecaster:
    """One forecast for a policy of the whole project, with the milestones that are `asked` for.

    `project`, `policy` and `objective` are those for what is left after the `progress`.
    """

    def __init__(
        self,
        whole: Project,
        policy: Policy,
        objective: Criterion,
        source: Source,
        progress: Actuals | None = None,
        asked: Iterable[str] = (),
    ) -> None:
        self.whole, self.whole_policy, self.source = whole, policy, source
        self.progress, self.asked = progress, tuple(asked)
        self.rest, self.project, self.policy = None, whole, policy
        # Where nothing has happened, the whole project keeps its scenarios, and so its figures.
        if progress is not None and progress != Actuals():
            self.rest, self.policy = continuation(whole, policy, progress)
            self.project = self.rest.project
        elif isinstance(source, Scenarios):
            self.project = whole.allowing_for(source.durations)
        finishes = self.rest.state.finishes if self.rest else None
        self.objective = objective.for_project(whole, self.project, finishes)

    def outlook(
        self, stopping: StoppingRule, time_limit: float | None = None, threads: int = 1
    ) -> Outlook:
        """The policy must be feasible. If it is stopped, every figure has the scenarios so far."""
        stream, source = (
            Stream(self.project, self.policy, self.source, threads=threads),
            self.source,
        )
        finish, milestones, limits, risks, empirical = observers = self._observers()
        stream.run(list(filter(None, observers)), stopping)
        return Outlook(
            self.whole,
            self.whole_policy,
            finish.estimate(),
            source.seed if isinstance(source, Fresh) else 0,
            self.progress,
            None if isinstance(source, Fresh) else source,
            self.asked,
            milestones.found(),
            risks.costs() if risks else [],
            limits.chances(),
            empirical and empirical.finish(),
            time_limit,
            self.rest.warnings if self.rest else (),
            threads,
        )

    def seconds_needed(self, threads: int = 1) -> float:
        """About how long `outlook` takes, going by its second batch. The first sets things up."""
        observers: list[Observer] = list(filter(None, self._observers()))
        stream = Stream(self.project, self.policy, self.source, threads=threads)
        times = [(done, clock()) for done in islice(stream.steps(observers), 2)]
        (few, began), (more, ended) = times[0], times[-1]
        drawing = _SECONDS_A_DRAW * len(self.project.jobs)
        return stream.size * (drawing + (ended - began) / max(1, more - few))

    def _observers(self) -> tuple[Finish, Milestones, DateLimits, RisksLeftOut | None, Any]:
        whole, project, source = self.whole, self.project, self.source
        risks = empirical = None
        # Given scenarios do not say which risks occurred.
        if isinstance(source, Fresh):
            risks = RisksLeftOut(whole, project, self.policy) if whole.risks else None
            empirical = empirical_observer(
                whole, self.whole_policy, source, self.progress if self.rest else None
            )
        return (
            Finish(project, self.policy, self.objective, source),
            Milestones(whole, self.rest, self.asked, source),
            DateLimits(whole, self.rest, source),
            risks,
            empirical,
        )
