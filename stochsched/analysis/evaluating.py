"""`evaluate`: check a given policy, and estimate when it finishes the project."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stochsched.analysis.asking import as_asked
from stochsched.analysis.milestones import asked_milestones
from stochsched.analysis.outlook import Forecaster, Outlook
from stochsched.bounds.certificate import Certificate, certificate_of, check_certifiable
from stochsched.defaults import FRESH_SCENARIOS, PROOF_SECONDS, DefaultCount, given_seconds
from stochsched.errors import InputError, as_count
from stochsched.evaluation.estimates import Estimate
from stochsched.evaluation.provenance import run_record
from stochsched.evaluation.stream import (
    source_of,
)
from stochsched.execution.begun_modes import as_begun
from stochsched.execution.underway import check_no_scenarios
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.names import criterion_of
from stochsched.objectives.own import CompletionObjective, Objective
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.policies.recalculation import as_timed
from stochsched.stopping import OutOfTime, StoppingRule, cancelling_on_interrupt
from stochsched.threads import threads_for


@dataclass(frozen=True)
class Evaluation:
    """Whether a policy is feasible for all durations: if not, why; if so, when it finishes.

    Attributes
    ----------
    violation
        How the policy can deadlock or overload a resource, or None.
    validation
        The estimate, if the policy is feasible.
    objective_name, policy
        What was evaluated.
    certificate
        With `certify`: how much any policy of any class could gain.
    outlook
        Its `milestones`, its `risks` by what they cost, and the `empirical` P80.
    run
        The `seed`, the `versions` of the software, and the `processor`.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> ss.evaluate(project, ss.EarliestStartPolicy()).violation
    'jobs "a", "b" can run at the same time, which the resources do not allow.'
    """

    violation: str | None
    validation: Estimate | None
    objective_name: str
    policy: Policy = field(repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    outlook: Outlook | None = field(default=None, repr=False, compare=False)
    run: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return self.violation is None

    def to_json(self) -> dict[str, Any]:
        """What `stochsched evaluate --json` prints."""
        if self.validation is None:
            return {"feasible": False, "violation": self.violation, "run": dict(self.run)}
        found = {
            "feasible": True,
            "objective_name": self.objective_name,
            "run": dict(self.run),
        } | self.validation.to_json()
        found |= self.outlook.to_json() if self.outlook and self.outlook.is_asked_for else {}
        return found | ({"certificate": self.certificate.to_json()} if self.certificate else {})


def evaluate(
    project: Project,
    policy: Policy,
    *,
    objective: str | Objective | CompletionObjective = "mean",
    scenarios: int | Scenarios = FRESH_SCENARIOS,
    seed: int = 0,
    time_limit: float = PROOF_SECONDS,
    progress: Actuals | None = None,
    certify: float | None = None,
    milestone: Iterable[str] | str = (),
    measure: str | None = None,
    validate: int | None = None,
    threads: int | None = None,
    links: str = "executed",
    overhead: float | None = None,
    budget: float | None = None,
    drivers_of: str | None = None,
) -> Evaluation:
    """Prove a policy feasible or not, and simulate it on given or on fresh scenarios.

    A seed gives the same fresh scenarios as in `solve`, whatever the policy. With `progress`, the
    proof and the estimate are about the rest.

    Parameters
    ----------
    project, policy
        What to check and simulate.
    objective, measure
        As in `solve`.
    scenarios
        How many fresh ones to draw, or the scenarios themselves. A time limit that is given can
        cut them short. By default, a lookahead policy gets 40 to 400.
    validate
        In place of `scenarios`, a number of fresh ones that is never cut short.
    seed
        The same seed gives the same result.
    time_limit
        In seconds. The default limits the proof alone.
    progress
        What has happened so far, for a project under way.
    certify
        Further seconds in which to bound how much any policy could gain. Ctrl-C
        ends them with the certificate so far.
    milestone
        Tasks whose finishes the `outlook` also forecasts, by id or name.
    threads
        By default, all cores. Their number changes no figure of the forecast.
    links
        `recalculated` forecasts as a planning tool would: leads and links to a finish go by each
        scenario's own durations, and resources limit nothing. By default they are `executed`.
    overhead, budget
        What each working day until the finish costs, and the sum to keep within.
    drivers_of
        A task for whose finish the risks are ranked, and criticality and the tornado are found.

    Returns
    -------
    Evaluation
        The verdict and, for a feasible policy, the estimate.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> ss.evaluate(project, ss.JobBasedPolicy(["a", "b"])).validation.mean
    5.0
    """
    if not (isinstance(project, Project) and isinstance(policy, Policy)):
        raise InputError("evaluate takes a Project and a Policy. Use read() and load_policy().")
    if validate is not None and not isinstance(scenarios, DefaultCount):
        raise InputError("give validate or scenarios, not both.")
    asked, seed = (milestone,) if isinstance(milestone, str) else tuple(milestone), as_count(seed)
    project = as_asked(project, overhead, budget, drivers_of)
    asked_milestones(project, asked)
    policy = as_begun(policy, progress)
    project, threads = as_timed(project, links), threads_for(threads)
    limit, stopping = (
        given_seconds(time_limit) if validate is None else None,
        StoppingRule(time_limit),
    )
    wanted = as_count(scenarios if validate is None else validate)
    if isinstance(wanted, DefaultCount) and limit is None:
        wanted = int(min(wanted, policy.usual_runs(project)))
    if progress is not None:
        check_no_scenarios(wanted)
    criterion, source = criterion_of(objective, measure, project), source_of(wanted, seed, project)
    forecaster = Forecaster(project, policy, criterion, source, progress, asked, links)
    name = str(forecaster.objective)
    if certify is not None:
        check_certifiable(forecaster.project, forecaster.objective, certify)
    if violation := violation_of(forecaster.project, forecaster.policy, stopping):
        if project.has_choices and not policy.modes:
            violation += " The policy chooses no modes, so the first are taken. See with_modes."
        return Evaluation(violation, None, name, policy, run=run_record(seed))
    outlook = forecaster.outlook(StoppingRule() if limit is None else stopping, limit, threads)
    certificate = None if certify is None else _certificate(forecaster, outlook, seed, certify)
    outlook = replace(outlook, seed=seed)
    return Evaluation(None, outlook.estimate, name, policy, certificate, outlook, run_record(seed))


def _certificate(
    forecaster: Forecaster, outlook: Outlook, seed: int, seconds: float
) -> Certificate:
    with cancelling_on_interrupt(stopping := StoppingRule(seconds)):
        return certificate_of(
            forecaster.with_choices,
            forecaster.policy,
            forecaster.objective,
            stopping,
            seed=seed,
            threads=outlook.threads,
            given=outlook.given,
        )


def violation_of(project: Project, policy: Policy, stopping: StoppingRule) -> str | None:
    if not stopping.time_limit >= 0:
        raise InputError(f"the time limit must be zero or more, not {stopping.time_limit}.")
    try:
        return policy.violation(project, stopping)
    except OutOfTime:
        raise InputError(
            "the policy could not be proved feasible or infeasible in "
            f"{stopping.time_limit:g} s. " + phrase("Raise {time_limit}.")
        ) from None
