"""What is done around any algorithm's run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from stochsched.branching.outcome import Outcome
from stochsched.objectives.compiled import is_built_in
from stochsched.objectives.completions import (
    WatchedCompletions,
    WeightedCost,
    is_on_completions,
)
from stochsched.objectives.failures import MeanPerSuccess
from stochsched.objectives.monotonicity import WatchedObjective
from stochsched.objectives.statistics import PolicyObjective
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.solvers.concluding import bound_with_what_is_left
from stochsched.solvers.problem import Problem
from stochsched.stopping import (
    AbruptStop,
    OutOfTime,
)


def run_as_asked(problem: Problem, run: Callable[[Problem], Outcome], replications: Any) -> Outcome:
    """On several samples, or on one, with an eye on an objective that is not ours."""
    if replications is not None:
        from stochsched.solvers.replications import replicate

        return replicate(problem, run, replications)
    goal = problem.objective
    if isinstance(goal, PolicyObjective | MeanPerSuccess | WeightedCost) or is_built_in(goal):
        return run(problem)
    return _run_watched(problem, run)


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


def _run_watched(problem: Problem, run: Callable[[Problem], Outcome]) -> Outcome:
    """Search for a user's own objective, and give no bound if it is seen to fall."""
    project, scenarios, incumbent = problem.project, problem.scenarios, problem.incumbent
    watched, chances = (
        WatchedObjective(problem.objective, incumbent.refuse_bounds),
        scenarios.probabilities,
    )
    if on_completions := is_on_completions(problem.objective):
        watched = WatchedCompletions(problem.objective, incumbent.refuse_bounds, len(project.jobs))
        watched.probe(
            EarliestStartPolicy().simulate(project, scenarios).completions.ravel(), chances
        )
    else:
        watched.probe(problem.best_bound.makespans, chances)
    outcome = run(replace(problem, objective=watched))
    if incumbent.policy and on_completions:
        watched.probe(incumbent.policy.simulate(project, scenarios).completions.ravel(), chances)
    elif incumbent.policy:
        watched.probe(incumbent.policy.makespans(project, scenarios), chances)
    notes = [watched.explanation()] if watched.fall else []
    return replace(outcome, notes=(*notes, *outcome.notes))
