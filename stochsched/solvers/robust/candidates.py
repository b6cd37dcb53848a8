"""From a list of jobs, by way of a schedule and chaining, to a scored partial order schedule."""

from random import Random
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.draws import new_state
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.policies.waiting_conditions import waits_of
from stochsched.simulation.conditions import Condition
from stochsched.solvers.problem import Problem
from stochsched.solvers.robust.chains import Chainer
from stochsched.solvers.robust.delays import DelayPlan, binding_lags, empty_delays, plan_delays
from stochsched.solvers.robust.options import RobustOptions
from stochsched.solvers.robust.releases import empty_plan, plan_releases
from stochsched.solvers.robust.scheduling import Scheduler
from stochsched.solvers.robust.scoring import Score, Scorer

_NOISY_SHARE = 0.25
_FIRST_MARGIN = 1.5


class Candidate(NamedTuple):
    """A list of jobs, and what came of it: a `score`, or else the job that got `stuck`.

    `starts` and `floors` are those of its `Plan`. Scheduled in the order of these starts and with
    these floors, the jobs find a place again. `margins` are buffers, in standard deviations.
    """

    jobs: list[int]
    margins: np.ndarray
    floors: np.ndarray
    starts: np.ndarray | None = None
    score: Score | None = None
    stuck: int | None = None


class Builder:
    """Makes candidates, and hands the best of them to the incumbent.

    One that plans for longer `durations` than the `usual` builder does competes with that, and its
    policies too keep every lag at the usual durations.
    """

    def __init__(
        self,
        problem: Problem,
        durations: np.ndarray,
        options: RobustOptions,
        usual: "Builder | None" = None,
    ) -> None:
        project, sampled = problem.project, problem.scenarios.durations
        self.problem, self.durations, self.options = problem, durations, options
        self.random, self._state = Random(int(problem.seed)), new_state(problem.seed)
        self.zeros = np.zeros(len(durations))
        self.best: Candidate | None = None
        self.chainer = Chainer(project, durations, options.chaining, self._state)
        self._scorer = Scorer(problem, self.chainer.order, options.failure_weight)
        shortest = np.minimum([law.support[0] for law in project.laws], sampled.min(axis=1))
        self._plan = empty_plan(project, durations, np.minimum(shortest, durations))
        self._deviations = sampled.std(axis=1)
        self._typical_duration = float(durations.mean())
        self.margins_matter = self._scorer.minds_failures and bool(self._deviations.any())
        self._usual = usual.durations if usual else durations
        self.scores: list[Score] = usual.scores if usual else []
        self._delays = None
        if self.margins_matter and options.delays and problem.objective.is_sampled:
            self._delays = empty_delays(self.chainer.order.network, self._plan, self._usual)
        self.first_margins = self.zeros + _FIRST_MARGIN * self.has_delays

    @property
    def has_delays(self) -> bool:
        return self._delays is not None

    @property
    def done(self) -> bool:
        """Whether the best candidate is as near to the lower bound as was asked."""
        bound = self.problem.incumbent.lower_bound
        if self.best is None or self.best.score is None or bound is None:
            return False
        return bound >= self.problem.stopping.cutoff(self.best.score.weighted)

    def scheduler(self, project: Project) -> Scheduler:
        """For the project, or for one with further lags."""
        return Scheduler(project, self.durations, self.options.starts == "random", self._state)

    def from_list(
        self, scheduler: Scheduler, jobs: list[int], floors: np.ndarray, margins: np.ndarray
    ) -> Candidate:
        listed = np.array(jobs, dtype=np.int32)
        stuck = scheduler.schedule(listed, floors)
        if stuck is not None:
            return Candidate(jobs, margins, self.zeros, stuck=stuck)
        return self._chained(jobs, listed, scheduler.starts, margins)

    def from_starts(self, starts: np.ndarray) -> Candidate:
        jobs = self.problem.project.order(np.lexsort((self.durations, starts)).argsort())
        margins = self.best.margins if self.best else self.first_margins
        return self._chained(jobs, np.array(jobs, dtype=np.int32), starts, margins)

    def _chained(
        self, jobs: list[int], listed: np.ndarray, starts: np.ndarray, margins: np.ndarray
    ) -> Candidate:
        noise = 2 * self._typical_duration if self.random.random() < _NOISY_SHARE else 0.0
        buffered = self._usual + margins * self._deviations
        network, plan = self.chainer.order.network, self._plan
        if not (
            self.chainer.chain(listed, starts, noise) and plan_releases(network, plan, buffered)
        ):
            return Candidate(jobs, margins, self.zeros)
        delays = self._delays
        if delays and not plan_delays(network, plan, delays, buffered):
            if self._usual is not self.durations:
                return Candidate(jobs, margins, self.zeros)
            delays = None
        score = self._scorer.score(delays.network if delays else network)
        candidate = Candidate(jobs, margins, plan.floors.copy(), plan.starts.copy(), score)
        if self.best is None or (self.best.score and score < self.best.score):
            self.best = candidate
        if not self.scores or score < self.scores[-1]:
            self.scores.append(score)
            self.problem.incumbent.replace(self._policy(delays), score.objective)
        return candidate

    def _policy(self, delays: DelayPlan | None) -> PartialOrderSchedule:
        project, arcs = self.problem.project, self.chainer.order.network.arcs
        first, before = arcs.first.tolist(), arcs.before.tolist()
        conditions = [
            Condition(job, (other,))
            for job, own in enumerate(project.arcs)
            for other in sorted(before[first[job] : first[job + 1]])
            if (other, 0.0, False) not in own
        ]
        if delays:
            lags = binding_lags(project, self.chainer.order.network, delays, self._scorer.times)
            return PartialOrderSchedule(waits_of(project, conditions), lags=lags)
        release = {project.ids[job]: float(arcs.release[job]) for job in arcs.release.nonzero()[0]}
        return PartialOrderSchedule(waits_of(project, conditions), release)
