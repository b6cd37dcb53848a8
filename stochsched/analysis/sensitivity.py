"""What drives a policy's finish: when each job runs, how critical it is, and what it can swing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stochsched.analysis.job_risks import JobRisk, JobRisks, finishes
from stochsched.analysis.resource_use import ResourceUse, resource_use
from stochsched.analysis.tornado import Swing, Tornado
from stochsched.defaults import DefaultCount, DefaultSeconds, given_seconds
from stochsched.evaluation.stream import (
    Fresh,
    Source,
    Stream,
    source_of,
)
from stochsched.execution.begun_modes import as_begun
from stochsched.execution.underway import check_no_scenarios, continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.scenarios import MAX_DURATIONS, Scenarios
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule
from stochsched.threads import all_cores

_DEFAULT_SECONDS = DefaultSeconds(10.0)
_DEFAULT_SCENARIOS = DefaultCount(2000)
_FOR_PROBABILITIES = 10_000


@dataclass(frozen=True)
class Risk:
    """What `assess_risk` found. With progress, `project` and `policy` are those of the `rest`.

    `swings` is the tornado, the widest first. `resource_delay` is the mean makespan less that with
    unlimited resources. `plan` is the makespan with nominal durations.

    Attributes
    ----------
    scenarios, band_scenarios, swing_scenarios
        How many were simulated, and how many of them the percentiles and the swings rest on.
    jobs
        For each job, its criticality and the spread of its start and finish.
    swings
        For each of the most influential jobs, the mean makespan if it is short and if it is long.
    resources
        The use of each resource over time.
    parts
        As `jobs`, for each part of the outline, by its path. It is critical if one of its jobs is.
    was_cut_short
        Whether the time ran out, so that the figures rest on fewer scenarios than they should.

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
    band_scenarios: int = field(default=0, repr=False)
    swing_scenarios: int = field(default=0, repr=False)

    @property
    def now(self) -> float:
        return self.rest.state.now if self.rest else 0.0


def assess_risk(
    project: Project,
    policy: Policy,
    *,
    scenarios: int | Scenarios = _DEFAULT_SCENARIOS,
    seed: int = 0,
    progress: Actuals | None = None,
    time_limit: float = _DEFAULT_SECONDS,
) -> Risk:
    """Simulate a feasible policy, and measure what drives its finish.

    A run that breaks a time lag counts as if the work went on. For lookahead, the swings are those
    of its base.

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
        In seconds. Only one that is given can leave the figures fewer scenarios.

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
    limit = given_seconds(time_limit)
    if isinstance(scenarios, DefaultCount):
        scenarios = int(min(scenarios, policy.usual_runs(project)))
    source = source_of(scenarios, seed, project)
    stopping = StoppingRule(math.inf if limit is None else limit)
    return risk_of(project, policy, source, progress, stopping, threads=all_cores())


def risk_of(
    project: Project,
    policy: Policy,
    source: Source,
    progress: Actuals | None,
    stopping: StoppingRule,
    first: float = math.inf,
    threads: int = 1,
    with_swings: bool = True,
) -> Risk:
    """On the source's scenarios, or on the `first` so many of fresh ones."""
    rest, given = None, None if isinstance(source, Fresh) else source
    project = (policy := as_begun(policy, progress)).project_of(project)
    given = given and given.under(project)
    if progress is not None:
        check_no_scenarios(source)
        rest, policy = continuation(project, policy, progress)
        project = rest.project
    if given:
        project, source = project.allowing_for(given.durations), _equally_likely(project, given)
    stream = Stream(project, policy, source, first, threads)
    observed = JobRisks(project, policy, rest)
    stream.run([observed], stopping.share(0.5), "Criticality")
    plan, (durations, schedules) = policy.runner(project)(project.nominal[:, None]), observed.sample
    jobs = observed.jobs(plan)
    tornado = Tornado(project, durations, jobs, given)
    return Risk(
        project,
        policy,
        rest,
        scenarios=observed.scenarios,
        plan=float(finishes(plan)[0]),
        resource_delay=observed.resource_delay,
        jobs=tuple(job for job in jobs if not rest or job.id != rest.elapsed),
        swings=tornado.swings(policy.base_policy, stopping, threads) if with_swings else (),
        resources=tuple(resource_use(project, schedules, rest.state.now if rest else 0.0)),
        parts=observed.parts(plan),
        was_cut_short=observed.scenarios < stream.size or (with_swings and tornado.is_cut_short),
        band_scenarios=durations.shape[1],
        swing_scenarios=tornado.scenarios,
    )


def _equally_likely(project: Project, given: Scenarios) -> Scenarios:
    """In random order, so that the first few are typical. Each comes as often as it is likely."""
    chosen = np.arange(len(given))
    if given.probabilities is not None:
        count = min(_FOR_PROBABILITIES, MAX_DURATIONS // max(1, len(project.jobs)))
        chosen = given.probabilities.cumsum()[:-1].searchsorted((np.arange(count) + 0.5) / count)
    return Scenarios(project, given.durations[:, np.random.default_rng(0).permutation(chosen)])
