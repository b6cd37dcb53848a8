"""`baseline`: planned start dates for a policy, and how well they hold on fresh scenarios."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from stochsched.analysis.evaluating import Evaluation, evaluate, violation_of
from stochsched.analysis.milestones import asked_milestones
from stochsched.analysis.outlook import Forecaster
from stochsched.analysis.planned_starts import PlannedStart, is_booked_by_the_day, weights_of
from stochsched.defaults import PROOF_SECONDS
from stochsched.errors import InputError, PolicyError, UnsupportedError, as_count, check_number
from stochsched.evaluation.estimates import strict_json
from stochsched.evaluation.forecast import Forecast, deadline_time
from stochsched.evaluation.intervals import Interval, mean_interval
from stochsched.evaluation.stream import Fresh, source_of
from stochsched.execution.begun_modes import as_begun
from stochsched.execution.underway import check_no_scenarios
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import Moment
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.dates.descent import STEPS
from stochsched.solvers.dates.planner import DatePlanner
from stochsched.solvers.dates.wait_search import with_better_waits
from stochsched.stopping import StoppingRule, cancelling_on_interrupt
from stochsched.threads import threads_for

DEFAULT_SECONDS, SECONDS_FOR_WAITS = 20.0, 10.0
LATE_FACTOR = 10
_HARDLY, _LIKELY, _COSTLY = 0.5, 0.8, 0.1
# Other deadlines lie so many shares of the time left after the finish without dates.
_MARGINS = (-0.05, 0.05, 0.1, 0.2, 0.3, 0.5)
_SECONDS_FOR_OTHER_DEADLINES, _JOBS_A_FORECAST = 15.0, 1_000_000
_SECONDS_AFTER_CTRL_C = 0.2


class Stability(NamedTuple):
    """With dates for this `deadline`: their `instability`, the `chance` of meeting the deadline,
    and the share of the jobs that start `on_time`.
    """

    deadline: float
    instability: float
    chance: float
    on_time: float
    scenarios: int


@dataclass(frozen=True)
class Baseline:
    """What `baseline` found. All but `objective` rests on fresh scenarios.

    Attributes
    ----------
    policy
        The one that keeps the dates, which are its `starts`.
    instability, instability_ci
        The mean of Σ w · (start − planned start) + `late_weight` · max(0, finish − `deadline`).
    chance
        Of meeting the deadline.
    objective, scenarios
        The instability on the search's sample, which flatters the dates, and its size.
    evaluation
        The forecast, as `evaluate` gives it.
    notes, warnings
        Sentences for a reader.
    stopped
        "interrupted", after Ctrl-C.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", ss.Uniform(2, 6)), ss.Job("pour", 3, after="dig")])
    >>> found = ss.baseline(project, ss.EarliestStartPolicy(), deadline=8)
    >>> [(task.id, round(task.start), round(task.buffer)) for task in found.tasks]
    [('dig', 0, 0), ('pour', 5, 1)]
    """

    policy: Policy = field(repr=False)
    deadline: float
    late_weight: float
    instability: float
    instability_ci: Interval
    chance: float
    objective: float
    scenarios: int
    evaluation: Evaluation = field(repr=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    stopped: str | None = None
    _planner: Any = field(default=None, repr=False, compare=False)

    @property
    def starts(self) -> Mapping[str, float]:
        """From ids to planned start times."""
        return self.policy.starts

    @property
    def tasks(self) -> list[PlannedStart]:
        """Each one's planned `start`, `buffer`, `chance` of starting on time, and `slip`."""
        return self.evaluation.outlook.planned_starts if self.evaluation.outlook else []

    @cached_property
    def by_deadline(self) -> list[Stability]:
        """What other deadlines would give, with the same waits. Each takes a short search."""
        planner, stopping = self._planner, StoppingRule(_SECONDS_FOR_OTHER_DEADLINES)
        if not (self.tasks and self.evaluation.outlook):
            return []
        own = _stability(self.evaluation, planner)[0]
        found, now, length = [own], planner.now, planner.descent.length
        count = int(min(own.scenarios, max(200, _JOBS_A_FORECAST / len(planner.whole.jobs))))
        others = [now + length * (1 + margin) for margin in _MARGINS]
        others = [time for time in others if abs(time - self.deadline) > 0.02 * length]
        for place, deadline in enumerate(others):
            other = planner.changed(deadline=deadline)
            starts = other.booked(
                other.dates(stopping.share(1 / (len(others) - place)), STEPS // 3)
            )
            dated = other.policy.with_starts(other.by_id(starts))
            found.append(_stability(_forecast(other, dated, count), other)[0])
        return sorted(found)

    def to_json(self) -> dict[str, Any]:
        """What `stochsched baseline --json` adds to the forecast."""
        plain = "instability instability_ci chance late_weight objective notes warnings stopped"
        found = {name: getattr(self, name) for name in plain.split()}
        found |= {"search_scenarios": self.scenarios, "policy": self.policy.to_json()}
        return strict_json(self.evaluation.to_json() | {"starts": dict(self.starts), **found})


def baseline(
    project: Project,
    policy: Policy,
    deadline: Moment,
    *,
    late_weight: float | None = None,
    change_waits: bool = False,
    scenarios: int | Scenarios | None = None,
    seed: int = 0,
    validate: int | None = None,
    time_limit: float | None = None,
    progress: Actuals | None = None,
    threads: int | None = None,
    milestone: Iterable[str] | str = (),
) -> Baseline:
    """Give each job a planned start, before which it does not begin, so that starts slip least.

    Parameters
    ----------
    project, policy
        The policy is of a class with fixed rules. Any dates that it has are replaced.
    deadline
        A time or a date.
    late_weight
        What a unit of time past the deadline costs, where a job's slip costs its weight. By
        default it is ten times the mean weight.
    change_waits
        For an `es` policy: also look for waits that make the dates more stable.
    scenarios, seed
        The search's sample, or its size.
    validate
        The number of fresh scenarios. By default there are 10,000.
    time_limit
        For the search, in seconds: 20 by default, and 10 with `change_waits`. Ctrl-C ends it too.
    progress
        What has happened so far. Only the jobs that have not begun get dates.
    threads, milestone
        As in `solve`.

    Returns
    -------
    Baseline
        The dates, the policy that keeps them, and how well they hold.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", ss.Uniform(2, 6)), ss.Job("pour", 3, after="dig")])
    >>> round(ss.baseline(project, ss.EarliestStartPolicy(), deadline=9).starts["pour"])
    6
    """
    _check(project, policy, deadline, change_waits)
    policy = as_begun(policy, progress).with_starts({})
    whole, seed, threads = policy.project_of(project), as_count(seed), threads_for(threads)
    late_weight = _late_weight(whole, late_weight)
    seconds = SECONDS_FOR_WAITS if change_waits else DEFAULT_SECONDS
    check_number(
        "the time limit", seconds := seconds if time_limit is None else time_limit, Real, 0
    )
    check_number("the seed", seed, Integral, 0)
    asked_milestones(
        project, asked := (milestone,) if isinstance(milestone, str) else tuple(milestone)
    )
    source_of(1 if validate is None else as_count(validate), seed, project)
    if progress is not None:
        check_no_scenarios(scenarios)
    due = deadline_time(project, deadline)
    assert due is not None
    planner = DatePlanner(whole, policy, progress, due, late_weight, as_count(scenarios), seed)
    if cause := violation_of(
        planner.left.project, planner.left.policy, StoppingRule(PROOF_SECONDS)
    ):
        raise PolicyError(f"the policy is not feasible: {cause}")
    if not planner.rows.size:
        raise InputError("no task is left that has yet to begin, so there are no starts to plan.")
    with cancelling_on_interrupt(stopping := StoppingRule(seconds)):
        if change_waits and whole.resources.capacities.size:
            planner, starts = with_better_waits(planner, threads, stopping)
        else:
            starts = planner.dates(stopping)
        starts = planner.booked(starts)
    dated = planner.policy.with_starts(planner.by_id(starts)).stamped(project)
    stopped = "interrupted" if stopping.reason == "interrupted" else None
    forecast: dict[str, Any] = {
        "seed": seed,
        "progress": progress,
        "threads": threads,
        "milestone": asked,
    }
    forecast |= {"time_limit": _SECONDS_AFTER_CTRL_C} if stopped else {"validate": validate}
    return _concluded(planner, starts, evaluate(project, dated, **forecast), stopped)


def _check(project: Project, policy: Policy, deadline: Moment, change_waits: bool) -> None:
    if not (isinstance(project, Project) and isinstance(policy, Policy)):
        raise InputError("baseline takes a Project and a Policy. Use read() and load_policy().")
    if deadline is None:
        raise InputError(phrase("planned starts need a deadline. Give {deadline}."))
    if not policy.has_fixed_rules:
        raise UnsupportedError(
            f"a {policy.policy_class} policy decides as it goes, so it keeps to no dates. "
            + phrase("Solve with {policy} auto.")
        )
    if project.has_maximum_lags:
        raise UnsupportedError(
            phrase(
                "waiting for a date could break a maximum time lag. {policy} pos finds release "
                "times that keep the lags."
            )
        )
    if change_waits and policy.policy_class != "es":
        raise UnsupportedError(
            phrase(
                "{change_waits} takes an es policy, and this one is {}. Solve with {policy} es.",
                policy.policy_class,
            )
        )
    policy.check_belongs_to(project)


def _late_weight(project: Project, given: float | None) -> float:
    if given is not None:
        check_number("the late weight", given, Real, 0, 1e9)
        return float(given)
    tasks = max(1, sum(map(project.is_task, project.ids)))
    return min(1e9, LATE_FACTOR * float(weights_of(project).sum()) / tasks)


def _forecast(planner: DatePlanner, policy: Policy, count: int) -> Evaluation:
    source = Fresh(count, planner.seed)
    forecaster = Forecaster(planner.whole, policy, Criterion(), source, planner.progress)
    outlook = forecaster.of_starts()
    return Evaluation(None, outlook.estimate, "mean", policy, None, outlook)


def _stability(found: Evaluation, planner: DatePlanner) -> tuple[Stability, np.ndarray]:
    """Also the instability in each scenario."""
    outlook, estimate = found.outlook, found.validation
    assert outlook and estimate
    late = np.maximum(estimate.makespans - planner.deadline, 0.0)
    costs = (0.0 if outlook.slips is None else outlook.slips) + planner.late_weight * late
    chance = Forecast(outlook.project, estimate, planner.deadline).chance or 0.0
    on_time = float(np.mean([one.chance for one in outlook.planned_starts] or 1.0))
    return Stability(planner.deadline, float(costs.mean()), chance, on_time, len(costs)), costs


def _concluded(
    planner: DatePlanner, starts: np.ndarray, found: Evaluation, stopped: str | None
) -> Baseline:
    if found.violation:
        raise PolicyError(f"the policy is not feasible: {found.violation}")
    (own, costs), descent, notes = _stability(found, planner), planner.descent, []
    if is_booked_by_the_day(planner.whole):
        notes.append(
            "Each date is the start of a working day. A task is on time if it starts that day."
        )
    return Baseline(
        found.policy,
        planner.deadline,
        planner.late_weight,
        own.instability,
        mean_interval(costs),
        own.chance,
        descent.value(starts),
        descent.judged[0].shape[1],
        found,
        tuple(notes),
        tuple(_warnings(planner, own)),
        stopped,
        planner,
    )


def _warnings(planner: DatePlanner, own: Stability) -> Iterator[str]:
    count = int(min(own.scenarios, max(200, _JOBS_A_FORECAST / len(planner.whole.jobs))))
    undated = _stability(_forecast(planner, planner.policy, count), planner)[0].chance
    if undated < _HARDLY:
        yield (
            "The deadline can hardly be met: even with no dates to wait for, its chance is about "
            f"{undated:.0%}. The dates are early, so expect many to slip."
        )
    elif own.chance < min(undated - _COSTLY, _LIKELY):
        yield phrase(
            "Waiting for the dates lowers the chance of meeting the deadline from about {} to {}. "
            "A {late_weight} above {} gives earlier dates, which slip more.",
            f"{undated:.0%}",
            f"{own.chance:.0%}",
            f"{planner.late_weight:g}",
        )
