"""*Drafts*: a list with only those of its conditions that bind on the sample.

A draft has its list's value on the sample, and is quick to make. It is not feasible for other
durations, so the best one is written out before it leaves the search.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stochsched.jit.lanes import lane_matrix
from stochsched.objectives.compiled import Goal, goal_value
from stochsched.policies.chaining.conversions import undated_arcs
from stochsched.policies.feasibility.forbidden_sets import WORK_PER_CALL
from stochsched.policies.feasibility.list_waits import conditions_from_rows
from stochsched.policies.linear import LinearPolicy
from stochsched.simulation.fast_paths.linear_order import ListTimes, new_list_times, simulate_list
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfRoom, StoppingRule
from stochsched.threads import PerThread


class Drafts:
    """Makes drafts for any thread that asks. `durations` is the sample as a lane matrix."""

    def __init__(self, problem: Problem, durations: np.ndarray, goal: Goal) -> None:
        self._project, self._arcs = problem.project, undated_arcs(problem.project)
        self._workspace = PerThread(partial(_Workspace, problem, durations, goal))

    def offer(
        self,
        problem: Problem,
        order: Sequence[int] | np.ndarray,
        stopping: StoppingRule | None = None,
    ) -> float:
        """Return the list's value."""
        workspace = self._simulate(stopping or problem.stopping, order)
        if (value := workspace.value()) < problem.incumbent.value:
            problem.incumbent.offer(self._policy(workspace.times, order), value)
        return value

    def draft(self, stopping: StoppingRule, order: np.ndarray) -> LinearPolicy:
        return self._policy(self._simulate(stopping, order).times, order)

    def _simulate(self, stopping: StoppingRule, order: Sequence[int] | np.ndarray) -> "_Workspace":
        workspace, listed, place = self._workspace.get(), np.asarray(order, dtype=np.int32), 0
        times = workspace.times
        times.binding.size[0] = 0
        while place < len(listed):
            allow_work(times, stopping, place)
            place = simulate_list(times, self._arcs, listed, place)
        allow_work(times, stopping, len(times.binding.jobs) - 2 - times.binding.size[0])
        return workspace

    def _policy(self, times: ListTimes, order: Sequence[int] | np.ndarray) -> LinearPolicy:
        count, jobs, for_any = times.binding
        conditions = conditions_from_rows(jobs[: count[0]], for_any[: count[0]])
        return LinearPolicy.from_list(self._project, list(map(int, order)), conditions)


class _Workspace:
    def __init__(self, problem: Problem, durations: np.ndarray, goal: Goal) -> None:
        self.times, self.measure = (
            new_list_times(problem.project, durations),
            problem.objective.measure,
        )
        self.goal, self.values = goal, lane_matrix(1, durations.shape[1], durations.dtype)

    def value(self) -> float:
        self.values[0] = self.measure.of_completions(self.times.completions)
        return float(goal_value(self.goal, self.values, 0))


def allow_work(times: ListTimes, stopping: StoppingRule, answer: int) -> None:
    """Between two calls of a kernel. One that gives up says so with a negative `answer`."""
    if answer < 0:
        raise OutOfRoom
    stopping.check()
    times.conflicts.state["work"] = WORK_PER_CALL
