"""How far one job's duration can swing the finish."""

from dataclasses import dataclass

import numpy as np

from stochsched.analysis.driven import finish_runner
from stochsched.analysis.job_risks import BAND, JobRisk, finishes
from stochsched.evaluation.stream import tell_progress, threads_to_simulate
from stochsched.instances.project import Project
from stochsched.instances.remainder import past_of
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.lanes import LANES
from stochsched.policies.policy import MakespanRunner, Policy
from stochsched.stopping import StoppingRule
from stochsched.threads import in_threads

# Each bar simulates its scenarios twice. The differences are paired, so a few hundred will do.
_FEWEST, _MOST, _DURATIONS = 256, 2000, 2**19
MAX_SWINGS = 20


@dataclass(frozen=True)
class Swing:
    """How far the mean makespan moves if one job takes its `short` (P10) or `long` (P90) time."""

    id: str
    label: str
    short: float
    long: float
    if_short: float
    if_long: float


class Tornado:
    """Simulates the same scenarios again with one job's duration fixed, for the likely drivers.

    All bars grow together, so a time limit leaves them fewer `scenarios`, but leaves out none.
    """

    def __init__(
        self, project: Project, durations: np.ndarray, jobs: list[JobRisk], given: Scenarios | None
    ) -> None:
        self.project, self.jobs, self.scenarios = project, jobs, 0
        wanted = np.clip(_DURATIONS // max(1, len(jobs)), _FEWEST, _MOST)
        self.durations, self.ranges = durations[:, :wanted], {}
        promise = (durations - durations[:, :1]).std(axis=1) * [job.criticality for job in jobs]
        for job in np.argsort(-promise, kind="stable")[:MAX_SWINGS].tolist():
            short, long = _range(project, job, durations, given)
            if promise[job] > 0 and short < long:
                self.ranges[job] = short, long

    @property
    def is_cut_short(self) -> bool:
        return bool(self.ranges) and self.scenarios < self.durations.shape[1]

    def swings(self, policy: Policy, stopping: StoppingRule, threads: int) -> tuple[Swing, ...]:
        """The widest first."""
        count, jobs = self.durations.shape[1], list(self.ranges)
        size = policy.batch_size or LANES * max(
            1, _DURATIONS // 2 // LANES // max(1, len(self.jobs))
        )
        threads = max(1, min(threads_to_simulate(policy, threads), len(jobs)))
        shares = [(self._runner(policy), jobs[first::threads]) for first in range(threads)]
        sums = np.zeros((len(self.jobs), 2))

        def work(share: tuple[MakespanRunner, list[int]]) -> np.ndarray:
            (run, own), batch = share, self.durations[:, self.scenarios :][:, :size].copy()
            usual, moves = run(batch), np.zeros((len(self.jobs), 2))
            for job in own:
                drawn = batch[job].copy()
                for side, duration in enumerate(self.ranges[job]):
                    batch[job] = duration
                    moves[job, side] = (run(batch) - usual).sum()
                batch[job] = drawn
            return moves

        while jobs and self.scenarios < count and not (self.scenarios and stopping.reached()):
            sums += sum(in_threads(work, shares, StoppingRule()))
            self.scenarios = min(count, self.scenarios + size)
            tell_progress("Tornado", self.scenarios, count)
        found = (
            Swing(self.jobs[j].id, self.jobs[j].label, *ends, *(sums[j] / self.scenarios).tolist())
            for j, ends in self.ranges.items()
        )
        return tuple(sorted(found, key=lambda swing: -abs(swing.if_long - swing.if_short)))

    def _runner(self, policy: Policy) -> MakespanRunner:
        if not self.project.has_maximum_lags or self.project.brief.drivers_of:
            return finish_runner(self.project, policy)
        run = policy.runner(self.project, reuse=True)
        return lambda durations: finishes(run(durations))


def _range(
    project: Project, job: int, durations: np.ndarray, given: Scenarios | None
) -> list[float]:
    """The job's P10 and P90: from its law, unless risks or the past change that."""
    levels, id = np.array(BAND[::2]), project.ids[job]
    if given:
        row, weights = given.durations[job], given.probabilities
        return np.quantile(row, levels, weights=weights, method="inverted_cdf").tolist()
    if past_of(project) or any(id in risk.tasks for risk in project.risks):
        return np.quantile(durations[job], levels).tolist()
    return project.laws[job].quantile(levels).tolist()
