"""`Dispatcher`: advice and forecasts for one policy, as a project runs."""

from stochsched.analysis.evaluating import evaluate, violation_of
from stochsched.defaults import FRESH_SCENARIOS, PROOF_SECONDS
from stochsched.errors import InputError
from stochsched.evaluation.forecast import Forecast
from stochsched.execution.advising import Advice, advice_on
from stochsched.execution.underway import continuation
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import Moment
from stochsched.instances.project import Project
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule


class Dispatcher:
    """Applies a policy to whatever has happened so far. It keeps no state between questions.

    Parameters
    ----------
    project, policy
        The whole project, and a policy for it.
    time_limit
        Seconds for proving the policy feasible and, if given, for each forecast.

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

    def __init__(self, project: Project, policy: Policy, time_limit: float = PROOF_SECONDS) -> None:
        self.project, self.policy, self.time_limit = project, policy, time_limit
        # A policy from replanning is feasible only from the progress that it was made for.
        self._always_feasible = violation_of(project, policy, StoppingRule(time_limit)) is None

    def advise(self, actuals: Actuals, lookahead: float | None = None, seed: int = 0) -> Advice:
        """Say what to start now, and what each other job waits for.

        With `lookahead`, that many seconds go into simulating other choices than the policy's.
        """
        rest, policy = continuation(self.project, self.policy, actuals)
        if not self._always_feasible or actuals.modes:
            _check(violation_of(rest.project, policy, StoppingRule(self.time_limit)))
        return advice_on(rest, policy, lookahead, seed)

    def forecast(
        self,
        actuals: Actuals,
        deadline: Moment | None = None,
        scenarios: int = FRESH_SCENARIOS,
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
