"""A whole forecast: the finish, milestones, date limits and risks, all on one set of scenarios."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from stochsched.analysis.cost_forecast import CostForecast, CostObserver
from stochsched.analysis.date_limits import DateLimits, LimitChance
from stochsched.analysis.driven import driven_row
from stochsched.analysis.empirical_finish import EmpiricalFinish, empirical_observer
from stochsched.analysis.milestones import Milestone, Milestones
from stochsched.analysis.mode_gains import ModeGain, alternatives_of, measured, modes_json
from stochsched.analysis.planned_starts import PlannedStart, PlannedStarts
from stochsched.analysis.responses import Mitigated, Responses
from stochsched.analysis.risk_ranking import RiskCost, RisksLeftOut
from stochsched.evaluation.estimates import Estimate, Finish, strict_json
from stochsched.evaluation.forecast import Forecast
from stochsched.evaluation.stream import Fresh, Measured, Observer, Source, Stream
from stochsched.execution.begun_modes import as_begun, with_choices
from stochsched.execution.underway import continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.brief import Brief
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
# For measuring alternatives, where no time limit says less.
_MOST_SECONDS = 10.0


class Weighed(NamedTuple):
    """The parts of a forecast that take further simulations, for each risk that occurs."""

    risks: list[RiskCost]
    mitigated: Mitigated | None


NOTHING_WEIGHED = Weighed([], None)


@dataclass(frozen=True)
class Outlook:
    """The `outlook` of a result. Its parts rest on the same scenarios as the `estimate`.

    `time_limit` is that under which the forecast was made, if it could have been cut short, and
    `threads` how many it could use.
    `links` says how they were timed. `warnings` say what was odd about the progress. The `project`
    is the `given_project` in the policy's modes. `slips` has each scenario's weighted slip from
    the `planned_starts`. If the risks are not yet `weighed`, that is done on first use.
    """

    project: Project = field(repr=False)
    policy: Policy = field(repr=False)
    estimate: Estimate = field(repr=False)
    seed: int = 0
    progress: Actuals | None = None
    given: Scenarios | None = field(default=None, repr=False)
    asked: Iterable[str] = ()
    milestones: list[Milestone] = field(default_factory=list, repr=False)
    weighed: Weighed | None = field(default=NOTHING_WEIGHED, repr=False)
    date_limits: list[LimitChance] = field(default_factory=list, repr=False)
    empirical: EmpiricalFinish | None = field(default=None, repr=False)
    time_limit: float | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    threads: int = field(default=1, repr=False, compare=False)
    links: str = field(default=EXECUTED, repr=False)
    given_project: Project | None = field(default=None, repr=False, compare=False)
    objective: Criterion = field(default_factory=Criterion, repr=False, compare=False)
    planned_starts: list[PlannedStart] = field(default_factory=list, repr=False)
    slips: np.ndarray | None = field(default=None, repr=False, compare=False)
    cost: CostForecast | None = field(default=None, repr=False)

    @property
    def risks(self) -> list[RiskCost]:
        """What the finish would be without each, the costliest first."""
        return self._weighed.risks

    @property
    def mitigated(self) -> Mitigated | None:
        """The forecast with the responses to risks, if there are any."""
        return self._weighed.mitigated

    @cached_property
    def _weighed(self) -> Weighed:
        if self.weighed:
            return self.weighed
        project = self.given_project or self.project
        own = Forecaster(project, self.policy, Criterion(), self.source, self.progress)
        return own.weighed(self.threads)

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

    @property
    def compared_by(self) -> Criterion:
        """Internal. What `mode_gains` are in. For a guarantee, the mean stands in."""
        return self.objective if self.objective.is_sampled else Criterion()

    @cached_property
    def mode_gains(self) -> list[ModeGain]:
        """The alternatives to take: jobs yet to begin whose mode is not their first."""
        project, source = self.given_project, self.source
        if not (project and project.has_choices):
            return []
        begun = self.progress and set(map(str, (*self.progress.started, *self.progress.finished)))
        found = [
            one for one in alternatives_of(project, self.policy) if one.id not in (begun or ())
        ]
        if self.links == RECALCULATED or (self.given and not self.given.by_mode):
            return found

        def values_of(fixed: Project, policy: Policy, count: int) -> np.ndarray:
            return Forecaster(fixed, policy, self.compared_by, source, self.progress).values(count)

        statistic, stopping = (
            self.compared_by.statistic,
            self._means[0].share(seconds=_MOST_SECONDS),
        )
        return measured(found, project, self.policy, statistic, source, values_of, stopping)

    def _forecaster(self, policy: Policy) -> "Forecaster":
        project, source = self.project.on_links_alone(), self.source
        if isinstance(source, Scenarios):
            source = Scenarios(project, source.under(project).durations, source.probabilities)
        return Forecaster(project, policy, Criterion(), source, self.progress, self.asked)

    @property
    def _means(self) -> tuple[StoppingRule, float | None, int]:
        """A forecast beside this one has as long again as this had past its time limit."""
        limit = self.time_limit
        return StoppingRule(math.inf if limit is None else allowance(limit)), limit, self.threads

    @property
    def is_asked_for(self) -> bool:
        """Whether a result's own JSON includes it."""
        project = self.project
        return bool(
            self.asked
            or project.risks
            or project.chosen
            or project.costs
            or self.planned_starts
            or project.brief != Brief()
        )

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self.milestones:
            found["milestones"] = {one.id: one.to_json(self.project) for one in self.milestones}
        if self.risks:
            found["risks"] = [one._asdict() for one in self.risks]
        if self.planned_starts:
            found["planned_starts"] = [one.to_json(self.project) for one in self.planned_starts]
        if self.cost:
            found["cost"] = self.cost.to_json()
        if after := self.mitigated:
            found["mitigated"] = (
                after.estimate.to_json() | Forecast(self.project, after.estimate).to_json()
            )
            found["mitigated"] |= {"cost": after.cost.to_json()} if after.cost else {}
            found["responses"] = [one._asdict() for one in after.gains]
        if self.project.brief.drivers_of:
            found["drivers_of"] = self.project.brief.drivers_of
        if self.empirical:
            day = date_of(self.project, self.empirical.p80)
            found["empirical"] = self.empirical._asdict() | {"date": day and str(day)}
        return strict_json(found | modes_json(self.project, self.mode_gains))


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
        self.given_policy, self.links = as_begun(policy, progress), links
        self.given_project, self.given_objective = whole, objective
        policy, whole = self.given_policy, self.given_policy.project_of(whole)
        policy = recalculation_of(whole) if links == RECALCULATED else policy
        self.whole, self.whole_policy, self.source = whole, policy, source
        self.progress, self.asked = progress, tuple(asked)
        self.rest, self.project, self.policy = None, whole, policy
        # Where nothing has happened, the whole project keeps its scenarios, and so its figures.
        if progress is not None and progress != Actuals():
            self.rest, self.policy = continuation(whole, policy, progress)
            self.project = self.rest.project
        elif isinstance(source, Scenarios):
            self.project = whole.allowing_for(source.under(whole).durations)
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
        finish, milestones, limits, empirical, starts, cost = observers = self._observers()
        # Such a file's answer leads with the risks on links alone, and may never ask for these.
        recorded = self.project.capacities and self.links == EXECUTED and self.whole.recorded
        is_deferred = recorded and recorded.needs and time_limit is None
        weighers = (None, None) if is_deferred else self._weighers()
        stream.run(list(filter(None, (*observers, *weighers))), stopping)
        return Outlook(
            self.whole,
            self.given_policy,
            finish.estimate(),
            source.seed if isinstance(source, Fresh) else 0,
            self.progress,
            None if isinstance(source, Fresh) else source,
            self.asked,
            milestones.found(partial(self.policy.base_policy.simulate, self.project)),
            None if is_deferred else self._weighed_by(*weighers),
            limits.chances(),
            empirical and empirical.finish(),
            time_limit,
            self.rest.warnings if self.rest else (),
            threads,
            self.links,
            self.given_project,
            self.given_objective,
            starts.found() if starts else [],
            starts.slips if starts else None,
            cost and cost.forecast(),
        )

    def weighed(self, threads: int) -> Weighed:
        if any(weighers := self._weighers()):
            stream = Stream(self.project, self.policy, self.source, threads=threads)
            stream.run([one for one in weighers if one])
        return self._weighed_by(*weighers)

    @property
    def with_choices(self) -> Project:
        """The `project`, with the modes that could still be chosen."""
        if not self.given_project.has_choices:
            return self.project
        return with_choices(self.rest, self.given_project) if self.rest else self.given_project

    def values(self, first: int) -> np.ndarray:
        """The measure in the first so many scenarios, or in all that were given."""
        observer, measure = Measured(self.objective.measure), self.objective.measure
        all_times = self.project.has_maximum_lags or not measure.is_makespan
        Stream(self.project, self.policy, self.source, first).run(
            [observer], None, "Modes", all_times
        )
        return observer.values

    def of_starts(self) -> Outlook:
        """The finish and the planned starts alone."""
        finish = Finish(self.project, self.policy, self.objective, self.source)
        starts = PlannedStarts(
            self.project, self.policy, self.whole_policy.starts, self.rest, self.source
        )
        Stream(self.project, self.policy, self.source).run([finish, starts])
        found: dict[str, Any] = {"planned_starts": starts.found(), "slips": starts.slips}
        return Outlook(self.whole, self.given_policy, finish.estimate(), **found)

    def finish(self, stopping: StoppingRule, threads: int) -> Estimate:
        """The finish alone, which takes less time."""
        finish = Finish(self.project, self.policy, self.objective, self.source)
        stream = Stream(self.project, self.policy, self.source, threads=threads)
        stream.run([finish], stopping, all_times=self.project.has_maximum_lags)
        return finish.estimate()

    def seconds_needed(self, threads: int = 1) -> float:
        """About how long `outlook` takes, going by its second batch. The first sets things up."""
        observers: list[Observer] = list(filter(None, (*self._observers(), *self._weighers())))
        stream = Stream(self.project, self.policy, self.source, threads=threads)
        times = [(done, clock()) for done in islice(stream.steps(observers), 2)]
        (few, began), (more, ended) = times[0], times[-1]
        drawing = _SECONDS_A_DRAW * len(self.project.jobs)
        return stream.size * (drawing + (ended - began) / max(1, more - few))

    def _weighed_by(self, risks: RisksLeftOut | None, responses: Responses | None) -> Weighed:
        told = self.progress.risks if self.progress else {}
        return Weighed(
            risks.costs(told) if risks else [], responses.mitigated() if responses else None
        )

    def _weighers(self) -> tuple[RisksLeftOut | None, Responses | None]:
        """Given scenarios do not say which risks occurred."""
        given, is_fresh = (self.whole, self.project, self.policy), isinstance(self.source, Fresh)
        has_responses = any(risk.response for risk in self.project.risks)
        return (
            RisksLeftOut(*given) if is_fresh and self.whole.risks else None,
            Responses(*given) if is_fresh and has_responses else None,
        )

    def _observers(self) -> tuple[Any, ...]:
        """None for those that have nothing to see."""
        whole, project, source = self.whole, self.project, self.source
        empirical, held = None, HeldFinishes(whole, self.policy, self.rest)
        starts = self.whole_policy.starts
        driven_row(project)
        if isinstance(source, Fresh):
            empirical = empirical_observer(
                whole, self.whole_policy, source, self.progress if self.rest else None
            )
        return (
            Finish(project, self.policy, self.objective, source),
            Milestones(whole, self.rest, self.asked, source, held),
            DateLimits(whole, self.rest, source, held),
            empirical,
            PlannedStarts(project, self.policy, starts, self.rest, source) if starts else None,
            project.costs and CostObserver(whole, project, source),
        )
