"""`Evaluator`: the objective of many lists at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import sample
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.names import criterion_of
from stochsched.objectives.own import CompletionObjective, Objective
from stochsched.objectives.statistics import Mean
from stochsched.policies.policy import Policy
from stochsched.solvers.own.list_runs import LIST_RUNS, ListRuns
from stochsched.threads import PerThread

# So many jobs are simulated in one call of a kernel, so that Ctrl-C is seen.
_JOBS_A_CALL = 2_000_000


class Evaluator:
    """Simulates lists of the jobs as policies of one class, with the kernels of our own search.

    A list has each row of `project.jobs` once. Except for `resource-based`, it keeps each job
    behind its predecessors. Threads may share an evaluator.

    Parameters
    ----------
    project
        With any lags, calendars and risks.
    policy_class
        `linear`, `job-based`, `resource-based`, or `es`, which chains the list.
    scenarios
        The sample, or how many to draw with the seed 0.
    objective, measure
        As in `solve`.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1), ss.Job("c", 4, after="b")]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> evaluator = ss.Evaluator(project, "linear", ss.sample(project, 1))
    >>> evaluator.values([[0, 1, 2], [1, 0, 2]])
    array([9., 6.])
    >>> evaluator.policy([1, 0, 2]).waits
    (Wait(job='a', for_any=('b',)),)
    """

    def __init__(
        self,
        project: Project,
        policy_class: str,
        scenarios: Scenarios | int,
        objective: str | Objective | CompletionObjective = "mean",
        measure: str | None = None,
    ) -> None:
        if not isinstance(project, Project):
            raise InputError("an Evaluator takes a Project. Use read() to make one from a file.")
        project = project.without_choices("an Evaluator")
        self.policy_class = name = str(policy_class).strip().lower().replace("_", "-")
        if name not in LIST_RUNS:
            raise InputError(
                f"an Evaluator takes the classes {', '.join(LIST_RUNS)}, not "
                f"{quoted(policy_class)}.{suggestion(name, LIST_RUNS)}"
            )
        self.scenarios = (
            scenarios if isinstance(scenarios, Scenarios) else sample(project, scenarios)
        )
        self.scenarios.check_belongs_to(project)
        self.project = project = project.allowing_for(self.scenarios.durations)
        if cause := project.overdemand():
            raise InputError(cause)
        if not isinstance(objective, Criterion):
            objective = criterion_of(objective, measure, project).for_project(project, project)
        self._objective: Criterion = objective
        own, kind = objective.measure, LIST_RUNS[name]
        self._runs: PerThread[ListRuns] = PerThread(lambda: kind(project, self.scenarios, own))
        is_known = objective.is_sampled and (own.is_makespan or own.costs is not None)
        self._has_kernel = is_known and not project.has_maximum_lags and bool(project.jobs)
        arcs: Any = project.arc_table[:2] if kind.keeps_precedences else np.zeros((2, 0), int)
        self._later, self._earlier = arcs
        # A search counts here what is simulated.
        self.on_lists: Callable[[int], object] = lambda _: None

    def values(self, lists: Any) -> np.ndarray:
        """The objective of each row of a candidates × jobs array, on the sample."""
        lists = self._checked(lists)
        size = max(1, _JOBS_A_CALL // max(1, self.scenarios.durations.size))
        found = np.empty(len(lists))
        for first in range(0, len(lists), size):
            part = lists[first : first + size]
            found[first : first + size] = self._values(part)
            self.on_lists(len(part))
        return found

    def policy(self, order: Any) -> Policy:
        """The policy of one list, which is feasible for all durations."""
        if np.ndim(order) != 1:
            raise InputError("policy takes one list, with each row of project.jobs once.")
        return self._runs.get().policy(self._checked([order])[0])

    def _values(self, lists: np.ndarray) -> np.ndarray:
        runs, statistic = self._runs.get(), self._objective.statistic
        chances = self.scenarios.probabilities
        found, is_known = np.empty(len(lists)), np.zeros(len(lists), bool)
        if self._has_kernel:
            measures = runs.measures(lists)
            is_known = np.isfinite(measures.max(axis=1))
            if type(statistic) is Mean and chances is None:
                found = measures.mean(axis=1, dtype=float)
            else:
                known = measures[is_known].astype(float)
                found[is_known] = [statistic.value(values, chances) for values in known]
        for row in np.flatnonzero(~is_known):
            policy = runs.policy(lists[row])
            found[row] = self._objective.of_policy(self.project, policy, self.scenarios)
        return found

    def _checked(self, given: Any) -> np.ndarray:
        """Kernels check no index."""
        jobs, ids = len(self.project.jobs), self.project.ids
        try:
            lists = np.asarray(given)
        except ValueError:
            raise InputError(f"each list must have {jobs} entries, one a job.") from None
        if lists.ndim == 1 and not lists.size:
            return np.zeros((0, jobs), np.int32)
        if lists.ndim != 2 or lists.shape[1] != jobs:
            raise InputError(f"give candidates × {jobs} jobs, not the shape {lists.shape}.")
        if lists.size and lists.dtype.kind not in "iu":
            raise InputError("lists hold whole numbers: the rows that project.index gives the ids.")
        places, rows = np.full(lists.shape, -1, np.int32), np.arange(len(lists))[:, None]
        is_wrong = ((lists < 0) | (lists >= jobs)).any(axis=1)
        if lists.size and not is_wrong.any():
            places[rows, lists] = np.arange(jobs)
            is_wrong = (places < 0).any(axis=1)
        if is_wrong.any():
            raise InputError(f"list {is_wrong.argmax()} must have each of 0 to {jobs - 1} once.")
        if (is_early := places[:, self._later] < places[:, self._earlier]).any():
            row, arc = np.argwhere(is_early)[0]
            job, other = self._later[arc], self._earlier[arc]
            raise InputError(
                f"list {row} has job {quoted(ids[job])} (row {job}) before {quoted(ids[other])} "
                f"(row {other}), which it must follow."
            )
        return np.array(lists, np.int32, order="C")
