"""`Environment`: many runs in step, for training a dispatcher."""

from numbers import Integral
from typing import Any

import numpy as np

from stochsched.errors import InputError, as_count, check_number
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import sample
from stochsched.instances.uncertainty.scenarios import Scenarios, check_sample_size
from stochsched.policies.policy import breaks_a_lag
from stochsched.simulation.many_runs import ManyRuns
from stochsched.simulation.observation import Observation

# Apart from the streams of the searches. Fresh scenarios come from none of these.
_FIRST_STREAM = 2**32


class Environment:
    """Many runs of a project in step, each in a scenario of its own that is revealed as it goes.

    A run asks for an action whenever a job could start: the row of an eligible job, or −1 to wait
    for the next event. A run that is done ignores its action. A reward is minus the time that has
    passed, so a run's rewards add up to minus its finish.

    Parameters
    ----------
    project
        With any lags, calendars and risks.
    runs
        How many go in step.
    seed
        Each `reset` draws new scenarios from it. No forecast uses those.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)], {"crew": 1})
    >>> environment = ss.Environment(project, runs=2)
    >>> observation, done = environment.reset(), [False]
    >>> while not all(done):
    ...     observation, rewards, done = environment.step(observation.eligible.argmax(axis=1))
    >>> environment.makespans
    array([5., 5.])
    """

    def __init__(self, project: Project, runs: int = 1024, seed: int = 0) -> None:
        if not isinstance(project, Project):
            raise InputError("an Environment takes a Project. Use read() to make one from a file.")
        project = project.without_choices("an Environment")
        self.project, self.runs, self._seed = project, as_count(runs), as_count(seed)
        check_number("the number of runs", self.runs, Integral, 1)
        check_number("the seed", self._seed, Integral, 0)
        check_sample_size(project, self.runs)
        if cause := project.overdemand():
            raise InputError(cause)
        self._many: ManyRuns | None = None
        self._resets, self._rewarded = 0, np.zeros(self.runs)

    def reset(self, scenarios: Scenarios | None = None, *, seed: int | None = None) -> Observation:
        """Begin all runs anew: in new scenarios, or in these, one a run. A seed starts over."""
        if seed is not None:
            check_number("the seed", seed, Integral, 0)
            self._seed, self._resets = seed, 0
        if scenarios is None:
            stream, self._resets = _FIRST_STREAM + self._resets, self._resets + 1
            scenarios = sample(self.project, self.runs, self._seed, "plain", stream)
        if not isinstance(scenarios, Scenarios) or len(scenarios) != self.runs:
            raise InputError(f"reset takes Scenarios, one for each of the {self.runs} runs.")
        scenarios.check_belongs_to(self.project)
        project = self.project.allowing_for(scenarios.durations)
        if self._many is None or self._many.project is not project:
            self._many = ManyRuns(project, self.runs)
        self._many.begin(scenarios.durations)
        self._rewarded = np.zeros(self.runs)
        return self._many.observe()

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray]:
        """Return the next observation, each run's reward, and whether it is done.

        An action that is not allowed raises an `InputError` that names its run, and no run moves.
        """
        many = self._begun()
        many.step(actions)
        observation = many.observe()
        rewards, self._rewarded = self._rewarded - observation.now, observation.now.copy()
        return observation, rewards, many.done

    @property
    def makespans(self) -> np.ndarray:
        """Each run's finish. It is NaN until the run is done, and infinite if a lag was broken."""
        many = self._begun()
        found = np.where(done := many.done, many.now, np.nan)
        if self.project.has_maximum_lags:
            seen = many.observe()
            started, ended = seen.started[done].T, seen.ended[done].T
            found[np.flatnonzero(done)[breaks_a_lag(self.project, started, ended)]] = np.inf
        return found

    def _begun(self) -> ManyRuns:
        if self._many is None:
            raise InputError("call reset first.")
        return self._many
