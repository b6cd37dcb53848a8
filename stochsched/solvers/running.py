"""What is done around any algorithm's run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from stochsched.branching.outcome import Outcome
from stochsched.objectives.monotonicity import WatchedStatistic
from stochsched.objectives.own import OwnStatistic
from stochsched.solvers.concluding import bound_with_what_is_left
from stochsched.solvers.problem import Problem
from stochsched.stopping import (
    AbruptStop,
    OutOfTime,
)


def run_as_asked(problem: Problem, run: Callable[[Problem], Outcome], replications: Any) -> Outcome:
    """On several samples, or on one, with an eye on an objective that is not ours."""
    if not problem.objective.measure.is_regular:
        # A class's searches try only policies that delay no job without need.
        problem.incumbent.refuse_bounds()
    if replications is not None:
        from stochsched.solvers.replications import replicate

        return replicate(problem, run, replications)
    if not isinstance(own := problem.statistic, OwnStatistic):
        return run(problem)
    if problem.objective.measure.is_priced:
        problem.incumbent.refuse_bounds()
        return run(problem)
    return _run_watched(problem, own, run)


def run_to_the_end(run: Any, options: Any, problem: Problem) -> Outcome:
    """Run a solver until it stops, for whatever reason, and then bound its policy."""
    outcome = Outcome()
    try:
        with suppress(OutOfTime):
            outcome = run(problem, options)
        bound_with_what_is_left(problem)
    except AbruptStop:
        if problem.incumbent.policy is None:
            raise
        problem.stopping.cancel("interrupted")
    return outcome


def _run_watched(problem: Problem, own: OwnStatistic, run: Callable[[Problem], Outcome]) -> Outcome:
    """Search for a user's own objective, and give no bound if it is seen to fall."""
    incumbent, chances = problem.incumbent, problem.scenarios.probabilities
    watched = WatchedStatistic(own, incumbent.refuse_bounds)
    watched.probe(problem.best_bound.values, chances)
    outcome = run(replace(problem, objective=replace(problem.objective, statistic=watched)))
    if incumbent.policy:
        watched.probe(problem.values(incumbent.policy), chances)
    what = "makespans" if problem.objective.measure.is_makespan else "completions"
    notes = [watched.explanation(what)] if watched.fall else []
    return replace(outcome, notes=(*notes, *outcome.notes))
