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

_TRIAL = 0.08
_NOTE = "The maximum lags hardly bind. The search left them aside, and judged its policy with them."


def _run(problem: Problem, options: RobustOptions) -> Outcome:
    if _without_the_lags(problem, _TRIAL) and (outcome := _without_the_lags(problem, 1.0)):
        return replace(outcome, notes=(*outcome.notes, _NOTE))
    return ROBUST.run(problem, options)


def _without_the_lags(problem: Problem, share: float) -> Outcome | None:
    """Search for this share of what is left, and offer the policy. None if that breaks a lag."""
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
    outcome = AUTOMATIC.run_aside(side)
    if (found := side.incumbent.policy) is None:
        return None
    problem.offer(found)
    return outcome if np.isfinite(problem.values(found)).all() else None


SOLVER: Solver = replace(ROBUST, run=_run)
