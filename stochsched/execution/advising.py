"""Using a policy while the project runs: what to start now, and what the other jobs wait for."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from stochsched.analysis.evaluating import DEFAULT_TIME_LIMIT, evaluate, violation_of
from stochsched.errors import InputError
from stochsched.evaluation.estimates import DEFAULT_FRESH_SCENARIOS
from stochsched.evaluation.forecast import Forecast
from stochsched.execution.alternatives import AdvisedRun, Alternative
from stochsched.execution.remainder import Remainder
from stochsched.execution.underway import continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import Moment
from stochsched.instances.calendars.timeline import SLIVER
from stochsched.instances.project import Project
from stochsched.instances.resources import exceeds
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields
from stochsched.simulation.events import SAME_TIME, Simulator
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class Obstacle:
    """One thing that a job waits for.

    `finish` and `start`: for the first of `jobs` to do that, and then for `time` more.
    `time`: for that time to come. `resource`: for `jobs` to release some of the `resource`, which
    is None for a forbidden set. `by_policy` is False where the project itself asks for the wait.
    `rule`: the job could start, but a policy that reacts holds it back.
    """

    kind: Literal["finish", "start", "time", "resource", "rule"]
    jobs: tuple[str, ...] = ()
    time: float = 0.0
    resource: str | None = None
    by_policy: bool = False


@dataclass(frozen=True)
class Advice(ReadOnlyFields):
    """What to start `now`, in this order, and the obstacles of each other unstarted job.

    Ask again when a job finishes, or at `next_time`, when a lag or a release time runs out.

    Attributes
    ----------
    now, next_time
        The time of the advice, and the next at which it changes without a finish.
    start_now, running
        Ids.
    waiting
        From each other unstarted id to what it waits for.
    warnings
        What was odd about the progress, and how it was taken.
    alternatives
        With `lookahead`: each choice that was weighed, with its `cost`. The advised one is first.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> ss.Dispatcher(project, ss.JobBasedPolicy(["a", "b"])).advise(ss.Actuals()).waiting["b"]
    (Obstacle(kind='resource', jobs=('a',), time=0.0, resource='crew', by_policy=False),)
    """

    now: float
    start_now: tuple[str, ...]
    running: tuple[str, ...]
    waiting: Mapping[str, tuple[Obstacle, ...]]
    next_time: float | None
    warnings: tuple[str, ...]
    alternatives: tuple[Alternative, ...] = ()

    def to_json(self) -> dict[str, Any]:
        waiting = {id: tuple(map(asdict, found)) for id, found in self.waiting.items()}
        return {
            **vars(self),
            "waiting": waiting,
            "alternatives": (*map(asdict, self.alternatives),),
        }


class Dispatcher:
    """Applies a policy to whatever has happened so far. It keeps no state between questions.

    Parameters
    ----------
    project, policy
        The whole project, and a policy for it.
    time_limit
        Seconds for proving the policy feasible, and for each forecast.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> dispatcher = ss.Dispatcher(project, ss.EarliestStartPolicy([ss.Wait("b", "a")]))
    >>> dispatcher.advise(ss.Actuals()).start_now
    ('a',)
    >>> so_far = ss.Actuals(started={"a": 0}, finished={"a": 4})
    >>> dispatcher.advise(so_far).start_now, dispatcher.forecast(so_far).estimate.mean
    (('b',), 6.0)
    """

    def __init__(
        self, project: Project, policy: Policy, time_limit: float = DEFAULT_TIME_LIMIT
    ) -> None:
        self.project, self.policy, self.time_limit = project, policy, time_limit
        # A policy from replanning is feasible only from the progress that it was made for.
        self._always_feasible = violation_of(project, policy, StoppingRule(time_limit)) is None

    def advise(self, actuals: Actuals, lookahead: float | None = None, seed: int = 0) -> Advice:
        """Say what to start now, and what each other job waits for.

        With `lookahead`, that many seconds go into simulating other choices than the policy's.
        """
        rest, policy = continuation(self.project, self.policy, actuals)
        if not self._always_feasible:
            _check(violation_of(rest.project, policy, StoppingRule(self.time_limit)))
        project, now = rest.project, rest.state.now
        weighed = (
            None if lookahead is None else AdvisedRun(self.project, rest, policy, lookahead, seed)
        )
        run, starting = _begun_now(rest, weighed or policy.simulator(project)), []
        while eligible := run.eligible() or _after_the_break(rest, run):
            starting.append(eligible[0])
            run.start(eligible[0])
        now = max(now, run.now) if run.timeline else now
        likely = run.copy()
        likely.run()
        started, ends = np.isfinite(run.starts), run.in_project_time(run.state.ends)
        running = started & np.isinf(run.finishes)
        holders = _holders(project, running)
        waiting = {
            project.ids[job]: tuple(dict.fromkeys(_unmet(project, run, job, ends)))
            or (*_shortages(project, job, holders, running, now), *_dates(project, job, now))
            or (Obstacle("rule", by_policy=True),)
            for job in np.argsort(likely.starts, kind="stable").tolist()
            if not started[job]
        }
        times = [item.time for items in waiting.values() for item in items if item.kind == "time"]
        start_now = tuple(project.ids[job] for job in starting)
        others = weighed.alternatives if weighed else ()
        return Advice(
            now, start_now, rest.running, waiting, min(times, default=None), rest.warnings, others
        )

    def forecast(
        self,
        actuals: Actuals,
        deadline: Moment | None = None,
        scenarios: int = DEFAULT_FRESH_SCENARIOS,
        seed: int = 0,
    ) -> Forecast:
        """When the project will finish, given how long the running jobs have taken so far."""
        found = evaluate(
            self.project,
            self.policy,
            scenarios=scenarios,
            seed=seed,
            time_limit=self.time_limit,
            progress=actuals,
        )
        _check(found.violation)
        assert found.validation is not None
        return Forecast(self.project, found.validation, deadline)


def _check(violation: str | None) -> None:
    if violation:
        raise InputError(f"the policy is not feasible: {violation}")


def _begun_now(rest: Remainder, run: Simulator) -> Simulator:
    project, now = rest.project, rest.state.now
    # What starts now is the same for all positive durations. They must only survive rounding.
    durations = np.maximum(project.nominal, 1e-6 * max(1.0, now))
    durations[[job.takes_no_time for job in project.jobs]] = 0
    elapsed = project.index[rest.elapsed]
    running = {project.index[id]: now for id in rest.running}
    run.begin(durations, now, {elapsed: 0.0, **running}, {elapsed: now})
    return run


def _after_the_break(rest: Remainder, run: Simulator) -> list[int]:
    """Asked at night, the advice is for the next moment at which some job's calendar works."""
    if run.timeline and np.isfinite(run.starts).sum() == 1 + len(rest.running):
        ahead = run.copy()
        eligible = ahead.next_decision()
        is_same = np.array_equal(ahead.finishes, run.finishes)
        if eligible and is_same and ahead.now <= rest.state.now + 1.001 * SLIVER:
            return run.next_decision()
    return []


