"""A local search for good policies, and CP-SAT for better ones and for the proof."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.instances.mode_table import table_of
from stochsched.jit.bitsets import members_of
from stochsched.objectives.guarantees.budgeted import Budgeted, Levels
from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
from stochsched.policies.policy import Policy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.policies.waiting_conditions import WaitingPolicy
from stochsched.solvers.budgeted.model import LevelModel, Solution
from stochsched.solvers.budgeted.waits import separated
from stochsched.solvers.catalogue import ROBUST_SEARCH
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver
from stochsched.stopping import OutOfTime, StoppingRule

# The model has a row for each level and each ordered pair of jobs that share a forbidden set.
_MOST_ROWS = 150_000
# With more sets than this, it takes them as its solutions break them.
_MOST_SETS = 10_000
# Up to here a proof is likely, and gets nearly all the time.
_FEW_JOBS = 40
# Above this gap, a larger project's time is better spent on the local search.
_WIDE_GAP = 0.08
_OPENING_NODES_A_JOB = 10
# For making a policy of the last solution, once the time is up.
_SECONDS_FOR_THE_WAITS = 0.3


def search(problem: Problem, _: object) -> Outcome:
    stopping, jobs, statistic = problem.stopping, len(problem.project.jobs), problem.statistic
    assert isinstance(statistic, Budgeted)
    levels = statistic.levels(problem.project)
    _search_locally(problem, stopping.share(0.03, nodes=_OPENING_NODES_A_JOB * jobs))
    fits = jobs * levels.starts.size <= _MOST_ROWS
    if jobs > _FEW_JOBS or not fits:
        _search_locally(problem, stopping.share(0.3))
        problem.bound_all_policies(stopping.share(0.15))
    bound = problem.incumbent.lower_bound or 0.0
    is_near = jobs <= _FEW_JOBS or bound >= (1 - _WIDE_GAP) * problem.incumbent.value
    if fits and is_near and not problem.is_settled:
        with suppress(OutOfTime):
            _search_exactly(problem, levels, stopping.share(0.97))
    else:
        _search_locally(problem, stopping.share())
    return Outcome()


def _search_locally(problem: Problem, stopping: StoppingRule) -> None:
    def adopt(policy: Policy) -> None:
        problem.offer(_kind(problem)(policy.rules.waits))

    if not problem.is_settled:
        side = problem.subproblem(stopping, adopt, policy_class="pos")
        side.incumbent.take_bound_of(problem.incumbent)
        ROBUST_SEARCH.solver.run_aside(
            replace(side, seed=side.seed + problem.stopping.nodes), cp_sat="off"
        )
        problem.incumbent.take_bound_of(side.incumbent)


def _search_exactly(problem: Problem, levels: Levels, stopping: StoppingRule) -> None:
    project, incumbent = problem.project, problem.incumbent
    model = LevelModel(project, levels, incumbent.value, stopping)
    incumbent.raise_bound(model.rounded_up(incumbent.valid_bound or 0.0))
    sets = _listed_sets(problem, stopping.share(0.1))
    model.separate(sets or [], stopping)
    while not (problem.is_settled or stopping.reached()):
        found: list[Solution] = []
        model.solve(problem, stopping, sets is None, found.append)
        if not found:
            return
        is_late = stopping.reached() or stopping.seconds_left < _SECONDS_FOR_THE_WAITS
        allowed = StoppingRule(_SECONDS_FOR_THE_WAITS) if is_late else stopping
        starts, choice = found[-1]
        modes = table_of(project).modes_of(choice) if project.has_choices else {}
        fixed, durations = project.in_modes(modes), (model.nominal[choice], model.longest[choice])
        conditions, blocking = separated(fixed, starts, *durations, allowed)
        policy = _kind(problem).from_conditions(fixed, conditions)
        is_better = problem.offer(policy.with_modes(modes))
        if (
            not model.separate((choice[jobs].tolist() for jobs in blocking), stopping)
            and not is_better
        ):
            return  # Only rounding is left between the bound and the policy.


def _over_modes(problem: Problem) -> Callable[[StoppingRule], None] | None:
    """The same model, in which each job also chooses its mode."""
    statistic, table = problem.statistic, table_of(problem.project)
    assert isinstance(statistic, Budgeted)
    jobs, count = len(problem.project.jobs), min(statistic.gamma, len(problem.project.jobs)) + 1
    if jobs > _FEW_JOBS:
        return None
    nominal = table.by_row([layer.nominal for layer in table.layers])
    longest = table.by_row([statistic.levels(layer).longest for layer in table.layers])
    levels = Levels(nominal, longest, *np.zeros((2, len(nominal), count)))

    def run(stopping: StoppingRule) -> None:
        with suppress(OutOfTime):
            _search_exactly(problem, levels, stopping)

    return run


def _listed_sets(problem: Problem, stopping: StoppingRule) -> list[list[int]] | None:
    """None if they are too many."""
    sets: list[list[int]] = []
    project = table_of(problem.project).linked if problem.project.has_choices else problem.project
    with suppress(OutOfTime):
        for batch in unresolved_sets(project, stopping=stopping):
            if len(sets) + len(batch) > _MOST_SETS:
                return None
            sets += map(members_of, batch)
        return sets
    return None


def _kind(problem: Problem) -> type[WaitingPolicy]:
    return WAITING_CLASSES["es" if problem.policy_class == "auto" else problem.policy_class]


# The sample only steers the local search.
SOLVER = Solver(search, scenarios=16, over_modes=_over_modes)
