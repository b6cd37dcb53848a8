"""`--policy markov`: the recursion over states, or else the best policy that a search finds."""

from dataclasses import dataclass

from stochsched.branching.outcome import Outcome
from stochsched.errors import InputError
from stochsched.instances.uncertainty.sampling import sample
from stochsched.phrases import phrase
from stochsched.policies.markov.markov_policy import MarkovPolicy
from stochsched.policies.markov.state_table import (
    DEFAULT_GIGABYTES,
    Recursion,
    TooManyStates,
    why_not_markov,
)
from stochsched.solvers.automatic import SOLVER as AUTOMATIC
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import OutOfTime

_SHARE = 0.9
_MOST_SECONDS_INSTEAD = 10.0
_MOST_DURATIONS, _STREAM = 600_000, 9001


@dataclass(frozen=True)
class MarkovOptions:
    """`gigabytes` lowers the limit on memory."""

    gigabytes: float = DEFAULT_GIGABYTES

    def __post_init__(self) -> None:
        if not 0 < self.gigabytes <= DEFAULT_GIGABYTES:
            raise InputError(f"the option gigabytes is above 0 and at most {DEFAULT_GIGABYTES:g}.")


def _run(problem: Problem, options: MarkovOptions) -> Outcome:
    project, recursion = problem.project, None
    try:
        recursion = Recursion(project, project.means, options.gigabytes)
        policy = MarkovPolicy.solved(recursion, problem.stopping.share(_SHARE), problem.threads)
    except TooManyStates as error:
        cause = error.cause
    except MemoryError:
        cause = "the recursion ran out of memory."
    except OutOfTime:
        cause = phrase("the recursion did not end in time ({time_limit}).")
    else:
        problem.incumbent.raise_bound(recursion.value)
        problem.incumbent.replace(policy, recursion.value)
        details = {"states": recursion.states, "preemptive_bound": recursion.bound}
        return Outcome(details=details, proved=True, scenarios=0)
    return _search_instead(problem, cause, recursion.bound if recursion else None)


def _search_instead(problem: Problem, cause: str, bound: float | None) -> Outcome:
    """The bound is one under the laws, so the policy is valued on a sample that it never saw."""
    project, incumbent = problem.project, problem.incumbent
    side = problem.subproblem(
        problem.stopping.share(seconds=_MOST_SECONDS_INSTEAD), policy_class="auto"
    )
    AUTOMATIC.run_aside(side)
    notes = ["This is not the best of all policies: " + cause]
    if (policy := side.incumbent.policy) is None:
        return Outcome(notes=notes)
    count = max(16, min(10_000, _MOST_DURATIONS // len(project.jobs)))
    scenarios = sample(project, count, problem.seed, "plain", _STREAM)
    mean = float(policy.makespans(project, scenarios).mean())
    incumbent.replace(policy, max(mean, bound or 0.0))
    if bound is not None:
        incumbent.raise_bound(bound)
        notes.append("The lower bound is the best mean if jobs could be interrupted.")
    details = {"preemptive_bound": bound, "scenarios": count}
    return Outcome(notes=notes, details=details, scenarios=count)


SOLVER = Solver(_run, MarkovOptions, why_not=why_not_markov, is_on_sample=False)
