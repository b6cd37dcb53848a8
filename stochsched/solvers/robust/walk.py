"""Algorithm 1 of Fu et al.: a walk over lists of jobs, feasible or not."""

import numpy as np

from stochsched.instances.project import Project
from stochsched.solvers.robust.candidates import Builder, Candidate
from stochsched.solvers.robust.moves import ScheduleMoves
from stochsched.stopping import StoppingRule

_MARGINS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
_MARGIN_MOVES = 0.3
_KICK = 3
# The share by which a candidate with delays may be worse, on average, and still be accepted.
_WARMTH = 0.002


class ScheduleSearch:
    """`project` is the problem's, or that with the orderings that were settled beforehand."""

    def __init__(self, builder: Builder, project: Project) -> None:
        self._builder, self._options, self._random = builder, builder.options, builder.random
        self._project, self._scheduler = project, builder.scheduler(project)
        self._moves = ScheduleMoves(project, builder.random)
        self._idle = 0
        if self._options.starts == "random":
            priority = np.array([self._random.random() for _ in project.jobs])
        else:
            priority = -project.tails(builder.durations)
        self._stand_on(self._build(project.order(priority), builder.zeros, builder.first_margins))

    def run(self, stopping: StoppingRule) -> None:
        patience = self._options.patience * len(self._project.jobs)
        while not (stopping.reached() or self._builder.done):
            self._idle += 1
            if patience and self._idle > patience and self._builder.best:
                self._kick()
            else:
                self._consider(self._neighbour())
            stopping.count()
            self._builder.problem.incumbent.tick()

    def return_to_best(self) -> None:
        best = self._builder.best
        if best and best.starts is not None:
            self._stand_on(best._replace(jobs=self._project.order(best.starts)))
            self._idle = 0

    def _build(self, jobs: list[int], floors: np.ndarray, margins: np.ndarray) -> Candidate:
        return self._builder.from_list(self._scheduler, jobs, floors, margins)

    def _stand_on(self, candidate: Candidate) -> None:
        self._current = candidate
        if candidate.starts is not None and self._options.starts == "earliest":
            by_start = sorted(candidate.jobs, key=candidate.starts.tolist().__getitem__)
            self._current = candidate._replace(jobs=by_start)

    def _consider(self, new: Candidate) -> None:
        score = self._current.score
        if new.score and score:
            self._idle *= new.score >= score
            rise = _WARMTH * self._random.expovariate(1) if self._builder.has_delays else -1.0
            accepted = new.score <= score or new.score.weighted < score.weighted * (1 + rise)
        else:
            accepted = score is None or self._random.random() < self._options.escape
        if accepted:
            self._stand_on(new)

    def _kick(self) -> None:
        self.return_to_best()
        jobs = self._current.jobs
        for _ in range(_KICK):
            jobs = self._moved(jobs)
        self._stand_on(self._build(jobs, self._builder.zeros, self._current.margins))

    def _neighbour(self) -> Candidate:
        jobs, margins, floors, _, score, stuck = self._current
        # Now and then any move, as shifting the stuck job alone can go round in circles.
        if stuck is not None and self._random.random() < 0.9:
            return self._build(self._moves.shifted_ahead(jobs, jobs.index(stuck)), floors, margins)
        if score and self._builder.margins_matter and self._random.random() < _MARGIN_MOVES:
            return self._build(jobs, floors, self._other_margins(margins))
        if self._options.starts == "random" or self._random.random() < 0.5:
            floors = self._builder.zeros
        return self._build(self._moved(jobs), floors, margins)

    def _moved(self, jobs: list[int]) -> list[int]:
        if self._options.shifts and self._random.random() < 0.5:
            return self._moves.shifted_ahead(jobs, self._random.randrange(len(jobs)))
        return self._moves.swapped(jobs)

    def _other_margins(self, margins: np.ndarray) -> np.ndarray:
        changed, margin = margins.copy(), self._random.choice(_MARGINS)
        if self._random.random() < 0.2:
            changed[:] = margin
        else:
            changed[self._random.randrange(len(changed))] = margin
        return changed
