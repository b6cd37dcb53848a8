"""For each class, the measure of many lists in every scenario, by the local search's kernels."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.jit.lanes import lane_matrix
from stochsched.objectives.compiled import goal_of
from stochsched.objectives.measures import Measure
from stochsched.objectives.statistics import Mean
from stochsched.policies.chaining.conversions import following_list, undated, waits_on_sample
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.feasibility.list_waits import conditions_from_rows, conditions_of_list
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.policy import Policy, Schedules
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.fast_paths.linear_order import ListTimes, new_list_times, simulate_list
from stochsched.simulation.fast_paths.lists import ListSimulator
from stochsched.simulation.fast_paths.network import Arcs, arcs_of
from stochsched.simulation.fast_paths.steps import in_project_times, times_for
from stochsched.solvers.local.annealing import Landscape, genes_of
from stochsched.solvers.local.job_lists import JobLists
from stochsched.solvers.local.linear_lists import LinearLists, is_exact_for
from stochsched.solvers.local.moves import moves_of
from stochsched.solvers.local.partial_orders import PartialOrders
from stochsched.solvers.local.walk import new_walk
from stochsched.stopping import OutOfTime, StoppingRule

# About 30 ms, and a few seconds.
_WORK_FOR_FEW_WAITS, _WORK_FOR_MANY_WAITS, _MOST_WAITS = 15_000_000, 2_000_000_000, 200_000


class ListRuns:
    """One thread's. `measures` gives lists × scenarios, and infinity where it cannot tell."""

    keeps_precedences = True

    def __init__(self, project: Project, scenarios: Scenarios, measure: Measure) -> None:
        self.project, self.scenarios, self.measure = project, scenarios, measure

    def landscape(self) -> Landscape:
        raise NotImplementedError

    def policy(self, order: np.ndarray) -> Policy:
        return self._landscape.policy(genes_of(self._landscape, order))

    def measures(self, lists: np.ndarray) -> np.ndarray:
        found, count = lane_matrix(len(lists), len(self.scenarios)), len(self.scenarios)
        self._walk(lists, found)
        costs = self.measure.costs
        return found[:, :count].astype(float) + costs.settled if costs else found[:, :count]

    @cached_property
    def _landscape(self) -> Landscape:
        return self.landscape()

    @cached_property
    def _walk(self) -> Callable[[np.ndarray, np.ndarray], None]:
        goal, costs = goal_of(Mean(), self.scenarios), self.measure.costs
        assert goal
        walk = new_walk(
            moves_of(self.project, np.random.default_rng(0), free=True),
            goal,
            len(self.project.jobs) + self._landscape.variations,
            np.array(costs[:2] if costs else [[], []], np.float32),
        )
        state, step = walk.state[0], self._landscape.stepper(self.scenarios.durations)
        state["temperature"], state["last_block"] = np.inf, 2**62

        def run(lists: np.ndarray, found: np.ndarray) -> None:
            state["nodes"], state["last_node"] = 0, len(lists)
            step(walk._replace(given=lists, measures=found))

        return run


class JobBasedRuns(ListRuns):
    def landscape(self) -> Landscape:
        return JobLists(self.project)


class ChainedRuns(ListRuns):
    def landscape(self) -> Landscape:
        return PartialOrders(self.project, self.scenarios, EarliestStartPolicy)


class LinearRuns(ListRuns):
    """The local search's kernel gives up where resources are loose, and the tree's takes over."""

    _walk_pays = True

    def landscape(self) -> Landscape:
        return LinearLists(self.project, self.scenarios, "linear", is_exact=True)

    def measures(self, lists: np.ndarray) -> np.ndarray:
        found, is_dated = (
            np.full((len(lists), len(self.scenarios)), np.inf),
            self.project.has_calendars,
        )
        if self._walk_pays and is_exact_for(self.project):
            found = super().measures(lists)
        left = np.flatnonzero(found.max(axis=1) == np.inf)
        self._walk_pays &= is_dated or 2 * len(left) <= len(lists)
        for row in left if not is_dated else ():
            if self._simulate(lists[row]):
                ends = self._times.completions[:, : len(self.scenarios)]
                found[row] = self.measure.of_completions(ends)
        return found

    def policy(self, order: np.ndarray) -> Policy:
        """If the list's own waits are very many, fewer stand in that do the same on the sample."""
        project, jobs, is_dated = self.project, order.tolist(), self.project.has_calendars
        with suppress(OutOfTime):
            work = _WORK_FOR_MANY_WAITS if is_dated else _WORK_FOR_FEW_WAITS
            conditions = conditions_of_list(undated(project), jobs, None, work, _MOST_WAITS)
            return LinearPolicy.from_list(project, jobs, conditions)
        with suppress(OutOfTime):
            if not is_dated and self._simulate(order):
                limits = StoppingRule(), _WORK_FOR_MANY_WAITS, _MOST_WAITS
                feasible = waits_on_sample(project, jobs, self.scenarios, *limits)
                # Their further arcs dissolve some forbidden sets, whose waits bind on the sample.
                count, waiting, for_any = self._times.binding
                binding = conditions_from_rows(waiting[: count[0]], for_any[: count[0]])
                return LinearPolicy.from_conditions(project, [*feasible, *binding])
        return following_list(project, jobs, self.scenarios)

    def _simulate(self, order: np.ndarray) -> bool:
        self._times.binding.size[0], self._times.conflicts.state["work"] = 0, _WORK_FOR_MANY_WAITS
        return simulate_list(self._times, self._arcs, order, 0) == len(order)

    @cached_property
    def _times(self) -> ListTimes:
        return new_list_times(self.project, padded(self.scenarios.durations, np.float32))

    @cached_property
    def _arcs(self) -> Arcs:
        return arcs_of(self.project)


class PriorityRuns(ListRuns):
    """In double precision, since a priority list's schedule can jump where two times nearly tie."""

    keeps_precedences = False

    def policy(self, order: np.ndarray) -> Policy:
        return ResourceBasedPolicy.from_numbers(self.project, order)

    def measures(self, lists: np.ndarray) -> np.ndarray:
        return self._run(lists)

    @cached_property
    def _run(self) -> Callable[[np.ndarray], np.ndarray]:
        project, count, all_times = self.project, len(self.scenarios), not self.measure.is_makespan
        times = times_for(padded(self.scenarios.durations, np.float64))
        any_order = np.arange(len(project.jobs), dtype=np.int32)
        simulate = ListSimulator(project, any_order, (), all_times).for_any_list(times, count)
        convert = in_project_times(project, lambda _: None, all_times)
        schedules = Schedules(times[1][:, :count], times[2][:, :count], times[3][0, :count])

        def run(lists: np.ndarray) -> np.ndarray:
            found = np.empty((len(lists), count))
            for row, order in enumerate(lists):
                simulate(order)
                convert(times)
                found[row] = self.measure.of(schedules)
            return found

        return run


LIST_RUNS = {
    "linear": LinearRuns,
    "job-based": JobBasedRuns,
    "resource-based": PriorityRuns,
    "es": ChainedRuns,
}
