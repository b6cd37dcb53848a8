"""What drives a policy's finish: when each job runs, how critical it is, and what it can swing."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from stochsched.analysis.criticality import criticality
from stochsched.analysis.resource_use import ResourceUse, resource_use
from stochsched.evaluation.estimates import check_fresh_count
from stochsched.execution.remainder import Remainder
from stochsched.execution.underway import check_no_scenarios, continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project
from stochsched.instances.task_names import outline_of
from stochsched.instances.uncertainty.sampling import fresh_blocks
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy, Schedules
from stochsched.stopping import StoppingRule

BAND = (0.1, 0.5, 0.9)
MAX_SWINGS = 20

# Durations that are held at one time, and that are simulated in one call.
_MOST_DURATIONS, _BATCH = 4_000_000, 2**18


@dataclass(frozen=True)
class JobRisk:
    """One job. `start` and `finish` are P10, P50 and P90, and `planned` has nominal durations.

    `criticality` is the chance that the project would finish later were the job a little longer.
    Of that, `through_waits` is the part in which the next critical job has no link to this one,
    but waits for its resources or by the policy. `wait` is
    the mean time for which such waits hold this job back.
    """

    id: str
    label: str
    planned: tuple[float, float]
    start: tuple[float, float, float]
    finish: tuple[float, float, float]
    criticality: float
    through_waits: float
    wait: float
    finish_p80: float = 0.0


@dataclass(frozen=True)
class Swing:
    """How far the mean makespan moves if one job takes its `short` (P10) or `long` (P90) time."""

    id: str
    label: str
    short: float
    long: float
    if_short: float
    if_long: float


@dataclass(frozen=True)
class Risk:
    """What `assess_risk` found. With progress, `project` and `policy` are those of the `rest`.

    `swings` is the tornado, the widest first. `resource_delay` is the mean makespan less that with
    unlimited resources. `plan` is the makespan with nominal durations.

    Attributes
    ----------
    scenarios
        How many were simulated.
    jobs
        For each job, its criticality and the spread of its start and finish.
    swings
        For each of the most influential jobs, the mean makespan if it is short and if it is long.
    resources
        The use of each resource over time.
    parts
        As `jobs`, for each part of the outline, by its path. It is critical if one of its jobs is.
    was_cut_short
        Whether the time ran out, so that a job without a swing may matter more than those with one.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", ss.Uniform(2, 4), crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, {"crew": 1})
    >>> risk = ss.assess_risk(project, ss.JobBasedPolicy(["a", "b"]))
    >>> risk.plan, round(risk.resource_delay, 6), risk.jobs[0].through_waits
    (5.0, 2.0, 1.0)
    """

    project: Project
    policy: Policy = field(repr=False)
    rest: Remainder | None = field(repr=False)
    scenarios: int
    plan: float
    resource_delay: float
    jobs: tuple[JobRisk, ...] = field(repr=False)
    swings: tuple[Swing, ...] = field(repr=False)
    resources: tuple[ResourceUse, ...] = field(repr=False)
    parts: Mapping[tuple[str, ...], JobRisk] = field(default_factory=dict, repr=False, hash=False)
    was_cut_short: bool = field(default=False, repr=False)

    @property
    def now(self) -> float:
        return self.rest.state.now if self.rest else 0.0


def assess_risk(
    project: Project,
    policy: Policy,
    *,
    scenarios: int | Scenarios = 2000,
    seed: int = 0,
    progress: Actuals | None = None,
    time_limit: float = 10.0,
) -> Risk:
    """Simulate a feasible policy, and measure what drives its finish.

    A large project, or the time limit, leaves fewer scenarios and fewer swings. A run that breaks
    a time lag counts as if the work went on.

    Parameters
    ----------
    project, policy
        The policy must be feasible.
    scenarios
        How many fresh ones to draw, or the scenarios themselves.
    seed
        The same seed gives the same result.
    progress
        What has happened so far, for a project under way.
    time_limit
        In seconds.

    Returns
    -------
    Risk
        Criticality, swings and the use of resources.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", ss.Uniform(0, 10)), ss.Job("b", 8)])
    >>> risk = ss.assess_risk(project, ss.EarliestStartPolicy())
    >>> round(risk.jobs[0].criticality, 1), risk.swings[0].long
    (0.2, 9.0)
    """
    stopping, rest = StoppingRule(time_limit), None
    if progress is not None:
        check_no_scenarios(scenarios)
        rest, policy = continuation(project, policy, progress)
        project = rest.project
    if isinstance(scenarios, Scenarios):
        scenarios.check_belongs_to(project)
        project = project.allowing_for(scenarios.durations)
    run, batches, parts = policy.runner(project), [], []
    simulating = stopping.share(0.4)
    for batch in policy.batches(_batches(project, scenarios, seed), 8):
        batches.append(batch)
        parts.append(run(batch))
        if simulating.reached():
            break
    schedules = Schedules(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))
    unlimited = EarliestStartPolicy().runner(project)
    delay = _finishes(schedules) - np.concatenate([_finishes(unlimited(b)) for b in batches])
    plan = run(project.nominal[:, None])
    jobs, outlined = _job_risks(project, policy, schedules, plan)
    ranges = scenarios if isinstance(scenarios, Scenarios) else None
    swings = _swings(project, run, batches, jobs, ranges, stopping)
    return Risk(
        project,
        policy,
        rest,
        scenarios=len(delay),
        plan=float(_finishes(plan)[0]),
        resource_delay=float(delay.mean()),
        jobs=tuple(job for job in jobs if not rest or job.id != rest.elapsed),
        swings=tuple(sorted(swings, key=lambda swing: -abs(swing.if_long - swing.if_short))),
        resources=tuple(resource_use(project, schedules, rest.state.now if rest else 0.0)),
        parts=outlined,
        was_cut_short=stopping.reached(),
    )


def _batches(project: Project, scenarios: int | Scenarios, seed: int) -> Iterator[np.ndarray]:
    """Equally likely scenarios, a few at a time."""
    jobs = max(1, len(project.jobs))
    most, size = _MOST_DURATIONS // jobs, max(16, _BATCH // jobs)
    if isinstance(scenarios, Scenarios):
        chances = scenarios.probabilities
        count = min(most, len(scenarios) if chances is None else 10_000)
        levels = (np.arange(count) + 0.5) / count
        reached = np.arange(1, len(scenarios)) / len(scenarios)
        chosen = np.searchsorted(reached if chances is None else chances.cumsum()[:-1], levels)
        blocks = iter([scenarios.durations[:, np.random.default_rng(0).permutation(chosen)]])
    else:
        check_fresh_count(scenarios)
        blocks = fresh_blocks(project, min(most, scenarios), seed)
    for block in blocks:
        for first in range(0, block.shape[1], size):
            yield block[:, first : first + size]


def _finishes(schedules: Schedules) -> np.ndarray:
    return schedules.completions.max(axis=0, initial=0.0)


def _job_risks(
    project: Project, policy: Policy, schedules: Schedules, plan: Schedules
) -> tuple[list[JobRisk], dict[tuple[str, ...], JobRisk]]:
    """Of the jobs, and of the parts of the outline."""
    members: dict[tuple[str, ...], list[int]] = {}
    for id, path in outline_of(project).items():
        for depth in range(len(path) if id in project.index else 0):
            members.setdefault(path[: depth + 1], []).append(project.index[id])
    each = np.zeros(schedules.starts.shape, dtype=bool)
    measures = np.transpose(criticality(project, policy, schedules, each if members else None))
    names = [(job.id, job.label) for job in project.jobs]
    jobs = _summed_up(names, np.hstack(plan[:2]), schedules.starts, schedules.completions, measures)
    if not members:
        return jobs, {}

    def rolled_up(matrix: np.ndarray, pick: Callable[..., np.ndarray]) -> np.ndarray:
        return np.array([pick(matrix[rows], axis=0) for rows in members.values()])

    parts = _summed_up(
        [("", path[-1]) for path in members],
        np.hstack([rolled_up(plan.starts, np.min), rolled_up(plan.completions, np.max)]),
        rolled_up(schedules.starts, np.min),
        rolled_up(schedules.completions, np.max),
        rolled_up(each, np.any).mean(axis=1)[:, None] * [1, 0, 0],
    )
    return jobs, dict(zip(members, parts, strict=True))


def _summed_up(
    names: list[tuple[str, str]],
    planned: np.ndarray,
    starts: np.ndarray,
    finishes: np.ndarray,
    measures: np.ndarray,
) -> list[JobRisk]:
    plans, own = planned.tolist(), measures.tolist()
    first = np.quantile(starts, BAND, axis=1).T.tolist()
    last = np.quantile(finishes, (*BAND, 0.8), axis=1).T.tolist()
    return [
        JobRisk(
            id, label, tuple(plans[j]), tuple(first[j]), tuple(last[j][:3]), *own[j], *last[j][3:]
        )
        for j, (id, label) in enumerate(names)
    ]


def _swings(
    project: Project,
    run: Callable[[np.ndarray], Schedules],
    batches: list[np.ndarray],
    jobs: list[JobRisk],
    given: Scenarios | None,
    stopping: StoppingRule,
) -> Iterator[Swing]:
    """Simulate the same scenarios again with one job's duration fixed, for the likely drivers."""
    batches = batches[:2]
    first = np.hstack(batches)
    promise = (first - first[:, :1]).std(axis=1) * [job.criticality for job in jobs]

    def mean_finish(job: int, duration: float | None) -> float:
        finishes = []
        for batch in batches:
            durations = batch.copy()
            if duration is not None:
                durations[job] = duration
            finishes.append(_finishes(run(durations)))
        return float(np.concatenate(finishes).mean())

    at_risk = {id for risk in project.risks for id in risk.tasks}
    usual, levels = mean_finish(0, None), np.array(BAND[::2])
    for place, job in enumerate(np.argsort(-promise, kind="stable")[:MAX_SWINGS].tolist()):
        if promise[job] == 0 or (place and stopping.reached()):
            return
        if given is None and project.ids[job] in at_risk:
            short, long = np.quantile(first[job], levels).tolist()
        elif given is None:
            short, long = project.laws[job].quantile(levels).tolist()
        else:
            row, weights = given.durations[job], given.probabilities
            short, long = np.quantile(row, levels, weights=weights, method="inverted_cdf").tolist()
        if short < long:
            moves = (mean_finish(job, duration) - usual for duration in (short, long))
            yield Swing(jobs[job].id, jobs[job].label, short, long, *moves)
