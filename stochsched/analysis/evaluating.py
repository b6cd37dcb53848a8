"""`evaluate`: check a given policy, and estimate when it finishes the project."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from stochsched.analysis.milestones import asked_milestones
from stochsched.analysis.outlook import Outlook
from stochsched.bounds.certificate import Certificate, certificate_of, check_certifiable
from stochsched.errors import InputError, as_count
from stochsched.evaluation.estimates import DEFAULT_FRESH_SCENARIOS, Estimate, estimate
from stochsched.execution.underway import check_no_scenarios, continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import dated_objective
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.completions import CompletionObjective, for_project
from stochsched.objectives.failures import allowing_for_failures
from stochsched.objectives.names import objective_of
from stochsched.objectives.statistics import Objective, objective_name
from stochsched.policies.policy import Policy
from stochsched.stopping import OutOfTime, StoppingRule, cancelling_on_interrupt

DEFAULT_TIME_LIMIT = 60.0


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

    @property
    def feasible(self) -> bool:
        return self.violation is None

    def to_json(self) -> dict[str, Any]:
        """What `stochsched evaluate --json` prints."""
        if self.validation is None:
            return {"feasible": False, "violation": self.violation}
        found = {
            "feasible": True,
            "objective_name": self.objective_name,
        } | self.validation.to_json()
        found |= self.outlook.to_json() if self.outlook and self.outlook.is_asked_for else {}
        return found | ({"certificate": self.certificate.to_json()} if self.certificate else {})


def evaluate(
    project: Project,
    policy: Policy,
    *,
    objective: str | Objective | CompletionObjective = "mean",
    scenarios: int | Scenarios = DEFAULT_FRESH_SCENARIOS,
    seed: int = 0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Actuals | None = None,
    certify: float | None = None,
    milestone: Iterable[str] | str = (),
) -> Evaluation:
    """Prove a policy feasible or not, and simulate it on given or on fresh scenarios.

    A seed gives the same fresh scenarios as in `solve`, whatever the policy. At the time limit,
    the estimate rests on the scenarios done by then. With `progress`, both are about the rest.

    Parameters
    ----------
    project, policy
        What to check and simulate.
    objective
        As in `solve`.
    scenarios
        How many fresh ones to draw, or the scenarios themselves.
    seed
        The same seed gives the same result.
    time_limit
        In seconds.
    progress
        What has happened so far, for a project under way.
    certify
        Further seconds, on all cores, in which to bound how much any policy could gain. Ctrl-C
        ends them with the certificate so far.
    milestone
        Tasks whose finishes the `outlook` also forecasts, by id or name.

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
    scenarios, seed, whole = as_count(scenarios), as_count(seed), project
    asked = (milestone,) if isinstance(milestone, str) else tuple(milestone)
    asked_milestones(project, asked)
    given = scenarios if isinstance(scenarios, Scenarios) else None
    if isinstance(scenarios, Scenarios) and progress is None:
        scenarios.check_belongs_to(project)
        project = project.allowing_for(scenarios.durations)
    objective = dated_objective(project, objective) if isinstance(objective, str) else objective
    goal, stopping, followed = objective_of(objective), StoppingRule(time_limit), policy
    if progress is not None:
        check_no_scenarios(scenarios)
        rest, followed = continuation(project, policy, progress)
        goal = for_project(goal, project, rest.project, rest.state.finishes)
        project = rest.project
    else:
        goal = for_project(goal, project, project)
    goal = allowing_for_failures(project, goal)
    if certify is not None:
        check_certifiable(project, goal, certify)
    violation = violation_of(project, followed, stopping)
    found = None if violation else estimate(project, followed, goal, scenarios, seed, stopping)
    certificate = None
    if found and certify is not None:
        assert isinstance(goal, Objective)
        with cancelling_on_interrupt(stopping := StoppingRule(certify)):
            certificate = certificate_of(
                project,
                followed,
                goal,
                stopping,
                seed=seed,
                threads=os.cpu_count() or 1,
                given=given,
            )
    outlook = Outlook(whole, policy, found, seed, progress, given, asked) if found else None
    return Evaluation(violation, found, objective_name(goal), policy, certificate, outlook)


def violation_of(project: Project, policy: Policy, stopping: StoppingRule) -> str | None:
    if not stopping.time_limit >= 0:
        raise InputError(f"the time limit must be zero or more, not {stopping.time_limit}.")
    try:
        return policy.violation(project, stopping)
    except OutOfTime:
        raise InputError(
            "the policy could not be proved feasible or infeasible in "
            f"{stopping.time_limit:g} s. Raise --time-limit."
        ) from None
