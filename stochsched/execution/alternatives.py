"""Lookahead for one decision of a project under way: what each choice would cost."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from stochsched.errors import InputError, UnsupportedError, quoted
from stochsched.instances.remainder import Remainder
from stochsched.phrases import phrase
from stochsched.policies.lookahead.choices import Choice
from stochsched.policies.lookahead.futures import Seen
from stochsched.policies.lookahead.lookahead_policy import (
    AUDIT,
    MOST_JOBS_FOR_ADVICE,
    LookaheadPolicy,
    LookaheadRun,
    why_not_lookahead,
)
from stochsched.policies.policy import Policy
from stochsched.simulation.events import Simulator
from stochsched.stopping import StoppingRule

_MOST_SCENARIOS = 200_000
_Z = 1.96


@dataclass(frozen=True)
class Alternative:
    """Starting these jobs now puts the mean finish off by `cost`, against the advice.

    `cost_ci` is a 95% confidence interval. `by_policy` marks the policy's own choice.
    """

    start_now: tuple[str, ...]
    cost: float
    cost_ci: tuple[float, float]
    by_policy: bool


def check_seconds(seconds: object) -> None:
    if isinstance(seconds, bool) or not (
        isinstance(seconds, Real) and 0 < float(seconds) < math.inf
    ):
        raise InputError(f"lookahead takes a number of seconds above zero, not {quoted(seconds)}.")


class AdvisedRun(LookaheadRun):
    """It spends its time on the first decision, and leaves all later ones to the policy."""

    def __init__(self, rest: Remainder, policy: Policy, seconds: float, seed: int) -> None:
        check_seconds(seconds)
        if cause := why_not_lookahead(rest.project, MOST_JOBS_FOR_ADVICE):
            raise UnsupportedError(phrase("lookahead {}. Leave out {lookahead}.", cause))
        base = policy.base_policy
        self._time, self._rest = StoppingRule(seconds), rest
        # Copies of the run share these lists, since one may look past a break before the run does.
        self._weighed: list[Alternative] = []
        self._weighed_at: list[object] = []
        super().__init__(rest.project, LookaheadPolicy(base, 32, seed), rest.running)

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """Empty if there was nothing to choose at the run's own time."""
        return tuple(self._weighed) if self._weighed_at == [self._moment] else ()

    def decide(self, choices: list[Choice], seen: Seen) -> Choice:
        if self._weighed:
            advised = self.alternatives[0].start_now if self.alternatives else None
            return next((one for one in choices if self._ids(one) == advised), choices[0])
        random, size = self.random(AUDIT), max(32, 2**15 // self.jobs)
        parts: list[np.ndarray] = []
        while not parts or (not self._time.reached() and size * len(parts) < _MOST_SCENARIOS):
            durations = self.futures.given(seen, self.futures.pool(random, size), random)
            parts.append(self.chooser.makespans(choices, durations))
        makespans = np.hstack(parts)
        best = int(makespans.mean(axis=1).argmin())
        own = self._alternative(choices[0], makespans[0] - makespans[best])
        best = best if own.cost_ci[0] > 1e-7 * makespans[0, 0] else 0
        found = [
            replace(self._alternative(choice, row - makespans[best]), by_policy=k == 0)
            for k, (choice, row) in enumerate(zip(choices, makespans, strict=True))
        ]
        self._weighed += [found.pop(best), *sorted(found, key=lambda one: one.cost)]
        self._weighed_at.append(self._moment)
        return choices[best]

    def _alternative(self, choice: Choice, losses: np.ndarray) -> Alternative:
        cost, error = float(losses.mean()), float(_Z * losses.std() / len(losses) ** 0.5)
        return Alternative(self._ids(choice), cost, (cost - error, cost + error), False)

    def _ids(self, choice: Choice) -> tuple[str, ...]:
        return tuple(self._rest.project.ids[job] for job in choice.jobs)

    def run(self, choose: object = None) -> bool:
        return Simulator.run(self)