def _dates(project: Project, job: int, now: float) -> Iterator[Obstacle]:
    """When the job's calendar works again, or else when one of its resources has more units."""
    if not project.has_calendars:
        return
    timeline = project.timeline
    real = timeline.real(now)
    opens = timeline.jobs[job].opens(real)
    rises = [
        time
        for name in project.jobs[job].demands
        for (_, before), (time, units) in pairwise(timeline.levels.get(name, ()))
        if time > real and units > before
    ]
    if timeline.time(opens) > now + 1.001 * SLIVER or not rises:
        rises = [opens] * (opens > real)
    if rises:
        yield Obstacle("time", time=timeline.time(min(rises)))


def _unmet(project: Project, run: Simulator, job: int, ends: np.ndarray) -> Iterator[Obstacle]:
    for number, hold in enumerate(run.holds[job], run.model.holds.first[job]):
        if (end := float(ends[number])) == np.inf:
            jobs = tuple(project.ids[other] for other in hold.for_any)
            kind: Any = "start" if hold.from_start else "finish"
            yield Obstacle(kind, jobs, hold.delay, by_policy=hold.by_policy)
        elif end > run.now * (1 + SAME_TIME):
            yield Obstacle("time", time=end, by_policy=hold.by_policy)


def _holders(project: Project, running: np.ndarray) -> dict[str, dict[str, float]]:
    """For each resource, the units that each running job holds."""
    held: dict[str, dict[str, float]] = {name: {} for name in project.capacities}
    for job in np.flatnonzero(running).tolist():
        for name, units in project.jobs[job].demands.items():
            held[name][project.ids[job]] = units
    return held


def _shortages(
    project: Project,
    job: int,
    holders: dict[str, dict[str, float]],
    running: np.ndarray,
    now: float,
) -> Iterator[Obstacle]:
    for name, units in project.jobs[job].demands.items():
        if holders[name] and exceeds(
            units + sum(holders[name].values()), project.capacity_at(name, now)
        ):
            yield Obstacle("resource", tuple(holders[name]), resource=name)
    for members in project.forbidden_sets:
        others = sorted(project.index[id] for id in members if id != project.ids[job])
        if len(others) < len(members) and running[others].all():
            yield Obstacle("resource", tuple(project.ids[other] for other in others))
