"""Using a policy while the project runs: what to start now, and what the other jobs wait for."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from stochsched.execution.alternatives import AdvisedRun, Alternative
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.resources import exceeds
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields
from stochsched.simulation.events import SAME_TIME, Simulator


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


def advice_on(rest: Remainder, policy: Policy, lookahead: float | None, seed: int) -> Advice:
    """For a feasible policy that is restricted to the rest."""
    project = rest.project
    weighed = None if lookahead is None else AdvisedRun(rest, policy, lookahead, seed)
    run, starting = (weighed, weighed.take_up(rest)) if weighed else policy.decide(rest)
    now, likely = max(rest.state.now, run.now), run.copy()
    likely.run()
    started, ends = np.isfinite(run.starts), run.in_project_time(run.state.ends)
    running = started & np.isinf(run.finishes)
    holders = _holders(project, running)
    waiting = {
        project.ids[job]: _unmet(project, run, job, ends, holders)
        or (*_shortages(project, job, holders, running, now), *_dates(run, job, holders))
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


def _dates(
    run: Simulator, job: int, holders: Mapping[str, Mapping[str, float]], since: float = 0.0
) -> Iterator[Obstacle]:
    """The next moment at which the job's calendar works, and what it is short of may be there."""
    if not (timeline := run.timeline):
        return
    ready = now = max(float(run.state.clock["now"][0]), timeline.real(since))
    for name, units in timeline.project.jobs[job].demands.items():
        needed, levels = units + sum(holders[name].values()), timeline.levels.get(name, [])
        if levels and exceeds(needed, [n for begin, n in levels if begin <= now][-1]):
            enough = (begin for begin, n in levels if begin > now and not exceeds(needed, n))
            ready = max(ready, next(enough, np.inf))
    if ready < np.inf and (opens := timeline.jobs[job].opens(ready)) > now:
        yield Obstacle("time", time=timeline.time(opens))


def _unmet(
    project: Project, run: Simulator, job: int, ends: np.ndarray, holders: Mapping[str, Any]
) -> tuple[Obstacle, ...]:
    """Of the times that it waits for only the last counts, and then its calendar."""
    events, times = [], []
    for number, hold in enumerate(run.holds[job], run.model.holds.first[job]):
        if (end := float(ends[number])) == np.inf:
            jobs = tuple(project.ids[other] for other in hold.for_any)
            kind: Any = "start" if hold.from_start else "finish"
            events.append(Obstacle(kind, jobs, hold.delay, by_policy=hold.by_policy))
        elif end > run.now * (1 + SAME_TIME):
            times.append(Obstacle("time", time=end, by_policy=hold.by_policy))
    if times:
        last = max(times, key=lambda one: (one.time, not one.by_policy))
        # Whoever holds its resources now may have finished by then.
        opening = next(_dates(run, job, {name: {} for name in holders}, last.time), last)
        events.append(replace(last, time=opening.time))
    return tuple(dict.fromkeys(events))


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
