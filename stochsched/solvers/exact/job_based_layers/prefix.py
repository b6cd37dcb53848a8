"""A beginning of a list, as users' rules and bounds see it."""

import numpy as np

from stochsched.branching.node_view import NodeView, new_view
from stochsched.branching.nodes import OrderNode
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.kernels import callback
from stochsched.jit.lanes import LANES, lane_matrix, load, maximum, zeros
from stochsched.jit.structs import Struct
from stochsched.policies.chaining.conversions import undated, undated_arcs
from stochsched.simulation.fast_paths.job_order import simulate_order
from stochsched.simulation.fast_paths.network import Arcs, Needs, needs_of
from stochsched.simulation.fast_paths.steps import LaneTimes, ready_time, run_job, times_for


class PrefixRun(Struct):
    """For the completions of the list in `node_view`. `everything` has the jobs by precedence."""

    node_view: NodeView
    everything: np.ndarray
    listed: np.ndarray
    arcs: Arcs
    needs: Needs
    free: np.ndarray
    times: LaneTimes


def prefix_run(problem: SampledProblem, view: NodeView) -> PrefixRun:
    project, needs = problem.project, needs_of(undated(problem.project))
    return PrefixRun(
        view,
        np.array(project.order(), np.int64),
        np.zeros(len(project.jobs), bool),
        undated_arcs(project),
        needs._replace(demands=np.ascontiguousarray(needs.demands)),
        lane_matrix(needs.first_unit[-1], LANES, np.float64),
        times_for(padded(problem.scenarios.durations, np.float64)),
    )


@callback
def fill_completions(run: PrefixRun) -> None:
    """An unlisted job starts no earlier than the last listed one."""
    order, times = run.node_view.decided.order[: run.node_view.state[0].size], run.times
    simulate_order(order, run.arcs, run.needs, run.free, times)
    for job in run.everything:
        run.listed[job] = False
    for job in order:
        run.listed[job] = True
    for column in range(0, times.durations.shape[1], LANES):
        last = load(times.starts, order[-1], column) if len(order) else zeros(times.durations)
        for job in run.everything:
            if not run.listed[job]:
                ready = ready_time(zeros(times.durations), run.arcs, job, column, times)
                run_job(run.arcs, times, job, column, maximum(last, ready))
    shown = run.node_view.decided.completions
    for job in range(np.uint32(len(shown))):
        for scenario in range(np.uint32(shown.shape[1])):
            shown[job, scenario] = times.completions[job, scenario]


class Prefixes:
    """What the nodes of one search share. Rules are asked one at a time, so one run serves all."""

    def __init__(self, problem: SampledProblem) -> None:
        self.problem = problem
        self._run: PrefixRun | None = None

    def completions(self, jobs: list[int]) -> np.ndarray:
        self._run = self._run or prefix_run(self.problem, new_view(self.problem, 1, 0))
        view = self._run.node_view
        view.decided.order[: len(jobs)], view.state["size"] = jobs, len(jobs)
        fill_completions(self._run)
        return view.decided.completions.copy()


class Prefix(OrderNode):
    """`jobs` are the project's numbers of the jobs listed so far."""

    __slots__ = ("_all", "jobs")

    def __init__(self, all: Prefixes, jobs: list[int], bound: float) -> None:
        super().__init__(all.problem, len(jobs), bound)
        self._all, self.jobs = all, jobs

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(map(self.project.ids.__getitem__, self.jobs))

    @property
    def completions(self) -> np.ndarray:
        return self._all.completions(self.jobs)

    def extensions(self) -> list["Prefix"]:
        listed = set(self.jobs)
        return [
            Prefix(self._all, [*self.jobs, job], self.bound)
            for job, arcs in enumerate(self.project.arcs)
            if job not in listed and listed.issuperset(arc.before for arc in arcs)
        ]
