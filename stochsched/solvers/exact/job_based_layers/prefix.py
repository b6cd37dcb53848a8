"""A beginning of a list, as users' rules and bounds see it."""

import numpy as np

from stochsched.branching.nodes import OrderNode
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.policies.chaining.conversions import undated, undated_arcs
from stochsched.simulation.fast_paths.job_order import simulate_order
from stochsched.simulation.fast_paths.network import needs_of
from stochsched.simulation.fast_paths.steps import times_for


class Prefix(OrderNode):
    """`jobs` are the project's numbers of the jobs listed so far."""

    __slots__ = ("jobs",)

    def __init__(self, problem: SampledProblem, jobs: list[int], bound: float) -> None:
        super().__init__(problem, len(jobs), bound)
        self.jobs = jobs

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(self.project.ids[job] for job in self.jobs)

    @property
    def completions(self) -> np.ndarray:
        project, needs = self.project, needs_of(undated(self.project))
        durations, arcs = padded(self.scenarios.durations, np.float64), undated_arcs(project)
        _, starts, ends, _ = times = times_for(durations)
        free = lane_matrix(needs.first_unit[-1], LANES, np.float64)
        simulate_order(np.array(self.jobs, dtype=np.int32), arcs, needs, free, times)
        last_start, listed = starts.max(axis=0, initial=0), set(self.jobs)
        for job in (job for job in project.order() if job not in listed):
            starts[job] = np.maximum(last_start, arcs.release[job])
            for before, delay, from_start in project.arcs[job]:
                ready = (starts if from_start else ends)[before] + delay
                starts[job] = np.maximum(starts[job], ready)
            ends[job] = starts[job] + durations[job]
        return ends[:, : len(self.scenarios)]

    def extensions(self) -> list["Prefix"]:
        listed = set(self.jobs)
        return [
            Prefix(self._problem, [*self.jobs, job], self.bound)
            for job, arcs in enumerate(self.project.arcs)
            if job not in listed and listed.issuperset(arc.before for arc in arcs)
        ]
