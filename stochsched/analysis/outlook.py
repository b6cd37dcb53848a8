"""A whole forecast: the finish, milestones, date limits and risks, all on one set of scenarios."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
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
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.recalculation import (
    EXECUTED,
    RECALCULATED,
    HeldFinishes,
    recalculation_of,
    with_foresight,
)
from stochsched.policies.rules import Rules
from stochsched.stopping import StoppingRule, clock

# What it takes to draw a duration.
_SECONDS_A_DRAW = 3e-8


@dataclass(frozen=True)
class Outlook:
    """The `outlook` of a result. Its parts rest on the same scenarios as the `estimate`.

    `time_limit` is that under which the forecast was made, if it could have been cut short, and
    `threads` how many it could use.
    `links` says how they were timed. `warnings` say what was odd about the progress.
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
    links: str = field(default=EXECUTED, repr=False)

    @property
    def source(self) -> Source:
        """Internal. The scenarios that it was to rest on."""
        return self.given or Fresh(
            self.estimate.scenarios_asked or self.estimate.scenarios, self.seed
        )

    @property
    def timed_policy(self) -> Policy:
        """Internal. What was simulated."""
        return recalculation_of(self.project) if self.links == RECALCULATED else self.policy

    @cached_property
    def without_limits(self) -> "Outlook | None":
        """The outlook on links alone, where resources move the finish of a planning tool's file."""
        project = self.project
        if not (project.capacities and project.recorded and project.recorded.finish):
            return None
        found = self._forecaster(EarliestStartPolicy()).outlook(*self._means)
        return found if _differ(found.estimate, self.estimate) else None

    @cached_property
    def recalculated(self) -> Estimate | None:
        """The finish on links alone as a planning tool times them, if that is another."""
        if self.links == RECALCULATED or not with_foresight(self.project):
            return None
        found = self._forecaster(recalculation_of(self.project)).finish(*self._means[::2])
        return found if _differ(found, self.on_links_alone) else None

    @cached_property
    def on_links_alone(self) -> Estimate:
        """Internal. The finish if each job starts as soon as its links allow, as executed."""
        if self.without_limits:
            return self.without_limits.estimate
        if not self.project.capacities and self.policy.rules == Rules():
            return self.estimate
        return self._forecaster(EarliestStartPolicy()).finish(*self._means[::2])

    def _forecaster(self, policy: Policy) -> "Forecaster":
        project, source = self.project.on_links_alone(), self.source
        if isinstance(source, Scenarios):
            source = Scenarios(project, source.durations, source.probabilities)
        return Forecaster(project, policy, Criterion(), source, self.progress, self.asked)

    @property
    def _means(self) -> tuple[StoppingRule, float | None, int]:
        """A forecast beside this one has as long again as this had past its time limit."""
        limit = self.time_limit
        return StoppingRule(math.inf if limit is None else allowance(limit)), limit, self.threads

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


def allowance(time_limit: float) -> float:
    """How long a forecast may go on past the time limit."""
    return max(1.0, time_limit / 10)


def _differ(one: Estimate, other: Estimate) -> bool:
    """Whether the mean or the P80 of one lies outside the other's interval."""
    pairs = (one.mean, other.mean_ci), (one.quantiles[0.8], other.quantile_cis[0.8])
    return any(not low * (1 - 1e-6) <= value <= high * (1 + 1e-6) for value, (low, high) in pairs)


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
        links: str = EXECUTED,
    ) -> None:
        self.given_policy, self.links = policy, links
        policy = recalculation_of(whole) if links == RECALCULATED else policy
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
            self.given_policy,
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
            self.links,
        )

    def finish(self, stopping: StoppingRule, threads: int) -> Estimate:
        """The finish alone, which takes less time."""
        finish = Finish(self.project, self.policy, self.objective, self.source)
        stream = Stream(self.project, self.policy, self.source, threads=threads)
        stream.run([finish], stopping, all_times=self.project.has_maximum_lags)
        return finish.estimate()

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
        risks, empirical, held = None, None, HeldFinishes(whole, self.policy, self.rest)
        # Given scenarios do not say which risks occurred.
        if isinstance(source, Fresh):
            risks = RisksLeftOut(whole, project, self.policy) if whole.risks else None
            empirical = empirical_observer(
                whole, self.whole_policy, source, self.progress if self.rest else None
            )
        return (
            Finish(project, self.policy, self.objective, source),
            Milestones(whole, self.rest, self.asked, source, held),
            DateLimits(whole, self.rest, source, held),
            risks,
            empirical,
        )
