"""A base policy that is improved at each decision, by simulating the choices."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from stochsched.errors import InputError, PolicyError, UnsupportedError
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.phrases import phrase
from stochsched.policies.lookahead.choices import Choice, Chooser, checked_holds
from stochsched.policies.lookahead.futures import Futures, Seen
from stochsched.policies.policy import Policy
from stochsched.simulation.events import Simulator, next_event
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.holds import PolicyHolds
from stochsched.stopping import StoppingRule

MOST_JOBS, MOST_JOBS_FOR_ADVICE = 300, 2000
MOST_ROLLOUTS = 8192
_AUDIT_SCENARIOS = 256
_RUN_EFFORT, _USUAL_RUNS = 120_000, (40, 400)
# Streams of a seed, apart from those of the search and the validation.
_POOL, _DECISION, AUDIT = 16, 17, 18


def why_not_lookahead(project: Project, most_jobs: int = MOST_JOBS) -> str | None:
    if project.has_maximum_lags:
        return "cannot keep maximum time lags"
    if len(project.jobs) > most_jobs:
        return f"takes at most {most_jobs:,} jobs, not {len(project.jobs):,}"
    return None


@dataclass(frozen=True)
class LookaheadPolicy(Policy):
    """Try each choice on up to `scenarios` scenarios, going on as `base` would, and take the best.

    `_running` are the jobs of a project under way, which cannot be put off.
    """

    policy_class = "lookahead"
    batch_size = 1
    base: Policy
    scenarios: int = 512
    seed: int = 0
    _running: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.base.has_fixed_rules:
            raise UnsupportedError(
                "lookahead needs a base with a fixed rule, not a "
                f"{self.base.policy_class} policy. "
                + phrase("Find one with {policy} resource-based.")
            )
        if self.starts or self.base.starts:
            raise UnsupportedError(
                "lookahead starts jobs early to finish sooner, and would not keep planned starts. "
                "Use the policy that the dates were made for."
            )
        self.__dict__.update(modes=self.modes or self.base.modes, base=self.base.with_modes({}))
        if type(self.scenarios) is not int or not 32 <= self.scenarios <= MOST_ROLLOUTS:
            raise InputError(f"lookahead takes 32 to {MOST_ROLLOUTS:,} scenarios a decision.")
        if type(self.seed) is not int or self.seed < 0:
            raise InputError("the seed must be a whole number of zero or more.")

    @property
    def has_fixed_rules(self) -> bool:
        return False

    @property
    def base_policy(self) -> Policy:
        return self.base.with_modes(self.modes)

    def with_base(self, base: Policy) -> Policy:
        return replace(self, base=base, modes=base.modes, _running=())

    def usual_runs(self, project: Project) -> float:
        """A run's decisions, and the time that each takes, both grow with the jobs."""
        if not project.has_independent_durations:
            return _USUAL_RUNS[0]  # Each decision must first weigh what the run has shown.
        return int(np.clip(_RUN_EFFORT / max(1, len(project.jobs)) ** 2, *_USUAL_RUNS))

    def _restricted(self, rest: Remainder) -> Self:
        return replace(self, base=self.base.restricted(rest), made_for=None, _running=rest.running)

    def _holds(self, project: Project) -> PolicyHolds:
        """It may override every wait of the base."""
        return PolicyHolds([], range(len(project.jobs)))

    def simulator(self, project: Project) -> "LookaheadRun":
        if cause := why_not_lookahead(project):
            raise UnsupportedError(f'a lookahead policy {cause}. Use its "base" alone.')
        return LookaheadRun(project, self, self._running)

    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None:
        """A choice starts only what fits, and an early start ends no wait of the base later."""
        return self.base.violation(project, stopping)

    def _check_ids(self, project: Project) -> None:
        self.base.check_belongs_to(project)

    @property
    def _format(self) -> int:
        return 2

    def _fields(self) -> dict[str, Any]:
        return {"base": self.base.to_json(), "scenarios": self.scenarios, "seed": self.seed}

    def _repr_html_(self) -> str:
        return f"<p>Lookahead over this base:</p>{self.base._repr_html_()}"


class LookaheadRun(Simulator):
    """A simulator in which lookahead picks the jobs."""

    def __init__(self, project: Project, policy: LookaheadPolicy, running: Sequence[str]) -> None:
        super().__init__(project, checked_holds(project, policy.base))
        self.policy, self.chooser = policy, Chooser(project, policy.base)
        self.futures, self.stopping = Futures(project), StoppingRule()
        self._pool = self.futures.pool(self.random(_POOL), 2 * policy.scenarios)
        self._running = {project.index[id] for id in running}
        self._lasting = np.flatnonzero(project.means > 0)
        self._moment: object = None
        self._plan: tuple[int, ...] = ()
        self._audit: tuple[np.ndarray, np.random.Generator] | None = None
        self._gain, self.decisions = 0.0, 0

    def random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.policy.seed, spawn_key=stream))

    def redraw(self, durations: np.ndarray) -> None:
        self._moment = None
        super().redraw(durations)

    def eligible(self) -> list[int]:
        """The next job of the choice for this moment, which is made when first asked for."""
        allowed, events = super().eligible(), self.state.events
        if forced := [job for job in allowed if job in self._running]:
            return forced[:1]
        moment = self.state.clock["now"][0], np.count_nonzero(events[self._lasting] < np.inf)
        if moment != self._moment:
            seen = self.chooser.seen(self.state)
            choices = self.chooser.choices(self.state, seen)
            self._moment = moment
            self._plan = (self.decide(choices, seen) if choices[1:] else choices[0]).jobs
        return [job for job in self._plan if events[self.jobs + job] == np.inf][:1]

    def decide(self, choices: list[Choice], seen: Seen) -> Choice:
        self.stopping.check()
        self.decisions += 1
        random = self.random(_DECISION, int((self.state.events < np.inf).sum()))
        first = random.integers(count := self.policy.scenarios)
        durations = self.futures.given(seen, self._pool[first : first + count], random)
        best = self.chooser.race(choices, durations)
        if self._audit and best is not choices[0]:
            own, other = self.chooser.makespans(
                [choices[0], best], self.futures.given(seen, *self._audit)
            )
            self._gain += float((own - other).mean())
        return best

    def run(self, choose: Any = None) -> bool:
        while self.state.clock["unfinished"][0]:
            if eligible := self.eligible():
                self.start(eligible[0])
            elif not next_event(self.model, self.state):
                raise PolicyError("the policy cannot be simulated: its jobs wait for each other.")
        return True

    def audited(self, durations: np.ndarray, random: np.random.Generator) -> float:
        """Make one run, and add up what each choice gains over the base's own.

        That is measured on new scenarios, which had no part in the choice. So the sum's
        expectation is the base's mean makespan less this policy's.
        """
        self._audit, self._gain = (self.futures.pool(random, _AUDIT_SCENARIOS), random), 0.0
        self.begin(durations)
        self.run()
        return self._gain

    def fill(self, times: LaneTimes) -> None:
        for column, durations in enumerate(times.durations.T):
            self.begin(durations)
            self.run()
            times.completions[:, column], times.starts[:, column] = self.state.events.reshape(2, -1)
        times.makespans[0] = times.completions.max(axis=0, initial=0.0)
