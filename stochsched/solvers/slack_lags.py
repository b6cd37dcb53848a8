"""`--policy auto` where the maximum lags can hardly bind: search as if they were not there.

No policy of these searches delays a job for such a lag, so each is judged with the lags. If a trial
ends with one that breaks them, the search that plans for them has the rest of the time.
"""

from dataclasses import replace

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.failures import MeanPerSuccess, without_maximum_lags
from stochsched.solvers.automatic import SOLVER as AUTOMATIC
from stochsched.solvers.problem import Problem
from stochsched.solvers.robust.options import RobustOptions
from stochsched.solvers.robust.search import SOLVER as ROBUST
from stochsched.solvers.solver import Solver

_TRIAL, _WITHOUT_THE_LAGS = 0.08, 0.95


def _run(problem: Problem, options: RobustOptions) -> Outcome:
    if _keeps_the_lags(problem, _TRIAL) and _keeps_the_lags(problem, _WITHOUT_THE_LAGS):
        return Outcome(notes=["The maximum lags did not bind, so every class was searched."])
    return ROBUST.run(problem, options)


def _keeps_the_lags(problem: Problem, share: float) -> bool:
    """Search without them for this share of what is left, and offer the policy."""
    relaxed, sample = without_maximum_lags(problem.project), problem.scenarios
    is_mean = isinstance(problem.statistic, MeanPerSuccess)
    side = problem.subproblem(
        problem.stopping.share(share),
        project=relaxed,
        scenarios=Scenarios(relaxed, sample.durations, sample.probabilities),
        objective=Criterion() if is_mean else problem.objective,
    )
    if problem.incumbent.policy:
        side.offer(problem.incumbent.policy)
    AUTOMATIC.run_aside(side)
    if (found := side.incumbent.policy) is None:
        return False
    problem.offer(found)
    return bool(np.isfinite(problem.values(found)).all())


SOLVER: Solver = replace(ROBUST, run=_run)
